"""`mil1553 diff`. Each B is made from its A by known edits, which are what must be found."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

import mil1553
from mil1553.analysis.diff import align
from mil1553.analysis.diff.changes import Rules
from mil1553.analysis.diff.compare import compare
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail
from mil1553.util.times import MILLISECOND, SECOND
from tests.helpers.command import run

BY_TIME, BY_ORDER = Rules(), Rules(ignore_time=True)
either_way = pytest.mark.parametrize("rules", [BY_TIME, BY_ORDER], ids=["by time", "by order"])


def traffic(frames, counting=True):
    """Every 20 ms, RTs 1 to 4 each receive two words, on two channels."""
    return [
        Message(
            (frame * 20 + rt) * MILLISECOND,
            (rt << 11 | 0x22, frame * counting, 7, rt << 11),
            channel=channel,
            gaps_ns=(6000, None),
        )
        for frame in range(frames)
        for rt in range(1, 5)
        for channel in (1, 2)
    ]


def moved(messages, by_ns):
    return [replace(message, time_ns=message.time_ns + by_ns) for message in messages]


def diff(a, b, rules=BY_TIME, cut=1000, **options):
    def batches(messages):
        whole = replace(Batch.from_messages(messages), number=np.arange(1, len(messages) + 1))
        return [whole[start : start + cut] for start in range(0, len(whole), cut)]

    return compare(batches(a), batches(b), rules, **{"limit": 10_000} | options)


def listed(found):
    return [tuple(entry[side] and entry[side]["packet"] for side in "ab") for entry in found["differences"]]


def counts(found):
    return found["changed"], found["only_in_a"], found["only_in_b"]


@pytest.fixture
def small_window(monkeypatch):
    monkeypatch.setattr(align, "WINDOW", 256)


@either_way
@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ({"words": (0x1022, 1, 8, 0x1000)}, [{"what": "data", "index": 2, "a": 7, "b": 8}]),
        ({"words": (0x1022, 1, 7, 0x1008)}, [{"what": "status", "index": 1, "a": 0x1000, "b": 0x1008}]),
        ({"words": (0x1022, 1, None, 0x1000)}, [{"what": "data", "index": 2, "a": 7, "b": "unknown"}]),
        ({"bus": "B"}, [{"what": "bus", "a": "A", "b": "B"}]),
        (
            {"words": (0x1022, 1, 7), "errors": ("no_response",), "gaps_ns": (None, None)},
            [
                {"what": "status", "index": 1, "a": 0x1000, "b": None},
                {"what": "flags", "a": [], "b": ["no_response"]},
            ],
        ),
        (
            {"details": [WordDetail(), WordDetail(faults=["parity"]), WordDetail(), WordDetail()]},
            [{"what": "faults", "index": 2, "a": [], "b": ["parity"]}],
        ),
    ],
)
def test_each_change_is_named(rules, edit, expected):
    a, b = traffic(4), traffic(4)
    b[10] = replace(b[10], **edit)
    found = diff(a, b, rules)
    assert listed(found) == [(11, 11)]
    assert found["differences"][0]["changes"] == expected
    (terminal,) = found["terminals"]
    assert (terminal["channel"], terminal["rt"]) == (1, 2)
    assert terminal["changes"] == {change["what"]: 1 for change in expected}


def test_what_is_no_difference():
    a = traffic(3)
    details = [WordDetail(sync=sync, bus="A") for sync in ("command", "data", "data", "command")]
    extras = {"marks": ("not_simulated",), "counter_ns": 5, "precision_ns": 100, "gaps_ns": (None, None)}
    assert not diff(a, [replace(message, details=details, **extras) for message in a])["differ"]
    assert not diff([], [])["differ"]
    assert counts(diff(a, [])) == (0, 24, 0)
    assert counts(diff([], [Message(0, ())])) == (0, 0, 1)


def test_tolerances():
    a, b = traffic(3), traffic(3)
    b[2:4] = moved(b[2:3], 1000) + moved(b[3:4], -1001)
    b[8:10] = replace(b[8], gaps_ns=(6100, None)), replace(b[9], gaps_ns=(6101, None))
    found = diff(a, b)
    assert listed(found) == [(4, 4), (10, 10)]
    assert found["differences"][0]["changes"][0]["by_ns"] == -1001
    assert found["differences"][1]["changes"] == [{"what": "response_time", "index": 1, "a": 6000, "b": 6101}]
    assert not diff(a, b, BY_ORDER)["differ"]


def test_ignoring_data_still_counts_the_words():
    a, b = traffic(3), traffic(3, counting=False)
    b[0] = replace(b[0], words=(0x0822, 9, 0x0800), errors=("word_count",))
    found = diff(a, b, Rules(ignore_data=True))
    assert listed(found) == [(1, 1)]
    assert found["differences"][0]["changes"][0] == {"what": "data", "index": 2, "a": 7, "b": None}


@pytest.mark.usefixtures("small_window")
@pytest.mark.parametrize(("rules", "counting"), [(BY_TIME, True), (BY_TIME, False), (BY_ORDER, True)])
@pytest.mark.parametrize("seed", range(4))
def test_scattered_edits_are_found_however_batches_are_cut(rules, counting, seed):
    chance, a, b, expected = random.Random(seed), traffic(150, counting), [], []
    for number, message in enumerate(a, 1):
        edit = chance.randrange(60)
        if edit == 0:
            expected.append((number, None))
            continue
        b.append(replace(message, bus="B") if edit == 1 else message)
        if edit == 1:
            expected.append((number, len(b)))
        if edit == 2:
            b.append(replace(message, time_ns=message.time_ns + 300_000, words=(0x4C02, 0x4800)))
            expected.append((None, len(b)))
    found = diff(a, b, rules)
    assert listed(found) == expected
    assert diff(a, b, rules, cut=7) == found
    assert listed(diff(a, b, rules, limit=5)) == expected[:5]


@pytest.mark.usefixtures("small_window")
@pytest.mark.parametrize(("start", "end"), [(0, 8), (80, 88), (80, 900), (1100, 1200)])
def test_missing_frames_of_unchanging_traffic(start, end):
    a = traffic(150, counting=False)
    assert listed(diff(a, a[:start] + a[end:])) == [(n + 1, None) for n in range(start, end)]
    assert listed(diff(a[:start] + a[end:], a)) == [(None, n + 1) for n in range(start, end)]


@pytest.mark.usefixtures("small_window")
@either_way
def test_a_missing_channel_and_a_missing_stretch(rules):
    a = traffic(150)
    assert counts(diff(a, a[::2], rules)) == (0, 600, 0)
    assert counts(diff(a[:400] + a[448:], a, rules)) == (0, 0, 48)


@pytest.mark.usefixtures("small_window")
def test_a_late_or_drifting_capture_keeps_its_partners():
    a = traffic(300)
    drifting = [replace(message, time_ns=message.time_ns * 101 // 100) for message in a]
    for b in (moved(a, 10 * MILLISECOND), moved(a, 45 * MILLISECOND), drifting):
        found = diff(a, b, limit=0)
        assert counts(found) == (2400, 0, 0)
        assert all(list(terminal["changes"]) == ["time"] for terminal in found["terminals"])


def test_a_coarse_clock():
    a = [replace(message, time_ns=0) for message in traffic(10)]
    assert listed(diff(a, a[:20] + a[21:])) == [(21, None)]


@pytest.mark.parametrize("lacking", [0, 3, 21])
def test_captures_of_different_days_are_aligned(lacking):
    a, later_ns = traffic(30), 1_600_000_000 * SECOND + 1
    found = diff(a, moved(a[lacking:], later_ns))
    assert (found["aligned"], found["offset_ns"], counts(found)) == (True, -later_ns, (0, lacking, 0))
    assert counts(diff(a, moved(a, later_ns), offset_ns=0)) == (0, 240, 240)


@pytest.mark.parametrize("lacking", [5000, 23_000])
@pytest.mark.parametrize("changing", ["data", "jitter"])
def test_any_number_of_first_messages_may_be_missing(tmp_path, changing, lacking):
    whole, chance = traffic(3000, counting=changing == "data"), random.Random(1)
    if changing == "jitter":
        whole = [replace(message, time_ns=message.time_ns + chance.randrange(50_000)) for message in whole]
    paths, later_ns = [tmp_path / "whole.pcapng", tmp_path / "rest.pcapng"], 3 * 3600 * SECOND
    mil1553.write(paths[0], whole)
    mil1553.write(paths[1], moved(whole[lacking:], later_ns))
    for order, offset_ns in ((paths, -later_ns), (paths[::-1], later_ns)):
        found = json.loads(run("diff", *order, "--json", status=1).out)
        assert (found["offset_ns"], found["same"], found["poor_fit"]) == (offset_ns, 24_000 - lacking, False)


def test_the_real_recording_without_its_start(recordings):
    whole = list(mil1553.read(recordings / "errors-8ch.c10"))
    found = diff(whole, moved(whole[5000:], 3 * 3600 * SECOND), limit=0)
    assert (found["same"], counts(found)) == (16_849, (0, 5000, 0))


def test_a_poor_fit_is_said_to_be_one(tmp_path):
    a = traffic(30)
    other_data = [replace(message, words=(*message.words[:2], 8, message.words[3])) for message in a]
    other_channel = [replace(message, channel=9) for message in a]
    assert diff(a, moved(other_channel, 3600 * SECOND))["poor_fit"]
    paths = tmp_path / "a.pcapng", tmp_path / "b.pcapng"
    mil1553.write(paths[0], a)
    mil1553.write(paths[1], moved(other_data, 3600 * SECOND))
    assert "poor fit: only 0 of 240 messages agree" in run("diff", *paths, status=1).out
    assert "poor fit" not in run("diff", *paths, "--ignore-data").out
    assert "poor fit" not in run("diff", *paths, "--offset", "-3600s", status=1).out


def test_the_command(tmp_path):
    a, b = traffic(3), traffic(3)
    b[10] = replace(b[10], words=(0x1022, 2, 0xAB, 0x1000))
    del b[1]
    paths = tmp_path / "a.pcapng", tmp_path / "b.jsonl"
    mil1553.write(paths[0], a)
    mil1553.write(paths[1], moved(b, 3600 * SECOND))
    text = run("diff", *paths, status=1).out
    for part in ("moved by -3600.000000000 s", "22 same, 1 changed, 1 only in A, 0 only in B", "A #11 B #10"):
        assert part in text
    assert "data 1–2: 0001 0007 → 0002 00AB" in text
    lenient = ("diff", *paths, "--ignore-data", "-Y", "channel == 1")
    assert "No differences" in run(*lenient).out
    assert "time: 1 ms later in B" in run(*lenient, "--offset", "-3599.999s", status=1).out
    run(*lenient, "--offset", "-3599.999s", "--tolerance", "1ms")
    assert "duration" in run("diff", *paths, "--tolerance", "5", status=2).err


def test_a_late_excerpt_is_not_moved(tmp_path):
    a = traffic(align.WINDOW // 8 + 100, counting=False)
    mil1553.write(tmp_path / "a.pcapng", a)
    mil1553.write(tmp_path / "b.pcapng", a[-80:])
    found = json.loads(run("diff", tmp_path / "a.pcapng", tmp_path / "b.pcapng", "--json", status=1).out)
    assert (found["offset_ns"], found["same"], listed(found)[0]) == (0, 80, (1, None))


@pytest.mark.parametrize("name", ["clean-dated.c10", "mixed-no-year.c10", "errors-8ch.c10", "damaged.c10"])
def test_an_unchanged_replay_does_not_differ(recordings, name):
    replayed = run("replay", recordings / name, "-o", "-").stdout
    assert "No differences" in run("diff", recordings / name, "-", "--tolerance", 0, input=replayed).out


def test_a_silenced_terminal_changes_what_it_answered(recordings):
    path = recordings / "errors-8ch.c10"
    answered = [
        number
        for number, message in enumerate(mil1553.read(path), 1)
        if 25 in [word >> 11 for word in reversed(message.commands)][: len(message.statuses)]
    ]
    replayed = run("replay", path, "--silence", 25, "-o", "-").stdout
    for options in ((), ("--ignore-time",)):
        found = json.loads(run("diff", path, "-", "--json", *options, input=replayed, status=1).out)
        assert counts(found) == (len(answered), 0, 0)
        assert [number for number, _ in listed(found)] == answered[:20]
