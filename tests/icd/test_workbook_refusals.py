"""Files that are no .xlsx workbook, and workbooks that would take too much time or memory."""

import struct
from zipfile import ZIP_BZIP2

import pytest

import mil1553
from mil1553.icd import load_icd
from tests.helpers.workbooks import FIRST_SHEET, HEAD, Merged, parts_of, replaced, workbook, zipped

BOOK = workbook({"ICD": [HEAD, ["nav", 5, 3, "T", "s", 1]]})
STRINGS, END = "xl/sharedStrings.xml", b"</sheetData>"
COMPOUND_FILE = bytes.fromhex("D0CF11E0A1B11AE1") + bytes(504)


def declaring(data, part, size):
    """The archive with another unpacked size for one part, in its central directory (APPNOTE 4.3.12)."""
    entry = data.rindex(part.encode()) - 46
    return data[: entry + 24] + struct.pack("<I", size) + data[entry + 28 :]


def with_rows(xml):
    return replaced(BOOK, FIRST_SHEET, END, xml + END)


def sharing_a_long_string():
    cells = b'<row><c t="s"><v>0</v></c></row>' * 600
    return replaced(with_rows(cells), STRINGS, b"Message", b"x" * 30_000)


CASES = {
    "such as .xls; save it as an Excel workbook": lambda: COMPOUND_FILE,
    "is encrypted; .* with no password": lambda: COMPOUND_FILE + "EncryptedPackage".encode("utf-16-le"),
    "such as .ods; save it as": lambda: zipped({"mimetype": "", "content.xml": ""}),
    r"\(.xlsb\); save it as": lambda: zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
    "a Word document": lambda: zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "a ZIP archive, but no workbook": lambda: zipped({"icd.xlsx": BOOK}),
    "cut short": lambda: BOOK[:-100],
    "sheet ICD: is damaged": lambda: with_rows(b"<row>"),
    "no row has headings .* The sheets are Cover": lambda: workbook({"Cover": [["ICD"]]}),
    "sheet ICD, row 1: the ICD defines no message": lambda: workbook({"ICD": [HEAD]}),
    "unpacks to more than the limit of 536,870,912 bytes": lambda: declaring(BOOK, FIRST_SHEET, 4 * 10**9),
    "67,108,864 bytes of cells": lambda: declaring(BOOK, FIRST_SHEET, 10**8),
    "is damaged.*CRC": lambda: declaring(with_rows(b" " * 10**7), FIRST_SHEET, 1000),
    "compressed in a way": lambda: zipped(parts_of(BOOK), ZIP_BZIP2),
    "XML entities": lambda: replaced(BOOK, STRINGS, b"<sst", b'<!DOCTYPE s [<!ENTITY a "b">]><sst'),
    "bytes in one value": lambda: replaced(BOOK, STRINGS, b"nav", b"x" * 2**21),
    "300,000 rows": lambda: with_rows(b"<row/>" * 320_000),
    "400,000 XML elements": lambda: with_rows(b"<row>" + b"<c/>" * 420_000 + b"</row>"),
    "32 levels": lambda: with_rows(b"<a>" * 50_000 + b"</a>" * 50_000),
    "1,000 columns": lambda: with_rows(b'<row r="3"><c r="XFD3"><v>1</v></c></row>'),
    "16,777,216 characters": sharing_a_long_string,
}


@pytest.mark.parametrize("cause", CASES)
def test_refusals(saved, cause):
    with pytest.raises(mil1553.Error, match=f"icd.xlsx: .*{cause}"):
        load_icd(saved(CASES[cause]()))


def test_a_merged_range_of_a_whole_sheet_costs_only_its_filled_rows(saved):
    book = workbook({"ICD": [HEAD, [Merged("nav", 2), 5, 3, "T", "a", 1], [None] * 4 + ["b", 2]]})
    [message] = load_icd(saved(replaced(book, FIRST_SHEET, b"A2:A3", b"A2:XFD1048576"))).messages
    assert [signal.name for signal in message.signals] == ["a", "b"]
