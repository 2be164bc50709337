"""Finds the taps of a waveform: the pairs of traces, and the single traces, that carry words.

Each candidate is tried by decoding its first few bursts. Two traces are a pair if their names say so, or if they
carry the same words with opposite polarity, or else if they move in opposite directions.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from mil1553.bus.waveform.receiver import Receiver
from mil1553.bus.wire import Burst
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses import names as naming
from mil1553.io.formats.waveforms.buses.recording import Waveform
from mil1553.io.formats.waveforms.traces import Tap, listed, named_traces, unclear
from mil1553.protocol.timing import BIT_NS

MAX_TAPS = 64  # each has a receiver at work during the survey
_CORRELATED = 0.5  # the least correlation that makes two traces a pair
_MOST_SILENT_PAIRS = 16  # each takes a pass over the whole waveform
_BURSTS_COMPARED = 32


class FirstBursts(NamedTuple):
    """The first bursts on a tap, and whether it had to be inverted to read them."""

    bursts: list[Burst]
    inverted: bool | None

    def skew_ns(self, other: "FirstBursts") -> float:
        """How far apart the two begin."""
        if not (self.bursts and other.bursts):
            return float("inf")
        return abs(self.bursts[0].start_ns - other.bursts[0].start_ns)

    def repeats(self, other: "FirstBursts") -> bool:
        """Whether both have the same words at the same times, though one probe may miss a weak terminal."""
        shared = sum(
            any(abs(a.start_ns - b.start_ns) < BIT_NS and a.words == b.words for b in other.bursts)
            for a in self.bursts
        )
        return shared > 0 and 2 * shared >= max(len(self.bursts), len(other.bursts))


class TapFinder:
    """Finds the taps that carry words, and remembers the first bursts of each one that it has tried."""

    def __init__(self, waveform: Waveform, source: Source) -> None:
        self._waveform, self._source = waveform, source
        self._first_bursts: dict[Tap, FirstBursts] = {}
        self.named_pairs = [pair for pair in named_traces(waveform.names) if waveform.can_pair(*pair)]

    def first_bursts(self, tap: Tap) -> FirstBursts:
        if tap not in self._first_bursts:
            receiver = Receiver()
            bursts = list(islice(self._waveform.bursts(tap, receiver), _BURSTS_COMPARED))
            self._first_bursts[tap] = FirstBursts(bursts, receiver.inverted)
        return self._first_bursts[tap]

    def find(self) -> list[Tap]:
        """The taps that carry words: pairs by name, then pairs in opposite phase, then the other traces."""
        taps = [Tap(pair) for pair in self.named_pairs if self.first_bursts(Tap(pair)).bursts]
        paired = {index for tap in taps for index in tap.traces}
        others = [index for index in range(len(self._waveform.names)) if index not in paired]
        tried = self._waveform.worth_trying(others)
        if len(tried) <= 2 * MAX_TAPS:
            taps += self._paired_by_phase(tried)
        elif not taps:
            raise unclear(self._source, f"it holds {listed([self._waveform.names[i] for i in tried])}")
        if not taps and len(others) == 2 and self._waveform.can_pair(*others):
            # A receiver's narrow pulses can make either wire unreadable alone.
            pair = Tap(tuple(others))
            if self.first_bursts(pair).bursts:
                taps = [pair]
        if len(taps) > MAX_TAPS:
            raise unclear(self._source, f"words are on {listed(list(map(self._waveform.describe, taps)))}")
        return self._gated(taps)

    def _paired_by_phase(self, unpaired: list[int]) -> Iterator[Tap]:
        """The taps among these traces: each with a partner in opposite phase if it has one, and else alone."""
        silent_pairs = 0
        while unpaired:
            first, *unpaired = unpaired
            tap = Tap((first,))
            for partner in self._partners(first, unpaired):
                pair = Tap((first, partner))
                if self.first_bursts(pair).bursts:
                    unpaired.remove(partner)
                    tap = pair
                    break
                silent_pairs += 1
                if silent_pairs > _MOST_SILENT_PAIRS:
                    raise unclear(self._source, f"it holds {listed(self._waveform.names)}")
            if self.first_bursts(tap).bursts:
                yield tap

    def _partners(self, trace: int, others: list[int]) -> list[int]:
        """The traces in opposite phase to this one, the closest match first."""
        waveform = self._waveform
        own = self.first_bursts(Tap((trace,)))
        ranked = []
        for index in others:
            are_of_two_buses = {waveform.letters[trace], waveform.letters[index]} == {0, 1}
            if are_of_two_buses or not waveform.can_pair(trace, index):
                continue
            other = self.first_bursts(Tap((index,)))
            repeats = own.repeats(other)
            is_opposite = own.inverted != other.inverted
            if repeats or (is_opposite and own.skew_ns(other) < BIT_NS):
                is_partner = is_opposite
            elif len(waveform.names) == 2 and not (own.bursts and other.bursts):
                # Common-mode noise (4.5.2.1.2.2) can hide the words on either wire, and makes both move alike.
                is_partner = abs(waveform.correlation(trace, index)) > _CORRELATED
            else:
                is_partner = waveform.correlation(trace, index) < -_CORRELATED
            if is_partner:
                ranked.append((not repeats, own.skew_ns(other), index))
        return [index for _, _, index in sorted(ranked)]

    def _gated(self, taps: list[Tap]) -> list[Tap]:
        """Replace each transmitter's tap with one for each of its gates, the pins that keep its words off a bus."""
        gated = {tap: [tap._replace(gate=gate) for gate in self._gates(tap)] for tap in taps}
        heard = {tap: [each for each in gated[tap] if self.first_bursts(each).bursts] for tap in taps}
        if any(heard.values()):
            return [each for tap in taps for each in (heard[tap] if gated[tap] else [tap])]
        # The name may mislead as to the active level, so the terminal is not blamed for silence.
        if gates := sorted({self._waveform.names[gate] for tap in taps for gate in self._gates(tap)}):
            self._source.note(f"ignored {listed(gates)}, which would let none of the transmitter's words out")
        return taps

    def _gates(self, tap: Tap) -> list[int]:
        """The inhibit pins beside a transmitter's, and the enable pins that are named for a bus."""
        waveform, name = self._waveform, self._waveform.name(tap)
        if naming.direction(name) != naming.TRANSMITTER:
            return []
        gates = []
        for index, gate in enumerate(waveform.names):
            if naming.scope(gate) != naming.scope(name):
                continue
            letter = waveform.letters[index]
            numbers = {naming.bus_number(gate), waveform.number(tap)}
            enables_a_bus = (
                letter is not None and naming.is_enable(gate) and naming.direction(gate) == naming.TRANSMITTER
            )
            is_for_this_bus = waveform.letter(tap) in (None, letter) and len(numbers - {None}) < 2
            if is_for_this_bus and (naming.is_inhibit(gate) or enables_a_bus):
                gates.append(index)
        return gates
