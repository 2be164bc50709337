"""Reads the cells of an .xlsx workbook as text, with openpyxl.

`load_workbook` would make an object for every cell of a merged range, and its read-only mode hides merged cells and
formulas that were never calculated. So this takes openpyxl's steps one by one, and reads only what an ICD needs.
"""

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import (
    FORMULA_TAG,
    INLINE_STRING,
    MERGE_TAG,
    ROW_TAG,
    VALUE_TAG,
    WorkSheetParser,
)
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from mil1553.errors import Error, ReadError
from mil1553.icd import foreign
from mil1553.icd.sheet.archive import BoundedArchive
from mil1553.icd.sheet.rich_text import Readings, readings
from mil1553.icd.sheet.table import MOST_COLUMNS, MOST_ROWS, Number, Row, Struck, Unusable
from mil1553.util.yamlfile import MAX_BYTES

MOST_SHEETS = 1000
MOST_CELLS = 2_000_000  # a merged cell counts in each of its rows
_DAYS_IN_1900 = 366
# A formula that `parts.number` can work out.
_CONSTANT = re.compile(r"[0-9.]+(\^-?[0-9]+)?([*/][0-9.]+(\^-?[0-9]+)?)?|-[0-9.]+")
_SHARED_STRING = f"{{{SHEET_MAIN_NS}}}si"
_SHORT_FRACTION_BITS = 24
_MOST_FRACTION_BITS = 64


class Workbook:
    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        self._cells = self._characters = 0
        with self._reading():
            self._archive = BoundedArchive(data, file)
            foreign.refuse_other_archives(self._archive.namelist(), file)
            reader = ExcelReader(io.BytesIO(data), keep_links=False)
            reader.archive = self._archive
            reader.read_manifest()
            reader.read_workbook()
            settings = self._archive.read(reader.parser.workbook_part_name)
            if b"purl.oclc.org/ooxml" in settings:
                raise ReadError(f"{file}: is a Strict Open XML workbook; {foreign.SAVE_AS}")
            # A program that writes formulas but cannot calculate them stores 0, and asks Excel to do it.
            self._is_uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
            sheets = [each for each in reader.parser.find_sheets() if each[1].Type.endswith("/worksheet")]
            if len(sheets) > MOST_SHEETS:
                raise ReadError(f"{file}: has more than the limit of {MOST_SHEETS:,} sheets")
            self._parts: dict[str, str] = {sheet.name: link.target for sheet, link in sheets}
            self.hidden: set[str] = {
                sheet.name for sheet, _ in sheets if sheet.state not in ("visible", None)
            }
            strings = reader.package.find(SHARED_STRINGS)
            self._strings = list(self._shared_strings(strings.PartName[1:])) if strings else []
            apply_stylesheet(self._archive, reader.wb)
            self._epoch, fonts = reader.wb.epoch, reader.wb._fonts
            struck_fonts = {number for number, font in enumerate(fonts) if font.strike}
            styles = enumerate(reader.wb._cell_styles)
            self._struck = {number for number, style in styles if style.fontId in struck_fonts}
            self._dates, self._durations = reader.wb._date_formats, reader.wb._timedelta_formats

    def _shared_strings(self, part: str) -> Iterator[Readings]:
        for _, element in iterparse(self._archive.open(part)):
            if element.tag == _SHARED_STRING:
                yield readings(element)
                element.clear()

    @property
    def sheets(self) -> list[str]:
        return list(self._parts)

    @contextmanager
    def _reading(self, place: str = "") -> Iterator[None]:
        """Turn whatever zipfile, expat or openpyxl raises for a damaged file into a ReadError."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # they concern what saving the workbook would lose
                yield
        except (Error, MemoryError):
            raise
        except Exception as error:
            raise ReadError(
                f"{self.file}: {place}is damaged, or is no workbook ({error!s:.100}); {foreign.SAVE_AS}"
            ) from None

    def rows(self, sheet: str) -> list[Row]:
        """The rows that are not empty. A merged cell is in its first column, in each of those rows."""
        cells: dict[int, dict[int, str]] = {}
        ranges: list[str] = []
        with self._reading(f"sheet {sheet[:40]}: "):
            parser = WorkSheetParser(None, self._strings, data_only=True)
            for _, element in iterparse(self._archive.open(self._parts[sheet])):
                if element.tag == MERGE_TAG:
                    ranges += [each.attrib["ref"] for each in element]
                elif element.tag == ROW_TAG:
                    for row, column, text in self._cells_in(element, parser):
                        self._check_place(sheet, row, column)
                        self._count(text)
                        cells.setdefault(row, {})[column - 1] = text
                    element.clear()
            merged = self._fill_down(cells, ranges)
        return [Row(number, cells[number], "", frozenset(merged.get(number, ()))) for number in sorted(cells)]

    def _cells_in(self, row: Element, parser: WorkSheetParser) -> Iterator[tuple[int, int, str]]:
        """The row, the column and the text of each cell that is not empty."""
        inline = {}
        for stored in row:
            if (string := stored.find(INLINE_STRING)) is not None:
                inline[stored] = readings(string)
                stored.remove(string)  # or openpyxl would read it again, slowly
        for stored, cell in zip(row, parser.parse_row(row)[1], strict=True):
            is_struck = cell["style_id"] in self._struck
            if isinstance(string_value := inline.get(stored, cell["value"]), Readings):
                text = string_value.in_struck_cell if is_struck else string_value.in_plain_cell
            else:
                text = Struck(self._text(cell, stored)) if is_struck else self._text(cell, stored)
            if text:
                yield cell["row"], cell["column"], text
        parser.row_dimensions.clear()

    def _check_place(self, sheet: str, row: int, column: int) -> None:
        if not 1 <= row <= MOST_ROWS or column > MOST_COLUMNS:
            raise ReadError(
                f"{self.file}: sheet {sheet[:40]}, row {row}: has a cell in column {column:,}; "
                f"the limits are {MOST_COLUMNS:,} columns and {MOST_ROWS:,} rows"
            )

    def _count(self, text: str) -> None:
        """Count a cell against the limits. Any number of cells may share one long string."""
        self._cells += 1
        self._characters += len(text)
        if self._cells > MOST_CELLS or self._characters > MAX_BYTES:
            raise ReadError(
                f"{self.file}: has more than the limit of {MOST_CELLS:,} cells or {MAX_BYTES:,} characters"
            )

    def _fill_down(self, cells: dict[int, dict[int, str]], ranges: list[str]) -> dict[int, list[int]]:
        """Copy each merged cell into the later rows that it spans. Returns the columns so filled, by row."""
        numbers = sorted(cells)
        merged: dict[int, list[int]] = {}
        for left, top, _, bottom in map(range_boundaries, ranges):
            if left and top and (text := cells.get(top, {}).get(left - 1)):
                for number in numbers[bisect_left(numbers, top + 1) : bisect_right(numbers, bottom)]:
                    self._count(text)
                    cells[number][left - 1] = text
                    merged.setdefault(number, []).append(left - 1)
        return merged

    def _text(self, cell: dict[str, Any], stored: Element) -> str:
        value, kind = cell["value"], cell["data_type"]
        if (formula := stored.findtext(FORMULA_TAG)) is not None:
            is_empty_text = kind == "str" and stored.find(VALUE_TAG) is not None
            if (value is None and not is_empty_text) or (value == 0 and self._is_uncalculated):
                if _CONSTANT.fullmatch(formula):
                    return Number(formula)
                return Unusable("a formula that was never calculated; open the workbook in Excel and save it")
        if value is None:
            return ""
        if kind == "e":
            return "#N/A" if value == "#N/A" else Unusable(f"the error {value[:20]}")
        if kind == "d":
            return _date(value)
        if kind == "n":
            return self._number(value, cell["style_id"])
        return str(unescape(str(value))).strip()

    def _number(self, value: float, style: int) -> str:
        is_whole = float(value).is_integer()
        # No one types a day of 1900: that is a number in a cell with the format of a date.
        is_date = style in self._dates and not (is_whole and value <= _DAYS_IN_1900)
        if is_date or style in self._durations:
            try:
                return _date(from_excel(value, self._epoch))
            except (OverflowError, ValueError):
                return _date(value)
        if is_whole and abs(value) < 2**_MOST_FRACTION_BITS:
            return Number(int(value))
        numerator, denominator = value.as_integer_ratio()
        if numerator.bit_length() <= _SHORT_FRACTION_BITS and denominator.bit_length() <= _MOST_FRACTION_BITS:
            return Number(Decimal(value))  # such as 180/2^31, of which `repr` gives only 17 digits
        return Number(repr(value))


def _date(value: object) -> Unusable:
    return Unusable(
        f"the date or time {str(value).removesuffix(' 00:00:00')}, which Excel makes of 5-12, 7:0 or 1/64; "
        "format the column as text, and type it again"
    )
