"""Recordings in which one part suggests the wrong format, link type or time."""

import struct
from datetime import datetime, timezone

import pytest

import mil1553
from tests.helpers.chapter10 import ONE_PM, SECOND, bus, packet, read, time, tmats
from tests.helpers.file_handler import agrees_with_tshark

PCAP_RECORD = struct.pack("<4I", 1_700_000_000, 5, 60, 60) + bytes(12) + b"\x08\x00\x45" + bytes(45)


@pytest.mark.parametrize(("name", "cut"), [("a", 0), ("a.pcap", 0), ("a.c10", 3)])
def test_pcap_records_as_payload(tmp_path, name, cut):
    data = tmats() + packet(99, 0, 0, bytes(4) + PCAP_RECORD * 3) + time(0) + bus(2, 1, 2)
    (tmp_path / name).write_bytes(data[cut:])
    assert len(list(mil1553.read(tmp_path / name, on_notice=lambda _: None))) == 2


@pytest.mark.parametrize("before", [1, 2, 3])
@pytest.mark.parametrize("dated_by", ["year", "secondary header", "time packet"])
def test_chapter_4_stamps_across_new_year(tmp_path, before, dated_by):
    seconds = range(-before, 4 - before)
    data = time(0, f"00 {60 - before} 59 23 31 12 23 20") if dated_by == "time packet" else b""
    for n, second in enumerate(seconds):
        stamp = second % (365 * 86_400) * 100 << 32
        secondary = struct.pack("<Q", stamp if dated_by == "secondary header" else 0)
        data += bus(2, stamp, rtc=n * SECOND, flags=0x43, secondary=secondary, sequence=n)
    new_year = int(datetime(2024, 1, 1, tzinfo=timezone.utc).timestamp())
    assert [m.time_ns for m in read(data, year=2023)[0]] == [(new_year + s) * 10**9 for s in seconds]
    if before == 1:
        (tmp_path / "a.c10").write_bytes(data)
        assert agrees_with_tshark(tmp_path / "a.c10", year=2023) == 4


@pytest.mark.parametrize(("digits", "csdw"), [("00 00 7a 12 16 08 18 20", 0x200), (ONE_PM, 0x2F0)])
def test_an_unusable_time_packet_beside_a_step(tmp_path, digits, csdw):
    data = time(0) + bus(2, 5) + time(SECOND, digits, csdw, sequence=1) + bus(2, SECOND + 5, sequence=1)
    data += time(2 * SECOND, ONE_PM, sequence=2) + bus(2, 2 * SECOND + 5, sequence=2)
    assert ["time_doubtful" in m.marks for m in read(data)[0]] == [True, True, False]
    (tmp_path / "a.c10").write_bytes(data)
    assert agrees_with_tshark(tmp_path / "a.c10") == 3


@pytest.mark.parametrize("link_type", [1, 119])
@pytest.mark.parametrize("name", ["a.pcap", "a.pcapng"])
def test_a_wrong_link_type(tmp_path, name, link_type):
    messages, _ = read(time(0), bus(2, 1, 2, 3))
    mil1553.write(tmp_path / name, messages)
    data = bytearray((tmp_path / name).read_bytes())
    data[20 if name == "a.pcap" else struct.unpack_from("<I", data, 4)[0] + 8] = link_type
    found, notices = read(data)
    assert found == messages
    assert "the link type is wrong for 3 packets" in notices
