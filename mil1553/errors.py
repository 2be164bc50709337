"""What can go wrong, in words fit to show a user."""

import traceback
from dataclasses import KW_ONLY, dataclass
from pathlib import PurePath

LEFT_OUT = "left out"  # stands for the file in a Notice whose text is the error of an input found in a folder
NO_YEAR = "holds no year"  # begins the text of the Notice that a year was assumed


class Error(Exception):
    """Base of every error that bad input or a bad request causes. Its text is the whole explanation."""


class ReadError(Error):
    """An input cannot be read at all. Damage that leaves something to read is a Notice instead."""


class ManyMistakes(ReadError):
    """An input has several mistakes. Its text has a line for each."""

    def __init__(self, lines: list[str]) -> None:
        super().__init__(lines)
        self.lines = lines

    def __str__(self) -> str:
        return "\n".join(self.lines)


class WriteError(Error):
    """An output cannot be written. Nothing half-written is left behind."""


class BrokenOff(Error):
    """A stream cannot go on, but the messages that it gave are sound, and an output keeps them."""


@dataclass(frozen=True)
class Notice:
    """Something a user should know about a file, which did not stop the work."""

    file: str
    text: str
    _: KW_ONLY
    damage: bool = False

    def __str__(self) -> str:
        return f"{self.file}: {self.text}"


def cause(error: OSError) -> str:
    """The operating system's reason, without its error number and file name."""
    reason = error.strerror or str(error)
    return reason[:1].lower() + reason[1:]


def exception_text(error: BaseException) -> str:
    """One line for an exception that nothing expected, with the place to look at."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    text = f"{error!r:.200}"
    if place.filename.startswith("<frozen"):  # the import system, which is no place to look at
        return text
    return f"{text} ({PurePath(place.filename).name}, line {place.lineno})"


def internal_error(error: Exception) -> str:
    return f"internal error: {exception_text(error)}; this is a fault of mil1553's"


def counted(count: int, noun: str) -> str:
    """'1 packet', '1,200 packets'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def size_text(size: int) -> str:
    """'12 MB', '8.4 GB'."""
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    if size >= 1e6:
        return f"{size / 1e6:,.0f} MB"
    return f"{size:,} bytes"
