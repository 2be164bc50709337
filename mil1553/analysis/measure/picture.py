"""Draws each bus's eye diagram with the limits, and the worst word, from the samples themselves.

The standard times each crossing from the one before. So the eye is triggered at every crossing, and runs on for long
enough to show all four of the intervals that can follow.
"""

import io
import math
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from mil1553.analysis.measure.kept import KeptSamples, KeptWord
from mil1553.analysis.measure.listing import VERDICT_TEXTS, limit_text, value_text
from mil1553.analysis.measure.result import Bus, Result, Transmitter
from mil1553.analysis.measure.setup import (
    AMPLITUDE,
    BIT_RATE,
    CROSSING,
    DISTORTION,
    FALL,
    RISE,
    TAIL_OFF,
    Setup,
)
from mil1553.analysis.measure.shape import sync_levels
from mil1553.analysis.measure.stretch import HALF_SYNC_NS
from mil1553.analysis.measure.verdicts import CANNOT_TELL, FAIL, Figure
from mil1553.analysis.plot import FAULT, INK, STYLE
from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.bus.waveform.ramps import EDGE_OF_RAMP
from mil1553.errors import counted
from mil1553.protocol.electrical import TAIL_OFF_NS
from mil1553.protocol.timing import BIT_NS
from mil1553.util.ragged import Array

_COLOURS = ("#1f5fa8", "#1d7a46", "#d98200", "#7b3fa0", "#0097a7", "#8a6d1f", "#d4569a", "#5b6470")
_LIMIT: Any = {"color": FAULT, "linestyle": "--", "linewidth": 1}
_ALLOWED: Any = {"color": "#f2c94c", "alpha": 0.3, "linewidth": 0}
_FORBIDDEN: Any = {"facecolor": FAULT, "alpha": 0.25, "linewidth": 0}
_INTERVALS_NS = HALF_BIT_NS * np.arange(1, 5)
_EYE_NS = (-300, 2300)
_WORDS_IN_EYE = 96
_AROUND_NS = 1300  # on each side of the worst place, in its close view
_WIDTH_INCHES, _ROW_INCHES = 13, 3.8


def picture(result: Result, kept: KeptSamples, format: str) -> bytes:
    """An image file. A stub's own terminal has an eye of its own, since it would dwarf the others."""
    eyes = []
    for bus in result.buses:
        for is_own in (False, True):
            group = [each for each in bus.transmitters if each.is_on_this_stub == is_own and each.tally.words]
            if group:
                eyes.append((bus, group))
    with rc_context(STYLE):
        canvas = Canvas((_WIDTH_INCHES, _ROW_INCHES * (len(eyes) + 1)), layout="constrained")
        name = "".join(letter if letter.isprintable() else "?" for letter in result.file[-100:])
        canvas.suptitle(f"{name}: {result.setup.title}", x=0.01, ha="left", size=12, color=INK)
        if eyes:
            *rows, last_row = canvas.subfigures(len(eyes) + 1, squeeze=False)[:, 0]
            for row, (bus, group) in zip(rows, eyes, strict=True):
                _draw_eye(row.subplots(), bus, group, result.setup, kept)
            whole, close = last_row.subplots(1, 2, width_ratios=(5, 2), sharey=True)
            _draw_worst_word(whole, close, result, kept)
        else:
            canvas.text(0.5, 0.5, "No word could be measured.", ha="center", size=14)
        output = io.BytesIO()
        canvas.savefig(output, format=format, dpi=120, metadata={"Date": None} if format == "svg" else None)
    return output.getvalue()


def _sweeps(word: KeptWord) -> Array:
    """A line of times and volts from each of a word's crossings, but those that would run on past its end."""
    trace = word.trace
    triggers_ns = word.crossing_ns[word.crossing_ns + _EYE_NS[1] < word.crossing_ns[-1] + HALF_BIT_NS / 2]
    places = trace.nearest(triggers_ns + _EYE_NS[0])[:, None] + np.arange(
        -1, trace.count(np.ptp(_EYE_NS)) + 2
    )
    return np.stack([trace.time_ns(places) - triggers_ns[:, None], trace.at(places)], axis=2)


def _draw_eye(axes: Axes, bus: Bus, group: list[Transmitter], setup: Setup, kept: KeptSamples) -> None:
    handles: list[Any] = []
    count = 0
    for transmitter in group:
        colour = _COLOURS[bus.transmitters.index(transmitter) % len(_COLOURS)]
        drawn = transmitter.tally.drawn
        spread = drawn[:: math.ceil(len(drawn) * len(group) / _WORDS_IN_EYE)]
        worst = [figure.worst.place for figure in transmitter.figures if figure.worst]
        places = {int(place["crossings_at"]): place for place in (*spread, *worst)}
        lines = [line for place in places.values() for line in _sweeps(kept.word(place))]
        count += len(places)
        alpha = float(np.clip(6 / np.sqrt(len(lines) * len(group) + 1), 0.15, 0.6))
        axes.add_collection(
            LineCollection(lines, colors=colour, linewidths=0.7, alpha=alpha, rasterized=True)
        )
        handles.append(Line2D([], [], color=colour, label=transmitter.name))
    axes.autoscale_view()
    is_own = group[0].is_on_this_stub
    handles += _draw_eye_limits(axes, setup, judges_amplitude=bus.has_volts and not is_own)
    total = sum(transmitter.tally.words for transmitter in group)
    which = "Eye diagram of the stub's own terminal" if is_own else "Eye diagram"
    words = counted(total, "word") if count >= total else f"{count:,} of {total:,} words, with the worst"
    axes.set_title(f"{which}, bus {bus.letter}: {words}", loc="left", color=INK)
    axes.set(xlim=_EYE_NS, xlabel="ns from each zero crossing")
    _finish(axes, bus)
    axes.legend(
        handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=1 + len(handles) // 18
    )


def _draw_eye_limits(axes: Axes, setup: Setup, judges_amplitude: bool) -> list[Any]:
    """Draw where crossings and tops must lie, and a mask that no trace may enter. Returns entries for the legend."""
    crossing, amplitude, edge = (setup.limit(quantity) for quantity in (CROSSING, AMPLITUDE, RISE))
    assert crossing and amplitude
    for ideal_ns in _INTERVALS_NS.tolist():
        axes.axvspan(ideal_ns - crossing.high, ideal_ns + crossing.high, zorder=0, **_ALLOWED)
    handles: list[Any] = [Patch(label=f"crossings: ±{crossing.high:g} ns", **_ALLOWED)]
    if not judges_amplitude:
        return handles
    # A limit far above the signal would squash it.
    reach = max(np.abs(axes.get_ylim()).max(), 0.55 * amplitude.low)
    for volts in (amplitude.low / 2, amplitude.high / 2):
        if volts < 1.6 * reach:
            for level in (volts, -volts):
                axes.axhline(level, **_LIMIT)
            reach = max(reach, 1.08 * volts)
    axes.set_ylim(-reach, reach)
    handles.append(Line2D([], [], label=f"tops: {amplitude.low:g} to {amplitude.high:g} V apart", **_LIMIT))
    if edge:
        # The slowest edge, at the least amplitude, passes its 10 and 90 % points at the corners of this mask.
        top, half_edge_ns = EDGE_OF_RAMP * amplitude.low / 2, edge.high / 2
        end_ns = HALF_BIT_NS - crossing.high
        times_ns = [0, half_edge_ns, end_ns - half_edge_ns, end_ns, end_ns - half_edge_ns, half_edge_ns]
        axes.fill(times_ns, [0, top, top, 0, -top, -top], **_FORBIDDEN)
        handles.append(Patch(label=f"edges over {edge.high:g} ns", **_FORBIDDEN))
    return handles


def _worst_figure(result: Result) -> tuple[Bus, Transmitter, Figure]:
    """The figure that is furthest beyond its limit, or else nearest to it. A bit rate has no one word."""
    candidates = [
        (bus, transmitter, figure)
        for bus in result.buses
        for transmitter in bus.transmitters
        for figure in transmitter.figures
        if figure.worst and (figure.quantity is not BIT_RATE or figure.verdict == FAIL)
    ]
    return max(candidates, key=lambda each: (each[2].verdict == FAIL, each[2].share))


def _draw_worst_word(whole: Axes, close: Axes, result: Result, kept: KeptSamples) -> None:
    bus, transmitter, figure = _worst_figure(result)
    assert figure.worst
    word = kept.word(figure.worst.place)
    trace, at_ns = word.trace, figure.worst.at_ns
    time_ns = trace.time_ns(np.arange(len(trace.samples)))
    end_ns = max(word.crossing_ns[-1] + TAIL_OFF_NS, at_ns) + 2 * BIT_NS
    for axes, first_ns, last_ns in (
        (whole, time_ns[0], end_ns),
        (close, at_ns - _AROUND_NS, at_ns + _AROUND_NS),
    ):
        is_shown = (time_ns >= first_ns - trace.step_ns) & (time_ns <= last_ns + trace.step_ns)
        marker = "." if axes is close else ""
        axes.plot(
            _us(time_ns[is_shown]), trace.samples[is_shown], color=INK, linewidth=0.9, marker=marker, ms=3
        )
        _mark(axes, word, figure, end_ns)
        axes.set(xlim=(_us(first_ns), _us(last_ns)), xlabel="µs from the start of the word")
        _finish(axes, bus)
    whole.axvspan(_us(at_ns - _AROUND_NS), _us(at_ns + _AROUND_NS), color=INK, alpha=0.06, linewidth=0)
    close.set_ylabel("")
    close.set_title("The worst place, with each sample", loc="left", color=INK)
    limit = f", limit {limit_text(figure)}" if figure.limit else ""
    whole.set_title(
        f"Worst word: packet {figure.worst.packet}, bus {bus.letter}, {transmitter.name}\n"
        f"{figure.quantity.title.capitalize()} {value_text(figure)}{limit}: {VERDICT_TEXTS[figure.verdict]}",
        loc="left",
        color={FAIL: FAULT, CANNOT_TELL: "#8a6d1f"}.get(figure.verdict, INK),
    )


def _mark(axes: Axes, word: KeptWord, figure: Figure, end_ns: float) -> None:
    """Ring the worst place, and draw the limit that applies there."""
    assert figure.worst
    trace, at_ns, limit, quantity = word.trace, figure.worst.at_ns, figure.limit, figure.quantity
    levels = np.concatenate(sync_levels(trace, np.zeros(1)))
    places_ns = np.array([at_ns])
    if quantity is AMPLITUDE and abs(at_ns) < 1:
        places_ns = np.array([-HALF_SYNC_NS / 2, HALF_SYNC_NS / 2])
    volts = np.interp(trace.place(places_ns), np.arange(len(trace.samples)), trace.samples)
    axes.plot(_us(places_ns), volts, "o", ms=13, markerfacecolor="none", markeredgecolor=FAULT, mew=1.8)
    if limit is None:
        return
    lines: list[float] = []
    if quantity is AMPLITUDE:
        nearer = limit.low if figure.worst.value**2 < limit.low * limit.high else limit.high
        lines = [levels.mean() + nearer / 2, levels.mean() - nearer / 2]
    elif quantity is DISTORTION:
        lines = [level + side * limit.high for level in (*levels, 0) for side in (1, -1)]
    elif quantity in (RISE, FALL):
        lines = [levels.mean() + side * EDGE_OF_RAMP * np.ptp(levels) / 2 for side in (1, -1)]
    elif quantity is TAIL_OFF:
        begin_ns = word.crossing_ns[-1] + TAIL_OFF_NS
        width_us = (end_ns - begin_ns) / BIT_NS
        axes.add_patch(
            Rectangle((_us(begin_ns), -limit.high), width_us, 2 * limit.high, **_ALLOWED | {"alpha": 0.7})
        )
    elif quantity is CROSSING:
        before_ns = word.crossing_ns[max(int(np.abs(word.crossing_ns - at_ns).argmin()) - 1, 0)]
        ideal_ns = before_ns + round((at_ns - before_ns) / HALF_BIT_NS) * HALF_BIT_NS
        axes.axvspan(_us(ideal_ns - limit.high), _us(ideal_ns + limit.high), **_ALLOWED | {"alpha": 0.6})
    for level in lines:
        axes.axhline(level, **_LIMIT)


def _us(from_sync_ns: Any) -> Any:
    """Times from a word's sync, as microseconds from its start."""
    return (from_sync_ns + HALF_SYNC_NS) / BIT_NS


def _finish(axes: Axes, bus: Bus) -> None:
    axes.axhline(0, color=INK, linewidth=0.4, alpha=0.5, zorder=0)
    axes.set_ylabel("V" if bus.has_volts else "units of the samples")
    axes.spines[["top", "right"]].set_visible(False)
