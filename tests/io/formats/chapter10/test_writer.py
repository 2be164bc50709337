import io
import random
import struct
import tracemalloc
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from types import SimpleNamespace

import pytest
from chapter10 import C10
from hypothesis import given
from hypothesis import strategies as st

import mil1553
from mil1553 import Message
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Stream
from mil1553.io.writing.output import Output
from mil1553.model.batch import Batch
from tests.helpers import chapter10
from tests.helpers.chapter10 import NOON_NS, SECOND, bus, time

S, DAY = 10**9, 86_400 * 10**9
WORDS = (0x2C61, 0x2800, 0x1234)
RECORDINGS = ["clean-dated", "errors-8ch", "mixed-no-year", "damaged"]


def at(time_ns, words=WORDS, **more):
    return Message(time_ns, words, **{"channel": 2, "stamp": "start", **more})


def write(messages, metadata=None, step=10**6):
    file, notices = io.BytesIO(), []
    batches = (Batch.from_messages(messages[n : n + step]) for n in range(0, len(messages), step))
    Output("chapter10").write(file, Stream(batches, metadata or Metadata()), notices.append)
    return file.getvalue(), "\n".join(notice.text for notice in notices)


def convert(data, to="chapter10"):
    file, notices = io.BytesIO(), []
    capture = mil1553.read(io.BytesIO(data), on_notice=lambda _: None)
    mil1553.write(file, capture, format=to, on_notice=notices.append)
    return file.getvalue(), "\n".join(notice.text for notice in notices)


def read(data):
    return chapter10.read(data)[0]


def packets(data):
    """Checks the rules for writers, with none of the package's code."""
    found, position, numbers, latest = [], 0, Counter(), None
    while position < len(data):
        channel, length, size, kind = struct.unpack_from("<2xHII3xB", data, position)
        rtc, body = int.from_bytes(data[position + 16 :][:6], "little"), data[position + 24 :][:size]
        assert data[position:][:length] == chapter10.packet(
            channel, kind, rtc, body, sequence=numbers[channel]
        )
        latest = rtc if kind == 0x11 else latest
        if kind == 0x19:
            stamps, place = [], 4
            while place < size:
                stamp, words_size = struct.unpack_from("<Q4xH", body, place)
                stamps.append(stamp)
                place += 14 + words_size
            assert (place, len(stamps)) == (size, int.from_bytes(body[:3], "little"))
            offsets = [(stamp - rtc) % 2**48 for stamp in stamps]
            assert offsets == sorted(offsets)
            assert offsets[0] == 0 <= offsets[-1] < SECOND // 10
            assert (stamps[-1] - latest) % 2**48 < SECOND
            assert length <= 524_288
        found.append(SimpleNamespace(channel=channel, kind=kind, rtc=rtc, body=body))
        numbers[channel] += 1
        position += length
    assert [packet.kind for packet in found[:2]] == [0x01, 0x11]
    assert len({(packet.channel, packet.kind) for packet in found}) == len(numbers)
    assert {int(id_) for code, id_ in setup(data).items() if "TK1" in code} == set(numbers) - {0}
    return found


def setup(data):
    return {code.decode(): value.decode() for code, value in next(iter(C10(io.BytesIO(data))))[""].items()}


def by_pychapter10(data):
    """For each channel, what each message holds, and its time."""
    found = defaultdict(list)
    for packet in C10(io.BytesIO(data)):
        for m in packet if packet.data_type == 0x19 else ():
            flags = (m.bus, m.me, m.rt2rt, m.fe, m.timeout, m.le, m.se, m.we)
            found[packet.channel_id].append(((bytes(m.data), flags, m.gap_time, m.ipts), m.get_time()))
    return found


def test_the_worked_packet_of_the_format_notes():
    message = at(NOON_NS, (0x6901, 0x326C, 0x6800), gaps_ns=(5_800, None), counter_ns=1_000_100_000)
    assert write([message])[0].endswith(
        bytes.fromhex(
            "25eb0200 34000000 18000000 03000319 689a9800 0000799f"
            "01000040 689a9800 00000000 0000 3a00 0600 01696c32 0068 dbccd311"
        )
    )


@pytest.mark.parametrize("name", RECORDINGS[:3])
def test_pychapter10_finds_the_same_as_in_the_original(recordings, name):
    original = (recordings / f"{name}.c10").read_bytes()
    copy = convert(original)[0]
    packets(copy)
    theirs, ours = by_pychapter10(original), by_pychapter10(copy)
    assert ours.keys() == theirs.keys()
    for channel, messages in theirs.items():
        for (content, when), (our_content, our_when) in zip(messages, ours[channel], strict=True):
            assert our_content == content
            # It rounds twice to microseconds, and dates a whole packet by the time packet before it in the file.
            assert abs(our_when - when) <= timedelta(microseconds=3)


@pytest.mark.parametrize("name", RECORDINGS)
def test_everything_but_marks_survives_a_trip_through_pcapng(recordings, name):
    original = (recordings / f"{name}.c10").read_bytes()
    copy = convert(convert(original, "pcapng")[0])[0]
    assert copy == convert(original)[0]
    assert read(copy) == [replace(message, marks=()) for message in read(original)]


@pytest.mark.parametrize(
    ("year", "basis", "eve", "digits"),
    [
        (2024, "dated", (2, 28), "00 00 00 00 29 02 24 20"),
        (2024, "dated", (2, 29), "00 00 00 00 01 03 24 20"),
        (2100, "dated", (2, 28), "00 00 00 00 01 03 00 21"),
        (2023, "gps", (12, 31), "00 00 00 00 01 01 24 20"),
        (1972, "year_assumed", (2, 29), "00 00 00 00 61 00"),
        (1971, "year_assumed", (12, 31), "00 00 00 00 01 00"),
    ],
)
def test_across_midnight(year, basis, eve, digits):
    midnight = datetime(year, *eve) + timedelta(days=1)
    moments = [midnight + timedelta(milliseconds=n) for n in range(-1500, 1500, 125)]
    since = [(moment - datetime(1970, 1, 1)) // timedelta(microseconds=1) * 1000 for moment in moments]
    data, notices = write([at(time_ns, time_basis=basis) for time_ns in since])
    assert not notices
    body = [packet.body for packet in packets(data) if packet.kind == 0x11][2]
    assert body[4:] == bytes.fromhex(digits)
    assert body[1] & 1 == (midnight.year in (1972, 2024))
    assert [(m.time_ns, m.time_basis) for m in read(data)] == [(time_ns, basis) for time_ns in since]
    if basis != "year_assumed":  # pychapter10 takes the present year for those
        assert [when for _, when in by_pychapter10(data)[2]] == moments


@pytest.mark.parametrize("drift", [-16, 16, 5 * SECOND])
@pytest.mark.parametrize("origin", [7 * SECOND, 2**48 - SECOND - 3])
def test_a_drifting_or_wrapping_counter_is_kept(drift, origin):
    tick = origin + SECOND + drift
    stamps = [(tick + offset) % 2**48 for offset in (-900, -9, -2, 0, 5, 700_000)]
    original = time(origin) + time(tick, "00 01 00 12 16 08 18 20") + bus(2, *stamps)
    copy, notices = convert(original)
    packets(copy)
    assert "counter" not in notices
    assert [(m.time_ns, m.counter_ns) for m in read(copy)] == [
        (m.time_ns, m.counter_ns) for m in read(original)
    ]


def test_joined_recordings_keep_their_times(recordings):
    original = b"".join((recordings / f"{name}.c10").read_bytes() for name in ("clean-dated",) * 2)
    copy, notices = convert(original)
    packets(copy)
    assert "counter" in notices
    assert [(m.time_ns, m.words) for m in read(copy)] == [(m.time_ns, m.words) for m in read(original)]


_jumps = st.sampled_from([0, 1, 999, 10**5, SECOND, 10**12, 10**14]).flatmap(lambda n: st.integers(-n, n))


@given(st.lists(st.tuples(_jumps, st.none() | _jumps), min_size=1, max_size=12))
def test_times_come_back_whatever_time_and_counter_do(jumps):
    messages, ticks, counter = [], NOON_NS // 100, 0
    for jump, slip in jumps:
        ticks, counter = ticks + jump, (counter + jump + (slip or 0)) % 2**48
        messages.append(at(ticks * 100, counter_ns=None if slip is None else counter * 100))
    data = write(messages)[0]
    packets(data)
    assert [m.time_ns for m in read(data)] == [m.time_ns for m in messages]
    assert write(messages, step=1)[0] == data


def test_a_shuffled_month_keeps_its_times():
    times = [NOON_NS + 100 * n for n in random.Random(0).sample(range(30 * DAY // 100), 30_000)]
    assert [m.time_ns for m in read(write([at(time_ns) for time_ns in times])[0])] == times


def seconds_named(data):
    """The second of the day that each time packet names."""
    digits = [packet.body[5:8].hex(" ").split() for packet in packets(data) if packet.kind == 0x11]
    return [int(hour) * 3600 + int(minute) * 60 + int(second) for second, minute, hour in digits]


@pytest.mark.parametrize("basis", ["dated", "elapsed"])
def test_a_silence_has_a_time_packet_each_second(basis):
    start = NOON_NS if basis == "dated" else 0
    messages = [at(start + n * S // 2, time_basis=basis) for n in (0, 5, 120, 121, 200)]
    data = write(messages)[0]
    assert seconds_named(data) == [start % DAY // S + n for n in range(101)]
    assert {b - a for a, b in pairwise(p.rtc for p in packets(data) if p.kind == 0x11)} == {SECOND}
    assert [(m.time_ns, m.marks) for m in read(data)] == [(m.time_ns, ()) for m in messages]
    assert write(messages, step=1)[0] == data


@pytest.mark.parametrize(("seconds", "count"), [(3600, 3601), (3601, 2)])
def test_silence_is_filled_for_up_to_an_hour(seconds, count):
    assert len(seconds_named(write([at(NOON_NS), at(NOON_NS + seconds * S)])[0])) == count


@pytest.mark.parametrize(("slip", "marks"), [(-50_000, ()), (50_000, ()), (7 * SECOND, ("clock_step",))])
def test_time_packets_in_a_silence_neither_make_nor_hide_a_step(slip, marks):
    messages = [
        at(NOON_NS + S - 100, counter_ns=(2**48 - SECOND) * 100),
        at(NOON_NS + 101 * S - 100, counter_ns=(99 * SECOND + slip) * 100),
    ]
    data = write(messages)[0]
    counters = [packet.rtc for packet in packets(data) if packet.kind == 0x11]
    assert max((b - a) % 2**48 for a, b in pairwise(counters)) < SECOND * 1.0001
    assert [(m.time_ns, m.counter_ns) for m in read(data)] == [(m.time_ns, m.counter_ns) for m in messages]
    assert [m.marks for m in read(data)] == [(), marks]


def test_a_clock_that_is_set_back_in_a_silence_keeps_its_assumed_year():
    new_year, basis = 730 * DAY, {"time_basis": "year_assumed"}
    messages = [at(new_year - S, counter_ns=S, **basis), at(new_year - 99 * DAY, counter_ns=9 * S, **basis)]
    assert [m.time_ns for m in read(write(messages)[0])] == [m.time_ns for m in messages]


def test_many_silences_take_little_memory(tmp_path):
    tracemalloc.start()
    mil1553.write(tmp_path / "a.c10", [at(NOON_NS + n * 3000 * S) for n in range(200)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    assert (tmp_path / "a.c10").stat().st_size > 199 * 3000 * 40


def test_days_of_silence_take_no_packets():
    data = write([at(NOON_NS), at(NOON_NS + 9 * DAY)])[0]
    assert len(packets(data)) == 5
    assert [when.day for _, when in by_pychapter10(data)[2]] == [16, 25]
    assert not read(data)[1].marks


@pytest.mark.parametrize(
    ("basis", "times", "kept"),
    [
        ("elapsed", [0, 1_234_500, 3 * DAY], True),
        ("elapsed", [500, 900], False),
        ("elapsed", [0, 900, 500], False),
        ("year_assumed", [400 * DAY, 399 * DAY], True),
        ("year_assumed", [400 * DAY, 770 * DAY], False),
        ("year_assumed", [731 * DAY, 729 * DAY], False),
        ("year_assumed", [NOON_NS], False),
    ],
)
def test_the_time_basis_is_kept_unless_that_would_change_the_times(basis, times, kept):
    data, notices = write([at(time_ns, time_basis=basis) for time_ns in times])
    assert [(m.time_ns, m.time_basis) for m in read(data)] == [(t, basis if kept else "dated") for t in times]
    assert ("time basis" in notices) != kept


def test_fine_times_and_long_gaps_become_the_nearest_that_fit():
    data, notices = write([at(NOON_NS + 49, gaps_ns=(0, 6_250)), at(NOON_NS + 150, gaps_ns=(90_000, None))])
    assert [(m.time_ns - NOON_NS, m.gaps_ns) for m in read(data)] == [
        (0, (100, 6_300)),
        (200, (25_500, None)),
    ]
    assert all(part in notices for part in ("finer than 100 ns", "finer than 0.1 µs", "over 25.5 µs"))


def test_a_crowded_instant_is_cut_into_packets_that_fit():
    messages = [at(NOON_NS, [n] * (32_767 if n % 3 else 30_001)) for n in range(30)]
    data = write(messages)[0]
    assert len(packets(data)) > 5
    assert [m.words for m in read(data)] == [m.words for m in messages]
    assert write(messages, step=7)[0] == data


def test_sequence_numbers_wrap():
    assert len(packets(write([at(NOON_NS + n * S // 10) for n in range(300)], step=41)[0])) == 331


@pytest.mark.parametrize(
    ("message", "cause"), [(at(0, [0] * 32_768), "over 32,767 words"), (at(2**63 - 1), "after 2261")]
)
def test_what_cannot_be_written_is_refused_and_nothing_is_left(tmp_path, message, cause):
    with pytest.raises(mil1553.WriteError, match=cause):
        mil1553.write(tmp_path / "out.c10", [message])
    assert not list(tmp_path.iterdir())


def test_every_bus_gets_an_id_of_its_own():
    buses = [(0, 0), (0, 1), (1, 1), (1, 3)]
    messages = [at(NOON_NS + n * 100, source=s, channel=c) for n, (s, c) in enumerate(buses)]
    data, notices = write(messages, Metadata({(1, 1): "Stores", (1, 9): "Unused"}))
    assert packets(data)[1].channel == 2
    assert [m.channel for m in read(data)] == [4, 1, 5, 3]
    assert "channel 0 is now channel 4, source 1 channel 1 is now channel 5" in notices
    assert (setup(data)["R-1\\TK1-5"], setup(data)["R-1\\DSI-5"], setup(data)["R-1\\N"]) == (
        "5",
        "Stores",
        "5",
    )


def test_a_name_stays_text():
    data, notices = write([at(NOON_NS)], Metadata({(0, 2): "A;\r\nR-1\\TK1-2:9;\0"}))
    packets(data)
    capture = mil1553.read(io.BytesIO(data))
    assert [m.channel for m in capture] == [2]
    assert capture.channel_names == {(0, 2): "A,  R-1\\TK1-2:9,"}
    assert "channel names" in notices


@pytest.mark.parametrize(("channels", "kept"), [((2, 3), True), ((2,), False), ((2, 3, 4), False)])
def test_the_inputs_tmats_is_kept_while_it_is_true(channels, kept):
    record = "G\\PN:Trial;\r\n" + "".join(
        f"R-1\\TK1-{n}:{channel};\r\nR-1\\CDT-{n}:{kind};\r\n"
        for n, (channel, kind) in enumerate([(7, "TIMEIN"), (2, "1553IN"), (3, "1553IN")], 1)
    )
    data, notices = write(
        [at(NOON_NS, channel=channel) for channel in channels], Metadata(tmats={0: [record]})
    )
    first, second = packets(data)[:2]
    assert (first.body[4:] == record.encode(), second.channel) == (kept, 7 if kept else 1)
    assert ("TMATS" in notices) != kept


@pytest.mark.parametrize("more_channels", [(), (3,)], ids=["record kept", "record replaced"])
@pytest.mark.parametrize(
    ("basis", "stated", "written", "bits"),
    [
        ("dated", "", "II", 0x30),
        ("gps", "", "NI", 0x50),
        ("elapsed", "", "XI", 0xF0),
        ("gps", "NE", "NE", 0x51),
        ("gps", "GI", "NI", 0x50),
        ("dated", "UE", "UE", 0x41),
        ("dated", "BE", "BE", 0x01),
        ("dated", "GR", "GR", 0x22),
        ("dated", "NE", "II", 0x30),
        ("dated", "IX", "IX", 0x3F),
        ("year_assumed", "NE", "NE", 0x51),
        ("elapsed", "BE", "XI", 0xF0),
    ],
)
def test_tmats_and_time_packets_name_the_same_clock(basis, stated, written, bits, more_channels):
    """The letters are the time format and the time source of IRIG 106 table 9-4."""
    record = r"R-1\TK1-1:1;R-1\CDT-1:TIMEIN;R-1\TFMT-1:{};R-1\TSRC-1:{};R-1\TK1-2:2;R-1\CDT-2:1553IN;"
    metadata = Metadata(tmats={0: [record.format(*stated).replace(";", ";\r\n")]} if stated else {})
    time_ns = {"elapsed": 0, "year_assumed": 400 * DAY}.get(basis, NOON_NS)
    data = write([at(time_ns, time_basis=basis, channel=n) for n in (2, *more_channels)], metadata)[0]
    assert setup(data)["R-1\\TFMT-1"] + setup(data)["R-1\\TSRC-1"] == written
    assert packets(data)[1].body[0] == bits
    assert (read(data)[0].time_ns, read(data)[0].time_basis) == (time_ns, basis)


@pytest.mark.parametrize("names", [("Nav", "Stores"), ("Nav", "Nav"), ("Time", ""), ("x" * 33, "Nav")])
def test_each_link_leads_to_a_bus_group_of_its_own(names):
    metadata = Metadata({(0, 2): names[0], (0, 3): names[1]})
    items = setup(write([at(NOON_NS), at(NOON_NS, channel=3)], metadata)[0])
    links = [items[f"R-1\\CDLN-{n}"] for n in (1, 2, 3)]
    assert len(set(links)) == 3
    assert max(map(len, links)) <= 32
    assert [items[f"B-{n}\\DLN"] for n in (1, 2)] == links[1:]
    assert (items["B-2\\NBS\\N"], items["B-2\\BT-1"], items["R-1\\DSI-2"]) == ("1", "1553", names[0])


def test_a_kept_record_gets_the_bus_groups_that_it_lacks():
    items = [r"G\PN:Trial", r"R-1\TK1-1:1", r"R-1\CDT-1:TIMEIN", r"B-4\DLN:Link 2"]
    for n in (2, 3):
        items += [rf"R-1\TK1-{n}:{n}", rf"R-1\CDT-{n}:1553IN", rf"R-1\CDLN-{n}:Link {n}"]
    data = write([at(NOON_NS), at(NOON_NS, channel=3)], Metadata(tmats={0: [";\r\n".join(items)]}))[0]
    found = {code: value for code, value in setup(data).items() if code.endswith(("\\DLN", "PN"))}
    assert found == {"G\\PN": "Trial", "B-4\\DLN": "Link 2", "B-5\\DLN": "Link 3"}
    assert convert(data)[0] == data
