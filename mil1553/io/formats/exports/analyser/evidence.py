"""Settles base, unit and date order from what the rows prove, and names what they leave open."""

import re
from collections import Counter, defaultdict

import numpy as np

from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser import cells, time_columns, word_columns
from mil1553.io.formats.exports.analyser.columns import RESPONSE_TIMES, UNITS, Places, qualifier
from mil1553.io.formats.exports.analyser.mapping import BASES, CHOICES, GROUPS
from mil1553.protocol.words import RT
from mil1553.util import text_scanning
from mil1553.util.csv_columns import Table
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array
from mil1553.util.text_columns import Cells

_WORD_GROUPS = ("command", "status", "data")
_OUTWEIGHS = 10  # so that one damaged cell settles nothing against the rest
_MONTHS = 12
# What a word proves depends only on which of its digits are zeros, and which are letters.
_LIKE_DIGITS = bytes.maketrans(b"23456789bcdefABCDEF", b"1" * 8 + b"a" * 11)
_DAY_AND_MONTH_SIZE = len("31/12")
_FRACTION = re.compile(r"[.,](\d+(?:[. ]\d{3})*)[^.,]*$")  # of a second, perhaps in groups of three digits
_QUESTIONS = {
    **{group: f"its {group} words could be hexadecimal or decimal" for group in _WORD_GROUPS},
    "fields": "its addresses and counts could be hexadecimal or decimal",
    "time_unit": "its times have no unit",
    "response_unit": "its response times have no unit",
    "date_order": "its dates could have the day or the month first",
}


def time_cell(row: list[str], places: Places) -> str:
    """A row's date and time as one text."""
    cell = " ".join(row[place] for role in ("date", "time") for place in places.get(role, ())).strip()
    return stamps.without_month_name(cell)


def _after_hours(time: str) -> str:
    """The part of a time after its first colon, and so without the points of a date such as 25.03.2024."""
    return time.split(":", 1)[-1]


def _shapes(column: Cells, table: bytes) -> text_scanning.Distinct:
    return text_scanning.distinct(text_scanning.translated(column, table))


def _match(pattern: re.Pattern[str], column: text_scanning.Distinct) -> Array:
    """Whether the pattern matches each row's text."""
    return np.array([bool(pattern.fullmatch(text)) for text in column.texts]).take(column.which)


def _unlike_times(times: Cells) -> text_scanning.Distinct:
    """One example for each group of times that prove the same, and the group of each row.

    Beyond its shape, a time is judged by whether it is zero, whether it starts with one, and its day and month.
    """
    is_counter = _match(stamps.COUNTER, _shapes(times, cells.HEX_SHAPE))
    times = times._replace(size=times.size * ~is_counter)  # a counter proves as little as an empty cell
    shapes = _shapes(times, cells.DECIMAL_SHAPE)
    is_date = _match(stamps.DAY_AND_MONTH, shapes)
    examples, which = distinct_rows(
        shapes.which,
        text_scanning.containing(times, "[1-9]"),
        text_scanning.containing(times, "^0"),
        text_scanning.distinct(times._replace(size=is_date * _DAY_AND_MONTH_SIZE)).which,
    )
    return text_scanning.Distinct(text_scanning.texts_of(times.take(examples)), which)


class Evidence:
    """Counts the rows that raise each question, and the votes that rows cast for each answer.

    An answer in a heading, as in 'Time (us)', or in the user's mapping, overrides the votes.
    Of the cells that must prove the same, only one is looked at, and it votes for all.
    """

    def __init__(self, headings: list[str], places: Places, given: dict[str, str]) -> None:
        self.count = 0
        self.decimal_comma = False
        self.digits = 0  # the most after a time's point
        self.repeats_command = True  # whether the data always starts with the command word
        self._places = places
        self._votes: Counter[tuple[str, str]] = Counter()
        self._needed: Counter[str] = Counter()  # the rows that raise each question
        self._marked: set[str] = set()  # groups with words that say their own base
        self._has_dates = False
        self._widths: dict[str, set[int]] = {group: set() for group in GROUPS}
        self._given: dict[str, str] = {}
        units = {"time_unit": ("time",), "response_unit": RESPONSE_TIMES}
        for key, roles in (GROUPS | units).items():
            among = UNITS if key in units else BASES
            said = {qualifier(headings[place], among) for role in roles for place in places.get(role, ())}
            said.discard(None)
            if len(said) == 1:
                self._given[key] = str(said.pop())
        self._given |= given

    def _cells(self, row: list[str], *roles: str) -> list[str]:
        return [row[place].lower() for role in roles for place in self._places.get(role, ())]

    def _columns(self, *roles: str) -> list[int]:
        return [place for role in roles for place in self._places.get(role, ())]

    def add(self, table: Table) -> None:
        """Take the evidence of these rows."""
        table = table[table.problems == ""]
        if not len(table):
            return
        self.count += len(table)
        raised: dict[str, Array] = defaultdict(
            lambda: np.zeros(len(table), bool)
        )  # by question, for each row
        for group, roles in GROUPS.items():
            raised[group][self._look_at_words(group, table, self._columns(*roles))] = True
        self._look_at_addresses(table)
        self.repeats_command = self.repeats_command and all(
            self._data_starts_with_command(table.row(index).cells) for index in range(len(table))
        )
        times, which = _unlike_times(time_columns.time_cells(table, self._places))
        times = [stamps.without_month_name(time) for time in times]
        raised["time_unit"] = np.take([self._look_at_time(time) for time in times], which)
        counts = np.bincount(which).tolist()
        raised["date_order"] = np.take(list(map(self._look_at_date, times, counts)), which)
        for place in self._columns(*RESPONSE_TIMES):
            texts, which = _unlike_times(table.cells([place]))
            raised["response_unit"] |= np.take([self._look_at_number(text.lower()) for text in texts], which)
        self._needed.update({key: int(rows.sum()) for key, rows in raised.items()})

    def _look_at_words(self, group: str, table: Table, columns: list[int]) -> Array:
        """Look at the words of one group, and return the rows that raise the question of its base."""
        shapes = text_scanning.translated(table.cells(columns), _LIKE_DIGITS)
        items, rows, _ = word_columns.items_of(shapes, len(columns))
        texts, which = text_scanning.distinct(items)
        raises = np.zeros(len(texts), bool)
        for index, (text, count) in enumerate(zip(texts, np.bincount(which).tolist(), strict=True)):
            for item in cells.ITEM.findall(text.lower()):
                raises[index] |= self._look_at_word(group, item, count)
        raising: Array = rows[raises.take(which)]
        return raising

    def _look_at_word(self, group: str, item: str, count: int) -> bool:
        """Look at an item that came `count` times, and return whether it needs a base."""
        if bare := cells.BARE.fullmatch(cells.split_direction(item)[0]):
            return self._look_at_digits(group, bare[1], count)
        if group == "data" and item.isalnum() and "x" not in item and cells.words_of_run(item):
            self._widths[group].add(cells.HEX_DIGITS)
            if not item.isdigit():
                self._votes[group, "hex"] += count
        elif item.startswith(("0x", "$")) or item.endswith("h"):
            self._marked.add(group)
        return False

    def _look_at_digits(self, group: str, digits: str, count: int) -> bool:
        """A letter proves that words are hexadecimal, and a fifth digit that they are decimal."""
        self._widths[group].add(len(digits))
        if not digits.isdigit():
            if group != "fields":
                self._votes[group, "hex"] += count
            return True
        if int(digits) <= 9 or group == "fields":
            return False
        if len(digits) > cells.HEX_DIGITS:
            self._votes[group, "decimal"] += count
        return True

    def _data_starts_with_command(self, row: list[str]) -> bool:
        first = cells.ITEM.findall(" ".join(self._cells(row, "data")))[:1]
        first = cells.words_of_run("".join(first))[:1] or first
        return bool(first) and first == self._cells(row, "command")

    def _look_at_number(self, cell: str) -> bool:
        """Look at a time or a response time, and return whether it needs a unit."""
        if re.fullmatch(r"\d+,\d+ ?\D*", cell) and not stamps.THOUSANDS.fullmatch(cell):
            self.decimal_comma = True
        return bool(stamps.NUMBER.fullmatch(cell) and cell.strip("0.,"))

    def _look_at_time(self, time: str) -> bool:
        """Look at a row's time, and return whether it needs a unit."""
        if fraction := _FRACTION.search(_after_hours(time[-60:])):
            self.digits = max(self.digits, len(re.sub(r"\D", "", fraction[1])))
        return self._look_at_number(time)

    def _look_at_date(self, time: str, count: int) -> bool:
        """Look at a date that came `count` times, and return whether the order of its day and month matters."""
        date = stamps.DAY_AND_MONTH.fullmatch(time)
        if not date:
            return False
        self._has_dates = True
        first, second = int(date[1]), int(date[2])
        if first == second:
            return False
        if first > _MONTHS:
            self._votes["date_order", "dmy"] += count
        if second > _MONTHS:
            self._votes["date_order", "mdy"] += count
        return True

    def _look_at_addresses(self, table: Table) -> None:
        """Vote for the base in which a command or status word holds the address in the RT column."""
        if not self._columns("rt") or self._columns("command2", "rt2"):
            return
        addresses = text_scanning.distinct(table.cells(self._columns("rt")))
        for group in filter(self._columns, ("command", "status")):
            words = text_scanning.distinct(table.cells(self._columns(group)))
            examples, which = distinct_rows(addresses.which, words.which)
            for row, count in zip(examples.tolist(), np.bincount(which).tolist(), strict=True):
                rt, word = addresses.texts[addresses.which[row]], words.texts[words.which[row]]
                if re.fullmatch("[0-9]{1,2}", rt) and re.fullmatch("[0-9]{1,4}", word):
                    in_hex, in_decimal = (RT.of(int(word, base)) == int(rt) for base in (16, 10))
                    if in_hex != in_decimal:
                        self._votes[group, "hex" if in_hex else "decimal"] += count

    def settings(self) -> dict[str, str]:
        """The answers that were given, or that the votes prove."""
        found = {}
        voted_on = dict.fromkeys(_WORD_GROUPS, BASES) | {"date_order": CHOICES["date_order"]}
        for key, choices in voted_on.items():
            for one, other in (choices, choices[::-1]):
                if self._votes[key, one] > _OUTWEIGHS * self._votes[key, other]:
                    found[key] = one
        return found | self._given

    def assumed_bases(self) -> dict[str, str]:
        """Hexadecimal, for words that prove nothing but are four digits wide like others that are hexadecimal."""
        known = self.settings()
        alike = [group for group in _WORD_GROUPS if self._widths[group] == {cells.HEX_DIGITS}]
        if {known[group] for group in alike if group in known} != {"hex"}:
            return {}
        return {
            group: "hex" for group in alike if group in self.unsettled() and not self._votes[group, "decimal"]
        }

    def unsettled(self) -> list[str]:
        """The questions that rows raised and nothing answered.

        One row among many does not count: it may be damaged, and is refused alone. Damage does not spell a date.
        """
        known = self.settings()
        needed = self._needed.copy()
        if self.count > _OUTWEIGHS:
            needed.subtract(_QUESTIONS.keys() - {"date_order"})
        return [key for key in _QUESTIONS if key not in known and needed[key] > 0]

    def more_rows_may_settle(self) -> bool:
        if not set(self.unsettled()) <= {*_WORD_GROUPS, "date_order"}:
            return False
        # Words that are all empty or zero so far may yet need a base.
        awaited = {
            group
            for group in _WORD_GROUPS
            if self._places.keys() & GROUPS[group] and (self._widths[group] or group not in self._marked)
        }
        if self._has_dates:
            awaited.add("date_order")
        return bool(awaited - self.settings().keys())


def questions(keys: list[str]) -> str:
    """The open questions, in words for an error."""
    return "; ".join(_QUESTIONS[key] for key in keys)
