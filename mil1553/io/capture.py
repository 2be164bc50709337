"""Opening a capture of any format."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from mil1553 import linktype, times
from mil1553.batch import Batch
from mil1553.errors import Error, Notice
from mil1553.io import registry
from mil1553.io.metadata import Metadata
from mil1553.io.source import Location, Source
from mil1553.linktype import STAMP, TIME_BASIS
from mil1553.message import Message
from mil1553.protocol.editions import Terminals

Notify = Callable[[Notice], None]
_ENOUGH_TO_RECOGNISE = 24


def log_notice(notice: Notice) -> None:
    logging.getLogger("mil1553").warning("%s", notice)


class Stream:
    """Batches on their way from inputs to a consumer, with what is known about them."""

    def __init__(self, batches: Iterator[Batch], metadata: Metadata, sources: Iterable[Source] = ()) -> None:
        self.batches = batches
        self.metadata = metadata
        self.sources = list(sources)

    def __iter__(self) -> Iterator[Batch]:
        return self.batches

    @property
    def identities(self) -> list[os.stat_result]:
        return [source.identity for source in self.sources if source.identity]

    def through(self, stage: Callable[[Iterator[Batch]], Iterator[Batch]]) -> "Stream":
        return Stream(stage(self.batches), self.metadata, self.sources)

    def close(self) -> None:
        for source in self.sources:
            source.close()


def open_stream(
    location: Location,
    notify: Notify,
    format: str | None = None,
    year: int | None = None,
    edition_a: str | int | Iterable[str | int] = (),
) -> Stream:
    """Fails at once if the input cannot be opened or is no capture. No batch that it yields is empty."""
    if year is not None and year not in times.YEARS:
        raise Error(f"the year must be from {times.YEARS[0]} to {times.YEARS[-1]}, not {year}")
    try:
        terminals = Terminals.parse(edition_a)
    except ValueError as error:
        raise Error(str(error)) from None
    source = Source(location, notify, year)
    try:
        file_format = _recognise(source, format)
    except BaseException:
        source.close()
        raise
    source.format = file_format.name
    return Stream(_batches(source, file_format, terminals), source.metadata, [source])


def _recognise(source: Source, name: str | None) -> registry.FileFormat:
    known = ", ".join(registry.FILE_FORMATS)
    named = registry.by_name(name) if name else None
    if name and not named:
        raise source.error(f"{name!r} is not a format; the formats are {known}")
    head = source.peek(_ENOUGH_TO_RECOGNISE)
    by_content = (entry for entry in registry.FILE_FORMATS.values() if entry.module.recognise(head))
    found = named or next(by_content, None) or registry.by_extension(source.name)
    if not head and not (found and found.may_be_empty):
        raise source.error("is empty")
    if not found:
        raise source.error(f"is not a capture in any known format ({known})")
    return found


def _batches(source: Source, file_format: registry.FileFormat, edition_a: Terminals) -> Iterator[Batch]:
    count = 0
    try:
        for batch in _with_year(file_format.module.read(source), source.year):
            if len(batch):
                number = (
                    np.arange(count + 1, count + 1 + len(batch)) if batch.number is None else batch.number
                )
                count += len(batch)
                yield replace(batch, number=number, edition_a=edition_a)
        source.finish()
        if not count:
            source.note("holds no 1553 messages" + (f", only {source.contents()}" if source.holds else ""))
    finally:
        source.close()


def _with_year(batches: Iterator[Batch], year: int | None) -> Iterator[Batch]:
    """Dates what an earlier conversion had to assume a year for, keeping the day of the year."""
    shifts: dict[int, int] = {}  # by source
    for batch in batches:
        if year is not None:
            timing = batch.header["timing"]
            assumed = TIME_BASIS.of(timing) == linktype.timing("unknown", "year_assumed")
            for source in np.unique(batch.header["source"][assumed]).tolist():
                rows = assumed & (batch.header["source"] == source)
                first_year = times.date_of(int(batch.time_ns[rows][0])).year
                shift = shifts.setdefault(source, times.midnight(year) - times.midnight(first_year))
                batch.time_ns[rows] = np.maximum(batch.time_ns[rows] + shift, 0)
                timing[rows] &= STAMP.mask
        yield batch


class Capture:
    """The messages of a capture, read as they are asked for, once. `mil1553.read` makes one."""

    def __init__(self, stream: Stream, notices: list[Notice]) -> None:
        self.notices = notices
        self._stream = stream
        self._current: Iterator[Message] = iter(())

    def __iter__(self) -> "Capture":
        return self

    def __next__(self) -> Message:
        while (message := next(self._current, None)) is None:
            self._current = iter(next(self._stream.batches))
        return message

    @property
    def channel_names(self) -> dict[tuple[int, int], str]:
        """By source and channel, as far as the capture has been read."""
        return dict(self._stream.metadata.channel_names)

    def close(self) -> None:
        self._stream.close()
        self._current, self._stream.batches = iter(()), iter(())

    def __enter__(self) -> "Capture":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def remainder(capture: Capture) -> Stream:
    """What has not been iterated over yet, in bulk."""
    started = list(capture._current)
    return capture._stream.through(
        lambda rest: chain([Batch.from_messages(started)] if started else [], rest)
    )


def read(
    file: Location,
    *,
    format: str | None = None,
    year: int | None = None,
    edition_a: str | int | Iterable[str | int] = (),
    on_notice: Notify = log_notice,
) -> Capture:
    """Opens a capture of any supported format: a path, "-" for standard input, or a binary file.

    `year` dates a recording that holds none. `edition_a` lists the terminals that follow 1553A,
    as in "5, 2:7". Damage is skipped, and reported to `on_notice` and in the capture's `notices`.
    """
    notices: list[Notice] = []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        on_notice(notice)

    return Capture(open_stream(file, notify, format, year, edition_a), notices)
