"""Value change dumps (IEEE 1364, clause 18), from an HDL simulator or for one."""

import re

from mil1553.io.base.text import beginning
from mil1553.io.formats.waveforms.vcd.reader import read
from mil1553.io.formats.waveforms.vcd.writer import FileWriter

__all__ = ["FileWriter", "read", "recognise"]

_OPENING = re.compile(r"^\s*\$(date|version|timescale|comment|scope|var)\s", re.MULTILINE)


def recognise(head: bytes) -> bool:
    return b"$" in head[:512] and bool(_OPENING.search(beginning(head[:1024])))
