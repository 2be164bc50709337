import io
import json
import struct

import pytest

import mil1553
from mil1553.io.base import reorder, source
from mil1553.io.formats.chapter10 import reader, timeline
from mil1553.util.times import to_iso
from tests.helpers.chapter10 import (
    NOON_NS,
    ONE_PM,
    SECOND,
    bus,
    network_time,
    packet,
    read,
    spoilt,
    stamped,
    time,
    tmats,
)
from tests.helpers.command import run


def dates(*parts, **options):
    return [to_iso(message.time_ns) for message in read(*parts, **options)[0]]


def since_noon(*parts):
    return [(message.time_ns - NOON_NS) // 100 for message in read(*parts)[0]]


def test_hundredths_of_a_second_are_decimal_digits():
    assert dates(time(500, "34 00 00 12 16 08 18 20"), bus(2, 500)) == ["2018-08-16T12:00:00.340000000Z"]


def test_the_two_real_time_bodies_of_the_notes():
    assert dates(time(0, "00 22 19 22 17 10 18 20", 0x230), bus(2, 0)) == ["2018-10-17T22:19:22.000000000Z"]
    assert dates(time(0, "00 12 47 16 43 03", 1), bus(2, 0), year=2011) == ["2011-12-09T16:47:12.000000000Z"]


@pytest.mark.parametrize(("csdw", "day"), [(0, "1971-03-01"), (0x100, "1972-02-29")])
def test_with_no_year_a_fixed_one_is_taken_and_said(csdw, day):
    [message], notices = read(time(0, "00 00 00 12 60 00", csdw), bus(2, 0))
    assert (to_iso(message.time_ns)[:10], message.time_basis) == (day, "year_assumed")
    assert f"dated {day[:4]}; --year" in notices


def test_a_recorded_year_outranks_the_option():
    [message], notices = read(time(0), bus(2, 0), year=2001)
    assert message.time_ns == NOON_NS
    assert "2001 was not used" in notices


def test_day_1_after_day_365_is_the_next_year():
    parts = time(0, "00 59 59 23 65 03", 0), bus(2, 0), time(SECOND, "00 00 00 00 01 00", 0), bus(2, SECOND)
    assert dates(*parts, year=2019) == ["2019-12-31T23:59:59.000000000Z", "2020-01-01T00:00:00.000000000Z"]


def test_data_before_the_first_time_packet_is_dated(monkeypatch):
    monkeypatch.setattr(reader, "GROUP_BYTES", 1)
    early = [bus(2, n * SECOND) for n in range(5)]
    assert since_noon(*early, time(5 * SECOND)) == [n * SECOND for n in range(-5, 0)]


def test_with_no_time_packet_time_is_elapsed():
    messages, notices = read(bus(2, 7 * SECOND, 7 * SECOND + 5))
    assert [(m.time_ns, m.time_basis, m.counter_ns // 100) for m in messages] == [
        (0, "elapsed", 70_000_000),
        (500, "elapsed", 70_000_005),
    ]
    assert "no time packet" in notices


@pytest.mark.parametrize(
    ("csdw", "seconds", "fraction", "basis"),
    [(0x01, 1_534_420_800 + 2_208_988_800, 2**30, "dated"), (0x21, 1_534_420_800, 250_000_000, "tai")],
)
def test_time_format_2(csdw, seconds, fraction, basis):
    [message], _ = read(packet(1, 0x12, 100, struct.pack("<III", csdw, seconds, fraction)), bus(2, 101))
    assert (message.time_ns, message.time_basis) == (NOON_NS + 250_000_100, basis)


@pytest.mark.parametrize(
    "wrong", [time(0, "00 00 7a 12 16 08 18 20"), time(0, "00 00 00 13 16 08 18 20", 0x2F0), time(0, "00")]
)
def test_an_unusable_time_packet_is_passed_over(wrong):
    [message], notices = read(wrong, time(10), bus(2, 5))
    assert message.time_ns == NOON_NS - 500
    assert "ignored the time packet at byte 0" in notices


def test_only_one_time_channel_counts():
    assert since_noon(time(0), time(5, "00 00 00 15 16 08 18 20", channel=9), bus(2, 10)) == [10]


def test_ieee_1588_stamps_need_no_time_packet():
    stamp = 1_534_420_800 << 32 | 123
    [message], _ = read(bus(2, stamp, rtc=77, flags=0x47, secondary=struct.pack("<Q", stamp)))
    assert (message.time_ns, message.precision_ns, message.counter_ns) == (NOON_NS + 123, 1, None)


def test_chapter_4_stamps():
    hundredths = (227 * 86_400 + 12 * 3600) * 100 + 34  # 16 August is day 228
    raw = struct.pack("<HHI", 0, 9999, hundredths)
    parts = bus(2, int.from_bytes(raw, "little"), rtc=0, flags=0x43, secondary=raw)
    assert dates(parts, year=2018) == ["2018-08-16T12:00:00.349999000Z"]


def test_extended_rtc_stamps_count_nanoseconds():
    [message], _ = read(
        time(1000), bus(2, 200_042, rtc=2000, flags=0x4B, secondary=struct.pack("<Q", 200_042))
    )
    assert message.time_ns == NOON_NS + 100_042


def test_a_secondary_header_dates_counter_stamps_where_no_time_packet_does():
    dated = bus(2, 1010, rtc=1000, flags=0x07, secondary=struct.pack("<II", 0, 1_534_420_800 + 3600))
    assert since_noon(dated) == [3600 * SECOND + 10]
    assert since_noon(time(1000), dated) == [10]


def test_the_counter_wraps():
    top = 2**48
    parts = time(top - 100), bus(2, top - 50, 10), bus(3, top - 20), bus(3, 5), bus(2, 90)
    assert since_noon(*parts) == [50, 80, 105, 110, 190]


def test_channels_are_merged_and_ties_go_by_channel_then_file_order():
    parts = time(0), bus(3, 10, 30), bus(2, 30, words=[1]), bus(2, 30, words=[2]), bus(4, 5)
    assert [(m.channel, m.words[0]) for m in read(*parts)[0]] == [
        (4, 0x2C61),
        (3, 0x2C61),
        (2, 1),
        (2, 2),
        (3, 0x2C61),
    ]


def test_a_fast_counter_never_makes_time_run_backwards():
    parts = time(0), bus(2, SECOND + 12), time(SECOND + 16, "00 01 00 12 16 08 18 20"), bus(3, SECOND + 17)
    messages, notices = read(*parts)
    assert [m.time_ns - NOON_NS for m in messages] == [10**9, 10**9 + 100]
    assert not notices


def test_a_clock_step_is_marked():
    messages, _ = read(
        time(0), bus(2, 5), time(SECOND, "00 00 00 11 16 08 18 20"), bus(2, SECOND, SECOND + 1)
    )
    assert [(m.time_ns - NOON_NS, m.marks) for m in messages] == [
        (500, ()),
        (-3600 * 10**9, ("clock_step",)),
        (-3600 * 10**9 + 100, ()),
    ]


@pytest.mark.parametrize("restart", [1000, 50 * SECOND, 9000 * SECOND])
def test_joined_recordings_keep_their_own_times(restart):
    first = tmats(), time(50 * SECOND), bus(2, 50 * SECOND + 9)
    second = tmats(), time(restart, "00 00 00 13 16 08 18 20"), bus(3, restart + 7), bus(2, restart - 4)
    assert since_noon(*first, *second) == [9, 3600 * SECOND - 4, 3600 * SECOND + 7]


def test_data_between_a_reset_and_its_time_packet_belongs_to_the_new_run():
    parts = time(50 * SECOND), bus(2, 50 * SECOND), bus(2, 10), time(20, "00 00 00 13 16 08 18 20")
    assert since_noon(*parts) == [0, 3600 * SECOND - 10]


def long_recording(extra_at=None, extra=b""):
    """Two channels, the second half a second late, over 20 seconds."""
    parts = [time(0)]
    for tenth in range(200):
        rtc = SECOND + tenth * SECOND // 10
        parts += [bus(2, rtc, rtc + 500), bus(3, rtc - SECOND // 2 + 7), extra * (tenth == extra_at)]
    return parts


@pytest.mark.parametrize("group", [1, 3000, 2**20])
def test_one_wild_stamp_does_not_move_the_window(monkeypatch, group):
    monkeypatch.setattr(reader, "GROUP_BYTES", group)
    ticks = since_noon(*long_recording(50, bus(2, 10**6 * SECOND)))
    assert len(ticks) == 601
    assert ticks == sorted(ticks)


def test_a_straggler_is_written_and_counted(monkeypatch):
    monkeypatch.setattr(reader, "GROUP_BYTES", 1)
    messages, notices = read(*long_recording(100, bus(4, 5)))
    assert [m.time_ns for m in messages if m.channel == 4] == [NOON_NS + 500]
    assert "could not sort 1 message" in notices


def test_a_stuck_counter_does_not_hold_everything_back(monkeypatch):
    monkeypatch.setattr(reader, "GROUP_BYTES", 1000)
    monkeypatch.setattr(reorder, "MAX_HELD_BYTES", 2000)
    monkeypatch.setattr(source, "CHUNK", 100)
    file = io.BytesIO(time(0) + bus(2, 5) * 1000)
    capture = mil1553.read(file)
    next(capture)
    assert file.tell() < 5000
    assert sum(1 for _ in capture) == 999


@pytest.mark.parametrize(("chunk", "group"), [(61, 2**21), (4099, 2**21), (2**21, 5000), (1000, 100_000)])
@pytest.mark.parametrize("name", ["errors-8ch", "damaged"])
def test_output_bytes_do_not_depend_on_chunk_size(recordings, monkeypatch, name, chunk, group):
    def converted():
        output = io.BytesIO()
        capture = mil1553.read(recordings / f"{name}.c10")
        mil1553.write(output, capture)
        return output.getvalue(), sorted(map(str, capture.notices))

    usual = converted()
    monkeypatch.setattr(source, "CHUNK", chunk)
    monkeypatch.setattr(reader, "GROUP_BYTES", group)
    assert converted() == usual


def test_a_time_code_that_drops_out_to_day_1_does_not_change_the_year():
    days = enumerate(["40 03", "01 00", "40 03"])
    parts = [time(n * SECOND, f"00 0{n} 00 12 {day}", 0) + bus(2, n * SECOND) for n, day in days]
    assert dates(*parts, year=2019)[::2] == [
        "2019-12-06T12:00:00.000000000Z",
        "2019-12-06T12:00:02.000000000Z",
    ]


def test_another_time_channel_takes_over_from_a_silent_one_or_after_a_setup_record():
    later = time(60 * SECOND, "00 00 00 13 16 08 18 20", channel=7), bus(2, 60 * SECOND)
    assert since_noon(time(0), bus(2, 0), *later) == [0, 3600 * SECOND]
    assert since_noon(time(61 * SECOND), bus(2, 61 * SECOND), tmats(), *later) == [0, 3600 * SECOND]


def test_with_no_time_packets_a_slow_channel_is_no_reset_and_a_reset_is_one():
    slow = bus(3, 0), bus(2, 5 * SECOND), bus(2, 6 * SECOND), *(bus(3, n) for n in (1, 2, 3))
    assert [m.time_ns for m in read(*slow)[0]] == [0, 100, 200, 300, 5 * 10**9, 6 * 10**9]
    for restart in ([tmats(), bus(2, 7)], [bus(2, 7), bus(2, 8), bus(2, 9)]):
        messages, _ = read(bus(2, 5 * SECOND), *restart)
        assert [(m.counter_ns, m.marks) for m in messages[:2]] == [(5 * 10**9, ()), (700, ("clock_step",))]


def test_a_wild_stamp_is_marked():
    messages, _ = read(time(1000 * SECOND), bus(2, 1000 * SECOND, 0))
    assert [m.marks for m in messages] == [("time_doubtful",), ()]


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("error", [-SECOND // 2, SECOND // 2])
def test_a_stamp_out_of_line_is_doubted_where_the_checksum_fails(place, error, tmp_path):
    stamps = [SECOND + 1000 * n + error * (n == place) for n in range(4)]
    sound = bus(2, *stamps, rtc=SECOND, filler=8)
    assert {m.marks for m in read(time(0), sound)[0]} == {()}
    (tmp_path / "a.c10").write_bytes(time(0) + spoilt(sound))
    messages, _ = read(time(0), spoilt(sound))
    assert [m.counter_ns // 100 for m in messages if "time_doubtful" in m.marks] == [stamps[place]]
    span_ns = 200_000 if place in (0, 3) else 300_000
    assert json.loads(run("info", tmp_path / "a.c10", "--json").out)["duration_ns"] == span_ns


def test_gps_time_is_labelled():
    assert read(time(0, csdw=0x250), bus(2, 0))[0][0].time_basis == "gps"


@pytest.mark.parametrize(("csdw", "basis"), [(0x51, "gps"), (0x41, "dated"), (0x01, "dated")])
def test_the_time_format_counts_with_a_day_of_the_year_too(csdw, basis):
    chapter_4 = stamped(1_965_600_034 << 32, 0x43)
    messages, _ = read(time(0, "00 00 00 12 28 02", csdw), bus(2, 0), chapter_4, year=2018)
    assert [m.time_basis for m in messages] == [basis] * 3
    assert NOON_NS in [m.time_ns for m in messages]


def test_gps_time_with_no_year_is_said_once():
    messages, notices = read(*(time(n * SECOND, f"00 0{n} 00 12 28 02", 0x51) for n in range(3)), bus(2, 0))
    assert (messages[0].time_basis, notices.count("GPS time")) == ("year_assumed", 1)


def no_source(rtc, digits=ONE_PM, **options):
    return time(rtc, digits, 0x20F, **options)


@pytest.mark.parametrize(
    "parts",
    [
        [no_source(0), bus(2, 10), time(SECOND, "00 01 00 12 16 08 18 20", sequence=1)],
        [time(0), no_source(5, sequence=1), bus(2, 10)],
        [no_source(9), time(0, channel=9), no_source(10), bus(2, 10)],
        [no_source(0), bus(2, 10, rtc=0, flags=7, secondary=struct.pack("<II", 0, NOON_NS // 10**9))],
        [
            time(0, "00 00 00 00 01 00", 0x0F),
            time(1, "00 00 00 00 01 00", 0x0F),
            time(0, channel=9),
            bus(2, 10),
        ],
    ],
    ids=["before a good one", "after one", "on another channel", "secondary header", "with no year"],
)
def test_a_time_packet_with_no_source_gives_way_to_any_other(parts):
    [message], notices = read(*parts)
    assert (message.time_ns, message.marks) == (NOON_NS + 1000, ())
    assert notices.count('time source as "none"') == 1
    assert "holds no year" not in notices


def test_a_time_packet_with_no_source_is_used_if_there_is_no_other():
    [message], notices = read(time(0, "00 00 00 12 60 00", 0x0F), bus(2, 0))
    assert to_iso(message.time_ns) == "1971-03-01T12:00:00.000000000Z"
    assert 'the time packet at byte 0 (channel 1) gives its time source as "none"' in notices
    assert "holds no year" in notices


def test_a_step_may_have_come_while_there_was_no_source():
    parts = time(0), no_source(SECOND, sequence=1), bus(2, SECOND), time(2 * SECOND, ONE_PM, sequence=2)
    assert read(*parts)[0][0].marks == ("time_doubtful",)


@pytest.mark.parametrize("start", ['<?xml version="1.0"?>', "\xef\xbb\xbf", "\r\n  "])
def test_tmats_in_xml_is_said_to_give_no_names(start):
    setup = tmats(f"{start}<Tmats></Tmats>")
    assert read(setup, time(0), bus(2, 0), setup, bus(2, 1))[1].count("XML") == 1
    assert not read(tmats("G\\PN:<none>;"), time(0), bus(2, 0))[1]


def test_a_year_can_be_given_after_conversion(recordings, tmp_path):
    mil1553.write(tmp_path / "a.pcapng", mil1553.read(recordings / "mixed-no-year.c10"))
    first = next(mil1553.read(tmp_path / "a.pcapng", year=2012))
    assert (to_iso(first.time_ns)[:19], first.time_basis, first.stamp) == (
        "2012-12-08T16:47:12",
        "dated",
        "start",
    )


def test_our_own_elapsed_time_reads_back_with_one_notice():
    file = io.BytesIO()
    written = [mil1553.Message(n * 10**9, [n], channel=2, time_basis="elapsed") for n in range(3)]
    mil1553.write(file, written, format="chapter10")
    messages, notices = read(file.getvalue())
    assert [m.time_ns for m in messages] == [0, 10**9, 2 * 10**9]
    assert notices == "no time packet dates 3 messages; their time counts from 1970-01-01"


def test_a_damaged_time_packet_does_not_change_the_year():
    parts = spoilt(time(0, "00 00 00 12 65 03", 0)), time(SECOND, "00 00 00 12 02 00", 0), bus(2, SECOND)
    assert dates(*parts, year=2019) == ["2019-01-02T12:00:00.000000000Z"]


@pytest.mark.parametrize("after", [b"", b"\xff" * 60])
def test_a_time_packet_of_zeros_or_ones_passes_its_checksum_but_is_not_used(after):
    good = network_time(SECOND, 1, 5, 5)
    filled = good[:28] + b"\xff" * 12 if after else good[:24] + bytes(16)
    assert since_noon(time(0), filled + after, bus(2, SECOND + 1)) == [SECOND + 1]
    assert since_noon(time(0), time(SECOND)[:24] + bytes(16), bus(2, SECOND + 1)) == [SECOND + 1]


@pytest.mark.parametrize(("sequence", "marks"), [(1, ()), (2, ("time_doubtful",))])
def test_a_step_may_have_come_with_a_lost_time_packet(sequence, marks):
    messages, _ = read(
        bus(2, 0),
        time(1),
        bus(2, SECOND + 5),
        time(2 * SECOND, ONE_PM, sequence=sequence),
        bus(2, 2 * SECOND),
    )
    assert [m.marks for m in messages] == [(), marks, ("clock_step",)]


def test_a_counter_that_wraps_without_end_does_not_overflow():
    times = [m.time_ns for m in read(*(bus(2, n * 2**45 % 2**48) for n in range(3000)))[0]]
    assert times[:60] == [n * 2**45 * 100 for n in range(60)]
    assert min(times[1:]) > 0


def test_a_time_before_1970_is_marked():
    messages, _ = read(time(SECOND, "00 00 00 00 01 01 70 19"), bus(2, 0, SECOND))
    assert [(m.time_ns, m.marks) for m in messages] == [(0, ("time_doubtful",)), (0, ())]


def test_time_packets_alone_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_REFERENCES", 8)
    monkeypatch.setattr(timeline, "KEPT_REFERENCES", 2)
    monkeypatch.setattr(source, "CHUNK", 100)
    monkeypatch.setattr(reader, "GROUP_BYTES", 2**40)
    seconds = (time(n * SECOND, f"00 {n:02} 00 12 16 08 18 20") for n in range(50))
    file = io.BytesIO(b"".join([bus(2, 5), *seconds, bus(2, 49 * SECOND)]))
    capture = mil1553.read(file)
    assert next(capture).time_ns == NOON_NS + 500
    assert file.tell() < 1000
    assert next(capture).time_ns == NOON_NS + 49 * 10**9


def test_a_time_basis_that_a_later_version_may_assign_is_written_as_dated(tmp_path):
    mil1553.write(tmp_path / "a.c10", [mil1553.Message(NOON_NS, (0x2C01, 0x2800), time_basis="value_9")])
    assert [(m.time_ns, m.time_basis) for m in mil1553.read(tmp_path / "a.c10")] == [(NOON_NS, "dated")]
