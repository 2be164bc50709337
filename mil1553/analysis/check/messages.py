"""The rules on one message.

Each function under `@_check` is called for every batch. It names a rule, and gives `record.hit` a mask of
the rows that break it and, for a terminal's rule, the address to blame. A mask should start from
`evidence.is_checkable`, so that no one is blamed for the monitor's mistakes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from mil1553.analysis.check.evidence import Evidence, data_sender
from mil1553.analysis.check.tally import Recorder
from mil1553.analysis.check.word_faults import answered_after_surplus, answered_invalid_commands
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import EDITION_A, EDITION_B
from mil1553.protocol.flags import ANY_ERROR, ERRORS
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.rules import INVALID_COMMAND_PARAGRAPH, broken_by
from mil1553.protocol.timing import RT_RT_LATEST_RESPONSE_NS, RT_RT_WORDS_NS
from mil1553.protocol.words import MAX_DATA_WORDS, RT
from mil1553.traffic.facts import StatusColumns
from mil1553.util.ragged import Array

Check = Callable[[Recorder, Evidence], None]
CHECKS: list[Check] = []

_MOST_CACHED = 32_768
_MOST_MISCOUNTED = MAX_DATA_WORDS + 3  # more data words than this are no slip in counting, but babble
_FLAGS_TO_REPORT = ("message_error", "terminal_flag", "subsystem_flag", "busy", "service_request")
_FLAGS_IN_1553A = ("message_error", "terminal_flag")  # the other status bits are the system's own there


def _check(function: Check) -> Check:
    CHECKS.append(function)
    return function


@_check
def _messages_that_cannot_be_checked(record: Recorder, evidence: Evidence) -> None:
    facts = evidence.facts
    record.hit("damaged_recording", facts.is_damaged)
    record.hit("collision", evidence.is_collision, facts.layout.last_rt)
    record.hit("stray_words", ~facts.has_command & ~facts.is_damaged)


_broken_by = lru_cache(_MOST_CACHED)(broken_by)  # since the next batch holds much the same commands


@_check
def _commands(record: Recorder, evidence: Evidence) -> None:
    """Apply the rules on the command words alone, once for each distinct layout."""
    layouts = evidence.facts.layout
    kinds_by_rule: defaultdict[str, list[int]] = defaultdict(list)
    for kind, layout in enumerate(layouts.distinct):
        if layout.commands:
            for rule in _broken_by(layout.commands, evidence.profile):
                kinds_by_rule[rule].append(kind)
    for rule, kinds in kinds_by_rule.items():
        record.hit(rule, evidence.is_checkable & np.isin(layouts.kinds, kinds))


@_check
def _response_times(record: Recorder, evidence: Evidence) -> None:
    """A response time counts only if it is outside its limit by the precision of the measurement (4.3.3.8)."""
    precision = evidence.facts.batch.column("gap_precision_ns")
    for status, is_due in _statuses_due(evidence):
        time = status.response_ns
        is_measured = evidence.is_timed & is_due & (time >= 0)
        least, most = (
            np.where(status.is_edition_a, in_a, in_b)
            for in_a, in_b in zip(EDITION_A.response_ns, EDITION_B.response_ns, strict=True)
        )
        is_late = (time > most) & (time - precision >= most)
        is_early = (time < least) & (time + precision <= least)
        record.hit("late_response", is_measured & is_late, status.rt, time)
        record.hit("early_response", is_measured & is_early, status.rt, time)


@_check
def _surplus_words(record: Recorder, evidence: Evidence) -> None:
    """Too few words may be no fault, depending on the next message, so `Checker` applies that rule."""
    counts, sender = evidence.word_counts, data_sender(evidence.facts)
    babbles = counts.sent > _MOST_MISCOUNTED
    record.hit("too_many_words", counts.is_too_many & ~babbles, sender)
    record.hit("babble", counts.is_too_many & babbles, sender)

    receiver = evidence.facts.closing.rt
    receiver_goes_on = evidence.is_checkable & (counts.after_status > 0)
    receiver_babbles = counts.after_status > MAX_DATA_WORDS
    record.hit("too_many_words", receiver_goes_on & ~receiver_babbles, receiver)
    record.hit("babble", receiver_goes_on & receiver_babbles, receiver)


@_check
def _invalid_words(record: Recorder, evidence: Evidence) -> None:
    """Blame the sender of each word that the capture says was invalid."""
    faults = evidence.located_faults
    is_judged = evidence.is_checkable & ~faults.ends_in_cut_word  # the next message may excuse that
    for fault, has_fault, sender in faults.by_sender:
        record.hit(fault, is_judged & has_fault, sender)


@_check
def _answers_to_invalid_messages(record: Recorder, evidence: Evidence) -> None:
    """No terminal may answer an invalid command at all (4.4.3.3), or accept invalid data (4.4.3.6)."""
    facts = evidence.facts
    answered = answered_invalid_commands(facts)
    for rows, rt in zip(answered, (facts.layout.first_rt, facts.layout.last_rt), strict=True):
        record.hit("answered_invalid", evidence.is_checkable & rows, rt, paragraph=INVALID_COMMAND_PARAGRAPH)

    accepted = _is_acceptance(facts.closing) & ~facts.layout.broadcast
    is_blamed_above = answered[0]
    accepted_invalid = evidence.is_checkable & evidence.is_invalid & accepted & ~is_blamed_above
    record.hit("answered_invalid", accepted_invalid, facts.closing.rt)
    record.hit(
        "answered_invalid", evidence.is_checkable & answered_after_surplus(facts), facts.layout.last_rt
    )


@_check
def _acceptance_of_late_data(record: Recorder, evidence: Evidence) -> None:
    """An RT-to-RT receiver must reject data that comes too late (30.9). `sequence.py` has the other half."""
    facts = evidence.facts
    receiver, time = facts.closing, facts.opening.response_ns
    is_late = time > RT_RT_LATEST_RESPONSE_NS
    if not is_late.any():
        return
    is_late &= time - facts.batch.column("gap_precision_ns") >= RT_RT_LATEST_RESPONSE_NS
    is_late &= evidence.is_timed & facts.has_two_commands & ~facts.layout.broadcast
    accepted = _is_acceptance(receiver) & receiver.has_right_address & ~receiver.is_edition_a
    record.hit("late_data_accepted", is_late & accepted, receiver.rt, time + RT_RT_WORDS_NS)


@_check
def _refusals_of_required_modes(record: Recorder, evidence: Evidence) -> None:
    """A terminal that answers a sound command with message error calls it illegal (4.4.3.4, 30.4.2.1)."""
    facts = evidence.facts
    # Transmit status word may repeat the bit of the message before, so `history.py` judges it.
    codes = [code for code in modes.REQUIRED if code != modes.TRANSMIT_STATUS_WORD]
    for status, is_due in _statuses_due(evidence):
        refuses = is_due & status.has("message_error")
        if not refuses.any():
            continue
        refuses &= status.is_readable & status.has_right_address & ~status.is_edition_a
        is_sound = evidence.is_checkable & ~facts.has_errors & ~facts.has_word_faults
        is_sound &= (facts.batch.word_count == 2) & (facts.tr == 1)
        record.hit("required_mode", refuses & is_sound & np.isin(facts.layout.mode, codes), status.rt)


@_check
def _monitor_flags(record: Recorder, evidence: Evidence) -> None:
    """Account for the monitor's error flags, where the capture does not say which word was invalid."""
    facts = evidence.facts
    has_invalid_word = evidence.has_only_flags & facts.has_invalid_word_flag
    # A receiver that answers without message error heard every word before that as valid (4.4.3.6).
    accepted = _is_acceptance(facts.closing) & facts.closing.has_right_address
    record.hit("monitor_stub", has_invalid_word & accepted)
    record.hit("invalid_word", has_invalid_word & ~accepted, data_sender(facts))

    needs_explaining = facts.batch.flags & ANY_ERROR == ERRORS["message"].mask  # with no particular flag
    needs_explaining |= facts.flagged("format")
    needs_explaining |= facts.flagged("word_count") & ~facts.batch.has_tags
    needs_explaining |= facts.flagged("no_response") & (facts.layout.silent_rt == ABSENT)
    is_explained = has_invalid_word | evidence.has_wrong_word_count | ~facts.layout.has_format
    for status in facts.statuses:
        is_explained |= status.is_present & ~status.has_right_address
    record.hit("unexplained_flag", evidence.has_only_flags & needs_explaining & ~is_explained)


@_check
def _answers_to_broadcasts(record: Recorder, evidence: Evidence) -> None:
    closing = evidence.facts.closing
    answered = evidence.is_checkable & closing.is_readable & evidence.facts.layout.broadcast
    record.hit("answered_broadcast", answered, RT.of(closing.word))


@_check
def _status_words(record: Recorder, evidence: Evidence) -> None:
    """Apply the rules on a status word's address and bits (4.3.3.5.3)."""
    facts = evidence.facts
    may_be_misread = facts.flagged("invalid_word") & ~facts.has_word_faults
    for status, is_due in _statuses_due(evidence):
        is_valid = evidence.is_checkable & is_due & status.is_readable & ~may_be_misread
        is_clear = status.word == status.rt << RT.shift  # the right address, and no other bit
        if (is_valid & ~is_clear).any():
            record.hit("status_address", is_valid & ~status.has_right_address, status.rt)
            # With a wrong address, the other bits may be another terminal's, or no status at all.
            _status_bits(record, evidence, status, is_valid & status.has_right_address)


def _status_bits(record: Recorder, evidence: Evidence, status: StatusColumns, is_valid: Array) -> None:
    """Apply the rules on single bits, to the rows in which this status word `is_valid`."""
    layout, rt = evidence.facts.layout, status.rt
    is_edition_b = ~status.is_edition_a

    def has(name: str) -> Array:
        found: Array = is_valid & status.has(name)
        if name not in _FLAGS_IN_1553A:
            found &= is_edition_b
        if name == "message_error":
            found &= ~evidence.owes_message_error  # then it is the fault of whoever sent the invalid data
        return found

    for name in _FLAGS_TO_REPORT:
        record.hit(name, has(name), rt)
    record.hit("instrumentation_bit", has("instrumentation"), rt)
    record.hit("reserved_bits", has("reserved"), rt)

    # These two mode commands get the status word of the message before.
    is_fresh = (layout.mode != modes.TRANSMIT_STATUS_WORD) & (layout.mode != modes.TRANSMIT_LAST_COMMAND)
    is_offered_control = layout.mode == modes.DYNAMIC_BUS_CONTROL
    record.hit("broadcast_bit", has("broadcast_received") & is_fresh, rt)
    record.hit("bus_control_bit", has("bus_control_accepted") & is_fresh & ~is_offered_control, rt)
    if status is evidence.facts.opening:
        sends_data = is_fresh & (layout.data_count > 0)
        record.hit("data_after_busy", has("busy") & sends_data, rt)
        record.hit("data_after_error", has("message_error") & is_edition_b & sends_data, rt)


def _statuses_due(evidence: Evidence) -> Iterator[tuple[StatusColumns, Array]]:
    """Both status words, each with the rows in which it came, other than as an answer to a broadcast."""
    facts = evidence.facts
    yield facts.opening, facts.opening.is_present
    yield facts.closing, facts.closing.is_present & ~facts.layout.broadcast


def _is_acceptance(status: StatusColumns) -> Array:
    """Whether a receiver's status word says that it took the message as valid."""
    accepted: Array = status.is_readable & ~status.has("message_error")
    return accepted
