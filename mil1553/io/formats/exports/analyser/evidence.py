"""Settles base, unit and date order from what the rows prove, and names what they leave open."""

import re
from collections import Counter

from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser import cells
from mil1553.io.formats.exports.analyser.columns import UNITS, Places, qualifier
from mil1553.io.formats.exports.analyser.mapping import BASES, CHOICES, GROUPS
from mil1553.protocol.words import RT

_WORD_GROUPS = ("command", "status", "data")
_OUTWEIGHS = 10  # so that one damaged cell settles nothing against the rest
_HEX_DIGITS = 4  # of a word
_MONTHS = 12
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


class Evidence:
    """Counts the rows that raise each question, and the votes that rows cast for each answer.

    An answer in a heading, as in 'Time (us)', or in the user's mapping, overrides the votes.
    """

    def __init__(self, headings: list[str], places: Places, given: dict[str, str]) -> None:
        self.count = 0
        self.decimal_comma = False
        self.digits = 0  # the most after a time's point
        self.repeats_command = True  # whether the data always starts with the command word
        self._places = places
        self._votes: Counter[tuple[str, str]] = Counter()
        self._needed: Counter[str] = Counter()  # the rows that raise each question
        self._raised: set[str] = set()  # by the current row
        self._marked: set[str] = set()  # groups with words that say their own base
        self._has_dates = False
        self._widths: dict[str, set[int]] = {group: set() for group in GROUPS}
        self._given: dict[str, str] = {}
        units = {"time_unit": ("time",), "response_unit": ("response_time", "response_time2")}
        for key, roles in (GROUPS | units).items():
            among = UNITS if key in units else BASES
            said = {qualifier(headings[place], among) for role in roles for place in places.get(role, ())}
            said.discard(None)
            if len(said) == 1:
                self._given[key] = str(said.pop())
        self._given |= given

    def _cells(self, row: list[str], *roles: str) -> list[str]:
        return [row[place].lower() for role in roles for place in self._places.get(role, ())]

    def add(self, row: list[str]) -> None:
        self.count += 1
        self._look_at_words(row)
        self._look_at_address(row)
        self.repeats_command &= self._data_starts_with_command(row)
        time = time_cell(row, self._places)
        self._look_at_times(time, self._cells(row, "response_time", "response_time2"))
        self._look_at_date(time)
        self._needed.update(self._raised)
        self._raised.clear()

    def _look_at_words(self, row: list[str]) -> None:
        for group, roles in GROUPS.items():
            for item in cells.ITEM.findall(" ".join(self._cells(row, *roles))):
                if bare := cells.BARE.fullmatch(cells.split_direction(item)[0]):
                    self._look_at_digits(group, bare[1])
                elif group == "data" and item.isalnum() and "x" not in item and cells.words_of_run(item):
                    self._widths[group].add(_HEX_DIGITS)
                    if not item.isdigit():
                        self._votes[group, "hex"] += 1
                elif item.startswith(("0x", "$")) or item.endswith("h"):
                    self._marked.add(group)

    def _data_starts_with_command(self, row: list[str]) -> bool:
        first = cells.ITEM.findall(" ".join(self._cells(row, "data")))[:1]
        first = cells.words_of_run("".join(first))[:1] or first
        return bool(first) and first == self._cells(row, "command")

    def _look_at_times(self, time: str, response_times: list[str]) -> None:
        for key, cell in [("time_unit", time), *(("response_unit", cell) for cell in response_times)]:
            if stamps.NUMBER.fullmatch(cell) and cell.strip("0.,"):
                self._raised.add(key)
            if re.fullmatch(r"\d+,\d+ ?\D*", cell) and not stamps.THOUSANDS.fullmatch(cell):
                self.decimal_comma = True
        if fraction := _FRACTION.search(_after_hours(time[-60:])):
            self.digits = max(self.digits, len(re.sub(r"\D", "", fraction[1])))

    def _look_at_date(self, time: str) -> None:
        date = stamps.DAY_AND_MONTH.fullmatch(time)
        if not date:
            return
        self._has_dates = True
        first, second = int(date[1]), int(date[2])
        if first != second:
            self._raised.add("date_order")
            if first > _MONTHS:
                self._votes["date_order", "dmy"] += 1
            if second > _MONTHS:
                self._votes["date_order", "mdy"] += 1

    def _look_at_digits(self, group: str, digits: str) -> None:
        """A letter proves that words are hexadecimal, and a fifth digit that they are decimal."""
        self._widths[group].add(len(digits))
        if not digits.isdigit():
            self._raised.add(group)
            if group != "fields":
                self._votes[group, "hex"] += 1
        elif int(digits) > 9 and group != "fields":
            self._raised.add(group)
            if len(digits) > _HEX_DIGITS:
                self._votes[group, "decimal"] += 1

    def _look_at_address(self, row: list[str]) -> None:
        """Vote for the base in which a command or status word holds the address in the RT column."""
        rt = "".join(self._cells(row, "rt"))
        if not re.fullmatch("[0-9]{1,2}", rt):
            return
        for group in ("command", "status"):
            word = "".join(self._cells(row, group))
            if re.fullmatch("[0-9]{1,4}", word) and not self._cells(row, "command2", "rt2"):
                in_hex, in_decimal = (RT.of(int(word, base)) == int(rt) for base in (16, 10))
                if in_hex != in_decimal:
                    self._votes[group, "hex" if in_hex else "decimal"] += 1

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
        alike = [group for group in _WORD_GROUPS if self._widths[group] == {_HEX_DIGITS}]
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
