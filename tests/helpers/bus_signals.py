"""Bus signals drawn from figures 2 to 5 of the standard, with none of the package's code."""

import numpy as np


def halves(word, command=False, parity=True, held=None, extra=0):
    """`held` is the bit time that lacks its crossing."""
    bits = [word >> bit & 1 for bit in reversed(range(16))]
    bits.append((sum(bits) + parity) % 2)
    bits = [*bits, *[1] * extra][: 17 + extra]
    levels = [1, 1, 1, -1, -1, -1] if command else [-1, -1, -1, 1, 1, 1]
    for time, bit in enumerate(bits, 4):
        first = 1 if bit else -1
        levels += [first, first if time == held else -first]
    return levels


def transmission(words, **last):
    return [
        level
        for n, word in enumerate(words)
        for level in halves(word, n == 0, **last if n == len(words) - 1 else {})
    ]


def sampled(levels, rate, volts=6.0, shape="square", jitter=None, bit_ns=1000.0, lead_ns=5000.0):
    """`volts` is peak to peak. `jitter` is a generator: each crossing is then 150 ns off the one before."""
    levels = np.array([0, *levels, 0])
    firsts = np.flatnonzero(np.diff(levels)) + 1
    widths = np.diff(firsts) * bit_ns / 2
    if jitter is not None:
        widths = widths + jitter.choice([-150, 150], len(widths))
    edges = np.append(0, np.cumsum(widths)) + lead_ns
    time = np.arange(0, edges[-1] + 5000, 1e9 / rate)
    pulse = edges.searchsorted(time, "right") - 1
    inside = (pulse >= 0) & (pulse < len(widths))
    pulse = np.clip(pulse, 0, len(widths) - 1)
    into, width = time - edges[pulse], widths[pulse]
    form = {
        "square": 1.0,
        "trapezoid": np.minimum(np.minimum(into, width - into) / 150, 1),
        "sine": np.sin(np.pi * into / width),
    }[shape]
    return (levels[firsts][pulse] * inside * form * volts / 2).astype(np.float32)
