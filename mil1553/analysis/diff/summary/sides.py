"""One channel of one capture as the comparison sees it, and which channels are compared."""

import math
from collections.abc import Collection
from typing import Any

from mil1553.errors import Error
from mil1553.protocol.words import RT
from mil1553.util.times import MILLISECOND, SECOND

Commands = tuple[int, ...]
ChannelChoice = tuple[int | None, int]  # a source, or None for whichever has the channel; and the channel
LASTING_NS = 10 * SECOND  # a message that is sent or missing for this long is no burst or hiccup
_RAGGED_END_NS = 100 * MILLISECOND  # a recorder's channels start and end up to a packet apart
_THROUGHOUT = 0.8  # of a time
_LEAST_WITNESSES = 8  # to a schedule's running, so that a few messages that stop are not taken for all
MOST_OF_SCHEDULE, LEAST_MESSAGES = 0.75, 3  # that must change alike for the whole schedule to be named
_FINEST_JITTER_NS = 1_000  # less is no further sign of a schedule
_MOST_DROPOUTS = 0.1  # of a regular message's occurrences


class Recurring:
    """One entry of a channel's schedule."""

    def __init__(self, entry: dict[str, Any], frame_ns: int | None) -> None:
        self.entry = entry
        self._frame_ns = frame_ns or 0
        self.terminals = {RT.of(word) for word in entry["commands"]}
        self.retries: int = sum(entry["retries"].values())
        self.count: int = max(entry["messages"] - self.retries, 1)
        self.period_ns: int = entry["period_ns"] or 0
        self.lasts_ns = self.count * self.period_ns  # the time for which it kept its period
        mean_rate_hz = entry["mean_rate_hz"]
        self.span_ns: float = (self.count - 1) * SECOND / mean_rate_hz if mean_rate_hz else 0

    @property
    def title(self) -> str:
        return (
            f"{self.entry['summary']} ({self.entry['label']})"
            if self.entry.get("label")
            else str(self.entry["summary"])
        )

    @property
    def regularity(self) -> float:
        """The evidence that it is scheduled. A few random messages may look periodic, but not this exactly."""
        if not self.period_ns or self.entry["dropouts"] > _MOST_DROPOUTS * self.count:
            return 0.0
        # A random interval falls within twice the jitter of the period about this often.
        by_chance = min(4 * max(self.entry["jitter_ns"], _FINEST_JITTER_NS) / self.period_ns, 1)
        # A controller that sends its aperiodic messages at one place in a frame makes equal intervals likelier.
        by_chance = max(by_chance, min(self._frame_ns / self.period_ns, 0.5))
        return float((self.count - 2 - self.entry["dropouts"]) * -math.log(by_chance))

    def is_steady(self, running_ns: int) -> bool:
        """Whether it keeps its period throughout, or for long stretches, and not just within bursts."""
        is_unbroken = self.lasts_ns >= _THROUGHOUT * self.span_ns
        if self.lasts_ns >= LASTING_NS and (is_unbroken or self.lasts_ns >= running_ns / 4):
            return True
        return self.lasts_ns >= _THROUGHOUT * running_ns

    def burstiness(self, span_ns: float) -> float:
        """How many of its occurrences weigh as one independent event: 1 if they come at random, or more evenly.

        That is the intervals' variance over their squared mean. The time before the first and after the last is
        one more interval, so that a single burst counts as one.
        """
        intervals = self.count - 1
        if not intervals or not self.span_ns:
            return self.count
        squares = self.span_ns**2 / intervals + intervals * self.entry["interval_deviation_ns"] ** 2
        outside_ns = max(span_ns - self.span_ns, 0)
        whole_ns = self.span_ns + outside_ns
        by_variance = self.count * (squares + outside_ns**2) / whole_ns**2 - 1
        return float(max(by_variance, self.count * (outside_ns / whole_ns) ** 2, 1))


class Side:
    """A channel of A or B. It is empty if that capture lacks the channel."""

    def __init__(self, channel: dict[str, Any] | None, duration_ns: int) -> None:
        self.channel = channel or {"source": None, "channel": None, "messages": 0}
        self.count: int = self.channel["messages"]
        self.messages = {
            tuple(entry["commands"]): Recurring(entry, self.channel["minor_frame_ns"])
            for entry in self.channel.get("schedule", ())
        }
        self.terminals = {terminal["rt"]: terminal for terminal in self.channel.get("terminals", ())}
        self.duration_ns = max(duration_ns, 1)
        # The time for which the schedule ran, which leaves out gaps in the recording and a late start of the bus.
        scheduled_ns = _scheduled_ns(self.messages.values())
        stops = [bool(each.entry["stopped"]) for each in self.messages.values() if each.period_ns]
        self.has_stopped = sum(stops) >= max(MOST_OF_SCHEDULE * len(stops), LEAST_MESSAGES)
        has_schedule = scheduled_ns >= min(self.duration_ns / 2, LASTING_NS) or self.has_stopped
        self.running_ns = min(scheduled_ns, self.duration_ns) if has_schedule else self.duration_ns
        # The time for which the channel was surely recorded.
        self.watched_ns = self.running_ns if has_schedule else max(self.duration_ns - 2 * _RAGGED_END_NS, 0)


def _scheduled_ns(messages: Collection[Recurring]) -> int:
    """The longest that one of the faster periodic messages lasts. A slow one would step over gaps."""
    longest_ns = max((message.lasts_ns for message in messages), default=0)
    lasting = [message for message in messages if message.period_ns and 2 * message.lasts_ns >= longest_ns]
    lasting.sort(key=lambda message: message.period_ns)
    faster = lasting[: max(len(lasting) // 4, _LEAST_WITNESSES)]
    return max((message.lasts_ns - message.period_ns for message in faster), default=0)


def paired_channels(
    a: dict[str, Any], b: dict[str, Any], chosen: tuple[ChannelChoice, ChannelChoice] | None
) -> list[tuple[Side, Side]]:
    """The chosen channels; or else each capture's only one; or else those with the same source and number."""
    pairs: list[tuple[dict[str, Any] | None, dict[str, Any] | None]]
    if chosen:
        pairs = [(_chosen(a, chosen[0]), _chosen(b, chosen[1]))]
    elif len(a["channels"]) == len(b["channels"]) == 1:
        pairs = [(a["channels"][0], b["channels"][0])]
    else:
        in_a, in_b = (
            {(each["source"], each["channel"]): each for each in side["channels"]} for side in (a, b)
        )
        pairs = [(in_a.get(key), in_b.get(key)) for key in sorted(in_a | in_b)]
    # A capture with no messages has no length, and is taken to be as long as the other.
    a_ns, b_ns = a["duration_ns"] or b["duration_ns"], b["duration_ns"] or a["duration_ns"]
    return [(Side(one, a_ns), Side(other, b_ns)) for one, other in pairs]


def _chosen(stats: dict[str, Any], choice: ChannelChoice) -> dict[str, Any]:
    source, channel = choice
    channels: list[dict[str, Any]] = stats["channels"]
    found = [each for each in channels if each["channel"] == channel and source in (None, each["source"])]
    if len(found) == 1:
        return found[0]
    if found:
        raise Error(
            f"{stats['file']}: several sources have a channel {channel}; "
            f"name one, as in {found[-1]['source']}:{channel}"
        )
    is_merge = any(each["source"] for each in channels)
    names = (f"{each['source']}:{each['channel']}" if is_merge else str(each["channel"]) for each in channels)
    wanted = channel if source is None else f"{source}:{channel}"
    raise Error(
        f"{stats['file']}: no messages on channel {wanted}; channels with some: {', '.join(names) or 'none'}"
    )
