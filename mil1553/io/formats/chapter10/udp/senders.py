"""Sorts Chapter 10 datagrams by sender. Each sender is read as a recording, and is a `source`, of its own."""

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Iterator
from itertools import takewhile

from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import scan, structure
from mil1553.io.formats.chapter10.reader import Recording
from mil1553.io.formats.chapter10.structure import Packet
from mil1553.io.formats.chapter10.udp.reassembly import Reassembler, format_of, stream_id
from mil1553.model.batch import Batch

MAX_SENDERS = 16
_PAUSE = Packet(
    offset=0,
    channel=0,
    length=0,
    data_length=0,
    sequence=0,
    flags=0,
    data_type=structure.PAUSE,
    rtc=0,
    data=b"",
    ending=structure.CONFIRMED,
)


class _Sender:
    """One recorder: the queue between its reassembler, which pushes packets, and its reader, which pulls them."""

    def __init__(self, name: str, format: int, source: Source, number: int) -> None:
        self.reassembler = Reassembler(format)
        self.recording = Recording(source, number)
        self.seen: Counter[int] = Counter()  # packets, by data type
        self._name = name
        self._source = source
        self._queue: deque[Packet] = deque()
        self._has_ended = False
        self._batches = self.recording.messages(self._queued_packets())

    def _queued_packets(self) -> Iterator[Packet]:
        while self._queue or not self._has_ended:
            yield self._queue.popleft() if self._queue else _PAUSE

    def put(self, packets: Iterable[Packet]) -> None:
        """Queue the packets that the reader wants, and count them all."""
        for packet in packets:
            self.seen[packet.data_type] += 1
            if packet.data_type in scan.WANTED:
                self._queue.append(packet)
            else:
                self._source.stepped_over[packet.data_type] += 1

    def batches(self) -> Iterator[Batch]:
        """Read until the queue is empty, at which the reader yields an empty batch."""
        return takewhile(len, self._batches)

    def finish(self) -> Iterator[Batch]:
        """Read to the end, and report what the sender's datagrams held and lacked."""
        self.put(self.reassembler.finish())
        self._has_ended = True
        yield from self._batches
        self._report_faults()
        for data_type, count in self.seen.items():
            self._source.holds[structure.content_name(data_type)] += count

    def _report_faults(self) -> None:
        source, name, counts = self._source, self._name, self.reassembler
        if counts.lost:
            source.damage(f"lost {counted(counts.lost, 'datagram')} from {name}, by their sequence numbers")
        if counts.restarts:
            source.damage(
                f"the sequence numbers from {name} restart {counted(counts.restarts, 'time')}, "
                "so a loss there cannot be counted; are two recorders sending?"
            )
        if counts.incomplete:
            source.damage(f"dropped {counted(counts.incomplete, 'incomplete packet')} from {name}")
        if counts.unreadable:
            source.damage(f"{counted(counts.unreadable, 'datagram')} from {name} could not be read in full")
        if counts.duplicates:
            source.note(f"ignored {counted(counts.duplicates, 'duplicate datagram')} from {name}")


class Senders:
    """All the recorders of one input. It is true once any has been heard."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._formats: dict[Hashable, int] = {}
        self._senders: dict[Hashable, _Sender] = {}
        self._beyond_limit = 0

    def __bool__(self) -> bool:
        return bool(self._senders)

    def take(self, flow: Hashable, datagram: bytes) -> bool:
        """Pass a datagram to its sender. Return False if it is not, or is not yet known to be, Chapter 10."""
        format = self._formats.get(flow) or format_of(datagram)
        if not format:
            return False
        key = (flow, stream_id(format, datagram))
        if key not in self._senders:
            if len(self._senders) == MAX_SENDERS:
                self._beyond_limit += 1
                return True
            self._formats[flow] = format
            self._senders[key] = _Sender(str(flow), format, self._source, len(self._senders))
            if len(self._senders) > 1:
                self._source.note(f"{flow} is another recorder, and becomes source {len(self._senders) - 1}")
        sender = self._senders[key]
        sender.put(sender.reassembler.take(datagram))
        return True

    def batches(self) -> Iterator[Batch]:
        """Yield the messages that are ready, from the datagrams so far."""
        for sender in self._senders.values():
            yield from sender.batches()

    def flush(self, is_idle: bool) -> Iterator[Batch]:
        """Yield messages without waiting for a full group, as a live stream must; if it is idle, yield them all."""
        for sender in self._senders.values():
            if is_idle:
                sender.put(sender.reassembler.idle())
            yield from sender.batches()
            yield from sender.recording.flush(everything=is_idle)

    def packets_of_1553(self) -> int:
        return sum(sender.seen[structure.MIL_STD_1553] for sender in self._senders.values())

    def losses(self) -> int:
        """The number of datagrams lost so far."""
        return sum(sender.reassembler.lost for sender in self._senders.values())

    def finish(self) -> Iterator[Batch]:
        """Yield the last messages, and report what was lost."""
        for sender in self._senders.values():
            yield from sender.finish()
        if self._beyond_limit:
            self._source.damage(
                f"ignored {counted(self._beyond_limit, 'datagram')} of senders beyond the first {MAX_SENDERS}"
            )
