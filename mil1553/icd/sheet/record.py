"""One row of a table, with its cells under our names for the columns."""

from collections.abc import Iterable
from dataclasses import dataclass

from mil1553.icd.sheet.columns import NOTHING, OF_MESSAGE, Places
from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.table import Row, Struck, Table, Unusable
from mil1553.util.mistakes import Mistakes
from mil1553.util.yamlfile import MAX_VALUE, Mistake, Raw

NUMBERS = ("scale", "msb_weight", "offset")
# Without these, the values are still right.
_DISPENSABLE = ("unit", "description", "rate", "min", "max", "range")
Settings = dict[str, Raw]


@dataclass
class Record:
    table: Table
    row: int
    places: Places
    cells: dict[str, str]  # those that say something
    texts: Iterable[str]  # all its cells, also those in columns that are not used
    merged: frozenset[str]  # the columns whose cell began in a row above
    is_complete: bool  # false if a cell that it needs is unusable

    def where(self, column: str = "") -> str:
        return self.table.where(self.row, self.places.get(column))

    def error(self, text: str, column: str = "") -> Mistake:
        return self.table.error(self.row, self.places.get(column), text)

    def scalar(self, text: str, column: str = "") -> Raw:
        return self.table.raw(self.row, self.places.get(column), text)

    def list_of(self, texts: Iterable[str], column: str) -> Raw:
        entries = [self.scalar(text, column) for text in texts]
        return self.table.raw(self.row, self.places.get(column), None, entries)

    def mapping(self, entries: Iterable[tuple[Raw | str, Raw]], column: str = "") -> Raw:
        children = []
        for key, value in entries:
            children += [self.scalar(key, column) if isinstance(key, str) else key, value]
        return self.table.raw(self.row, self.places.get(column), None, children, is_mapping=True)


def records(table: Table, places: Places, mistakes: Mistakes, notes: Notes) -> list[Record]:
    """The table's rows, less those that are struck through."""
    found: list[Record] = []
    deleted = None  # a deleted row that names a message, and so may still give the address of the rows below
    for row in table.rows:
        name = row.cells.get(places.get("message", -1))
        if _is_deleted(row, places):
            notes.count("left out", "struck-through row", table.where(row.number))
            deleted = row if name else deleted
            continue
        if deleted and not name and places.get("signal") in row.cells:
            kept = {places[column] for column in OF_MESSAGE if column in places} & set(deleted.cells)
            address = deleted._replace(cells={place: str(deleted.cells[place]) for place in kept})
            found.append(_record(table, address, places, mistakes, notes))
        if name or places.get("signal") in row.cells:
            deleted = None
        found.append(_record(table, row, places, mistakes, notes))
    return found


def _is_deleted(row: Row, places: Places) -> bool:
    own = [cell for place, cell in row.cells.items() if place not in row.merged]
    is_all_struck = bool(own) and all(isinstance(cell, Struck) for cell in own)
    return is_all_struck or isinstance(row.cells.get(places.get("signal", -1)), Struck)


def _record(table: Table, row: Row, places: Places, mistakes: Mistakes, notes: Notes) -> Record:
    merged = frozenset(column for column, place in places.items() if place in row.merged)
    found = Record(table, row.number, places, {}, row.cells.values(), merged, is_complete=True)
    if row.problem:
        mistakes.add(found.error(row.problem))
    for column, place in places.items():
        cell = row.cells.get(place, "")
        if len(cell) > MAX_VALUE:
            raise found.error(f"a cell is longer than the limit of {MAX_VALUE:,} characters", column)
        if isinstance(cell, Struck):
            cell = Unusable("struck-through text, though the row's signal is not struck through")
        if isinstance(cell, Unusable) and column in _DISPENSABLE:
            notes.count("passed over", "unreadable cell", f"{found.where(column)}: {cell}")
        elif isinstance(cell, Unusable):
            mistakes.add(found.error(f"holds {cell}", column))
            found.is_complete &= column not in ("message", "signal", "word", "rt", "sa", "direction", "mode")
        elif cell.lower() not in NOTHING:
            found.cells[column] = cell
        elif column in NUMBERS and cell.lower() == "#n/a":  # a formula that failed is not quite an empty cell
            notes.count("took #N/A for no scale or offset in", "cell", found.where())
    return found
