"""`Input`: the user's inputs and reading options, opened as one filtered stream."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from mil1553.errors import Error, Notice
from mil1553.io import registry
from mil1553.io.base.source import Location
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.editing import Edits
from mil1553.io.reading import merge
from mil1553.io.reading.one_recording import RecordingOpener
from mil1553.io.reading.order import Order
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.protocol.editions import Terminals
from mil1553.traffic.history import followed
from mil1553.util import times
from mil1553.util.guard import guard

if TYPE_CHECKING:
    from mil1553.filter import Filter
    from mil1553.icd import Icd
    from mil1553.icd.matching import ChannelNames
    from mil1553.io.base.metadata import Metadata
    from mil1553.io.editing.setting import Setter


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
    order: Order = Order.FILE  # of one recording; a merge is always by time
    start: str | None = None
    until: str | None = None
    join: bool = False  # whether several inputs are consecutive files of one recording
    history: bool = False  # whether the consumer needs `Batch.history`; a filter adds it for itself
    # For an output that the user keeps. Even with empty ones, a filtered output says if it holds the TMATS.
    edits: Edits | None = None

    @property
    def selects(self) -> bool:
        """Whether any option leaves messages out."""
        return (self.where, self.start, self.until) != (None, None, None)

    def unfiltered(self) -> "Input":
        """These settings without the filter and the edits, for a caller that applies them itself."""
        # The history of blanked data is worked out after blanking.
        history = self.history and not (self.edits and self.edits.zero)
        return replace(self, where=None, context=0, start=None, until=None, history=history, edits=None)

    def open(
        self,
        locations: Sequence[Location],
        notify: Notify,
        offsets_ns: Sequence[int] = (),
        named: Collection[Location] | None = None,
    ) -> Stream:
        """Open the inputs, merged by time or joined. Raises Error at once if one cannot be opened or is no capture.

        An input that is not among those `named`, but was found in a folder, is reported and left out instead.
        """
        self.check()
        if not locations:
            raise Error("there is no input to read")
        offsets_ns = self._checked_offsets(offsets_ns, len(locations))
        if len(locations) > 1 and not self.join:
            stream = self._merged(locations, notify, offsets_ns, named)
        else:
            stream = self._one_recording(locations, notify, offsets_ns[0])
        if self.icd:
            stream = stream.through(partial(_with_icd, self.icd, stream.metadata, notify))
        if self.unfiltered().history:
            stream = stream.through(followed)
        return self.filtered(stream, notify)

    def filtered(self, stream: Stream, notify: Notify) -> Stream:
        """The messages that the options select from a stream, which was opened `unfiltered`."""
        return self.selected(self.ended_early(stream, notify), notify)

    def selected(self, stream: Stream, notify: Notify) -> Stream:
        """`filtered`, for a stream that has been `ended_early`."""
        select = self.check(stream.metadata.bus_names)
        return self._edited(stream, self.edits, select, notify) if self.edits else stream.through(select)

    def _edited(
        self,
        stream: Stream,
        edits: Edits,
        select: Callable[[Iterator[Batch]], Iterator[Batch]],
        notify: Notify,
    ) -> Stream:
        """The selected messages, with the edits."""
        stream.metadata.is_excerpt = self.selects or bool(edits.zero)
        if edits == Edits():
            return stream.through(select)
        from mil1553.io.editing import stage

        names = stream.metadata.bus_names
        if edits.zero:
            zeroing = stage.Zeroing(
                self._zero_filters(names), self.compiled(names), self.context, self.history
            )
            stream = zeroing.applied_to(stream, notify, keeps_comments=not edits.no_tmats)
        else:
            stream = stream.through(select)
        if setter := self._setter(names):
            stream = stage.with_signals_set(stream, setter, notify)
        return stage.without_tmats(stream) if edits.no_tmats else stream

    def _zero_filters(self, bus_names: "ChannelNames | None") -> "list[Filter]":
        return [self._filter(text, bus_names) for text in self.edits.zero] if self.edits else []

    def _setter(self, bus_names: "ChannelNames | None") -> "Setter | None":
        if not (self.edits and self.edits.settings):
            return None
        if not self.icd:
            raise Error("--set needs --icd FILE, which says where the signal is")
        from mil1553.io.editing.setting import Setter

        return Setter(self.icd, self.edits.settings, bus_names)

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

    def check(self, bus_names: "ChannelNames | None" = None) -> Callable[[Iterator[Batch]], Iterator[Batch]]:
        """Raise Error for a bad option, and return the stage that applies the filter."""
        if self.year is not None and self.year not in times.YEARS:
            raise Error(f"the year must be from {times.YEARS[0]} to {times.YEARS[-1]}, not {self.year}")
        try:
            Terminals.parse(self.edition_a)
        except ValueError as error:
            raise Error(str(error)) from None
        for path in registry.paths_among(self.options):
            guard(path)  # which is read only later, and in a folder run by other processes
        self._zero_filters(bus_names)
        self._setter(bus_names)
        chosen = self.compiled(bus_names)
        if self.context and not chosen:
            raise Error("context (-C) needs a filter")
        return partial(chosen.select, context=self.context) if chosen else iter

    def compiled(self, bus_names: "ChannelNames | None" = None) -> "Filter | None":
        """`where`, `start` and `until` as one filter. `bus_names` is the ICD's name for each channel's bus."""
        if not self.selects:
            return None
        from mil1553.filter import Filter
        from mil1553.filter.span import Span

        span = Filter(Span.parse(self.start, self.until).test)
        return span if self.where is None else span & self._filter(self.where, bus_names)

    def _filter(self, text: str, bus_names: "ChannelNames | None") -> "Filter":
        from mil1553.filter import compile_filter

        if not self.icd:
            return compile_filter(text)
        from mil1553.icd import signals

        return compile_filter(text, signals(self.icd, self.include_invalid, bus_names))

    def _checked_offsets(self, offsets_ns: Sequence[int], inputs: int) -> list[int]:
        """One offset for each recording."""
        try:
            checked = [codec.integer("an offset", ns, times.LATEST, -times.LATEST) for ns in offsets_ns]
        except (TypeError, ValueError):
            raise Error("offsets_ns must be a list of whole numbers of nanoseconds") from None
        recordings = 1 if self.join else inputs
        if checked and len(checked) != recordings:
            expected = "joined files are one input" if self.join else f"there are {recordings} inputs"
            raise Error(f"{expected}, but {len(checked)} offsets")
        return checked or [0] * recordings

    def _opener(self, order: Order) -> RecordingOpener:
        return RecordingOpener(self.format, self.year, Terminals.parse(self.edition_a), self.options, order)

    def _one_recording(self, locations: Sequence[Location], notify: Notify, offset_ns: int) -> Stream:
        opener = self._opener(self.order)
        stream = opener.join(locations, notify) if len(locations) > 1 else opener.open(locations[0], notify)
        return stream.through(lambda batches: (merge.shifted(batch, offset_ns, stream) for batch in batches))

    def _merged(
        self,
        locations: Sequence[Location],
        notify: Notify,
        offsets_ns: Sequence[int],
        named: Collection[Location] | None,
    ) -> Stream:
        opener = self._opener(Order.PROMPT)
        inputs = [
            merge.MergeInput(
                partial(opener.open, location),
                offset_ns,
                name,
                may_fail=named is not None and location not in named,
            )
            for location, offset_ns, name in zip(
                locations, offsets_ns, merge.short_names(locations), strict=True
            )
        ]
        return merge.merged(inputs, notify)


def _with_icd(icd: "Icd", metadata: "Metadata", notify: Notify, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Report how the ICD was read, and find the channels of its buses as the messages pass."""
    from mil1553.icd.buses import BusFinder

    def note(text: str) -> None:
        notify(Notice(icd.file, text))

    for text in icd.notes:
        note(text)
    if icd.buses:
        batches = BusFinder(icd, metadata.channel_names, metadata.bus_names, note).follow(batches)
    yield from batches
