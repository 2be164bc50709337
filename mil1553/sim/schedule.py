"""What the controller sends, and in which minor frame (MIL-HDBK-1553A 30.5.1.3)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mil1553.errors import counted
from mil1553.protocol.editions import Command
from mil1553.protocol.formats import format_name
from mil1553.protocol.timing import bus_time_ns
from mil1553.sim.scripted import Pattern
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util import times
from mil1553.util.yamlfile import Node

MAX_MINOR_FRAMES = 65_536  # in a major frame
_ROUNDING = Fraction(1, 2000)  # so that 16.67 Hz is a third of 50 Hz


@dataclass(eq=False)
class Order:
    """A message as the controller holds it."""

    words: list[int]  # one command word, or the two of an RT-to-RT transfer
    commands: list[Command]
    data: Pattern = field(default_factory=Pattern)
    bus: int | None = None  # None leaves it to the controller

    def __post_init__(self) -> None:
        self.answering = [command.rt for command in reversed(self.commands) if not command.broadcast]

    def bus_time_ns(self, responses_ns: Mapping[int, int], gap_ns: int) -> int:
        """If all goes well."""
        words_ns = bus_time_ns(format_name(*self.commands), self.commands[-1].data_words, 0, gap_ns)
        return words_ns + sum(responses_ns.get(rt, DEFAULT_RESPONSE_NS) for rt in self.answering)


class Periodic(NamedTuple):
    order: Order
    rate: Fraction  # in Hz
    bus_time_ns: int
    rate_node: Node
    frame_node: Node | None  # names its first minor frame, counting from 1


class Frames:
    """Spreads the messages over a major frame, so that the fullest minor frame is as empty as it can make it."""

    def __init__(self, messages: Sequence[Periodic], frame_rate: Fraction | None) -> None:
        self._rate = frame_rate or max(message.rate for message in messages)
        self._length_ns = times.SECOND / self._rate
        periods = [self._period(message, messages) for message in messages]
        major = 1
        for message, period in zip(messages, periods, strict=True):
            if (major := math.lcm(major, period)) > MAX_MINOR_FRAMES:
                raise message.rate_node.error(
                    f"with this rate the major frame is {major:,} minor frames; the limit is {MAX_MINOR_FRAMES:,}"
                )
        load_ns, phases = np.zeros(major, np.int64), [0] * len(messages)
        # Those with the least choice go first.
        for index in sorted(
            range(len(messages)),
            key=lambda n: (not messages[n].frame_node, periods[n], -messages[n].bus_time_ns),
        ):
            message, period = messages[index], periods[index]
            if message.frame_node:
                phases[index] = message.frame_node.integer(1, period) - 1
            elif period > 1:
                phases[index] = int(load_ns.reshape(-1, period).max(axis=0).argmin())
            load_ns[phases[index] :: period] += message.bus_time_ns

        self._slots: dict[int, dict[int, list[Order]]] = {period: {} for period in sorted(periods)}
        for message, period, phase in zip(messages, periods, phases, strict=True):
            self._slots[period].setdefault(phase, []).append(message.order)
        self._check_fit(messages, int(load_ns.argmax()), int(load_ns.max()), major)

    def start_ns(self, frame: int) -> int:
        return frame * self._length_ns.numerator // self._length_ns.denominator

    def orders(self, frame: int) -> list[Order]:
        """The fastest first, and otherwise as they were listed."""
        return [order for period, slots in self._slots.items() for order in slots.get(frame % period, ())]

    def _period(self, message: Periodic, messages: Sequence[Periodic]) -> int:
        """In minor frames."""
        ratio = self._rate / message.rate
        if abs(ratio - round(ratio)) <= ratio * _ROUNDING:
            return round(ratio)
        near = [_hertz(self._rate / n) for n in (math.ceil(ratio), math.floor(ratio)) if n]
        rates = [each.rate for each in messages]
        common = Fraction(math.lcm(*(r.numerator for r in rates)), math.gcd(*(r.denominator for r in rates)))
        is_practical = common * max(each.bus_time_ns for each in messages) <= times.SECOND
        raise message.rate_node.error(
            f"{_hertz(message.rate)} does not divide the {_hertz(self._rate)} of the minor frames; "
            f"{' or '.join(near)} would"
            + (f", or set the controller's minor_frame to {_hertz(common)}" if is_practical else "")
        )

    def _check_fit(self, messages: Sequence[Periodic], frame: int, load_ns: int, major: int) -> None:
        length_ns, orders = self.start_ns(1), self.orders(frame)
        by_order = {message.order: message for message in messages}
        used_ns = 0
        for order in orders:
            if (used_ns := used_ns + by_order[order].bus_time_ns) > length_ns:
                raise by_order[order].rate_node.error(
                    f"minor frame {frame + 1} of {major} is {times.duration_text(load_ns - length_ns)} too long: "
                    f"{times.duration_text(load_ns)} for {counted(len(orders), 'message')}, in a frame of "
                    f"{times.duration_text(length_ns)}. This is the first that does not fit"
                )


def _hertz(rate: Fraction) -> str:
    return f"{float(rate):.6g} Hz"
