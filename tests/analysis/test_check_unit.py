"""`mil1553.check`, and the unit under test. RT 5 and RT 7 conform, unless a test says otherwise."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Error
from mil1553.bus.monitor import to_batch
from mil1553.bus.wire import Burst
from mil1553.scapy import BusSocket, bc_rt, mode, rt_bc, rt_rt
from mil1553.sim import Device, Fault, Terminal, simulate
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.faults import COUNT_FAULTS, INVALID_WORD_FAULTS, KINDS, MESSAGE_FAULTS
from tests.helpers.checks import blame, check, simulated
from tests.helpers.command import SAMPLES, run
from tests.helpers.scenarios import MS, US, saved

FLIGHT = str(SAMPLES / "flight.c10")
BC = "controller"
# The controller's words and their syncs, and who sends each word of the transfer.
TRANSFERS = [
    ([0x2862, 1, 2], 1, {"command": BC, "data.1": BC, "data.2": BC, "status": 5}),
    ([0x2C62], 1, {"command": BC, "status": 5, "data.1": 5, "data.2": 5}),
    ([0x3822, 0x2C62], 3, {"command": BC, "command.2": BC, "status": 5, "data.2": 5, "status.2": 7}),
    ([0x2C01], 1, {"command": BC, "status": 5}),
    ([0x2C10], 1, {"command": BC, "status": 5, "data.1": 5}),
    ([0x2811, 0x3C61], 1, {"command": BC, "data.1": BC, "status": 5}),  # its data would be a command to RT 7
    ([0xF862, 1, 2], 1, {"command": BC, "data.1": BC}),
    ([0xF822, 0x2C62], 3, {"command": BC, "command.2": BC, "status": 5, "data.1": 5}),
]
VARIANTS = {
    "manchester": ["bit=2"],
    "gap": ["duration=20us"],
    "late_response": ["duration=45us"],
    "status_address": ["address=5", "address=7", "address=31"],
    "status_bit": ["flag=message_error"],
    "too_few_words": ["amount=2"],
    "too_many_words": ["amount=35"],
    "wrong_data": ["mask=0x0400"],
}
QUERIES = [[(0, [0x2C00 | code], 1), (0, [0x3C00 | code], 1)] for code in (2, 18)]


def faults_of(kind, word):
    """This kind of fault in several sizes, for the message at 2 ms. There are none if it cannot strike this word."""
    try:
        return [
            Fault(f"{kind} word={word} start=2ms until=3ms {more}") for more in ["", *VARIANTS.get(kind, [])]
        ]
    except Error:
        return []


def apart(runs):
    """The messages of several runs, each on the channel of its number."""
    return [replace(message, channel=number) for number, messages in enumerate(runs) for message in messages]


@pytest.mark.parametrize("kind", MESSAGE_FAULTS)
def test_a_fault_in_one_partys_words_fails_no_other(kind):
    cases, runs = [], []
    for words, syncs, senders in TRANSFERS:
        for word, sender in senders.items():
            for fault in faults_of(kind, word):
                for queries in QUERIES:
                    cases.append((sender, f"{words[0]:04X} {fault}"))
                    runs.append(simulated([(0, words, syncs)] * 2 + queries, [fault]))
    others = [
        f"{n}:{party}" for n, (sender, _) in enumerate(cases) for party in (5, 7, BC) if party != sender
    ]
    messages = apart(runs)
    assert [(cases[each["channel"]], each["rule"]) for each in mil1553.check(messages, unit=others)] == []
    assert mil1553.check(messages, fail_on="note")  # so the faults did strike


def test_late_words_and_faults_of_the_system_fail_no_other_party(tmp_path):
    path = saved(
        tmp_path,
        """
        duration: 10ms
        controller: {retries: 1, retries_other_bus: 1}
        terminals: [5, 7]
        schedule:
        - {rate: 200, from: {rt: 5, sa: 3}, wc: 2}
        - {rate: 200, from: {rt: 7, sa: 3}, wc: 2}
        - {rate: 200, from: {rt: 5, sa: 3}, to: {rt: 7, sa: 1}, wc: 2}
        - {rate: 200, rt: 7, mode: 2}
        """,
    )
    faults = [f"late_response rt=5 every=2 duration={late}us" for late in (20, 28, 42, 49, 70)]
    faults += [
        "gap rt=5 word=data.2 duration=25us",
        "babble rt=5",
        "wrong_bus rt=5",
        "duplicate_terminal rt=5",
    ]
    faults += [
        "cut_stub rt=5 bus=A start=5030us",
        "no_power rt=5 start=5030us",
        "cut_bus beyond=5 start=5030us",
    ]
    faults += ["bit_errors rt=5 rate=0.02"]
    messages = apart(simulate(path, faults=fault) for fault in faults)
    assert not mil1553.check(messages, unit=[BC, 7])
    assert {each["channel"] for each in mil1553.check(messages, fail_on="error")} == set(range(len(faults)))
    assert not mil1553.check(simulate(path, faults="controller_failure start=5010us"), unit=[5, 7])
    assert set(KINDS) - set(MESSAGE_FAULTS) == {
        "cut_stub",
        "cut_bus",
        "no_power",
        "bit_errors",
        "controller_failure",
    }


class Gullible(Device):
    """RT 5, which gives these words at the end of so many transmissions, whatever was in them."""

    def __init__(self, data=(), turn=1):
        self.rt, self.data, self.turn = 5, data, turn

    def silence(self, bus):
        self.turn -= 1
        if self.turn == 0:
            self.send(bus, [0x2800], self.data, at_ns=self.now_ns + 4 * US)


def answered(words, syncs, faults, device):
    bus = DeviceBus([device, Terminal(7)], faults)
    bus.command(Burst(2 * MS, 0, list(words), syncs))
    bus.run()
    return list(to_batch(bus.take(final=True), 0))


@pytest.mark.parametrize("kind", [*INVALID_WORD_FAULTS, "inverted_sync", *COUNT_FAULTS, "gap"])
def test_a_terminal_that_answers_an_invalid_message_fails(kind):
    # The controller's words and syncs, the word to strike, and the terminal's data and turn.
    if kind in COUNT_FAULTS:
        cases = [([0x2862, 1, 2], 1, "command", (), 1), ([0x2822, 0x3C62], 3, "status", (), 2)]
    elif kind == "gap":
        cases = [([0x2862, 1, 2], 1, "data.2", (), 2), ([0x2822, 0x3C62], 3, "data.2", (), 3)]
    else:
        cases = [([0x2862, 1, 2], 1, word, (), 1) for word in ("command", "data.1", "data.2")]
        cases += [([0x2C62], 1, "command", (1, 2), 1), ([0x3822, 0x2C62], 3, "command.2", (1, 2), 1)]
        cases += [([0x2822, 0x3C62], 3, word, (), 2) for word in ("command", "status", "data.2")]
    if kind == "inverted_sync":  # a command of RT-to-RT is then a data word, and the pair is no transfer
        cases = [case for case in cases if not (case[1] == 3 and case[2].startswith("command"))]
    if kind == "too_many_words":
        cases += [([0x2C62], 1, "command", (1, 2), 1), ([0x2C01], 1, "command", (), 1)]
        cases += [([0x3822, 0x2C62], 3, "command", (1, 2), 1)]
    runs = [
        answered(words, syncs, faults_of(kind, word)[:1], Gullible(*rest))
        for words, syncs, word, *rest in cases
    ]
    blamed = {
        each["channel"] for each in mil1553.check(apart(runs), unit=5) if each["rule"] == "answered_invalid"
    }
    assert [case for number, case in enumerate(cases) if number not in blamed] == []


def test_a_terminal_that_answers_a_broadcast_with_a_clear_status_word_fails():
    messages = answered([0xF862, 1, 2], 1, [], Gullible())
    assert blame(mil1553.check([*messages, *simulated([(0, [0x2C01], 1)])], unit=5)) == {
        ("answered_broadcast", 5)
    }


@pytest.mark.parametrize(
    ("words", "syncs", "may_be_silent"),
    [
        ([0x2861, 1], 1, False),  # legal
        ([0x28A1, 1], 1, False),  # a subaddress that it lacks
        ([0x2C09], 1, False),  # a reserved mode code
        ([0x2801], 1, True),  # undefined: synchronize, with T/R 0
        ([0x2C11], 1, True),  # undefined: synchronize with data word, with T/R 1
        ([0x2862, 0x2C62], 3, True),  # RT-to-RT from itself
        ([0x3821, 0x2C10], 3, True),  # a mode command in RT-to-RT
    ],
)
def test_illegal_commands_must_be_answered_and_undefined_ones_need_not(words, syncs, may_be_silent):
    commands = [(0, words, syncs), (0, [0x2C02], 1)]
    terminals = [Terminal(5, receive=[3], detects_illegal=detects) for detects in (True, False)]
    assert not mil1553.check(apart(simulated(commands, terminals=[each, 7]) for each in terminals), unit=5)
    silent = mil1553.check(simulated(commands[:1], terminals=[7]), unit=5)
    assert blame(silent) == (set() if may_be_silent else {("no_response", 5)})


def test_a_failed_assertion_says_what_is_wrong():
    with BusSocket(5, faults=["parity word=data.2 count=1", "no_response skip=1"]) as sock:
        sock.send([bc_rt(5, 1, [1, 2])] * 2)
    assert repr(mil1553.check(sock.captured, unit=5)) == (
        "[RT 5: No response to a valid message (no_response, 4.3.3.8), in packet 2]"
    )
    assert blame(mil1553.check(sock.captured, unit=BC)) == {("parity", BC)}


def test_the_function_gives_the_commands_findings(tmp_path):
    bus_map = tmp_path / "map.yaml"
    bus_map.write_text("terminals: {12: Radar, 7: {edition: 1553A}}\naccept: [service_request]\n")
    icd = str(SAMPLES / "flight.icd.yaml")
    options = [
        "--profile",
        "Notice 2",
        "--bus-map",
        bus_map,
        "--icd",
        icd,
        "--until",
        "1.5s",
        "--edition-a",
        "4",
    ]
    printed = json.loads(run("check", FLIGHT, *options, "--json", status=1).out)["findings"]
    keywords = {"profile": "Notice 2", "bus_map": bus_map, "icd": icd, "until": 1.5, "edition_a": 4}
    assert mil1553.check(FLIGHT, **keywords) == printed
    assert {(each["rule"], each["rt_name"]) for each in printed} >= {("no_response", "Radar")}
    assert mil1553.check(list(mil1553.read(FLIGHT)), **keywords) == [
        each | {"open": None} for each in printed
    ]


def test_notes_and_accepted_findings_fail_only_if_asked(tmp_path):
    assert not mil1553.check(FLIGHT, unit=9)
    assert blame(mil1553.check(FLIGHT, unit="3:9", fail_on="note")) == {("service_request", 9)}
    (tmp_path / "map.yaml").write_text("accept: [no_response]\n")
    assert mil1553.check(FLIGHT, unit=12) and not mil1553.check(
        FLIGHT, unit=12, bus_map=tmp_path / "map.yaml"
    )


def test_the_command_judges_a_unit():
    assert run("check", FLIGHT, "--unit", "5", "--unit", BC).out.startswith(
        "PASS: no findings for the unit 5, controller in 554 messages"
    )
    assert run("check", FLIGHT, "--unit", "3:12", status=1).out.startswith(
        "FAIL: nothing to check: the unit 3:12 has no part in any message\n"
    )


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"unit": 20}, "the unit 20 has no part in any message"),
        ({"unit": "9:controller"}, "has no part"),
        ({"unit": 12, "where": "mil1553.rt == 5"}, "has no part"),
        ({"fail_on": "error", "where": "mil1553.rt == 20"}, "there are no messages"),
        *(
            ({"unit": unit}, "the unit under test is RT, CHANNEL:RT")
            for unit in ("bc", 32, [], "2controller")
        ),
        ({"fail_on": "fatal"}, "fail_on must be among error, warning, note"),
        ({"profile": "1553Z"}, "is not a profile"),
    ],
)
def test_nothing_passes_for_want_of_a_judgement(options, error):
    with pytest.raises(Error, match=error):
        mil1553.check(FLIGHT, **options)


def test_importing_the_package_does_not_load_the_check():
    code = "import sys, mil1553; assert 'check' in dir(mil1553) and 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("first", [rt_bc(5, 1, wc=2), bc_rt(5, 1, [1, 2]), rt_rt(7, 1, 5, 1, wc=2)])
@pytest.mark.parametrize("size", [1, 2])
def test_a_terminal_may_break_off_within_a_word_for_a_command_on_the_other_bus(first, size):
    rules = set()
    for start_us in range(5, 90, 6):
        with BusSocket([5, 7]) as bus:
            bus.send(first, at=0)
            bus.sr1(mode(5, "synchronize", bus="B"), at=start_us * US)
        messages = [packet.to_message() for packet in bus.captured]
        if "bit_count" in {fault for detail in messages[0].details for fault in detail.faults}:
            rules |= blame(check(messages, size=size))
    assert rules == {("superseded", BC)}  # 4.6.3.2


@pytest.mark.parametrize(
    ("rt", "on_bus", "start_us"),
    [(7, "B", 60), (5, "B", 83), (5, "A", 83)],
    ids=["another terminal's command", "after the end", "on the same bus"],
)
@pytest.mark.parametrize("size", [1, 2])
def test_no_other_command_excuses_a_short_word(rt, on_bus, start_us, size):
    # The answer has 3 bits too few, and so ends at 81 µs.
    with BusSocket([5, 7], faults="too_few_bits word=data.2 amount=3") as bus:
        bus.send(rt_bc(5, 1, wc=2), at=0)
        bus.sr1(mode(rt, "synchronize", bus=on_bus), at=start_us * US)
    assert ("bit_count", 5) in blame(check([packet.to_message() for packet in bus.captured], size=size))


def test_the_others_errors_on_one_bus_are_no_news_about_the_unit():
    assert "more errors on bus B" in run("check", FLIGHT, status=1).out
    assert "more errors" not in run("check", FLIGHT, "--unit", 5).out
