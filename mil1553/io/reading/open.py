"""Opening inputs of any format, as one stream."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from mil1553.errors import Error, Notice
from mil1553.io import registry
from mil1553.io.base.joined_source import JoinedSource
from mil1553.io.base.source import LIVE_PREFIX, Location, Source, name_of
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.reading import merge
from mil1553.io.reading.disorder import noting_disorder
from mil1553.io.reading.given import GivenSource
from mil1553.io.reading.join import noting_jumps, over_new_year
from mil1553.model import codec, linktype
from mil1553.model.batch import Batch, numbered
from mil1553.model.linktype import STAMP, TIME_BASIS
from mil1553.protocol.editions import Terminals
from mil1553.util import times
from mil1553.util.guard import guard

if TYPE_CHECKING:
    from mil1553.filter import Filter
    from mil1553.icd import Icd
    from mil1553.icd.matching import ChannelNames
    from mil1553.io.base.metadata import Metadata

_ENOUGH_TO_RECOGNISE, _ENOUGH_PAST_DAMAGE = 24, 2**19
_SEARCHED = ("pcapng", "pcap", "chapter10")  # their `recognise` also looks past a damaged start
_HEADERLESS = ("alta", "aim", "mie")  # known only by how likely their records are


@dataclass(frozen=True)
class Input:
    """How inputs are to be read. It is plain data, so that it can be sent to another process."""

    format: str | None = None
    year: int | None = None
    edition_a: str | int | Iterable[str | int] = ()
    where: str | None = None
    context: int = 0
    icd: "Icd | None" = None  # its signals are fields of the filter
    include_invalid: bool = False  # whether invalid messages have signals
    options: registry.Options = ()
    needs_order: bool = False  # whether time that runs backwards gets a notice
    start: str | None = None
    until: str | None = None
    join: bool = False  # whether several inputs are consecutive files of one recording

    @property
    def selects(self) -> bool:
        return (self.where, self.start, self.until) != (None, None, None)

    def unfiltered(self) -> "Input":
        """For a caller that needs every message, and applies `ended_early` and the filter itself."""
        return replace(self, where=None, context=0, start=None, until=None)

    def open(
        self,
        locations: Sequence[Location],
        notify: Notify,
        offsets_ns: Sequence[int] = (),
        named: Collection[Location] | None = None,
    ) -> Stream:
        """Fails at once if an input cannot be opened or is no capture. Several inputs merge by time, or join.

        One that is not among those `named`, but was found in a folder, is reported and left out instead.
        """
        self.check()
        if not locations:
            raise Error("there is no input to read")
        try:
            offsets_ns = [codec.integer("an offset", ns, times.LATEST, -times.LATEST) for ns in offsets_ns]
        except (TypeError, ValueError):
            raise Error("offsets_ns must be a list of whole numbers of nanoseconds") from None
        recordings = 1 if self.join else len(locations)
        offsets_ns = offsets_ns or [0] * recordings
        if len(offsets_ns) != recordings:
            inputs = "joined files are one input" if self.join else f"there are {recordings} inputs"
            raise Error(f"{inputs}, but {len(offsets_ns)} offsets")
        if recordings > 1:
            opener = replace(self, needs_order=True)._open
            parts = [
                merge.Part(partial(opener, place), offset_ns, name, named is not None and place not in named)
                for place, offset_ns, name in zip(locations, offsets_ns, _short_names(locations), strict=True)
            ]
            stream = merge.merged(parts, notify)
        else:
            one = self._join(locations, notify) if locations[1:] else self._open(locations[0], notify, None)
            stream = one.through(
                lambda batches: (merge.shifted(batch, offsets_ns[0], one) for batch in batches)
            )
        if self.icd:
            stream = stream.through(partial(_with_notes, self.icd, stream.metadata, notify))
        return self.ended_early(stream, notify).through(self.check(stream.metadata.bus_names))

    def ended_early(
        self, stream: Stream, notify: Notify, is_settled: Callable[[], bool] = lambda: True
    ) -> Stream:
        """The stream, ended once no later message can match `until`, and its consumer `is_settled`."""
        if self.until is None:
            return stream
        from mil1553.filter.span import Span
        from mil1553.io.reading.early_end import EarlyEnd

        ending = EarlyEnd(Span.parse(self.start, self.until), stream, notify, self.context, is_settled)
        return stream.through(ending.apply)

    def check(
        self, channel_names: "ChannelNames | None" = None
    ) -> Callable[[Iterator[Batch]], Iterator[Batch]]:
        """Raises Error for a bad option. Returns the stage that applies the filter."""
        if self.year is not None and self.year not in times.YEARS:
            raise Error(f"the year must be from {times.YEARS[0]} to {times.YEARS[-1]}, not {self.year}")
        try:
            Terminals.parse(self.edition_a)
        except ValueError as error:
            raise Error(str(error)) from None
        if mapping := dict(self.options).get("mapping"):
            guard(mapping)  # which is read only later, and in a batch by other processes
        chosen = self.compiled(channel_names)
        if self.context and not chosen:
            raise Error("context (-C) needs a filter")
        return partial(chosen.select, context=self.context) if chosen else iter

    def compiled(self, channel_names: "ChannelNames | None" = None) -> "Filter | None":
        """`where`, `start` and `until` as one filter."""
        if not self.selects:
            return None
        from mil1553.filter import Filter, compile_filter
        from mil1553.filter.span import Span

        span = Filter(Span.parse(self.start, self.until).test)
        if self.where is None:
            return span
        if not self.icd:
            return span & compile_filter(self.where)
        from mil1553.icd import signals

        return span & compile_filter(self.where, signals(self.icd, self.include_invalid, channel_names))

    def _open(self, location: Location | Stream, notify: Notify, chunk: int | None) -> Stream:
        if isinstance(location, Stream):
            given = GivenSource(location, notify, self.year)
            given.edition_a = Terminals.parse(self.edition_a)
            return self._stream(given, location.batches)
        if isinstance(location, str) and location.startswith(LIVE_PREFIX):
            from mil1553.io.formats.chapter10.udp.live import LiveSource

            live = LiveSource(location, notify, self.year)
            return Stream(
                _batches(live, live.batches(), Terminals.parse(self.edition_a)), live.metadata, [live]
            )
        source = self._source(location, notify, chunk)
        with _closed_on_error(source):
            return self._stream(source, self._read(source))

    def _join(self, locations: Sequence[Location], notify: Notify) -> Stream:
        if any(str(location).startswith(LIVE_PREFIX) for location in locations):
            raise Error("--join takes files, not a live stream")
        first = self._source(locations[0], notify, None)
        with _closed_on_error(first):
            source = JoinedSource(first, locations[1:], notify)
            # A first piece of a few bytes tells its format only together with the next.
            is_telling = len(first.peek(_ENOUGH_TO_RECOGNISE)) >= _ENOUGH_TO_RECOGNISE
            source.format = _recognise(first, self.format).name if is_telling else ""
            if is_telling and source.format not in registry.JOINED_AS_BYTES:
                batches: Iterator[Batch] = (
                    replace(batch, number=None) for file in source.files() for batch in self._read(file)
                )
            else:
                batches = self._read(source)
            stream = self._stream(source, over_new_year(batches, source))
        # Chapter 10's reader knows where its seams are, and speaks for itself.
        return (
            stream if source.format == "chapter10" else stream.through(partial(noting_jumps, source=source))
        )

    def _source(self, location: Location, notify: Notify, chunk: int | None) -> Source:
        source = Source(location, notify, self.year, chunk)
        source.options, source.edition_a = dict(self.options), Terminals.parse(self.edition_a)
        return source

    def _read(self, source: Source) -> Iterator[Batch]:
        file_format = _recognise(source, source.format or self.format)
        source.format = file_format.name
        batches: Iterator[Batch] = file_format.module.read(source)
        return batches

    def _stream(self, source: Source, read: Iterator[Batch]) -> Stream:
        batches = _batches(source, read, source.edition_a)
        return Stream(
            noting_disorder(source, batches) if self.needs_order else batches, source.metadata, [source]
        )


@contextmanager
def _closed_on_error(source: Source) -> Iterator[None]:
    try:
        yield
    except BaseException:
        source.close()
        raise


def _with_notes(
    icd: "Icd", metadata: "Metadata", notify: Notify, batches: Iterator[Batch]
) -> Iterator[Batch]:
    """Tells how the ICD was read, and finds the channels of its buses."""
    from mil1553.icd.buses import BusFinder

    def note(text: str) -> None:
        notify(Notice(icd.file, text))

    for text in icd.notes:
        note(text)
    if icd.buses:
        batches = BusFinder(icd, metadata.channel_names, metadata.bus_names, note).follow(batches)
    yield from batches


def _short_names(locations: Sequence[Location]) -> list[str]:
    """File names, with their folders only where two would be the same, as a recorder's often are."""
    paths = [PurePath(name_of(location, "standard input")).parts for location in locations]
    names = []
    endings = Counter(path[-depth:] for path in set(paths) for depth in range(1, len(path) + 1))
    for path in paths:
        depth = next((depth for depth in range(1, len(path)) if endings[path[-depth:]] == 1), len(path))
        names.append("/".join(path[-depth:]))
    return names


def _by_content(head: bytes, file_name: str) -> registry.FileFormat | None:
    """Headers come first, since a search may find what another format carries as its payload."""
    formats = registry.FILE_FORMATS
    for name in _SEARCHED:
        if formats[name].module.has_header(head):
            return formats[name]
    claimed = registry.claimed_by(file_name)
    weak = sorted((*_SEARCHED, *_HEADERLESS), key=lambda name: formats[name] != claimed)
    names = [name for name in formats if name not in weak] + weak
    return next((formats[name] for name in names if formats[name].module.recognise(head)), None)


def _recognise(source: Source, name: str | None) -> registry.FileFormat:
    known = ", ".join(registry.FILE_FORMATS)
    named = registry.by_name(name) if name else None
    if name and not named:
        raise source.error(f"{name!r} is not a format; the formats are {known}")
    head = source.peek(_ENOUGH_TO_RECOGNISE)
    export = registry.FILE_FORMATS["export"]
    found = named or (
        export
        if "mapping" in source.options
        and registry.without_compression(source.name.lower()).endswith(
            (".csv", ".tsv", ".txt", "standard input")
        )
        else None
    )
    found = found or _by_content(head, source.name)
    if not found:
        found = registry.claimed_by(source.name)
        if source.options.keys() & {"sample_rate", "traces"} and (not found or found.name == "csv"):
            from mil1553.io.formats.waveforms.scope.preamble import is_text

            found = registry.FILE_FORMATS["scope"] if is_text(head) else found
        found = export if found and found.name == "csv" else found  # whose error proposes a mapping
    if not found:  # a pipe may not yet have given what follows a damaged start
        found = _by_content(source.peek(_ENOUGH_PAST_DAMAGE), source.name)
    if not head and not (found and found.may_be_empty):
        raise source.error("is empty")
    if not found:
        raise source.error(f"is not a capture in any known format ({known})")
    return found


def _batches(source: Source, batches: Iterator[Batch], edition_a: Terminals) -> Iterator[Batch]:
    is_empty = True
    try:
        for batch in numbered(filter(len, _with_year(batches, source.year))):
            is_empty = False
            yield replace(batch, edition_a=edition_a or batch.edition_a)
        source.finish()
        if is_empty:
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
