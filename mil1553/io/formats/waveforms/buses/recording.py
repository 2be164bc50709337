"""The interface that a waveform format supplies, so that its buses can be found and read."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

from mil1553.bus.waveform.probe import Probe
from mil1553.bus.waveform.receiver import Receiver
from mil1553.bus.wire import Burst
from mil1553.errors import Error
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses import names as naming
from mil1553.io.formats.waveforms.traces import Tap


class Waveform(ABC):
    """Named traces on one time axis. Each tap of them can be decoded, any number at once."""

    def __init__(self, names: Sequence[str], precision_ns: int) -> None:
        self.names = names
        self.precision_ns = precision_ns

    @abstractmethod
    def bursts(self, tap: Tap, receiver: Receiver) -> Iterator[Burst]:
        """Decode the tap from its start, with that receiver."""

    @abstractmethod
    def probed_bursts(self, tap: Tap, receiver: Receiver, probe: Probe, source: Source) -> Iterator[Burst]:
        """`bursts`, with the samples and the words also given to a probe. Raises `not_analogue` for logic levels."""

    def not_analogue(self, tap: Tap, source: Source) -> Error:
        return source.error(
            f"has only logic levels on {self.describe(tap)}; measuring takes an analogue trace of the bus"
        )

    @abstractmethod
    def no_words(self, where: str) -> str:
        """The notice for traces that carry no words, with the likely causes."""

    @abstractmethod
    def worth_trying(self, traces: list[int]) -> list[int]:
        """Pick from these traces the ones that may be a bus, or one wire of it, though no name says so."""

    def can_pair(self, one: int, other: int) -> bool:
        """Whether two traces are of a kind to be the wires of one bus."""
        return True

    def correlation(self, one: int, other: int) -> float:
        """How two traces move together, from -1 to 1, where noise may hide the words on either."""
        return 0

    def is_differential(self, tap: Tap) -> bool:
        """Whether the tap is known to tell an idle bus from a low level."""
        return len(tap.traces) == 2

    @cached_property
    def letters(self) -> list[int | None]:
        """The bus that each trace's name states: 0 for A, 1 for B, or None."""
        return naming.bus_letters(self.names)

    def name(self, tap: Tap) -> str:
        """The name of the tap's first trace."""
        return self.names[tap.traces[0]]

    def letter(self, tap: Tap) -> int | None:
        """The bus that the tap's names state: 0 for A, 1 for B."""
        if tap.gate is not None and self.letters[tap.gate] is not None:
            return self.letters[tap.gate]
        return self.letters[tap.traces[0]]

    def number(self, tap: Tap) -> int | None:
        """The digit by which the tap's name tells its bus."""
        return naming.bus_number(self.name(tap))

    def depth(self, tap: Tap) -> int:
        """How many scopes the tap lies in."""
        return self.name(tap).count(".")

    def describe(self, tap: Tap) -> str:
        """The tap in words, for a notice."""
        wires = " minus ".join(self.names[index] for index in tap.traces)
        if tap.gate is None:
            return wires
        gate = self.names[tap.gate]
        return f"{wires} while {gate} is {'high' if naming.sends_while_high(gate) else 'low'}"
