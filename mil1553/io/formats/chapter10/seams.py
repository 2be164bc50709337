"""Where one file of a joined recording follows another.

A recorder opens each file with TMATS and a time packet, and may number its packets from 0 again. Inside one file
that means a new recording, and lost data. Where the counter simply runs on, it is taken out here.
"""

from collections.abc import Iterable, Iterator

from mil1553.io.base.joined_source import LONGEST_SILENCE_NS, JoinedSource
from mil1553.io.formats.chapter10 import runs, structure
from mil1553.io.formats.chapter10.structure import Packet
from mil1553.util import times

_MOST_HELD = 64  # packets at the head of a file
_SEQUENCES = 256


def mended(packets: Iterable[Packet], source: JoinedSource) -> Iterator[Packet]:
    return _Seams(source).mend(packets)


class _Seams:
    def __init__(self, source: JoinedSource) -> None:
        self._source = source
        self._setups: set[int] = set()  # hashes of the TMATS packets so far
        self._latest: dict[int, Packet] = {}  # by channel
        self._previous: Packet | None = None
        self._shifts: dict[int, int] = {}  # of sequence numbers, by channel
        self._may_restart: set[int] = set()  # channels not yet heard in this file

    def mend(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        head: list[Packet] = []  # what opens a file, until a packet shows whether the recording goes on
        for packet in packets:
            if head or (packet.data_type == structure.TMATS and packet.offset in self._source.seams):
                if self._repeats(packet) and len(head) < _MOST_HELD:
                    head.append(packet)
                    continue
                yield from map(self._passed, self._kept(head, packet))
                head = []
            yield self._passed(packet)
        yield from head

    def _repeats(self, packet: Packet) -> bool:
        is_time = packet.data_type in (structure.TIME_1, structure.TIME_2)
        return packet.data_type == structure.TMATS or (is_time and not self._follows(packet))

    def _follows(self, packet: Packet) -> bool:
        """Channels are written up to a second late, but no channel's own counter goes back."""
        if own := self._latest.get(packet.channel):
            return structure.rtc_difference(packet.rtc, own.rtc) > 0
        return not self._previous or self._ticks_to(packet) > -runs.WINDOW_TICKS

    def _ticks_to(self, packet: Packet) -> int:
        return structure.rtc_difference(packet.rtc, self._previous.rtc) if self._previous else 0

    def _kept(self, head: list[Packet], following: Packet) -> list[Packet]:
        name = self._source.seams[head[0].offset]
        if following.data_type == structure.TMATS or not self._follows(following):
            self._source.note_about(name, "does not go on from the file before it; are they in order?")
            self._latest, self._shifts, self._may_restart = {}, {}, set()
            return head
        if (silence_ns := self._ticks_to(following) * structure.TICK_NS) > LONGEST_SILENCE_NS:
            length = times.duration_text(silence_ns)
            self._source.note_about(name, f"begins {length} after the file before it ends; is one missing?")
        else:
            self._may_restart = set(self._latest)
        setups = [packet for packet in head if packet.data_type == structure.TMATS]
        return [] if all(hash(packet.body) in self._setups for packet in setups) else setups

    def _passed(self, packet: Packet) -> Packet:
        """Takes note of a packet, and gives it the sequence number that it would have in a single file."""
        if packet.data_type == structure.TMATS:
            self._setups.add(hash(packet.body))
            return packet
        channel = packet.channel
        if channel in self._may_restart:
            self._may_restart.remove(channel)
            if packet.sequence == 0:
                self._shifts[channel] = self._latest[channel].sequence + 1
        if shift := self._shifts.get(channel):
            packet = packet._replace(sequence=(packet.sequence + shift) % _SEQUENCES)
        self._previous = self._latest[channel] = packet
        return packet
