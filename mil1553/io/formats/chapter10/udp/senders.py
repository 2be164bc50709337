"""Each sender of Chapter 10 datagrams is a recording of its own, and a `source` of its own."""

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
_WAIT = Packet(0, 0, 0, 0, 0, 0, structure.PAUSE, 0, b"", structure.CONFIRMED)


class _Sender:
    def __init__(self, name: str, format: int, source: Source, number: int) -> None:
        self.name, self.transfer = name, Reassembler(format)
        self.recording = Recording(source, number)
        self.seen: Counter[int] = Counter()
        self._others = source.stepped_over
        self._queue: deque[Packet | None] = deque()
        self._batches = self.recording.messages(
            iter(lambda: self._queue.popleft() if self._queue else _WAIT, None)
        )

    def put(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            self.seen[packet.data_type] += 1
            if packet.data_type in scan.WANTED:
                self._queue.append(packet)
            else:
                self._others[packet.data_type] += 1

    def batches(self, is_last: bool = False) -> Iterator[Batch]:
        if is_last:
            self.put(self.transfer.finish())
            self._queue.append(None)
        # The recording yields an empty batch when it has to wait.
        return iter(self._batches) if is_last else takewhile(len, self._batches)


class Senders:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._formats: dict[Hashable, int] = {}
        self._senders: dict[Hashable, _Sender] = {}
        self._beyond_limit = 0

    def __bool__(self) -> bool:
        return bool(self._senders)

    def take(self, flow: Hashable, datagram: bytes) -> bool:
        """False if it is not, or not yet known to be, Chapter 10."""
        format = self._formats.get(flow) or format_of(datagram)
        if not format:
            return False
        key = (flow, stream_id(datagram) if format == 3 and len(datagram) >= 8 else 0)
        if key not in self._senders:
            if len(self._senders) == MAX_SENDERS:
                self._beyond_limit += 1
                return True
            self._formats[flow] = format
            self._senders[key] = _Sender(str(flow), format, self._source, len(self._senders))
            if len(self._senders) > 1:
                self._source.note(f"{flow} is another recorder, and becomes source {len(self._senders) - 1}")
        sender = self._senders[key]
        sender.put(sender.transfer.take(datagram))
        return True

    def batches(self) -> Iterator[Batch]:
        for sender in self._senders.values():
            yield from sender.batches()

    def flush(self, is_idle: bool) -> Iterator[Batch]:
        """For a live stream, which cannot wait for a full group."""
        for sender in self._senders.values():
            if is_idle:
                sender.put(sender.transfer.idle())
            yield from sender.batches()
            yield from sender.recording.flush(everything=is_idle)

    def packets_of_1553(self) -> int:
        return sum(sender.seen[structure.MIL_STD_1553] for sender in self._senders.values())

    def losses(self) -> int:
        return sum(sender.transfer.lost for sender in self._senders.values())

    def finish(self) -> Iterator[Batch]:
        source = self._source
        for sender in self._senders.values():
            yield from sender.batches(is_last=True)
            transfer = sender.transfer
            if transfer.lost:
                source.damage(
                    f"lost {counted(transfer.lost, 'datagram')} from {sender.name}, by their numbers"
                )
            if transfer.restarts:
                text = f"the numbers from {sender.name} start anew {counted(transfer.restarts, 'time')}"
                source.damage(f"{text}, so a loss there cannot be counted; are two recorders sending?")
            if transfer.incomplete:
                source.damage(
                    f"dropped {counted(transfer.incomplete, 'packet')} from {sender.name} that came in part"
                )
            if transfer.unreadable:
                source.damage(
                    f"{counted(transfer.unreadable, 'datagram')} from {sender.name} could not be read in full"
                )
            if transfer.duplicates:
                source.note(
                    f"ignored {counted(transfer.duplicates, 'duplicate datagram')} from {sender.name}"
                )
            for data_type, count in sender.seen.items():
                source.holds[structure.content_name(data_type)] += count
        if self._beyond_limit:
            source.damage(
                f"ignored {counted(self._beyond_limit, 'datagram')} of senders beyond the first {MAX_SENDERS}"
            )
