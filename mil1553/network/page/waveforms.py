"""Plots what arrives over the worst paths, with the limits, and enlarges each one's worst zero crossing."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from mil1553.network.margins import CROSSING_NS, worst_outputs
from mil1553.network.page.axes import Axis
from mil1553.network.paths import AS_LAID_OUT, Solver
from mil1553.network.pattern import zero_crossings
from mil1553.network.result import Result
from mil1553.network.worst import Row, row_of, worst_indexes
from mil1553.util.ragged import Array
from mil1553.util.times import MICROSECOND

_WIDE_NS = 20 * MICROSECOND  # a word's time
_AROUND_NS = 500  # the enlargement shows this much before the one crossing and after the other
_MOST_NEARBY = 32  # crossings among which the worst is sought
_ROUNDING_NS = 0.05
_HEADROOM = 1.15
# In pixels.
_WIDE_WIDTH, _CLOSE_WIDTH, _HEIGHT = 700, 400, 240
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 14, 22, 36


class Plot(NamedTuple):
    width: int
    height: int
    time: Axis  # in microseconds
    volts: Axis
    points: str  # of an SVG polyline


class Crossing(NamedTuple):
    """The times of a path's worst crossing, in microseconds."""

    before_us: float  # the crossing from which it is measured
    due_us: float
    came_us: float | None  # None if it, or the one before, is lost


class Waveform(NamedTuple):
    title: str
    row: Row
    output_volts: float  # with which it is sent
    amplitude_volts: float  # peak to peak, like its limit
    limit_volts: float
    crossing: Crossing
    allowed_us: float  # either way from when the crossing is due
    wide: Plot
    close: Plot


def waveforms_of(result: Result) -> list[Waveform]:
    """The paths with the worst crossing and the weakest signal, the worst as laid out, and any that is too strong."""
    layout, paths, margins = result.layout, result.paths, result.margins
    weakest, strongest, most_shifted = worst_indexes(margins, margins.worst_first)
    titles: dict[int, list[str]] = {most_shifted: ["worst crossing"]}
    titles.setdefault(weakest, []).append("weakest signal")
    as_laid_out = margins.worst_first[paths.case[margins.worst_first] == AS_LAID_OUT]
    if len(as_laid_out) and len(as_laid_out) < len(paths.case):
        titles.setdefault(int(as_laid_out[0]), []).append("worst path as laid out")

    solver = Solver(layout)
    waveforms = [
        _waveform(solver, result, index, " and ".join(parts).capitalize()) for index, parts in titles.items()
    ]
    if row_of(layout, paths, margins, strongest).is_too_strong:
        waveforms.append(_waveform(solver, result, strongest, "Strongest signal", is_strongest=True))
    return waveforms


def _waveform(solver: Solver, result: Result, index: int, title: str, is_strongest: bool = False) -> Waveform:
    paths = result.paths
    row = row_of(result.layout, paths, result.margins, index)
    sender = result.layout.stubs[paths.sender[index]]
    time_ns, volts = solver.waveform(int(paths.case[index]), paths.sender[index], paths.receiver[index])
    # The margins are those of the worst output that the standard allows, so the plot is too.
    least_output, most_output = worst_outputs(sender)
    if is_strongest:
        output_volts, amplitude_volts, limit_volts = most_output, row.strongest_volts, row.most_volts
    else:
        output_volts, amplitude_volts, limit_volts = least_output, row.weakest_volts, row.least_volts
    volts = volts * (output_volts / sender.transceiver.output_volts)

    sent_ns = solver.pattern.crossings_ns + paths.figures.delay_ns[index]
    worst = max(int(np.abs(sent_ns - paths.figures.worst_crossing_ns[index]).argmin()), 1)
    crossing = _crossing(time_ns, volts, sent_ns, worst, row.deviation_ns)
    peak = _HEADROOM * max(float(np.abs(volts[time_ns < sent_ns[-1]]).max()), limit_volts / 2)
    wide_ns = max(sent_ns[worst] - _WIDE_NS / 2, 0)
    last_us = max(crossing.due_us, crossing.came_us or 0)
    close_ns = crossing.before_us * MICROSECOND - _AROUND_NS, last_us * MICROSECOND + _AROUND_NS
    return Waveform(
        title=title,
        row=row,
        output_volts=output_volts,
        amplitude_volts=amplitude_volts,
        limit_volts=limit_volts,
        crossing=crossing,
        allowed_us=CROSSING_NS.high / MICROSECOND,
        wide=_plot(time_ns, volts, wide_ns, wide_ns + _WIDE_NS, peak, _WIDE_WIDTH),
        close=_plot(time_ns, volts, *close_ns, peak, _CLOSE_WIDTH),
    )


def _crossing(
    time_ns: Array, volts: Array, sent_ns: Array, worst: int, deviation_ns: float | None
) -> Crossing:
    """Find the two crossings between which the solver measured this deviation."""
    before_ns, due_ns = sent_ns[worst - 1 : worst + 1]
    if deviation_ns is None:
        return Crossing(before_ns / MICROSECOND, due_ns / MICROSECOND, None)
    _, found_ns = zero_crossings(volts[None], time_ns[0], time_ns[-1])
    interval_ns = due_ns - before_ns

    def misfit(pair: tuple[float, float]) -> tuple[float, float]:
        error_ns = abs(abs(pair[1] - pair[0] - interval_ns) - deviation_ns)
        return max(error_ns, _ROUNDING_NS), abs(pair[0] - before_ns) + abs(pair[1] - due_ns)

    # An echo may cross zero several times, so try every pair of those nearby.
    nearby_ns = np.sort(found_ns[np.abs(found_ns - (before_ns + due_ns) / 2).argsort()[:_MOST_NEARBY]])
    start_ns, end_ns = min(combinations(nearby_ns.tolist(), 2), key=misfit)
    return Crossing(start_ns / MICROSECOND, (start_ns + interval_ns) / MICROSECOND, end_ns / MICROSECOND)


def _plot(time_ns: Array, volts: Array, begin_ns: float, end_ns: float, peak: float, width: int) -> Plot:
    across = Axis(begin_ns / MICROSECOND, end_ns / MICROSECOND, _LEFT, width - _RIGHT)
    up = Axis(-peak, peak, _HEIGHT - _BOTTOM, _TOP)
    is_shown = (begin_ns <= time_ns) & (time_ns <= end_ns)
    pixels = zip(across.pixel(time_ns[is_shown] / MICROSECOND), up.pixel(volts[is_shown]), strict=True)
    return Plot(width, _HEIGHT, across, up, " ".join(f"{x:.1f},{y:.1f}" for x, y in pixels))
