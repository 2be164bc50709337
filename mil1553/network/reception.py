"""The volts at one terminal while the others send signals of any length.

The circuit is solved once, for its response to an impulse from each terminal. Each stretch of time is then the sum of
the senders' signals, each filtered by its response (overlap-save convolution).
"""

from collections.abc import Mapping

import numpy as np

from mil1553.bus.waveform.ramps import Ramps
from mil1553.network.circuit import Circuit
from mil1553.network.layout import CableLayout
from mil1553.network.window import STEP_NS, Window
from mil1553.util.ragged import Array
from mil1553.util.times import SECOND

_RESPONSE_SAMPLES = 2**14  # 164 µs: some time constants of the transformers' slow tail (40.9.4)
_EARLY_SAMPLES = 64  # a response that is cut off at a frequency begins a little before its time
_SAMPLES = 2**16  # that are transformed at a time
LONGEST_NS = (_SAMPLES - _RESPONSE_SAMPLES - 2) * STEP_NS  # of one stretch


class Reception:
    """What reaches the far end of one stub, with the layout's faults."""

    def __init__(self, layout: CableLayout, receiver: int) -> None:
        window = Window(_RESPONSE_SAMPLES)
        solution = Circuit(layout, window.s).solved([stub.fault for stub in layout.stubs])
        later = np.exp(-window.s * _EARLY_SAMPLES * STEP_NS / SECOND)
        # A response that stopped short, in frequency or in time, would ring or echo where the circuit does not.
        responses = window.signals(solution.volts_at(receiver) * later * _fade(len(window.s)))
        responses *= _fade(_RESPONSE_SAMPLES)
        self._spectra = np.fft.rfft(responses.astype(np.float32), _SAMPLES)

    def volts(self, signals: Mapping[int, Ramps], time_ns: Array) -> Array:
        """The volts at these times, which span at most LONGEST_NS, given the signal of each stub that sends."""
        first = int(time_ns[0] // STEP_NS) - _RESPONSE_SAMPLES + _EARLY_SAMPLES
        sent_ns = np.arange(first, first + _SAMPLES) * float(STEP_NS)
        spectra = [
            np.fft.rfft(signal.at(sent_ns).astype(np.float32)) * self._spectra[sender]
            for sender, signal in signals.items()
            if not signal.is_silent(sent_ns[0], sent_ns[-1])
        ]
        if not spectra:
            return np.zeros(len(time_ns))
        received = np.fft.irfft(np.sum(spectra, axis=0))
        volts: Array = np.interp(time_ns, sent_ns - _EARLY_SAMPLES * STEP_NS, received)
        return volts


def _fade(count: int) -> Array:
    """This many weights, which are 1 for the first half and then fall smoothly to 0."""
    weights: Array = np.cos(np.pi * np.maximum(np.linspace(-0.5, 0.5, count), 0)) ** 2
    return weights
