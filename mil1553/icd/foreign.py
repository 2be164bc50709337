"""Refuses a file that is given as an ICD but is of a kind that is not read, and says what it is."""

import re

from mil1553.errors import ReadError

KINDS_READ = "an ICD is read from mil1553's own YAML, a spreadsheet saved as CSV, or DTS1553 YAML"
_HEAD = 4096  # characters
_SPREADSHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# What each starts with. The first that matches names the file.
_KINDS = {
    "a PDF document": r"%PDF-",
    "an RTF document": r"\{\\rtf",
    "a ZIP archive, such as a workbook or a Word document": r"PK\x03\x04",
    "a binary file, such as a capture": r".*[\x00-\x08]",
    "an HTML page": r"(?i:<!doctype html|<html)",
    "TMATS in XML": r"(?=<)(?s:.*?)<(?:\w+:)?(?i:tmats)\b",
    "XML": r"<(?:\?xml|!--|!DOCTYPE|[A-Za-z][\w:.-]*(?:/?>|\s+[\w:.-]+\s*=))",
    # An attribute, as in G\106:07; or B-1\DLN:NAV; (IRIG 106 9.4.2)
    "a TMATS setup record": r"(?i:(?:COMMENT\s*:[^;]*;\s*)*[A-Z](?:-\d+)*\\[\w\\-]+\s*:[^;]*;)",
}


def refuse_other_kinds(text: str, file: str) -> None:
    if file.lower().endswith(_SPREADSHEETS) and "\0" in text:
        raise ReadError(f"{file}: is a workbook; save the sheet as CSV first")
    head = text[:_HEAD].lstrip("\ufeff \t\r\n")
    for kind, start in _KINDS.items():
        if re.match(start, head):
            raise ReadError(f"{file}: is {kind}; {KINDS_READ}")
