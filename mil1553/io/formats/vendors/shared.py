"""What the readers of vendors' monitor files share."""

from collections.abc import Mapping

from mil1553.io.base.source import Source


def say_experimental(source: Source, title: str) -> None:
    source.note(f"the reader of {title} is experimental: it rests on documents, and has met no real file")


def say_elapsed(source: Source) -> None:
    if source.year is not None:
        source.note(f"the file does not say when its clock started, so {source.year} was not used")


class Skips:
    """Joins the bytes that a reader steps over into stretches, and reports each once."""

    def __init__(self, source: Source, title: str) -> None:
        self._source, self._title = source, title
        self._found = False
        self.since: int | None = None

    def begin(self, position: int) -> None:
        if self.since is None:
            self.since = position

    def record_at(self, position: int) -> None:
        if self.since is not None:
            self._source.skipped(self.since, position, f"they do not fit the layout of {self._title}")
        self.since, self._found = None, True

    def end(self, position: int) -> None:
        if self.since is None or self.since == position:
            return
        if not self._found:
            raise self._source.error(f"nothing from byte {self.since:,} on fits the layout of {self._title}")
        self._source.skipped(self.since, position, "the last record is cut short or damaged")


def named(flags: int, names: Mapping[str, int]) -> tuple[str, ...]:
    return tuple(name for name, bits in names.items() if flags & bits)


def bits(*numbers: int) -> int:
    return sum(1 << number for number in numbers)
