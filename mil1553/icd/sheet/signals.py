"""Turns a row into the settings of a signal."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mil1553.icd.headings import NUMBERINGS, RAISED, squeezed, usual_type
from mil1553.icd.sheet.columns import NAMED_VALUE
from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.record import NUMBERS, Record, Settings
from mil1553.icd.sheet.table import Number
from mil1553.util.mistakes import Mistakes
from mil1553.util.yamlfile import Raw

THOUSANDS = r"(?<![\d.,])[1-9]\d{0,2}%s\d{3}(?![\deE])"  # to be given the mark
_AS_WRITTEN = ("word", "words", "unit", "description", "bit_numbering")
_BIT_COLUMNS = ("bit", "bits", "msb_bit", "start", "lsb_bit", "end", "length")
_WORD_ORDERS = {"msw": "high_first", "lsw": "low_first"}
# After any other number, a raised one is more likely the mark of a footnote.
_POWER = re.compile(rf"(?<![\d.,])(2|10)([{''.join(RAISED.values())}]+)")
_LIST_MARK = re.compile(r" ?(?:[,&+]|and) ?")
_LOWER = str.maketrans({raised: plain for plain, raised in RAISED.items()})
_SPARE = re.compile(r"(?:spares?|reserved|rsvd|unused|notused|unassigned)(?:bits?|words?|field)?\d*")
CountListed = Callable[[Record, list[str]], list[str]]  # counts items against a limit, and returns them


def _is_spare(cell: str) -> bool:
    return bool(_SPARE.fullmatch(squeezed(re.sub(r"\(.*\)$", "", cell[:100]) or cell)))


def spare_rows(records: Sequence[Record]) -> set[int]:
    """The rows of a table that describe bits with no meaning."""
    typed = {record.row for record in records if _is_spare(record.cells.get("type", ""))}
    named = [record for record in records if _is_spare(record.cells.get("signal", ""))]
    if named and not typed and named[0].table.is_csv and _could_be_signals(records, named):
        return set()  # scripts may rely on their columns
    return typed | {record.row for record in named}


def _could_be_signals(records: Sequence[Record], spares: Sequence[Record]) -> bool:
    """Whether each of these spares has a word, and a name of its own in its message."""
    message, messages = "", {}
    for record in records:
        message = messages[record.row] = record.cells.get("message", message)
    names = {(messages[spare.row], spare.cells["signal"]) for spare in spares if "word" in spare.cells}
    return len(names) == len(spares)


def is_checksum(record: Record) -> bool:
    return bool(re.search("check(?:sum|word)", squeezed(record.cells.get("type", "")[:100])))


class SignalRow(NamedTuple):
    record: Record
    settings: Settings
    reader: "Signals"  # that of its table


class Signals:
    """Reads the signals of one table. Its rows together settle what one alone would leave open."""

    def __init__(
        self,
        records: Sequence[Record],
        numbering: str,
        mistakes: Mistakes,
        notes: Notes,
        count_listed: CountListed,
    ) -> None:
        self._notes = notes
        self._numbering, self._mistakes, self._count_listed = numbering, mistakes, count_listed
        cells = (record.cells.get(key, "") for record in records for key in NUMBERS)
        numbers = " ".join(cell for cell in cells if not isinstance(cell, Number))
        has_semicolons = any(record.table.separator == ";" for record in records[:1])
        self._has_commas = "," in re.sub(THOUSANDS % ",", "", numbers)
        self._has_points = "." in re.sub(THOUSANDS % r"\.", "", numbers) or not has_semicolons
        self._has_ranges = any(
            re.search(r"\d\D+[1-9]|\d[^.\d]+0|\.\.", record.cells.get("bits", "")) for record in records
        )

    def settings(self, record: Record) -> Settings:
        """The row's settings, less any that has a mistake."""
        cells = record.cells
        given = {"bit_numbering": record.scalar(self._numbering)} if self._numbering else {}
        given |= {key: record.scalar(cells[key], key) for key in _AS_WRITTEN if key in cells}
        if word_range := _as_range(cells.get("word", "")):
            given["word"] = record.scalar(word_range, "word")
        for key in NUMBERS:
            if key in cells:
                with self._mistakes.collected():
                    given[key] = record.scalar(self.number(record, key, cells[key]), key)
        if "scale" in given:
            given.pop("msb_weight", None)  # sheets differ on whether that is the sign's
        if "word_order" in cells:
            order = _WORD_ORDERS.get(squeezed(cells["word_order"])[:3], cells["word_order"])
            given["word_order"] = record.scalar(order, "word_order")
        encoding, size = usual_type(cells.get("type", ""))
        if encoding and not is_checksum(record):
            given["type"] = record.scalar(encoding, "type")
        if size > 8:
            given.setdefault("words", record.scalar(str(size // 16), "type"))
        bits = ""
        with self._mistakes.collected():
            column = next((key for key in _BIT_COLUMNS if key in cells), "")
            if bits := self._bits(record, column):
                given["bits"] = record.scalar(bits, column)
            elif size == 8:
                raise record.error(f"{cells['type']} needs its bits", "type")
        with self._mistakes.collected():
            if "values" in cells and not is_checksum(record):
                given["values"] = self._labels(record, "values", bits)
            elif NAMED_VALUE.match(cells.get("coding", "")):
                given["values"] = self._labels(record, "coding", bits)
        return given

    def number(self, record: Record, column: str, text: str) -> str:
        """A number with its decimal mark as a point. Raises if the mark could be a thousands separator."""
        if isinstance(text, Number):
            return text
        decimal_comma, decimal_point = self._has_commas, self._has_points and not self._has_commas
        for mark, is_decimal in (
            (",", decimal_comma),
            (r"\.", decimal_point or ("," not in text and self._has_points)),
        ):
            if not is_decimal and re.search(THOUSANDS % mark, text):
                raise record.error(
                    f"{text[:40]} could have a decimal mark or a thousands separator; add a 0, or drop it",
                    column,
                )
        text = _POWER.sub(lambda power: f"{power[1]}^{power[2].translate(_LOWER)}", text)
        return text.replace(",", ".")

    def _bits(self, record: Record, column: str) -> str:
        """A signal's bits as our YAML writes them, from whichever columns give them. Empty for whole words."""
        cells = record.cells
        numbering = cells.get("bit_numbering", self._numbering).lower()
        ends = [cells[key] for key in ("msb_bit", "lsb_bit", "start", "end") if key in cells]
        written, length = cells.get("bit") or cells.get("bits", ""), cells.get("length", "")
        if not ends:
            if written.isdecimal() and "bits" in cells and not self._has_ranges and length != "1":
                raise record.error(
                    "Bits could be a place or a count; call the column 'Bit', write ranges, "
                    "or give --icd-column Bits=bit or Bits=length",
                    column,
                )
            if length and not written and length != "16":
                raise record.error("a number of bits needs the place of the first", column)
            if not (length and written.isdecimal()):
                return written
            ends = [written]
        elif written.isdecimal() and not length:
            length = written
        if len(ends) > 2:
            raise record.error("the bits are given twice", column)
        if len(ends) == 2 or length in ("", "1") or numbering not in NUMBERINGS:
            return "..".join(re.sub(r"[.,]0$", "", end) for end in ends)
        if not re.fullmatch(r"[0-9]{1,3} [1-9][0-9]{0,2}", f"{ends[0]} {length}"):
            raise record.error("the place and the number of bits must be whole numbers", column)
        return f"{ends[0]}..{_other_end(record, column, int(ends[0]), int(length), numbering)}"

    def _labels(self, record: Record, column: str, bits: str) -> Raw:
        items = re.split(rf"[;,|\n](?= {{0,4}}{NAMED_VALUE.pattern})", record.cells[column].rstrip(";"))
        codes, labels = [], []
        for item in self._count_listed(record, items):
            value, *label = re.split("[=:]", item, maxsplit=1)
            if not label:
                raise record.error(f"values are written as in '0=off; 1=on', not {item[:40]!r}", column)
            codes.append(value.strip())
            labels.append(record.scalar(label[0], column))
        if digits := _binary_digits(codes):
            if digits == _width(bits):
                codes = [f"0b{code}" for code in codes]
            elif min(codes).startswith("0") and int(max(codes)) > 1:
                self._notes.count(
                    "took codes that could be binary for decimal in", "cell", record.where(column)
                )
        return record.mapping(zip(codes, labels, strict=True), column)


def _as_range(words: str) -> str:
    """A list of consecutive words, such as "6, 7 and 8", as a range. Empty for any other text."""
    listed = _LIST_MARK.split(words[:200])
    if len(listed) < 2 or not all(re.fullmatch("[0-9]{1,2}", word) for word in listed):
        return ""
    first, *_, last = numbers = [int(word) for word in listed]
    return f"{first}..{last}" if numbers == list(range(first, last + 1)) else ""


def _binary_digits(codes: Sequence[str]) -> int:
    """The length of these codes, if all have that length and only the digits 0 and 1. Otherwise 0."""
    lengths = {len(code) for code in codes}
    return min(lengths) if len(lengths) == 1 and set("".join(codes)) <= {"0", "1"} else 0


def _width(bits: str) -> int:
    """The number of bits in a range within one word, or 0 if the text is no range."""
    ends = [int(end) for end in re.findall("[0-9]{1,4}", bits)]
    return max(ends) - min(ends) + 1 if len(ends) == 2 else 0


def _other_end(record: Record, column: str, end: int, length: int, numbering: str) -> int:
    """The number of the bit at a signal's other end."""
    top, low = NUMBERINGS[numbering]
    if top > low and not {"msb_bit", "lsb_bit"} & set(record.cells):
        raise record.error(
            "the start could be the top or the bottom bit; call the column 'MSB bit' or 'LSB bit'", column
        )
    step = 1 if top < low else -1  # towards the least significant bit
    if "lsb_bit" in record.cells or "end" in record.cells:
        step = -step
    other = end + step * (length - 1)
    if not min(top, low) <= other <= max(top, low):
        raise record.error(
            "these bits run past the word; give the words, and the first and the last bit", column
        )
    return other
