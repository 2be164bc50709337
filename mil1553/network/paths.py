"""Tries every path of a layout, from each working terminal to each other one, in the cases of MIL-HDBK-1553A 40.8.1.

A case is the layout as it is, the layout with one stub shorted, or the layout with every stub open but the sender's
and the receiver's.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from mil1553.network.circuit import Circuit
from mil1553.network.layout import OPEN_STUB, SHORT, SHORTED_CABLE, CableLayout
from mil1553.network.pattern import Figures, Pattern
from mil1553.util.ragged import Array

# A case is one of these two, or else the index of the stub that is shorted.
AS_LAID_OUT, OTHERS_OPEN = -2, -1
_MOST_THREADS = 4  # each holds the spectra of a whole case


class Paths(NamedTuple):
    """Every path in every case. Each column has a row for each; terminals are indexes into the layout's stubs."""

    case: Array
    sender: Array
    receiver: Array
    figures: Figures  # with each sender at its own output


def pairs_of(layout: CableLayout, paths: Paths) -> Array:
    """A number for each row's sender and receiver, which is the same in every case."""
    pairs: Array = paths.sender * len(layout.stubs) + paths.receiver
    return pairs


def cases_of(layout: CableLayout) -> list[int]:
    """The cases that a layout must survive. One that has a short already gets no second (4.5.1.5.1.4)."""
    working = layout.working
    cases = [AS_LAID_OUT]
    if not any(stub.fault in (SHORT, SHORTED_CABLE) for stub in layout.stubs):
        cases += [index for index in range(len(layout.stubs)) if len(set(working) - {index}) > 1]
    if len(working) > 2:
        cases.append(OTHERS_OPEN)
    return cases


def describe_case(layout: CableLayout, case: int) -> str:
    if case >= 0:
        return f"{layout.stubs[case].name} shorted"
    return "as laid out" if case == AS_LAID_OUT else "other stubs open"


class Solver:
    """Sends a pattern of words through a layout."""

    def __init__(self, layout: CableLayout, pattern: Pattern | None = None) -> None:
        self.layout = layout
        self.pattern = pattern or Pattern()
        self._circuit = Circuit(layout, self.pattern.window.s)
        self._sent = np.array([self.pattern.spectrum(stub.transceiver.edge_ns) for stub in layout.stubs])

    def paths(self, cases: Sequence[int], on_case: Callable[[int], None] = lambda _: None) -> Paths:
        """Every path in these cases. `on_case` is told how many are done, after each."""
        parts = []
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
        try:
            for done, of_case in enumerate(pool.map(self._paths_of, cases), 1):
                parts.append(of_case)
                on_case(done)
        finally:
            pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the other cases
        return _joined(parts)

    def _paths_of(self, case: int) -> Paths:
        working = [index for index in self.layout.working if index != case]
        parts = []
        for receiver, spectra in self._arriving(case, working):
            senders = np.array([index for index in working if index != receiver])
            figures = self.pattern.figures(spectra[senders])
            parts.append(
                Paths(np.full_like(senders, case), senders, np.full_like(senders, receiver), figures)
            )
        return _joined(parts)

    def figures(self, case: int, senders: Sequence[int], receiver: int) -> Figures:
        """What arrives at one stub from each of these."""
        _, spectra = next(self._arriving(case, [receiver]))
        return self.pattern.figures(spectra[list(senders)])

    def waveform(self, case: int, sender: int, receiver: int) -> tuple[Array, Array]:
        """The times in nanoseconds and the volts of the pattern, as it arrives over one path."""
        _, spectra = next(self._arriving(case, [receiver]))
        return self.pattern.window.time_ns, self.pattern.window.signals(spectra[sender])

    def _arriving(self, case: int, receivers: Iterable[int]) -> Iterator[tuple[int, Array]]:
        """Each of these receivers, with the spectrum that reaches it from each stub."""
        solution = None
        for receiver in receivers:
            # A sender's own load does not count while it sends, so open stubs differ only with the receiver.
            if solution is None or case == OTHERS_OPEN:
                solution = self._circuit.solved(self._faults(case, receiver))
            yield receiver, solution.volts_at(receiver) * self._sent

    def _faults(self, case: int, receiver: int) -> list[str | None]:
        faults = [stub.fault for stub in self.layout.stubs]
        if case == OTHERS_OPEN:
            faults = [fault or OPEN_STUB for fault in faults]
            faults[receiver] = None
        elif case >= 0:
            faults[case] = SHORT
        return faults


def _joined(parts: Sequence[Paths]) -> Paths:
    case, sender, receiver, figures = zip(*parts, strict=True)
    columns = (np.concatenate(column).astype(float) for column in zip(*figures, strict=True))
    return Paths(np.concatenate(case), np.concatenate(sender), np.concatenate(receiver), Figures(*columns))
