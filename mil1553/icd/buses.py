"""Finds which channel of a capture carries each bus that an ICD names. docs/reference/icd.md gives the rules."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from mil1553.errors import Error, counted
from mil1553.icd.model import Definition, Icd, NamedBus, Route, route_of
from mil1553.model.batch import Batch, split_channel_key
from mil1553.util import times

Channel = tuple[int, int]  # with its source first

MOST_BUSES = 256
# Messages wait for a vote until either is reached, so that a bus's slow messages are counted too.
_MOST_HELD = 100_000
_LONGEST_HELD = 5 * times.SECOND
_MOST_NAMED = 16  # channels in a notice
_SEPARATORS = re.compile("[ _-]+")


def placed(icd: Icd, channels: Mapping[str, tuple[int, ...]], may_vote: bool = False) -> Icd:
    """The ICD with its messages on the `channels` that the user gave their buses, and the other buses yet to find.

    A bus is found only by its name, unless its command words `may_vote`.
    """
    on_buses: dict[str, list[Definition]] = defaultdict(list)
    for message in icd.messages:
        if message.channel_name:
            on_buses[message.channel_name.casefold()].append(message)
    if channels and not on_buses:
        raise Error(f"{icd.file}: names no bus; give its messages a channel")
    if unknown := sorted(set(channels) - set(on_buses)):
        names = ", ".join(each[0].channel_name for each in on_buses.values())
        raise Error(f"{icd.file}: no message is on a bus {unknown[0]!r}; the buses are {names}")
    if len(on_buses) > MOST_BUSES:
        raise Error(f"{icd.file}: more than the limit of {MOST_BUSES} buses")
    buses = tuple(
        NamedBus(own[0].channel_name, frozenset(map(route, own) if may_vote else ()), channels.get(name, ()))
        for name, own in on_buses.items()
    )
    messages = tuple(
        replace(message, channel_name="", channels=channels[bus])
        if (bus := message.channel_name.casefold()) in channels
        else message
        for message in icd.messages
    )
    return replace(icd, messages=messages, buses=buses if set(on_buses) - set(channels) else ())


def route(message: Definition) -> Route:
    ends = ((1, message.transmit), (0, message.receive))
    return route_of((tr, end.rt, end.subaddresses[0]) for tr, end in ends if end)


def _is_from_sheet(icd: Icd) -> bool:
    """Whether the ICD's messages match either end of RT-to-RT, as those of DTS1553 do not."""
    return all(message.rt_rt is None for message in icd.messages)


def for_any_capture(icd: Icd) -> Icd:
    """The ICD for a dissector that is made without a capture, in which no bus can be found.

    The column Bus of a CSV file is set aside with a note, since scripts for the first release give no --icd-bus.
    """
    bus = next((bus for bus in icd.buses if bus.routes and not bus.channels), None)
    if not bus or not _is_from_sheet(icd):
        return icd
    note = (
        f"Wireshark cannot tell which channel is named {bus.name}, so it decodes that bus's messages on every "
        f"channel; say which carries it, as in --icd-bus {bus.name}=2"
    )
    messages = tuple(replace(message, channel_name="") for message in icd.messages)
    return replace(icd, messages=messages, buses=(), notes=(*icd.notes, note))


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
        self._is_from_sheet = _is_from_sheet(icd)
        self._wanted = {message.channel_name.casefold() for message in icd.messages}
        self._given_channels = {channel for bus in icd.buses for channel in bus.channels}
        self._buses_by_route: dict[Route, list[str]] = defaultdict(list)
        for bus in icd.buses:
            for listed in bus.routes:
                self._buses_by_route[listed].append(bus.name)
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
            parts = [part for part in spellings if self._is_named_after(part, name)]
            longest = max(parts, key=len, default="")
            is_clear = longest and all(part in longest for part in parts)
            if is_clear and (channel[0], spellings[longest]) not in exact:
                self._assign(channel, spellings[longest], "its name")
                self._named[channel[0]].add(spellings[longest])

    def _is_named_after(self, bus: str, channel_name: str) -> bool:
        if not self._is_from_sheet:
            return _is_part(bus, channel_name)
        # A supplier's bus 1 is not the recorder's UAR-1.
        return not bus.isdecimal() and _is_part(_SEPARATORS.sub(" ", bus), _SEPARATORS.sub(" ", channel_name))

    def _is_sibling(self, bus: str, channel: Channel) -> bool:
        """Whether a sheet's bus and a channel are named alike but for a number, as UAR-4 and UAR-5 are."""
        stems = {
            re.sub("[0-9]+", "0", name.casefold()) for name in (bus, self._channel_names.get(channel, ""))
        }
        return self._is_from_sheet and len(stems) == 1

    def _unnamed(self, source: int) -> list[str]:
        """The buses that no channel of this source is named after."""
        return [bus for bus in self._buses if bus not in self._named[source]]

    def _count_votes(self, batch: Batch) -> bool:
        """Let each route on an undecided channel vote once for each bus that lists it. True if any is new."""
        sources = np.flatnonzero(np.bincount(batch.column("source"))).tolist()
        voting = {s for s in sources if any(bus.casefold() in self._wanted for bus in self._unnamed(s))}
        if not voting or not self._buses_by_route:
            return False
        before = len(self._counted)
        for key, layout, _ in batch.layout.counts_by(batch.channel_key):
            channel = split_channel_key(key)
            ends = [(command.tr, command.rt, command.sa) for command in layout.commands]
            for seen in [route_of([end]) for end in ends] if self._is_from_sheet else [route_of(ends)]:
                is_new = seen in self._buses_by_route and (channel, seen) not in self._counted
                if is_new and channel[0] in voting and self._is_undecided(channel):
                    self._counted.add((channel, seen))
                    self._votes[channel].update(self._buses_by_route[seen])
        return len(self._counted) > before

    def _leaders(self, channel: Channel) -> list[str]:
        """The buses that fit this channel best, less those that are known to be elsewhere."""
        votes = self._votes[channel]
        most = max(votes.values())
        fitting = (bus for bus in self._unnamed(channel[0]) if votes[bus] == most)
        return [bus for bus in fitting if not self._is_sibling(bus, channel)]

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
        found = set(self._found.values())
        by_vote = ", or is shown to be it by its command words" if self._buses_by_route else ""
        named = ", ".join(map(self._label, sorted(self._channel_names)[:_MOST_NAMED]))
        for bus in self._buses:
            if bus not in found and bus.casefold() in self._wanted:
                self._note(
                    f"no channel is named {bus}{by_vote}; say which carries it, as in --icd-bus {bus}=2"
                    + (f". The recording has {named}" if named else "")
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
