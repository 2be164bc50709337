"""From sampled traces to messages: finds the bus among the traces, listens to it, and says what it took."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from mil1553.batch import Batch
from mil1553.io.heard import messages_of
from mil1553.io.source import Source
from mil1553.io.traces import Traces, describe, given_traces, named_traces, unclear
from mil1553.protocol.timing import BIT_NS
from mil1553.ragged import Array
from mil1553.times import SECOND
from mil1553.waveform.receiver import ENOUGH_RATE, LEAST_RATE, HeardBurst, Receiver
from mil1553.wire import Burst

_OPPOSED = -0.5  # the correlation of a pair's slopes
_SLOPE_NS = 250
_MOST_TRACES = 64
_FINEST_NS = 1e-3


class Segment(NamedTuple):
    """An unbroken stretch of the recording."""

    start_ns: int
    step_ns: float | None  # None: a row for each change of logic levels, with its time in ns first
    chunks: Callable[[], Iterator[Array]]  # a column for each trace. With one trace it is called only once


def check_rate(step_ns: float, source: Source, hint: str = "") -> None:
    if step_ns > 1.001 * SECOND / LEAST_RATE:
        raise source.error(
            f"{SECOND / step_ns:,.6g} samples a second are too few to decode{hint}; "
            f"it takes {LEAST_RATE / 1e6:g} million, and better {ENOUGH_RATE / 1e6:g} million"
        )


def read_segments(source: Source, names: Sequence[str], segments: Sequence[Segment]) -> Iterator[Batch]:
    if not segments:
        raise source.error("its time does not advance; give the rate, as in --sample-rate 100M")
    steps = [segment.step_ns or 1 for segment in segments]
    step_ns = min(steps)
    if step_ns < _FINEST_NS:
        raise source.error(f"its samples are {step_ns:.3g} ns apart, which no instrument gives")
    check_rate(step_ns, source)
    if step_ns > 1.001 * SECOND / ENOUGH_RATE:
        source.note(
            f"has {1e3 / step_ns:.3g} million samples a second; "
            f"below {ENOUGH_RATE / 1e6:g} million, a word's fault may be due to the sampling"
        )
    if not (traces := given_traces(names, source)):
        traces = [(0,)] if len(names) == 1 else _found(names, segments, source)
        if traces and len(names) > 1:
            source.note(f"took {describe(traces, names)}; --traces chooses otherwise")
    receivers = [Receiver(bus=bus) for bus in range(len(traces))]
    heard = [_heard(receiver, bus, segments) for receiver, bus in zip(receivers, traces, strict=True)]
    bursts = heapq.merge(*heard, key=attrgetter("start_ns"))
    yield from messages_of(bursts, max(round(step_ns), 1), edition_a=source.edition_a)
    for receiver, bus in zip(receivers, traces, strict=True):
        name = " minus ".join(names[index] for index in bus)
        if receiver.inverted:
            source.note(f"the polarity of {name} is swapped; it was read inverted")
        elif receiver.inverted is None:
            source.note(f"found no words in {name}: {_why_silent(step_ns)}")
    if not traces:
        source.note(f"found no words in {', '.join(names)}: {_why_silent(step_ns)}")


def _why_silent(step_ns: float) -> str:
    return (
        "no sync is followed by bits at 1 Mbit/s. The bus is idle, or the probe or the time scale is wrong"
        + (f" (the samples were taken as {step_ns:.4g} ns apart)" if step_ns != 1 else "")
    )


def _heard(receiver: Receiver, bus: tuple[int, ...], segments: Sequence[Segment]) -> Iterator[Burst]:
    def signal(rows: Array) -> Array:
        first: Array = rows[:, bus[0]]
        return first if len(bus) == 1 else first.astype(np.float32) - rows[:, bus[1]]

    def levels(rows: Array) -> tuple[Array, Array]:
        level = signal(rows[:, 1:])
        return rows[:, 0], (level if len(bus) == 2 else 2 * level - 1).astype(np.int8)

    for segment in segments:
        one = receiver.afresh()
        if segment.step_ns:
            bursts = one.samples(map(signal, segment.chunks()), segment.step_ns)
        else:
            bursts = one.levels(map(levels, segment.chunks()))
        for burst in bursts:
            burst.start_ns = max(burst.start_ns + segment.start_ns, 0)
            if isinstance(burst, HeardBurst):
                burst.measured_end_ns += segment.start_ns
            yield burst


def _found(names: Sequence[str], segments: Sequence[Segment], source: Source) -> Traces:
    """Traces that move against each other are a pair. A trace or pair that carries words is a bus."""

    def first_ns(bus: tuple[int, ...]) -> int | None:
        return next((burst.start_ns for burst in _heard(Receiver(), bus, segments)), None)

    if (named := named_traces(names)) and any(first_ns(bus) is not None for bus in named):
        return named
    if not 0 < len(names) <= _MOST_TRACES:
        raise unclear(names, source)
    likeness = _likeness(segments, len(names))
    firsts = {index: first_ns((index,)) for index in range(len(names)) if likeness[index, index]}
    traces: Traces = []
    for pair in sorted(combinations(firsts, 2), key=lambda pair: float(likeness[pair])):
        if not firsts.keys() >= set(pair):
            continue
        one, other = (firsts[index] for index in pair)
        together = one is not None and other is not None and abs(one - other) < BIT_NS
        # Common-mode noise (4.5.2.1.2.2) can hide the words on either wire alone.
        hidden = len(names) == 2 and None in (one, other) and likeness[pair] > -_OPPOSED
        if together and likeness[pair] > -_OPPOSED:
            del firsts[pair[1]]  # the same bus, probed twice
        elif (together or hidden or likeness[pair] < _OPPOSED) and first_ns(pair) is not None:
            traces.append(pair)
            del firsts[pair[0]], firsts[pair[1]]
    traces += [(index,) for index, first in firsts.items() if first is not None]
    if len(traces) > 2:
        raise unclear(names, source)
    return sorted(traces)


def _likeness(segments: Sequence[Segment], count: int) -> Array:
    products = np.zeros((count, count))
    for segment in segments:
        lag = max(round(_SLOPE_NS / segment.step_ns), 1) if segment.step_ns else 2
        for chunk in segment.chunks():
            rows = np.nan_to_num(chunk[:, -count:].astype(float), posinf=0, neginf=0)
            slopes = rows[lag:] - rows[:-lag]
            products += slopes.T @ slopes
    sizes = np.sqrt(products.diagonal())
    likeness: Array = products / np.maximum(np.outer(sizes, sizes), np.finfo(float).tiny)
    return likeness
