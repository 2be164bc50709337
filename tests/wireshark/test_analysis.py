"""The dissector's rules and statistics, against `check` and `stats`."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import mil1553
from mil1553.analysis.check import Checker
from mil1553.analysis.check.tally import Recorder
from mil1553.analysis.stats import Statistics
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.model.codec import encode
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import Terminals
from mil1553.protocol.rules import PROFILES, RULES, TERMINAL
from mil1553.sim import Fault
from mil1553.wireshark.tables import EXPERT_RULES
from tests.helpers import tshark
from tests.helpers.checks import (
    INVALID_COMMANDS,
    RECEIVE,
    RT_RT,
    TRANSMIT,
    WORD_FAULTS,
    simulated,
    with_fault,
)
from tests.helpers.command import run
from tests.helpers.vectors import EDITION_A, VECTORS, broken_messages

NEED_AN_ICD = ("bad_checksum_word", "out_of_limits")  # see test_qualified.py
NAMES = [rule.name for rule in EXPERT_RULES if rule.name not in NEED_AN_ICD]


def written(tmp_path, messages):
    return tshark.write_packets(tmp_path / "a.pcap", [encode(message) for message in messages])


def checked_alone(messages, monkeypatch, profile, edition_a):
    """For each message, the rules that `check` finds and the terminals that it blames."""
    found = [(set(), set()) for _ in messages]

    def hit(self, rule, mask, rt=None, values_ns=None, paragraph=None):
        for row in np.flatnonzero(mask & self._counted) if rule in NAMES else ():
            found[row][0].add(rule)
            if RULES[rule].culprit == TERMINAL and rt is not None and rt[row] >= 0:
                found[row][1].add((RULES[rule].title, int(rt[row])))

    monkeypatch.setattr(Recorder, "hit", hit)
    # With a source of its own, no message is evidence about another.
    monkeypatch.setattr("mil1553.analysis.channels.MAX_CHANNELS", len(messages))
    batch = Batch.from_messages([replace(message, source=row) for row, message in enumerate(messages)])
    checker = Checker(profile)
    checker.add(replace(batch, edition_a=Terminals.parse("*" if profile == "1553A" else edition_a)))
    checker.finish({})
    return found


def agree(messages, tmp_path, monkeypatch, profile="1553B", edition_a=""):
    """Returns the rules that were met."""
    options = ["-o", f"mil1553.profile:{profile}"] + ["-o", f"mil1553.edition_a:{edition_a}"] * bool(
        edition_a
    )
    fields = [*(f"expert.{name}" for name in NAMES), "_ws.expert.message"]
    packets = tshark.fields(written(tmp_path, messages), fields, *options)
    expected = checked_alone(messages, monkeypatch, profile, edition_a)
    for message, packet, wanted in zip(messages, packets, expected, strict=True):
        texts = (
            re.match(r"RT (\d+)[^:]*: (.*?)(, \w+ word( \d+)?|, \S+ µs)? \(", text)
            for text in packet[fields[-1]]
        )
        blamed = {(match[2], int(match[1])) for match in texts if match}
        assert ({name for name in NAMES if packet[f"expert.{name}"]}, blamed) == wanted, message
    return {rule for rules, _ in expected for rule in rules}


@pytest.mark.parametrize("profile", PROFILES)
def test_generated_messages(tmp_path, monkeypatch, profile):
    messages = [vector.message for vector in VECTORS] + broken_messages(4000 if profile == "1553B" else 700)
    messages.append(Message(0, [0x2C60, 0x2800, *[1] * 40]))
    messages += [Message(0, [0x2C00 | code, 0x2C00]) for code in (1, 2, 4, 5, 8)]
    messages += [
        Message(
            0, [0x3821, 0x2C61, 0x2800, 1, status], rt_rt=True, gaps_ns=(time, 6000), gap_precision_ns=100
        )
        for status in (0x3800, 0x3C00, 0x4000)
        for time in (20_000, 20_050, 20_100)
    ]
    met = agree(messages, tmp_path, monkeypatch, profile, EDITION_A)
    if profile == "1553B":
        assert met == {name for name in NAMES if not name.startswith("notice")}
    elif profile != "1553A":
        own = {"notice1": {"notice1_broadcast", "notice1_mode"}, "notice2": {"notice2_broadcast"}}
        assert {name for name in met if name.startswith("notice")} == own[profile]


def test_simulated_faults(tmp_path, monkeypatch):
    runs = (simulated([RECEIVE, TRANSMIT, RT_RT], [Fault(kind, rt=5)]) for kind in WORD_FAULTS)
    met = agree([message for run in runs for message in run], tmp_path, monkeypatch)
    assert met >= {rule for rule, _ in WORD_FAULTS.values()}


def test_answers_after_surplus_words_and_bad_syncs(tmp_path, monkeypatch):
    transfers = [([0x2C61, 1, status, 1], "CDCD") for status in (0x2800, 0x3000)]
    transfers += [([0x2C01, 1, 0x2800], "CDC"), ([0x3821, 0x2C61, 1, 0x2800, 1], "CCDCD")]
    messages = [
        with_fault(words, syncs, index, "parity") for words, syncs in transfers for index in (None, 2)
    ]
    bad_sync = WordDetail(sync="data", faults=["manchester"], manchester_bit=2)
    for status in (0x2800, 0x3000):
        received = with_fault([0x2821, 1, status], "CDC", 1, "manchester")
        messages.append(replace(received, details=[received.details[0], bad_sync, received.details[2]]))
    assert agree(messages, tmp_path, monkeypatch) >= {"answered_invalid", "collision", "manchester"}


def test_answers_to_invalid_commands(tmp_path, monkeypatch):
    cases = [(*case, fault) for case in INVALID_COMMANDS for fault in ("parity", "manchester", "bit_count")]
    messages = [with_fault(words, syncs, index, fault) for words, syncs, index, _, fault in cases]
    packets = tshark.fields(written(tmp_path, messages), ["_ws.expert.message"])
    for packet, (*_, blamed, _) in zip(packets, cases, strict=True):
        assert {text for text in packet["_ws.expert.message"] if "Answered" in text} == {
            f"RT {rt}: Answered a message that was invalid ({paragraph})" for rt, paragraph in blamed
        }
    messages += [with_fault(words, syncs, index, "gap") for words, syncs, index, _ in INVALID_COMMANDS]
    agree(messages + [replace(message, gaps_ns=(2000, 2000)) for message in messages], tmp_path, monkeypatch)


def test_the_real_recording(tmp_path, monkeypatch, recordings):
    messages = list(mil1553.read(recordings / "errors-8ch.c10"))
    messages = [message for row, message in enumerate(messages) if message.errors or row % 20 == 0]
    assert agree(messages, tmp_path, monkeypatch) >= {"doubled_command", "status_as_command", "monitor_stub"}


def test_each_packet_of_a_kind_has_its_own_response_time(tmp_path):
    times = [(12_000, 100), (13_100, 100), (4_000, 100), (3_000, 100), (12_500, 1000), (None, 100)]
    messages = [Message(0, [0x2C02, 0x2800], gaps_ns=(t, None), gap_precision_ns=p) for t, p in times]
    packets = tshark.fields(written(tmp_path, messages), ["_ws.expert.message"])
    late, early = "RT 5: Response time too long, 13.1 µs", "RT 5: Response time too short, 3 µs"
    expected = [[], [f"{late} (4.3.3.8)"], [], [f"{early} (4.3.3.8)"], [], []]
    assert [packet["_ws.expert.message"] for packet in packets] == expected


def test_nothing_is_said_twice_and_the_general_names_still_filter(tmp_path):
    short = Message(0, [0x2C62, 0x2800, 1], errors=("message", "word_count"))
    doubled = Message(0, [0x2862, 0x2862], rt_rt=True, errors=("message", "no_response"))
    path = written(tmp_path, [short, doubled])
    assert [packet["_ws.expert.message"] for packet in tshark.fields(path, ["_ws.expert.message"])] == [
        ["RT 5: Too few data words (4.3.3.5.1.5)"],
        ["Monitor: Command recorded twice (4.4.4)"],
    ]
    assert tshark.numbers(path, "mil1553.expert.transfer && mil1553.expert.error") == [1, 2]


def test_every_silence_names_its_terminal(tmp_path):
    timed_out = {"errors": ("message", "no_response"), "channel": 2}
    messages = [
        Message(0, [0x2C62], **timed_out),
        Message(0, [0x2862, 0x3482], rt_rt=True, source=1, **timed_out),
        Message(0, [0x2862, 0x2862], rt_rt=True, **timed_out),
    ]
    path = written(tmp_path, messages)
    assert [packet["_ws.expert.message"] for packet in tshark.fields(path, ["_ws.expert.message"])] == [
        ["No response from RT 5 on channel 2"],
        ["No response from RT 6 on source 1 channel 2"],
        ["Monitor: Command recorded twice (4.4.4)"],
    ]
    assert tshark.numbers(path, "mil1553.expert.silent_rt") == [1, 2]
    assert tshark.numbers(path, "mil1553.expert.error") == [1, 2, 3]


def test_a_faulty_word_is_named_by_its_role(tmp_path):
    transfers = {
        (0x2862, 1, 2, 0x2800): ["command word", "data word 1", "data word 2", "status word"],
        (0x2861, 0x3481, 0x3000, 1, 0x2800, 2, 3): [
            *("command word 1", "command word 2", "status word 1", "data word 1", "status word 2"),
            *("stray word 1", "stray word 2"),
        ],
    }
    messages, names = [], []
    for words, its_names in transfers.items():
        syncs = ["data" if word < 4 else "command" for word in words]
        for index, name in enumerate(its_names):
            details = [
                WordDetail(sync=sync, faults=["parity"] * (n == index)) for n, sync in enumerate(syncs)
            ]
            messages.append(Message(0, words, rt_rt=len(words) > 4, details=details))
            names.append(name)
    path = written(tmp_path, messages)
    assert re.findall(r"<parity in (.*?)>", run("show", path).out) == names
    tree = tshark.run("-r", path, "-V")
    assert re.findall(r"Expert Info .*Parity error, (.*?) \(", tree) == names
    marked = re.findall(r"^ +(.*) \[Parity error\]$", tree, re.MULTILINE)
    assert [row.split()[0].lower() for row in marked] == [name.split()[0] for name in names]
    assert marked[2] == "Data word 2: 0x0002 (2)"


@pytest.mark.parametrize("source", [0, 1])
def test_the_table_of_terminals_fits_its_window(tmp_path, source):
    path = written(tmp_path, [Message(0, [0x2C02, 0x2800], gaps_ns=(11_500, None), source=source)])
    lines = tshark.run("-r", path, "-q", "-o", "mil1553.statistics:TRUE").splitlines()
    assert max(map(len, lines)) <= 66
    assert lines[-2].split()[0] == ("Src" if source else "Channel")
    assert lines[-1].split() == ["1"] * source + ["0", "5", "1", "0", "0", "0", *["11.50"] * 3]


@pytest.mark.parametrize("passes", [(), ("-2",)])
def test_statistics(tmp_path, recordings, passes):
    messages = [*list(mil1553.read(recordings / "errors-8ch.c10"))[:5000], *broken_messages(1500)]
    # As in the file, a second apart: the table knows only the artefacts that one packet shows.
    messages = [replace(message, time_ns=second * 10**9) for second, message in enumerate(messages)]
    statistics = Statistics()
    statistics.add(Batch.from_messages(messages))
    expected = defaultdict(list)
    for channel in statistics.result(Metadata())["channels"]:
        for t in channel["terminals"]:
            counts = [t["messages"], t["errors"], t["silences"], t["buses"]["B"]["messages"]]
            times = [
                t["response_time_ns"][key] / 1000
                for key in ("least", "mean", "most")
                if t["response_time_ns"]
            ]
            expected[channel["source"], channel["channel"], t["rt"]] = pytest.approx(
                counts + times, abs=0.006
            )
    path = written(tmp_path, messages)
    lines = tshark.run("-r", path, "-q", "-o", "mil1553.statistics:TRUE", *passes).splitlines()
    heading, *lines = lines[lines.index("") + 1 :]
    assert heading.split()[:6] == ["Src", "Channel", "RT", "Messages", "Flagged", "Silent"]
    rows = [[float(cell) for cell in line.split() if cell != "-"] for line in lines]
    assert {tuple(row[:3]): row[3:] for row in rows} == expected
    assert tshark.run("-r", path, "-q") == ""
