"""`diff --summary`: equal flights show nothing, and each planted change is named once."""

import json
from dataclasses import replace
from functools import cache

import pytest

import mil1553
from mil1553.analysis.diff.summary import compare_summaries
from mil1553.model.batch import Batch
from tests.helpers.command import SAMPLES, run
from tests.helpers.scenarios import simulated
from tests.helpers.two_flights import SCHEDULE, Sent, changed, flight, named, statistics_of

FLIGHT, ICD = SAMPLES / "flight.c10", SAMPLES / "flight.icd.yaml"
PERIODIC = "nav air radar handover display fuel health"


@cache
def usual():
    return flight(SCHEDULE, 120, seed=0)


def without(name):
    return {key: sent for key, sent in SCHEDULE.items() if key != name}


PLANTED = {
    "dropped": (without("air"), [("gone", "05 T 02 02")]),
    "a slow one dropped": (without("health"), [("gone", "08 T 02 02")]),
    "an aperiodic one dropped": (without("keys"), [("gone", "09 T 01 02")]),
    "added": (SCHEDULE | {"new": Sent(10, 1, 5)}, [("new", "10 T 01 02")]),
    "added, and never answered": (SCHEDULE | {"new": Sent(5, 9, 50, silent=1)}, [("new", "05 T 09 02")]),
    "word count": (changed("air", words=3), [("word_count", "05 T 02 02")]),
    "word count of RT-to-RT": (changed("handover", words=3), [("word_count", "07 R 02 02 / 06 T 02 02")]),
    "half the rate": (changed("nav", hz=25), [("rate", "05 T 01 02")]),
    "two percent": (changed("fuel", hz=25.5), [("rate", "08 T 01 02")]),
    "half a percent": (changed("fuel", hz=25.1), []),
    "every rate": (
        {key: replace(sent, hz=sent.hz * 0.97) for key, sent in SCHEDULE.items()},
        [("rate", None)],
    ),
    "aperiodic rate": (changed("keys", hz=5), [("rate", "09 T 01 02")]),
    "skipped": (changed("nav", skipped=0.03), [("dropouts", "05 T 01 02")]),
    "all skipped": (changed(PERIODIC, skipped=0.03), [("dropouts", None)]),
    "stops": (changed("air", until=0.5), [("dropouts", "05 T 02 02")]),
    "later": (changed("nav air", response_ns=8_000), [("response_time", 5)]),
    "too late": (changed("nav air", response_ns=13_000), [("response_time", 5)]),
    "a little later": (changed("nav air", response_ns=6_200), []),
    "silent": (changed("nav air", silent=0.02), [("errors", 5)]),
    "silent, also to another terminal": (changed("radar handover", silent=0.02), [("errors", 6)]),
    "silent in one message": (changed("air", silent=0.02), [("errors", "05 T 02 02")]),
    "two silent": (changed("nav air fuel health", silent=0.03), [("errors", 5), ("errors", 8)]),
    "all silent": (changed(" ".join(SCHEDULE), silent=0.02), [("errors", None)]),
    "busy": (changed("nav air", busy=0.02), [("errors", 5)]),
}


@pytest.mark.parametrize("case", PLANTED)
def test_a_planted_change_is_named_once(case):
    schedule, expected = PLANTED[case]
    other = flight(schedule, 90, seed=1)
    assert sorted(named(usual(), other), key=str) == expected
    reverse = {"gone": "new", "new": "gone"}
    assert sorted(kind for kind, _ in named(other, usual())) == [
        reverse.get(kind, kind) for kind, _ in expected
    ]


@pytest.mark.parametrize("seconds", [16, 120])
def test_a_schedule_that_stops_is_named_once(seconds):
    found = named(usual(), flight(changed(PERIODIC, until=0.5), seconds, 1))
    assert found == [("dropouts", None)]


def test_a_receiver_is_not_named_for_ignoring_the_bad_data_of_another_terminal(tmp_path):
    scenario = """
        duration: 4s
        terminals: [5, 7]
        schedule:
          - {rate: 50, from: {rt: 5, sa: 1}, wc: 2}
          - {rate: 50, from: {rt: 5, sa: 2}, to: {rt: 7, sa: 2}, wc: 2}
          - {rate: 25, from: {rt: 7, sa: 1}, wc: 2}
    """
    a, b = (simulated(tmp_path, scenario, faults=faults)[0] for faults in ([], ["parity rt=5 every=3"]))
    assert named(*(statistics_of(Batch.from_messages(each)) for each in (a, b))) == [("errors", 5)]


def test_a_message_that_stops_in_a_short_capture_is_named():
    assert named(usual(), flight(changed("air", until=0.5), 3, seed=1)) == [("dropouts", "05 T 02 02")]


def test_a_difference_gives_its_figures():
    [found] = compare_summaries(usual(), flight(changed("nav air", silent=0.02), 120, 1))["differences"]
    changes = {change["what"]: (change["a"], change["b"]) for change in found["changes"]}
    assert set(changes) == {"silences", "errors", "retries"}
    assert changes["silences"] == (pytest.approx(0.001, abs=0.001), pytest.approx(0.02, abs=0.005))
    assert found["text"].startswith("RT 5: no response 0.")


@pytest.mark.parametrize("seed", range(1, 11))
def test_flights_with_equal_rates_do_not_differ(seed):
    assert named(usual(), flight(SCHEDULE, (0.3, 2, 10, 60, 200)[seed % 5], seed)) == []


def test_what_a_short_flight_cannot_show_is_said():
    found = compare_summaries(usual(), flight(without("health"), 1.5, seed=1))
    assert not found["differ"]
    assert ("gone", "08 T 02 02") in [(each["kind"], each["summary"]) for each in found["unjudged"]]


@pytest.mark.parametrize("name", ["errors-8ch.c10", "clean-dated.c10", "mixed-no-year.c10"])
def test_two_parts_of_a_real_recording_do_not_differ(recordings, name):
    messages = mil1553.read(recordings / name, on_notice=lambda _: None)
    batch = Batch.from_messages(sorted(messages, key=lambda message: message.time_ns))
    for share in (0.02, 0.15, 0.45, 0.5, 0.75):
        cut = int(len(batch) * share)
        assert named(statistics_of(batch[:cut]), statistics_of(batch[cut:])) == []


def test_single_channels_are_compared_whatever_their_numbers():
    [found] = compare_summaries(usual(), flight(without("air"), 20, 1, channel=4))["differences"]
    assert (found["channel_a"], found["channel_b"], found["kind"]) == (1, 4, "gone")


def test_the_command_reads_a_pipe_and_gives_a_verdict():
    assert "No differences" in run("diff", "--summary", FLIGHT, FLIGHT).out
    fewer = run("filter", FLIGHT, "-Y", "rt != 7", "-o", "-").stdout
    listing = run("diff", "--summary", FLIGHT, "-", "--icd", ICD, input=fewer, status=1).out
    assert "1 difference;" in listing and ") is only in A: 100 messages at 50 Hz" in listing
    found = json.loads(
        run("diff", "--summary", "-", FLIGHT, "-Y", "rt == 7", "--json", input=fewer, status=1).out
    )
    assert [each["kind"] for each in found["differences"]] == ["new"]


def test_two_channels_of_one_capture(recordings):
    path = recordings / "errors-8ch.c10"
    assert "No differences" in run("diff", "--summary", path, "--channels", "3,4").out
    assert (
        "Channel 2 of A, channel 3 of B"
        in run("diff", "--summary", path, path, "--channels", "2,3", status=1).out
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--summary"], "Give two captures"),
        ([FLIGHT, "--channels", "1,2"], "needs --summary"),
        ([FLIGHT, "--summary", "--align"], "takes none of"),
        (["--summary", "--channels", "2"], "is not two channels"),
        (["--summary", "--channels", "77,78"], "no messages on channel 77"),
    ],
)
def test_mistakes(arguments, cause):
    assert cause in run("diff", FLIGHT, *arguments, status=2).err
