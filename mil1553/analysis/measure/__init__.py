"""Measures the quality of an analogue trace, for each transmitter, and holds it against the limits of 4.5.

The trace is read once. Its reader decodes it as ever, and shows each bus's samples and words to a `meter`, which cuts
them into stretches (`stretch`). In each stretch,

1. `idle` finds the zero and the `noise` between the words, and `instrument` the quantisation and any clipping;
2. `edges` times each crossing, and `shape` gives the amplitude, the rise and fall times and the distortion;
3. `timing` gives the crossings' deviations and the bit rate, and `tails` what follows each transmission.
   `words` gathers all those.

Every figure is an observation with an error, which `readings` reduces to one row for each word. The messages come
later, and say who sent each word. `tally` then keeps each transmitter's worst, `verdicts` holds that against the limits
for the probe's place, and `result` allows for transmitters that those are not meant for. `listing`, `document` and
`picture` show the result. `session` drives it all.
"""

from mil1553.analysis.measure.session import Measurement
from mil1553.analysis.measure.setup import Setup

__all__ = ["Measurement", "Setup"]
