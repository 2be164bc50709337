"""The rules on one message."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mil1553.analysis.check.tally import NOBODY, Recorder
from mil1553.analysis.facts import Answer, Facts
from mil1553.model.message import Message, layout_of
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import EDITION_A, EDITION_B
from mil1553.protocol.flags import ANY_ERROR, ERRORS, NO_RESPONSE, RT_RT
from mil1553.protocol.roles import Layout
from mil1553.protocol.rules import INVALID_COMMAND_PARAGRAPH, broken_by
from mil1553.protocol.timing import GAP_OVERLAP_NS, RT_RT_TIME_OUT_NS, SYNC_BITS, WORD_NS
from mil1553.protocol.words import MAX_DATA_WORDS, RT, STATUS, STATUS_ONLY
from mil1553.util.ragged import Array

_ERROR, _BUSY = STATUS["message_error"].mask, STATUS["busy"].mask
_MISCOUNT = 3  # more words than this beyond the longest message are no slip in counting
_REPORTED = ("message_error", "terminal_flag", "subsystem_flag", "busy", "service_request")
_IN_1553A = ("message_error", "terminal_flag")  # the other status bits are the system's own there


class Outcome(NamedTuple):
    """Masks of rows, for the rules that look at more than one message."""

    excused: Array  # a terminal was right to stay silent
    spoilt: Array  # valid commands, but a receiver got invalid data (4.4.3.6)
    short: Array  # too few data words; whether that is a fault depends on the next message


def judge(record: Recorder, facts: Facts, is_sound: Array, profile: str) -> Outcome:
    """Apply the one-message rules, except those on status bits."""
    record.hit("stray_words", ~facts.is_damaged & (facts.commands == 0))
    _commands(record, facts, is_sound, profile)
    # After an error that the monitor could not place, its timing and its words are not to be held against anyone.
    is_trusted = is_sound & (facts.batch.has_tags | ~facts.is_flagged)
    for answer in (facts.opening, facts.closing):
        _response_time(record, facts, answer, is_trusted)
    short, long = _word_count(record, facts, is_sound)
    miscounted = short | long
    spoilt_command, spoilt_data = _word_faults(record, facts, is_sound)
    already_blamed = _invalid_commands(record, facts, is_sound)
    unplaced = _unplaced_flags(record, facts, is_sound & ~facts.has_faults, miscounted)

    opening, closing = facts.opening, facts.closing
    is_invalid = spoilt_command | spoilt_data | miscounted
    accepted = closing.known & (closing.word & _ERROR == 0) & ~facts.broadcast
    record.hit(
        "answered_invalid", is_sound & (spoilt_data | miscounted) & accepted & ~already_blamed, closing.rt
    )
    # 30.9 measures from the receive command's parity bit to the sync of the first data word.
    too_late = 2 * WORD_NS + opening.response_ns > RT_RT_TIME_OUT_NS - 3 * GAP_OVERLAP_NS // 2
    misled = (facts.commands == 2) & opening.present & (too_late | (RT.of(opening.word) != opening.rt))
    nothing_sent = (facts.commands == 2) & opening.present & (facts.data_count == 0)
    mismatched = (facts.commands == 2) & opening.present & (facts.data_count != facts.first_data_words)
    maybe_command = spoilt_command | (
        ~facts.has_faults & (facts.flagged("invalid_word") | facts.flagged("sync"))
    )
    spoilt = is_invalid & ~maybe_command & (facts.tr == 0) & (facts.data_asked > 0)
    return Outcome(is_invalid | unplaced | misled | nothing_sent | mismatched, spoilt, short)


def judge_statuses(record: Recorder, facts: Facts, is_sound: Array, owes_error: Array) -> None:
    """Where a terminal `owes_error`, its message error bit is the fault of whoever sent it invalid data."""
    is_believed = is_sound & ~(facts.flagged("invalid_word") & ~facts.has_faults)
    for answer in (facts.opening, facts.closing):
        own = answer._replace(word=np.where(owes_error, answer.word & (0xFFFF ^ _ERROR), answer.word))
        _status(record, facts, own, answer is facts.opening, is_sound, is_believed)


def data_sender(facts: Facts) -> Array:
    return np.where(facts.opening.present, facts.opening.rt, NOBODY)


def _commands(record: Recorder, facts: Facts, is_sound: Array, profile: str) -> None:
    kinds: defaultdict[str, list[int]] = defaultdict(list)
    for kind, layout in enumerate(facts.layouts):
        if layout.commands:
            for rule in broken_by(layout.commands, profile):
                kinds[rule].append(kind)
    for rule, broken in kinds.items():
        record.hit(rule, is_sound & np.isin(facts.kinds, broken))


def _response_time(record: Recorder, facts: Facts, answer: Answer, is_trusted: Array) -> None:
    time, precision = answer.response_ns, facts.batch.column("gap_precision_ns")
    measured = is_trusted & (time >= 0) & ~(facts.broadcast & (answer is facts.closing))
    least, most = (
        np.where(answer.is_edition_a, a, b)
        for a, b in zip(EDITION_A.response_ns, EDITION_B.response_ns, strict=True)
    )
    record.hit("late_response", measured & (time > most) & (time - precision >= most), answer.rt, time)
    record.hit("early_response", measured & (time < least) & (time + precision <= least), answer.rt, time)


def _status(
    record: Recorder, facts: Facts, answer: Answer, opens: bool, is_sound: Array, is_believed: Array
) -> None:
    word, rt = answer.word, answer.rt
    if not opens:
        record.hit("answered_broadcast", is_sound & answer.known & facts.broadcast, RT.of(word))
        is_believed = is_believed & ~facts.broadcast
    odd = is_believed & answer.known & (word != rt << RT.shift)
    if not odd.any():
        return
    record.hit("status_address", odd & (RT.of(word) != rt), rt)
    odd &= RT.of(word) == rt  # the other bits may be another terminal's, or no status at all
    in_b = odd & ~answer.is_edition_a

    def has(name: str) -> Array:
        found: Array = (odd if name in _IN_1553A else in_b) & (word & STATUS[name].mask > 0)
        return found

    repeats = (facts.mode == modes.TRANSMIT_STATUS_WORD) | (facts.mode == modes.TRANSMIT_LAST_COMMAND)
    record.hit("instrumentation_bit", has("instrumentation"), rt)
    record.hit("reserved_bits", has("reserved"), rt)
    record.hit("broadcast_bit", has("broadcast_received") & ~repeats, rt)
    record.hit(
        "bus_control_bit",
        has("bus_control_accepted") & ~repeats & (facts.mode != modes.DYNAMIC_BUS_CONTROL),
        rt,
    )
    for name in _REPORTED:
        record.hit(name, has(name), rt)
    if opens:
        sends = facts.data_count > 0
        record.hit("data_after_busy", has("busy") & sends & ~repeats, rt)
        record.hit("data_after_error", has("message_error") & in_b & sends & ~repeats, rt)


def _word_count(record: Recorder, facts: Facts, is_sound: Array) -> tuple[Array, Array]:
    """Returns the rows with too few data words, and those with too many."""
    opening, closing, count = facts.opening, facts.closing, facts.batch.word_count
    after_status = np.where(closing.present, count - facts.closing_at - 1, 0)
    sent = count - facts.data_start - closing.present - after_status
    sender = data_sender(facts)
    is_due = opening.present | (facts.sender == NOBODY)
    declined = opening.present & (sent == 0) & ((opening.word & STATUS_ONLY > 0) | ~opening.known)
    # A monitor may stop storing words at an invalid one.
    cut = (facts.flagged("invalid_word") | facts.flagged("sync")) & ~facts.flagged("word_count")
    broke_off = (facts.commands == 1) & (facts.flags & RT_RT.mask > 0)
    few = is_sound & is_due & (sent < facts.data_asked) & ~declined & ~cut & ~broke_off
    many = is_sound & (sent > facts.data_asked * is_due)
    babbles = sent > MAX_DATA_WORDS + _MISCOUNT
    record.hit("too_many_words", many & ~babbles, sender)
    record.hit("babble", many & babbles, sender)
    record.hit("too_many_words", is_sound & (after_status > 0) & (after_status <= MAX_DATA_WORDS), closing.rt)
    record.hit("babble", is_sound & (after_status > MAX_DATA_WORDS), closing.rt)
    return few, many


def is_collision(message: Message) -> bool:
    """Whether two transmitters seem to have been on at once. Nothing else in such a message can be believed."""
    garbled = [index for index, detail in enumerate(message.details) if "manchester" in detail.faults]
    if not garbled:
        return False
    layout = layout_of(message)
    if len(garbled) == 1 and garbled[0] < len(layout.commands) and _is_answered(message, layout, garbled[0]):
        return False
    # Anything else that follows a garbled command is the rest of another's transmission.
    is_talked_over = garbled[0] == 0 and len(layout.commands) == 1 and bool(layout.statuses)
    in_sync = any(0 < (message.details[index].manchester_bit or 0) <= SYNC_BITS for index in garbled)
    return len(garbled) > 1 or in_sync or is_talked_over


def _is_answered(message: Message, layout: Layout, command: int) -> bool:
    """Whether the terminal that this command word addresses waited for its turn, and sent a status word."""
    is_receiver = command < len(layout.commands) - 1 or layout.opening_status not in layout.statuses
    at = layout.closing_status if is_receiver else layout.opening_status
    if at not in layout.statuses or layout.commands[command].broadcast:
        return False
    word, response_ns = message.words[at], message.gaps_ns[layout.statuses.index(at)]
    if word is None or "manchester" in message.details[at].faults:
        return False
    has_waited = response_ns is None or response_ns > GAP_OVERLAP_NS
    return has_waited and RT.of(word) == layout.commands[command].rt


def _invalid_commands(record: Recorder, facts: Facts, is_sound: Array) -> Array:
    """No terminal may answer an invalid command, even with message error (4.4.3.3).

    Returns the rows in which the first command's terminal did.
    """
    answered = np.zeros((2, len(is_sound)), bool)
    for row, message in facts.detailed.items():
        layout = facts.layouts[facts.kinds[row]]
        for index, detail in enumerate(message.details[: len(layout.commands)]):
            # A gap before a word leaves the word itself valid (4.4.1.1).
            if any(fault != "gap" for fault in detail.faults):
                answered[index, row] = _is_answered(message, layout, index)
    for rows, rt in zip(answered, (facts.rt, facts.transmitter), strict=True):
        record.hit("answered_invalid", is_sound & rows, rt, paragraph=INVALID_COMMAND_PARAGRAPH)
    by_first: Array = answered[0]
    return by_first


def _sender_of(message: Message, index: int) -> int:
    layout = layout_of(message)
    if 0 <= layout.closing_status <= index:
        return layout.commands[0].rt
    return layout.commands[-1].rt if 0 <= layout.opening_status <= index else NOBODY


def _word_faults(record: Recorder, facts: Facts, is_sound: Array) -> tuple[Array, Array]:
    """Returns the rows with a spoilt command, and those with a spoilt word before the receiver's status."""
    spoilt_command, spoilt_data = np.zeros((2, len(is_sound)), bool)
    senders: dict[tuple[str, int], Array] = {}
    for row, message in facts.detailed.items():
        layout = layout_of(message)
        for index, detail in enumerate(message.details if layout.commands else ()):
            for fault in detail.faults:
                spoilt_command[row] |= index < len(layout.commands)
                is_before_message = (index, fault) == (0, "gap")
                spoilt_data[row] |= not (is_before_message or 0 <= layout.closing_status <= index)
                senders.setdefault((fault, _sender_of(message, index)), np.zeros(len(is_sound), bool))[
                    row
                ] = True
    for (fault, sender), rows in senders.items():
        record.hit(fault, is_sound & rows, np.full(len(rows), sender))
    return spoilt_command, spoilt_data


def _unplaced_flags(record: Recorder, facts: Facts, considered: Array, miscounted: Array) -> Array:
    """The monitor's flags where it does not say which word was bad. Returns the rows that may have been invalid."""
    closing = facts.closing
    invalid = considered & (facts.flagged("invalid_word") | facts.flagged("sync"))
    # A receiver that answers without message error heard every word before that as valid (4.4.3.6).
    accepted = closing.known & (closing.word & _ERROR == 0) & (RT.of(closing.word) == closing.rt)
    record.hit("monitor_stub", invalid & accepted)
    record.hit("invalid_word", invalid & ~accepted, data_sender(facts))
    strange = facts.batch.places.has_format == 0
    for answer in (facts.opening, closing):
        strange |= answer.present & (RT.of(answer.word) != answer.rt)
    alone = facts.flags & ANY_ERROR == ERRORS["message"].mask
    unexplained = (facts.flagged("word_count") & ~facts.batch.has_tags) | facts.flagged("format") | alone
    unexplained |= (facts.flags & NO_RESPONSE.mask > 0) & (facts.silent_rt == NOBODY)
    record.hit("unexplained_flag", considered & unexplained & ~(invalid | miscounted | strange))
    doubtful: Array = invalid | (considered & facts.is_flagged)
    return doubtful
