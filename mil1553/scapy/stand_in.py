"""Sends a crafted status word, and its data, in the place of a terminal that is not on the bus."""

from typing import NamedTuple

from mil1553.bus.wire import Burst
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.sim.bus import Exchange


class CraftedAnswer(NamedTuple):
    """One terminal's turn in a packet."""

    rt: int
    burst: Burst  # its start is not known yet
    words_before: int  # of the whole transfer, after which its turn comes
    response_ns: int  # as 4.3.3.8 measures it


class StandIn:
    """A `Station` that gives one crafted answer, once the earlier words of its transfer have all come.

    So as the receiver in RT-to-RT it is silent if the transmitter sends too little, as 4.4.3.6 asks.
    """

    takes_broadcasts = False

    def __init__(self, answer: CraftedAnswer, exchange: Exchange) -> None:
        self.rt = self.place = answer.rt
        self.is_listening = True
        self._answer = answer
        self._exchange = exchange
        self._words_heard = 0
        self._bus: int | None = None  # of the transfer, once that has begun

    def set_power(self, is_on: bool, time_ns: int) -> None:
        """Do nothing: it has no state beyond its one transfer."""

    def hear(self, burst: Burst) -> Burst | None:
        if not self.is_listening:
            return None
        if burst.origin is not self._exchange:
            self.is_listening = burst.bus != self._bus  # another transfer has taken the bus
            return None
        self._bus = burst.bus
        self._words_heard += len(burst.words)
        if self._words_heard < self._answer.words_before:
            return None
        self.is_listening = False
        answer = self._answer.burst
        answer.start_ns = burst.end_ns + self._answer.response_ns - GAP_OVERLAP_NS
        return answer
