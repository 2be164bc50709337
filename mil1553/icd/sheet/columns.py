"""Says what each column of a table is: by the user's word, by its heading, or else by its cells."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from mil1553.errors import Error
from mil1553.icd import rates
from mil1553.icd.headings import FURTHER_HEADINGS, HEADINGS, column_of, squeezed
from mil1553.icd.sheet import numbering
from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.table import MOST_COLUMNS, Table
from mil1553.util.mistakes import Mistakes
from mil1553.util.yamlfile import suggestion

NO_HEADER = (
    "no row has headings such as Message, RT, SA, Direction, Signal and Word; "
    "name other headings as in --icd-column 'HEADING=signal'"
)
NOTHING = ("", "-", "–", "—", "n/a", "#n/a")
NAMED_VALUE = re.compile(r"-?\d\w{0,66} {0,4}[=:]")
OF_MESSAGE = ("message", "rt", "sa", "direction", "mode", "channel", "bus", "rate")  # and not of a signal
IGNORE = "ignore"
_CHOICES = sorted({*HEADINGS.values(), *FURTHER_HEADINGS.values(), "rate", IGNORE})
_LEAST_HEADINGS = 4
_IDENTIFYING = ("message", "signal", "rt", "sa", "direction", "word")
# A column called Bus or Channel may say which of the two redundant buses is used (4.6.3).
_SIDES = re.compile(r"(bus|a|b|and|or|both|either|pri(mary)?|sec(ondary)?|dual|redundant){0,6}")
_BRACKETS = re.compile(r"[(\[].*[)\]]", re.DOTALL)
_HIGHEST_BIT = 64
Places = dict[str, int]  # the index of each column that is understood, by our name for it


class Vocabulary:
    """The usual headings, and those that the user has named with settings such as "Ident=signal"."""

    def __init__(self, settings: Iterable[str] | Mapping[str, str] = ()) -> None:
        if isinstance(settings, Mapping):
            settings = [f"{heading}={column}" for heading, column in settings.items()]
        self._given = dict(map(_setting, [settings] if isinstance(settings, str) else settings))

    def __bool__(self) -> bool:
        """Whether the user has named any column."""
        return bool(self._given)

    def _column(self, heading: str) -> str | None:
        if given := self._given.get(_key(heading)):
            return given
        if numbering.in_words([heading]):
            heading = _BRACKETS.sub("", heading[:100])
        return column_of(heading)

    def column(self, heading: str) -> str | None:
        """Our name for the column with this heading, if it is understood."""
        return self._column(heading) or _further_column(heading)

    def columns_among(self, headings: Sequence[str]) -> set[str]:
        """The columns with these headings, less those that a title might name too."""
        further = {column_of(heading, FURTHER_HEADINGS) for heading in headings} & set(_IDENTIFYING)
        found = {self._column(heading) for heading in headings if heading} | further
        return {column for column in found if column and column != IGNORE}

    def is_header(self, cells: list[str]) -> bool:
        return len(cells) <= MOST_COLUMNS and len(self.columns_among(cells)) >= _LEAST_HEADINGS

    def is_message_list(self, table: Table) -> bool:
        """Whether a sheet gives only the addresses of messages."""
        columns = self.columns_among(table.headings)
        return {"message", "rt", "direction"} <= columns and not {"signal", "word"} & columns

    def check_all_found(self, tables: Sequence[Table]) -> None:
        present = {_key(heading): heading[:40] for table in tables for heading in table.headings if heading}
        if missing := sorted(set(self._given) - set(present)):
            headings = ", ".join(list(present.values())[:50])
            raise Error(f"{tables[0].file}: no column has the heading {missing[0]!r}; there are {headings}")

    def places(
        self, table: Table, required: Sequence[str], mistakes: Mistakes, notes: Notes
    ) -> Places | None:
        """The table's columns, or None if a mistake in them leaves its rows unreadable."""
        places, problems = self._by_heading(table)
        problems += _settle_msb_and_lsb(table, places)
        for column in ("channel", "bus"):
            if column in places and _holds_sides(table, places[column]):
                del places[column]
        if "channel" in places:
            places.pop("bus", None)
        unused = {
            place: heading[:40]
            for place, heading in enumerate(table.headings)
            if heading and place not in places.values() and self._column(heading) != IGNORE
        }
        for place, heading in unused.items():
            if not self._column(heading) and (close := _misspelt(heading, places)):
                advice = f"say what it is, as in --icd-column '{heading}={close}', or '{heading}={IGNORE}'"
                mistakes.add(table.error(table.header_row, place, f"could be {close!r}; {advice}"))
        for column in required:
            if column not in places:
                hint = f"; not understood: {', '.join(unused.values())}" if unused else ""
                problems.append(
                    f"there is no column {column!r}; name it as in --icd-column 'HEADING={column}'{hint}"
                )
        for problem in problems:
            mistakes.add(table.error(table.header_row, None, problem))
        if unused:
            notes.add(f"these columns are not used: {', '.join(unused.values())}")
        return None if problems else places

    def _by_heading(self, table: Table) -> tuple[Places, list[str]]:
        """The columns that the headings name, and the problems with them. The user's word comes first."""
        places: Places = {}
        problems = []
        headings = {place: heading for place, heading in enumerate(table.headings) if heading}
        given = {self._given[key] for key in map(_key, headings.values()) if key in self._given}
        columns = {place: self._column(heading) for place, heading in headings.items()}
        for place, column in columns.items():
            heading = headings[place]
            if _key(heading) not in self._given:
                if column == "type" and _is_coding(table, place, list(columns.values())):
                    column = "coding"
                if column in given:
                    continue
            if column in places:
                problems.append(
                    f"{headings[places[column]][:40]!r} and {heading[:40]!r} are the same column; "
                    f"say what one is, as in --icd-column '{heading[:40]}={IGNORE}'"
                )
            elif column and column != IGNORE:
                places[column] = place
        for place, heading in headings.items():
            if columns[place] is None and (column := _further_column(heading)):
                places.setdefault(column, place)
        return places, problems


def _key(heading: str) -> str:
    return " ".join(heading[:200].casefold().split())


def _setting(setting: str) -> tuple[str, str]:
    """The heading and the column of "HEADING=COLUMN". The other order is taken where only it makes sense."""
    heading, _, name = setting.rpartition("=")
    if not heading.strip():
        raise Error(f"a column is named as in 'Ident=signal', not {setting[:40]!r}")
    first, _, rest = setting.partition("=")
    for text, meant in ((heading, name), (rest, first)):
        spellings = {squeezed(choice): choice for choice in _CHOICES}
        if column := spellings.get(squeezed(meant)):
            return _key(text), column
    if column := column_of(name) or _further_column(name):
        return _key(heading), column
    raise Error(f"a column cannot be {name[:40]!r}; {suggestion(name, _CHOICES)}")


def _further_column(heading: str) -> str | None:
    if rates.unit_of_column(heading) is not None:
        return "rate"
    return column_of(heading, FURTHER_HEADINGS)


def _cells(table: Table, place: int) -> list[str]:
    return [row.cells[place] for row in table.rows if row.cells.get(place, "").lower() not in NOTHING]


def _is_coding(table: Table, place: int, columns: list[str | None]) -> bool:
    """Whether a column such as Coding holds named values, and not the type."""
    if squeezed(table.headings[place]) not in ("coding", "encoding", "format"):
        return False
    has_values = any(NAMED_VALUE.match(cell) for cell in _cells(table, place))
    has_plain_type = any(squeezed(heading) in ("type", "datatype") for heading in table.headings)
    return has_values or (has_plain_type and columns.count("type") > 1)


def _holds_sides(table: Table, place: int) -> bool:
    return all(_SIDES.fullmatch(squeezed(cell)) and cell != "*" for cell in _cells(table, place))


def _misspelt(heading: str, places: Places) -> str | None:
    """The missing column whose usual heading is nearly this one."""
    if _further_column(heading) or squeezed(heading) == "status":  # which is nearly "states"
        return None
    close = get_close_matches(squeezed(heading), HEADINGS, 1, 0.8)
    return HEADINGS[close[0]] if close and HEADINGS[close[0]] not in places else None


def _settle_msb_and_lsb(table: Table, places: Places) -> list[str]:
    """Rename the columns MSB and LSB, each of which can be a bit's place or its weight. Returns the problems."""
    problems = []
    are_places = "msb" in places and "lsb" in places and _hold_places(table, places["msb"], places["lsb"])
    for column, weight in (("msb", "msb_weight"), ("lsb", "scale")):
        if column not in places:
            continue
        has_place = bool({"bit", "bits", "start", f"{column}_bit"} & set(places))
        has_weight = bool({"scale", "msb_weight"} & set(places))
        if has_place != has_weight or (are_places and not has_place):
            places[weight if has_place else f"{column}_bit"] = places.pop(column)
        else:
            name = column.upper()
            problems.append(
                f"{name} could be a place or a weight; call it '{name} bit' or '{name} weight', "
                f"or give --icd-column {name}={column}_bit or {name}={weight}"
            )
    return problems


def _hold_places(table: Table, *places: int) -> bool:
    """Whether these columns hold only numbers of bits, one of which could not be a weight of a binary number."""
    cells = {cell for place in places for cell in _cells(table, place)}
    if not all(re.fullmatch("[0-9]{1,2}", cell) and int(cell) <= _HIGHEST_BIT for cell in cells):
        return False
    return any(int(cell).bit_count() != 1 for cell in cells)
