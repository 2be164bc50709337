"""`mil1553.read`: a capture as messages, for people and scripts."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any

from mil1553.batch import Batch
from mil1553.errors import Notice
from mil1553.io import registry
from mil1553.io.input import Input
from mil1553.io.source import Location
from mil1553.io.stream import Notify, Stream, log_notice
from mil1553.message import Message
from mil1553.times import When, when_text

if TYPE_CHECKING:
    import pyarrow as pa


class Capture:
    """The messages of a capture, read as they are asked for, once. `mil1553.read` makes one."""

    notices: list[Notice]

    def __init__(self, stream: Stream, notices: list[Notice]) -> None:
        self.notices = notices
        self._stream = stream
        self._batch, self._row = Batch.concat([]), 0
        self._current: Iterator[Message] = iter(())

    def __iter__(self) -> "Capture":
        return self

    def __next__(self) -> Message:
        while (message := next(self._current, None)) is None:
            self._batch, self._row = next(self._stream.batches), 0
            self._current = iter(self._batch)
        self._row += 1
        return message

    @property
    def channel_names(self) -> dict[tuple[int, int], str]:
        """By source and channel, as far as the capture has been read."""
        return dict(self._stream.metadata.channel_names)

    def record_batches(self) -> "pa.RecordBatchReader":
        """The messages not yet read, as a stream of Arrow record batches. docs/tables.md lists the columns."""
        from mil1553.io import arrow

        def batches() -> Iterator[Batch]:
            # Nothing is taken before it is asked for: DuckDB opens one stream just to see the schema.
            yield from remainder(self)

        return arrow.reader(batches(), self._stream.metadata)

    def to_arrow(self) -> "pa.Table":
        """The messages not yet read, as an Arrow table in memory."""
        return self.record_batches().read_all()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.record_batches().__arrow_c_stream__(requested_schema)

    def close(self) -> None:
        self._stream.close()
        self._current, self._row, self._stream.batches = iter(()), len(self._batch), iter(())

    def __enter__(self) -> "Capture":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def remainder(capture: Capture) -> Stream:
    """What has not been iterated over yet, in bulk."""
    stream, started = capture._stream, [capture._batch[capture._row :]]
    capture._row, capture._current = len(capture._batch), iter(())
    return stream.through(lambda rest: chain(filter(len, started), rest))


def locations(file: Location | Iterable[Location]) -> list[Any]:
    return [file] if isinstance(file, str | os.PathLike) or hasattr(file, "read") else list(file)


def read(
    file: Location | Iterable[Location],
    *,
    where: str | None = None,
    context: int = 0,
    format: str | None = None,
    year: int | None = None,
    edition_a: str | int | Iterable[str | int] = (),
    offsets_ns: Sequence[int] = (),
    icd: str | os.PathLike[str] | None = None,
    icd_buses: Iterable[str] = (),
    start: When | None = None,
    until: When | None = None,
    join: bool = False,
    on_notice: Notify = log_notice,
    **format_options: object,
) -> Capture:
    """Opens a capture of any supported format: a path, "-" for standard input, or a binary file.

    A list of them is merged by time, each moved by its entry in `offsets_ns`; with `join` they are consecutive
    files of one recording. `where` is a filter, and `start` and `until` are times as a filter takes them.
    `year` dates a recording that holds none. `edition_a` lists the terminals that follow 1553A,
    as in "5, 2:7". Damage is skipped, and reported to `on_notice` and in the capture's `notices`.
    The signals of `icd` can be used in `where`; `icd_buses` puts a DTS1553 file's buses on channels, as in "AV1=2".
    """
    notices: list[Notice] = []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        on_notice(notice)

    loaded, options = None, registry.chosen_options(format_options, registry.READ_OPTIONS)
    if icd is not None:
        from mil1553.icd import load_icd

        loaded = load_icd(icd, icd_buses)
    reading = Input(format, year, edition_a, where, context, loaded, options=options)
    reading = replace(reading, start=when_text(start), until=when_text(until), join=join)
    return Capture(reading.open(locations(file), notify, offsets_ns), notices)
