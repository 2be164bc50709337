"""The unit under test: the one party on a bus whose faults are wanted, while the others' may be deliberate."""

from collections.abc import Iterable
from dataclasses import dataclass

from mil1553.analysis.check.evidence import Evidence
from mil1553.analysis.check.tally import NO_TERMINAL, Subject, Tally
from mil1553.errors import Error
from mil1553.model.batch import split_channel_key
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.rules import CONTROLLER, TERMINAL
from mil1553.util import times
from mil1553.util.ragged import Array

GivenUnit = str | int | Iterable[str | int]
_LATE_ANSWER_NS = (
    100 * times.MICROSECOND
)  # a message this soon after an unfinished one may meet the missing words


@dataclass(frozen=True)
class Unit:
    """Some terminals, and the controllers of some channels. One box may be several of these."""

    name: str
    terminals: Terminals = NO_TERMINALS
    controllers: Terminals = NO_TERMINALS  # every address of their channels

    @classmethod
    def parse(cls, given: GivenUnit) -> "Unit":
        """Read names such as 5, "2:5", "controller" and "2:controller"."""
        items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        names = " ".join(map(str, items)).replace(",", " ").lower().split()
        terminals = [name for name in names if not name.endswith(CONTROLLER)]
        controllers = [name.removesuffix(CONTROLLER) + "*" for name in names if name.endswith(CONTROLLER)]
        try:
            unit = cls(", ".join(names), Terminals.parse(terminals), Terminals.parse(controllers))
        except ValueError:
            unit = cls("")
        if not (unit.terminals or unit.controllers):
            raise Error(
                f"the unit under test is RT, CHANNEL:RT, {CONTROLLER} or CHANNEL:{CONTROLLER}, not {given!r:.60}"
            )
        return unit

    def is_at_fault(self, subject: Subject) -> bool:
        _, channel = split_channel_key(subject.channel_key)
        if subject.culprit == CONTROLLER:
            return (channel, NO_TERMINAL) in self.controllers
        return subject.culprit == TERMINAL and (channel, subject.rt) in self.terminals

    def takes_part(self, tally: Tally) -> bool:
        """Whether any message that was checked is the unit's, or is for it."""
        addressed = [(split_channel_key(key)[1], rt) for key, rt in tally.addressed]
        return any(each in self.controllers or each in self.terminals for each in addressed)


def ambiguous_rows(evidence: Evidence) -> Array:
    """The messages in which a third party may have spoken, and which are therefore not held against a unit.

    A late answer, or the late rest of one, garbles whatever is being sent by then. And a data word with the wrong sync
    is a command to some terminal, whose answer stands where the receiver's would.
    """
    facts, found = evidence.facts, evidence.no_rows()
    for fault in evidence.located_faults.by_sender:
        if fault.name == "manchester":
            is_unfinished = (
                facts.flagged("no_response") | facts.flagged("word_count")
            ) & ~facts.has_word_faults
            is_soon = evidence.gaps.is_known & (evidence.gaps.gap_ns < _LATE_ANSWER_NS)
            found |= fault.rows & is_soon & evidence.is_on_same_bus & evidence.before(is_unfinished)
        elif fault.name == "inverted_sync":
            found |= fault.rows & facts.closing.is_present & ~facts.closing.has_right_address
    return found
