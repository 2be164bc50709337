"""What the samples show of the instrument that took them: its quantisation, and whether it clipped."""

from typing import NamedTuple

import numpy as np

from mil1553.util.ragged import Array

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


def quantum_of(samples: Array) -> float | None:
    """The step between an instrument's levels, if these samples show one.

    A simulated ramp also visits evenly spaced levels. So it takes a lone step out of a flat part to prove a grid.
    """
    middle = int(samples.argmax())
    near = samples[max(middle - _SAMPLES_TRIED, 0) : middle + _SAMPLES_TRIED].astype(float)
    steps = np.diff(near)
    is_lone = (steps[:-2] == 0) & (steps[1:-1] != 0) & (steps[1:-1] * steps[2:] <= 0)
    if not is_lone.any():
        return None
    quantum = float(np.abs(steps[1:-1][is_lone]).min())
    gaps = np.diff(np.unique(near)) / quantum
    is_on_grid = (np.abs(gaps - np.maximum(np.rint(gaps), 1)) < _OFF_GRID).mean() > 0.9
    flickers = (is_lone & (steps[1:-1] == -steps[2:])).any()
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
