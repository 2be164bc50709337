import io
import random
import struct
import tracemalloc

import pytest

import mil1553
from mil1553.io.formats.chapter10 import structure
from tests.helpers.chapter10 import bus, message, packet, read, time, tmats


def body(*messages, count=None):
    return struct.pack("<I", 1 << 30 | (len(messages) if count is None else count)) + b"".join(messages)


def counters(*parts):
    return [m.counter_ns // 100 for m in read(*parts)[0]]


def test_the_worked_packet_of_the_notes():
    data = "25eb0200340000001800000003000319689a98000000799f01000040689a98000000000000003a00060001696c320068dbccd311"
    [found], _ = read(bytes.fromhex(data))
    assert (found.channel, found.bus, found.counter_ns // 100, found.stamp) == (2, "A", 10_001_000, "start")
    assert (found.words, found.gaps_ns, found.marks) == ((0x6901, 0x326C, 0x6800), (5800, None), ())


def test_no_status_or_data_is_invented():
    parts = body(message(1, [0xF822, 0x1111, 0x2222]), message(2, [0x2C62], 0x1200), message(3, []))
    broadcast, lone, empty = read(packet(2, 0x19, 1, parts))[0]
    assert (broadcast.format, broadcast.statuses, broadcast.data) == ("bcast_bc_rt", (), (0x1111, 0x2222))
    assert (lone.format, lone.words, lone.statuses, lone.data, lone.silent_rt) == (
        "rt_bc",
        (0x2C62,),
        (),
        (),
        5,
    )
    assert (empty.format, empty.words) == ("invalid", ())


def test_every_block_status_bit_is_kept():
    [found], _ = read(packet(2, 0x19, 1, body(message(1, [0x2C62], 0xFFFF, 0xFF01))))
    assert found.errors == ("message", "format", "no_response", "word_count", "sync", "invalid_word")
    assert (found.bus, found.rt_rt, found.reserved_flags, found.gaps_ns) == ("B", True, 0xC1C7, (100, 25_500))


@pytest.mark.parametrize("flags", [0, 1, 2, 3])
@pytest.mark.parametrize("filler", [0, 10_800])
def test_each_checksum_size(flags, filler):
    good = bus(2, 5, 6, flags=flags, filler=filler)
    bad = good.replace(b"\x34\x12", b"\x35\x12", 1)
    messages, notices = read(time(0), good, bad)
    assert sorted(m.marks for m in messages) == [(), ()] + [("bad_checksum",) if flags else ()] * 2
    assert (f"at byte {len(time(0) + good):,} (channel 2) fails its checksum" in notices) == bool(flags)


@pytest.mark.parametrize("size", [600_000, 9_000_000])
def test_a_large_tmats_packet_is_no_damage(size):
    text = "R-1\\TK1-7:2;\r\nR-1\\DSI-7:Nav;\r\n" + "COMMENT:x;\r\n" * (size // 12)
    setup = packet(0, 0x01, 0, b"\x07\0\0\0" + text.encode(), flags=0)
    capture = mil1553.read(io.BytesIO(setup + time(0) + bus(2, 5)))
    assert len(list(capture)) == 1
    assert capture.channel_names == {(0, 2): "Nav"}
    assert not any(notice.damage for notice in capture.notices)


def test_channel_names_as_recorders_write_them():
    first = "COMMENT: no semicolon\r\nr-1\\dsi-15:Bus: gauche \xe9;R-1\\TK1-15:30;\r\nR-1\\TK1-2:4; R-1\\BD"
    capture = mil1553.read(io.BytesIO(tmats(first) + tmats("LN-2:Old;\0\0") + bus(30, 5)))
    next(capture)
    assert capture.channel_names == {(0, 30): "Bus: gauche é", (0, 4): "Old"}


@pytest.mark.parametrize("length", [2**32 - 4, 134_000_000])
def test_a_huge_length_is_damage_and_allocates_nothing(length):
    tracemalloc.start()
    messages, notices = read(time(0), bus(2, 1), packet(9, 0x40, 2, bytes(100), length=length), bus(2, 3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [m.counter_ns // 100 for m in messages] == [1, 3]
    assert "at byte 92" in notices
    assert peak < 30_000_000  # 13 MB are tables of a fixed size, for the history of each command word


def test_garbage_between_packets_is_skipped_and_measured():
    garbage = b"\x25\xeb" * 500 + b"x"
    messages, notices = read(garbage, time(0), bus(2, 1), garbage, bus(2, 2), garbage)
    assert [(m.counter_ns // 100, m.marks) for m in messages] == [(1, ()), (2, ())]
    assert notices.count("skipped 1,001 bytes") == 3


def test_a_cut_off_packet_gives_up_its_whole_messages():
    whole = bus(2, 1, 2, 3)
    for size in range(24, len(whole)):
        messages, notices = read(time(0), whole[:size])
        assert [m.counter_ns // 100 for m in messages] == [1, 2, 3][: max(size - 28, 0) // 20]
        assert "the file ends inside the 1553 packet" in notices


def test_a_packet_that_starts_inside_one_that_lost_bytes_is_found():
    messages, _ = read(time(0), bus(2, *range(1, 30))[:115], bus(3, 50), bus(2, 60, sequence=1))
    assert [(m.counter_ns // 100, m.marks) for m in messages] == [
        *((n, ("salvaged",)) for n in (1, 2, 3)),
        (50, ()),
        (60, ("data_lost",)),
    ]


@pytest.mark.parametrize(
    "foreign", [random.Random(1).randbytes(3000), *map(bytes, (0, 14, 560, 3000)), b"text " * 600]
)
@pytest.mark.parametrize("count", [1, 40, 2**24 - 1])
def test_a_foreign_body_yields_no_messages(foreign, count):
    messages, notices = read(time(0), packet(2, 0x19, 5, body(foreign, count=count)), bus(2, 9))
    assert [m.counter_ns // 100 for m in messages] == [9]
    assert "does not hold what its header says" in notices


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_wrong_count_loses_nothing(count):
    assert counters(packet(2, 0x19, 5, body(message(5, [1]), message(6, [2]), count=count))) == [5, 6]


def test_messages_after_a_spoilt_length_are_recovered():
    spoilt = bytearray(bus(2, 1, 2, 3, 4))
    spoilt[28 + 20 + 12] = 0xF1
    assert counters(bytes(spoilt)) == [3, 4]


def test_a_missing_packet_is_marked_on_its_channel():
    parts = (
        bus(2, 1, sequence=255),
        bus(3, 2),
        bus(2, 3, sequence=0),
        bus(2, 4, 5, sequence=2),
        bus(3, 6, flags=0x13),
    )
    assert [m.counter_ns // 100 for m in read(*parts)[0] if m.marks == ("data_lost",)] == [4, 6]


def test_many_packets_of_every_fullness():
    rng = random.Random(0)
    parts, expected = [], []
    for number in range(300):
        some = [
            [rng.randrange(2**16) for _ in range(rng.choice([0, 1, 5, 36, 90]))]
            for _ in range(rng.randrange(40))
        ]
        stamped = (message(number * 100 + n, words) for n, words in enumerate(some))
        parts.append(packet(2 + number % 3, 0x19, number * 100, body(*stamped)))
        expected += some
    assert [list(m.words) for m in read(*parts)[0]] == expected


def test_overwriting_any_stretch_spares_the_other_packets():
    rng = random.Random(0)
    packets = [
        time(0),
        *(bus(2 + n % 2, *range(10 * n, 10 * n + 5), words=[n, 1, 2], sequence=n // 2) for n in range(12)),
    ]
    data = b"".join(packets)
    for begin in range(0, len(data) - 100, 13):
        messages, _ = read(data[:begin], rng.randbytes(100), data[begin + 100 :])
        unmarked = {
            (m.counter_ns // 100, m.words)
            for m in messages
            if not {"bad_checksum", "salvaged"} & set(m.marks)
        }
        assert unmarked <= {(10 * n + k, (n, 1, 2)) for n in range(12) for k in range(5)}
        for n, whole in enumerate(packets[1:]):
            if not begin - len(whole) < data.index(whole) < begin + 100:
                assert {(10 * n + k, (n, 1, 2)) for k in range(5)} <= {
                    (m.counter_ns // 100, m.words) for m in messages
                }


def test_joined_recordings_keep_their_channel_names(recordings):
    def names(*files):
        capture = mil1553.read(
            io.BytesIO(b"".join((recordings / f"{name}.c10").read_bytes() for name in files))
        )
        return {m.channel: capture.channel_names[0, m.channel] for m in capture}

    assert names("damaged", "clean-dated") == names("damaged") | names("clean-dated")


@pytest.mark.parametrize(
    ("after", "marks"), [(b"text" * 9, ("salvaged",)), (b"\x25\xeb\x02", ()), (b"\x25", ())]
)
def test_a_packet_with_no_checksum_that_runs_into_damage_is_marked(after, marks):
    assert [m.marks for m in read(bus(2, 1, flags=0), after)[0]] == [marks]


def test_bytes_that_many_headers_claim_are_summed_once(monkeypatch):
    sizes, checksum = [], structure.data_checksum
    monkeypatch.setattr(
        structure, "data_checksum", lambda data, size: sizes.append(len(data)) or checksum(data, size)
    )
    claim = packet(2, 0x19, 5, b"", length=50_000)[:24]
    assert counters(claim * 1000, b"x" * 50_000, bus(2, 9)) == [9]
    assert 0 < sum(sizes) < 150_000
