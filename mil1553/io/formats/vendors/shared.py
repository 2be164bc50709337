"""The notices and helpers that the readers of vendors' monitor files share."""

from collections.abc import Mapping
from functools import cache

from mil1553.io.base.source import Source
from mil1553.protocol.formats import CLOSING_STATUS, OPENING_STATUS, CommandKind, parts_due


def _parts(rt_rt: int, tr: int, broadcast: int) -> list[str]:
    """The names of the parts of a transfer with data, from the definitions of the formats."""
    first = CommandKind(0 if rt_rt else tr, is_mode=False, has_data=True, broadcast=bool(broadcast))
    commands = [first, CommandKind(tr=1, is_mode=False, has_data=True)] if rt_rt else [first]
    return [part.name for part in parts_due(*commands)[1]]


@cache
def status_precedes_data(rt_rt: int, tr: int) -> bool:
    """Whether a status word comes before any data. `tr` is the T/R bit of the first command."""
    return OPENING_STATUS in _parts(rt_rt, tr, broadcast=0)


@cache
def statuses_due(rt_rt: int, broadcast: int) -> int:
    """The number of status words in a complete transfer."""
    return sum(name in (OPENING_STATUS, CLOSING_STATUS) for name in _parts(rt_rt, 0, broadcast))


def say_experimental(source: Source, title: str) -> None:
    source.note(f"the reader of {title} is experimental: it rests on documents, and has met no real file")


def say_elapsed(source: Source) -> None:
    """Report that --year has no effect on a file whose clock counts from an unknown start."""
    if source.year is not None:
        source.note(f"the file does not say when its clock started, so {source.year} was not used")


class Skips:
    """Joins the bytes that a reader steps over into stretches, and reports each once."""

    def __init__(self, source: Source, title: str) -> None:
        self._source, self._title = source, title
        self._found = False
        self.since: int | None = None  # where the open stretch began

    def begin(self, position: int) -> None:
        """Start a stretch here, unless one is open."""
        if self.since is None:
            self.since = position

    def record_at(self, position: int) -> None:
        """End any open stretch, since a record begins here."""
        if self.since is not None:
            self._source.skipped(self.since, position, f"they do not fit the layout of {self._title}")
        self.since = None
        self._found = True

    def end(self, position: int) -> None:
        """End any open stretch at the end of the file. Raises ReadError if the file had no record."""
        if self.since is None or self.since == position:
            return
        if not self._found:
            raise self._source.error(f"nothing from byte {self.since:,} on fits the layout of {self._title}")
        self._source.skipped(self.since, position, "the last record is cut short or damaged")


def named(flags: int, names: Mapping[str, int]) -> tuple[str, ...]:
    """The names whose bits are set in `flags`."""
    return tuple(name for name, bits in names.items() if flags & bits)


def bits(*numbers: int) -> int:
    """A mask with the bits of these numbers set."""
    return sum(1 << number for number in numbers)
