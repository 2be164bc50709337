import json
import random
from dataclasses import replace

import numpy as np
import pytest

import mil1553
from mil1553 import Message
from mil1553.analysis.check import Checker, load_bus_map, result
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.protocol.rules import RULES
from mil1553.sim import Fault, Terminal, simulate
from tests.helpers import tshark
from tests.helpers.checks import (
    INVALID_COMMANDS,
    RECEIVE,
    RT_RT,
    TRANSMIT,
    WORD_FAULTS,
    blame,
    check,
    legal_traffic,
    simulated,
    with_fault,
)
from tests.helpers.command import SAMPLES, run


def heard(*lines, **options):
    """Each line is words in hexadecimal, with B for the bus and the names of any error flags."""
    messages = []
    for number, line in enumerate(lines):
        parts = line.split()
        words = [int(part, 16) for part in parts if len(part) == 4 and part != "sync"]
        errors = [part for part in parts if len(part) > 5 or part == "sync"]
        bus = "B" if "B" in parts else "A"
        messages.append(Message(number * 10**7, words, bus=bus, errors=errors, rt_rt="rt_rt" in parts))
    found = blame(check(messages, **options))
    assert found == blame(check(messages, size=1, **options))
    return found


def struck(message, fault):
    """The findings when the fault strikes the second of three such messages."""
    findings = check(simulated([message] * 3, [replace(fault, skip=1, count=1)]))
    return {(f["rule"], f["paragraph"], f["culprit"] if f["rt"] is None else f["rt"]) for f in findings}


@pytest.mark.parametrize("kind", WORD_FAULTS)
@pytest.mark.parametrize(("message", "culprit"), [(RECEIVE, "controller"), (TRANSMIT, 5), (RT_RT, 5)])
def test_a_fault_in_the_data_is_its_senders_alone(kind, message, culprit):
    assert struck(message, Fault(kind)) == {(*WORD_FAULTS[kind], culprit)}


@pytest.mark.parametrize("kind", list(WORD_FAULTS)[:5])
@pytest.mark.parametrize(
    ("message", "word", "culprit"),
    [
        (RECEIVE, "command", "controller"),
        (TRANSMIT, "command", "controller"),
        (RT_RT, "command", "controller"),
        (RECEIVE, "status", 5),
        (TRANSMIT, "status", 5),
        (RT_RT, "status", 5),
        (RT_RT, "status.2", 7),
    ],
)
def test_a_fault_in_a_command_or_status_is_its_senders_alone(kind, message, word, culprit):
    assert struck(message, Fault(kind, word=word)) == {(*WORD_FAULTS[kind], culprit)}


@pytest.mark.parametrize(("message", "rt"), [(RECEIVE, 5), (TRANSMIT, 5), (RT_RT, 5), (RT_RT, 7)])
@pytest.mark.parametrize(
    ("fault", "rule", "paragraph"),
    [
        (Fault("status_address", address=20), "status_address", "4.3.3.5.3.2"),
        (Fault("early_response"), "early_response", "4.3.3.8"),
        (Fault("late_response"), "late_response", "4.3.3.8"),
        (Fault("late_response", duration_ns=40_000), "late_response", "4.3.3.8"),
        (Fault("no_response"), "no_response", "4.3.3.8"),
        (Fault("wrong_bus"), "wrong_bus", "4.6.3.1"),
        (Fault("babble"), "babble", "4.4.1.3"),
        (Fault("status_bit", flag="instrumentation"), "instrumentation_bit", "4.3.3.5.3.4"),
        (Fault("status_bit", flag="service_request"), "service_request", "4.3.3.5.3.5"),
        (Fault("status_bit", flag="reserved"), "reserved_bits", "4.3.3.5.3.6"),
        (Fault("status_bit", flag="broadcast_received"), "broadcast_bit", "4.3.3.5.3.7"),
        (Fault("status_bit", flag="subsystem_flag"), "subsystem_flag", "4.3.3.5.3.9"),
        (Fault("status_bit", flag="bus_control_accepted"), "bus_control_bit", "4.3.3.5.3.10"),
        (Fault("status_bit", flag="terminal_flag"), "terminal_flag", "4.3.3.5.3.11"),
    ],
)
def test_a_terminals_fault_is_its_alone(message, rt, fault, rule, paragraph):
    assert struck(message, replace(fault, rt=rt)) == {(rule, paragraph, rt)}


@pytest.mark.parametrize("fault", ["parity", "manchester", "bit_count", "inverted_sync"])
@pytest.mark.parametrize(("words", "syncs", "index", "blamed"), INVALID_COMMANDS)
def test_an_invalid_command_may_not_be_answered(fault, words, syncs, index, blamed):
    findings = check([with_fault(words, syncs, index, fault)])
    assert {(f["rt"], f["paragraph"]) for f in findings if f["rule"] == "answered_invalid"} == blamed
    assert not blamed or (fault, "controller") in blame(findings)


@pytest.mark.parametrize(("words", "syncs"), [([0x2C21, 0x2800, 1], "CCD"), ([0x2821, 1, 0x2800], "CDC")])
def test_a_gap_before_a_command_leaves_it_valid(words, syncs):
    assert blame(check([with_fault(words, syncs, 0, "gap")])) == {("gap", "controller")}


def test_a_status_word_that_runs_into_a_garbled_command_is_no_answer():
    message = with_fault([0x2C02, 0x2800], "CC", 0, "manchester", gaps_ns=(2000, None))
    assert blame(check([message])) == {("collision", "unknown")}


def test_data_after_busy_or_message_error():
    assert {rule for rule, _, _ in struck(TRANSMIT, Fault("status_bit", flag="busy"))} == {
        "busy",
        "data_after_busy",
    }
    assert ("data_after_error", "4.4.3.4", 5) in struck(TRANSMIT, Fault("status_bit", flag="message_error"))


@pytest.mark.parametrize("message", [RECEIVE, TRANSMIT, RT_RT])
def test_two_terminals_at_one_address_blame_neither(message):
    assert struck(message, Fault("duplicate_terminal", rt=5)) == {("collision", "4.3.3.5.1.2", "unknown")}


@pytest.mark.parametrize("seed", range(3))
def test_conforming_terminals_raise_no_error_whatever_they_are_told(seed):
    terminals = [Terminal(5, reset_time_ns=5_000_000, self_test_time_ns=9_000_000), Terminal(7)]
    findings = check(simulated(legal_traffic(3000, seed), terminals=terminals), "notice2")
    assert {f["rule"] for f in findings} <= {"busy", "message_error"}


@pytest.mark.parametrize("size", [1, 3, 50])
def test_findings_do_not_depend_on_where_batches_are_cut(size):
    kinds = (
        "parity",
        "no_response",
        "wrong_bus",
        "too_few_words",
        "status_bit flag=broadcast_received",
        "status_address",
    )
    faults = [Fault(kind, probability=0.03) for kind in kinds]
    messages = simulated(legal_traffic(400, 1), faults)
    whole = check(messages, "notice2")
    assert len(whole) > 10
    assert check(messages, "notice2", size) == whole


@pytest.mark.parametrize("size", [1, 7])
def test_nor_on_what_terminals_were_told_before(size):
    rng = random.Random(2)
    lines = [
        [0x2862, 1],
        [0x2C06, 0x2800],
        [0x2C07, 0x2800],
        [0xFC07],
        [0x2C02, 0x2800],
        [0x2C02, 0x2C00],
        [0x2C01],
    ]
    lines += [
        [0x2C61, 0x2801, 1],
        [0x2C61, 0x2800, 1],
        [0x3C01, 0x3800],
        [0x3821, 0x2C61, 0x2801, 1, 0x3800],
    ] * 2
    starts = np.cumsum([rng.choice([44_000, 10**6]) for _ in range(600)]).tolist()
    messages = [Message(start, rng.choice(lines), stamp="start", precision_ns=1) for start in starts]
    whole = check(messages)
    assert {f["rule"] for f in whole} >= {"superseded", "flag_not_inhibited", "message_error_missed"}
    assert check(messages, size=size) == whole


def test_nor_on_the_real_recording(recordings):
    messages = list(mil1553.read(recordings / "errors-8ch.c10"))
    assert check(messages, size=331) == check(messages)


SHORT, TOO_FEW, FLAG = "2862 1111 no_response", ("too_few_words", "controller"), ("terminal_flag", 5)


@pytest.mark.parametrize(
    ("lines", "found"),
    [
        (["2c09 2800"], {("reserved_mode", "controller")}),
        (["2802 2800"], {("mode_direction", "controller")}),
        (["2c11 2800 0001"], {("mode_direction", "controller")}),
        (["fc02"], {("mode_broadcast", "controller")}),
        (["fc62"], {("broadcast_transmit", "controller")}),
        (["3823 2c62 2800 0001 0002 rt_rt no_response"], {("rt_rt_count", "controller")}),
        (["2822 2c62 2800 0001 0002 2800 rt_rt"], {("rt_rt_commands", "controller")}),
        (["3822 2c62 2808 rt_rt no_response"], {("busy", 5)}),
        (["2862 1111 2800 word_count"], {("too_few_words", "controller"), ("answered_invalid", 5)}),
        (["f822 1111 2222 2810"], {("answered_broadcast", 5)}),
        (["3822 2c62 2800 0001 0002 3800"], {("rt_rt_flag", "monitor")}),
        (["2862 1111 2222 2800 rt_rt"], {("rt_rt_flag", "monitor")}),
        (["2c61 2800 0001 invalid_word"], {("invalid_word", 5)}),
        (["2c61 2800 0001 invalid_word", "3861 0001 3800 invalid_word"], {("monitor_stub", "monitor")}),
        (["3822 2c62 2808 rt_rt"], {("busy", 5)}),
        (["3822 2c61 2800 0001 rt_rt"], {("rt_rt_count", "controller")}),
        (["2821 0001 1234"], {("status_address", 5)}),
        # Across messages
        (["fc04", "2c01 2800 B", "2c01 B no_response"], {("no_response", 5)}),
        (["2c08 no_response"] * 2, {("dead_terminal", 5)}),
        (["2c01 2800", "2403 2800 invalid_word", "2c12 2800 2c03"], {("invalid_word", 4)}),
        (["fc01", "2c02 2810", "2c12 2810 2c02", "2c01 2800"], set()),
        (["fc01", "2c01 2810"], {("broadcast_bit", 5)}),
        (["fc01", "2c02 2800"], {("broadcast_missed", 5)}),
        (["2c01 2800", "2c02 2810"], {("broadcast_bit", 5)}),
        (["2c61 2c00", "3c01 3800", "2c02 2800"], {("message_error", 5), ("last_status", 5)}),
        (["2c01 2800", "2c02 2900"], {("status_changed", 5), ("service_request", 5)}),
        (["2c01 2800", "2c12 2800 2c01", "2c12 2800 2c01"], set()),
        (["2c01 2800", "2c12 2800 2c03"], {("last_command", 5)}),
        (["2c01 2800", "fc01", "2c12 2810 2c01"], {("last_command", 5)}),
        (["2c01 2800", "2c61 no_response", "2c12 2800 2c03"], {("no_response", 5)}),
        (["2c04 2800", "2c01 2800", "2c01 2800 B"], {("shut_down", 5)}),
        (["2c04 2800", "2c01 B no_response", "2c05 2800", "2c01 2800 B"], set()),
        (["2c04 2800", "2c08 2800", "2c01 2800 B"], set()),
        (["2bc1 1234 2800", "2fc1 2800 4321"], set()),
        # 4.4.3.6: invalid data sets the message error bit, which the next query shows
        ([SHORT, "3c01 3800", "2c02 2c00", "2c12 2c00 2c02"], {TOO_FEW}),
        ([SHORT, "3c01 3800", "2c02 2800"], {TOO_FEW, ("message_error_missed", 5)}),
        ([SHORT, "2c12 2800 2862"], {TOO_FEW, ("message_error_missed", 5)}),
        ([SHORT, "2c61 2800 0001", "2c02 2800"], {TOO_FEW}),
        ([SHORT, "fc01", "2c02 2810"], {TOO_FEW}),
        ([SHORT, "2c01 2c00"], {TOO_FEW, ("message_error", 5)}),
        (["2861 1111 invalid_word no_response", "2c02 2800"], {("invalid_word", "controller")}),
        # 4.3.3.5.1.7.7: the terminal flag stays clear until an override or a reset
        (["2c06 2800", "2c61 2801 0001", "2c61 2800 0001"], {FLAG, ("flag_not_inhibited", 5)}),
        (
            ["2c06 2800", "3822 2c62 2801 0001 0002 3800 rt_rt", "2c01 2800"],
            {FLAG, ("flag_not_inhibited", 5)},
        ),
        (["2c06 2801", "2c02 2801", "2c01 2800"], {FLAG}),
        (["2c06 2800", "2c07 2801", "2c01 2801"], {FLAG}),
        (["2c06 2800", "fc07", "2c01 2801"], {FLAG}),
        (["2c06 2800", "2c08 2800", "2c01 2801"], {FLAG}),
        (["2c06 2c00", "2c01 2801"], {FLAG, ("message_error", 5)}),
        (["2c06 2800", "2c01 no_response", "2c01 2801"], {FLAG, ("no_response", 5)}),
    ],
)
def test_rules(lines, found):
    assert heard(*lines) == found


@pytest.mark.parametrize(
    ("before", "after", "rule"),
    [
        (["2c61 2800 0001"], "2c12 2800 2c03", "last_command"),
        (["3822 2c62 2800 0001 0002 3800 rt_rt"], "2c12 2800 2c03", "last_command"),
        (["fc01"], "2c02 2800", "broadcast_missed"),
        (["2c04 2800"], "2c01 2800 B", "shut_down"),
        # A status word that was recorded as a command breaks the history too, but hides no override.
        (["2c04 2800", "3800 no_response"], "2c01 2800 B", "shut_down"),
    ],
)
def test_a_word_that_may_have_been_a_command_excuses_a_terminal(before, after, rule):
    misread = "3c01 2000 invalid_word"  # RT 7's answer has a wrong address
    assert (rule, 5) in heard(*before, after)
    assert (rule, 5) not in heard(*before, misread, after)


@pytest.mark.parametrize(
    ("profile", "lines", "found"),
    [
        ("notice2", ["2bc1 1234 2800", "3c01 3800", "2fc1 2800 4321"], {("wrap_around", 5)}),
        ("notice2", ["2bc1 1234 2800", "2c01 2800", "2fc1 2800 4321"], set()),
        ("notice2", ["fc01", "f821 0001"], {("notice2_broadcast", "controller")}),
        (
            "notice1",
            ["fc01", "2c06 2800"],
            {("notice1_broadcast", "controller"), ("notice1_mode", "controller")},
        ),
    ],
)
def test_profiles(profile, lines, found):
    assert heard(*lines, profile=profile) == found


@pytest.mark.parametrize(
    ("first", "start_ns", "bus", "second", "found"),
    [
        # Two words end at 40 µs, so a command at 44 µs follows a gap of 6.
        ([0x2863, 1], 44_000, "A", [0x2C01, 0x2800], {("superseded", "controller")}),
        ([0x2863, 1], 44_000, "A", [0x2C02, 0x2800], {("superseded", "controller")}),
        ([0x2863, 1], 44_000, "A", [0x2C02, 0x2C00], {("superseded", "controller")}),
        ([0x2863, 1], 41_000, "A", [0x2C01, 0x2800], {("superseded", "controller"), ("message_gap", "controller")}),
        ([0x2863, 1], 44_000, "A", [0x3C01, 0x3800], {TOO_FEW, ("short_time_out", "controller")}),
        ([0x2863, 1], 52_000, "A", [0x2C01, 0x2800], {TOO_FEW}),
        ([0x2863, 1], 20_000, "B", [0x2C01, 0x2800], {("superseded", "controller")}),
        ([0x2C63, 0x2800, 1], 40_000, "B", [0x2C01, 0x2800], {("superseded", "controller")}),
        ([0x2C63, 0x2800, 1], 68_000, "B", [0x2C01, 0x2800], {("too_few_words", 5)}),
        ([0x2861, 1], 20_000, "B", [0x2C01, 0x2800], {("superseded", "controller")}),
        ([0x2861, 1], 60_000, "B", [0x2C01, 0x2800], {("no_response", 5)}),
    ],
)  # fmt: skip
@pytest.mark.parametrize("size", [1, 2])
def test_a_superseding_command_may_break_a_message_off(first, start_ns, bus, second, found, size):
    exact = {"stamp": "start", "precision_ns": 1}
    messages = [Message(0, first, **exact), Message(start_ns, second, bus=bus, **exact)]
    assert blame(check(messages, size=size)) == found


def test_1553a_has_its_own_mode_codes_status_bits_and_response_time():
    assert heard("2c19 2ae0", edition_a="5") == set()
    slow = [Message(0, [0x2C00, 0x2800], gaps_ns=[8_000, None])]
    assert (blame(check(slow, edition_a="5")), check(slow)) == ({("late_response", 5)}, [])


@pytest.mark.parametrize(
    ("response_ns", "precision_ns", "rules"),
    [
        (12_000, 1, []),
        (12_100, 100, ["late_response"]),
        (12_500, 1000, []),
        (3_500, 1000, []),
        (3_900, 100, ["early_response"]),
    ],
)
def test_a_response_time_is_judged_within_its_precision(response_ns, precision_ns, rules):
    message = Message(0, [0x2C01, 0x2800], gaps_ns=[response_ns, None], gap_precision_ns=precision_ns)
    assert [finding["rule"] for finding in check([message])] == rules


@pytest.mark.parametrize(
    ("apart_ns", "precision_ns", "stamp", "rules"),
    [
        (46_000, 1, "start", []),  # two words, 4 µs of silence between them, and 2 µs after: a gap of 4 µs
        (45_000, 1, "start", ["message_gap"]),
        (45_000, 2_000, "start", []),
        (30_000, 1, "start", ["overlap"]),
        (65_000, 1, "end", ["message_gap"]),
        (65_000, 1, "unknown", []),
    ],
)
def test_a_gap_is_judged_within_the_stamps_precision(apart_ns, precision_ns, stamp, rules):
    first = Message(0, [0x2C01, 0x2800], gaps_ns=[6_000, None], precision_ns=precision_ns, stamp=stamp)
    second = replace(first, time_ns=apart_ns, words=[0x2C61, 0x2800, 1])
    assert [finding["rule"] for finding in check([first, second])] == rules


def test_nothing_to_check_is_no_pass():
    assert "nothing to check" in run("check", SAMPLES / "flight.c10", "-Y", "channel == 9", status=1).out


@pytest.mark.parametrize("mark", ["bad_checksum", "salvaged"])
@pytest.mark.parametrize(("damaged", "verdict"), [(3, "fail"), (2, "pass")])
def test_the_verdict_says_how_many_went_unchecked(tmp_path, mark, damaged, verdict):
    path, status = tmp_path / "a.pcapng", int(verdict == "fail")
    mil1553.write(
        path, [Message(n * 10**7, [0x2C01, 0x2800], marks=[mark] * (n < damaged)) for n in range(3)]
    )
    found = json.loads(run("check", path, "--json", status=status).out)
    assert (found["verdict"], found["messages"], found["unchecked"]) == (verdict, 3, damaged)
    first_line = run("check", path, status=status).out.splitlines()[0]
    assert first_line.startswith(verdict.upper()) and f"{damaged} messages went unchecked" in first_line
    page = run("report", path, "-o", "-").out
    assert f"<h2>{verdict.capitalize()}: " in page and "3 messages went unchecked" in page
    run("check", path, "-Y", "frame.number == 1", status=1)


def test_the_clean_recording_passes(recordings):
    assert run("check", recordings / "clean-dated.c10", "--fail-on", "note").out.startswith(
        "PASS: no findings"
    )


def test_the_recording_with_errors_is_explained_as_its_notes_explain_it(recordings, tmp_path):
    path = recordings / "errors-8ch.c10"
    findings = json.loads(run("check", path, "--json", status=1).out)["findings"]
    errors = {(f["rule"], f["channel"], f["rt"]) for f in findings if f["severity"] == "error"}
    dead = [(channel, 12) for channel in (2, 3, 4)] + [(6, rt) for rt in (8, 20, 27, 29)]
    assert errors == {("dead_terminal", *terminal) for terminal in dead}
    assert {f["culprit"] for f in findings if f["severity"] == "warning"} == {"monitor"}

    def total(rule, **only):
        return sum(f["count"] for f in findings if f["rule"] == rule and only.items() <= f.items())

    assert (total("dead_terminal", rt=12), total("dead_terminal", channel=6)) == (3252, 24)
    assert (total("doubled_command"), total("false_time_out", channel=5)) == (196, 13)
    assert total("status_as_command") == 220 + 3  # three more have the service request bit set
    assert {f["channel"] for f in findings if f["rule"] == "monitor_stub" and f["count_by_bus"]["B"]} == {
        5,
        6,
        7,
    }
    first_screen = "\n".join(run("check", path, status=1).out.splitlines()[:24])
    assert all(text in first_screen for text in ("RT 29", "stub", "recorded twice", "recorded as a command"))
    assert "Channel 7 has more errors on bus B: 7 of 4,516 on A, 121 of 140 on B\n" in first_screen

    mil1553.write(tmp_path / "real.pcapng", mil1553.read(path))
    assert tshark.numbers(tmp_path / "real.pcapng", findings[3]["filter"])[:5] == findings[3]["packets"]


def test_word_errors_on_one_bus_point_to_the_wiring(tmp_path):
    on_both_buses = [RECEIVE, (1, *RECEIVE[1:])] * 10
    mil1553.write(tmp_path / "b.pcapng", simulated(on_both_buses, [Fault("parity bus=B word=data.1")]))
    text = run("check", tmp_path / "b.pcapng", status=1).out
    assert "more errors on bus B: 0 of 10 on A, 10 of 10 on B\n" in text
    assert "`mil1553 measure`" in text
    assert "`mil1553 network`" in text


def test_failed_retries_on_the_other_bus_do_not_point_to_the_wiring():
    # In the sample, RT 12 falls silent, and bus B carries only the retries to it.
    text = run("check", SAMPLES / "flight.c10", status=1).out
    assert "50 of 50 on B, but mostly from terminals that are silent on both\n" in text
    assert "wiring" not in text


def test_a_filter_keeps_packet_numbers_and_evidence():
    [finding] = json.loads(run("check", SAMPLES / "flight.c10", "-Y", "bus == B", "--json", status=1).out)[
        "findings"
    ]
    assert (finding["rule"], finding["count"], finding["packets"][0]) == ("no_response", 50, 257)


def test_a_bus_map_names_terminals_and_accepts_findings(tmp_path):
    path = tmp_path / "bus.yaml"
    path.write_text("terminals:\n  2:12: Radar\n  9: {name: Pylon}\naccept:\n  - service_request\n")
    assert "RT 12 (Radar)" in run("check", SAMPLES / "flight.c10", "--bus-map", path, status=1).out
    path.write_text(path.read_text() + "  - {rule: no_response, terminals: 2:12}\n")
    done = run("check", SAMPLES / "flight.c10", "--bus-map", path, "--fail-on", "note")
    assert done.out.startswith("PASS: 2 accepted")


def test_only_a_terminal_that_never_answers_is_absent(tmp_path):
    (tmp_path / "bus.yaml").write_text("absent: [5, 6, 7]")
    silent = [
        Message(n * 10**7, [rt << 11 | 0x401], errors=["no_response"]) for n, rt in enumerate((5, 6, 6, 7))
    ]
    checker = Checker("1553B")
    checker.add(Batch.from_messages([*silent, Message(10**9, [0x3C01, 0x3800])]))
    findings = result(checker, load_bus_map(tmp_path / "bus.yaml"), Metadata())["findings"]
    assert {f["rt"]: f["accepted"] for f in findings} == {
        5: "known to be absent",
        6: "known to be absent",
        7: None,
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wiring: {}\nversion: 2", "line 2: this is a bus map of version 2; it needs a newer mil1553"),
        (
            "profile: 1553B\nterminal: {}",
            "line 2: a bus map has no setting 'terminal'; did you mean terminals?",
        ),
        (
            "accept:\n- rule: late_respons",
            "line 2: rule cannot be 'late_respons'; did you mean late_response?",
        ),
        ("absent:\n- 5\n- 40", "line 3: '40' is not a terminal"),
    ],
)
def test_a_mistake_in_a_bus_map(tmp_path, text, cause):
    (tmp_path / "bus.yaml").write_text(text)
    assert (
        f"bus.yaml: {cause}"
        in run("check", SAMPLES / "flight.c10", "--bus-map", tmp_path / "bus.yaml", status=2).err
    )


def test_all_leads_from_each_finding_to_its_packets(tmp_path):
    late, busy = Message(0, [0x2C02, 0x2800], gaps_ns=(13_000, None)), Message(0, [0x3402, 0x3008])
    kinds = [late] * 7 + [busy] * 6 + [Message(0, [0x2C02])] * 6 + [Message(0, [0x3C02, 0x4000])]
    path = tmp_path / "a.pcapng"
    mil1553.write(path, [replace(message, time_ns=n * n * 10**9) for n, message in enumerate(kinds)])
    plain = run("check", path, status=1).out
    assert "mil1553." not in plain
    assert plain.splitlines()[-1].startswith("--all gives a filter")
    lines = run("check", path, "--all", status=1).out.splitlines()
    filters = [line.strip().split(": ") for line in lines if line.startswith(" " * 11)]
    assert [(label, tshark.numbers(path, text)) for label, text in filters] == [
        ("filter", [*range(14, 20)]),
        ("first 5", [*range(1, 6)]),
        ("similar, in Wireshark", [*range(1, 8)]),
        ("filter", [20]),
        ("filter", [*range(8, 14)]),
    ]


def test_the_manual_lists_every_rule_and_its_example_is_true():
    manual = (SAMPLES.parent / "docs" / "reference" / "check.md").read_text(encoding="utf-8")
    assert [
        rule.name
        for rule in RULES.values()
        if f"| `{rule.name}` | {rule.severity} | {rule.paragraph} |" not in manual
    ] == []
    assert run("check", "pcaps/flight.c10", status=1, cwd=SAMPLES.parent).out in manual


@pytest.fixture
def clean_scenario(tmp_path):
    text = (SAMPLES / "handbook.yaml").read_text(encoding="utf-8")
    (tmp_path / "clean.yaml").write_text(text.partition("\nfaults:")[0], encoding="utf-8")
    return tmp_path / "clean.yaml"


def test_clean_simulated_traffic_passes(clean_scenario):
    findings = check(list(simulate(clean_scenario, duration_ns=20 * 10**9)), "notice2")
    assert blame(findings) == {("service_request", 5)}


@pytest.mark.parametrize("late", ["15us", "20us"])
def test_a_late_reply_that_collides_with_the_retry_blames_nobody_for_the_wreck(clean_scenario, late):
    findings = check(list(simulate(clean_scenario, faults=[f"late_response duration={late} rt=3 every=7"])))
    assert blame(findings) == {("no_response", 3), ("collision", "unknown"), ("service_request", 5)}
