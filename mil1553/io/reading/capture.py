"""`mil1553.read`: a capture as messages, for people and scripts."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from mil1553.errors import Error, Notice, ReadError
from mil1553.io import registry
from mil1553.io.base.source import Location
from mil1553.io.base.stream import Notify, Stream, log_notice
from mil1553.io.reading import given
from mil1553.io.reading.open import Input
from mil1553.model.batch import Batch, numbered
from mil1553.model.message import Message, set_channel_names
from mil1553.traffic.history import followed
from mil1553.util.times import When, when_text

if TYPE_CHECKING:
    import pyarrow as pa

# A file, a Message or scapy packet, an iterable of those, or an iterable of files and such iterables.
Readable = Location | Message | Iterable[Any]


class _HistoryStage:
    """Gives a capture its history from the first message on, since the rest of it may yet become a table.

    A consumer that takes it all, and has no use for history, can spare the work by saying so before it begins.
    """

    is_needed = True

    def __call__(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        yield from followed(batches) if self.is_needed else batches


class Capture:
    """The messages of a capture, read as they are asked for, once. `mil1553.read` makes one."""

    notices: list[Notice]

    def __init__(self, stream: Stream, notices: list[Notice]) -> None:
        self.notices = notices
        self._history = _HistoryStage()
        self._stream = stream.through(self._history)
        self._names = stream.metadata.channel_names
        self._batch, self._row = Batch.concat([]), 0
        self._current: Iterator[Message] = iter(())

    def __iter__(self) -> "Capture":
        return self

    def __next__(self) -> Message:
        while True:
            for message in self._current:
                self._row += 1
                set_channel_names(message, self._names)
                return message
            self._batch, self._row = next(self._stream.batches), 0
            self._current = iter(self._batch)

    @property
    def channel_names(self) -> dict[tuple[int, int], str]:
        """The names of the channels by source and channel, as far as the capture has been read."""
        return dict(self._names)

    def record_batches(self) -> "pa.RecordBatchReader":
        """The messages not yet read, as a stream of Arrow record batches. docs/reference/tables.md lists the columns."""
        from mil1553.io.formats.tables import arrow

        def batches() -> Iterator[Batch]:
            # Nothing is taken before it is asked for: DuckDB opens one stream just to see the schema.
            yield from followed(remainder(self))

        return arrow.reader(batches(), self._stream.metadata)

    def to_arrow(self) -> "pa.Table":
        """The messages not yet read, as an Arrow table in memory."""
        return self.record_batches().read_all()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.record_batches().__arrow_c_stream__(requested_schema)

    def close(self) -> None:
        self._stream.close()
        self._stream.batches = iter(())
        self._current = iter(())
        self._row = len(self._batch)

    def __enter__(self) -> "Capture":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def remainder(capture: Capture, needs_history: bool = True) -> Stream:
    """The capture's messages that have not been iterated over yet, as a stream."""
    capture._history.is_needed = needs_history
    started = [capture._batch[capture._row :]]
    capture._row = len(capture._batch)
    capture._current = iter(())
    return capture._stream.through(lambda rest: chain(filter(len, started), rest))


def inputs_of(file: Readable, join: bool = False, may_be_empty: bool = True) -> list[Any]:
    """Turn a user's argument into the inputs of `Input.open`: a location for each file, and a Stream for messages.

    An empty list is a capture without messages if it `may_be_empty`, and otherwise a search that found no file.
    """
    if _is_file(file) or isinstance(file, Capture) or given.is_message(file):
        return [_input(file)]
    if not isinstance(file, Iterable):
        raise Error(f"a capture is a path, a binary file, or messages or packets, not {file!r:.40}")
    rest = iter(file)
    first = list(islice(rest, 1))
    if not first and not may_be_empty and isinstance(file, list | tuple | set | Iterator):
        return []
    if not first or not (_is_file(first[0]) or _holds_messages(first[0])):
        return [_input(chain(first, rest))]
    several = [*first, *rest]
    for number, each in enumerate(several, 1):
        if not (_is_file(each) or _holds_messages(each)):
            raise Error(f"input {number} is a {type(each).__name__}, not a file or a list of messages")
    if join and len(several) > 1 and not all(map(_is_file, several)):
        if any(map(_is_file, several)):
            raise Error("join takes files or messages, not both; read() the files first")
        joined = _input(chain.from_iterable(several))
        return [joined.through(lambda batches: numbered(replace(batch, number=None) for batch in batches))]
    if len(several) == 1:
        return [_input(several[0])]
    return [_merge_input(each) for each in several]


def _is_file(item: object) -> bool:
    return isinstance(item, str | os.PathLike) or (hasattr(item, "read") and not given.is_message(item))


def _holds_messages(item: object) -> bool:
    """Whether this could be an iterable of messages. Not a tuple: scapy's `sr` gives a list of those."""
    return (
        isinstance(item, Iterable)
        and not isinstance(item, tuple | bytes | dict)
        and not given.is_message(item)
    )


def _input(item: Any) -> Any:
    if _is_file(item):
        return item
    if isinstance(item, Capture):
        return remainder(item)
    return given.stream_of(item, lambda text: ReadError(f"{given.NAME}: {text}"))


def _merge_input(item: Any) -> Any:
    """One of several inputs. A merge is followed as a whole, so no input may bring a history of its own."""
    if not isinstance(item, Capture):
        return _input(item)
    stream = remainder(item, needs_history=False)
    return stream.through(lambda batches: (replace(batch, history=None) for batch in batches))


def read(
    file: Readable,
    *,
    where: str | None = None,
    context: int = 0,
    format: str | None = None,
    year: int | None = None,
    edition_a: str | int | Iterable[str | int] = (),
    offsets_ns: Sequence[int] = (),
    icd: str | os.PathLike[str] | None = None,
    icd_buses: Iterable[str] = (),
    icd_columns: Iterable[str] | Mapping[str, str] = (),
    icd_sheets: Iterable[str] = (),
    start: When | None = None,
    until: When | None = None,
    join: bool = False,
    on_notice: Notify = log_notice,
    **format_options: object,
) -> Capture:
    """Opens a capture of any supported format: a path, "-" for standard input, or a binary file.

    It also takes messages: a Capture, or any iterable of Messages or scapy packets.
    A list of them is merged by time, each moved by its entry in `offsets_ns`; with `join` they are consecutive
    files of one recording. `where` is a filter, and `start` and `until` are times as a filter takes them.
    `year` dates a recording that holds none. `edition_a` lists the terminals that follow 1553A,
    as in "5, 2:7". Damage is skipped, and reported to `on_notice` and in the capture's `notices`.
    The signals of `icd` can be used in `where`; `icd_buses` puts its buses on channels, as in "AV1=2".
    `icd_columns` names a spreadsheet's columns, as in {"Ident": "signal"}, and `icd_sheets` chooses its sheets.
    Any other keyword is an option of a format, built in or plugged in, such as `sample_rate`.
    """
    notices = file.notices if isinstance(file, Capture) else []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        on_notice(notice)

    loaded = None
    options = registry.chosen_options(format_options, registry.READ_OPTIONS)
    if icd is not None:
        from mil1553.icd import load_icd

        loaded = load_icd(icd, icd_buses, icd_columns, icd_sheets)
    reading = Input(format, year, edition_a, where, context, loaded, options=options)
    reading = replace(reading, start=when_text(start), until=when_text(until), join=join)
    inputs = inputs_of(file, join, may_be_empty=False)
    reading.check()
    capture = Capture(reading.unfiltered().open(inputs, notify, offsets_ns), notices)
    capture._stream = reading.filtered(capture._stream, notify)  # after the stage that follows all messages
    return capture
