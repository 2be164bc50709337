"""Finds the value that each signal holds at each tick.

Transfers wait until the capture is so far past a tick that no late message can change it. Ticks are then taken many
at a time. Only the transfers that one of them sees are decoded. Each value is put at the first tick that sees it, in
an array of columns by ticks, and a running maximum carries it on from there.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mil1553.analysis.decode.decoder import Decoder, Found, some_of
from mil1553.analysis.decode.ticks.grid import HELD_WITHOUT_RATE_NS, Grid, max_age_of
from mil1553.analysis.decode.ticks.rows import EMPTY, Rows
from mil1553.analysis.decode.ticks.thinning import Thinner
from mil1553.analysis.decode.ticks.timeline import DISORDER_NS, Timeline
from mil1553.analysis.decode.ticks.waiting import Waiting
from mil1553.errors import Error, counted
from mil1553.filter.columns import Columns
from mil1553.filter.span import Span
from mil1553.io.base.metadata import channel_label
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.reading.open import Input
from mil1553.model.batch import split_channel_key
from mil1553.util import times
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array

_MOST_CELLS = 2**18  # in one `Rows`
_MOST_TICKS = 2**14
_MOST_TEXT_BYTES = 2**25  # roughly, in the lines of one `Rows`
# The limits on how much of a silence gets rows.
_SHORTEST_REACH_NS, _LONGEST_REACH_NS = 60 * times.SECOND, 3600 * times.SECOND


class Sampler:
    """Samples a decoder's signals at a rate. `reading` has the filter and the span of time, which it applies itself."""

    def __init__(self, decoder: Decoder, reading: Input, rate: object, max_age_ns: float | None) -> None:
        reading.check()
        if reading.context:
            raise Error("context (-C) has no meaning with a rate, since the rows are not messages")
        self.decoder, self._reading = decoder, reading
        self._grid = Grid(rate)
        self._span = Span.parse(reading.start, reading.until)
        self._max_ages_ns = np.array([max_age_of(message, max_age_ns) for message in decoder.messages])
        self._is_age_stated = max_age_ns is not None
        # From the whole ICD, so that a choice of signals changes no row.
        longest_age_ns = max(max_age_of(message, max_age_ns) for message in decoder.icd.messages)
        reach_ns = min(max(longest_age_ns, _SHORTEST_REACH_NS), _LONGEST_REACH_NS)
        self._reach_ns = reach_ns + math.ceil(self._grid.period_ns)
        most_ticks = min(
            _MOST_CELLS // len(decoder.columns), _MOST_TEXT_BYTES // int(decoder.row_bytes.sum())
        )
        self._most_ticks = min(max(1, most_ticks), _MOST_TICKS)

        self._timeline = Timeline()
        self._next_tick = 0
        self._held = Waiting.none()  # the transfers behind the last tick's values
        self._coming = Waiting.none()  # those after that tick
        self._silences = 0
        self._channels: dict[int, set[int]] = defaultdict(set)  # the keys of those that carry each message
        self._has_aged = np.zeros(len(decoder.messages), bool)
        self._thinner = Thinner(decoder)

    def rows(self, stream: Stream, notify: Notify) -> Iterator[Rows]:
        """The table for a stream that was opened `unfiltered`, since every message tells the time."""
        stream = self._reading.ended_early(stream, notify)
        chosen = replace(self._reading, start=None, until=None).compiled(stream.metadata.bus_names)
        tested = chosen.tested(stream) if chosen else ((each, np.ones(len(each), bool)) for each in stream)
        matcher = self.decoder.matcher(stream.metadata.bus_names)
        silences: list[tuple[int, int]] = []  # when each began and ended
        for batch, reached_ns in self._timeline.place(tested):
            if len(batch):
                self._add(list(self.decoder.find_with(matcher, [batch])))
            for row in np.flatnonzero(np.diff(reached_ns) > self._reach_ns).tolist():
                silences.append((int(reached_ns[row]), int(reached_ns[row + 1])))
            settled_ns = self._timeline.reached_ns - DISORDER_NS - 1
            yield from self._rows_until(settled_ns, silences)
            # Memory stays flat even if the clock stands still, or the ticks are hours apart.
            ahead = range(self._next_tick, self._grid.count_until(self._timeline.reached_ns))
            self._coming = self._thinner.seen_by(self._coming, self._grid.times_ns(ahead))
        yield from self._rows_until(self._timeline.reached_ns, silences)

    def _add(self, every_found: list[Found]) -> None:
        for payloads, rows, messages in every_found:
            keys = payloads.batch.channel_key.take(rows)
            if len(rows):
                examples, _ = distinct_rows(messages, keys)
                for message, key in zip(messages[examples].tolist(), keys[examples].tolist(), strict=True):
                    self._channels[message].add(key)
        self._coming = Waiting.in_order([self._coming, *map(Waiting.of, every_found)])

    def _rows_until(self, settled_ns: int, silences: list[tuple[int, int]]) -> Iterator[Rows]:
        """The rows up to this time, less those deep in the silences, which are taken off the list."""
        for began_ns, ended_ns in silences.copy():
            if began_ns + self._reach_ns > settled_ns:
                break
            del silences[0]
            yield from self._rows_before(self._grid.count_until(began_ns + self._reach_ns))
            resumed = self._grid.count_until(ended_ns - 1)
            self._silences += resumed > self._next_tick
            self._next_tick = resumed
        yield from self._rows_before(self._grid.count_until(settled_ns))

    def _rows_before(self, end: int) -> Iterator[Rows]:
        while self._next_tick < end:
            ticks = range(self._next_tick, min(end, self._next_tick + self._most_ticks))
            self._next_tick = ticks.stop
            elapsed_ns = self._grid.times_ns(ticks)
            due, self._coming = self._coming.cut(int(elapsed_ns[-1]))
            run_starts_ns, time_ns = self._timeline.runs_at(elapsed_ns)
            # A span looks only at a batch's times.
            stamps = replace(self._coming.batch, time_ns=time_ns)
            wanted = np.flatnonzero(self._span.test(Columns(stamps, self._timeline.origin_ns)))
            self._held = self._thinner.seen_by(Waiting.in_order([self._held, due]), elapsed_ns[wanted])
            if len(wanted):
                yield self._sampled(elapsed_ns[wanted], time_ns[wanted], run_starts_ns[wanted])

    def _sampled(self, elapsed_ns: Array, time_ns: Array, run_starts_ns: Array) -> Rows:
        """The rows of these ticks. Of the transfers held, only those that a later tick may see are kept."""
        held = self._held
        piece = self.decoder.piece(held.found())
        pairs = np.repeat(np.arange(len(piece.widths)), piece.widths)  # of each of the piece's cells
        updates = self._thinner.cells_with_values(piece)
        first_ticks = elapsed_ns.searchsorted(held.batch.time_ns).take(pairs.take(updates))
        latest = np.full((len(self.decoder.columns), len(elapsed_ns) + 1), EMPTY)  # with one for later ticks
        np.maximum.at(
            latest.ravel(), piece.cell_columns.take(updates) * latest.shape[1] + first_ticks, updates
        )
        np.maximum.accumulate(latest, axis=1, out=latest)
        latest, lasting = latest[:, :-1], latest[:, -1]
        self._held = held.take(np.unique(pairs.take(lasting[lasting != EMPTY])))

        def by_cell(column: Array, blank: int) -> Array:
            """For each column and tick, the entry of the piece's cell that stands there; `blank` if none does."""
            found: Array = np.append(column, np.array(blank, column.dtype))[latest]
            return found

        cells = by_cell(piece.cell_values, EMPTY)
        came_ns = by_cell(held.batch.time_ns.take(pairs), 0)
        cells[came_ns < run_starts_ns] = EMPTY  # its age is not known across a step of the clock
        owners = self.decoder.message_of
        is_old = (elapsed_ns - came_ns > self._max_ages_ns.take(owners)[:, None]) & (cells != EMPTY)
        cells[is_old] = EMPTY
        self._has_aged[owners[is_old.any(axis=1)]] = True
        is_invalid = by_cell(~piece.valid_cells(), False) & (cells != EMPTY)
        return Rows(elapsed_ns, time_ns, piece, cells, is_invalid)

    def remarks(self) -> Iterator[str]:
        """Notices about what the table does not show. Call it once all is read."""
        yield from self.decoder.remarks(self._reading.where is not None)
        messages, timeline = self.decoder.messages, self._timeline
        if mixed := [index for index, keys in sorted(self._channels.items()) if len(keys) > 1]:
            channels = [channel_label(*split_channel_key(key)) for key in sorted(self._channels[mixed[0]])]
            others = f", as do {counted(len(mixed) - 1, 'more message')}" if len(mixed) > 1 else ""
            yield (
                f"{messages[mixed[0]].name} comes on several channels ({some_of(channels)}){others}; "
                "a tick takes the latest from any of them, so choose one with -Y or in the ICD"
            )
        aged = [messages[i].name for i in np.flatnonzero(self._has_aged) if messages[i].rate_hz is None]
        if aged and not self._is_age_stated:
            yield (
                f"with no rate in the ICD, values are held for {times.duration_text(HELD_WITHOUT_RATE_NS)}, "
                f"which left gaps in {some_of(aged)}; --max-age holds them for longer"
            )
        if withheld := [
            self.decoder.columns[index].name for index in np.flatnonzero(self._thinner.was_withheld)
        ]:
            yield (
                f"the ICD calls some values of {some_of(withheld)} invalid or not available; "
                "there the last valid value is held, for as long as --max-age allows"
            )
        if timeline.left_out:
            yield f"left out {counted(timeline.left_out, 'message')} with a doubtful time, or far out of order"
        if timeline.steps:
            steps = counted(timeline.steps, "time")
            yield f"the clock stepped {steps}; `seconds` runs on, but no value is held across a step"
        if self._silences:
            yield (
                f"left out the rows after the first {times.duration_text(self._reach_ns)} "
                f"of {counted(self._silences, 'silence')}"
            )
