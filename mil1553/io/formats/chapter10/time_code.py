"""Writing: chooses the kind of clock that a file claims, such as IRIG-B from an external source.

The time packets state it in bits and the TMATS record in letters, and the two must agree. This is only a
label: the times and counter readings themselves come from `clock`.
"""

from typing import NamedTuple

from mil1553.io.formats.chapter10 import stamps

# The letters of R-x\TFMT-n and R-x\TSRC-n (table 9-4), and their bits in Time Format 1 (11.2.3.2).
_FORMATS = {
    "A": stamps.IRIG_A,
    "B": stamps.IRIG_B,
    "G": stamps.IRIG_G,
    "I": stamps.REAL_TIME_CLOCK,
    "N": stamps.GPS_TIME,
    "U": stamps.UTC_FROM_GPS,
    "X": stamps.NO_TIME,
}
_SOURCES = {"I": stamps.INTERNAL, "E": stamps.EXTERNAL, "R": stamps.FROM_MEMORY, "X": stamps.NO_SOURCE}
_INTERNAL = "I"  # as a format and as a source
# The formats that read back as each time basis. The first is used where the input states none of them.
_FORMATS_OF_BASIS = {
    "dated": ("I", "A", "B", "G", "U"),
    "year_assumed": ("I", "A", "B", "G", "U", "N"),
    "gps": ("N",),
    "elapsed": ("X",),
}


class TimeCode(NamedTuple):
    """A kind of clock, by the letters that TMATS has for its format and its source."""

    format: str = _INTERNAL
    source: str = _INTERNAL
    has_date: bool = True  # else only the day of the year

    @property
    def csdw(self) -> int:
        """The same facts, as the first word of a time packet's body."""
        return _FORMATS[self.format] | _SOURCES[self.source] | (stamps.HAS_DATE if self.has_date else 0)


def for_basis(basis: str, stated_format: str, stated_source: str) -> TimeCode:
    """The clock that the input's TMATS states, if that fits the time basis, or else an internal one."""
    formats = _FORMATS_OF_BASIS[basis]
    has_date = basis != "year_assumed"
    if stated_format and stated_format not in formats:
        return TimeCode(formats[0], _INTERNAL, has_date)
    source = stated_source if stated_source in _SOURCES else _INTERNAL
    return TimeCode(stated_format or formats[0], source, has_date)
