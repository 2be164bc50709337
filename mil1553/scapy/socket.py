"""A scapy socket that is the controller of a simulated bus. It needs no thread, and never waits for the clock."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from numbers import Real
from typing import Any

from scapy.packet import Packet
from scapy.plist import PacketList, QueryAnswer, SndRcvList
from scapy.supersocket import SuperSocket

from mil1553.bus.monitor import HeardTransfer, to_batch
from mil1553.errors import Error
from mil1553.io.base.stream import log_notice
from mil1553.protocol.timing import GAP_OVERLAP_NS, TIME_OUT_NS
from mil1553.protocol.words import BROADCAST
from mil1553.scapy.driver import Driver
from mil1553.scapy.fields import FieldError, number
from mil1553.scapy.outgoing import Outgoing, outgoing, packets_in, starts_ns
from mil1553.scapy.packet import MIL1553
from mil1553.sim.arguments import listed
from mil1553.sim.device_run import DeviceRun
from mil1553.sim.devices.device import Device
from mil1553.sim.faults import Faults, faults_from
from mil1553.sim.plugging import DeviceChoices
from mil1553.sim.scenario.reader import read_scenario
from mil1553.sim.terminal import Terminal
from mil1553.util import times

Terminals = Terminal | Device | int | Iterable[Terminal | Device | int]
Duration = str | int  # "4us", or a number of nanoseconds
Addresses = int | Iterable[int]
_Sent = tuple[Outgoing, HeardTransfer | None]

MAX_SILENCE_NS = 10 * times.SECOND  # after which a `sniff` with no time-out stops waiting for devices
_LAST_START_NS = times.LATEST - times.DAY  # leaves the last message time to end


class BusSocket(SuperSocket):
    """Each terminal is a Terminal, the address of a default one, or a Device.

    `gap` follows each transfer, as 4.3.3.7 measures it. Without one, the bus is silent for 100 µs.
    """

    desc = "the controller of a simulated MIL-STD-1553 bus"
    nonblocking_socket = True

    def __init__(
        self,
        terminals: Terminals = (),
        *,
        faults: Faults = (),
        channel: int = 0,
        time_out_ns: int = TIME_OUT_NS,
        seed: int = 0,
        gap: Duration | None = None,
    ) -> None:
        self._terminals = _terminals_from(terminals)
        self._channel = number("channel", channel, 0xFFFF)
        self._gap_ns = None if gap is None else _gap_ns(gap)
        time_out_ns = number("time_out_ns", time_out_ns, times.SECOND, GAP_OVERLAP_NS)
        self._driver = Driver(self._terminals, faults_from(faults), self._channel, time_out_ns, seed)
        self._bus = self._driver.bus
        self._heard = self._driver.heard
        self._received = 0

    @classmethod
    def from_scenario(
        cls,
        scenario: str | os.PathLike[str],
        terminals: Terminals = (),
        *,
        icd: str | os.PathLike[str] | None = None,
        faults: Faults = (),
        gap: Duration | None = None,
    ) -> "BusSocket":
        """A socket with a scenario's terminals, channel, seed and time-out, but not its schedule or faults.

        `terminals` are added, each in place of any that the scenario has at its address.
        """
        added = _terminals_from(terminals)
        loaded = read_scenario(scenario, icd, needs_schedule=False)
        for notice in loaded.notices:
            log_notice(notice)
        taken = {each.rt for each in added}
        run = DeviceRun(DeviceChoices())  # which closes the first devices if a later one cannot be made
        kept = [loaded.occupant(each, run) for each in loaded.terminals if each.rt not in taken]
        return cls(
            [*kept, *added],
            faults=faults,
            channel=loaded.channel,
            time_out_ns=loaded.policy.time_out_ns,
            seed=loaded.seed,
            gap=gap,
        )

    @property
    def now_ns(self) -> int:
        """The simulated time."""
        return self._bus.now_ns

    @property
    def captured(self) -> PacketList:
        """All that the monitor has seen."""
        return PacketList([*self._packets(self._heard)], "Captured")

    def terminal(self, rt: int | None) -> Any:
        """The Terminal or Device that has this address now. None gives the device that is the controller."""
        for terminal in self._terminals:
            if terminal.rt == rt:
                return terminal
        raise Error(f"there is no RT {rt!r:.40} on this bus")

    def inject(self, faults: Faults) -> None:
        """Adds faults to the bus from now on."""
        self._bus.injector.add(faults_from(faults))

    def clear_faults(self) -> None:
        self._bus.injector.clear()

    # Letting time pass.

    def wait(self, duration: Duration) -> None:
        """Lets simulated time pass: "5ms", or a number of nanoseconds."""
        duration_ns = number("a wait in ns", _nanoseconds(duration), times.LATEST - self.now_ns)
        if self._bus.ports:
            self._refuse_if_closed()
        self._driver.wait_until(self.now_ns + duration_ns)

    def wait_for_quiet(self) -> None:
        """Lets time pass until all that was sent `at` a time has been answered, and the socket's gap is over."""
        self._refuse_if_closed()
        self._driver.wait_for_quiet(self._gap_ns)

    # Sending.

    def send(
        self, x: Any, *, gap: Duration | None = None, at: Duration | None = None, answer_for: Addresses = ()
    ) -> int:
        """Sends the packets in turn. With `at`, queues one for that time, and returns with no time passed."""
        if at is None:
            return sum(message.size for message, _ in self._in_turn(x, 0, gap, answer_for))
        if gap is not None:
            raise FieldError("with at, send does not wait, so it has no use for a gap")
        message = outgoing(_only_packet(x), self._stood_in_for(answer_for))
        message.burst.start_ns = self._start_ns(at)
        self._refuse_if_closed()
        self._driver.queue([message])
        return message.size

    def sr(
        self,
        x: Any,
        *,
        inter: float = 0,
        timeout: float | None = None,
        retry: int = 0,
        verbose: int | None = None,
        gap: Duration | None = None,
        answer_for: Addresses = (),
    ) -> tuple[SndRcvList, PacketList]:
        """Each packet with its transfer, and those that nobody could hear. `inter` is in simulated seconds."""
        sent = self._in_turn(x, inter, gap, answer_for)
        return self._paired([(message.packet.copy(), transfer) for message, transfer in sent])

    def sr1(
        self,
        x: Any,
        *,
        inter: float = 0,
        timeout: float | None = None,
        retry: int = 0,
        verbose: int | None = None,
        gap: Duration | None = None,
        at: Duration | None = None,
        answer_for: Addresses = (),
    ) -> MIL1553:
        """The transfer as the monitor saw it. As ever in scapy, of several packets all are sent, and one answered."""
        if at is None:
            sent = list(self._in_turn(x, inter, gap, answer_for))
        else:
            sent = self._on_time([_only_packet(x)], [self._start_ns(at)], gap, answer_for)
        if not sent:
            raise FieldError("there is no packet to send")
        _, transfer = sent[0]
        if transfer is None:
            raise Error(
                "nobody heard the packet: another transmitter masked it, or the controller had no power"
            )
        return self._packets([transfer])[0]

    def play(
        self,
        packets: Any,
        *,
        at: Duration | None = None,
        gap: Duration | None = None,
        answer_for: Addresses = (),
    ) -> tuple[SndRcvList, PacketList]:
        """Sends packets as far apart as their own times are, the earliest now or `at`. Returns what `sr` does."""
        packets = [packet.copy() for packet in packets_in(packets)]
        channels = sorted({packet.channel for packet in packets})
        if len(channels) > 1:
            raise FieldError(
                f"a socket is one channel, but the packets are of {channels[0]} and {channels[1]}"
            )
        own_ns = starts_ns(packets)
        shift_ns = (self.now_ns if at is None else self._start_ns(at)) - min(own_ns, default=0)
        shifted_ns = [self._start_ns(time_ns + shift_ns) for time_ns in own_ns]
        sent = self._on_time(packets, shifted_ns, gap, answer_for, is_playing=True)
        return self._paired([(message.packet, transfer) for message, transfer in sent])

    # Receiving.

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
        """What the monitor has seen since the last call, and what it sees of the packets that are queued.

        With devices on the bus, `count`, `stop_filter` and `timeout`, in simulated seconds, let time pass for more.
        """
        if started_callback:
            started_callback()
        packets: list[Packet] = []
        arrivals = self._arrivals(timeout, bool(count or stop_filter))
        for seen, packet in enumerate(filter(lfilter, arrivals), 1):
            if store:
                packets.append(packet)
            if prn and (text := prn(packet)) is not None:
                print(text)
            if seen == count or (stop_filter and stop_filter(packet)):
                break
        return PacketList(packets, "Sniffed")

    @staticmethod
    def select(sockets: list[SuperSocket], remain: float | None = None) -> list[SuperSocket]:
        return [each for each in sockets if isinstance(each, BusSocket) and each._received < len(each._heard)]

    def close(self) -> None:
        """Sends what is still queued, closes the devices, and refuses further packets."""
        if not self.closed:
            self.closed = True
            self._driver.close(self._gap_ns)

    def __del__(self) -> None:
        """Unlike scapy's, leaves the devices open: by now they may be on another socket."""

    def _in_turn(
        self, given: Any, pause_s: float, gap: Duration | None, answer_for: Addresses
    ) -> Iterator[_Sent]:
        """Send each packet once the bus is free."""
        self._refuse_if_closed()
        gap_ns = self._gap_ns if gap is None else _gap_ns(gap)
        addresses = self._stood_in_for(answer_for)
        for packet in packets_in(given):
            message = outgoing(packet, addresses)
            yield message, self._driver.exchange(message, gap_ns)
            if pause_s:
                self.wait(round(pause_s * times.SECOND))

    def _on_time(
        self,
        packets: Sequence[MIL1553],
        times_ns: Sequence[int],
        gap: Duration | None,
        answer_for: Addresses,
        is_playing: bool = False,
    ) -> list[_Sent]:
        """Send each packet at its time, and then wait for quiet."""
        self._refuse_if_closed()
        gap_ns = self._gap_ns if gap is None else _gap_ns(gap)
        addresses = self._stood_in_for(answer_for)
        messages = [outgoing(each, addresses, is_playing and each._has_dissected_count()) for each in packets]
        for message, time_ns in zip(messages, times_ns, strict=True):
            message.burst.start_ns = time_ns
        first = len(self._heard)
        exchanges = self._driver.queue(messages)
        self._driver.wait_for_quiet(gap_ns)
        return list(zip(messages, self._driver.transfers_of(exchanges, first), strict=True))

    def _arrivals(self, timeout_s: float | None, is_bounded: bool) -> Iterator[MIL1553]:
        """The packets for `sniff`. Time passes only when those already heard have all been taken."""
        waits_for_devices = bool(self._bus.ports) and (is_bounded or timeout_s is not None)
        until_ns = self._deadline_ns(timeout_s) if waits_for_devices and timeout_s is not None else None
        while True:
            yield from iter(self.recv, None)
            if self.closed:
                return
            if waits_for_devices:
                self._driver.wait_for_transfer(self.now_ns + MAX_SILENCE_NS if until_ns is None else until_ns)
            else:
                self._driver.flush(self._gap_ns)
            if self._received == len(self._heard):
                return

    def _deadline_ns(self, timeout_s: Any) -> int:
        if not (isinstance(timeout_s, Real) and float(timeout_s) >= 0):
            raise FieldError(f"timeout must be a number of simulated seconds, not {timeout_s!r:.40}")
        return self.now_ns + round(min(float(timeout_s) * times.SECOND, _LAST_START_NS - self.now_ns))

    def _start_ns(self, at: Duration) -> int:
        start_ns = number("the time to send, in ns,", _nanoseconds(at), _LAST_START_NS)
        if start_ns < self.now_ns:
            raise FieldError(f"cannot send at {start_ns} ns, which is past: now_ns is {self.now_ns}")
        return start_ns

    def _stood_in_for(self, answer_for: Addresses) -> list[int]:
        addresses = [number("answer_for", rt, BROADCAST) for rt in listed(answer_for)]
        for rt in addresses:
            if any(terminal.rt == rt for terminal in self._terminals):
                raise FieldError(f"cannot answer for RT {rt}: it is on this bus, and answers for itself")
        return addresses

    def _refuse_if_closed(self) -> None:
        if self.closed:
            raise Error("the bus socket is closed")

    def _paired(self, sent: Sequence[tuple[MIL1553, HeardTransfer | None]]) -> tuple[SndRcvList, PacketList]:
        heard = [(packet, transfer) for packet, transfer in sent if transfer]
        answers = self._packets([transfer for _, transfer in heard])
        pairs = [QueryAnswer(packet, answer) for (packet, _), answer in zip(heard, answers, strict=True)]
        return SndRcvList(pairs), PacketList(
            [packet for packet, transfer in sent if not transfer], "Unanswered"
        )

    def _packets(self, transfers: Sequence[HeardTransfer]) -> list[MIL1553]:
        packets = []
        for transfer, raw in zip(transfers, to_batch(transfers, self._channel).packets(), strict=True):
            packets.append(MIL1553(raw, _edition_a=self._bus.edition_a))
            packets[-1].time_ns = transfer.start_ns
        return packets


def _terminals_from(given: Terminals) -> list[Terminal | Device]:
    terminals = []
    for each in listed(given):
        if isinstance(each, type) and issubclass(each, Device):
            raise Error(f"{each.__name__} is a class; the socket needs an instance, as in {each.__name__}()")
        terminals.append(each if isinstance(each, Terminal | Device) else Terminal(each))
    return terminals


def _only_packet(given: Any) -> MIL1553:
    packets = list(islice(packets_in(given), 2))
    if len(packets) != 1:
        raise FieldError("at is the time of exactly one packet; to send several at their own times, use play")
    return packets[0]


def _nanoseconds(duration: Duration) -> int:
    try:
        return times.parse_duration(duration) if isinstance(duration, str) else duration
    except ValueError as error:
        raise FieldError(str(error)) from None


def _gap_ns(gap: Duration) -> int:
    """A gap, of which the first 2 µs are no silence (figure 8)."""
    return number("a gap in ns", _nanoseconds(gap), times.SECOND, GAP_OVERLAP_NS)
