"""Decides which taps are copies, which belong to one bus, and which bus is A.

A waveform may show one bus many times: on several probes, at each level of a simulated design, or split between
a terminal's receiver and its transmitter. From the counts of a `Survey`, `Grouping.buses`

1. drops each tap whose transmissions are all on better taps;
2. sets aside any transmitter that serves both buses;
3. makes a group of each other tap, and joins groups that share transmissions or answer each other, surest first;
4. makes the groups bus A and bus B, by their names if those tell.

A group is *complete* if it carries both commands and their answers.
"""

from itertools import combinations

from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses import names as naming
from mil1553.io.formats.waveforms.buses.recording import Waveform
from mil1553.io.formats.waveforms.buses.survey import Survey, Taps
from mil1553.io.formats.waveforms.buses.taps import TapFinder
from mil1553.io.formats.waveforms.traces import Buses, Tap, listed, unclear
from mil1553.protocol.flags import BUSES

# Two groups are one bus if they share more than this much of the quieter one's transmissions.
_SHARE_IF_COMPLETE = 0.75  # two probes on one bus may each miss a little
_SHARE_IF_INCOMPLETE = 0.5  # a receiver may echo its transmitter


def _alone(tap: Tap) -> Taps:
    """A group of this one tap."""
    return frozenset([tap])


class Grouping:
    """Sorts the taps that carry words into buses."""

    def __init__(self, waveform: Waveform, finder: TapFinder, source: Source) -> None:
        self._waveform, self._finder, self._source = waveform, finder, source

    def buses(self, taps: list[Tap]) -> Buses:
        """The taps of bus A and those of bus B. Raises an error if the taps form more than two buses."""
        if len(taps) < 2 or [self._waveform.letter(tap) for tap in taps] == [0, 1]:
            return self._assign_letters([_alone(tap) for tap in taps])
        ungated = list(dict.fromkeys(Tap(tap.traces) for tap in taps if tap.gate is not None))
        self._survey = Survey(self._waveform, taps + ungated)
        originals = self._without_copies([tap for tap in taps if not self._bypasses_a_gate(tap, ungated)])
        common = [tap for tap in originals if self._serves_both_buses(tap, originals)]
        groups = [_alone(tap) for tap in originals if tap not in common]
        while joinable := [pair for pair in combinations(groups, 2) if self._is_one_bus(*pair)]:
            one, other = max(joinable, key=lambda pair: self._evidence(*pair))
            groups = [group for group in groups if group not in (one, other)] + [one | other]
        buses = self._assign_letters(groups)
        are_unnamed = not any(map(self._letters, groups))
        if len(groups) == 2 and are_unnamed and self._answers_across(*groups):
            self._source.note(
                "a command on one bus is answered on the other; if they are one bus, join them with + in --traces"
            )
        return [bus + common for bus in buses]

    def _bypasses_a_gate(self, tap: Tap, ungated: list[Tap]) -> bool:
        """Whether this is a copy of a transmitter's pins that has no inhibit pin beside it."""
        if tap.gate is not None or naming.direction(self._waveform.name(tap)) == naming.RECEIVER:
            return False
        survey = self._survey
        alone = _alone(tap)
        return any(survey.shared(alone, pins) == survey.count(alone | pins) for pins in map(_alone, ungated))

    def _without_copies(self, taps: list[Tap]) -> list[Tap]:
        """Go from the best tap to the worst, and keep each that adds a transmission."""
        waveform, survey = self._waveform, self._survey

        def rank(tap: Tap) -> tuple[int, ...]:
            """Differential taps first, then those named for a bus, then the outermost, then the busiest."""
            first_bursts = self._finder.first_bursts(tap)
            return (
                not waveform.is_differential(tap),
                waveform.letter(tap) is None,
                waveform.depth(tap),
                -survey.count(_alone(tap)),
                -len(tap.traces),
                bool(first_bursts.inverted),
                first_bursts.bursts[0].start_ns,
            )

        kept: list[Tap] = []
        for tap in sorted(taps, key=rank):
            alone = _alone(tap)
            outer = frozenset(each for each in kept if waveform.depth(each) < waveform.depth(tap))
            # The same words on bus A and on bus B are a fault to be shown, and no copy.
            same_bus = frozenset(each for each in kept if self._may_be_copies(tap, each))
            is_copy = survey.shared(alone, outer | same_bus) == survey.count(alone)
            # Within a core, an encoder may send words that never reach the pins.
            is_internal = (
                2 * survey.shared(alone, outer) > survey.count(alone)
                and naming.direction(waveform.name(tap)) != naming.RECEIVER
            )
            if not (is_copy or is_internal):
                kept.append(tap)
        return kept

    def _may_be_copies(self, one: Tap, other: Tap) -> bool:
        """Whether the names of two taps allow them to be on one bus.

        Two numbers may name two buses, or two probes. Only probes carry just the same, and have no direction.
        """
        both = frozenset([one, other])
        if len(self._letters(both)) > 1:
            return False
        if len(self._numbers(both)) < 2:
            return True
        is_pin = any(naming.direction(self._waveform.name(tap)) for tap in both)
        return not is_pin and len({self._survey.count(_alone(tap)) for tap in both}) == 1

    def _serves_both_buses(self, tap: Tap, taps: list[Tap]) -> bool:
        """Whether this is a terminal's one transmitter, which is switched to the bus of each command."""
        alone = _alone(tap)
        if naming.direction(self._waveform.name(tap)) != naming.TRANSMITTER or self._letters(alone):
            return False
        answered = frozenset(each for each in taps if self._survey.answers(_alone(each), alone))
        return len(self._letters(answered)) == 2 or (
            len(self._numbers(answered)) == 2 and not self._numbers(alone)
        )

    def _is_one_bus(self, one: Taps, other: Taps) -> bool:
        """Whether two groups are the same bus seen twice, or the two directions of one bus."""
        survey = self._survey
        both = one | other
        if len(self._letters(both)) > 1:
            return False
        are_complete = all(survey.answers(group, group) for group in (one, other))
        if len(self._numbers(both)) > 1 and not are_complete:
            return False
        share = _SHARE_IF_COMPLETE if are_complete else _SHARE_IF_INCOMPLETE
        if survey.shared(one, other) > share * min(survey.count(one), survey.count(other)):
            return True
        if are_complete:
            return False
        directions = {naming.direction(self._waveform.name(tap)) for tap in both}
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
        has_whole_bus = any(survey.answers(alone, alone) for alone in map(_alone, asking))
        return (
            2 * answers.total() >= survey.count(answering)
            and not has_whole_bus
            and not survey.answers(answering, answering)
            and not answers.keys() & survey.answers(asking, asking).keys()
        )

    def _answers_across(self, one: Taps, other: Taps) -> int:
        """The number of commands on either group that were answered on the other."""
        return (self._survey.answers(one, other) + self._survey.answers(other, one)).total()

    def _evidence(self, one: Taps, other: Taps) -> tuple[bool, int]:
        """How strongly two groups belong together, so that the surest are joined first."""
        has_same_letter = bool(self._letters(one) & self._letters(other))
        return has_same_letter, self._survey.shared(one, other) + self._answers_across(one, other)

    def _letters(self, taps: Taps) -> set[int]:
        return {letter for letter in map(self._waveform.letter, taps) if letter is not None}

    def _numbers(self, taps: Taps) -> set[int]:
        return {number for number in map(self._waveform.number, taps) if number is not None}

    def _assign_letters(self, groups: list[Taps]) -> Buses:
        """Make each group the bus that its names state, or else the first that is free."""
        waveform, named_pairs = self._waveform, self._finder.named_pairs
        numbers = sorted(self._numbers(frozenset(map(Tap, named_pairs))))

        def order(tap: Tap) -> tuple[str, tuple[int, ...]]:
            """Named pairs go by their names, and other taps by their places in the file."""
            name = waveform.name(tap).casefold() if tap.traces in named_pairs else ""
            return name, tap.traces

        def places(group: Taps) -> list[int]:
            """The buses that a group may be, the likelier first."""
            if letters := self._letters(group):
                return list(letters)
            is_second = len(numbers) == 2 and {waveform.number(tap) for tap in group} == {numbers[1]}
            return [1, 0] if is_second else [0, 1]

        buses: Buses = [[] for _ in BUSES]
        for group in sorted(groups, key=lambda group: (not self._letters(group), min(map(order, group)))):
            free = [place for place in places(group) if not buses[place]]
            if not free:
                found = sorted(" with ".join(sorted(map(waveform.describe, each))) for each in groups)
                raise unclear(self._source, f"different words are on {listed(found)}")
            buses[free[0]] = sorted(group, key=order)
        return buses
