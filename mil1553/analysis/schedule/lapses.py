"""Judges, in hindsight, where a channel's schedule lapsed: a message that stopped, dropped out or froze.

docs/reference/history.md gives the rules. Only a message that keeps a steady period is judged, unless its period is
stated.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from mil1553.analysis.schedule import periods
from mil1553.analysis.schedule.arrivals import Arrivals
from mil1553.analysis.schedule.episodes import EpisodeGroup, single_episode
from mil1553.analysis.schedule.holds import Holds
from mil1553.analysis.schedule.silences import Channels
from mil1553.icd.model import Definition
from mil1553.traffic.history.names import MessageNumbers, RecurringMessage
from mil1553.util import times

STOPPED_AFTER = 4  # periods without the message
# A period is believed after so many intervals on time, if its jitter is at most this share of it.
_STEADY = ((5, 0.1), (20, 0.25))
_SHARE_OFF_TIME = 0.1  # of the intervals at most, though one is always allowed
# A message that runs for less than both of these is a burst, such as a load at start-up.
_BRIEF_NS, _BRIEF_SHARE = 30 * times.SECOND, 0.01
_PAUSE = 1.5  # of the shortest period: the channel is never silent for so long while its schedule runs
_FLUSH_NS = times.SECOND  # a recorder may hold back a channel's packets for so long


class Lapse(NamedTuple):
    """All the episodes of one rule in one message, or if there is none, in all the messages of a channel."""

    rule: str
    channel_key: int
    message: RecurringMessage | None
    period_ns: int
    is_stated: bool
    groups: list[EpisodeGroup]
    definition: Definition | None = None  # of a message that never came


def _count(groups: Iterable[EpisodeGroup], name: str = "count") -> int:
    return sum(totals[name] for totals, _ in groups)


class ChannelJudge:
    """Judges one channel, given the `Period` of each of its messages that has one, and any stated periods."""

    def __init__(
        self,
        channel: int,
        inferred: Mapping[int, periods.Period],
        stated_ns: Mapping[int, int],
        channels: Channels,
        arrivals: Arrivals,
        messages: MessageNumbers,
    ) -> None:
        self._channel, self._stated_ns = channel, stated_ns
        self._channels, self._arrivals, self._messages = channels, arrivals, messages
        self.periods = dict(inferred)  # less the dropouts that are not proven
        self._period_ns = {number: round(period.ns) for number, period in inferred.items()} | dict(stated_ns)
        self._gaps = {number: self._proven_gaps(number) for number in self._period_ns}
        self._paused: dict[int, list[EpisodeGroup]] = {number: [] for number in self._period_ns}
        self._steady = [number for number in self._period_ns if self._is_steady(number)]
        self._witness = self._set_pauses_apart()

    def _proven_gaps(self, number: int) -> list[EpisodeGroup]:
        """The gaps in which nothing came that could have been the message."""
        period_ns = self._period_ns[number]
        # A variant with a period of its own has a slot of its own.
        shares_slot = not any(variant in self.periods for variant in self._arrivals.variants.of(number))
        proven = []
        for group in self._arrivals.gaps_of(number):
            totals, _ = group
            length = totals["total"] / totals["count"] / period_ns
            if length < periods.SHORTEST_DROPOUT:
                continue
            missed = (round(length) - 1) * totals["count"]
            is_misread = totals["misread"] >= missed and round(length) <= STOPPED_AFTER
            if not is_misread and not (shares_slot and totals["variants"] >= missed):
                proven.append(group)
            elif number in self.periods:
                self.periods[number] = self.periods[number].without_dropouts(totals["count"], missed)
        return proven

    def _is_steady(self, number: int) -> bool:
        if number in self._stated_ns:
            return True
        period = self.periods[number]
        return any(
            period.on_time >= count and period.jitter_ns <= share * period.ns for count, share in _STEADY
        )

    def _lasts(self, number: int) -> bool:
        return number in self._stated_ns or self._share_filled(number, 0) >= periods.SHARE_OF_LONGEST

    def _set_pauses_apart(self) -> int | None:
        """Move the gaps that a silence of the whole channel explains to `_paused`, if several messages have such.

        Returns the witness of the channel's silences: of its fastest messages, the one that saw the most.
        """
        lasting = list(filter(self._lasts, self._steady))
        if not lasting:
            return None
        pause_ns = _PAUSE * min(self._period_ns[number] for number in lasting)

        def is_pause(number: int, group: EpisodeGroup) -> bool:
            totals, _ = group
            silence_ns, length_ns = (totals[name] / totals["count"] for name in ("silence_ns", "total"))
            is_explained = length_ns - silence_ns < (2 + periods.NEAR_MULTIPLE) * self._period_ns[number]
            return bool(silence_ns >= pause_ns and is_explained)

        paused = {
            number: [group for group in gaps if is_pause(number, group)]
            for number, gaps in self._gaps.items()
        }
        fastest = [number for number in lasting if self._period_ns[number] < pause_ns]
        witness = max(fastest, key=lambda number: (_count(paused[number]), self._arrivals.count[number]))
        if paused[witness] and sum(map(bool, paused.values())) > 1:
            self._paused = paused
            for number, gaps in self._gaps.items():
                self._gaps[number] = [group for group in gaps if not is_pause(number, group)]
        return witness

    def _share_filled(self, number: int, paused_ns: int) -> float:
        """The share of the channel's time, less its pauses, in which the message kept its period."""
        arrivals = self._arrivals
        running_ns = arrivals.last_ns[number] - arrivals.first_ns[number]
        filled_ns = running_ns - _count([*self._gaps[number], *self._paused[number]], "total")
        if not self._channels.is_all_selected:  # so only some of its gaps were kept
            filled_ns = min(filled_ns, self._due_ns(number))
        return float(filled_ns / max(self._channels.clock_ns[self._channel] - paused_ns, 1))

    def _due_ns(self, number: int) -> int:
        """The time that all the message's arrivals take at its period, whether they are selected or not."""
        return int(self._arrivals.count[number] - 1) * self._period_ns[number]

    def _absent_ns(self, number: int) -> int:
        """For how long the channel has gone on without the message."""
        return int(self._channels.clock_ns[self._channel] - self._arrivals.last_ns[number])

    def _has_stopped(self, number: int) -> bool:
        active_ns = self._absent_ns(number) - self._arrivals.silence_since_ns[number]
        return bool(active_ns >= STOPPED_AFTER * self._period_ns[number])

    def _is_regular(self, number: int, counts_pauses: bool = False) -> bool:
        """Whether the message keeps its period so well that a lapse is a fault, and not its way."""
        if number in self._stated_ns:
            return True
        period, paused = self.periods[number], self._paused[number]
        if period.off_time - _count(paused) > max(1, _SHARE_OFF_TIME * (period.on_time + period.off_time)):
            return False
        if self._due_ns(number) < min(_BRIEF_NS, _BRIEF_SHARE * self._channels.clock_ns[self._channel]):
            return False
        began_late = self._arrivals.first_ns[number] >= STOPPED_AFTER * period.ns
        gaps = [*self._gaps[number], *paused] if counts_pauses else self._gaps[number]
        lengths_ns = [(totals["total"] / totals["count"], totals["count"]) for totals, _ in gaps]
        rests = periods.rests_among(lengths_ns, period.on_time * period.ns)
        share = self._share_filled(number, 0 if counts_pauses else _count(paused, "total"))
        return periods.is_habit(share, int(began_late) + rests + self._has_stopped(number))

    def _lapse(self, rule: str, number: int, groups: list[EpisodeGroup]) -> Lapse:
        key = self._channels.key(self._channel)
        return Lapse(
            rule, key, self._messages[number], self._period_ns[number], number in self._stated_ns, groups
        )

    def is_stopped(self, number: int) -> bool:
        """Whether the message's last arrival is selected, and is a fault."""
        is_last = (
            self._arrivals.last_is_selected[number] and number in self._period_ns and self._is_steady(number)
        )
        return bool(is_last) and self._has_stopped(number) and self._is_regular(number)

    def awaited(self) -> Iterator[int]:
        """The messages of which it is still open whether they stop with their last selected arrival."""
        return (number for number in self._steady if self._arrivals.last_is_selected[number])

    def of_messages(self, holds: Holds | None) -> Iterator[Lapse]:
        """The lapses of single messages."""
        for number in filter(self._is_regular, self._steady):
            if self.is_stopped(number):
                episode = single_episode(self._arrivals.last_place(number), self._absent_ns(number))
                yield self._lapse("stopped", number, [episode])
            if self._gaps[number]:
                yield self._lapse("dropout", number, self._gaps[number])
            if holds and (freezes := list(holds.freezes_of(number))):
                yield self._lapse("frozen", number, freezes)

    def of_channel(self, final_silence_ns: int) -> Iterator[Lapse]:
        """The lapses of all messages at once. Others of its recorder's channels outlast it by `final_silence_ns`."""
        witness = self._witness
        if witness is None or not self._is_regular(witness, counts_pauses=True):
            return
        whole = self._lapse("dropout", witness, self._paused[witness])._replace(message=None)
        if whole.groups:
            yield whole._replace(is_stated=any(self._paused[number] for number in self._stated_ns))
        has_stopped = final_silence_ns >= _FLUSH_NS + STOPPED_AFTER * whole.period_ns
        if has_stopped and self._channels.last_is_selected[self._channel]:
            episode = single_episode(self._channels.last_place(self._channel), final_silence_ns)
            yield whole._replace(rule="stopped", groups=[episode], is_stated=bool(self._stated_ns))
