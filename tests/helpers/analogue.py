"""Analogue traces of known shape, built edge by edge from figures 2 to 5 and 13, with none of the package's code."""

from dataclasses import dataclass, field

import numpy as np

from tests.helpers.bus_signals import halves

# Each is a step from 0 to 1, which passes one half at 0, and takes one unit of time from 10 to 90 %.
STEPS = {
    "straight": lambda t: np.clip(0.5 + 0.8 * t, 0, 1),
    "sine": lambda t: 0.5 + 0.5 * np.sin(np.clip(2 * np.arcsin(0.8) * t, -np.pi / 2, np.pi / 2)),
    "exponential": lambda t: 1 - np.exp(-np.maximum(t * np.log(9) + np.log(2), 0)),
}
_STEP_OVER_NS = 2000
COMMAND, DATA, STATUS = 0x2862, (0x1234, 0xF0A5), 0x2800  # two words to RT 5, and its answer


@dataclass
class Sent:
    """One transmission. Volts are peak to peak, but for the ringing and the tail."""

    words: tuple[int, ...]
    volts: float = 20.0
    rise_ns: float = 160.0
    fall_ns: float = 160.0
    step: str = "straight"
    bit_ns: float = 1000.0
    skew_ns: float = 0.0  # by which every positive pulse is long, and every negative one short
    late_ns: dict[int, float] = field(default_factory=dict)  # of single edges, by their index
    wander_ns: float = 0.0  # each crossing is up to this much off the one before
    ringing: float = 0.0  # its first and highest peak, after each edge
    ringing_hz: float = 5e6
    droop: float = 0.0  # the share of its level that a pulse loses in a microsecond
    tail: float = 0.0  # 2.5 us after the last parity bit's crossing
    tail_ns: float = 5000.0  # its time constant
    silence_ns: float = 6000.0  # after it
    last: dict = field(default_factory=dict)  # faults of the last word, as `halves` takes them

    def edges(self, rng):
        """The times of its edges from its start, and the level after each."""
        levels = [
            level
            for n, word in enumerate(self.words)
            for level in halves(word, n == 0, **self.last if n == len(self.words) - 1 else {})
        ]
        levels = np.array([0, *levels, 0])
        places = np.flatnonzero(np.diff(levels))
        after = levels[places + 1]
        time_ns = places * self.bit_ns / 2 - after * self.skew_ns / 2
        time_ns += np.cumsum(rng.uniform(-self.wander_ns, self.wander_ns, len(places)))
        for index, late_ns in self.late_ns.items():
            time_ns[index] += late_ns
        return time_ns, after


def message(terminal=None, silence_ns=60_000, **both):
    """A command with two data words, and RT 5's status word. `terminal` has the settings of the latter alone."""
    return [Sent((COMMAND, *DATA), **both), Sent((STATUS,), silence_ns=silence_ns, **both | (terminal or {}))]


def trace(sent, rate=100e6, phase=0.3, noise=0.0, lead_ns=20_000, seed=0):
    """The samples of these transmissions. The first is `phase` of a step after time 0."""
    rng = np.random.default_rng(seed)
    placed, start_ns = [], lead_ns
    for each in sent:
        edges_ns, levels = each.edges(rng)
        placed.append((each, start_ns + edges_ns, levels))
        start_ns += edges_ns[-1] + each.silence_ns
    time_ns = (np.arange(int(start_ns * rate / 1e9)) + phase) * 1e9 / rate
    volts = np.zeros(len(time_ns))
    for each, edges_ns, levels in placed:
        span = slice(*time_ns.searchsorted([edges_ns[0] - 1000, edges_ns[-1] + 10 * each.tail_ns + 5000]))
        volts[span] += _transmission(each, time_ns[span], edges_ns, levels)
    if noise:
        volts += rng.normal(0, noise, len(volts))
    return volts.astype(np.float32)


def _transmission(sent, time_ns, edges_ns, levels):
    begun = edges_ns.searchsorted(time_ns, "right")
    volts = np.append(0, levels)[begun] * sent.volts / 2
    for edge_ns, change, level in zip(edges_ns, np.diff(levels, prepend=0), levels, strict=True):
        near = slice(*time_ns.searchsorted([edge_ns - 500, edge_ns + _STEP_OVER_NS]))
        since_ns = time_ns[near] - edge_ns
        takes_ns = sent.rise_ns if change > 0 else sent.fall_ns
        volts[near] += change * sent.volts / 2 * (STEPS[sent.step](since_ns / takes_ns) - (since_ns >= 0))
        if sent.ringing and level:
            volts[near] += level * sent.ringing * _ring((since_ns - takes_ns / 1.6) * sent.ringing_hz / 1e9)
    if sent.droop:
        middles_ns = np.concatenate([[0], (edges_ns[:-1] + edges_ns[1:]) / 2, [0]])
        volts *= 1 - sent.droop * np.clip(time_ns - middles_ns[begun], -1000, 1000) / 1000
    if sent.tail:
        since_ns = time_ns - (edges_ns[-2] + 2500)
        grown = np.clip((since_ns + 1800) / 1000, 0, 1)
        volts += sent.tail * grown * np.exp(-np.maximum(since_ns, 0) / sent.tail_ns)
    return volts


def _ring(cycles):
    """A cycle and a half of dying ringing, whose highest point is 1."""

    def dying(cycles):
        return np.sin(2 * np.pi * cycles) * np.clip(1 - cycles / 1.5, 0, 1) ** 2 * (cycles > 0)

    return dying(cycles) / dying(np.linspace(0, 0.5, 500)).max()


def csv(*volts, rate=100e6, heading="Time (s),CH1 (V)", start=0.0):
    """An oscilloscope's file of these traces."""
    rows = np.column_stack([start + np.arange(len(volts[0])) / rate, *volts])
    lines = ("%.12f" + ",%.6g" * len(volts) + "\n") * len(rows) % tuple(rows.ravel().tolist())
    return (heading + "\n" if heading else "") + lines
