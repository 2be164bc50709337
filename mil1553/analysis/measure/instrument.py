"""What the samples show of the instrument that took them: its quantisation, and whether it clipped."""

from typing import NamedTuple

import numpy as np

from mil1553.util.ragged import Array

# The test plan looks at noise up to 10 MHz (5.1.1.6), and ringing is as fast. Its peaks take four samples a cycle.
COARSEST_FOR_RINGING_NS = 25
SLIGHTEST_NOISE = 1e-4  # of the signal; less may be only the rounding of floating-point numbers
_SAMPLES_TRIED = 2**13
_OFF_GRID = 0.05  # of a step, which allows for the rounding of text
_LEVELS_OF_SQUARE_WAVE = 8  # so few steps may be those of an ideal signal
_MOST_MOVING = 0.9  # the share of samples that differ from the one before, beyond which the trace has noise
_LEAST_PILE = 8  # samples
_DITHER = 0.5  # noise of this much of a step turns quantisation into more noise


class Blur(NamedTuple):
    """How far a sample may be from the truth, in the unit of the samples."""

    noise: float  # the standard deviation of one sample
    level_noise: float  # and of a mean over half a bit
    quantum: float  # the error that no averaging removes
    zero: float  # how far the zero may be off
    time_ns: float  # the error in a time, where the samples were interpolated between coarser ones


def misses_ringing(step_ns: float) -> bool:
    """Whether ringing can hide between samples this far apart. A stated step may be a little off."""
    return step_ns > 1.01 * COARSEST_FOR_RINGING_NS


def quantum_of(samples: Array) -> float | None:
    """The step between an instrument's levels, if these samples show one.

    A simulated ramp also visits evenly spaced levels. So it takes an odd step to prove a grid: a lone one out of a
    flat part or, where no noise makes those, one that is out of line with the rest of its slope.
    """
    steps = np.diff(samples)
    return _quantum_in_flats(samples, steps) or _quantum_in_slopes(samples, steps)


def _quantum_in_flats(samples: Array, steps: Array) -> float | None:
    is_flat = steps == 0
    leaves_flat = 1 + np.flatnonzero(is_flat[:-2] & ~is_flat[1:-1])
    lone = leaves_flat[steps[leaves_flat] * steps[leaves_flat + 1] <= 0]
    if not len(lone):
        return None
    smallest = int(lone[np.abs(steps[lone]).argmin()])
    quantum = abs(float(steps[smallest]))
    flickers = np.count_nonzero(steps[lone] == -steps[lone + 1]) > 1
    least_span = 1 if flickers else _LEVELS_OF_SQUARE_WAVE
    return quantum if _span_on_grid(samples, smallest, quantum) >= least_span else None


def _quantum_in_slopes(samples: Array, steps: Array) -> float | None:
    moving = np.flatnonzero(steps)
    if not 0 < len(moving) < len(steps) * _MOST_MOVING:
        return None
    # A smooth edge bends one way and then the other. Rounding makes its steps go up and down in turn.
    first = int(moving[0])
    steps = steps[first : first + _SAMPLES_TRIED]
    bends = np.diff(steps)
    is_slope = steps[:-1] * steps[1:] > 0
    bent = np.flatnonzero(is_slope & (np.abs(bends) > SLIGHTEST_NOISE * np.abs(steps).max()))
    slope_of_bend = np.cumsum(~is_slope)[bent]
    turns = (bends[bent[:-1]] * bends[bent[1:]] < 0) & (np.diff(slope_of_bend) == 0)
    if not (turns[:-1] & turns[1:]).any():
        return None
    quantum = float(np.abs(bends[bent]).min())
    return quantum if _span_on_grid(samples, first, quantum) >= _LEVELS_OF_SQUARE_WAVE else None


def _span_on_grid(samples: Array, place: int, quantum: float) -> int:
    """How many steps of this size the samples around a place span, or 0 if they do not keep to such steps."""
    near = samples[max(place - _SAMPLES_TRIED, 0) : place + _SAMPLES_TRIED]
    gaps = np.diff(np.unique(near).astype(float)) / quantum
    is_on_grid = np.abs(gaps - np.maximum(np.rint(gaps), 1)) < _OFF_GRID
    return round(gaps.sum()) if is_on_grid.mean() > 0.9 else 0


def rounding_of(samples: Array, scale: float) -> float:
    """The step between the largest samples, if they were written with few significant digits, and else 0."""
    sizes = np.abs(samples[:: max(len(samples) // _SAMPLES_TRIED, 1)], dtype=float) / scale
    sizes = sizes[sizes > 0]
    decades = 10 ** np.floor(np.log10(sizes))
    for last_digit in (0.1, 0.01, 0.001):
        counts = sizes / decades / last_digit
        if len(sizes) and (np.abs(counts - np.rint(counts)) < _OFF_GRID).all():
            return float(scale * decades.max() * last_digit)
    return 0.0


def undithered(quantum: float, noise: float) -> float:
    """The most that quantisation adds to a sample, beyond what already shows as noise."""
    return quantum / 2 if noise < _DITHER * quantum else 0.0


def piled_up(samples: Array, noise: float, noise_swing: float, quantum: float) -> Array:
    """The indices of the samples that an instrument has clipped without saying so.

    Noise thins out towards its extremes, so a pile of samples at the very highest or lowest value is a rail. But
    an idle bus that only flickers between two levels may have too little noise to stir a pulse's top.
    """
    piles = [np.zeros(0, np.int64)]
    low, high = float(samples.min()), float(samples.max())
    if noise > max(0.3 * quantum, SLIGHTEST_NOISE * (high - low)) and noise_swing > 1.5 * quantum:
        band = max(noise, 1.5 * quantum)
        for extreme, is_near in ((high, samples > high - band), (low, samples < low + band)):
            near = np.flatnonzero(is_near)
            pile = near[samples[near] == extreme]
            if len(pile) >= max(_LEAST_PILE, 2 * (len(near) - len(pile))):
                piles.append(pile)
    return np.concatenate(piles)
