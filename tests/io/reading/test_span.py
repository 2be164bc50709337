"""--start and --until: the same messages as the filter, and no more reading than that needs."""

import gzip
import io
import json
from contextlib import closing
from datetime import datetime, timedelta, timezone

import pytest

import mil1553
from mil1553 import Message
from mil1553.io.reading.open import Input
from mil1553.io.reading.spot_check import duration_if_in_order
from tests.helpers.chapter10 import SECOND, bus
from tests.helpers.command import SAMPLES, records, run
from tests.helpers.flights import flight, held

FLIGHT = SAMPLES / "flight.c10"
NOON = 12 * 3600
RUBBISH = b"not a packet" * 9  # whose notice shows that the reading got that far
SPAN, FILTER = ("--start", "0.2", "--until", "700ms"), ("-Y", "time >= 0.2 and time < 700ms")


def read(file, **options):
    capture = mil1553.read(file, on_notice=lambda _: None, **options)
    messages = list(capture)
    assert [message.number for message in messages] == [held(message) + 1 for message in messages]
    return list(map(held, messages)), " ".join(notice.text for notice in capture.notices)


def stored(tmp_path, data, name="flight.c10"):
    (tmp_path / name).write_bytes(data)
    return tmp_path / name


@pytest.fixture(scope="module")
def long_flight():
    """Of 400 s and 30 MB."""
    return flight(400, padding=50_000)


@pytest.mark.parametrize(
    "start, until",
    [
        ("1.5", "2s"),
        (1.5, 2),
        (timedelta(seconds=1.5), timedelta(seconds=2)),
        ("12:00:01.5", "12:00:02"),
        ("228:12:00:01.5", "228:12:00:02"),
        ("2018-08-16T14:00:01.5+02:00", "Aug 16, 2018 12:00:02"),
        (datetime(2018, 8, 16, 12, 0, 1, 500_000), datetime(2018, 8, 16, 12, 0, 2, tzinfo=timezone.utc)),
        ("1500ms", "12:00:02"),
    ],
)
def test_start_is_included_and_until_is_not(start, until):
    assert read(io.BytesIO(flight(3)), start=start, until=until)[0] == list(range(1500, 2000))


def test_a_span_of_the_day_may_pass_midnight():
    data = flight(6, lambda second: 86_397 + second)
    assert read(io.BytesIO(data), start="23:59:59", until="00:00:01")[0] == list(range(2000, 4000))


@pytest.mark.parametrize(
    "command",
    [
        ["show"],
        ["info", "--json"],
        ["stats", "--json"],
        ["check", "--json", "--fail-on", "note"],
        ["convert", "--to", "csv"],
        ["filter", "rt == 5", "-C", "2"],
        ["decode", "--icd", SAMPLES / "flight.icd.yaml"],
        ["replay"],
        ["plot", "-o", "-"],
        ["diff", FLIGHT, "--json"],
    ],
    ids=lambda command: command[0],
)
def test_every_command_gives_what_the_filter_gives(command):
    status = int(command[0] == "check")
    spanned, filtered, whole = (
        run(*command, FLIGHT, *each, status=status).out for each in (SPAN, FILTER, ())
    )
    assert spanned == filtered != whole


def test_a_batch_takes_a_span_and_does_not_take_another_for_it(tmp_path):
    for until in ("0.1", "0.2"):
        run("convert", FLIGHT, "-d", tmp_path, "--to", "jsonl", "--until", until)
        written = list(map(json.loads, (tmp_path / "flight.jsonl").read_text().splitlines()))
        assert written == records("convert", FLIGHT, "-Y", f"time < {until}")


@pytest.mark.parametrize(
    "options, complaint",
    [
        (["--start", "noonish"], "--start: 'noonish' is not a time"),
        (["--until", "25:00"], "--until: 25:00:00 is not a time of day"),
        (["--until", "1 or rt == 5"], "--until: '1 or rt == 5' is not a time"),
        (["--start", "2", "--until", "1"], "--until 1 is earlier than --start 2"),
    ],
)
def test_a_mistake_names_its_option(options, complaint):
    assert complaint in run("show", FLIGHT, *options, status=2).err


@pytest.mark.parametrize("until", ["2s", "12:00:02", "228:12:00:02", "2018-08-16T12:00:02"])
def test_reading_stops_after_the_span(tmp_path, long_flight, until):
    path = stored(tmp_path, long_flight + RUBBISH)
    assert read(path, until=until) == (list(range(2000)), "")
    assert "skipped" in read(path, where=f"time < {until}")[1]


@pytest.mark.parametrize("extension", ["pcapng", "pcap"])
def test_reading_our_own_files_stops_too(tmp_path, long_flight, extension):
    path = tmp_path / f"flight.{extension}"
    mil1553.write(path, mil1553.read(io.BytesIO(long_flight)), on_notice=lambda _: None)
    path.write_bytes(path.read_bytes() + RUBBISH)
    assert read(path, until="2s") == (list(range(2000)), "")


def test_reading_joined_or_merged_files_stops(tmp_path, long_flight):
    half = len(long_flight) // 2
    pieces = [
        stored(tmp_path, long_flight[:half], "a.c10"),
        stored(tmp_path, long_flight[half:] + RUBBISH, "b.c10"),
    ]
    assert read(pieces, join=True, until="2s") == (list(range(2000)), "")
    whole = stored(tmp_path, long_flight + RUBBISH)
    found, notices = read([whole, whole], until="2s", offsets_ns=[0, 10**9])
    assert sorted(found) == sorted([*range(2000), *range(1000)]) and "skipped" not in notices


@pytest.mark.parametrize("back", [300, 398], ids=["in the middle", "at the end"])
def test_a_clock_that_steps_back_later_is_followed(tmp_path, back):
    data = flight(400, lambda second: NOON + second % back, padding=200_000)
    found, _ = read(stored(tmp_path, data), until="12:00:01")
    assert found == [*range(1000), *range(back * 1000, back * 1000 + 1000)]


@pytest.mark.parametrize("step, duration_ns", [(0, 399_999_000_000), (-5, None)])
def test_the_counter_shows_a_short_step_back_between_the_places_looked_at(tmp_path, step, duration_ns):
    data = flight(400, lambda second: NOON + second + step * (second > 100), padding=50_000)
    with closing(Input().open([stored(tmp_path, data)], print)) as stream:
        assert duration_if_in_order(stream.sources[0]) == duration_ns


def test_a_time_of_day_comes_round_again_after_midnight(tmp_path):
    data = flight(400, lambda second: 86_400 - 399 + second, padding=50_000)
    assert read(stored(tmp_path, data), until="23:53:22")[0] == [*range(1000), *range(399_000, 400_000)]


@pytest.mark.parametrize("zipped", [False, True])
def test_what_cannot_be_looked_into_is_left_with_a_notice(tmp_path, long_flight, zipped):
    data = long_flight + RUBBISH
    file = stored(tmp_path, gzip.compress(data, 1), "flight.c10.gz") if zipped else io.BytesIO(data)
    found, notices = read(file, until="2s")
    assert found == list(range(2000))
    assert "stopped reading at packet" in notices and "skipped" not in notices


def test_a_table_is_read_to_its_end(tmp_path, long_flight):
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = mil1553.read(io.BytesIO(long_flight)).to_arrow()
    pq.write_table(pa.concat_tables([table, table[:1]]), tmp_path / "flight.parquet", row_group_size=20_000)
    assert list(map(held, mil1553.read(tmp_path / "flight.parquet", until="2ms"))) == [0, 1, 0]


def test_context_waits_for_a_quiet_channel(tmp_path):
    data = flight(400, padding=50_000)
    first_time_packet_ends = len(flight(0)) + 40
    data = data[:first_time_packet_ends] + bus(3, 5) + data[first_time_packet_ends:] + bus(3, 400 * SECOND)
    found = mil1553.read(stored(tmp_path, data), where="channel == 3", until="1s", context=1)
    assert [message.number for message in found] == [2, 400_002]


def test_check_reads_on_while_a_silent_terminal_may_yet_answer(tmp_path, long_flight):
    messages = mil1553.read(io.BytesIO(long_flight))
    silent = [
        Message(1_534_420_800 * 10**9 - n * 10**6, [0x3C01], channel=2, errors=["no_response"])
        for n in (2, 1)
    ]
    answer = Message(1_534_421_201 * 10**9, [0x3C01, 0x3800], channel=2)
    pieces = [tmp_path / f"{name}.pcapng" for name in "abc"]
    for path, each in zip(pieces, (silent, messages, [answer]), strict=True):
        mil1553.write(path, each)
    for files, rule in ((pieces, "no_response"), (pieces[:2], "dead_terminal")):
        found = json.loads(run("check", *files, "--join", "--until", "1s", "--json", status=1).out)
        assert [finding["rule"] for finding in found["findings"]] == [rule]


def test_closing_an_input_under_its_reader_is_no_damage(long_flight):
    notices = []
    stream = Input().open([io.BytesIO(long_flight)], notices.append)
    next(stream.batches)
    stream.close()
    assert 0 < sum(map(len, stream)) < 400_000 and notices == []


def test_a_day_of_three_digits_needs_no_seconds():
    assert read(io.BytesIO(flight(2, lambda second: NOON + 59 + second)), until="228:12:01")[0] == list(
        range(1000)
    )
