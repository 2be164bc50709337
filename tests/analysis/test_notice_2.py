"""The rules that are errors only under Notice 2: 30.4.2.1, 30.4.3, 30.4.4, 30.9, and 4.4.3.6 on wrap-around."""

import random
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Message
from mil1553.protocol.rules import PROFILES
from mil1553.sim import Fault, Terminal
from mil1553.sim.machine import engine
from tests.helpers.checks import RT_RT, TRANSMIT, blame, check, legal_traffic, simulated

RULES = {"slow_reset", "slow_self_test", "required_mode", "invalid_data_used", "late_data_accepted"}
MS = 1_000_000
RESET, SELF_TEST, READY, BUSY = "2c08 2800", "2c03 2800", "2c61 2800 0001", "2c61 2808"
SLOW_RESET, DATA_USED = {("slow_reset", 5)}, {("invalid_data_used", 5)}


def message(time_ns, line, **others):
    """`line` has words in hexadecimal, and the names of error flags or, after a +, of marks."""
    parts = line.split()
    fields = {
        "errors": [part for part in parts if len(part) > 4 and part[0] != "+"],
        "marks": [part[1:] for part in parts if part[0] == "+"],
        "stamp": "start",
        "precision_ns": 1,
        "gaps_ns": (6000, None),
        "gap_precision_ns": 1,
    }
    return Message(time_ns, [int(part, 16) for part in parts if len(part) == 4], **fields | others)


def findings_of(messages, **options):
    """The findings of these rules, which must not depend on where batches end."""
    whole, *others = (
        [finding for finding in check(messages, size=size, **options) if finding["rule"] in RULES]
        for size in (len(messages), 1, 2)
    )
    assert others == [whole, whole]
    return whole


def found(*lines):
    """Whom these rules blame for messages that are 2 ms apart."""
    return blame(findings_of([message(number * 2 * MS, line) for number, line in enumerate(lines)]))


# With a response time of 6 µs, the status word's parity bit is at 43.5 µs. A command's sync is at 1.5 µs.
@pytest.mark.parametrize(
    ("command", "limit_ns", "rule"), [(RESET, 5 * MS, "slow_reset"), (SELF_TEST, 100 * MS, "slow_self_test")]
)
@pytest.mark.parametrize(
    ("over_ns", "others", "is_blamed"),
    [
        (0, {}, False),
        (100, {}, True),
        (900, {"precision_ns": 1000}, False),
        (1100, {"precision_ns": 1000}, True),
        (0, {"stamp": "end"}, False),
        (100, {"stamp": "end"}, True),
        (40_000, {"stamp": "unknown"}, False),
        (50_000, {"stamp": "unknown"}, True),
        (7_000, {"gaps_ns": (None, None)}, False),
        (9_000, {"gaps_ns": (None, None)}, True),
    ],
)
def test_busy_is_timed_from_parity_to_sync(command, limit_ns, rule, over_ns, others, is_blamed):
    messages = [message(0, command, **others), message(42_000 + limit_ns + over_ns, BUSY, **others)]
    assert blame(findings_of(messages)) == ({(rule, 5)} if is_blamed else set())


@pytest.mark.parametrize(
    ("lines", "blamed"),
    [
        ([READY, RESET, BUSY, BUSY, BUSY], SLOW_RESET),
        ([RESET, "2c61 no_response", "3c01 3800", BUSY], SLOW_RESET),
        ([RESET, BUSY, BUSY, READY], set()),
        ([RESET, READY, BUSY, BUSY], set()),  # it had recovered
        (["2c81 2808", RESET, BUSY, BUSY, BUSY], set()),  # it was busy before
        ([BUSY, "2c81 2800 0001", RESET, BUSY, BUSY, BUSY], set()),  # that subaddress was
        ([BUSY, READY, "2c81 2800 0001", RESET, BUSY, BUSY, BUSY], SLOW_RESET),
        (["2c08 2808", BUSY, BUSY, BUSY], set()),
        (["2c08 no_response", BUSY, BUSY, BUSY], set()),
        ([RESET, BUSY, BUSY, "2c61 280c"], set()),  # 30.5.3: a fault
        ([RESET, BUSY, BUSY, "2c02 2808", READY], set()),  # an old status word
        ([RESET, "2c02 2800", BUSY, BUSY], SLOW_RESET),
        ([RESET, "2c08 no_response", BUSY, BUSY], set()),
        ([RESET, "fc08", BUSY, BUSY], set()),
        ([RESET, BUSY, "3c01 3800 +data_lost", BUSY], set()),
        ([RESET, BUSY, BUSY, BUSY + " +clock_step"], set()),
        ([RESET, BUSY, BUSY, BUSY + " +time_doubtful"], set()),
        ([RESET + " +time_doubtful", BUSY, BUSY, BUSY], set()),
        ([RESET, BUSY, BUSY, "3c61 3808"], set()),
        ([READY, "fc08", BUSY, BUSY, BUSY], SLOW_RESET),
        ([READY, "fc08", "3c01 3800", "3c01 3800", BUSY], set()),  # it may not take broadcasts
        ([READY, "fc08", "2c02 2810", "3c01 3800", BUSY], SLOW_RESET),
        (["fc08", BUSY, BUSY, BUSY], set()),
    ],
)
def test_busy_needs_to_come_from_the_reset(lines, blamed):
    assert found(*lines) == blamed


@pytest.mark.parametrize(("time_ns", "counts"), [(100 * MS, []), (103 * MS, [2])])
def test_each_slow_self_test_of_a_simulated_terminal_counts_once(time_ns, counts):
    commands = [(0, [0x2C03], 1), *[TRANSMIT] * 55] * 2
    findings = findings_of(simulated(commands, terminals=[Terminal(5, self_test_time_ns=time_ns)]))
    assert [finding["count"] for finding in findings] == counts
    assert all(finding["values_ns"] == [102 * MS - 42_000] * 2 for finding in findings)


@pytest.mark.parametrize("subaddress", [0, 31])
@pytest.mark.parametrize("code", [1, 2, 3, 4, 5, 6, 8, 16, 18])
def test_only_four_mode_codes_are_required(code, subaddress):
    commands = [TRANSMIT, (0, [0x2C00 | subaddress << 5 | code], 1)]
    messages = simulated(commands, terminals=[Terminal(5, mode_codes=())])
    assert blame(findings_of(messages)) == ({("required_mode", 5)} if code in (2, 4, 5, 8) else set())
    errors = [finding["rule"] for finding in check(messages) if finding["severity"] == "error"]
    assert errors == (
        ["last_status"] if code == 2 else []
    )  # its answer also fails to repeat the last status word


@pytest.mark.parametrize(
    "lines",
    [["2c02 2c00"], ["2c61 2c00", "2c02 2c00"], ["2808 2c00"], ["2c08 2c00 invalid_word"], ["2c08 3c00"]],
)
def test_message_error_is_not_always_a_refusal(lines):
    assert found(*lines) == set()


VALID, INVALID = "2bc2 1111 2222 2800", "2bc2 3333 4444 invalid_word no_response"
OLD_DATA, NEW_DATA = "2fc2 2800 1111 2222", "2fc2 2800 3333 4444"


@pytest.mark.parametrize(
    ("lines", "blamed"),
    [
        ([VALID, INVALID, NEW_DATA], DATA_USED),
        ([VALID, OLD_DATA, READY, INVALID, "2c02 2c00", READY, NEW_DATA, READY], DATA_USED),
        ([VALID, "2bc2 3333 word_count no_response", "2fc2 2800 3333 2222"], DATA_USED),
        ([VALID, "2bc2 3333 4444 5555 word_count no_response", NEW_DATA], DATA_USED),
        ([VALID, INVALID, "2fc2 2800 3333 4445"], DATA_USED),
        ([VALID, INVALID, "2fc2 2808", NEW_DATA], DATA_USED),
        ([VALID, INVALID, "3822 2fc2 2800 3333 4444 3800", READY], DATA_USED),
        ([VALID, INVALID, OLD_DATA], set()),
        ([VALID, INVALID, "2fc2 2800 5555 6666"], set()),
        ([INVALID, NEW_DATA], set()),  # it may have held them already
        (["2bc2 3333 4444 2800", INVALID, NEW_DATA], set()),
        ([VALID, INVALID, "2bc2 3333 4444 2800", NEW_DATA], set()),  # a retry
        ([VALID, INVALID, "2bc2 3333 4444 no_response", NEW_DATA], set()),
        ([VALID, INVALID, "fbc2 3333 4444", NEW_DATA], set()),
        ([VALID, INVALID, "3c01 3800 +data_lost", NEW_DATA], set()),
        ([VALID, "2bc2 3333 4444 2800 invalid_word", NEW_DATA], set()),  # the monitor misheard
        ([VALID, "2bc2 0000 0000 invalid_word no_response", "2fc2 2800 0000 0000"], set()),
    ],
)
def test_invalid_data_must_not_come_back(lines, blamed):
    assert found(*lines) == blamed


@pytest.mark.parametrize("fault", ["parity", "manchester", "too_few_words", "too_many_words", "gap"])
def test_a_simulated_terminal_that_keeps_invalid_data(fault, monkeypatch):
    commands = [(0, [0x2BC3, 1, 2, 3], 1), (0, [0x2BC3, 4, 5, 6], 1), (0, [0x2FC3], 1)]
    faults = [Fault(fault, skip=1, count=1, **{"word": "data.3"} if fault == "gap" else {})]
    assert findings_of(simulated(commands, faults)) == []

    def keep(machine, burst, index):
        machine._reject(burst, index)
        machine._registers.wrap_around_data = burst.words[1:]

    monkeypatch.setitem(engine._ACTIONS, engine.Action.REJECT, keep)
    assert blame(findings_of(simulated(commands, faults))) == DATA_USED


# The first data word comes 40 µs and the transmitter's response time after the receive command.
@pytest.mark.parametrize(
    ("response_ns", "status", "is_blamed"),
    [(20_000, "3800", False), (20_050, "3800", False), (20_100, "3800", True), (30_000, "3c00", False)],
)
def test_late_data_in_one_message(response_ns, status, is_blamed):
    timing = {"gaps_ns": (response_ns, 6000), "gap_precision_ns": 100}
    findings = findings_of([message(0, f"3821 2c61 2800 0001 {status}", rt_rt=True, **timing)])
    assert [(f["rt"], f["values_ns"]) for f in findings] == ([(7, [60_100] * 2)] if is_blamed else [])


@pytest.mark.parametrize("keeps_details", [True, False])
@pytest.mark.parametrize("response_ns", [16_000, 20_000, 20_100, 45_000])
def test_late_data_after_the_monitors_time_out(response_ns, keeps_details, monkeypatch):
    def findings():
        messages = simulated([RT_RT], terminals=[Terminal(5, response_time_ns=response_ns), 7])
        return findings_of(messages if keeps_details else [replace(each, details=()) for each in messages])

    assert findings() == []
    monkeypatch.setattr(engine, "RT_RT_TIME_OUT_NS", MS)
    expected = [(7, [40_000 + response_ns] * 2)] if response_ns > 20_000 else []
    assert [(f["rt"], f["values_ns"]) for f in findings()] == expected


def test_only_notice_2_makes_them_errors_and_1553a_has_none():
    lines = [VALID, INVALID, NEW_DATA, "2c05 2c00", RESET, BUSY, READY, SELF_TEST, BUSY]
    messages = [message(number * 200 * MS, line) for number, line in enumerate(lines)]
    messages.append(message(2000 * MS, "3821 2c61 2800 0001 3800", rt_rt=True, gaps_ns=(25_000, 6000)))
    for profile, severity in (("1553B", "warning"), ("notice1", "warning"), ("notice2", "error")):
        severities = {f["rule"]: f["severity"] for f in findings_of(messages, profile=profile)}
        assert severities == dict.fromkeys(RULES, severity)
    assert findings_of(messages, profile="1553A", edition_a="*") == []


@pytest.mark.parametrize("profile", PROFILES)
def test_healthy_terminals_break_none(profile):
    terminals = [Terminal(5, reset_time_ns=5 * MS, self_test_time_ns=100 * MS), Terminal(7, broadcast=False)]
    faults = [Fault(kind, probability=0.03) for kind in ("parity", "too_few_words", "late_response")]
    messages = simulated(legal_traffic(1000, PROFILES.index(profile)), faults, terminals)
    assert not RULES & {finding["rule"] for finding in check(messages, profile)}


def test_the_real_recordings_break_none(recordings):
    for path in recordings.glob("*.c10"):
        assert not RULES & {finding["rule"] for finding in check(list(mil1553.read(path)), "notice2")}


def test_random_traffic_gives_the_same_findings_in_any_batches():
    rng = random.Random(1)
    lines = [
        RESET,
        "fc08",
        READY,
        "2c81 2808",
        "2c81 2800 0001",
        "2c02 2808",
        "2c61 no_response",
        "3c01 3800",
    ]
    lines += [BUSY, VALID, INVALID, NEW_DATA, "3821 2c61 2808 no_response", "3c01 3800"] * 2
    messages = [message(number * 3 * MS, rng.choice(lines)) for number in range(1500)]
    whole = check(messages)
    assert {finding["rule"] for finding in whole} >= {"slow_reset", "invalid_data_used"}
    assert check(messages, size=5) == check(messages, size=37) == whole
