"""Reads a workbook's strings with the formatting that changes what they say.

As plain text, 2 with a raised 15 would be 215, and a struck 3 before its correction 4 would be 34.
"""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import SHEET_MAIN_NS

from mil1553.icd.headings import RAISED
from mil1553.icd.sheet.table import Struck

_TEXT, _RUN, _FONT, _STRIKE, _HEIGHT = (
    f"{{{SHEET_MAIN_NS}}}{name}" for name in ("t", "r", "rPr", "strike", "vertAlign")
)
_RAISE = str.maketrans(RAISED | dict.fromkeys("−–", RAISED["-"]))


class Readings(NamedTuple):
    """A string in each kind of cell. A run of text with no font of its own has that of its cell."""

    in_plain_cell: str
    in_struck_cell: str


def readings(string: Element) -> Readings:
    """A shared or inline string, less what is struck through. If all of it is, that is given as `Struck`."""
    runs = [(string.findtext(_TEXT, ""), string.find(_FONT))]
    runs += [(run.findtext(_TEXT, ""), run.find(_FONT)) for run in string.findall(_RUN)]
    whole, plain, struck = [], [], []
    for written, font in runs:
        text = unescape(written)
        if font is not None and _setting(font, _HEIGHT) == "superscript":
            text = text.translate(_RAISE)
        whole.append(text)
        if font is None:
            plain.append(text)
        elif _setting(font, _STRIKE) not in ("1", "true"):
            plain.append(text)
            struck.append(text)
    deleted = Struck("".join(whole).strip())
    return Readings("".join(plain).strip() or deleted, "".join(struck).strip() or deleted)


def _setting(font: Element, tag: str) -> str | None:
    element = font.find(tag)
    return None if element is None else element.get("val", "true")
