"""Finds the taps of a recording: the pairs and the single traces that carry words."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from mil1553.bus.waveform.receiver import Receiver
from mil1553.bus.wire import Burst
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses import names as naming
from mil1553.io.formats.waveforms.buses.recording import Recording
from mil1553.io.formats.waveforms.traces import Tap, listed, named_traces, unclear
from mil1553.protocol.timing import BIT_NS

MAX_TAPS = 64  # each has a receiver at work during the survey
_CORRELATED = 0.5
_MOST_SILENT_PAIRS = 16  # each takes a pass over the whole recording
_BURSTS_COMPARED = 32


class Opening(NamedTuple):
    """The first bursts on a tap, and whether it had to be inverted to read them."""

    bursts: list[Burst]
    inverted: bool | None

    def skew_ns(self, other: "Opening") -> float:
        """How far apart the two begin."""
        if not (self.bursts and other.bursts):
            return float("inf")
        return abs(self.bursts[0].start_ns - other.bursts[0].start_ns)

    def repeats(self, other: "Opening") -> bool:
        """Whether both have the same words at the same times, though one probe may miss a weak terminal."""
        shared = sum(
            any(abs(a.start_ns - b.start_ns) < BIT_NS and a.words == b.words for b in other.bursts)
            for a in self.bursts
        )
        return shared > 0 and 2 * shared >= max(len(self.bursts), len(other.bursts))


class TapFinder:
    def __init__(self, recording: Recording, source: Source) -> None:
        self._recording, self._source = recording, source
        self._openings: dict[Tap, Opening] = {}
        self.named_pairs = [pair for pair in named_traces(recording.names) if recording.can_pair(*pair)]

    def opening(self, tap: Tap) -> Opening:
        if tap not in self._openings:
            receiver = Receiver()
            bursts = list(islice(self._recording.bursts(tap, receiver), _BURSTS_COMPARED))
            self._openings[tap] = Opening(bursts, receiver.inverted)
        return self._openings[tap]

    def find(self) -> list[Tap]:
        """The taps that carry words: pairs by name, then pairs in opposite phase, then the other traces."""
        taps = [Tap(pair) for pair in self.named_pairs if self.opening(Tap(pair)).bursts]
        paired = {index for tap in taps for index in tap.traces}
        others = [index for index in range(len(self._recording.names)) if index not in paired]
        tried = self._recording.worth_trying(others)
        if len(tried) <= 2 * MAX_TAPS:
            taps += self._paired_by_phase(tried)
        elif not taps:
            raise unclear(self._source, f"it holds {listed([self._recording.names[i] for i in tried])}")
        if not taps and len(others) == 2 and self._recording.can_pair(*others):
            # A receiver's narrow pulses can make either wire unreadable alone.
            taps = [pair for pair in [Tap(tuple(others))] if self.opening(pair).bursts]
        if len(taps) > MAX_TAPS:
            raise unclear(self._source, f"words are on {listed(list(map(self._recording.describe, taps)))}")
        return self._gated(taps)

    def _paired_by_phase(self, unpaired: list[int]) -> Iterator[Tap]:
        silent_pairs = 0
        while unpaired:
            first, *unpaired = unpaired
            tap = Tap((first,))
            for partner in self._partners(first, unpaired):
                if self.opening(pair := Tap((first, partner))).bursts:
                    unpaired.remove(partner)
                    tap = pair
                    break
                silent_pairs += 1
                if silent_pairs > _MOST_SILENT_PAIRS:
                    raise unclear(self._source, f"it holds {listed(self._recording.names)}")
            if self.opening(tap).bursts:
                yield tap

    def _partners(self, trace: int, others: list[int]) -> list[int]:
        """The traces in opposite phase to this one, the closest match first."""
        recording, own = self._recording, self.opening(Tap((trace,)))
        ranked = []
        for index in others:
            if not recording.can_pair(trace, index) or {recording.letters[i] for i in (trace, index)} == {
                0,
                1,
            }:
                continue
            other = self.opening(Tap((index,)))
            repeats, is_opposite = own.repeats(other), own.inverted != other.inverted
            if repeats or (is_opposite and own.skew_ns(other) < BIT_NS):
                is_partner = is_opposite
            else:
                correlation = recording.correlation(trace, index)
                # Common-mode noise (4.5.2.1.2.2) can hide the words on either wire alone.
                may_hide_words = len(recording.names) == 2 and not (own.bursts and other.bursts)
                is_partner = (abs(correlation) if may_hide_words else -correlation) > _CORRELATED
            if is_partner:
                ranked.append((not repeats, own.skew_ns(other), index))
        return [index for _, _, index in sorted(ranked)]

    def _gated(self, taps: list[Tap]) -> list[Tap]:
        """Puts each transmitter's pins behind their inhibit pins, which keep its words off a bus."""
        gated = {tap: [tap._replace(gate=gate) for gate in self._gates(tap)] for tap in taps}
        heard = {tap: [each for each in gated[tap] if self.opening(each).bursts] for tap in taps}
        if any(heard.values()):
            return [each for tap in taps for each in (heard[tap] if gated[tap] else [tap])]
        # The name may mislead as to the active level, so the terminal is not blamed for silence.
        if gates := sorted({self._recording.names[gate] for tap in taps for gate in self._gates(tap)}):
            self._source.note(f"ignored {listed(gates)}, which would let none of the transmitter's words out")
        return taps

    def _gates(self, tap: Tap) -> list[int]:
        """The inhibit pins beside a transmitter's, and the enable pins that are named for a bus."""
        recording, name = self._recording, self._recording.name(tap)
        if naming.direction(name) != naming.TRANSMITTER:
            return []
        gates = []
        for index, gate in enumerate(recording.names):
            if naming.scope(gate) != naming.scope(name):
                continue
            letter, numbers = recording.letters[index], {naming.bus_number(gate), recording.number(tap)}
            enables_a_bus = (
                letter is not None and naming.is_enable(gate) and naming.direction(gate) == naming.TRANSMITTER
            )
            is_for_this_bus = recording.letter(tap) in (None, letter) and len(numbers - {None}) < 2
            if is_for_this_bus and (naming.is_inhibit(gate) or enables_a_bus):
                gates.append(index)
        return gates
