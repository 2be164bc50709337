"""Refuses a file that is given as an ICD but is of a kind that is not read, and says what it is."""

import re
from collections.abc import Collection

from mil1553.errors import ReadError

KINDS_READ = "an ICD is read from mil1553's own YAML, a spreadsheet (.xlsx or CSV), or DTS1553 YAML"
_HEAD = 4096  # characters
SAVE_AS = "save it as an Excel workbook (.xlsx) or as CSV"
ZIP = b"PK\x03\x04"
# The container of Office before 2007, and of encrypted files.
_COMPOUND_FILE = bytes.fromhex("D0CF11E0A1B11AE1")
# A part that each has.
_ARCHIVES = {
    "xl/workbook.bin": f"a binary workbook (.xlsb); {SAVE_AS}",
    "content.xml": f"an OpenDocument file, such as .ods; {SAVE_AS}",
    "word/document.xml": f"a Word document; {KINDS_READ}",
}
# What each starts with. The first that matches names the file.
_KINDS = {
    "a PDF document": r"%PDF-",
    "an RTF document": r"\{\\rtf",
    "a ZIP archive that is cut short": r"PK\x03\x04",
    "a binary file, such as a capture": r".*[\x00-\x08]",
    "an HTML page": r"(?i:<!doctype html|<html)",
    "TMATS in XML": r"(?=<)(?s:.*?)<(?:\w+:)?(?i:tmats)\b",
    "XML": r"<(?:\?xml|!--|!DOCTYPE|[A-Za-z][\w:.-]*(?:/?>|\s+[\w:.-]+\s*=))",
    # An attribute, as in G\106:07; or B-1\DLN:NAV; (IRIG 106 9.4.2)
    "a TMATS setup record": r"(?i:(?:COMMENT\s*:[^;]*;\s*)*[A-Z](?:-\d+)*\\[\w\\-]+\s*:[^;]*;)",
}


def refuse_other_archives(parts: Collection[str], file: str) -> None:
    """Refuse a ZIP archive with these parts, unless it may be an .xlsx workbook."""
    for part, kind in _ARCHIVES.items():
        if part in parts:
            raise ReadError(f"{file}: is {kind}")
    if "[Content_Types].xml" not in parts:
        raise ReadError(f"{file}: is a ZIP archive, but no workbook; {KINDS_READ}")


def refuse_old_office(data: bytes, file: str) -> None:
    if not data.startswith(_COMPOUND_FILE):
        return
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise ReadError(f"{file}: is encrypted; {SAVE_AS}, with no password")
    raise ReadError(f"{file}: is a file of Office 97 to 2003, such as .xls; {SAVE_AS}")


def refuse_other_kinds(text: str, file: str) -> None:
    head = text[:_HEAD].lstrip("\ufeff \t\r\n")
    for kind, start in _KINDS.items():
        if re.match(start, head):
            raise ReadError(f"{file}: is {kind}; {KINDS_READ}")
