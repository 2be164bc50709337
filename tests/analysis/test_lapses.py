"""The rules on the schedule: what stops, drops out or freezes, and what is not as stated."""

import json
import math
import random
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Message
from mil1553.analysis.check import load_bus_map
from mil1553.util.times import from_iso
from tests.helpers.analyses import MS, built, data, stats
from tests.helpers.checks import check
from tests.helpers.command import run

RULES = ("stopped", "dropout", "frozen", "missing", "off_rate")
NAV = "0:05 T 01 02"
FRAMES = 200


def nav(frame, value=None, **others):
    """RT 5 sends two words, 1 ms into a frame of 20 ms."""
    return Message((20 * frame + 1) * MS, (0x2C22, 0x2800, frame if value is None else value, 0), **others)


def background(frames=range(FRAMES), **others):
    """Two messages with constant data in every frame."""
    return [
        Message((20 * frame + at) * MS, (command, 7, 0x3800), **others)
        for frame in frames
        for at, command in ((0, 0x3821), (10, 0x3841))
    ]


def capture(*parts):
    return sorted((message for part in parts for message in part), key=lambda message: message.time_ns)


def navs(*without):
    return [nav(frame) for frame in range(FRAMES) if not any(frame in gap for gap in without)]


def lapses(messages, **options):
    """Each finding's rule, message, count, and first time and longest length in ms. Batches must not matter."""
    findings = check(messages, **options)
    assert check(messages, size=37, **options) == findings
    return [
        (f["rule"], f["message"], f["count"], from_iso(f["first_time"]) / MS, f["values_ns"][1] / MS)
        for f in findings
        if f["rule"] in RULES
    ]


def test_the_three_planted_faults_are_found_with_their_times(shared):
    case = shared / "cases" / "stops-gap-frozen.pcapng"
    start_ns = next(mil1553.read(case)).time_ns
    found = json.loads(run("check", case, "--json").out)
    assert found["verdict"] == "pass"
    assert [
        (
            f["rule"],
            f["severity"],
            f["message"],
            f["count"],
            round((from_iso(f["times"][0]) - start_ns) / 1e9, 3),
        )
        for f in found["findings"]
    ] == [
        ("stopped", "warning", "4:09 T 02 11", 1, 0.997),
        ("dropout", "warning", "4:25 T 01 14", 1, 0.498),
        ("frozen", "warning", "4:09 T 01 23", 1, 1.215),
    ]
    (channel,) = json.loads(run("stats", case, "--json").out)["channels"]
    assert [
        (e["summary"], e["missed"], bool(e["stopped"]))
        for e in channel["schedule"]
        if e["missed"] or e["stopped"]
    ] == [
        ("09 T 02 11", 0, True),
        ("25 T 01 14", 20, False),
    ]


@pytest.mark.parametrize("name", ["clean-dated.c10", "mixed-no-year.c10", "damaged.c10", "errors-8ch.c10"])
def test_the_real_recordings_raise_none(recordings, name):
    assert [f for f in check(list(mil1553.read(recordings / name))) if f["rule"] in RULES] == []


def test_a_healthy_schedule_raises_none():
    assert lapses(capture(background(), navs())) == []


def test_a_message_that_stops():
    assert lapses(capture(background(), navs(range(100, FRAMES)))) == [("stopped", NAV, 1, 1981, 2009)]


@pytest.mark.parametrize(
    ("absent", "is_found"), [(range(197, 200), False), (range(195, 200), True), (range(150), False)]
)
def test_the_ends_of_a_capture_are_no_fault(absent, is_found):
    assert bool(lapses(capture(background(), navs(absent)))) == is_found


def test_dropouts_are_counted_with_their_first_five_and_their_last():
    gaps = [range(10, 11), range(30, 50), *(range(at, at + 1) for at in range(60, 160, 20))]
    messages = capture(background(), navs(*gaps))
    assert lapses(messages) == [("dropout", NAV, 7, 181, 420)]
    (finding,) = check(messages)
    assert [from_iso(time) // MS for time in (*finding["times"], finding["last_time"])] == [
        181,
        581,
        1181,
        1581,
        1981,
        2781,
    ]
    assert (finding["culprit"], finding["addressed_rt"], finding["period_ns"]) == ("controller", 5, 20 * MS)
    assert [entry["dropouts"] for entry in stats(messages)["channels"][0]["schedule"]] == [7, 0, 0]


def test_a_message_that_comes_back_out_of_step_has_dropped_out():
    late = [replace(message, time_ns=message.time_ns + 11 * MS) for message in navs(range(110))]
    assert lapses(capture(background(), navs(range(100, FRAMES)), late)) == [("dropout", NAV, 1, 1981, 231)]


def test_the_only_message_of_a_channel_can_drop_out():
    assert lapses(navs(range(50, 60))) == [("dropout", NAV, 1, 981, 220)]


def test_a_silent_channel_is_one_finding_against_nobody():
    frames = [*range(50), *range(70, FRAMES)]
    messages = capture(background(frames), navs(range(50, 70), range(120, 122)))
    assert lapses(messages) == [("dropout", None, 1, 980, 420), ("dropout", NAV, 1, 2381, 60)]
    assert check(messages)[0]["culprit"] == "unknown"


@pytest.mark.parametrize(("last_frame", "expected"), [(100, [("stopped", None, 1, 1990, 2000)]), (160, [])])
def test_a_channel_that_ends_long_before_the_others_has_stopped(last_frame, expected):
    assert lapses(capture(background(range(last_frame)), background(channel=1))) == expected


@pytest.mark.parametrize("mark", ["data_lost", "clock_step"])
@pytest.mark.parametrize("resumes", [70, 199])
def test_lost_data_and_a_step_of_the_clock_are_no_fault(mark, resumes):
    before = capture(background(range(50)), navs(range(50, FRAMES)))
    first, *after = capture(background(range(resumes, FRAMES)), navs(range(resumes + 1)))
    assert lapses([*before, replace(first, marks=(mark,)), *after]) == []


def test_retries_and_silent_terminals_are_no_lapse():
    failed = [
        Message(nav(frame).time_ns - 100_000, (0x2C22,), errors=("no_response",))
        for frame in range(0, FRAMES, 3)
    ]
    assert lapses(capture(background(), navs(), failed)) == []


def test_a_block_of_varying_length_shares_its_slot():
    longer = [Message(nav(frame).time_ns, (0x2C23, 0x2800, 1, 2, 3)) for frame in (20, 77, 78)]
    messages = capture(background(), navs([20, 77, 78]), longer)
    assert lapses(messages) == []
    assert {entry["dropouts"] for entry in stats(messages)["channels"][0]["schedule"]} <= {0, None}


def test_a_variant_with_its_own_period_excuses_nothing():
    longer = [Message(nav(frame).time_ns + MS, (0x2C23, 0x2800, 1, 2, 3)) for frame in range(FRAMES)]
    assert lapses(capture(background(), navs([20]), longer)) == [("dropout", NAV, 1, 381, 40)]


@pytest.mark.parametrize(("missed", "is_found"), [(1, False), (20, True)])
def test_a_monitor_that_misreads_records_may_have_lost_a_few(missed, is_found):
    misread = [
        Message((20 * frame + 5) * MS, (0x4800, 1), errors=("invalid_word",)) for frame in range(50, 70)
    ]
    assert bool(lapses(capture(background(), navs(range(50, 50 + missed)), misread))) == is_found


def frames_by_chance(rng):
    chance = rng.choice([0.01, 0.05, 0.2, 0.5, 0.7])
    return [frame for frame in range(1000) if rng.random() < chance]


def frames_in_bursts(rng):
    starts = rng.sample(range(20, 940, 60), rng.choice([1, 2, 3, 6]))
    return [frame for start in sorted(starts) for frame in range(start, start + rng.randrange(2, 50))]


@pytest.mark.parametrize("choose", [frames_by_chance, frames_in_bursts])
def test_aperiodic_messages_raise_none(choose):
    rng = random.Random(1)
    aperiodic = [
        Message((20 * frame + 1) * MS + 200_000 * sa, (0x2C01 | sa << 5, 0x2800, rng.randrange(2**16)))
        for sa in range(1, 31)
        for frame in choose(rng)
    ]
    assert check(capture(background(range(1000)), aperiodic)) == []


def test_a_load_at_start_up_has_not_stopped():
    assert check(capture(background(range(1000)), [nav(frame) for frame in range(8)])) == []


def test_a_message_that_falters_and_then_dies_has_stopped():
    messages = capture(background(range(1000)), navs([40], [90], [140]))
    assert lapses(messages) == [("stopped", NAV, 1, 3981, 16009), ("dropout", NAV, 3, 781, 40)]


def test_data_that_falter_and_then_freeze_are_frozen():
    values = [*range(100), *[99] * 15, *range(100), *[99] * 15, *range(100), *[99] * 900]
    assert [(rule, count) for rule, _, count, *_ in lapses(with_values(values))] == [("frozen", 3)]


def test_a_message_that_is_late_in_every_fifth_frame_can_stop():
    late = [replace(nav(n), time_ns=nav(n).time_ns + 4 * MS * (n % 5 == 0)) for n in range(100)]
    assert lapses(capture(background(), late)) == [("stopped", NAV, 1, 1981, 2009)]


def test_a_doubled_command_that_is_otherwise_whole_excuses_no_gap():
    doubled = Message(1005 * MS, (0x4C21, 0x4C21, 0x4800, 1), rt_rt=True, errors=("format",))
    assert lapses(capture(background(), navs([50]), [doubled])) == [("dropout", NAV, 1, 981, 40)]
    assert lapses(capture(background(), navs([50]), [replace(doubled, words=(*doubled.words, 0x2C22))])) == []


def with_values(values):
    return capture(background(range(len(values))), [nav(frame, value) for frame, value in enumerate(values)])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([*range(100), *[99] * 100], [("frozen", NAV, 1, 1981, 2000)]),
        ([*range(20), *[19] * 180], [("frozen", NAV, 1, 381, 3600)]),
        ([*range(100), *[99] * 30, *range(70)], [("frozen", NAV, 1, 1981, 620)]),
        ([*(n // 4 for n in range(100)), *[24] * 100], [("frozen", NAV, 1, 1921, 2060)]),  # made at 12.5 Hz
        ([*range(100), *[99] * 8, *range(92)], []),
        ([5] * 200, []),
        ([*[0] * 100, *range(100)], []),  # it comes to life
        ([*[0] * 60, *[1] * 140], []),  # a switch
        ([*[0] * 80, *range(20), *[19] * 100], []),  # a flap that moves once
        ([round(1000 + 1000 * math.sin(n / 480)) for n in range(3000)], []),
    ],
)
def test_frozen_data(values, expected):
    assert lapses(with_values(values)) == expected


@pytest.mark.parametrize("chance", [0.02, 0.2, 0.5, 0.9])
def test_data_that_change_by_chance_are_not_frozen(chance):
    rng, values = random.Random(2), [0]
    for _ in range(3000):
        values.append(values[-1] + (rng.random() < chance))
    assert check(with_values(values)) == []


@pytest.mark.parametrize(
    ("words", "blamed"),
    [
        (lambda value: (0x2821, value, 0x2800), ("controller", None, 5)),
        (lambda value: (0x2C21, 0x2800, value), ("terminal", 5, None)),
        (lambda value: (0x3821, 0x2C21, 0x2800, value, 0x3800), ("terminal", 5, None)),
    ],
)
def test_frozen_data_are_their_senders(words, blamed):
    messages = [Message(20 * MS * n, words(min(n, 50)), rt_rt=len(words(0)) > 3) for n in range(100)]
    assert [(f["culprit"], f["rt"], f["addressed_rt"]) for f in check(messages)] == [blamed]


@pytest.fixture
def stated(tmp_path):
    def with_rate(rate, more=""):
        path = tmp_path / "map.yaml"
        path.write_text(f"messages:\n  nav: {{rt: 5, direction: T, sa: 1, rate: {rate}{more}}}\n")
        return load_bus_map(path)

    return with_rate


@pytest.mark.parametrize(
    ("own", "rate", "expected"),
    [
        (navs(), "50Hz", []),
        (navs(), "48Hz", []),
        (navs(), "47Hz", [("off_rate", NAV, 1, 1, 20)]),
        (navs()[::2], "50Hz", [("off_rate", NAV, 1, 1, 40)]),
        (navs(range(100, FRAMES)), "50Hz", [("stopped", NAV, 1, 1981, 2009)]),
        (navs(range(1, FRAMES)), "50Hz", [("stopped", NAV, 1, 1, 3989)]),
        (navs(range(3, 199, 4)), "50Hz", [("dropout", NAV, 49, 41, 40)]),  # too many to infer a rule from
        ([nav(n, min(n, 99)) for n in range(FRAMES)], "50Hz", [("frozen", NAV, 1, 1981, 2000)]),
        ([], "50Hz", [("missing", None, 1, 0, 3990)]),
        ([], "0.5Hz", []),  # the capture is too short to tell
    ],
)
def test_a_stated_rate_makes_errors(stated, own, rate, expected):
    messages = capture(background(), own)
    assert lapses(messages, bus_map=stated(rate)) == expected
    assert {(f["severity"], f["message_name"]) for f in check(messages, bus_map=stated(rate))} <= {
        ("error", "nav")
    }


def test_a_second_reader_of_the_same_data_is_not_off_rate(stated):
    relayed = [
        Message((80 * n + 5) * MS, (0x3862, 0x2C22, 0x2800, 1, 2, 0x3800), rt_rt=True) for n in range(50)
    ]
    assert lapses(capture(background(), navs(), relayed), bus_map=stated("50Hz")) == []


@pytest.mark.parametrize(("channels", "missing_on"), [("[0, 1]", [1]), ("[0, 2]", []), ("[1]", [1])])
def test_a_message_is_missing_on_each_recorded_channel_that_should_carry_it(stated, channels, missing_on):
    messages = capture(background(), background(channel=1), navs())
    findings = check(messages, bus_map=stated("50Hz", f", channels: {channels}"))
    assert [(f["rule"], f["channel"]) for f in findings] == [("missing", channel) for channel in missing_on]


@pytest.mark.parametrize(
    ("options", "rules"),
    [
        (["--until", "0.45"], []),
        (["--until", "1.1"], ["stopped", "dropout"]),
        (["--start", "1.0"], ["frozen"]),
        (["-Y", "tx.rt == 25"], ["dropout"]),
        (["-Y", "time < 0.2 or time > 0.3"], ["stopped", "dropout", "frozen"]),
    ],
)
def test_what_a_filter_leaves_out_is_no_lapse(shared, options, rules):
    found = json.loads(run("check", shared / "cases" / "stops-gap-frozen.pcapng", "--json", *options).out)
    assert [finding["rule"] for finding in found["findings"]] == rules


def test_the_report_marks_lapses_on_its_own_time_axis():
    messages = capture(background(), navs(range(100, 110), range(150, FRAMES)))
    stepped = [replace(message, time_ns=message.time_ns + 3600_000 * MS) for message in messages[30:]]
    stepped[0] = replace(stepped[0], marks=("clock_step",))  # which hides the 10 ms before it
    page = built([*messages[:30], *stepped], size=100)
    marks = data(page)["channels"][0]["lapses"]
    assert [
        (mark["lane"], mark["rule"], round(mark["left"], 3), round(mark["right"], 3)) for mark in marks
    ] == [
        ("05 T 01 02", "stopped", 2.971, 3.98),
        ("05 T 01 02", "dropout", 1.971, 2.191),
    ]
    assert b"05 T 01 02, 50 Hz: not seen for 220 ms" in page


@pytest.mark.parametrize("stamp_ns", [lambda n: n % 10 * 10**18, lambda n: n % 2 * (2**63 - 1 - n)])
def test_intervals_of_centuries_add_up_without_wrapping(stamp_ns):
    messages = [replace(nav(n), time_ns=stamp_ns(n)) for n in range(60)]
    (entry,) = stats(messages)["channels"][0]["schedule"]
    assert entry["period_ns"] == pytest.approx(stamp_ns(1))
    assert lapses(messages) == []
    assert built(messages)


def rules_found(messages, tmp_path, *options):
    mil1553.write(tmp_path / "made.pcapng", messages)
    found = json.loads(run("check", tmp_path / "made.pcapng", "--json", *options).out)
    return [finding["rule"] for finding in found["findings"]]


def test_a_short_span_of_a_long_capture_is_judged(tmp_path):
    frames = range(2000)
    messages = capture(background(frames), [nav(frame) for frame in frames if frame != 1005])
    assert rules_found(messages, tmp_path, "--start", "20", "--until", "20.3") == ["dropout"]


def test_the_last_of_several_bursts_has_not_stopped_when_seen_alone(tmp_path):
    bursts = [nav(frame) for start in (50, 300, 600, 900) for frame in range(start, start + 30)]
    assert rules_found(capture(background(range(1000)), bursts), tmp_path, "--start", "18.05") == []


def test_what_a_filter_with_context_leaves_out_is_no_lapse(tmp_path):
    last = Message(4000 * MS, (0x3861, 7, 0x3800))  # its context is not `nav`
    mil1553.write(tmp_path / "made.pcapng", capture(background(), navs(), [last]))
    where = "time < 1 or (time > 1.5 and time < 2) or sa == 3"
    found = json.loads(run("stats", tmp_path / "made.pcapng", "--json", "-Y", where, "-C", "1").out)
    periodic = found["channels"][0]["schedule"][:3]
    assert [(e["rate_hz"], e["dropouts"], e["stopped"]) for e in periodic] == [(50, 0, None)] * 3


def test_a_silence_of_the_channel_does_not_count_towards_a_stop():
    """The capture ends one frame after the bus has come back."""
    messages = capture(background(range(150)), navs(range(150, FRAMES)), background([199]))
    assert lapses(messages) == [("dropout", None, 1, 2980, 1000)]


@pytest.mark.parametrize(("off_ms", "is_found"), [(5.8, True), (6.4, False)])
def test_a_message_with_much_jitter_is_not_judged(off_ms, is_found):
    """Its intervals are early, on time and late in turn, so its jitter is 0.816 of `off_ms`. The limit is 5 ms."""
    uneven = [replace(nav(n), time_ns=round((20 * n + 8 - off_ms * (n % 3 > 0)) * MS)) for n in range(100)]
    assert bool(lapses(capture(background(), uneven))) == is_found


@pytest.mark.parametrize(("arrivals", "is_found"), [(5, False), (6, True)])
def test_a_period_needs_five_intervals(arrivals, is_found):
    assert bool(lapses(capture(background(), navs(range(arrivals, FRAMES))))) == is_found


def test_a_gap_much_longer_than_the_silence_in_it_is_the_message_s_own():
    messages = capture(background([*range(50), *range(60, FRAMES)]), navs(range(40, 80)))
    assert lapses(messages) == [("dropout", None, 1, 980, 220), ("dropout", NAV, 1, 781, 820)]


def test_a_gap_in_which_the_monitor_missed_the_command_is_no_dropout():
    answer = Message(nav(50).time_ns, (0x2800, 1, 2), errors=("word_count",))
    assert lapses(capture(background(), navs([50]), [answer])) == []


def test_the_first_interval_can_be_a_dropout():
    assert lapses(capture(background(), navs([1]))) == [("dropout", NAV, 1, 1, 40)]


@pytest.mark.parametrize(("late_ms", "is_found"), [(14, False), (16, True)])
def test_a_dropout_is_one_and_three_quarter_periods(late_ms, is_found):
    late = [replace(message, time_ns=message.time_ns + late_ms * MS) for message in navs(range(100))]
    assert bool(lapses(capture(background(), navs(range(100, FRAMES)), late))) == is_found


@pytest.mark.parametrize(("changes", "is_found"), [(9, False), (10, True)])
def test_data_must_have_changed_ten_times_to_freeze(changes, is_found):
    assert bool(lapses(with_values([min(n, changes) for n in range(100)]))) == is_found


def test_another_recorder_that_runs_on_stops_no_channel():
    assert lapses(capture(background(range(100)), background(source=1))) == []


def test_time_in_which_data_was_lost_does_not_make_a_message_a_burst():
    """Its stop is one exception and its late start another, so it must fill a quarter of what was recorded."""
    before = capture(background(range(100)), navs(range(20), range(60, FRAMES)))
    first, *after = background(range(1000, 1005))
    assert lapses([*before, replace(first, marks=("data_lost",)), *after]) == [("stopped", NAV, 1, 1181, 899)]


@pytest.mark.parametrize("seed", range(3))
def test_random_lapses_do_not_depend_on_where_batches_end(seed):
    rng = random.Random(seed)

    def gaps():
        return [range(start, start + rng.choice([1, 2, 9, 40])) for start in rng.sample(range(FRAMES), 2)]

    silences = gaps()
    frames = [frame for frame in range(FRAMES) if not any(frame in silence for silence in silences)]
    messages = [
        replace(message, source=65535, channel=65535, marks=("data_lost",) if rng.random() < 0.002 else ())
        for message in capture(background(frames), navs(*silences, *gaps()))
    ]
    assert lapses(messages)
    assert stats(messages, size=rng.randrange(30, 60)) == stats(messages)
