"""Ends the reading once no later message can match --until.

That needs the rest of the input to be in time order, and a recorder's clock can step back. So a file is first
sampled at several places. What is not shown to be in order is read to its end.
"""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from mil1553.errors import Notice
from mil1553.filter.span import Span
from mil1553.io import registry
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.reading.disorder import TimeOrder
from mil1553.io.reading.spot_check import SMALL_STEP_NS, can_spot_check, duration_if_in_order
from mil1553.model.batch import Batch
from mil1553.util import times

_WORTH_SKIPPING = 8 * 2**20  # bytes. Less is quicker to read than to sample
_PIPE_MARGIN = 100_000  # messages past the end, before the rest of a pipe is taken to be in order
_LONGEST_PIPE_NS = times.DAY


class EarlyEnd:
    """A stage that ends a stream after --until.

    `context` is how many messages after a match are wanted. `is_settled` lets the consumer ask for more.
    """

    def __init__(
        self, span: Span, stream: Stream, notify: Notify, context: int, is_settled: Callable[[], bool]
    ) -> None:
        self._span, self._sources, self._notify = span, stream.sources, notify
        self._context, self._is_settled = context, is_settled
        self._order = TimeOrder()
        self._origin_ns: int | None = None
        self._messages_past = 0
        self._past_by_channel: Counter[int] = Counter()
        self._end_ns: int | None = None  # of the input, once it has been sampled
        self._must_read_all = self._saw_time_before_until = False

    def apply(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for batch in batches:
            yield batch
            if not self._must_read_all and self._may_stop_after(batch):
                self._stop(batch)
                return

    def _may_stop_after(self, batch: Batch) -> bool:
        if self._origin_ns is None:
            self._origin_ns = int(batch.time_ns[0])
        self._order.add(batch)
        if self._order.falls or self._order.deepest_step_ns > SMALL_STEP_NS or self._may_be_unordered():
            self._must_read_all = True
            return False
        from_ns = int(batch.time_ns.min()) - SMALL_STEP_NS
        is_past = from_ns >= 0 and self._span.is_over(self._origin_ns, from_ns, from_ns)
        self._saw_time_before_until |= not is_past
        self._count(batch, is_past)
        if not (is_past and self._has_context() and self._is_worth_stopping() and self._is_settled()):
            return False
        if self._end_ns is None:
            self._end_ns = self._foreseen_end()
            self._must_read_all = self._end_ns is None
        return self._end_ns is not None and self._span.is_over(
            self._origin_ns, from_ns, max(self._end_ns, self._order.latest_ns) + SMALL_STEP_NS
        )

    def _may_be_unordered(self) -> bool:
        formats = (registry.of_source(source.format) for source in self._sources)
        return any(file_format and file_format.may_be_unordered for file_format in formats)

    def _count(self, batch: Batch, is_past: bool) -> None:
        """Count the messages since the last batch that could match, in all and on each channel."""
        self._messages_past = self._messages_past + len(batch) if is_past else 0
        if self._context:
            keys, counts = np.unique(batch.channel_key, return_counts=True)
            self._past_by_channel.update(dict(zip(keys.tolist(), counts.tolist(), strict=True)))
            if not is_past:
                self._past_by_channel = Counter(dict.fromkeys(self._past_by_channel, 0))

    def _has_context(self) -> bool:
        return all(count >= self._context for count in self._past_by_channel.values())

    def _is_worth_stopping(self) -> bool:
        """Whether enough is left to skip. A short rest is simply read."""
        if all(source.is_live for source in self._sources):
            # At 23:00, "until 00:20" is still to come.
            return self._saw_time_before_until or not self._span.recurs
        if all(map(can_spot_check, self._sources)):
            return sum((source.size or 0) - source.position for source in self._sources) > _WORTH_SKIPPING
        return self._messages_past >= _PIPE_MARGIN

    def _foreseen_end(self) -> int | None:
        """A time that no message of the input passes; None if the input is not in order, or that is unknown."""
        durations = [duration_if_in_order(source) for source in self._sources if can_spot_check(source)]
        if None in durations:
            return None
        if len(self._sources) > 1:
            return times.LATEST  # each starts when it will
        if durations:
            return (self._origin_ns or 0) + (durations[0] or 0)
        return self._order.latest_ns + (0 if self._sources[0].is_live else _LONGEST_PIPE_NS)

    def _stop(self, last: Batch) -> None:
        for source in self._sources:
            source.finish()
            source.close()
        unchecked = [source for source in self._sources if not source.is_live and not can_spot_check(source)]
        if unchecked and last.number is not None:
            text = (
                f"stopped reading at packet {last.number[-1]:,}, which is past --until; "
                'if its clock steps back later, use -Y "time < …"'
            )
            self._notify(Notice(unchecked[0].name, text))
