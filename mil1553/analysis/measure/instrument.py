"""What the samples show of the instrument that took them: its quantisation, and whether it clipped."""

from typing import NamedTuple

import numpy as np

from mil1553.util.ragged import Array

# The test plan looks at noise up to 10 MHz (5.1.1.6), and ringing is as fast. Its peaks take four samples a cycle.
COARSEST_FOR_RINGING_NS = 25
_SAMPLES_TRIED = 2**13
_OFF_GRID = 0.05  # of a step, which allows for the rounding of text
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

    A simulated ramp also visits evenly spaced levels. So it takes a lone step out of a flat part to prove a grid.
    """
    steps = np.diff(samples)
    is_flat = steps == 0
    leaves_flat = 1 + np.flatnonzero(is_flat[:-2] & ~is_flat[1:-1])
    lone = leaves_flat[steps[leaves_flat] * steps[leaves_flat + 1] <= 0]
    if not len(lone):
        return None
    smallest = int(lone[np.abs(steps[lone]).argmin()])
    quantum = abs(float(steps[smallest]))
    near = samples[max(smallest - _SAMPLES_TRIED, 0) : smallest + _SAMPLES_TRIED]
    gaps = np.diff(np.unique(near).astype(float)) / quantum
    is_on_grid = (np.abs(gaps - np.maximum(np.rint(gaps), 1)) < _OFF_GRID).mean() > 0.9
    flickers = np.count_nonzero(steps[lone] == -steps[lone + 1]) > 1
    is_square_wave = gaps.sum() < 8 and not flickers
    return quantum if is_on_grid and not is_square_wave else None


def undithered(quantum: float, noise: float) -> float:
    """The most that quantisation adds to a sample, beyond what already shows as noise."""
    return quantum / 2 if noise < _DITHER * quantum else 0.0


def piled_up(samples: Array, noise: float, quantum: float) -> Array:
    """The indices of the samples that an instrument has clipped without saying so.

    Noise thins out towards its extremes, so a pile of samples at the very highest or lowest value is a rail.
    """
    piles = [np.zeros(0, np.int64)]
    low, high = float(samples.min()), float(samples.max())
    if noise > max(0.3 * quantum, 1e-4 * (high - low)):
        band = max(noise, 1.5 * quantum)
        for extreme, is_near in ((high, samples > high - band), (low, samples < low + band)):
            near = np.flatnonzero(is_near)
            pile = near[samples[near] == extreme]
            if len(pile) >= max(_LEAST_PILE, 2 * (len(near) - len(pile))):
                piles.append(pile)
    return np.concatenate(piles)
