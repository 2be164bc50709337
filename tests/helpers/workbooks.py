"""Writes workbooks with XlsxWriter, which shares no code with the reader, and changes the parts of one."""

import io
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter

HEAD = ["Message", "RT", "SA", "T/R", "Signal", "Word"]
STRUCK, RAISED, DATE = {"font_strikeout": True}, {"font_script": 1}, {"num_format": "d-mmm"}
FIRST_SHEET = "xl/worksheets/sheet1.xml"


class Styled(NamedTuple):
    value: object
    style: dict


class Formula(NamedTuple):
    text: str
    result: object  # as Excel stored it


class Merged(NamedTuple):
    value: object
    rows: int = 1
    columns: int = 1


class Runs(NamedTuple):
    """A string whose parts are plain text or `Styled`."""

    parts: list


def struck(row):
    return [Styled(cell, STRUCK) for cell in row]


def workbook(sheets, hidden=(), hidden_rows=(), inline=False):
    """An .xlsx file with these rows in each sheet, by its name. A cell that is None is not written."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": inline}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            else:
                sheet.activate()
            for number in hidden_rows:
                sheet.set_row(number - 1, options={"hidden": True})
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    _write(book, sheet, number, column, cell)
    return file.getvalue()


def _write(book, sheet, row, column, cell):
    if isinstance(cell, Styled):
        sheet.write(row, column, cell.value, book.add_format(cell.style))
    elif isinstance(cell, Formula):
        sheet.write_formula(row, column, cell.text, None, cell.result)
    elif isinstance(cell, Merged):
        sheet.merge_range(row, column, row + cell.rows - 1, column + cell.columns - 1, cell.value)
    elif isinstance(cell, Runs):
        parts = []
        for part in cell.parts:
            parts += [book.add_format(part.style), part.value] if isinstance(part, Styled) else [part]
        sheet.write_rich_string(row, column, *parts)
    elif cell is not None:
        sheet.write(row, column, cell)


def parts_of(data):
    with ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts, method=ZIP_DEFLATED):
    file = io.BytesIO()
    with ZipFile(file, "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def replaced(data, part, old, new):
    parts = parts_of(data)
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new, 1)})
