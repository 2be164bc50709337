"""The changes of a dump's variables, as a recording in which to find the bus."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mil1553.bus.waveform.probe import Probe
from mil1553.bus.waveform.pulses import centred, peaks_of_changes
from mil1553.bus.waveform.receiver import Receiver
from mil1553.bus.wire import Burst
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses.names import sends_while_high
from mil1553.io.formats.waveforms.buses.recording import Waveform
from mil1553.io.formats.waveforms.edges import EdgeStore
from mil1553.io.formats.waveforms.traces import Tap
from mil1553.io.formats.waveforms.vcd.header import REAL, VECTOR, WIRE, Variable
from mil1553.io.formats.waveforms.vcd.sampling import Sampler
from mil1553.util.ragged import Array

_BURSTS_JUDGED = 32
Changes = Iterator[tuple[Array, Array]]  # times in ns, and the value from each on


class Dump(Waveform):
    """A wire's value is 1, -1 for low, or 0 if undriven. A vector's is its high bits, as a number."""

    def __init__(self, variables: list[Variable], precision_ns: int, source: Source) -> None:
        super().__init__([variable.name for variable in variables], precision_ns)
        self._variables = variables
        self.kinds = {each.code: each.kind if each.bit is None else VECTOR for each in variables}
        self._places = {code: place for place, code in enumerate(self.kinds)}
        self._edges: EdgeStore[int] = EdgeStore(source.error)
        self._peaks: dict[tuple[int, ...], tuple[float, float]] = {}
        self._end_ns = 0.0

    def add(self, time_ns: Array, places: Array, values: Array, end_ns: float) -> None:
        """Store further changes. `places` gives the place of each one's code in `kinds`."""
        order = places.argsort(kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(places[order])) + 1):
            if len(rows):
                self._edges.add(int(places[rows[0]]), time_ns[rows], values[rows])
        self._end_ns = end_ns

    def bursts(self, tap: Tap, receiver: Receiver) -> Iterator[Burst]:
        if tap.traces not in self._peaks:
            self._peaks[tap.traces] = peaks_of_changes(self._signal(tap.traces))
        low, high = self._peaks[tap.traces]
        if low == high:
            return iter(())
        # A real variable is 0 until it is first set, so only one that never goes negative has an offset.
        zero = 0 if low < 0 < high else (low + high) / 2
        _, threshold = centred(np.array([low, high]))
        levels: Changes = (
            (time_ns, (signal > zero + threshold).astype(np.int8) - (signal < zero - threshold))
            for time_ns, signal in self._signal(tap.traces)
        )
        if tap.gate is not None:
            sends_high = sends_while_high(self.names[tap.gate])
            levels = (
                (time_ns, level * ((gate > 0) == sends_high))
                for time_ns, level, gate in _aligned(levels, self._trace(tap.gate, is_alone=False))
            )
        return receiver.levels(levels)

    def probed_bursts(self, tap: Tap, receiver: Receiver, probe: Probe, source: Source) -> Iterator[Burst]:
        if any(self._variables[index].kind != REAL for index in tap.traces):
            raise self.not_analogue(tap, source)
        sampler = Sampler(self._signal(tap.traces), self._end_ns, probe)
        receiver.on_words = sampler.hear
        yield from self.bursts(tap, receiver)
        sampler.end()

    def no_words(self, where: str) -> str:
        return f"no 1553 words on {where}; check --traces, and that a bit lasts 1 µs by its $timescale"

    def worth_trying(self, traces: list[int]) -> list[int]:
        return [index for index in traces if self._is_manchester(index)]

    def _is_manchester(self, index: int) -> bool:
        """Whether half of a variable's first words are well formed. Any busy wire makes some poor ones."""
        bursts = list(islice(self.bursts(Tap((index,)), Receiver()), _BURSTS_JUDGED))
        malformed = sum(defect.faults != ("parity",) for burst in bursts for defect in burst.defects.values())
        return bool(bursts) and 2 * malformed <= sum(len(burst.words) for burst in bursts)

    def can_pair(self, one: int, other: int) -> bool:
        return self._variables[one].kind == self._variables[other].kind != VECTOR

    def is_differential(self, tap: Tap) -> bool:
        return len(tap.traces) == 2 or self._variables[tap.traces[0]].kind != WIRE

    def _signal(self, traces: tuple[int, ...]) -> Changes:
        if len(traces) == 1:
            return self._trace(traces[0], is_alone=True)
        wires = _aligned(*(self._trace(index, is_alone=False) for index in traces))
        return ((time_ns, positive - negative) for time_ns, positive, negative in wires)

    def _trace(self, index: int, is_alone: bool) -> Changes:
        """One variable's signal, to the end of the dump. A low wire is negative only if it has no partner."""
        variable = self._variables[index]
        signal = np.zeros(1)
        for time_ns, signal in self._edges.read(self._places[variable.code]):
            if variable.kind == VECTOR:
                signal = signal // 2 - signal % 2  # the positive wire less the negative
            elif variable.bit is not None:
                signal = 2 * (signal // 2**variable.bit % 2) - 1
            if variable.kind == WIRE and not is_alone:
                signal = signal.clip(0)
            yield time_ns, signal
        yield np.array([self._end_ns], np.int64), signal[-1:]


def _aligned(first: Changes, second: Changes) -> Iterator[tuple[Array, Array, Array]]:
    """The times at which either of two signals changes, and the values of both. They end at the same time."""
    streams = (first, second)
    before = [0.0, 0.0]  # each signal's value before its held changes
    held = [next(first, None), next(second, None)]
    while present := [changes for changes in held if changes]:
        until_ns = min(times[-1] for times, _ in present)
        time_ns = np.concatenate([times[: times.searchsorted(until_ns, "right")] for times, _ in present])
        time_ns.sort(kind="stable")
        time_ns = time_ns[np.append(np.diff(time_ns) > 0, True)]
        columns = []
        for side, changes in enumerate(held):
            times, values = changes or (time_ns[:0], time_ns[:0])
            done = times.searchsorted(time_ns, "right")
            columns.append(np.append(before[side], values[: done[-1]])[done])
            before[side] = columns[side][-1]
            is_used_up = done[-1] == len(times)
            held[side] = next(streams[side], None) if is_used_up else (times[done[-1] :], values[done[-1] :])
        yield time_ns, columns[0], columns[1]
