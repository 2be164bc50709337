"""Frames, retries and service requests."""

import math
from collections import Counter
from itertools import islice

import pytest

from mil1553.sim import simulate
from tests.helpers.command import SAMPLES
from tests.helpers.scenarios import MS, US, saved, simulated


def test_rates_become_frames_with_an_even_load(tmp_path):
    slow = "".join(f"\n- {{rate: 12.5, from: {{rt: 1, sa: {sa}}}, wc: 8}}" for sa in (2, 3, 4, 5))
    text = f"duration: 160ms\nterminals: [1]\nschedule:{slow}\n- {{rate: 50, from: {{rt: 1, sa: 1}}, wc: 1}}"
    messages, notices = simulated(tmp_path, text)
    assert [m.sa for m in messages] == [1, 2, 1, 3, 1, 4, 1, 5] * 2
    assert [m.time_ns for m in messages if m.sa == 1] == list(range(0, 160 * MS, 20 * MS))
    assert not notices


def test_60_hz_does_not_drift(tmp_path):
    messages, _ = simulated(
        tmp_path, "duration: 10.01s\nterminals: 1\nschedule: {rate: 60Hz, rt: 1, mode: 1}"
    )
    assert (len(messages), messages[-1].time_ns) == (601, 10_000 * MS)


def test_an_aperiodic_message_waits_only_for_the_transfer_in_progress(tmp_path):
    text = """
        duration: 20ms
        terminals: [1]
        schedule:
          - {rate: 50, from: {rt: 1, sa: 1}, wc: 1}
          - {rate: 50, from: {rt: 1, sa: 2}, wc: 1}
          - {at: [7ms, 10us, 1s], bus: b, from: {rt: 1, sa: 3}, wc: 1}
    """
    messages, notices = simulated(tmp_path, text)
    assert [(m.time_ns / US, m.sa, m.bus) for m in messages] == [
        (0, 1, "A"), (66, 3, "B"), (132, 2, "A"), (7000, 3, "B"),
    ]  # fmt: skip
    assert notices == ["the run ended before the time of 1 aperiodic message"]


def retried(tmp_path, fault, settings=""):
    text = f"""
        controller: {{retries: 2, retries_other_bus: 1, gap: 10us, {settings}}}
        terminals: [1]
        schedule: [{{at: 0, from: {{rt: 1, sa: 1}}, wc: 2}}]
        faults: [{fault}]
    """
    return "".join(m.bus for m in simulated(tmp_path, text)[0] if m.words[0] == 0x0C22)


@pytest.mark.parametrize(
    ("fault", "failure"),
    [
        ("no_response", "no_response"),
        ("parity", "invalid_word"),
        ("inverted_sync word=data.2", "sync"),
        ("too_few_words", "word_count"),
        ("status_address", "status_address"),
        ("status_bit flag=message_error", "message_error"),
    ],
)
def test_retries_on_the_same_bus_and_then_the_other(tmp_path, fault, failure):
    assert retried(tmp_path, fault) == "AAAB"
    assert retried(tmp_path, f"{fault} count=1") == "AA"
    assert retried(tmp_path, fault, f"retry_on: [{failure}]") == "AAAB"
    assert retried(tmp_path, fault, "retry_on: [busy]") == "A"


def test_busy_is_retried_only_when_asked_for(tmp_path):
    assert retried(tmp_path, "status_bit flag=busy") == "A"
    assert retried(tmp_path, "status_bit flag=busy", "retry_on: busy") == "AAAB"


def test_a_retry_repeats_the_data_and_a_broadcast_is_not_retried(tmp_path):
    text = """
        controller: {retries: 1}
        terminals: [1]
        schedule:
          - {at: [0, 1ms], to: {rt: 1, sa: 1}, data: [{start: 0xFFFF, step: 2}]}
          - {at: 2ms, to: {rt: 31, sa: 1}, data: [-2]}
        faults: [no_response count=1, parity rt=31]
    """
    assert [m.data for m in simulated(tmp_path, text)[0]] == [(0xFFFF,), (0xFFFF,), (1,), (0xFFFE,)]


@pytest.mark.parametrize(("time_out", "errors"), [("14us", ("message", "no_response")), ("30us", ())])
def test_the_time_out_decides_whether_a_slow_terminal_is_heard(tmp_path, time_out, errors):
    text = f"""
        controller: {{time_out: {time_out}}}
        terminals: [{{rt: 1, response_time: 20us}}]
        schedule: [{{at: 0, rt: 1, mode: 1}}]
    """
    assert simulated(tmp_path, text)[0][0].errors == errors


def test_retries_that_overrun_delay_the_next_frame_only(tmp_path):
    text = """
        duration: 4ms
        controller: {retries: 1}
        terminals: [1]
        schedule: [{rate: 1000, to: {rt: 1, sa: 1}, wc: 30}]
        faults: [no_response count=1]
    """
    messages, notices = simulated(tmp_path, text)
    # 31 words and the time-out take 632 µs; with a response, 646 µs.
    assert [m.time_ns / US for m in messages] == [0, 632, 1278, 2000, 3000]
    assert notices == [
        "1 minor frame began late, by up to 278 µs, since the bus was still in use; the first was due at 1 ms"
    ]


SERVICE = """
    duration: 100ms
    terminals: [{{rt: 1, {terminal}}}]
    schedule:
      - {{rate: 50, from: {{rt: 1, sa: 1}}, wc: 1}}
      - {{rate: 50, from: {{rt: 1, sa: 2}}, wc: 1}}
      - {{on_request: {{rt: 1{vector}}}, from: {{rt: 1, sa: 7}}, wc: 1}}
"""


def served(tmp_path, terminal, vector=""):
    messages, _ = simulated(tmp_path, SERVICE.format(terminal=terminal, vector=vector))
    return [(m.time_ns // (20 * MS), m.sa, *m.data) for m in messages if m.sa not in (1, 2)]


def test_a_request_is_served_in_its_frame_by_its_vector_word(tmp_path):
    requests = "service_requests: [{at: 10ms, vector: 9}, {at: 50ms, vector: 8}]"
    assert served(tmp_path, requests, ", vector: 9") == [(1, 0, 9), (1, 7, 0), (3, 0, 8)]


def test_a_stuck_request_is_served_once_a_frame(tmp_path):
    stuck = "status: [{flag: service_request, start: 30ms, until: 70ms}]"
    assert served(tmp_path, stuck) == [(2, 0, 0), (2, 7, 0), (3, 0, 0), (3, 7, 0)]
    assert served(tmp_path, f"{stuck}, edition: 1553A") == [(2, 7, 0), (3, 7, 0)]


def test_the_handbooks_system():
    capture = simulate(SAMPLES / "handbook.yaml")
    messages = list(capture)
    assert not capture.notices
    assert capture.channel_names == {(0, 1): "Handbook system"}

    def frames(command):
        return Counter(
            m.time_ns // (20 * MS) % 8 + 1 for m in messages if m.words[0] == command and not m.errors
        )

    assert frames(0x1C30) == dict.fromkeys(range(1, 9), 10)
    assert frames(0x1826) == dict.fromkeys((1, 3, 5, 7), 10)
    assert frames(0x1C40) == {4: 10, 8: 10}
    assert (frames(0xFC01), frames(0x27C2)) == ({2: 10}, {6: 10})
    # A retry, then the other bus, and that bus from then on, for the failed terminal alone.
    late = [m for m in messages if m.time_ns >= 1000 * MS]
    assert "".join(m.bus for m in late if m.words[0] == 0x1826) == "AA" + "B" * 15
    assert {m.bus for m in late if m.words[0] == 0x1C30} == {"A"}


def test_an_endless_run_gives_messages_at_once(tmp_path):
    path = saved(tmp_path, "terminals: [1]\nschedule: [{rate: 10, rt: 1, mode: 1}]")
    with simulate(path, duration_ns=math.inf) as capture:
        assert [m.time_ns for m in islice(capture, 30)] == list(range(0, 3000 * MS, 100 * MS))
