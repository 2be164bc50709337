"""A scapy socket that is the controller of a simulated bus. It needs no thread, and never waits for the clock."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

from scapy.packet import Packet
from scapy.plist import PacketList, QueryAnswer, SndRcvList
from scapy.supersocket import SuperSocket

from mil1553.bus.monitor import HeardTransfer, to_batch
from mil1553.bus.wire import Burst, defect_of
from mil1553.errors import Error
from mil1553.protocol.flags import BUSES
from mil1553.protocol.roles import COMMAND_SYNC
from mil1553.protocol.timing import GAP_OVERLAP_NS, TIME_OUT_NS, WORD_BITS
from mil1553.scapy.fields import FieldError, number
from mil1553.scapy.packet import MIL1553
from mil1553.scapy.words import Word, WordLayer, bus_words, each_of
from mil1553.sim.arguments import listed
from mil1553.sim.bus import Bus
from mil1553.sim.faults import Faults, faults_from
from mil1553.sim.machine import Machine
from mil1553.sim.terminal import Terminal, edition_a_among
from mil1553.util import times

# After each transfer, so that neither a terminal (30.9) nor the monitor links the next one to it.
_IDLE_NS = 100_000
MAX_WORDS = 4096  # that the controller sends in one packet


class _GuardedMachine(Machine):
    """A terminal that is silent where its subsystem raises, so that the bus can finish the transfer."""

    def __init__(self, terminal: Terminal, channel: int, raised: list[BaseException]) -> None:
        super().__init__(terminal, channel)
        self._raised = raised

    def hear(self, burst: Burst) -> Burst | None:
        try:
            return super().hear(burst)
        except BaseException as error:
            self._raised.append(error)
            return None


class BusSocket(SuperSocket):
    """Each terminal is a Terminal, or the address of a default one."""

    desc = "the controller of a simulated MIL-STD-1553 bus"
    nonblocking_socket = True

    def __init__(
        self,
        terminals: Terminal | int | Iterable[Terminal | int] = (),
        *,
        faults: Faults = (),
        channel: int = 0,
        time_out_ns: int = TIME_OUT_NS,
        seed: int = 0,
    ) -> None:
        self._terminals = [
            each if isinstance(each, Terminal) else Terminal(each) for each in listed(terminals)
        ]
        self._channel = number("channel", channel, 0xFFFF)
        time_out_ns = number("time_out_ns", time_out_ns, times.SECOND, GAP_OVERLAP_NS)
        self._idle_ns = max(_IDLE_NS, time_out_ns)
        self._raised: list[BaseException] = []  # by subsystems, in the transfer under way
        self._is_in_transfer = False
        self._bus = Bus(
            [_GuardedMachine(terminal, self._channel, self._raised) for terminal in self._terminals],
            faults_from(faults),
            channel=self._channel,
            time_out_ns=time_out_ns,
            seed=seed,
            edition_a=edition_a_among(self._terminals),
        )
        self._heard: list[HeardTransfer] = []
        self._received = 0

    @property
    def now_ns(self) -> int:
        """The simulated time."""
        return self._bus.now_ns

    @property
    def captured(self) -> PacketList:
        """All that the monitor has seen."""
        return PacketList([*self._packets(self._heard)], "Captured")

    def terminal(self, rt: int) -> Terminal:
        for terminal in self._terminals:
            if terminal.rt == rt:
                return terminal
        raise Error(f"there is no RT {rt!r:.40} on this bus")

    def inject(self, faults: Faults) -> None:
        """Adds faults to the bus from now on."""
        self._bus.injector.add(faults_from(faults))

    def clear_faults(self) -> None:
        self._bus.injector.armed.clear()

    def wait(self, duration: str | int) -> None:
        """Lets simulated time pass: "5ms", or a number of nanoseconds."""
        try:
            duration_ns = times.parse_duration(duration) if isinstance(duration, str) else duration
        except ValueError as error:
            raise FieldError(str(error)) from None
        self._refuse_if_in_transfer()
        self._bus.run(self.now_ns + number("a wait in ns", duration_ns, times.LATEST - self.now_ns))
        self._heard += self._bus.take()

    def send(self, x: Any) -> int:
        return sum(len(packet) for packet, _ in self._exchanges(x))

    def sr(
        self,
        x: Any,
        *,
        inter: float = 0,
        timeout: float | None = None,
        retry: int = 0,
        verbose: int | None = None,
    ) -> tuple[SndRcvList, PacketList]:
        """Each packet with its transfer; none is ever unanswered. `inter` is in simulated seconds."""
        sent = [(packet.copy(), transfer) for packet, transfer in self._exchanges(x, inter)]
        answers = self._packets([transfer for _, transfer in sent])
        pairs = [QueryAnswer(packet, answer) for (packet, _), answer in zip(sent, answers, strict=True)]
        return SndRcvList(pairs), PacketList([], "Unanswered")

    def sr1(
        self,
        x: Any,
        *,
        inter: float = 0,
        timeout: float | None = None,
        retry: int = 0,
        verbose: int | None = None,
    ) -> MIL1553:
        """The transfer as the monitor saw it. As ever in scapy, of several packets all are sent, and one answered."""
        transfers = [transfer for _, transfer in self._exchanges(x, inter)]
        if not transfers:
            raise FieldError("there is no packet to send")
        return self._packets(transfers[:1])[0]

    def recv(self, x: int | None = None, **_: Any) -> MIL1553 | None:
        """The next transfer that neither this nor `sniff` has given yet."""
        if self._received == len(self._heard):
            return None
        self._received += 1
        return self._packets([self._heard[self._received - 1]])[0]

    def sniff(
        self,
        *,
        count: int = 0,
        store: bool = True,
        prn: Callable[[Packet], Any] | None = None,
        lfilter: Callable[[Packet], Any] | None = None,
        stop_filter: Callable[[Packet], Any] | None = None,
        timeout: float | None = None,
        started_callback: Callable[[], Any] | None = None,
    ) -> PacketList:
        """What the monitor has seen since the last call. `timeout` is not needed: nothing more will come."""
        if started_callback:
            started_callback()
        packets: list[Packet] = []
        for seen, packet in enumerate(filter(lfilter, iter(self.recv, None)), 1):
            packets += [packet] * store
            if prn and (text := prn(packet)) is not None:
                print(text)
            if seen == count or (stop_filter and stop_filter(packet)):
                break
        return PacketList(packets, "Sniffed")

    @staticmethod
    def select(sockets: list[SuperSocket], remain: float | None = None) -> list[SuperSocket]:
        return [each for each in sockets if isinstance(each, BusSocket) and each._received < len(each._heard)]

    def close(self) -> None:
        self.closed = True

    def _packets(self, transfers: Sequence[HeardTransfer]) -> list[MIL1553]:
        packets = []
        for transfer, raw in zip(transfers, to_batch(transfers, self._channel).packets(), strict=True):
            packets.append(MIL1553(raw, _edition_a=self._bus.edition_a))
            packets[-1].time_ns = transfer.start_ns
        return packets

    def _exchanges(self, given: Any, pause_s: float = 0) -> Iterator[tuple[MIL1553, HeardTransfer]]:
        if self.closed:
            raise Error("the bus socket is closed")
        for each in _packets_in(given):
            for packet in each_of(each):
                yield packet, self._exchange(_controllers_burst(packet, self.now_ns))
                if pause_s:
                    self.wait(round(pause_s * times.SECOND))

    def _exchange(self, burst: Burst) -> HeardTransfer:
        self._refuse_if_in_transfer()
        bus, self._is_in_transfer = self._bus, True
        self._raised.clear()
        bus.command(burst)
        bus.run()
        bus.run(bus.now_ns + self._idle_ns)
        self._heard += (transfers := bus.take())
        self._is_in_transfer = False
        if self._raised:
            raise self._raised[0]
        return transfers[0]  # the bus was quiet before it

    def _refuse_if_in_transfer(self) -> None:
        if self._is_in_transfer:
            raise Error(
                "the bus is in the middle of a transfer: a subsystem cannot use its own socket, "
                "and one that was interrupted must be replaced by a new BusSocket"
            )


def _packets_in(given: Any) -> Iterator[MIL1553]:
    if isinstance(given, MIL1553 | WordLayer):
        yield given if isinstance(given, MIL1553) else MIL1553() / given
    elif isinstance(given, Packet | str | bytes) or not isinstance(given, Iterable):
        raise FieldError(f"only MIL1553 packets can be sent, not {type(given).__name__}")
    else:
        for each in given:
            yield from _packets_in(each)


def _controllers_burst(packet: MIL1553, start_ns: int) -> Burst:
    """From the first status word on, a packet's words are the terminals'."""
    every_word = bus_words(packet)
    words = list(takewhile(lambda word: word.role != "status", every_word))
    if not words:
        raise FieldError("the packet has no word for the controller to send")
    number("the number of words to send", len(words), MAX_WORDS, 1)
    buses = [word.detail.bus or packet.bus or BUSES[0] for word in words]
    _refuse_terminals_faults(every_word[len(words) :], buses[-1])
    burst = Burst(start_ns, BUSES.index(buses[0]), [word.value or 0 for word in words], 0)
    for index, (word, bus) in enumerate(zip(words, buses, strict=True)):
        detail = word.detail
        has_command_sync = detail.sync == COMMAND_SYNC if detail.sync else word.role == "command"
        burst.command_syncs |= has_command_sync << index
        if defect := defect_of(replace(detail, bus=bus), buses[0]):
            number("extra_bits", defect.extra_bits, 127, 1 - WORD_BITS)
            burst.add_defect(index, defect)
    return burst


def _refuse_terminals_faults(words: Sequence[Word], bus: str) -> None:
    if any(word.detail.faults for word in words):
        raise FieldError(
            'a terminal\'s words are not sent; for a fault there, use inject("parity word=status")'
        )
    if any(word.detail.bus not in (None, bus) for word in words):
        raise FieldError(
            'a terminal\'s words are not sent; for an answer on the other bus, use inject("wrong_bus")'
        )
