"""The public interface for a terminal or controller whose protocol is the user's own."""

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from mil1553.errors import Error
from mil1553.sim.faults import Fault

if TYPE_CHECKING:
    from mil1553.sim.devices.port import Port


class HeardWord(NamedTuple):
    """A word as a receiver decodes it."""

    bus: str  # "A" or "B"
    start_ns: int  # of its sync
    end_ns: int  # of its last bit
    sync: str  # "command", which status words have too, or "data"
    value: int  # as it was sent, even if the word is invalid
    faults: tuple[str, ...] = ()  # parity, manchester, bit_count

    @property
    def is_valid(self) -> bool:
        """Whether the word meets the criteria of 4.4.1.1."""
        return not self.faults


class Device:
    """A terminal or a controller, at the level of words. Subclass it; you need not call its `__init__`.

    The bus calls `power_up`, `activity`, `hear`, `silence` and `wake`, and no simulated time passes in a call.
    From them the device may call `send`, `stop` and `wake_at`. It does not hear its own words.
    """

    rt: int | None = None  # the address of a terminal; None while it is the controller
    hooks: Collection[str] = ()  # those that `set_hook` takes
    _port: "Port | None" = None
    _port_class: "type[Port] | None" = None  # if it needs another than the plain one

    def __init__(self, rt: int | None = None) -> None:
        if rt is not None:
            self.rt = rt

    # For a subclass to override.

    def power_up(self) -> None:
        """Called before anything is heard, and again after each loss of power."""

    def activity(self, bus: str) -> None:
        """Called when another device begins to send on a bus that was silent."""

    def hear(self, word: HeardWord) -> None:
        """Called at the end of each word, on either bus."""

    def silence(self, bus: str) -> None:
        """Called at the end of a word that no other follows at once, after `hear`."""

    def wake(self) -> None:
        """Called at the time that was last given to `wake_at`."""

    def set_hook(self, name: str, value: int) -> None:
        """Called by a test, to force one of the `hooks`. It lasts through a loss of power."""

    def close(self) -> None:
        """Called when the bus has finished with the device."""

    # For a subclass to call.

    @property
    def now_ns(self) -> int:
        """The simulated time."""
        return self._plugged_port().now_ns

    def send(
        self,
        bus: str,
        commands: Iterable[int] = (),
        data: Iterable[int] = (),
        *,
        at_ns: int | None = None,
        faults: Mapping[int, Fault | str] | None = None,
    ) -> int:
        """Send command or status words, and then data words, with no gaps. Return the time at which they end.

        They begin at `at_ns`: by default now, or straight after the device's earlier words on that bus.
        `faults` makes words invalid, by their index in this call, as in {0: "parity"}.
        """
        return self._plugged_port().send(bus, commands, data, at_ns, faults or {})

    def stop(self, bus: str | None = None) -> None:
        """Break off at once on this bus, or on both, and drop the words that were still to come."""
        self._plugged_port().stop(bus)

    def wake_at(self, time_ns: int | None) -> None:
        """Have `wake` called at this time, in place of any that was given before. None cancels that."""
        self._plugged_port().wake_at(time_ns)

    def _plugged_port(self) -> "Port":
        if self._port is None:
            raise Error(f"{type(self).__name__} is not on a bus yet; begin its work in power_up")
        return self._port
