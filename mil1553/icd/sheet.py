"""Reads a spreadsheet saved as CSV, one row a signal, by recasting it as our own YAML with the same lines."""

import io
import re
import unicodedata
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import chain, islice, pairwise

from mil1553.errors import ReadError, counted
from mil1553.icd import rates
from mil1553.icd.headings import DIRECTIONS, HEADINGS, NUMBERINGS, column_of, squeezed, usual_type
from mil1553.icd.own import MESSAGE_KEYS
from mil1553.icd.parts import MAX_SIGNALS, TOO_MANY_SIGNALS
from mil1553.util import csv_table
from mil1553.util.yamlfile import MAX_VALUE, Node, Raw

_MOST_COLUMNS = 1000
_MOST_LISTED = 250_000  # named values and channels
_NOTHING = ("", "-", "–", "—", "n/a", "#n/a")
_NUMBERING = re.compile(rf"\b({'|'.join(NUMBERINGS)})\b", re.IGNORECASE)
_TOTAL = re.compile(csv_table.TOTALS + ":?", re.IGNORECASE)
_NUMBERS = ("scale", "msb_weight", "offset")
_AS_WRITTEN = ("word", "words", "unit", "description", "bit_numbering")
_WORD_ORDERS = {"msw": "high_first", "lsw": "low_first"}
_THOUSANDS = r"(?<![\d.,])[1-9]\d{0,2}%s\d{3}(?![\deE])"
Cells = dict[str, str]
Entries = list[tuple[Raw, Raw]]


def _lines(text: str) -> Iterator[csv_table.Line]:
    return enumerate((line.rstrip("\n") for line in io.StringIO(text, newline=None)), 1)


def _is_header(cells: list[str]) -> bool:
    return len(cells) <= _MOST_COLUMNS and len({column_of(cell) for cell in cells} - {None}) >= 4


def recognise(text: str) -> bool:
    is_yaml = re.search(r"^\W{0,8}(messages|translatable_message_definitions)\W? *:", text, re.M | re.I)
    return not is_yaml and csv_table.find_header(_lines(text), _is_header) is not None


def _scalar(text: str, line: int) -> Raw:
    return Raw(line, text, is_quoted=True)


def _mapping(entries: Entries, line: int) -> Raw:
    return Raw(line, None, list(chain.from_iterable(entries)), is_mapping=True)


def _entries(cells: Cells, line: int) -> Entries:
    return [(_scalar(key, line), _scalar(value, line)) for key, value in cells.items()]


def _rate_column(headings: list[str]) -> tuple[int | None, str]:
    """The index of the first column of rates or periods, if there is one, and its unit."""
    for place, heading in enumerate(headings):
        if (unit := rates.unit_of_column(heading)) is not None:
            return place, unit
    return None, ""


class Sheet:
    """A spreadsheet's rows. `root` gives them as the YAML that `own` reads, and `notes` says what was assumed."""

    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self.notes: list[str] = []
        self._values = 0
        self._failed_formulas: list[int] = []  # their lines
        rest = _lines(text)
        header = csv_table.find_header(rest, _is_header)
        if not header:
            raise ReadError(
                f"{file}: no row has headings such as Message, RT, SA, Direction, Signal and Word"
            )
        self._line = header.line
        self._rate_place, self._rate_unit = _rate_column(header.headings)
        self._places = self._columns(header.headings)
        self._rate_cells: dict[int, str] = {}  # by line
        rows = islice(csv_table.rows(rest, header), MAX_SIGNALS + 1)
        self._rows = [(row.line, self._cells(row)) for row in rows]
        if len(self._rows) > MAX_SIGNALS:
            raise self._error(TOO_MANY_SIGNALS)
        if self._failed_formulas:
            self.notes.append(
                f"took #N/A for no scale or offset in {counted(len(self._failed_formulas), 'cell')}, "
                f"first on line {self._failed_formulas[0]}"
            )
        self._line = header.line
        titles = islice(_lines(text), header.line)
        stated = {name.lower() for _, line in titles for name in _NUMBERING.findall(line)}
        if len(stated) > 1:
            raise self._error(
                f"the title and headings name several bit numberings: {', '.join(sorted(stated))}"
            )
        self._numbering = min(stated, default="")
        numbers = " ".join(cells.get(key, "") for _, cells in self._rows for key in _NUMBERS)
        self._has_commas = "," in re.sub(_THOUSANDS % ",", "", numbers)
        self._has_points = "." in re.sub(_THOUSANDS % r"\.", "", numbers) or header.separator != ";"
        self._has_ranges = any(
            re.search(r"\d\D+[1-9]|\d[^.\d]+0|\.\.", c.get("bits", "")) for _, c in self._rows
        )

    def _error(self, text: str) -> ReadError:
        return ReadError(f"{self._file}: line {self._line}: {text}")

    def _within_limit(self, items: list[str]) -> list[str]:
        """Count these items against the limit for the whole sheet, and return them."""
        self._values += len(items)
        if self._values > _MOST_LISTED:
            raise self._error(f"more than the limit of {_MOST_LISTED:,} named values and channels")
        return items

    def _columns(self, headings: list[str]) -> dict[str, int]:
        """The index of each column that is understood, by our name for it."""
        places: dict[str, int] = {}
        unused = []
        for place, heading in enumerate(headings):
            if (column := column_of(heading)) in places:
                raise self._error(f"{headings[places[column]]!r} and {heading!r} are the same column")
            if column:
                places[column] = place
            elif heading and place != self._rate_place:
                unused.append(heading[:40])
        # Alone, these two can mean a bit's place or its weight. Another column may settle it.
        for column, weight in (("msb", "msb_weight"), ("lsb", "scale")):
            if column in places:
                has_place = bool({"bit", "start", f"{column}_bit"} & set(places)) or "bits" in places
                has_weight = bool({"scale", "msb_weight"} & set(places))
                if has_place == has_weight:
                    name = column.upper()
                    raise self._error(
                        f"{name} could be a place or a weight; call it '{name} bit' or '{name} weight'"
                    )
                places[weight if has_place else f"{column}_bit"] = places.pop(column)
        for heading in unused:
            for close in get_close_matches(squeezed(heading), HEADINGS, 1, 0.8):
                if HEADINGS[close] not in places:
                    raise self._error(
                        f"no column is called {heading!r}; call it {HEADINGS[close]!r} if it is that"
                    )
        for column in ("message", "signal", "rt", "direction", "word"):
            if column not in places:
                hint = f"; not understood: {unused}" if unused else ""
                raise self._error(f"there is no column {column!r}{hint}")
        if unused:
            self.notes.append(f"these columns are not used: {', '.join(unused)}")
        return places

    def _cells(self, row: csv_table.Row) -> Cells:
        self._line = row.line
        if row.problem:
            raise self._error(row.problem)
        cells = {column: row.cells[place] for column, place in self._places.items()}
        if max(map(len, cells.values())) > MAX_VALUE:
            raise self._error(f"a cell is longer than the limit of {MAX_VALUE:,} characters")
        if self._rate_place is not None and row.cells[self._rate_place].lower() not in _NOTHING:
            self._rate_cells[row.line] = row.cells[self._rate_place]
        for column in _NUMBERS:
            # A formula that failed is not quite an empty cell.
            if cells.get(column, "").lower() == "#n/a":
                self._failed_formulas.append(row.line)
        return {column: cell for column, cell in cells.items() if cell.lower() not in _NOTHING}

    def root(self) -> Node:
        messages: dict[str, tuple[int, Cells, Entries]] = {}
        lines_of: dict[str, list[int]] = {}
        name, above, spellings = "", Cells(), Cells()
        filled = [(number, cells) for number, cells in self._rows if cells]
        for (number, cells), (_, below) in pairwise([*filled, (0, Cells())]):
            self._line = number
            has_signals = "signal" in cells or ("signal" in below and "message" not in below)
            if not has_signals and _TOTAL.fullmatch(cells.get("message", "")):
                self.notes.append(f"left out line {number}, a row of totals")
                continue
            name = cells.get("message", name)
            # A name that is typed again on each row is not always typed alike.
            name = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(".\0"), name)
            if not name:
                raise self._error("the row names no message")
            lines_of.setdefault(name, []).append(number)
            own = self._address(cells)
            if name not in messages:
                # A merged cell is saved in its first row only, and may span several messages.
                messages[name] = self._line, self._carried_down(name, own, above) | own, []
            line, above, signals = messages[name]
            for key, value in own.items():
                if value != above.get(key):
                    raise self._error(
                        f"{name} has {key} {value} here, but {above.get(key, 'none')} on line {line}"
                    )
            if "signal" in cells:
                signals.append((_scalar(cells["signal"], self._line), self._signal(cells)))
            elif "word" in cells:
                raise self._error("the row names no signal")
        entries = []
        stated_rates = self._rates(lines_of)
        for name, (line, address, signals) in messages.items():
            settings = _entries({key: value for key, value in address.items() if key != "channel"}, line)
            if name in stated_rates:
                settings += _entries({"rate": f"{stated_rates[name]:.20f}"}, line)
            self._line = line
            listed = self._within_limit(re.findall(r"[^\s,;|]+", address.get("channel", "")))
            channels = [_scalar(each, line) for each in listed]
            settings.append((_scalar("channel", line), Raw(line, None, channels)))
            settings.append((_scalar("signals", line), _mapping(signals, line)))
            entries.append((_scalar(name, line), _mapping(settings, line)))
        return Node(self._file, "an ICD", _mapping([(_scalar("messages", 1), _mapping(entries, 1))], 1))

    def _rates(self, lines_of: dict[str, list[int]]) -> dict[str, float]:
        """The rate of each message whose rows state one. Decoding needs none, so a doubt is only noted."""
        found = {}
        doubts = []
        for name, lines in lines_of.items():
            stated: set[float | None] = set()
            try:
                for line in filter(self._rate_cells.__contains__, lines):
                    cell = self._rate_cells[line]
                    if not re.search(_THOUSANDS % ",", cell):
                        cell = cell.replace(",", ".")
                    stated.add(rates.parse(cell, self._rate_unit))
                    if len(stated) > 1:
                        raise ValueError(f"the rows of {name} give different rates")
            except ValueError as error:
                doubts.append(f"line {line}: {error}")
                continue
            if stated and (rate := stated.pop()):
                found[name] = rate
        if doubts:
            self.notes.append(f"took no rate for {counted(len(doubts), 'message')}, first on {doubts[0]}")
        return found

    def _carried_down(self, name: str, own: Cells, above: Cells) -> Cells:
        """The parts of the address that a new message may take from the message above it."""
        keys = ["rt", "direction"]
        if "mode" not in own:
            keys.append("sa")
        if "channel" in above and "channel" not in own:
            if "rt" in own:
                raise self._error(
                    f"{name} could be on the channel above or on all; give its channel, or 'all'"
                )
            keys.append("channel")
        return {key: above[key] for key in keys if key in above}

    def _address(self, cells: Cells) -> Cells:
        address = {key: cells[key].lower() for key in MESSAGE_KEYS if key in cells}
        for key, value in address.items():
            address[key] = re.sub(rf"^(?:{key} ?)?0*(\d{{1,5}})(?:[.,]0)?$", r"\1", value)
        if "direction" in address:
            address["direction"] = DIRECTIONS.get(squeezed(address["direction"]), address["direction"])
        if address.get("channel") in ("all", "any", "*"):
            address["channel"] = ""
        return address

    def _signal(self, cells: Cells) -> Raw:
        given = {"bit_numbering": self._numbering} if self._numbering else {}
        given |= {key: cells[key] for key in _AS_WRITTEN if key in cells}
        given |= {key: self._number(cells[key]) for key in _NUMBERS if key in cells}
        if "scale" in given:
            given.pop("msb_weight", None)  # sheets differ on whether that is the sign's
        if "word_order" in cells:
            order = squeezed(cells["word_order"])
            given["word_order"] = _WORD_ORDERS.get(order[:3], cells["word_order"])
        if bits := self._bits(cells, given.get("bit_numbering", "").lower()):
            given["bits"] = bits
        if "type" in cells:
            given["type"], size = usual_type(cells["type"])
            if size == 8 and not bits:
                raise self._error(f"{cells['type']} needs its bits")
            if size > 8:
                given.setdefault("words", str(size // 16))
        entries = _entries(given, self._line)
        if "values" in cells:
            entries.append((_scalar("values", self._line), self._labels(cells["values"])))
        return _mapping(entries, self._line)

    def _number(self, cell: str) -> str:
        """A number with its decimal mark as a point. Raises if the mark could be a thousands separator."""
        decimal_comma, decimal_point = self._has_commas, self._has_points and not self._has_commas
        for mark, is_decimal in (
            (",", decimal_comma),
            (r"\.", decimal_point or ("," not in cell and self._has_points)),
        ):
            if not is_decimal and re.search(_THOUSANDS % mark, cell):
                raise self._error(
                    f"{cell[:40]} could have a decimal mark or a thousands separator; add a 0, or drop it"
                )
        return cell.replace(",", ".")

    def _bits(self, cells: Cells, numbering: str) -> str:
        """A signal's bits as our YAML writes them, from whichever columns give them. Empty for whole words."""
        ends = [cells[key] for key in ("msb_bit", "lsb_bit", "start", "end") if key in cells]
        written, length = cells.get("bit") or cells.get("bits", ""), cells.get("length", "")
        if not ends:
            if written.isdecimal() and "bits" in cells and not self._has_ranges and length != "1":
                raise self._error("Bits could be a place or a count; call the column 'Bit', or write ranges")
            if length and not written and length != "16":
                raise self._error("a number of bits needs the place of the first")
            if not (length and written.isdecimal()):
                return written
            ends = [written]
        elif written.isdecimal() and not length:
            length = written
        if len(ends) > 2:
            raise self._error("the bits are given twice")
        if len(ends) == 2 or length in ("", "1") or numbering not in NUMBERINGS:
            return "..".join(re.sub(r"[.,]0$", "", end) for end in ends)
        if not re.fullmatch(r"[0-9]{1,3} [1-9][0-9]{0,2}", f"{ends[0]} {length}"):
            raise self._error("the place and the number of bits must be whole numbers")
        top, low = NUMBERINGS[numbering]
        if top > low and not {"msb_bit", "lsb_bit"} & set(cells):
            raise self._error(
                "the start could be the top or the bottom bit; call the column 'MSB bit' or 'LSB bit'"
            )
        step = 1 if top < low else -1  # towards the least significant bit
        if "lsb_bit" in cells or "end" in cells:
            step = -step
        other = int(ends[0]) + step * (int(length) - 1)
        if not min(top, low) <= other <= max(top, low):
            raise self._error("these bits run past the word; give the words, and the first and the last bit")
        return f"{ends[0]}..{other}"

    def _labels(self, cell: str) -> Raw:
        entries: Entries = []
        for item in self._within_limit(
            re.split(r"[;,|\n](?= {0,4}-?\d\w{0,66} {0,4}[=:])", cell.rstrip(";"))
        ):
            value, *label = re.split("[=:]", item, maxsplit=1)
            if not label:
                raise self._error(f"values are written as in '0=off; 1=on', not {item[:40]!r}")
            entries += _entries({value: label[0]}, self._line)
        return _mapping(entries, self._line)
