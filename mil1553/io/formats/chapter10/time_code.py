"""What kind of clock a written file claims. Its time packets and its TMATS must say the same."""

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
# The formats that read back as each time basis. The first is used where the input states none of them.
_FORMATS_OF_BASIS = {
    "dated": ("I", "A", "B", "G", "U"),
    "year_assumed": ("I", "A", "B", "G", "U", "N"),
    "gps": ("N",),
    "elapsed": ("X",),
}


class TimeCode(NamedTuple):
    format: str = "I"
    source: str = "I"
    has_date: bool = True  # else the day of the year

    @property
    def csdw(self) -> int:
        return _FORMATS[self.format] | _SOURCES[self.source] | (stamps.HAS_DATE if self.has_date else 0)


def for_basis(basis: str, stated_format: str, stated_source: str) -> TimeCode:
    """The clock that the input's TMATS states, if that fits the time basis. Else an internal one."""
    formats, has_date = _FORMATS_OF_BASIS[basis], basis != "year_assumed"
    if stated_format and stated_format not in formats:
        return TimeCode(formats[0], "I", has_date)
    return TimeCode(
        stated_format or formats[0], stated_source if stated_source in _SOURCES else "I", has_date
    )
