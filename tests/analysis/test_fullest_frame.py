"""The load of the fullest minor frame, against values worked by hand."""

import json

import pytest

import mil1553
from mil1553 import Message
from tests.helpers.analyses import MS, built, stats
from tests.helpers.command import run
from tests.helpers.scenarios import US, saved

SYNCHRONIZE = 0xFC01  # broadcast, so one word: 20 µs
FRAME = 20 * MS


def broadcast(time_ns, sa, words=24, **more):
    """With 24 data words it takes 500 µs, or 2.5 % of a frame."""
    return Message(round(time_ns), [0xF800 | sa << 5 | words, *[0] * words], **more)


def burst(time_ns, count):
    return [broadcast(time_ns + n * 505 * US, 9) for n in range(count)]


def in_order(messages):
    return sorted(messages, key=lambda message: message.time_ns)


def fullest(messages):
    found = [stats(in_order(messages), size)["channels"][0]["load"]["fullest_frame"] for size in (10**6, 37)]
    assert found[0] == found[1]
    return found[0] and (found[0]["percent"], found[0]["elapsed_ns"])


def test_one_full_frame_in_each_major_frame(tmp_path):
    # 32 data words, a command, a status word and 4 µs of silence: 684 µs. 28 of them are 95.76 % of 20 ms.
    slow = [f"{{rate: 1, frame: 8, to: {{rt: 5, sa: {sa}}}, wc: 32}}" for sa in range(1, 28)]
    scenario = f"""
        duration: 3s
        start: 2024-06-01T12:00:00Z
        terminals: [{{rt: 5, response_time: 6us}}]
        schedule: [{{rate: 50, from: {{rt: 5, sa: 1}}, wc: 32}}, {", ".join(slow)}]
    """
    path = tmp_path / "full.pcapng"
    run("simulate", saved(tmp_path, scenario), "-o", path)
    frame = json.loads(run("stats", path, "--json").out)["channels"][0]["load"]["fullest_frame"]
    assert (frame["percent"], frame["elapsed_ns"], frame["time"][11:23]) == (95.76, 140 * MS, "12:00:00.140")
    assert "95.8 % in the fullest minor frame (at 0.140 s)" in run("stats", path).out
    assert b"fullest minor frame 95.8 % at 0.140 s" in built(list(mil1553.read(path)))


def test_a_full_end_and_a_full_start_are_two_frames():
    messages = [Message(n * FRAME, [SYNCHRONIZE]) for n in range(50)]
    messages += [broadcast(n * FRAME + 10 * MS, 1) for n in range(50)]  # after a longer pause
    messages += [broadcast(n * FRAME + 19_400 * US, 2) for n in range(50)]
    messages += burst(7 * FRAME + 11 * MS, 16) + burst(8 * FRAME + MS, 15)
    assert fullest(messages) == (0.1 + 18 * 2.5, 7 * FRAME)


def test_the_frame_starts_after_the_pause_and_follows_a_drifting_clock():
    period = FRAME * 1.001
    messages = [broadcast(n * period + at * MS, sa) for n in range(1, 600) for at, sa in ((0, 2), (6, 1))]
    messages += [broadcast(6 * MS, 1), *burst(500 * period + 7 * MS, 10), *burst(501 * period + MS, 9)]
    assert fullest(messages) == (pytest.approx(12 * 2.5 / 1.001, abs=0.01), round(500 * period) - 6 * MS)


@pytest.mark.parametrize("full", [0, 49])
def test_the_first_and_last_frames_count(full):
    messages = [broadcast(n * FRAME, 1) for n in range(50)] + burst(full * FRAME + MS, 19)
    assert fullest(messages) == (50, full * FRAME)


def test_a_missing_opener_or_lost_data_does_not_add_two_frames_up():
    messages = [broadcast(n * FRAME, 1) for n in range(50) if n != 8]
    messages += burst(7 * FRAME + MS, 12) + burst(8 * FRAME + MS, 12) + burst(20 * FRAME + MS, 15)
    messages += [*burst(30 * FRAME + MS, 12), broadcast(30 * FRAME + 9 * MS, 9, marks=["data_lost"])]
    messages += burst(30 * FRAME + 10 * MS, 12)
    assert fullest(messages) == (40, 20 * FRAME)


def test_another_message_stands_in_for_an_opener_that_stops():
    messages = [broadcast(n * FRAME, 1 if n < 60 else 2) for n in range(100)] + burst(80 * FRAME + MS, 19)
    assert fullest(messages) == (50, 80 * FRAME)


def test_a_frame_that_overruns_is_full():
    messages = [broadcast(n * FRAME + (n == 8) * 4 * MS, 1) for n in range(50)] + burst(7 * FRAME + MS, 44)
    assert fullest(messages) == (100, 7 * FRAME)


def test_no_minor_frame_has_no_load():
    assert fullest([broadcast(n**3 * MS, 1) for n in range(20)]) is None
