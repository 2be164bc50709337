"""The test bench around a design. It drives the input pins, and reports the edges on the transmit pins.

It answers each line of JSON on standard input with one on standard output, and the simulation stands still between.
Times are the bus's, in ns. An edge is [time, bus, level], with 0 for bus A, and a level of 1, -1, or 0 for silence.

    request                                      answer
    (none: it speaks first)                      {"pins": the roles of those that it found}
    ["power_up", time, {role: value}]            {"reached": time, "edges": [...]}
    ["run", until, {role: value}, [edges]]       the same; it stops early where a transmission begins or ends

Any answer may instead be {"error": text}. The bench uses cocotb's callbacks, which take a tenth of the time of its
coroutines, and its clock in C. So Python runs for each edge on a bus, but not for those of the clock.
"""

import json
import os
import sys
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cocotb
from cocotb import simulator
from cocotb.triggers import Event

_DEPOSIT = 0  # the way of writing that any driver would use
_BITS = {"0": 0, "L": 0, "1": 1, "H": 1}
_BUSES = ("a", "b")
_MOST_EDGES = 1000  # in one answer
_REST_NS = 10_000  # how long the inputs must have been still before the clock stops
_CLOCK_TOLERANCE = 0.0001  # a tenth of what 4.3.3.3 allows


class DesignError(Exception):
    """Something is wrong with the design, or with what is said of it."""


class Link:
    """The pipes to the bus. What the design prints goes to standard error, so that it cannot be taken for an answer."""

    def __init__(self, greeting: str) -> None:
        self._requests = os.fdopen(os.dup(0), "rb")
        self._answers = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._answers.write(f"\n{greeting}\n".encode())

    def tell(self, answer: dict[str, Any]) -> None:
        self._answers.write(json.dumps(answer).encode() + b"\n")
        self._answers.flush()

    def next_request(self) -> Any:
        """None once the bus has finished."""
        line = self._requests.readline()
        return json.loads(line) if line else None


class Pin:
    """A port of the top module."""

    def __init__(self, handle: simulator.sim_obj, name: str, is_inverted: bool) -> None:
        self.handle = handle
        self.name = name
        self.width = len(handle.get_signal_val_binstr())
        self._inversion = (1 << self.width) - 1 if is_inverted else 0
        self._written: int | None = None

    def write(self, value: int) -> None:
        if value != self._written:
            self._written = value
            self.handle.set_signal_val_binstr(_DEPOSIT, f"{value ^ self._inversion:0{self.width}b}")

    def read(self) -> int:
        text = self.handle.get_signal_val_binstr().upper()
        if text not in _BITS:
            raise DesignError(f"the pin {self.name} is {text}; after the reset it must be 0 or 1")
        return _BITS[text] ^ self._inversion


def _steps_per_ns() -> int:
    exponent = -9 - simulator.get_precision()
    if exponent < 0:
        raise DesignError("its time precision is coarser than 1 ns; use `timescale 1ns/1ps")
    return int(10**exponent)


def _now() -> int:
    """The simulator's time, in its own steps."""
    high, low = simulator.get_sim_time()
    return high << 32 | low


def _signal(top: simulator.sim_obj, name: str) -> simulator.sim_obj | None:
    handle = top.get_handle_by_name(name)
    kinds = (simulator.LOGIC, simulator.LOGIC_ARRAY, simulator.PACKED, simulator.INTEGER)
    return handle if handle is not None and handle.get_type() in kinds else None


def find_pins(top: simulator.sim_obj, wanted: dict[str, dict[str, Any]]) -> dict[str, Pin]:
    """The pins that the top module has, by their roles."""
    pins = {}
    missing = []
    for role, pin in wanted.items():
        if handle := _signal(top, pin["name"]):
            found = pins[role] = Pin(handle, pin["name"], pin["is_inverted"])
            if found.width != pin["width"]:
                raise DesignError(f"the pin {found.name} has a width of {found.width}, not {pin['width']}")
        elif pin["is_required"]:
            missing.append(pin["name"])
    if missing:
        raise DesignError(
            f"{top.get_name_string()} has no pin {', '.join(missing)}; "
            "give its own names under `pins` in a YAML file, or `none`"
        )
    return pins


def tie(top: simulator.sim_obj, name: str, value: int) -> None:
    handle = _signal(top, name)
    if handle is None:
        raise DesignError(f"{top.get_name_string()} has no pin {name} to tie")
    pin = Pin(handle, name, is_inverted=False)
    if value >> pin.width:
        raise DesignError(f"the pin {name} has a width of {pin.width}, so it cannot be tied to {value}")
    pin.write(value)


def clock_period(top: simulator.sim_obj, hertz: float | None) -> int:
    """In the simulator's steps."""
    if hertz is None and (parameter := top.get_handle_by_name("CLOCK_HZ")):
        is_real = parameter.get_type() == simulator.REAL
        hertz = parameter.get_signal_val_real() if is_real else parameter.get_signal_val_long()
    if not hertz or hertz < 0:
        raise DesignError(
            "the clock's frequency is unknown; give `clock` in a YAML file, or the top module a parameter CLOCK_HZ"
        )
    exact = 1e9 * _steps_per_ns() / hertz
    period = round(exact)
    if period < 2 or abs(period - exact) > exact * _CLOCK_TOLERANCE:
        raise DesignError(f"its time precision is too coarse for a clock of {hertz:,.0f} Hz")
    return period


class Clock:
    """A clock that rises at each multiple of its period, and that can rest while nothing would come of that."""

    def __init__(self, pin: Pin, period: int) -> None:
        self._pin = pin
        self._period = period
        self._driver = simulator.clock_create(pin.handle)
        self.is_running = False
        self._is_due = False

    def start(self) -> None:
        if not (self.is_running or self._is_due):
            self._is_due = True
            self._pin.handle.set_signal_val_binstr(_DEPOSIT, "0")
            simulator.register_timed_callback(self._period - _now() % self._period, self._rise)

    def stop(self) -> None:
        self._driver.stop()
        self.is_running = False

    def _rise(self) -> None:
        self._driver.start(self._period, self._period // 2, True, _DEPOSIT)
        self.is_running = True
        self._is_due = False


class Transmitter:
    """Watches the transmit pins of one bus, and calls `changed` once they have settled at an instant."""

    def __init__(self, pins: dict[str, Pin], bus: str, changed: Callable[[], None]) -> None:
        self._positive, self._negative = pins[f"tx_{bus}_p"], pins[f"tx_{bus}_n"]
        self._inhibit = pins.get(f"tx_{bus}_inhibit")
        self._changed = changed
        # A callback fires only once. These are the pins that need another.
        self._unwatched = [pin for pin in (self._positive, self._negative, self._inhibit) if pin]
        self._watch()

    def level(self) -> int:
        if self._inhibit and self._inhibit.read():
            return 0
        return self._positive.read() - self._negative.read()

    def _watch(self) -> None:
        for pin in self._unwatched:
            simulator.register_value_change_callback(pin.handle, self._change, simulator.VALUE_CHANGE, pin)
        self._unwatched = []

    def _change(self, pin: Pin) -> None:
        if not self._unwatched:
            simulator.register_readonly_callback(self._settle)
        self._unwatched.append(pin)

    def _settle(self) -> None:
        self._watch()
        self._changed()


class Bench:
    """Runs the design from each request to its answer. Each list has an entry for bus A and one for bus B."""

    def __init__(self, top: simulator.sim_obj, settings: dict[str, Any], link: Link) -> None:
        self._settings = settings
        self._link = link
        self._steps = _steps_per_ns()
        pins = self.pins = find_pins(top, settings["pins"])
        self._clock = Clock(pins["clock"], clock_period(top, settings["hertz"])) if "clock" in pins else None
        self._receivers = {
            side: (pins[f"rx_{bus}_p"], pins[f"rx_{bus}_n"])
            for side, bus in enumerate(_BUSES)
            if f"rx_{bus}_p" in pins
        }
        self._transmitters = {
            side: Transmitter(pins, bus, partial(self._look_at_transmitter, side))
            for side, bus in enumerate(_BUSES)
            if f"tx_{bus}_p" in pins
        }
        self._origin = 0  # the simulator's time when the bus's was 0; it moves at each power-up
        self._power_up_ns = 0
        self._is_ready = False  # until then the outputs may be anything
        self._heard = [0, 0]  # the levels that others put on the buses
        self._sent = [0, 0]
        self._silent_since: list[int | None] = [0, 0]  # None while the pins are driven
        self._is_sending = [False, False]
        self._forced: dict[str, int] = {}  # to be written, by role
        self._last_write = 0
        self._is_write_due = False
        self._coming: deque[list[int]] = deque()  # edges for the receive pins
        self._edges: list[list[int]] = []  # of the transmit pins, since the last answer
        self._until = 0
        self._timer: simulator.sim_callback | None = None

    def start(self) -> None:
        if self._clock and "clock_may_stop" in self.pins:
            self._rest_if_allowed(self._clock)
        self._answer({"pins": list(self.pins)})

    # Requests.

    def _answer(self, answer: dict[str, Any]) -> None:
        self._link.tell(answer)
        match self._link.next_request():
            case ["run", until_ns, forced, edges]:
                self._until = self._origin + until_ns * self._steps
                self._coming = deque(edges)
                if forced:
                    self._force(forced)
                self._play()
            case ["power_up", now_ns, forced]:
                self._power_up(now_ns, forced)
            case _:
                self._finish()

    def _finish(self) -> None:
        self._is_ready = False
        self._timer = None
        # cocotb frees its handles at once, so nothing else may be left to do at that instant.
        if self._clock:
            self._clock.stop()
        simulator.register_timed_callback(1, simulator.register_readonly_callback, simulator.stop_simulator)

    def _pause(self) -> None:
        edges, self._edges = self._edges, []
        self._answer({"reached": self._bus_time_ns(), "edges": edges})

    def _pause_early(self) -> None:
        if self._timer is not None:
            self._timer.deregister()
            self._timer = None
            self._pause()

    def _fail(self, error: DesignError) -> None:
        if self._timer is not None:
            self._timer.deregister()
        self._link.tell({"error": str(error), "reached": self._bus_time_ns()})
        self._finish()

    def _bus_time_ns(self) -> int:
        return (_now() - self._origin) // self._steps

    def _after(self, time_ns: int, action: Callable[..., None], *arguments: Any) -> None:
        simulator.register_timed_callback(time_ns * self._steps, action, *arguments)

    # Power.

    def _power_up(self, now_ns: int, forced: dict[str, int]) -> None:
        """Reset the design, and let it start, while the bus's time stands still."""
        self._is_ready = False
        self._heard, self._sent, self._is_sending = [0, 0], [0, 0], [False, False]
        self._force(forced | {"reset": 1})
        self._power_up_ns = now_ns
        self._after(self._settings["reset_ns"], self._end_reset)

    def _end_reset(self) -> None:
        self._force({"reset": 0})
        self._timer = simulator.register_timed_callback(
            self._settings["power_up_ns"] * self._steps, self._end_start
        )

    def _end_start(self) -> None:
        self._timer = None
        self._join_bus()
        for side in self._transmitters:
            self._look_at_transmitter(side)
        if self._is_ready:
            self._pause()

    def _join_bus(self) -> None:
        self._origin = _now() - self._power_up_ns * self._steps
        self._is_ready = True

    def _rest_if_allowed(self, clock: Clock) -> None:
        has_still_inputs = _now() - self._last_write >= _REST_NS * self._steps and not any(self._heard)
        if clock.is_running and self._is_ready and has_still_inputs:
            try:
                if self.pins["clock_may_stop"].read():
                    clock.stop()
            except DesignError as error:
                self._fail(error)
        self._after(_REST_NS, self._rest_if_allowed, clock)

    # Inputs.

    def _play(self) -> None:
        """Put the edges that are due on the receive pins, and wait for the next, or for the end of the run."""
        now = _now()
        self._timer = None
        if now >= self._until:
            self._pause()
            return
        due = self._until
        while self._coming:
            time_ns, side, level = self._coming[0]
            if (time := self._origin + time_ns * self._steps) > now:
                due = time
                break
            self._coming.popleft()
            if level != self._heard[side]:
                self._heard[side] = level
                self._write_soon()
        self._timer = simulator.register_timed_callback(due - now, self._play)

    def _force(self, values: dict[str, int]) -> None:
        self._forced |= values
        self._write_soon()

    def _write_soon(self) -> None:
        """Inputs change after any clock edge of the same instant has done its work, so the two never race."""
        if not self._is_write_due:
            self._is_write_due = True
            simulator.register_rwsynch_callback(self._write)

    def _write(self) -> None:
        self._is_write_due = False
        self._last_write = _now()
        for side, (positive, negative) in self._receivers.items():
            level = self._heard[side] + (self._sent[side] if self._settings["has_echo"] else 0)
            positive.write(level > 0)
            negative.write(level < 0)
        while self._forced:
            role, value = self._forced.popitem()
            if role in self.pins:
                self.pins[role].write(value)
        if self._clock:
            self._clock.start()

    # Outputs.

    def _look_at_transmitter(self, side: int) -> None:
        is_starting = not self._is_ready and self._timer is not None
        if not (self._is_ready or is_starting):
            return
        try:
            level = self._transmitters[side].level()
        except DesignError as error:
            if not is_starting:
                self._fail(error)
            return
        if level == self._sent[side]:
            return
        if is_starting:  # a controller need not wait
            self._join_bus()
        self._sent[side] = level
        self._edges.append([self._bus_time_ns(), side, level])
        self._silent_since[side] = None if level else _now()
        # Nothing may be written once an instant has settled, so these wait for one step.
        if self._settings["has_echo"]:
            simulator.register_timed_callback(1, self._write_soon)
        if not self._is_sending[side] or len(self._edges) == _MOST_EDGES:
            self._is_sending[side] = True
            simulator.register_timed_callback(1, self._pause_early)
        if not level:
            self._after(self._settings["dead_time_ns"], self._end_if_still_silent, side, _now())

    def _end_if_still_silent(self, side: int, since: int) -> None:
        if self._silent_since[side] == since and self._is_sending[side]:
            self._is_sending[side] = False
            self._pause_early()


@cocotb.test()
async def bus(dut: Any) -> None:
    """Not a test: it gives the design to the bus, until the bus has finished with it."""
    settings = json.loads(Path(os.environ["MIL1553_HDL_SETTINGS"]).read_text(encoding="utf-8"))
    sys.stdout.flush()
    link = Link(settings["greeting"])
    try:
        bench = Bench(dut._handle, settings, link)
        for name, value in settings["ties"].items():
            tie(dut._handle, name, value)
    except DesignError as error:
        link.tell({"error": str(error)})
        return
    bench.start()
    await Event().wait()  # from here on the callbacks do all the work
