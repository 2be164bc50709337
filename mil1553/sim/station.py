"""The boundary between the bus and whatever answers on it."""

from typing import Protocol

from mil1553.bus.wire import Burst


class Station(Protocol):
    """A device on the bus that hears bursts and may answer them, such as a `machine.Machine`.

    A station needs no clock and no reference to the bus. The bus sends its answers, injects faults into them,
    and cancels or cuts off one that a later command supersedes (4.4.3.2).
    """

    takes_broadcasts: bool

    @property
    def rt(self) -> int:
        """Its address."""

    @property
    def place(self) -> int:
        """Where it is in the `wiring`, which is usually its address."""

    @property
    def is_listening(self) -> bool:
        """Whether it needs to hear bursts that are not addressed to it, as the receiver in RT-to-RT does."""

    def set_power(self, is_on: bool, time_ns: int) -> None:
        """Lose power, or get it back. The bus cuts off the station's words, and gives it no bursts meanwhile."""

    def hear(self, burst: Burst) -> Burst | None:
        """Take a burst that has just ended, and return the answer to it, if any, with its start time and bus.

        The burst's first or second word has the command sync and the station's address, unless the station is
        listening. The words may be invalid in any way.
        """
