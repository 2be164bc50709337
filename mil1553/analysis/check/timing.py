"""The rules on the schedule, which can be applied only once the whole capture is known.

`Schedule` finds what stopped, dropped out or froze. This module tells it the rates that an ICD or bus map states,
finds the stated messages that are missing or off their rate, and counts all of that in the tally.
"""

from collections import defaultdict
from collections.abc import Iterator

from mil1553.analysis.check.tally import NO_TERMINAL, Hits, Subject, Tally
from mil1553.analysis.schedule import Entry, Schedule
from mil1553.analysis.schedule.episodes import FIRST_PLACES, single_episode
from mil1553.analysis.schedule.lapses import STOPPED_AFTER, Lapse
from mil1553.icd.matching import ChannelNames, Matcher
from mil1553.icd.model import Definition, Icd
from mil1553.model.batch import split_channel_key
from mil1553.protocol.rules import CONTROLLER, ERROR, RULES, TERMINAL, UNKNOWN
from mil1553.traffic.history.names import RecurringMessage
from mil1553.util import times

RATE_TOLERANCE = 0.05


class StatedRates:
    """Compares the rates that `definitions` state with a schedule.

    `periods_ns` has the stated period of each message that keeps it, by number. `lapses` are the others.
    """

    def __init__(
        self, definitions: tuple[Definition, ...], bus_names: ChannelNames, schedule: Schedule
    ) -> None:
        self.periods_ns: dict[int, int] = {}
        self.lapses: list[Lapse] = []
        self._schedule, self._bus_names = schedule, bus_names
        channels = schedule.channels
        self._channel_numbers = {channels.key(number): number for number in range(len(channels))}
        self._first_channel_of: dict[int, int] = {}  # the key of one on which a terminal is addressed
        matcher = Matcher(Icd("", definitions), bus_names)
        matches: dict[int, dict[int, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        for entry in schedule.entries() if definitions else ():
            key = entry.message.channel_key
            for command in entry.message.commands:
                self._first_channel_of.setdefault(command.rt, key)
            for index in matcher.indices_of(*split_channel_key(key), entry.message.commands):
                matches[index][key].append(entry)
        for index, definition in enumerate(definitions):
            if definition.rate_hz:
                period_ns = max(round(times.SECOND / definition.rate_hz), 1)
                if not definition.when:  # the schedule does not tell a subaddress's layouts apart
                    for entries in matches[index].values():
                        self._compare(entries, period_ns)
                self._find_missing(definition, period_ns, set(matches[index]))

    def _compare(self, entries: list[Entry], period_ns: int) -> None:
        """Judge the messages of one channel that match one definition, as with other receivers or word counts."""

        def is_on_rate(interval_ns: float) -> bool:
            return abs(period_ns / interval_ns - 1) <= RATE_TOLERANCE

        timed = [entry for entry in entries if entry.usual_interval_ns]
        steady = [entry for entry in timed if entry.period or entry.intervals == 1]
        on_rate = [entry for entry in steady if is_on_rate(entry.usual_interval_ns)] if timed else entries
        for entry in on_rate:
            self.periods_ns.setdefault(entry.number, period_ns)
        # Several messages may take turns, and one may come at uneven times.
        if on_rate or is_on_rate(1 / sum(1 / entry.usual_interval_ns for entry in timed)):
            return
        busiest = max(timed, key=lambda entry: entry.intervals)
        episode = single_episode(
            self._schedule.arrivals.first_place(busiest.number), round(busiest.usual_interval_ns)
        )
        self.lapses.append(
            Lapse("off_rate", busiest.message.channel_key, busiest.message, period_ns, True, [episode])
        )

    def _find_missing(self, definition: Definition, period_ns: int, seen_on: set[int]) -> None:
        """Report a message that never came, on each channel that should have carried it for long enough."""
        channels = self._schedule.channels
        if not channels.is_all_selected or not self._schedule.is_complete:
            return
        for key in self._channels_of(definition, seen_on):
            number = self._channel_numbers[key]
            length_ns = int(channels.clock_ns[number])
            if key not in seen_on and length_ns >= STOPPED_AFTER * period_ns:
                episode = single_episode(channels.first_place(number), length_ns)
                self.lapses.append(Lapse("missing", key, None, period_ns, True, [episode], definition))

    def _channels_of(self, definition: Definition, seen_on: set[int]) -> list[int]:
        """The channels of the capture on which a message is due."""
        keys = list(self._channel_numbers)
        if definition.channels:
            keys = [key for key in keys if split_channel_key(key)[1] in definition.channels]
        if bus := definition.channel_name.casefold():
            keys = [key for key in keys if self._bus_names.get(split_channel_key(key), "").casefold() == bus]
        if definition.channels or definition.channel_name:
            return keys
        if seen_on:
            return []
        # Any channel would do, so the likeliest is named: one on which its terminal is addressed.
        addressed_on = self._first_channel_of.get(_address_of(definition))
        return keys[:1] if addressed_on is None else [addressed_on]


def _address_of(definition: Definition) -> int:
    end = definition.receive or definition.transmit
    return end.rt if end else NO_TERMINAL


def _blamed(lapse: Lapse) -> tuple[str, int]:
    """Who is at fault, and the terminal that is at fault or was addressed."""
    if lapse.definition:
        return CONTROLLER, _address_of(lapse.definition)
    if not lapse.message:
        return UNKNOWN, NO_TERMINAL  # a silent controller and a paused recorder look alike
    if RULES[lapse.rule].culprit == TERMINAL and (sender := _data_sender(lapse.message)) != NO_TERMINAL:
        return TERMINAL, sender
    return CONTROLLER, lapse.message.commands[0].rt


def _data_sender(message: RecurringMessage) -> int:
    last = message.commands[-1]
    return last.rt if last.tr else NO_TERMINAL


def judge(
    schedule: Schedule, definitions: tuple[Definition, ...], bus_names: ChannelNames
) -> Iterator[Lapse]:
    """Every lapse of the schedule."""
    stated = StatedRates(definitions, bus_names, schedule)
    yield from stated.lapses
    yield from schedule.lapses(stated.periods_ns)


def count(lapse: Lapse, tally: Tally) -> None:
    """Add a lapse to the tally."""
    places = sorted(episode.start for _, episodes in lapse.groups for episode in episodes)
    totals = [group_totals for group_totals, _ in lapse.groups]
    values_ns = [min(each["least"] for each in totals), max(each["most"] for each in totals)]
    on_b = sum(each["on_bus_b"] for each in totals)
    culprit, rt = _blamed(lapse)
    for bus, on_bus in enumerate((sum(each["count"] for each in totals) - on_b, on_b)):
        subject = Subject(
            lapse.rule,
            culprit,
            lapse.channel_key,
            rt,
            bus,
            severity=ERROR if lapse.is_stated else None,
            message=lapse.message,
            message_name=lapse.definition.name if lapse.definition else None,
            period_ns=lapse.period_ns,
        )
        if on_bus:
            tally.hits[subject] = Hits(on_bus, places[:FIRST_PLACES], places[-1], values_ns)
