"""From sampled traces to messages: finds the bus among the traces, listens to it, and says what it took."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations, islice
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
_MOST_SILENT_PAIRS = 16  # each takes a pass over the whole recording
_BURSTS_COMPARED = 32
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
        is_lettered = traces == named_traces(names) and all(len(bus) == 1 for bus in traces)
        if traces and len(names) > 1 and not is_lettered:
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
        if len(bus) == 1:
            return first
        with np.errstate(all="ignore"):  # the receiver mends what is out of range
            difference: Array = first.astype(np.float32) - rows[:, bus[1]]
        return difference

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


class _Opening(NamedTuple):
    """The first bursts of a trace or pair, and its polarity."""

    bursts: list[Burst]
    inverted: bool | None

    def starts_with(self, other: "_Opening") -> bool:
        return any(abs(a.start_ns - b.start_ns) < BIT_NS for a in self.bursts[:1] for b in other.bursts[:1])

    def repeats(self, other: "_Opening") -> bool:
        """The same words at the same times, though one probe may miss a weak terminal."""
        shared = sum(
            any(abs(a.start_ns - b.start_ns) < BIT_NS and a.words == b.words for b in other.bursts)
            for a in self.bursts
        )
        return shared > 0 and 2 * shared >= max(len(self.bursts), len(other.bursts))


def _found(names: Sequence[str], segments: Sequence[Segment], source: Source) -> Traces:
    """Traces in opposite phase are a pair. A trace or pair that carries words of its own is a bus."""

    @cache
    def opening(bus: tuple[int, ...]) -> _Opening:
        receiver = Receiver()
        return _Opening(list(islice(_heard(receiver, bus, segments), _BURSTS_COMPARED)), receiver.inverted)

    def is_pair(pair: tuple[int, int]) -> bool:
        one, other = opening(pair[:1]), opening(pair[1:])
        if one.repeats(other):
            return one.inverted != other.inverted
        # Common-mode noise (4.5.2.1.2.2) can hide the words on either wire alone.
        hidden = len(names) == 2 and not (one.bursts and other.bursts) and likeness[pair] > -_OPPOSED
        mirrored = one.starts_with(other) and one.inverted != other.inverted
        return bool(hidden or mirrored or likeness[pair] < _OPPOSED)

    named = named_traces(names)
    if any(next(_heard(Receiver(), bus, segments), None) is not None for bus in named):
        return named
    if not 0 < len(names) <= _MOST_TRACES:
        raise unclear(names, source)
    likeness = _likeness(segments, len(names))
    unpaired = [index for index in range(len(names)) if likeness[index, index]]
    pairs: Traces = []
    silent_pairs = 0
    for pair in combinations(unpaired, 2):
        if not (set(pair) <= set(unpaired) and is_pair(pair)):
            continue
        if opening(pair).bursts:
            pairs.append(pair)
            unpaired = [index for index in unpaired if index not in pair]
        elif (silent_pairs := silent_pairs + 1) > _MOST_SILENT_PAIRS:
            raise unclear(names, source)
    singles: Traces = [(index,) for index in unpaired]
    traces: Traces = []
    # Of several probes on one bus, a pair is best, then the trace that hears most.
    for bus in pairs + sorted(singles, key=lambda bus: -len(opening(bus).bursts)):
        if opening(bus).bursts and not any(opening(bus).repeats(opening(taken)) for taken in traces):
            traces.append(bus)
    if len(traces) > 2:
        raise unclear(names, source)
    return sorted(traces)


def _likeness(segments: Sequence[Segment], count: int) -> Array:
    products = np.zeros((count, count))
    for segment in segments:
        lag = max(round(_SLOPE_NS / segment.step_ns), 1) if segment.step_ns else 2
        for chunk in segment.chunks():
            with np.errstate(invalid="ignore"):  # a signalling NaN
                rows = np.nan_to_num(chunk[:, -count:].astype(float), posinf=0, neginf=0)
            slopes = rows[lag:] - rows[:-lag]
            products += slopes.T @ slopes
    sizes = np.sqrt(products.diagonal())
    likeness: Array = products / np.maximum(np.outer(sizes, sizes), np.finfo(float).tiny)
    return likeness
