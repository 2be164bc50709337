"""A device's place on a bus: its power, its timer and its transmitters, and the checks on what it asks for."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

from mil1553.bus.wire import Burst, leading_syncs
from mil1553.errors import Error
from mil1553.protocol.flags import BUSES
from mil1553.protocol.words import BROADCAST
from mil1553.sim.arguments import whole
from mil1553.sim.devices.device import Device, HeardWord
from mil1553.sim.devices.transmitter import MAX_WORDS, Transmitter
from mil1553.sim.fault_effects import apply_to_word
from mil1553.sim.faults import INVALID_WORD_FAULTS, Fault, faults_from
from mil1553.sim.models import place_in_method_of
from mil1553.sim.transmission import Transmission
from mil1553.sim.wiring import CONTROLLER
from mil1553.util import times

if TYPE_CHECKING:
    from mil1553.sim.devices.bus import DeviceBus

MAX_TIMERS_IN_A_MILLISECOND = 20_000  # more would keep simulated time all but still
_NO_ADDRESS = -1  # of a controller, as a `Station`


class Port:
    """One device on one bus. It is the `Station` that sends a terminal's words, though no `Audience` has it."""

    takes_broadcasts = False
    is_listening = False

    def __init__(self, bus: "DeviceBus", device: Device) -> None:
        self.bus = bus
        self.device = device
        self.is_powered = False
        self._place = CONTROLLER if device.rt is None else device.rt
        self.transmitters = [Transmitter(self), Transmitter(self)]  # by bus
        self.last_heard: list[Burst | None] = [None, None]  # by bus
        self._hearing: list[set[Transmission]] = [set(), set()]  # the others' that are under way, by bus
        self._is_active = [False, False]  # as the device was last told
        self._wake_ns: int | None = None
        self._counted_millisecond = 0
        self._timers_counted = 0
        if device.rt is not None:
            whole(f"{self.name}: rt", device.rt, 0, BROADCAST)
        device._port = self

    @property
    def name(self) -> str:
        """What an error calls the device: its own text if it has one, or else its class."""
        has_own_text = type(self.device).__str__ is not object.__str__
        return str(self.device) if has_own_text else type(self.device).__name__

    @property
    def rt(self) -> int:
        return _NO_ADDRESS if self.device.rt is None else self.device.rt

    @property
    def place(self) -> int:
        """The first controller's place for a device that began as that, or else its latest address."""
        if self._place != CONTROLLER and self.device.rt is not None:
            self._place = self.device.rt
        return self._place

    @property
    def now_ns(self) -> int:
        return self.bus.now_ns

    def hear(self, burst: Burst) -> None:
        """Take no whole bursts: the bus calls `hear_word`."""

    # Power.

    def set_power(self, is_on: bool, time_ns: int) -> None:
        if is_on:
            self.power_up()
        else:
            self.power_down()

    def power_up(self) -> None:
        if not self.is_powered:
            self.is_powered = True
            self.device.power_up()

    def power_down(self) -> None:
        """Cut the device off. It hears nothing of a transmission that began before its power came back."""
        self.stop(None)
        self.is_powered = False
        self._wake_ns = None
        self._hearing = [set(), set()]
        self._is_active = [False, False]

    # From the bus to the device.

    def hear_start(self, transmission: Transmission) -> None:
        if not self.is_powered or not transmission.reaches(self.place, self.now_ns):
            return
        side = transmission.burst.bus
        self._hearing[side].add(transmission)
        if not self._is_active[side]:
            self._is_active[side] = True
            self.device.activity(BUSES[side])

    def hear_word(self, transmission: Transmission, word: HeardWord) -> None:
        burst = transmission.burst
        if transmission in self._hearing[burst.bus] and transmission.reaches(self.place, word.start_ns):
            self.last_heard[burst.bus] = burst
            self.device.hear(word)

    def hear_end(self, transmission: Transmission) -> None:
        self._hearing[transmission.burst.bus].discard(transmission)

    def tell_if_silent(self, side: int) -> None:
        if self._is_active[side] and not self._hearing[side]:
            self._is_active[side] = False
            self.device.silence(BUSES[side])

    def _wake(self, time_ns: int) -> None:
        if time_ns == self._wake_ns:
            self._wake_ns = None
            self.device.wake()

    # From the device to the bus.

    def send(
        self,
        bus: str,
        commands: Iterable[int],
        data: Iterable[int],
        at_ns: int | None,
        faults: Mapping[int, Fault | str],
    ) -> int:
        side = self._side_of(bus)
        transmitter = self.transmitters[side]
        earliest_ns = max(self.now_ns, transmitter.free_ns)
        start_ns = earliest_ns if at_ns is None else self._time_from("send", at_ns)
        if start_ns < earliest_ns:
            raise self.error(
                f"cannot send at {start_ns} ns: its own words fill bus {bus} until {earliest_ns} ns"
            )
        leading = self._words_from(commands)
        burst = Burst(start_ns, side, leading + self._words_from(data), leading_syncs(len(leading)))
        for index, given in faults.items():
            self._add_faults(burst, index, given)
        end_ns = burst.end_ns
        if burst.words and self.is_powered:
            transmitter.send(burst)
        return end_ns

    def stop(self, bus: str | None) -> None:
        for transmitter in self.transmitters if bus is None else [self.transmitters[self._side_of(bus)]]:
            transmitter.stop()

    def wake_at(self, time_ns: int | None) -> None:
        if time_ns is None or not self.is_powered:
            self._wake_ns = None
        elif time_ns != self._wake_ns:
            self._wake_ns = self._time_from("wake", time_ns)
            self._count_timer()
            self.bus.queue_wake(self._wake_ns, self._wake)

    def error(self, text: str) -> Error:
        if place := place_in_method_of(self.device):
            text += f" ({place})"
        return Error(f"{self.name}, at {times.duration_text(self.now_ns)}: {text}")

    def _side_of(self, bus: str) -> int:
        if bus not in BUSES:
            raise self.error(f'a bus is "A" or "B", not {bus!r:.40}')
        return BUSES.index(bus)

    def _time_from(self, verb: str, given: Any) -> int:
        time_ns = self._whole(f"the time to {verb}, in ns,", given, -times.LATEST, times.LATEST - times.DAY)
        if time_ns < self.now_ns:
            raise self.error(f"cannot {verb} at {time_ns} ns, which is {self.now_ns - time_ns} ns ago")
        return time_ns

    def _words_from(self, given: Iterable[int]) -> list[int]:
        if not isinstance(given, Iterable):
            raise self.error(f"words to send are a list, such as [0x2800], not {given!r:.40}")
        return [self._whole("a word", word, 0, 0xFFFF) for word in islice(given, MAX_WORDS + 1)]

    def _whole(self, name: str, value: Any, least: int, most: int) -> int:
        try:
            return whole(name, value, least, most)
        except Error as error:
            raise self.error(str(error)) from None

    def _add_faults(self, burst: Burst, index: int, given: Fault | str) -> None:
        self._whole("the index of a faulty word", index, 0, len(burst.words) - 1)
        for fault in faults_from(given):
            if fault.kind not in INVALID_WORD_FAULTS:
                raise self.error(f"a word's faults are {', '.join(INVALID_WORD_FAULTS)}, not {fault.kind}")
            apply_to_word(fault, burst, index)

    def _count_timer(self) -> None:
        millisecond = self.now_ns // times.MILLISECOND
        if millisecond != self._counted_millisecond:
            self._counted_millisecond = millisecond
            self._timers_counted = 0
        self._timers_counted += 1
        if self._timers_counted > MAX_TIMERS_IN_A_MILLISECOND:
            raise self.error(
                f"asks to be woken more than the limit of {MAX_TIMERS_IN_A_MILLISECOND:,} times in a millisecond"
            )
