"""Simulates a cable layout with real ngspice, as a peer of `mil1553.network`.

It shares only the layout's fields with the product. The netlist is the parts of MIL-HDBK-1553A 40.6, one by one, and
ngspice steps through time where the product works in frequency. The words and the measurements are written anew too.

Each pair of wires is one wire over ground, so a stub's two isolation resistors are in series.
"""

import math
import subprocess
import tempfile
from collections.abc import Sequence
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mil1553.network.layout import Cable, CableLayout, Stub

START_NS = 1000  # the middle of the first edge
HALF_BIT_NS = 500
_TAIL_NS = 5000  # simulated after the last edge
_TEST_LOAD_OHMS = {"transformer": 70, "direct": 35}  # 4.5.2.x.1.1
_MEGAHERTZ = 2 * math.pi * 1e6  # in radians a second
_SKIN_BAND = (_MEGAHERTZ / 100, _MEGAHERTZ * 20)  # in which the R-L ladder follows √s


class Fineness(NamedTuple):
    """What ngspice's accuracy, and its time, depend on."""

    step_ns: float = 4
    section_ft: float = 15  # the most cable whose loss is lumped in one place
    skin_cells: int = 5  # in each such lump


FINE = Fineness()


def half_bits(words: Sequence[int]) -> list[int]:
    """The level, 1 or -1, in each half bit time. The first word has the command sync (4.3.3.2, 4.3.3.5)."""
    levels = []
    for number, word in enumerate(words):
        levels += [1, 1, 1, -1, -1, -1] if number == 0 else [-1, -1, -1, 1, 1, 1]
        bits = f"{word:016b}"
        odd_parity = "0" if bits.count("1") % 2 else "1"
        for bit in bits + odd_parity:
            levels += [1, -1] if bit == "1" else [-1, 1]
    return levels


def edges(words: Sequence[int]) -> list[tuple[int, int, int]]:
    """The time in nanoseconds of each edge, with the levels before and after it."""
    steps = enumerate(pairwise([0, *half_bits(words), 0]))
    return [(START_NS + n * HALF_BIT_NS, before, after) for n, (before, after) in steps if before != after]


class _Losses:
    """One foot of cable: a lossless line, in series with a resistor and some cells of a resistor across an inductor.

    The cells make skin effect. √s is the integral of s / (s + p) · √p / π over ln p, and each cell is one strip of
    it. Strips below the band act as plain resistance, and those above it as plain inductance.
    """

    def __init__(self, cable: Cable, cells: int) -> None:
        seconds = cable.delay_ns_per_ft * 1e-9
        self.farads = seconds / cable.ohms
        self.henries = seconds * cable.ohms
        self.ohms = cable.resistance_ohms_per_ft
        self.cells: list[tuple[float, float]] = []  # ohms and henries

        kept = 10 ** (-cable.loss_db_per_100_ft / 20)  # by a wave in 100 ft; it is exp(-R / 2·Z0)
        skin_ohms = -math.log(kept) * 2 * cable.ohms / 100 - self.ohms
        if skin_ohms <= 0:
            return
        scale = skin_ohms / ((1j * _MEGAHERTZ) ** 0.5).real
        low, high = _SKIN_BAND
        width = math.log(high / low) / cells
        for n in range(-50, cells):
            pole = low * math.exp((n + 0.5) * width)
            ohms = scale * math.sqrt(pole) / math.pi * width
            if n < 0:
                self.ohms += ohms
            else:
                self.cells.append((ohms, ohms / pole))
        # The stated delay is that at 1 MHz, so the line has only the inductance that the cells do not have there.
        at_megahertz = sum(1 / (1 / ohms + 1 / (1j * _MEGAHERTZ * henries)) for ohms, henries in self.cells)
        self.henries -= at_megahertz.imag / _MEGAHERTZ


class _Netlist:
    """Collects parts. A method that adds one in series takes its near node, and returns its far node."""

    def __init__(self, cable: Cable, fineness: Fineness) -> None:
        self.lines: list[str] = []
        self._cable, self._fineness = cable, fineness
        self._foot = _Losses(cable, fineness.skin_cells)
        self._numbers = count(1)

    def node(self) -> str:
        return f"n{next(self._numbers)}"

    def add(self, kind: str, *fields: object) -> str:
        name = f"{kind}{next(self._numbers)}"
        self.lines.append(" ".join(map(str, [name, *fields])))
        return name

    def series(self, near: str, kind: str, value: float) -> str:
        if value == 0:
            return near
        far = self.node()
        self.add(kind, near, far, value)
        return far

    def across(self, node: str, ohms: float = math.inf, henries: float = math.inf, farads: float = 0) -> None:
        if ohms == 0:
            self.add("V", node, 0, 0)
        elif ohms < math.inf:
            self.add("R", node, 0, ohms)
        if henries < math.inf:
            self.add("L", node, 0, henries)
        if farads:
            self.add("C", node, 0, farads)

    def cable(self, node: str, feet: float) -> str:
        """Sections of lossless line, each with its loss in its middle."""
        sections = math.ceil(feet / self._fineness.section_ft)
        for number in range(sections):
            each_ft = feet / sections
            if number == 0:
                node = self._lossless(node, each_ft / 2)
            node = self._loss(node, each_ft)
            node = self._lossless(node, each_ft if number < sections - 1 else each_ft / 2)
        return node

    def _loss(self, node: str, feet: float) -> str:
        node = self.series(node, "R", self._foot.ohms * feet)
        for ohms, henries in self._foot.cells:
            near, node = node, self.series(node, "R", ohms * feet)
            self.add("L", near, node, henries * feet)
        return node

    def _lossless(self, near: str, feet: float) -> str:
        henries, farads = self._foot.henries * feet, self._foot.farads * feet
        seconds = math.sqrt(henries * farads)
        if seconds < self._fineness.step_ns * 1e-9:
            # ngspice's line is unstable if a step outlasts it. So short a piece is as good as lumped.
            far = self.series(near, "L", henries)
            self.across(near, farads=farads / 2)
            self.across(far, farads=farads / 2)
            return far
        far = self.node()
        # Without REL and ABS, every echo of every corner gets a time step of its own.
        self.add("T", near, 0, far, 0, f"Z0={math.sqrt(henries / farads)} TD={seconds} REL=1e9 ABS=1e9")
        return far

    def transformer(self, bus_side: str, ratio: float) -> str:
        """An ideal one: the stub has the bus side's volts over the ratio, and the bus side the stub's amperes."""
        winding, stub_side = self.node(), self.node()
        self.add("E", winding, 0, bus_side, 0, 1 / ratio)
        ammeter = self.add("V", winding, stub_side, 0)
        self.add("F", bus_side, 0, ammeter, 1 / ratio)
        return stub_side

    def stub(self, node: str, stub: Stub) -> str:
        """T: resistors, transformer, cable (4.5.1.5.1). D: only cable (4.5.1.5.2)."""
        if stub.coupling.name == "transformer":
            node = self.series(node, "R", 2 * stub.isolation_ohms)
            node = self.series(node, "L", stub.coupler.leakage_henries)
            self.across(node, henries=stub.coupler.henries, farads=stub.coupler.farads)
            node = self.transformer(node, stub.coupler.ratio)
        return self.cable(node, stub.length_ft)

    def far_end(self, node: str, stub: Stub) -> None:
        """A listening terminal, or the stub's fault."""
        if stub.fault == "shorted_cable":
            self.across(node, ohms=0)
        elif stub.fault == "terminator":
            self.across(node, ohms=self._cable.ohms)
        elif stub.fault == "short":
            self.across(self.series(node, "R", _resistors_in_terminal(stub)), ohms=0)
        elif stub.fault != "open":
            assert stub.fault is None, f"there is no netlist for the fault {stub.fault}"
            part = stub.transceiver
            inside = self.series(node, "R", _resistors_in_terminal(stub))
            self.across(inside, part.input_ohms, part.input_henries, part.input_farads)

    def transmitter(self, node: str, stub: Stub, words: Sequence[int]) -> None:
        """A voltage source behind a resistor (50.3.2.1), set to give the stated output into the test load."""
        ohms = stub.transceiver.source_ohms + _resistors_in_terminal(stub)
        test_amperes = stub.transceiver.output_volts / 2 / _TEST_LOAD_OHMS[stub.coupling.name]
        peak = stub.transceiver.output_volts / 2 + test_amperes * ohms
        ramp_ns = stub.transceiver.edge_ns / (0.9 - 0.1)
        corners = [
            f"\n+ {time_ns - ramp_ns / 2}n {before * peak} {time_ns + ramp_ns / 2}n {after * peak}"
            for time_ns, before, after in edges(words)
        ]
        self.add("V", self.series(node, "R", ohms), 0, f"PWL(0 0{''.join(corners)})")


def _resistors_in_terminal(stub: Stub) -> float:
    return 2 * stub.isolation_ohms if stub.coupling.name == "direct" else 0


def netlist(
    layout: CableLayout, sender: int, words: Sequence[int], fineness: Fineness
) -> tuple[str, list[str]]:
    """The input for ngspice, and the node at the far end of each stub."""
    parts = _Netlist(layout.cable, fineness)
    ends = [""] * len(layout.stubs)
    bus, reached_ft = parts.node(), 0.0
    parts.across(bus, ohms=layout.terminators[0])
    for index, stub in sorted(enumerate(layout.stubs), key=lambda each: each[1].at_ft):
        bus, reached_ft = parts.cable(bus, stub.at_ft - reached_ft), stub.at_ft
        ends[index] = parts.stub(bus, stub)
        if index == sender:
            parts.transmitter(ends[index], stub, words)
        else:
            parts.far_end(ends[index], stub)
    parts.across(parts.cable(bus, layout.length_ft - reached_ft), ohms=layout.terminators[1])

    lines = [
        "a 1553 bus",
        *parts.lines,
        *(f".save v({node})" for node in sorted(set(ends))),
        ".options trtol=1000",  # keeps to the stated step; ngspice's own choice of steps takes several times as long
        f".tran {fineness.step_ns}n {edges(words)[-1][0] + _TAIL_NS}n 0 {fineness.step_ns}n uic",
        ".end\n",
    ]
    return "\n".join(lines), ends


def command(source: Path, result: Path) -> list[str]:
    """The command that simulates a netlist, without the user's own settings."""
    return ["ngspice", "--no-spiceinit", "--batch", "--rawfile", str(result), str(source)]


def read_result(result: Path, nodes: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The times in nanoseconds in ngspice's raw file, and a row of volts for each of these nodes."""
    head, _, values = result.read_bytes().partition(b"Binary:\n")
    names = [line.split()[1] for line in head.decode().split("\nVariables:\n")[1].splitlines()]
    columns = dict(zip(names, np.frombuffer(values).reshape(-1, len(names)).T, strict=True))
    return columns["time"] * 1e9, np.array([columns[f"v({node})"] for node in nodes])


def simulate(
    layout: CableLayout, sender: int, words: Sequence[int], fineness: Fineness = FINE
) -> tuple[np.ndarray, np.ndarray]:
    """The times in nanoseconds, and a row for each stub of the volts at its far end, while one sends these words."""
    text, ends = netlist(layout, sender, words, fineness)
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "bus.cir"), Path(folder, "bus.raw")
        source.write_text(text, encoding="ascii")
        done = subprocess.run(
            command(source, result), capture_output=True, text=True, timeout=600, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return read_result(result, ends)


class Measured(NamedTuple):
    """Words as they arrived. The last three are None unless there are as many crossings as were sent."""

    crossings_ns: np.ndarray
    weakest: float | None = None
    strongest: float | None = None
    deviation_ns: float | None = None


def measure(time_ns: np.ndarray, volts: np.ndarray, words: Sequence[int]) -> Measured:
    """The zero crossings of these words, and the figures that `mil1553.network.pattern.Figures` describes."""
    sent_ns = np.array([time for time, _, _ in edges(words)])
    arrival_ns = time_ns[np.argmax(volts > volts.max() / 10)]
    last_ns = arrival_ns + sent_ns[-1] - sent_ns[0] - 100  # a little before the last edge begins
    before = np.flatnonzero(np.diff(volts > 0) & (time_ns[1:] > arrival_ns) & (time_ns[1:] < last_ns))
    share = volts[before] / (volts[before] - volts[before + 1])
    crossings_ns = time_ns[before] + share * (time_ns[before + 1] - time_ns[before])
    if len(crossings_ns) != len(sent_ns[1:-1]):
        return Measured(crossings_ns)

    late_ns = crossings_ns - sent_ns[1:-1]
    levels = np.array(half_bits(words))
    middles_ns = START_NS + (np.arange(len(levels)) + 0.5) * HALF_BIT_NS + late_ns.mean()
    tops = np.interp(middles_ns, time_ns, volts)
    high, low = tops[levels > 0], tops[levels < 0]
    return Measured(
        crossings_ns, high.min() - low.max(), high.max() - low.min(), np.abs(np.diff(late_ns)).max()
    )
