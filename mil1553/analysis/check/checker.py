"""Runs the rules over a stream."""

import numpy as np

from mil1553.analysis.channels import ChannelLimit
from mil1553.analysis.check import messages
from mil1553.analysis.check.filters import FieldMatches
from mil1553.analysis.check.history import History
from mil1553.analysis.check.sequence import Sequence
from mil1553.analysis.check.tally import Recorder, Tally
from mil1553.analysis.facts import Facts
from mil1553.model.batch import Batch
from mil1553.protocol.roles import ABSENT
from mil1553.util.ragged import Array


class Checker:
    """Each channel's last message is carried into the next batch: what it lacks is judged by what follows it."""

    def __init__(self, profile: str) -> None:
        self.tally = Tally()
        self.field_matches = FieldMatches()
        self.messages = 0
        self.unchecked = 0  # of those, the ones that were damaged in the recording
        self.profile = profile
        self._history = History(checks_wrap_around=profile == "notice2")
        self._carried = Batch.concat([])
        self._carried_sound: Array = np.zeros(0, bool)
        # Which of those still have a silence, or too few words, to answer for.
        self._carried_silence = self._carried_short = self._carried_sound
        self._channels = ChannelLimit()

    def add(self, batch: Batch, selected: Array | None = None) -> None:
        """Only `selected` rows give findings, but all are evidence."""
        selected = np.ones(len(batch), bool) if selected is None else selected
        self.messages += int(selected.sum())
        self._channels.add(batch)
        old = len(self._carried)
        facts = Facts(Batch.concat([self._carried, batch]) if old else batch)
        is_new = np.arange(old + len(batch)) >= old
        counted = np.append(np.zeros(old, bool), selected)
        self.unchecked += int(np.count_nonzero(counted & facts.is_damaged))
        self.field_matches.add(facts, is_new)
        record, sequence = Recorder(self.tally, facts, counted), Sequence(facts)
        collided = facts.by_message(messages.is_collision) & ~facts.is_damaged
        is_sound = (facts.commands > 0) & ~sequence.is_artefact & ~facts.is_damaged & ~collided
        is_sound[:old] = self._carried_sound

        record.hit("damaged_recording", facts.is_damaged)
        record.hit("collision", collided, facts.transmitter)
        outcome = messages.judge(record, facts, is_sound, self.profile)
        superseding = sequence.superseding(is_sound, outcome.short)
        sequence.judge(record, is_sound, superseding)
        excused, owes_error = self._history.judge(
            record, facts, is_sound, is_new, outcome.spoilt, superseding
        )
        messages.judge_statuses(record, facts, is_sound, owes_error)

        silence = counted & is_sound & (facts.silent_rt != ABSENT) & ~excused & ~outcome.excused
        short = counted & outcome.short
        silence[:old], short[:old] = self._carried_silence, self._carried_short
        is_last, superseded = facts.is_last, np.zeros(len(counted), bool)
        superseded[facts.previous[superseding]] = True
        silence &= ~sequence.was_answered
        Recorder(self.tally, facts, superseded).hit("superseded", silence | short)
        _lacking(Recorder(self.tally, facts, ~is_last & ~superseded), facts, silence, short)
        kinds, counts = np.unique(
            (facts.batch.channel_key * 4 + facts.bus * 2 + facts.has_errors)[counted], return_counts=True
        )
        for kind, count in zip(kinds.tolist(), counts.tolist(), strict=True):
            self.tally.traffic[kind >> 2, kind >> 1 & 1, bool(kind & 1)] += count
        self._count_answers(facts, is_new & is_sound, sequence.was_answered)
        self._carried = facts.batch[is_last].compacted()
        self._carried_silence, self._carried_short = silence[is_last], short[is_last]
        self._carried_sound = is_sound[is_last]

    def _count_answers(self, facts: Facts, considered: Array, was_answered: Array) -> None:
        key = facts.batch.channel_key * 32
        found = [(key + answer.rt)[considered & answer.present] for answer in (facts.opening, facts.closing)]
        terminals, counts = np.unique(
            np.concatenate([*found, (key + facts.silent_rt)[was_answered]]), return_counts=True
        )
        self.tally.answers.update(
            {divmod(t, 32): n for t, n in zip(terminals.tolist(), counts.tolist(), strict=True)}
        )

    def is_settled(self) -> bool:
        """Whether no further message can change a finding. A terminal that has never answered may yet do so."""
        if self._carried_silence.any() or self._carried_short.any():
            return False
        silences = (subject for subject in self.tally.hits if subject.rule == "no_response")
        return all(self.tally.answers[subject.channel_key, subject.rt] for subject in silences)

    def finish(self) -> None:
        if len(self._carried):
            facts = Facts(self._carried)
            record = Recorder(self.tally, facts, facts.is_last)
            _lacking(record, facts, self._carried_silence, self._carried_short)
            self._carried = Batch.concat([])


def _lacking(record: Recorder, facts: Facts, silence: Array, short: Array) -> None:
    record.hit("no_response", silence, facts.silent_rt)
    record.hit("too_few_words", short, messages.data_sender(facts))
