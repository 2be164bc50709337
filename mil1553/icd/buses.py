"""Finds which channel of a capture carries each bus that a DTS1553 file names. docs/reference/icd.md gives the rules."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from mil1553.errors import counted
from mil1553.icd.model import Icd, Route, route_of
from mil1553.model.batch import Batch, split_channel_key
from mil1553.util import times

Channel = tuple[int, int]  # with its source first

# Messages wait for a vote until either is reached, so that a bus's slow messages are counted too.
_MOST_HELD = 100_000
_LONGEST_HELD = 5 * times.SECOND


class BusFinder:
    """Fills `found` with each channel's bus, before it passes on the messages that showed it.

    A channel's name decides if it can. Otherwise its command words vote for the buses that list them.
    """

    def __init__(
        self,
        icd: Icd,
        channel_names: Mapping[Channel, str],
        found: dict[Channel, str],
        note: Callable[[str], None],
    ) -> None:
        self._channel_names, self._found, self._note = channel_names, found, note
        self._buses = [bus.name for bus in icd.buses if not bus.channels]
        self._wanted = {message.channel_name.casefold() for message in icd.messages}
        self._given_channels = {channel for bus in icd.buses for channel in bus.channels}
        self._buses_by_route: dict[Route, list[str]] = defaultdict(list)
        for bus in icd.buses:
            for route in bus.routes:
                self._buses_by_route[route].append(bus.name)
        self._named: dict[int, set[str]] = defaultdict(set)  # the buses found by name, by source
        self._names_read = 0
        self._counted: set[tuple[Channel, Route]] = set()
        self._passed_undecided: set[Channel] = set()  # channels whose first messages went by with no bus
        self._votes: dict[Channel, Counter[str]] = defaultdict(Counter)

    def follow(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        held: list[Batch] = []
        count = 0
        for batch in batches:
            self._read_names()
            has_new_votes = self._count_votes(batch)
            if not held and not has_new_votes:
                yield batch
                continue
            held.append(batch)
            count += len(batch)
            if count >= _MOST_HELD or abs(int(batch.time_ns[-1]) - int(held[0].time_ns[0])) >= _LONGEST_HELD:
                self._decide_by_votes()
                yield from held
                held, count = [], 0
        self._decide_by_votes()
        yield from held
        self._note_undecided()

    def _is_undecided(self, channel: Channel) -> bool:
        return channel not in self._found and channel[1] not in self._given_channels

    def _label(self, channel: Channel) -> str:
        source, number = channel
        label = f"source {source} channel {number}" if source else f"channel {number}"
        return f"{label} ({self._channel_names[channel][:40]})" if channel in self._channel_names else label

    def _assign(self, channel: Channel, bus: str, reason: str) -> None:
        self._found[channel] = bus
        if bus.casefold() in self._wanted:
            self._note(
                f"took {self._label(channel)} for the bus {bus}, by {reason}; --icd-bus overrides this"
            )

    def _read_names(self) -> None:
        """Assign each newly named channel to the bus whose name it has, or else clearly contains."""
        if len(self._channel_names) == self._names_read:
            return
        listed = list(self._channel_names.items())  # a copy, since the reader may run on another thread
        new = {
            key: name.strip().casefold()
            for key, name in listed[self._names_read :]
            if self._is_undecided(key)
        }
        self._names_read = len(listed)
        spellings = {bus.casefold(): bus for bus in self._buses}
        for channel, name in new.items():
            if name in spellings:
                self._found[channel] = spellings[name]
                self._named[channel[0]].add(spellings[name])
        exact = {
            (channel[0], bus)
            for channel, bus in self._found.items()
            if self._channel_names.get(channel, "").strip().casefold() == bus.casefold()
        }
        for channel, name in new.items():
            parts = [part for part in spellings if _is_part(part, name)]
            longest = max(parts, key=len, default="")
            is_clear = longest and all(part in longest for part in parts)
            if is_clear and (channel[0], spellings[longest]) not in exact:
                self._assign(channel, spellings[longest], "its name")
                self._named[channel[0]].add(spellings[longest])

    def _unnamed(self, source: int) -> list[str]:
        """The buses that no channel of this source is named after."""
        return [bus for bus in self._buses if bus not in self._named[source]]

    def _count_votes(self, batch: Batch) -> bool:
        """Let each route on an undecided channel vote once for each bus that lists it. True if any is new."""
        sources = np.flatnonzero(np.bincount(batch.column("source"))).tolist()
        voting = {s for s in sources if any(bus.casefold() in self._wanted for bus in self._unnamed(s))}
        if not voting:
            return False
        before = len(self._counted)
        for key, layout, _ in batch.layout.counts_by(batch.channel_key):
            channel = split_channel_key(key)
            route = route_of((command.tr, command.rt, command.sa) for command in layout.commands)
            is_new = route in self._buses_by_route and (channel, route) not in self._counted
            if is_new and channel[0] in voting and self._is_undecided(channel):
                self._counted.add((channel, route))
                self._votes[channel].update(self._buses_by_route[route])
        return len(self._counted) > before

    def _leaders(self, channel: Channel) -> list[str]:
        """The buses that fit this channel best, less those that are known to be elsewhere."""
        votes = self._votes[channel]
        most = max(votes.values())
        return [bus for bus in self._unnamed(channel[0]) if votes[bus] == most]

    def _decide_by_votes(self) -> None:
        winners = {
            channel: leaders[0]
            for channel in sorted(self._votes)
            if len(leaders := self._leaders(channel)) == 1
        }
        best: Counter[tuple[int, str]] = Counter()
        for channel, bus in winners.items():
            best[channel[0], bus] = max(best[channel[0], bus], self._votes[channel][bus])
        for channel, bus in winners.items():
            # A bus may be recorded twice, but some other bus may also share a few of its addresses.
            votes = self._votes[channel][bus]
            if self._is_undecided(channel) and 2 * votes > best[channel[0], bus]:
                late = ", but not for its first messages" if channel in self._passed_undecided else ""
                self._assign(channel, bus, counted(votes, "command word") + late)
        self._passed_undecided.update(self._votes)

    def _note_undecided(self) -> None:
        for channel in filter(self._is_undecided, sorted(self._votes)):
            if len(leaders := self._leaders(channel)) > 1:
                self._note(f"the command words of {self._label(channel)} fit {' and '.join(leaders)} alike")
        placed = set(self._found.values())
        for bus in self._buses:
            if bus not in placed and bus.casefold() in self._wanted:
                self._note(
                    f"no channel is named {bus}, or is shown to be it by its command words; "
                    f"say which carries it, as in --icd-bus {bus}=2"
                )


def _continuation(bus: str, end: str) -> str:
    """A pattern for what would make this end of the name a piece of another number or word."""
    if end.isdigit():
        return "[0-9]"
    return "[a-z]" if len(bus) == 1 else "(?!)"


def _is_part(bus: str, channel_name: str) -> bool:
    """Whether a bus's name is in a channel's: bus_1 is in bus_1mux, but not in bus_10, nor a in radar."""
    if bus not in channel_name:
        return False
    before, after = _continuation(bus, bus[0]), _continuation(bus, bus[-1])
    return bool(re.search(f"(?<!{before}){re.escape(bus)}(?!{after})", channel_name))
