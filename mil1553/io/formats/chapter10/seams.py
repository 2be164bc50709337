"""Reading with --join: makes the consecutive files of one recording look like a single file.

A *seam* is where one file follows another. A recorder opens each file with TMATS and a time packet, and may
number its packets from 0 again. Inside one file, `runs` would take that for a new recording, and `bodies` for
lost data. So where the counter runs on across a seam, the repeated packets are dropped here, and the sequence
numbers are continued.
"""

from collections.abc import Iterable, Iterator

from mil1553.io.base.joined_source import LONGEST_SILENCE_NS, JoinedSource
from mil1553.io.formats.chapter10 import runs, structure
from mil1553.io.formats.chapter10.structure import Packet
from mil1553.util import times

_MOST_HELD = 64  # packets at the head of a file


def mended(packets: Iterable[Packet], source: JoinedSource) -> Iterator[Packet]:
    """The packets of all the files, as they would stand in a single one."""
    return _Seams(source).mend(packets)


class _Seams:
    """Remembers enough of the packets so far to tell whether the next file continues them."""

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
                if self._is_file_opening(packet) and len(head) < _MOST_HELD:
                    head.append(packet)
                    continue
                yield from map(self._renumbered, self._cross_seam(head, packet))
                head = []
            yield self._renumbered(packet)
        yield from head

    def _is_file_opening(self, packet: Packet) -> bool:
        """Whether this is a packet that a recorder repeats to open a file: TMATS, or a time already passed."""
        if packet.data_type in structure.TIME_TYPES:
            return not self._runs_on(packet)
        return packet.data_type == structure.TMATS

    def _runs_on(self, packet: Packet) -> bool:
        """Whether the packet's counter continues from the packets before it.

        Channels are written up to a second late, but no channel's own counter goes back.
        """
        if own := self._latest.get(packet.channel):
            return structure.rtc_difference(packet.rtc, own.rtc) > 0
        return not self._previous or self._ticks_since_previous(packet) > -runs.WINDOW_TICKS

    def _ticks_since_previous(self, packet: Packet) -> int:
        return structure.rtc_difference(packet.rtc, self._previous.rtc) if self._previous else 0

    def _cross_seam(self, head: list[Packet], following: Packet) -> list[Packet]:
        """Report a file that is out of order or follows a gap. Return those of its opening packets to keep."""
        name = self._source.seams[head[0].offset]
        if following.data_type == structure.TMATS or not self._runs_on(following):
            self._source.note_about(name, "does not go on from the file before it; are they in order?")
            self._latest.clear()
            self._shifts.clear()
            self._may_restart.clear()
            return head
        silence_ns = self._ticks_since_previous(following) * structure.TICK_NS
        if silence_ns > LONGEST_SILENCE_NS:
            length = times.duration_text(silence_ns)
            self._source.note_about(name, f"begins {length} after the file before it ends; is one missing?")
        else:
            self._may_restart = set(self._latest)
        setups = [packet for packet in head if packet.data_type == structure.TMATS]
        return [] if all(hash(packet.body) in self._setups for packet in setups) else setups

    def _renumbered(self, packet: Packet) -> Packet:
        """Remember the packet, and give it the sequence number that it would have in a single file."""
        if packet.data_type == structure.TMATS:
            self._setups.add(hash(packet.body))
            return packet
        channel = packet.channel
        if channel in self._may_restart:
            self._may_restart.remove(channel)
            if packet.sequence == 0:
                self._shifts[channel] = self._latest[channel].sequence + 1
        if shift := self._shifts.get(channel):
            packet = packet._replace(sequence=(packet.sequence + shift) % structure.SEQUENCE_MODULUS)
        self._previous = self._latest[channel] = packet
        return packet
