"""Every paragraph can fail: a quick run finds a bug that was planted for it, at the step that the plan gives."""

from dataclasses import replace

import pytest

from mil1553.bus.wire import Burst
from mil1553.protocol.editions import read_command
from mil1553.sim import Terminal
from mil1553.sim.machine import engine, mode_commands
from mil1553.validation import validate
from mil1553.validation.plan import TESTS
from tests.helpers.planted_bugs import (
    BROADCAST_RECEIVED,
    BUS_CONTROL,
    BUSY,
    MESSAGE_ERROR,
    SERVICE_REQUEST,
    SUBSYSTEM_FLAG,
    TERMINAL_FLAG,
    answers,
    around,
    blind,
    broadcast_is_only_noted,
    deaf,
    hears,
    matches,
    mode_does,
    status,
)


def in_command(is_missed):
    return blind(lambda at, defect: at == 0 and is_missed(defect))


def in_data(is_missed, **fields):
    return blind(lambda at, defect: at > 0 and is_missed(defect), **fields)


def is_parity(defect):
    return "parity" in defect.faults


def has_levels(levels, first_half_bit):
    return lambda defect: (
        (getattr(defect, "levels", ""), getattr(defect, "first_half_bit", 0))
        == (
            levels,
            first_half_bit,
        )
    )


def needs_gap(gap_ns):
    """Miss a command that comes sooner than this after the terminal's last answer."""

    def function(hear, machine, burst):
        if burst.start_ns - getattr(machine, "sent_until_ns", -gap_ns) + 2_000 < gap_ns:
            return None
        if answer := hear(burst):
            machine.sent_until_ns = answer.end_ns
        return answer

    return around(function)


def takes_surplus(**fields):
    """Drop the last word of any message that has one too many."""

    def change(burst):
        command = read_command(burst.words[0])
        due = 1 if command.tr else 1 + command.data_words
        return burst.part(0, due) if len(burst.words) == due + 1 else burst

    return hears(change, **fields)


def pads_senders_data(hear, machine, burst):
    if machine.is_listening and len(burst.words) == 3:
        burst = replace(burst, start_ns=burst.start_ns - 20_000, words=[*burst.words, 0])
    return hear(burst)


def misses_short_messages(hear, machine, burst):
    is_short = matches(burst, tr=0, mode=None, data_words=32) and len(burst.words) < 33
    return None if is_short else hear(burst)


def forgets_errors(hear, machine, burst):
    answer = hear(burst)
    machine._registers.status &= ~MESSAGE_ERROR
    return answer


def ignores_commands_while_waiting(hear, machine, burst):
    return None if machine.is_listening and matches(burst, rt=5) else hear(burst)


def ignores_superseding(hear, machine, burst):
    is_soon = burst.start_ns - getattr(machine, "broken_ns", -5_000) < 5_000
    answer = None if is_soon else hear(burst)
    if answer is None:
        machine.broken_ns = burst.end_ns
    return answer


def clears_status_once_told(hear, machine, burst):
    answer = hear(burst)
    if matches(burst, mode=2):
        machine._registers.status = 0
    return answer


def takes_any_sender(hear, machine, burst):
    if machine.is_listening:
        burst = replace(burst, words=[0x3000, *burst.words[1:]], command_syncs=1, defects={})
    return hear(burst)


def clears_error_of_wrong_sender(hear, machine, burst):
    was_listening = machine.is_listening
    answer = hear(burst)
    if was_listening:
        machine._registers.status &= ~MESSAGE_ERROR
    return answer


def ignores_address_parity(hear, machine, burst):
    machine._has_valid_address = True
    return hear(burst)


def latches(bit):
    def function(hear, machine, burst):
        if answer := hear(burst):
            machine.latched = getattr(machine, "latched", 0) | answer.words[0] & bit
            answer.words[0] |= machine.latched
        return answer

    return around(function)


def answers_broadcast(code):
    def function(hear, machine, burst):
        answer = hear(burst)
        if matches(burst, broadcast=True, mode=code):
            return Burst(burst.end_ns + 4_000, burst.bus, [0x2800], 1)
        return answer

    return around(function)


def accepts_broadcast_bus_control(hear, machine, burst):
    answer = hear(burst)
    if matches(burst, broadcast=True, mode=0):
        machine._registers.status |= BUS_CONTROL
    return answer


def shuts_down_whatever_is_selected(registers, message):
    registers.is_shut_down[1 - message.bus] = True


def time_out(time_ns):
    return lambda monkeypatch: monkeypatch.setattr(engine, "RT_RT_TIME_OUT_NS", time_ns)


def reset_does_nothing(monkeypatch):
    monkeypatch.delitem(mode_commands.AFTER_STATUS, 8)


def last_command_counts_itself(monkeypatch):
    def word(registers):
        last, registers.last_command = registers.last_command, 0x2C12
        return last

    monkeypatch.setitem(mode_commands.DATA_WORD, 18, word)


def with_words(count):
    return lambda answer: replace(answer, words=(answer.words + [0] * count)[:count])


def flips_last_bit(answer):
    return replace(answer, words=[*answer.words[:-1], answer.words[-1] ^ 1])


# The paragraph, the bug or else the terminal's options, the step that fails, and words that the failure must have.
BUGS = [
    ("5.2.1.1.1", deaf(sa=17, tr=1), 2, "SA 17"),
    ("5.2.1.1.1", answers(with_words(2), tr=1, data_words=32), 2, "32 data words are due"),
    ("5.2.1.1.1", status(off=MESSAGE_ERROR, mode=12), 2, "reserved mode command"),
    ("5.2.1.1.1", deaf(mode=6), 2, "inhibit terminal flag"),  # whose own paragraph needs a hook
    ("5.2.1.1.1", deaf(sa=31), 2, "SA 31"),
    ("5.2.1.1.1", deaf(broadcast=True, mode=None, tr=0), 3, "expected status with broadcast received"),
    (
        "5.2.1.1.2",
        around(lambda hear, _, burst: None if burst.command_syncs == 3 else hear(burst)),
        2,
        "RT-to-RT",
    ),
    ("5.2.1.2.1", needs_gap(4_001), 2, "came no response"),
    ("5.2.1.2.2", needs_gap(8_000), 2, "came no response"),
    ("5.2.1.3.1.1", in_command(is_parity), 2, "a parity error in the command word; expected no response"),
    ("5.2.1.3.1.2", in_command(is_parity), 2, "receive command"),
    ("5.2.1.3.1.3", blind(lambda at, defect: at == 32), 2, "data word 32 of 32"),
    (
        "5.2.1.3.1.3",
        around(forgets_errors),
        3,
        "expected status with message error; came status 2800 (clear)",
    ),
    ("5.2.1.3.2.1", in_command(lambda defect: defect.extra_bits == -2), 2, "2 bits too few"),
    ("5.2.1.3.2.2", in_command(lambda defect: defect.extra_bits == 3), 2, "3 bits too many"),
    ("5.2.1.3.2.3", in_data(lambda defect: defect.extra_bits == 2), 2, "2 bits too many"),
    ("5.2.1.3.3.1", in_command(has_levels("00", 38)), 2, "bit time 20 held low"),
    ("5.2.1.3.3.2", in_command(has_levels("11", 6)), 2, "bit time 4 held high"),
    ("5.2.1.3.3.3", in_data(has_levels("11", 22)), 2, "bit time 12 held high"),
    ("5.2.1.3.4.1", in_command(has_levels("111001", 0)), 2, "the sync 111001"),
    ("5.2.1.3.4.2", in_command(has_levels("011000", 0)), 2, "the sync 011000"),
    ("5.2.1.3.4.3", hears(lambda burst: replace(burst, command_syncs=1)), 2, "the sync 111000"),
    ("5.2.1.3.5.1", takes_surplus(tr=1), 2, "1 data word after it"),
    ("5.2.1.3.5.2", takes_surplus(tr=0), 2, "33 data words after it"),
    ("5.2.1.3.5.3", takes_surplus(mode=1), 2, "synchronize"),
    ("5.2.1.3.5.4", around(pads_senders_data), 2, "2 data words after it"),
    ("5.2.1.3.6", around(forgets_errors), 3, "a gap of 4 µs before data word 1"),
    ("5.2.1.3.7", answers(with_words(41), tr=1), 1, "came a transmission of 820 µs"),
    ("5.2.1.3.7", answers(with_words(32), tr=1), 1, "came a transmission of 640 µs"),
    ("5.2.1.4", around(ignores_superseding), 2, "came no response"),
    ("5.2.1.4", around(misses_short_messages), 2, "expected status with message error"),
    ("5.2.1.4.1", around(ignores_commands_while_waiting), 2, "in place of the sender's answer"),
    ("5.2.1.5.1", around(clears_status_once_told), 7, "transmit status word"),
    ("5.2.1.5.1", latches(MESSAGE_ERROR), 9, "expected clear status; came status 2C00 (message error)"),
    ("5.2.1.5.2", mode_does(4), 4, "expected no response"),
    ("5.2.1.5.2", mode_does(5), 9, "came no response"),
    ("5.2.1.5.3", reset_does_nothing, 4, "after transmitter shutdown"),
    ("5.2.1.5.3", {"reset_time_ns": 5_001_000}, None, "expected clear status without busy; came no response"),
    ("5.2.1.6", answers(flips_last_bit, tr=1, sa=30), 2, "but data word 32 is"),
    ("5.2.1.7.1", time_out(53_900), 1, "T = 54 µs"),
    ("5.2.1.7.1", time_out(60_500), 1, "T = 60.5 µs"),
    ("5.2.1.7.2", around(takes_any_sender), 2, "on the sender's status word"),
    ("5.2.1.7.3", around(clears_error_of_wrong_sender), 3, "expected status with message error"),
    ("5.2.1.8", around(ignores_commands_while_waiting), 2, "receiving RT to RT"),
    ("5.2.1.8", in_command(is_parity), 2, "bad parity"),
    ("5.2.1.9", around(ignores_address_parity), 1, "with a fault in its parity"),
    ("5.2.1.9", deaf(rt=30), 1, "address 30"),
    ("5.2.2.1.1", status(on=BUS_CONTROL, mode=0), 1, "came status 2802 (bus control accepted)"),
    ("5.2.2.1.2.1", deaf(mode=1, sa=31), 1, "mode subaddress 31"),
    ("5.2.2.1.2.2", status(on=MESSAGE_ERROR, mode=17), 1, "synchronize with data word"),
    ("5.2.2.1.3", {"self_test_time_ns": 100_001_000}, None, "without busy; came status 2808 (busy)"),
    ("5.2.2.1.4", answers(with_words(1), mode=19), 1, "1 data word is due"),
    ("5.2.2.1.5", mode_does(20), 4, "expected no response"),
    ("5.2.2.1.5", mode_does(20, shuts_down_whatever_is_selected), 12, "came no response"),
    ("5.2.2.1.6", mode_does(6), 4, "came status 2801 (terminal flag)"),
    ("5.2.2.1.6", mode_does(7), 6, "expected status with terminal flag"),
    ("5.2.2.1.7", answers(with_words(3), mode=16), 1, "1 data word is due"),
    ("5.2.2.1.8", last_command_counts_itself, 6, "data word 1 is 2C12, not 2C02"),
    ("5.2.2.2.1", status(off=SERVICE_REQUEST), 2, "expected status with service request"),
    ("5.2.2.2.1", latches(SERVICE_REQUEST), 4, "without service request"),
    ("5.2.2.2.2", latches(BROADCAST_RECEIVED), 3, "came status 2810 (broadcast received)"),
    ("5.2.2.2.3", answers(with_words(2), tr=1), 1, "0 data words are due with busy"),
    ("5.2.2.2.3", latches(BUSY), 2, "without busy"),
    ("5.2.2.2.4", latches(SUBSYSTEM_FLAG), 2, "came status 2804 (subsystem flag)"),
    ("5.2.2.2.5", latches(TERMINAL_FLAG), 3, "came status 2801 (terminal flag)"),
    ("5.2.2.3", answers(with_words(2), tr=1, mode=22), 7, "0 data words are due with message error"),
    ("5.2.2.3", in_command(is_parity), 10, "expected no response"),
    ("5.2.2.4.1", answers_broadcast(1), 2, "expected no response"),
    ("5.2.2.4.2", deaf(broadcast=True, mode=17), 3, "the data word F811"),
    ("5.2.2.4.3", answers_broadcast(3), 1, "expected no response"),
    ("5.2.2.4.4", broadcast_is_only_noted(4), 5, "expected no response"),
    ("5.2.2.4.4", broadcast_is_only_noted(5), 11, "came no response"),
    ("5.2.2.4.5", mode_does(20, shuts_down_whatever_is_selected), 15, "came no response"),
    ("5.2.2.4.6", broadcast_is_only_noted(6), 5, "came status 2801 (terminal flag)"),
    ("5.2.2.4.6", broadcast_is_only_noted(7), 8, "expected status with terminal flag"),
    ("5.2.2.4.7", broadcast_is_only_noted(8), 4, "after transmitter shutdown"),
    ("5.2.2.4.8", around(accepts_broadcast_bus_control), 2, "bus control accepted"),
    ("5.2.2.5.1.1", in_command(is_parity), 5, "expected clear status and the data word 2821"),
    ("5.2.2.5.1.2", in_data(is_parity, broadcast=True), 5, "expected status with message error"),
    ("5.2.2.5.2", takes_surplus(broadcast=True), 5, "expected status with message error"),
]


@pytest.mark.parametrize(
    ("number", "bug", "step", "words"), BUGS, ids=[f"{each[0]}-{each[3]}" for each in BUGS]
)
def test_a_planted_bug_fails_its_paragraph(monkeypatch, number, bug, step, words):
    options = bug if isinstance(bug, dict) else {}
    if callable(bug):
        bug(monkeypatch)
    run = validate(Terminal(5, **options), quick=True, paragraphs=number)
    paragraph = run.paragraphs[0]
    assert (paragraph.number, paragraph.verdict, run.passed, run.error) == (number, "fail", False, None)
    found = [str(failure) for failure in paragraph.failures if step in (None, failure.step)]
    assert any(words in text for text in found), list(map(str, paragraph.failures))


def test_every_paragraph_has_a_planted_bug():
    assert {each[0] for each in BUGS} == {test.number for test in TESTS}


# For each bus: the sequences that the plan asks for with N = 32, and the steps in each.
@pytest.mark.parametrize(
    ("number", "sequences", "steps"),
    [
        ("5.2.1.3.1.3", 32, 3),
        ("5.2.1.3.2.1", 2, 3),
        ("5.2.1.3.2.2", 4, 3),
        ("5.2.1.3.2.3", 2 * 32 + 2 * 31, 3),
        ("5.2.1.3.3.1", 17 * 2, 3),
        ("5.2.1.3.3.3", 17 * 2 * 32, 3),
        ("5.2.1.3.4.1", 4, 3),
        ("5.2.1.3.4.2", 5, 3),
        ("5.2.1.3.4.3", 5 * 32, 3),
        ("5.2.1.3.5.2", 1 + 32, 3),
        ("5.2.1.3.5.3", 3 * 2, 3),
        ("5.2.1.3.6", 32, 3),
        ("5.2.1.5.1", 2, 11),
        ("5.2.1.5.2", 2, 10),
        ("5.2.1.7.1", 53, 2),
        ("5.2.1.9", 31 * 2, 32),
        ("5.2.2.1.8", 2, 10),
        ("5.2.2.4.4", 2, 12),
        ("5.2.2.5.2", 1 + 32, 6),
    ],
)
def test_a_whole_paragraph_has_the_plans_counts(number, sequences, steps):
    (paragraph,) = validate(Terminal(5), paragraphs=number).paragraphs
    assert (paragraph.verdict, paragraph.sequences, paragraph.messages) == (
        "pass",
        2 * sequences,
        2 * sequences * steps,
    )


@pytest.mark.parametrize(
    ("number", "options", "quick", "times"),
    [
        ("5.2.1.5.3", {"reset_time_ns": 1_234_000}, False, {"1.24 ms"}),  # by steps of 10 µs
        ("5.2.1.5.3", {"reset_time_ns": 5_000_000}, True, {"5 ms"}),
        ("5.2.2.1.3", {"self_test_time_ns": 41_234_000}, False, {"41.24 ms"}),
        ("5.2.2.1.3", {"self_test_time_ns": 100_000_000}, True, {"100 ms"}),
    ],
)
def test_the_recovery_time_is_measured(number, options, quick, times):
    (paragraph,) = validate(Terminal(5, **options), quick=quick, paragraphs=number).paragraphs
    assert paragraph.verdict == "pass"
    assert {note.rpartition("ready after ")[2] for note in paragraph.notes} == times


@pytest.mark.parametrize("time_ns", [54_000, 60_000])
def test_the_rt_to_rt_time_out_may_be_at_either_limit(monkeypatch, time_ns):
    time_out(time_ns)(monkeypatch)
    (paragraph,) = validate(Terminal(5), paragraphs="5.2.1.7.1").paragraphs
    assert paragraph.verdict == "pass"
    assert paragraph.notes[0].endswith(f"T = {time_ns // 1000} µs")
