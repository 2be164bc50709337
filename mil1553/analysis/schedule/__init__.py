"""The schedule, inferred from the history of each recurring message, and its lapses. `stats` and `check` share it.

A period is known only at the end, and the input is read once. So each batch leaves totals from which any period can be
judged: a histogram of intervals for `periods`; the long intervals, in `arrivals`; and the runs of equal data, in
`holds`. Those two keep the times of a few `episodes` of each length. `silences` and `variants` note what else
happened on the channel meanwhile. At the end, `lapses` decides what stopped, dropped out or froze.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mil1553.analysis.groups import Groups
from mil1553.analysis.schedule import periods
from mil1553.analysis.schedule.arrivals import Arrivals
from mil1553.analysis.schedule.episodes import Place
from mil1553.analysis.schedule.holds import Holds
from mil1553.analysis.schedule.lapses import ChannelJudge, Lapse
from mil1553.analysis.schedule.periods import BINS, Histogram, Period
from mil1553.analysis.schedule.silences import Channels
from mil1553.model.batch import Batch
from mil1553.model.batch.history import HistoryColumns, Retry
from mil1553.protocol.flags import ANY_ERROR, ERRORS, WORD_COUNT
from mil1553.protocol.formats import format_name
from mil1553.traffic.artefacts import Artefact
from mil1553.traffic.history.names import MessageNumbers, RecurringMessage
from mil1553.util import times
from mil1553.util.ragged import Array
from mil1553.util.runs import UNLISTED

__all__ = ["Entry", "Schedule"]
_CUT_SHORT = ANY_ERROR & ~(ERRORS["message"].mask | WORD_COUNT.mask)  # with these, words may have been lost


class Entry(NamedTuple):
    """What is known of one recurring message."""

    number: int
    message: RecurringMessage
    totals: dict[str, Any]  # its `count` and `errors`, and its retries on the `same_bus` and the `other_bus`
    period: Period | None
    intervals: int  # how many are known
    mean_interval_ns: float  # 0 if none is

    @property
    def usual_interval_ns(self) -> float:
        """Its period, or else its mean interval; 0 if it has none."""
        return self.period.ns if self.period else self.mean_interval_ns


class Schedule:
    """The counts, retries, intervals and arrivals of each recurring message, and if it `watches_data`, its holds."""

    def __init__(self, watches_data: bool = False) -> None:
        self.channels = Channels()
        self._holds = Holds() if watches_data else None
        self._messages = MessageNumbers()
        self.arrivals = Arrivals(self._messages)
        self._counts = Groups()  # by number
        self._intervals = Groups()  # by number and bin
        self._awaited: list[int] | None = None

    @property
    def is_complete(self) -> bool:
        return self._messages.is_complete

    def add(self, batch: Batch, selected: Array) -> Array:
        """Count the selected rows of a batch with history. All show what arrived. Returns each row's number."""
        history = batch.history
        assert history is not None
        numbers = self._messages.of(batch, history.first_command, history.second_command)
        silences = self.channels.add(batch, _may_hide_any_message(batch, history), selected)
        self.arrivals.add(batch, history, numbers, selected, silences)
        if self._holds and history.changed is not None:
            self._holds.add(batch, history.changed, numbers, selected, silences.clock_ns)
        if selected.any():
            self._awaited = None

        rows = np.flatnonzero(selected & (numbers != UNLISTED))
        self._counts.add(
            numbers[rows],
            errors=batch.flags[rows] & ANY_ERROR > 0,
            same_bus=history.retry[rows] == Retry.SAME_BUS,
            other_bus=history.retry[rows] == Retry.OTHER_BUS,
        )
        rows = rows[history.unseen_ns[rows] > 0]
        interval_ns = history.unseen_ns[rows]
        self._intervals.add(
            numbers[rows] * BINS + periods.bins_of(interval_ns),
            total=interval_ns.astype(float),  # wild stamps would make a sum of integers wrap
            squares=interval_ns.astype(float) ** 2,
            least=interval_ns,
            most=interval_ns,
            doubtful=history.may_be_missed[rows],
        )
        return numbers

    def entries(self) -> list[Entry]:
        """The messages that were selected, in the order in which they first came."""
        entries = []
        for number, totals in self._counts:
            histogram = self._histogram(number)
            intervals = sum(each["count"] for each in histogram)
            mean_ns = sum(each["total"] for each in histogram) / max(intervals, 1)
            period = periods.period_of(histogram)
            entries.append(Entry(number, self._messages[number], totals, period, intervals, mean_ns))
        return entries

    def _histogram(self, number: int) -> Histogram:
        """A message's intervals. In this form they are large, so only one message's are held at a time."""
        return [totals for _, totals in self._intervals.between(number * BINS, (number + 1) * BINS)]

    def _judges(self, entries: list[Entry], stated_ns: Mapping[int, int]) -> Iterator[ChannelJudge]:
        """A judge for each channel, in the order of their numbers."""
        inferred: list[dict[int, Period]] = [{} for _ in range(len(self.channels))]
        stated: list[dict[int, int]] = [{} for _ in inferred]
        for entry in entries:
            channel = self.arrivals.channel[entry.number]
            if entry.period:
                inferred[channel][entry.number] = entry.period
            if entry.number in stated_ns:
                stated[channel][entry.number] = stated_ns[entry.number]
        for channel in range(len(inferred)):
            yield ChannelJudge(
                channel, inferred[channel], stated[channel], self.channels, self.arrivals, self._messages
            )

    def lapses(self, stated_ns: Mapping[int, int]) -> Iterator[Lapse]:
        """What stopped, dropped out or froze. `stated_ns` has the periods that are stated, by number."""
        judges = self._judges(self.entries(), stated_ns)
        for judge, final_silence_ns in zip(judges, self.channels.final_silences_ns(), strict=True):
            yield from judge.of_channel(final_silence_ns)
            yield from judge.of_messages(self._holds)

    def is_settled(self) -> bool:
        """Whether every periodic message has come again since the last that was selected, and so has not stopped."""
        if self._awaited is None:
            self._awaited = [
                number for judge in self._judges(self.entries(), {}) for number in judge.awaited()
            ]
        return not self.arrivals.last_is_selected[self._awaited].any()

    def by_channel(self, finds_stops: bool) -> dict[int, list[dict[str, Any]]]:
        """Each channel's schedule as the result of `stats` gives it, fastest first, by channel key."""
        entries = self.entries()
        judges = list(self._judges(entries, {}))
        channels = defaultdict(list)
        for number, message, totals, *_ in entries:
            histogram = self._histogram(number)
            judge = judges[self.arrivals.channel[number]]
            has_stopped = finds_stops and judge.is_stopped(number)
            channels[message.channel_key].append(
                {
                    "commands": list(message.command_words),
                    "message": message.name,
                    "summary": message.summary,
                    "format": format_name(*message.commands),
                    "messages": totals["count"],
                    "errors": totals["errors"],
                    "retries": {"same_bus": totals["same_bus"], "other_bus": totals["other_bus"]},
                    "mean_rate_hz": periods.mean_rate_hz(histogram),
                    "interval_deviation_ns": periods.interval_deviation_ns(histogram),
                    **periods.timing(judge.periods.get(number)),
                    "stopped": _place_json(self.arrivals.last_place(number)) if has_stopped else None,
                }
            )
        for schedule in channels.values():
            schedule.sort(key=_fastest_first)
        return channels


def _may_hide_any_message(batch: Batch, history: HistoryColumns) -> Array:
    """The records that the monitor garbled so that another message may be lost in them."""
    artefacts = history.artefacts
    # The address and the length of a whole answer tell whose it was.
    is_whole_answer = (artefacts >= Artefact.LONE_STATUS) & (batch.flags & _CUT_SHORT == 0)
    # It has more than its command twice, its status word and its data.
    runs_on = (artefacts == Artefact.DOUBLED_COMMAND) & (batch.word_count > batch.layout.first_data_words + 3)
    found: Array = (~history.has_message & ~is_whole_answer) | runs_on
    return found


def _place_json(place: Place) -> dict[str, Any]:
    return {"time": times.to_iso(place.time_ns), "packet": place.packet}


def _fastest_first(entry: dict[str, Any]) -> tuple[int, list[int]]:
    rate_hz = entry["rate_hz"] or entry["mean_rate_hz"] or 0
    return -round(rate_hz), entry["commands"]
