"""Runs the rules over a stream of batches."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mil1553.analysis.channels import ADDRESSES, ChannelLimit
from mil1553.analysis.check import messages, sequence, timing
from mil1553.analysis.check.evidence import Evidence, data_sender, last_sender
from mil1553.analysis.check.filters import FieldMatches
from mil1553.analysis.check.illegal import IllegalCommands
from mil1553.analysis.check.payloads import PayloadRules
from mil1553.analysis.check.tally import Recorder, Tally
from mil1553.analysis.check.tracker import Tracker
from mil1553.analysis.check.unit import Unit, ambiguous_rows
from mil1553.analysis.schedule import Schedule
from mil1553.analysis.schedule.lapses import Lapse
from mil1553.icd.bus_map import BusMap
from mil1553.icd.matching import ChannelNames
from mil1553.model.batch import Batch
from mil1553.protocol.flags import BUSES
from mil1553.protocol.roles import ABSENT
from mil1553.traffic.facts import Facts
from mil1553.traffic.history import Follower
from mil1553.util.grouping import count_by_pair
from mil1553.util.ragged import Array


class _Carried(NamedTuple):
    """Each channel's last message so far, and what was concluded about it."""

    batch: Batch
    is_checkable: Array
    is_unanswered: Array
    has_too_few_words: Array
    has_cut_word: Array

    @classmethod
    def none(cls) -> "_Carried":
        no_rows = np.zeros(0, bool)
        return cls(Batch.concat([]), no_rows, no_rows, no_rows, no_rows)


class Checker:
    """Applies every rule to each batch that is added, and counts the hits in `tally`.

    Each channel's last message is carried to the front of the next batch. There it is the message before, and
    what follows it decides whether a missing answer, or missing words or bits, were a fault.
    """

    def __init__(self, profile: str, bus_map: BusMap | None = None) -> None:
        self.profile = profile
        self.bus_map = bus_map or BusMap()
        self.tally = Tally()
        self.field_matches = FieldMatches()
        self.messages = 0
        self.unchecked = 0  # of those, the ones that were damaged in the recording
        self.lapses: list[Lapse] = []  # of the schedule, once the check is finished
        self._tracker = Tracker(profile)
        self._follower = Follower()
        self._schedule = Schedule(watches_data=True)
        self._carried = _Carried.none()
        self._illegal_commands = IllegalCommands(self.bus_map)
        self._channels = ChannelLimit()
        self.bus_names: ChannelNames = {}  # the capture's, to be set before its first batch
        self.unit: Unit | None = None  # the same; if there is one, only its faults are findings

    @cached_property
    def _payload_rules(self) -> PayloadRules:
        return PayloadRules(self.bus_map.payloads, self.bus_names)

    def add(self, batch: Batch, selected: Array | None = None) -> None:
        """Check the next batch. Only `selected` rows give findings, but all are evidence."""
        self._channels.add(batch)
        batch = self._follower.follow(batch)
        self._schedule.add(batch, np.ones(len(batch), bool) if selected is None else selected)
        carried = len(self._carried.batch)
        facts = Facts(Batch.classified_concat([self._carried.batch, batch]) if carried else batch)
        is_new = np.arange(len(facts.batch)) >= carried
        counted = is_new.copy()
        if selected is not None:
            counted[carried:] = selected

        evidence = Evidence(facts, self.profile, self._carried.is_checkable)
        judged = counted & ~ambiguous_rows(evidence) if self.unit else counted
        record = Recorder(self.tally, facts, judged)
        self._tracker.follow(record, evidence, is_new)  # first, since it adds to the evidence
        for check in (*messages.CHECKS, *sequence.CHECKS):
            check(record, evidence)
        self._illegal_commands.check(record, evidence)
        self._payload_rules.check(record, facts, is_new, self.field_matches)
        self._check_unfinished_and_carry(evidence, judged)

        self._count_traffic(facts, counted)
        self._count_answers(evidence, is_new)
        if self.unit:
            self._count_commands(facts, counted & evidence.is_checkable)
        self.field_matches.add(facts, is_new)

    def is_settled(self) -> bool:
        """Whether no further message can change a finding. A terminal that has never answered may yet do so."""
        carried = self._carried
        if (carried.is_unanswered | carried.has_too_few_words | carried.has_cut_word).any():
            return False
        silences = (subject for subject in self.tally.hits if subject.rule == "no_response")
        have_answered = all(self.tally.answers[subject.channel_key, subject.rt] for subject in silences)
        return have_answered and self._schedule.is_settled()

    def why_nothing_is_judged(self) -> str | None:
        """Why a lack of findings would prove nothing, if that is so."""
        if self.messages == self.unchecked:
            return "every message was damaged in the recording" if self.messages else "there are no messages"
        if self.unit and not self.unit.takes_part(self.tally):
            return f"the unit {self.unit.name} has no part in any message"
        return None

    def finish(self, bus_names: ChannelNames) -> None:
        """Judge the schedule, and check each channel's last message, which nothing follows that could excuse it."""
        self.lapses = list(timing.judge(self._schedule, self.bus_map.messages, bus_names))
        for lapse in self.lapses:
            timing.count(lapse, self.tally)
        carried = self._carried
        if len(carried.batch):
            facts = Facts(carried.batch)
            record = Recorder(self.tally, facts, facts.is_last)
            _record_unfinished(
                record, facts, carried.is_unanswered, carried.has_too_few_words, carried.has_cut_word
            )
            self._carried = _Carried.none()

    def _check_unfinished_and_carry(self, evidence: Evidence, counted: Array) -> None:
        """Report missing answers, words and bits, except in each channel's last message, which must wait."""
        facts = evidence.facts
        is_unanswered = counted & evidence.is_checkable & (facts.layout.silent_rt != ABSENT)
        is_unanswered &= ~evidence.justifies_silence & ~evidence.may_be_switched_off
        has_too_few_words = counted & evidence.word_counts.is_too_few
        has_cut_word = counted & evidence.is_checkable & evidence.located_faults.ends_in_cut_word
        carried = len(self._carried.batch)
        is_unanswered[:carried] = self._carried.is_unanswered
        has_too_few_words[:carried] = self._carried.has_too_few_words
        has_cut_word[:carried] = self._carried.has_cut_word
        is_unanswered &= ~evidence.is_answered_by_next

        is_last = facts.is_last
        Recorder(self.tally, facts, evidence.is_superseded).hit(
            "superseded", is_unanswered | has_too_few_words | has_cut_word
        )
        record = Recorder(self.tally, facts, ~is_last & ~evidence.is_superseded)
        _record_unfinished(record, facts, is_unanswered, has_too_few_words, has_cut_word)
        self._carried = _Carried(
            facts.batch[is_last].compacted(),
            evidence.is_checkable[is_last],
            is_unanswered[is_last],
            has_too_few_words[is_last],
            has_cut_word[is_last],
        )

    def _count_traffic(self, facts: Facts, counted: Array) -> None:
        self.messages += int(np.count_nonzero(counted))
        self.unchecked += int(np.count_nonzero(counted & facts.is_damaged))
        for totals, rows in ((self.tally.messages, counted), (self.tally.errors, counted & facts.has_errors)):
            totals.update(count_by_pair(facts.batch.channel_key[rows], facts.bus[rows], len(BUSES)))

    def _count_commands(self, facts: Facts, rows: Array) -> None:
        for rt in (facts.layout.first_rt, facts.layout.last_rt):
            self.tally.addressed.update(count_by_pair(facts.batch.channel_key[rows], rt[rows], ADDRESSES))

    def _count_answers(self, evidence: Evidence, is_new: Array) -> None:
        """Count each terminal's answers, selected or not, since any one shows that it is not dead."""
        facts = evidence.facts
        answers = [
            (is_new & evidence.is_checkable & status.is_present, status.rt) for status in facts.statuses
        ]
        answers.append((evidence.is_answered_by_next, facts.layout.silent_rt))
        for rows, rt in answers:
            self.tally.answers.update(count_by_pair(facts.batch.channel_key[rows], rt[rows], ADDRESSES))


def _record_unfinished(
    record: Recorder, facts: Facts, is_unanswered: Array, has_too_few_words: Array, has_cut_word: Array
) -> None:
    record.hit("no_response", is_unanswered, facts.layout.silent_rt)
    record.hit("too_few_words", has_too_few_words, data_sender(facts))
    record.hit("bit_count", has_cut_word, last_sender(facts))
