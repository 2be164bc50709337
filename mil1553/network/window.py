"""A stretch of time, and the way between signals in it and their spectra.

A plain Fourier transform takes a signal to repeat, so a transformer's slow tail or a long ringing would wrap round to
the start. The signal is therefore damped before the transform, the circuit is solved at frequencies with the same
damping, and the result is undamped again. That is a numerical Laplace transform.
"""

import math

import numpy as np

from mil1553.util.ragged import Array
from mil1553.util.times import SECOND

STEP_NS = 10
_WRAPPED_SHARE = 0.02  # what is left of the signal that outlasts the window


class Window:
    """This many samples, STEP_NS apart, from a silent bus at time 0."""

    def __init__(self, samples: int) -> None:
        self.time_ns = np.arange(samples) * float(STEP_NS)
        damping_per_ns = -math.log(_WRAPPED_SHARE) / (samples * STEP_NS)
        hertz = np.fft.rfftfreq(samples, STEP_NS / SECOND)
        self.s = damping_per_ns * SECOND + 2j * np.pi * hertz  # the complex frequency of each bin
        self._undamping = np.exp(damping_per_ns * self.time_ns).astype(np.float32)

    def spectrum(self, signal: Array) -> Array:
        return np.fft.rfft(signal / self._undamping).astype(np.complex64)

    def signals(self, spectra: Array) -> Array:
        """The signal of each row's spectrum."""
        signals = np.fft.irfft(spectra, len(self.time_ns))
        signals *= self._undamping
        return signals
