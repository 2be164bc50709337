"""Reads what AcraNetwork writes, for the parts of Chapter 10 that no real 1553 recording at hand has."""

import struct

import pytest
from AcraNetwork.IRIG106.Chapter10.Chapter10UDP import Chapter10UDP
from AcraNetwork.IRIG106.Chapter11 import TS_CH4, TS_IEEE1558, Chapter11, DataType, PTPTime, RTCTime
from AcraNetwork.IRIG106.Chapter11.MILSTD1553 import MILSTD1553DataPacket, MILSTD1553Message
from AcraNetwork.IRIG106.Chapter11.TimeDataFormat import TimeDataFormat1, TimeDataFormat2

from tests.helpers.chapter10 import NOON_NS, NOON_S, read
from tests.helpers.file_handler import agrees_with_tshark
from tests.helpers.udp import captured

RTC = 5_000_000
WORDS = [(0x2C61, 0x2800, 0x1234), (0x2862, 0x1111, 0x2222, 0x2800), (0x2C02, 0x2800)]
NTP_TO_UNIX = 2_208_988_800  # seconds; AcraNetwork leaves the epoch to its caller


def packet(channel, data_type, payload, sequence=0, flags=0, header_time=None):
    built = Chapter11()
    built.channelID, built.datatype, built.sequence, built.packetflag = channel, data_type, sequence, flags
    built.relativetimecounter, built.payload, built.ptptime = RTC, payload, header_time
    return built.pack()


def time_format_2(csdw=0x11, seconds=NOON_S):
    body = TimeDataFormat2()
    body.channel_specific_data, body.ptptime = csdw, PTPTime(seconds, 250_000_000)
    return packet(1, DataType.TIMEFORMAT_2, body.pack())


def bus(stamps, **options):
    """A 1553 packet with WORDS on bus B, at these stamps."""
    kind = TS_IEEE1558 if isinstance(stamps[0], PTPTime) else TS_CH4  # its name for the counter
    body = MILSTD1553DataPacket(kind)
    body.ttb = 1
    for stamp, words in zip(stamps, WORDS, strict=True):
        message = MILSTD1553Message(kind)
        message.ipts, message.blockstatus, message.gaptimes = stamp, 0x2000, 58
        message.message = struct.pack(f"<{len(words)}H", *words)
        body.append(message)
    return packet(2, DataType.MILSTD1553, body.pack(), **options)


def counted(first=0, **options):
    """Its messages are 100 µs apart, and the first is that many steps after the packets' counter."""
    return bus([RTCTime(RTC + 1000 * n) for n in range(first, first + 3)], **options)


def check(messages, first_ns, basis, count=3):
    assert [(m.time_ns, m.words) for m in messages] == [
        (first_ns + 100_000 * n, WORDS[n % 3]) for n in range(count)
    ]
    assert {(m.time_basis, m.channel, m.bus, m.gaps_ns, m.stamp, m.marks) for m in messages} == {
        (basis, 2, "B", (5800, None), "start", ())
    }


def check_file(folder, data, first_ns, basis, year=None):
    messages, notices = read(data, year=year)
    check(messages, first_ns, basis)
    assert not notices
    (folder / "a.c10").write_bytes(data)
    assert agrees_with_tshark(folder / "a.c10", year=year) == 3


# Not IEEE 1588-2008, for which AcraNetwork 1.3.15 writes NTP's fraction, but reads nanoseconds.
@pytest.mark.parametrize(
    ("csdw", "seconds", "basis"), [(0x11, NOON_S, "tai"), (0x01, NOON_S + NTP_TO_UNIX, "dated")]
)
def test_time_format_2(tmp_path, csdw, seconds, basis):
    check_file(tmp_path, time_format_2(csdw, seconds) + counted(), NOON_NS + 250_000_000, basis)


def test_gps_time_with_a_day_of_the_year(tmp_path):
    body = TimeDataFormat1()
    body.channel_specific_data, body.ptptime = 0x51, PTPTime(NOON_S, 0)
    check_file(tmp_path, packet(1, DataType.TIMEFORMAT_1, body.pack()) + counted(), NOON_NS, "gps", 2018)


@pytest.mark.parametrize("in_stamps", [True, False], ids=["in the stamps too", "in the header alone"])
def test_ieee_1588_secondary_headers(tmp_path, in_stamps):
    flags, first = Chapter11.PKT_FLAG_SECONDARY | Chapter11.PKT_FLAG_1588_TIME, PTPTime(NOON_S, 123)
    if in_stamps:
        stamps = [first + PTPTime(0, 100_000 * n) for n in range(3)]
        data = bus(stamps, flags=flags | Chapter11.PKT_FLAG_SEC_HDR_TIME, header_time=first)
    else:
        data = counted(flags=flags, header_time=first)
    check_file(tmp_path, data, NOON_NS + 123, "tai")


def datagram(**fields):
    built = Chapter10UDP()
    for name, value in fields.items():
        setattr(built, name, value)
    return built.pack()


def check_stream(datagrams):
    messages, notices = captured(datagrams)
    check(messages, NOON_NS + 250_000_000, "tai", 12)
    assert not notices


STREAM = [time_format_2(), *(counted(3 * n, sequence=n) for n in range(4))]


@pytest.mark.parametrize("size", [1000, 40], ids=["whole", "in segments"])
def test_udp_format_2(size):
    check_stream(
        datagram(
            format=2,
            type=Chapter10UDP.TYPE_SEG if len(whole) > size else Chapter10UDP.TYPE_FULL,
            sequence=number,
            channelID=whole[2],
            segmentoffset=at // 4,
            payload=whole[at : at + size],
        )
        for number, whole in enumerate(STREAM)
        for at in range(0, len(whole), size)
    )


@pytest.mark.parametrize("id_length", range(5))
@pytest.mark.parametrize("offset", [0, 8])  # AcraNetwork's own example gives 0
def test_udp_format_3(id_length, offset):
    header = {"format": 3, "sourceid_len": id_length, "sourceid": 5, "offset_pkt_start": offset}
    check_stream(datagram(**header, sequence=n, payload=whole) for n, whole in enumerate(STREAM))
