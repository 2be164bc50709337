"""Measures what follows a transmission: ringing about zero, which is distortion, and then the tail-off (4.5.2.x.1.4)."""

import numpy as np

from mil1553.analysis.measure.instrument import SLIGHTEST_NOISE, Blur
from mil1553.analysis.measure.readings import HIDDEN, PROOF, Observations, beyond_noise
from mil1553.analysis.measure.stretch import HALF_SYNC_NS, Trace
from mil1553.bus.waveform.pulses import HALF_BIT_NS
from mil1553.protocol.electrical import TAIL_OFF_NS
from mil1553.protocol.timing import BIT_NS
from mil1553.util.ragged import Array

LONGEST_TAIL_NS = 40_000  # after the parity bit's crossing; a slow tail lasts about 25 us (handbook, 40.9.4)
_SHORTEST_TAIL_NS = 900  # less than this says too little
_LAST_EDGE_OVER_NS = 1250  # after the parity bit's crossing, even for the slowest edge that is allowed
_NEXT_SYNC_NS = 1800  # the crossing in the sync of a contiguous word begins to show by then
_SMOOTHED_NS = 400
_EDGE_NS = 300
_UNEVEN = 0.3  # of its level, by which the halves of a sync may stray; ringing of that period strays more
ONSET_OF_AMPLITUDE = 0.3  # a sync starts with a step of half the amplitude


def ringing(
    trace: Trace, word: Array, parity_ns: Array, last_sign: Array, until_ns: Array, blur: Blur
) -> Observations:
    """The largest excursion from zero after each of these words, until the tail-off begins or `until_ns`."""
    # A word only seems to be the last if the trace ends, or a word that was not decoded follows straight on.
    is_last = (until_ns - parity_ns > _NEXT_SYNC_NS) & (trace.last_ns - parity_ns > TAIL_OFF_NS)
    word, parity_ns, last_sign, until_ns = (each[is_last] for each in (word, parity_ns, last_sign, until_ns))
    firsts = trace.nearest(parity_ns + HALF_BIT_NS)
    width = trace.count(TAIL_OFF_NS - HALF_BIT_NS)
    rows = trace.rows(firsts, width) * -last_sign[:, None]
    # While the last edge may still be under way, only a swing past zero counts.
    over = trace.count(_LAST_EDGE_OVER_NS - HALF_BIT_NS)
    rows[:, over:] = np.abs(rows[:, over:])
    rows[np.arange(width) > (trace.nearest(until_ns) - firsts)[:, None]] = 0
    value = rows.max(axis=1, initial=0)
    error = blur.quantum + blur.zero
    at_ns = trace.time_ns(firsts + rows.argmax(axis=1))
    return Observations(
        word, at_ns, value, blur.noise, error, error, beyond_noise(value, HIDDEN * blur.noise)
    )


def silent_until_ns(
    trace: Trace, parity_ns: Array, next_start_ns: Array, weakest: float, blur: Blur
) -> Array:
    """Until when nothing else is on the bus after each of these words: not even a word that was not decoded."""
    until_ns = np.minimum(np.minimum(next_start_ns - HALF_BIT_NS, parity_ns + LONGEST_TAIL_NS), trace.last_ns)
    stride = trace.count(_EDGE_NS / 3)
    firsts = trace.nearest(parity_ns + _LAST_EDGE_OVER_NS)
    offsets = np.arange(0, trace.count(float((until_ns - parity_ns).max(initial=0)) + 3 * BIT_NS), stride)
    rows = trace.at(firsts[:, None] + offsets)
    edge, held = (max(trace.count(time_ns) // stride, 1) for time_ns in (_EDGE_NS, BIT_NS))
    # A sync steps quickly and then holds its level. A tail does at most one of these.
    columns = max(rows.shape[1] - edge - held, 1)
    steps = [rows[:, lag : lag + columns] - rows[:, :columns] for lag in range(edge, edge + held)]
    least = ONSET_OF_AMPLITUDE * weakest
    is_onset = (np.minimum.reduce(steps) > least) | (np.maximum.reduce(steps) < -least)
    starts_sync = _starts_sync(
        rows, stride * trace.step_ns, max(PROOF * blur.noise + blur.quantum, SLIGHTEST_NOISE * weakest)
    )
    is_onset[:, : starts_sync.shape[1]] |= starts_sync
    onset_ns = trace.time_ns(firsts + is_onset.argmax(axis=1) * stride) - _EDGE_NS
    silent: Array = np.where(is_onset.any(axis=1), np.minimum(until_ns, onset_ns), until_ns)
    return silent


def _starts_sync(rows: Array, step_ns: float, least_level: float) -> Array:
    """Whether a sync, however weak, starts just after each sample: two flat halves, either side of the level before."""
    in_first_half_ns = _EDGE_NS + np.array([250, HALF_SYNC_NS / 2, HALF_SYNC_NS - 250])
    lags = np.rint(np.append(in_first_half_ns, in_first_half_ns + HALF_SYNC_NS) / step_ns).astype(int)
    columns = max(rows.shape[1] - lags[-1], 0)
    levels = [rows[:, lag : lag + columns] - rows[:, :columns] for lag in lags]
    top = levels[1]
    is_sync: Array = np.abs(top) > least_level
    for level, sign in zip(levels, (1, 1, 1, -1, -1, -1), strict=True):
        is_sync &= np.abs(level - sign * top) < _UNEVEN * np.abs(top)
    return is_sync


def tail_off(trace: Trace, word: Array, parity_ns: Array, until_ns: Array, blur: Blur) -> Observations:
    """The largest voltage from 2.5 us after each of these words until `until_ns`, where that is long enough."""
    is_seen = until_ns - parity_ns >= TAIL_OFF_NS + _SHORTEST_TAIL_NS
    word, places = word[is_seen], trace.place(parity_ns[is_seen] + TAIL_OFF_NS)
    firsts = np.floor(places).astype(np.int64)
    sizes = np.floor(trace.place(until_ns[is_seen])).astype(np.int64) - firsts
    span = trace.count(_SMOOTHED_NS)
    rows = trace.rows(firsts, int(sizes.max(initial=0)) + span + 1)
    rows[:, 0] += (rows[:, 1] - rows[:, 0]) * (places - firsts)
    rows[np.arange(rows.shape[1]) > sizes[:, None]] = 0
    whole = rows.shape[1] // span * span
    smoothed = np.abs(rows[:, :whole].reshape(len(rows), whole // span, span).mean(axis=2)).max(axis=1)
    np.abs(rows, out=rows)
    value = rows.max(axis=1)
    typical = np.maximum(beyond_noise(smoothed, HIDDEN * blur.level_noise), value - 4 * blur.noise)
    error = blur.quantum + blur.zero
    at_ns = trace.time_ns(firsts + rows.argmax(axis=1))
    proved = smoothed - PROOF * blur.level_noise
    return Observations(word, at_ns, value, blur.noise, error, error, typical, proved)
