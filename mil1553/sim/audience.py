"""Which stations on a bus hear each burst: those that it addresses, and those that are listening to everything."""

from collections.abc import Container, Sequence
from typing import Any

from mil1553.bus.wire import FIRST_WORD, SECOND_WORD, Burst
from mil1553.protocol.words import BROADCAST, RT_SHIFT
from mil1553.sim.station import Station

# An answer, its sender, and its turn: how many answers its message had before it.
Answer = tuple[Burst, Station, int]
_Stations = dict[Station, None]  # a set that keeps its order
_NOBODY: _Stations = {}


class Deaf:
    """The stations that do not hear a burst: those that are not at these places, and those that ignore it."""

    def __init__(self, hearing_places: Container[int], ignoring: Container[Station]) -> None:
        self._hearing_places = hearing_places
        self._ignoring = ignoring

    def __contains__(self, station: Any) -> bool:
        return station.place not in self._hearing_places or station in self._ignoring


class Audience:
    """The stations of one channel."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self._stations = dict.fromkeys(stations)
        self.by_address = [_addressed(stations, address) for address in range(BROADCAST + 1)]
        # The address of each station that shares it with no other.
        self._own_address = {each: each.rt for each in stations if len(self.by_address[each.rt]) == 1}
        self._listening: _Stations = {}

    @property
    def stations(self) -> list[Station]:
        return list(self._stations | self._listening)

    def add_listener(self, station: Station) -> None:
        """Have a station hear every burst, whatever its address, for as long as it `is_listening`."""
        self._listening[station] = None

    def is_unheard(self, answer: Burst, sender: Station) -> bool:
        """Whether an answer concerns no station, as most do not: it bears only its sender's own address."""
        return (
            not self._listening
            and answer.command_syncs == FIRST_WORD
            and answer.words[0] >> RT_SHIFT == self._own_address.get(sender)
        )

    def deliver(
        self, burst: Burst, sender: Station | None, ignored_by: Container[Station] = ()
    ) -> list[Answer]:
        """Give a burst that has ended to the stations that hear it, and return their answers.

        The burst's `origin` is a `bus.Exchange`, which counts the answers and becomes their origin too.
        """
        syncs = burst.command_syncs
        hearers = self.by_address[burst.words[0] >> RT_SHIFT] if syncs & FIRST_WORD else _NOBODY
        if syncs & SECOND_WORD:
            hearers = hearers | self.by_address[burst.words[1] >> RT_SHIFT]
        may_change_listeners = self._listening or syncs & SECOND_WORD
        if may_change_listeners:
            hearers = hearers | self._listening
        answers = []
        for station in hearers:
            # Two terminals at one address would take each other's status words for commands for ever.
            if (sender is not None and station.rt == sender.rt) or station in ignored_by:
                continue
            answer = station.hear(burst)
            if answer is not None:
                exchange = answer.origin = burst.origin
                answers.append((answer, station, exchange.answers))
                exchange.answers += 1
        if may_change_listeners:
            self._listening = {}
            for station in hearers:
                if station.is_listening:
                    self._listening[station] = None
        return answers


def _addressed(stations: Sequence[Station], address: int) -> _Stations:
    """The stations that take a command with this address."""
    is_broadcast = address == BROADCAST
    return {each: None for each in stations if each.rt == address or (is_broadcast and each.takes_broadcasts)}
