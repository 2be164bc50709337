"""Keeps what a design drives on one bus as a live transmission, which grows word by word."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from mil1553.bus.wire import Burst
from mil1553.protocol.timing import BIT_NS
from mil1553.sim.devices.hdl.decoder import Decoder, SentWord
from mil1553.sim.devices.transmitter import MAX_WORDS
from mil1553.sim.transmission import Transmission

if TYPE_CHECKING:
    from mil1553.sim.devices.hdl.port import PinPort


@dataclass(slots=True, eq=False)
class PinTransmission(Transmission):
    """While it is live, its last word is a blank for the one under way, and `end_ns` is when it is next looked at."""

    # Its edges, for any other design on the bus.
    times_ns: list[int] = field(default_factory=list)
    levels: list[int] = field(default_factory=list)


class PinTransmitter:
    """A design's transmit pins on bus A or B."""

    def __init__(self, port: "PinPort", side: int) -> None:
        self._port = port
        self._side = side
        self._live: tuple[PinTransmission, Decoder] | None = None

    def add_edge(self, time_ns: int, level: int) -> None:
        """Take an edge from the simulator, which is ahead of the bus."""
        bus = self._port.bus
        if self._live is None:
            # A design that shares the bus with another may be a little behind it.
            burst = Burst(max(time_ns, bus.now_ns), self._side, [0], 0)
            decoder = Decoder(time_ns, level)
            sender = None if self._port.device.rt is None else self._port
            self._live = PinTransmission(burst, sender, decoder.next_word_due_ns), decoder
            bus.begin_live(self._port, self._live[0])
            self._look_at(decoder.next_word_due_ns)
        else:
            self._live[1].add_edge(time_ns, level)
        self._live[0].times_ns.append(time_ns)
        self._live[0].levels.append(level)

    def end_if_silent(self, reached_ns: int) -> None:
        if self._live and (end_ns := self._live[1].end_ns(reached_ns)) is not None:
            self._end(end_ns)

    def stop(self) -> None:
        """End at once, as when the power fails."""
        if self._live:
            self.add_edge(self._port.reached_ns, 0)
            self._end(self._port.reached_ns)

    def settle(self) -> None:
        """Put every whole word on the bus now, without waiting to see whether it has too many bits."""
        if self._live:
            transmission, decoder = self._live
            self._grow(transmission, decoder.take_words(self._port.now_ns, can_wait=False))

    def _end(self, end_ns: int) -> None:
        assert self._live
        (transmission, decoder), self._live = self._live, None
        _fill(transmission.burst, decoder.take_last_words(end_ns))
        self._port.bus.end_live(transmission, end_ns)

    def _look_at(self, time_ns: int) -> None:
        assert self._live
        self._live[0].end_ns = time_ns
        self._port.bus.queue_wake(time_ns, partial(self._look, self._live[0]))

    def _look(self, transmission: PinTransmission, now_ns: int) -> None:
        if self._live is None or self._live[0] is not transmission:
            return
        decoder = self._live[1]
        words = decoder.take_words(now_ns)
        self._look_at(max(decoder.next_word_due_ns, now_ns + BIT_NS))
        self._grow(transmission, words)

    def _grow(self, transmission: PinTransmission, words: list[SentWord]) -> None:
        burst = transmission.burst
        if words:
            _fill(burst, words)
            burst.words.append(0)
            self._port.bus.grow_live(transmission)
        if len(burst.words) > MAX_WORDS:
            raise self._port.error(f"sends more than the limit of {MAX_WORDS:,} words with no gap")


def _fill(burst: Burst, words: list[SentWord]) -> None:
    """Put words in place of the blank at the end of a burst. A collision may have marked the blank already."""
    burst.words.pop()
    if not burst.words:
        burst.start_ns = words[0].start_ns
    for word in words:
        index = len(burst.words)
        burst.words.append(word.value)
        burst.command_syncs |= word.has_command_sync << index
        if word.defect:
            burst.add_defect(index, word.defect)
