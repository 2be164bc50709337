"""Opens one recording as a stream: a file, consecutive files, a live stream, or messages from a program."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from mil1553.errors import Error
from mil1553.io import registry
from mil1553.io.base.joined_source import JoinedSource
from mil1553.io.base.source import Location, Source
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.reading.disorder import noting_disorder
from mil1553.io.reading.given import GivenSource
from mil1553.io.reading.join import noting_jumps
from mil1553.io.reading.order import Order
from mil1553.io.reading.recognition import format_of
from mil1553.io.reading.sorting.shelf import Shelf
from mil1553.io.reading.sorting.survey import noting_unsorted
from mil1553.io.reading.sorting.table import HeldTable
from mil1553.io.reading.year import over_new_year, with_year
from mil1553.io.registry.declaration import SHORTEST_HEAD, FileFormat
from mil1553.model.batch import Batch, numbered
from mil1553.protocol.editions import Terminals


@dataclass(frozen=True)
class RecordingOpener:
    """The settings of an `Input` that apply to each of its recordings."""

    format: str | None
    year: int | None
    edition_a: Terminals
    options: registry.Options
    order: Order
    shelf: Shelf = field(default_factory=Shelf)  # for all the tables that it opens

    def open(
        self,
        location: Location | Stream,
        notify: Notify,
        chunk: int | None = None,
        always_holds: bool = False,
    ) -> Stream:
        """`chunk` is how many bytes to read at a time. `always_holds` puts even a table in order on the shelf."""
        if isinstance(location, Stream):
            return self._stream(GivenSource(location, notify, self.year), location.batches)
        live_format = registry.by_url(location)
        if live_format and live_format.listen:
            source = live_format.listen(location, notify, self.year)
            return Stream(self._completed(source, live_format.read(source)), source.metadata, [source])
        source = self._source(location, notify, chunk)
        with _closed_on_error(source):
            return self._stream(source, self._read(source), always_holds)

    def join(self, locations: Sequence[Location], notify: Notify) -> Stream:
        """Open consecutive files as one recording."""
        if any(map(registry.by_url, locations)):
            raise Error("--join takes files, not a live stream")
        first = self._source(locations[0], notify, None)
        with _closed_on_error(first):
            source = JoinedSource(first, locations[1:], notify)
            batches = self._completed(source, over_new_year(self._read_joined(first, source), source))
            file_format = registry.of_source(source.format)
            if not (file_format and file_format.checks_own_seams):
                batches = noting_jumps(batches, source)  # before any sorting hides them
            return self._in_order(source, batches)

    def _source(self, location: Location, notify: Notify, chunk: int | None) -> Source:
        source = Source(location, notify, self.year, chunk)
        source.options = dict(self.options)
        source.edition_a = self.edition_a
        return source

    def _read(self, source: Source) -> Iterator[Batch]:
        file_format = format_of(source, source.format or self.format)
        source.format = file_format.name
        return file_format.read(source)

    def _read_joined(self, first: Source, source: JoinedSource) -> Iterator[Batch]:
        if len(first.peek(SHORTEST_HEAD)) < SHORTEST_HEAD:
            return self._read(source)  # a first piece of a few bytes shows its format only with the next
        file_format = format_of(first, self.format)
        source.format = file_format.name
        if file_format.joins_as_bytes:
            source.repeated_header = file_format.repeated_header
            return self._read(source)
        return (replace(batch, number=None) for file in source.files() for batch in self._read(file))

    def _stream(self, source: Source, batches: Iterator[Batch], always_holds: bool = False) -> Stream:
        return self._in_order(source, self._completed(source, batches), always_holds)

    def _in_order(self, source: Source, batches: Iterator[Batch], always_holds: bool = False) -> Stream:
        file_format = registry.of_source(source.format)
        table_format = file_format if file_format and file_format.may_be_unordered else None
        if self.order is Order.FILE:
            if table_format:
                batches = noting_unsorted(source, batches)
        elif table_format and (always_holds or not _is_known_to_be_in_order(source, table_format)):
            batches = HeldTable(source, self.shelf, self.order).in_order(batches)
        elif self.order is not Order.SEQUENCE:
            batches = noting_disorder(source, batches)
        return Stream(batches, source.metadata, [source])

    def _completed(self, source: Source, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Give a reader's batches their year, packet numbers and editions, and close the source after them."""
        is_empty = True
        try:
            for batch in numbered(filter(len, with_year(batches, self.year))):
                is_empty = False
                yield replace(batch, edition_a=self.edition_a or batch.edition_a)
            source.finish()
            if is_empty:
                others = f", only {source.contents()}" if source.holds else ""
                source.note(f"holds no 1553 messages{others}")
        finally:
            source.close()


def _is_known_to_be_in_order(source: Source, table_format: FileFormat) -> bool:
    """Whether the table's format can tell, without reading its rows, that they need no sorting."""
    return bool(table_format.is_in_order and table_format.is_in_order(source))


@contextmanager
def _closed_on_error(source: Source) -> Iterator[None]:
    try:
        yield
    except BaseException:
        source.close()
        raise
