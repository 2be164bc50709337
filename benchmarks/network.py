"""Solving cable layouts, beside ngspice: `python -m benchmarks.network`.

Both send the same words over the same paths: as laid out, and with each stub shorted. One run of ngspice gives all the
receivers of one sender in one case. It gets the quickest of some settings that still agrees within 2 % and 5 ns, and is
timed on a sample of its runs. Its lines are lossless ones between lumped losses, since its own lossy line has no skin
effect and is slower. Only the solver is charged for measuring the waveforms.
"""

import random
import statistics
import sys
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.harness import MIL1553, ROOT, VERDICTS, best, report, run, workspace
from mil1553.network.layout import SHORT, CableLayout
from mil1553.network.paths import AS_LAID_OUT, OTHERS_OPEN, Solver, cases_of
from mil1553.network.pattern import WORDS
from mil1553.network.reader import read_layout
from tests.helpers import ngspice
from tests.helpers.layouts import with_fault

_SHARE, _NANOSECONDS = 0.02, 5
_SAMPLED_RUNS = 4
_SETTINGS = [
    ngspice.Fineness(step_ns, section_ft, skin_cells)
    for step_ns, section_ft, skin_cells in product((80, 50, 40, 30, 20, 10, 5), (100, 25), (2, 3))
]
# It prints the count of paths, and its seconds of CPU after start-up.
_SCRIPT = """
import sys, time
from mil1553.network.paths import OTHERS_OPEN, Solver, cases_of
from mil1553.network.reader import read_layout

began = time.process_time()
layout = read_layout(sys.argv[1])
paths = Solver(layout).paths([case for case in cases_of(layout) if case != OTHERS_OPEN])
print(len(paths.case), time.process_time() - began)
"""


def _write_layout(path: Path, terminals: int, length_ft: int) -> Path:
    """Typical parts, with stubs of 1 to 10 ft at uneven places."""
    rng = random.Random(0)
    lines = [f"length: {length_ft}ft", "terminals:"]
    for number in range(terminals):
        at_ft = (number + rng.random()) * length_ft / terminals
        lines.append(f"  - {{name: T{number}, at: {at_ft:.1f}ft, stub: {rng.uniform(1, 10):.1f}ft}}")
    path.write_text("\n".join(lines))
    return path


def _seconds_if_adequate(
    solver: Solver, case: int, sender: int, fineness: ngspice.Fineness, folder: Path
) -> float | None:
    """ngspice's seconds of CPU for one run, or None unless every receiver's figures agree with the solver's."""
    layout = solver.layout if case == AS_LAID_OUT else with_fault(solver.layout, case, SHORT)
    text, ends = ngspice.netlist(layout, sender, WORDS, fineness)
    source, result = folder / "bus.cir", folder / "bus.raw"
    source.write_text(text)
    cost = run(ngspice.command(source, result))
    time_ns, volts = ngspice.read_result(result, ends)
    for receiver in set(layout.working) - {sender}:
        ours, theirs = (
            solver.figures(case, [sender], receiver),
            ngspice.measure(time_ns, volts[receiver], WORDS),
        )
        if theirs.weakest is None or theirs.strongest is None or theirs.deviation_ns is None:
            return None
        amplitudes = [*ours.weakest, *ours.strongest]
        if not np.allclose([theirs.weakest, theirs.strongest], amplitudes, rtol=_SHARE):
            return None
        if abs(theirs.deviation_ns - ours.deviation_ns[0]) > _NANOSECONDS:
            return None
    return cost.cpu_seconds


def _ngspice_seconds(layout: CableLayout, folder: Path) -> tuple[float, str]:
    """The seconds of CPU that all of ngspice's runs would take, and how that was found."""
    cases = [case for case in cases_of(layout) if case != OTHERS_OPEN]
    runs = [(case, sender) for case in cases for sender in layout.working if sender != case]
    sample = random.Random(0).sample(runs, _SAMPLED_RUNS)
    solver = Solver(layout)
    adequate = {}
    for fineness in _SETTINGS:
        seconds = []
        for case, sender in sample:
            if (taken := _seconds_if_adequate(solver, case, sender, fineness, folder)) is None:
                break
            seconds.append(taken)
        else:
            adequate[fineness] = statistics.mean(seconds)
        if adequate and fineness.step_ns <= max(each.step_ns for each in adequate) / 2:
            break  # finer steps are only slower
    if not adequate:
        raise SystemExit(f"ngspice and the solver disagree on {layout.file}")
    quickest = min(adequate, key=lambda each: adequate[each])
    return adequate[quickest] * len(runs), f"{len(runs):,} runs of {adequate[quickest]:.2f} s, {quickest}"


def _compare(path: Path, folder: Path) -> None:
    layout = read_layout(path)
    theirs, how = _ngspice_seconds(layout, folder)
    ours = best([sys.executable, "-c", _SCRIPT, path])
    paths, solving = map(float, ours.output.split())
    what = f"ngspice's CPU time / ours, {len(layout.stubs)} terminals"
    detail = f"{paths:,.0f} paths in {ours.cpu_seconds:.2f} s; {how}"
    report(what, theirs / ours.cpu_seconds, ">= 20", detail)
    report("  the same, with our start-up left out", theirs / solving, ">= 20")


def main() -> None:
    with workspace() as folder:
        full = _write_layout(folder / "full.yaml", 32, 200)
        for path in (_write_layout(folder / "small.yaml", 4, 100), ROOT / "pcaps" / "network.yaml", full):
            _compare(path, folder)
        whole = best([MIL1553, "network", full], statuses=VERDICTS)
        detail = f"{whole.cpu_seconds:.1f} s of CPU, {whole.peak_mb:.0f} MB"
        report("seconds for `network`, 32 terminals with the shorts", whole.seconds, "", detail)


if __name__ == "__main__":
    main()
