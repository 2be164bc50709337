"""The rules on a message and the one before it on its channel.

Each function under `@_check` is called for every batch, as in `messages.py`. `evidence.before(column)` gives the
earlier message's values, which mean something only where `evidence.gaps.is_known`. `Checker` carries each
channel's last message into the next batch, so a rule need not mind where a batch ends.
"""

import numpy as np

from mil1553.analysis.check.evidence import Evidence
from mil1553.analysis.check.messages import Check
from mil1553.analysis.check.tally import Recorder
from mil1553.model import linktype as lt
from mil1553.protocol.roles import ABSENT, DATA_SYNC
from mil1553.protocol.timing import (
    GAP_OVERLAP_NS,
    MIN_GAP_NS,
    RT_RT_LATEST_RESPONSE_NS,
    RT_RT_WORDS_NS,
    TIME_OUT_NS,
)
from mil1553.protocol.words import RT, STATUS, STATUS_ZEROS
from mil1553.traffic.artefacts import Artefact

CHECKS: list[Check] = []


def _check(function: Check) -> Check:
    CHECKS.append(function)
    return function


@_check
def _artefacts(record: Recorder, evidence: Evidence) -> None:
    """Report the records that are not transfers. Some show a terminal's fault, and the others the monitor's."""
    facts = evidence.facts
    found = np.where(facts.is_damaged, Artefact.NONE, evidence.artefacts)
    record.hit("wrong_bus", found == Artefact.REPLY_ON_OTHER_BUS, facts.rt)
    record.hit("late_response", found == Artefact.LATE_REPLY, facts.rt, evidence.gaps.gap_ns)
    record.hit("false_time_out", found == Artefact.TIMELY_REPLY)
    record.hit("status_as_command", (found == Artefact.TIMELY_REPLY) | (found == Artefact.LONE_STATUS))
    record.hit("doubled_command", found == Artefact.DOUBLED_COMMAND)
    lacks_flag = facts.has_two_commands & ~facts.has_rt_rt_flag & ~facts.batch.has_tags & ~facts.is_damaged
    record.hit("rt_rt_flag", (found == Artefact.FALSE_RT_RT) | lacks_flag)


@_check
def _answers_to_broadcasts(record: Recorder, evidence: Evidence) -> None:
    """Apply 4.3.3.6.7 where the monitor did not expect a status word, and recorded it as a message."""
    facts = evidence.facts
    is_answer = (evidence.artefacts == Artefact.LONE_STATUS) & ~facts.is_damaged
    if not is_answer.any():
        return
    is_answer &= evidence.gaps.is_known & evidence.before(evidence.is_timed & facts.layout.broadcast)
    is_answer &= ~evidence.before(
        facts.has_word_faults
    )  # a wrong sync may have made a command for this terminal
    is_answer &= evidence.is_on_same_bus & (evidence.longest_gap_ns < TIME_OUT_NS)
    is_answer &= evidence.before(facts.layout.silent_rt) == ABSENT
    record.hit("answered_broadcast", is_answer, facts.rt)


@_check
def _acceptance_of_late_data(record: Recorder, evidence: Evidence) -> None:
    """Apply 30.9 where the monitor timed out on an RT-to-RT transfer, and recorded the rest as a message."""
    facts, before = evidence.facts, evidence.before
    is_rest = evidence.artefacts == Artefact.LATE_REPLY
    if not is_rest.any():
        return
    is_transfer = evidence.is_timed & facts.has_two_commands & ~facts.layout.broadcast
    is_rest &= before(is_transfer & ~facts.opening.is_present & ~facts.batch.is_edition_a(facts.rt))
    is_rest &= ~facts.is_damaged & ~facts.has_word_faults & ~facts.has_invalid_word_flag
    is_rest &= facts.batch.word_count == before(facts.layout.first_data_words) + 2  # with both status words

    last, receiver = facts.batch.word_count - 1, before(facts.rt)
    status = facts.batch.word(last)
    accepted = (RT.of(status) == receiver) & (status & (STATUS_ZEROS | STATUS["message_error"].mask) == 0)
    if facts.batch.details:
        sync = lt.DETAIL_FLAGS["sync"].of(facts.batch.details.flags_at(last))
        accepted &= sync != lt.DETAIL_SYNCS.index(DATA_SYNC)

    gap_ns = evidence.gaps.gap_ns
    is_late = (gap_ns > RT_RT_LATEST_RESPONSE_NS) & (evidence.shortest_gap_ns >= RT_RT_LATEST_RESPONSE_NS)
    record.hit("late_data_accepted", is_rest & accepted & is_late, receiver, gap_ns + RT_RT_WORDS_NS)


@_check
def _gaps(record: Recorder, evidence: Evidence) -> None:
    """Apply the rules on the gap before a message, which must hold even at the longest that it can have been."""
    gap_ns, longest_ns = evidence.gaps.gap_ns, evidence.longest_gap_ns
    same_bus, is_superseding = evidence.is_on_same_bus, evidence.is_superseding
    is_measured = evidence.gaps.is_known & evidence.is_timed & evidence.before(evidence.is_timed)

    overlaps = is_measured & (longest_ns < GAP_OVERLAP_NS)
    record.hit("overlap", overlaps & same_bus)
    record.hit("both_buses", overlaps & ~same_bus & ~evidence.is_for_same_terminal)

    is_too_short = is_measured & ~overlaps & (longest_ns <= MIN_GAP_NS) & (gap_ns < MIN_GAP_NS)
    record.hit("message_gap", is_too_short & (same_bus | ~is_superseding), values_ns=gap_ns)

    follows_silence = is_measured & (evidence.before(evidence.facts.layout.silent_rt) != ABSENT)
    is_within_time_out = follows_silence & (longest_ns < TIME_OUT_NS) & ~overlaps & ~is_too_short
    record.hit("short_time_out", is_within_time_out & ~is_superseding, values_ns=gap_ns)
