"""Decides which taps are copies, which belong to one bus, and which bus is A."""

from itertools import combinations

from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses import names as naming
from mil1553.io.formats.waveforms.buses.recording import Recording
from mil1553.io.formats.waveforms.buses.survey import Survey, Taps
from mil1553.io.formats.waveforms.buses.taps import TapFinder
from mil1553.io.formats.waveforms.traces import Buses, Tap, listed, unclear
from mil1553.protocol.flags import BUSES


class Grouping:
    """Sorts the taps that carry words into buses."""

    def __init__(self, recording: Recording, finder: TapFinder, source: Source) -> None:
        self._recording, self._finder, self._source = recording, finder, source

    def buses(self, taps: list[Tap]) -> Buses:
        if len(taps) < 2 or [self._recording.letter(tap) for tap in taps] == [0, 1]:
            return self._lettered([frozenset([tap]) for tap in taps])
        ungated = list(dict.fromkeys(Tap(tap.traces) for tap in taps if tap.gate is not None))
        self._survey = Survey(self._recording, taps + ungated)
        originals = self._without_copies([tap for tap in taps if not self._bypasses_a_gate(tap, ungated)])
        common = [tap for tap in originals if self._serves_both_buses(tap, originals)]
        groups = [frozenset([tap]) for tap in originals if tap not in common]
        while joinable := [pair for pair in combinations(groups, 2) if self._is_one_bus(*pair)]:
            one, other = max(joinable, key=lambda pair: self._evidence(*pair))
            groups = [group for group in groups if group not in (one, other)] + [one | other]
        buses = self._lettered(groups)
        if len(groups) == 2 and not any(map(self._letters, groups)) and self._answers_across(*groups):
            self._source.note(
                "a command on one bus is answered on the other; if they are one bus, join them with + in --traces"
            )
        return [bus + common for bus in buses]

    def _bypasses_a_gate(self, tap: Tap, ungated: list[Tap]) -> bool:
        """Whether this is a copy of a transmitter's pins that has no inhibit pin beside it."""
        survey, alone = self._survey, frozenset([tap])
        if tap.gate is not None or naming.direction(self._recording.name(tap)) == naming.RECEIVER:
            return False
        return any(
            survey.shared(alone, pins) == survey.count(alone | pins)
            for pins in (frozenset([each]) for each in ungated)
        )

    def _without_copies(self, taps: list[Tap]) -> list[Tap]:
        """Going from the best tap to the worst, keeps each that adds a transmission."""
        recording, survey = self._recording, self._survey

        def rank(tap: Tap) -> tuple[int, ...]:
            opening = self._finder.opening(tap)
            return (
                not recording.is_differential(tap),
                recording.letter(tap) is None,
                recording.depth(tap),
                -survey.count(frozenset([tap])),
                -len(tap.traces),
                bool(opening.inverted),
                opening.bursts[0].start_ns,
            )

        kept: list[Tap] = []
        for tap in sorted(taps, key=rank):
            alone = frozenset([tap])
            outer = frozenset(each for each in kept if recording.depth(each) < recording.depth(tap))
            # The same words on bus A and on bus B are a fault to be shown, and no copy.
            same_bus = frozenset(each for each in kept if self._may_be_copies(tap, each))
            is_copy = survey.shared(alone, outer | same_bus) == survey.count(alone)
            # Within a core, an encoder may send words that never reach the pins.
            is_internal = (
                2 * survey.shared(alone, outer) > survey.count(alone)
                and naming.direction(recording.name(tap)) != naming.RECEIVER
            )
            if not (is_copy or is_internal):
                kept.append(tap)
        return kept

    def _may_be_copies(self, one: Tap, other: Tap) -> bool:
        """Two numbers may name two buses, or two probes. Only probes hear just the same, and have no direction."""
        both = frozenset([one, other])
        if len(self._letters(both)) > 1:
            return False
        if len(self._numbers(both)) < 2:
            return True
        is_pin = any(naming.direction(self._recording.name(tap)) for tap in both)
        return not is_pin and len({self._survey.count(frozenset([tap])) for tap in both}) == 1

    def _serves_both_buses(self, tap: Tap, taps: list[Tap]) -> bool:
        """Whether this is a terminal's one transmitter, which is switched to the bus of each command."""
        recording, alone = self._recording, frozenset([tap])
        if naming.direction(recording.name(tap)) != naming.TRANSMITTER or self._letters(alone):
            return False
        answered = frozenset(each for each in taps if self._survey.answers(frozenset([each]), alone))
        return len(self._letters(answered)) == 2 or (
            len(self._numbers(answered)) == 2 and not self._numbers(alone)
        )

    def _is_one_bus(self, one: Taps, other: Taps) -> bool:
        recording, survey, both = self._recording, self._survey, one | other
        if len(self._letters(both)) > 1:
            return False
        is_complete = [bool(survey.answers(group, group)) for group in (one, other)]
        if len(self._numbers(both)) > 1 and not all(is_complete):
            return False
        # Two probes on one bus may each miss a little. A receiver may echo its transmitter.
        most_shared = 0.75 if all(is_complete) else 0.5
        if survey.shared(one, other) > most_shared * min(survey.count(one), survey.count(other)):
            return True
        if all(is_complete):
            return False
        directions = {naming.direction(recording.name(tap)) for tap in both}
        if {naming.RECEIVER, naming.TRANSMITTER} <= directions or (self._letters(one) & self._letters(other)):
            return True
        return self._only_answers(one, other) or self._only_answers(other, one)

    def _only_answers(self, answering: Taps, asking: Taps) -> bool:
        """Whether the first taps are the transmitters of terminals that listen to the second.

        A tap that carries a command and its answer is a whole bus, and so an answer elsewhere is on the
        wrong one. So is the answer of a terminal that has a transmitter among the second taps.
        """
        survey = self._survey
        answers = survey.answers(asking, answering)
        has_whole_bus = any(survey.answers(alone, alone) for alone in (frozenset([tap]) for tap in asking))
        return (
            2 * answers.total() >= survey.count(answering)
            and not has_whole_bus
            and not survey.answers(answering, answering)
            and not answers.keys() & survey.answers(asking, asking).keys()
        )

    def _answers_across(self, one: Taps, other: Taps) -> int:
        return (self._survey.answers(one, other) + self._survey.answers(other, one)).total()

    def _evidence(self, one: Taps, other: Taps) -> tuple[bool, int]:
        """How strongly two groups belong together, so that the surest are joined first."""
        has_same_letter = bool(self._letters(one) & self._letters(other))
        return has_same_letter, self._survey.shared(one, other) + self._answers_across(one, other)

    def _letters(self, taps: Taps) -> set[int]:
        return {letter for letter in map(self._recording.letter, taps) if letter is not None}

    def _numbers(self, taps: Taps) -> set[int]:
        return {number for number in map(self._recording.number, taps) if number is not None}

    def _lettered(self, groups: list[Taps]) -> Buses:
        """Makes each group the bus that its names say, or else the first that is free."""
        recording, named_pairs = self._recording, self._finder.named_pairs
        numbers = sorted({n for pair in named_pairs if (n := recording.number(Tap(pair))) is not None})

        def order(tap: Tap) -> tuple[str, tuple[int, ...]]:
            return recording.name(tap).casefold() if tap.traces in named_pairs else "", tap.traces

        def places(group: Taps) -> list[int]:
            if letters := self._letters(group):
                return list(letters)
            is_second = len(numbers) == 2 and {recording.number(tap) for tap in group} == {numbers[1]}
            return [1, 0] if is_second else [0, 1]

        buses: Buses = [[] for _ in BUSES]
        for group in sorted(groups, key=lambda group: (not self._letters(group), min(map(order, group)))):
            free = [place for place in places(group) if not buses[place]]
            if not free:
                found = sorted(" with ".join(sorted(map(recording.describe, each))) for each in groups)
                raise unclear(self._source, f"different words are on {listed(found)}")
            buses[free[0]] = sorted(group, key=order)
        return buses
