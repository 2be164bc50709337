"""The real tshark opens Chapter 10 files itself, and must give what the converter gives."""

import gzip
import io
import random
import shutil
import struct

import pytest

import mil1553
from mil1553.wireshark.files import PLUGIN
from tests import tshark
from tests.chapter10 import NOON_NS, SECOND, bus, message, packet, time, tmats

NOON = NOON_NS // 10**9
ONE_PM = "00 00 00 13 16 08 18 20"


def records(pcap):
    """Seconds, nanoseconds and bytes of each packet."""
    assert struct.unpack_from("<I16xI", pcap) == (0xA1B23C4D, 153)
    found, at = [], 24
    while at < len(pcap):
        seconds, ns, size, _ = struct.unpack_from("<4I", pcap, at)
        found.append((seconds, ns, pcap[at + 16 : at + 16 + size].hex()))
        at += 16 + size
    return found


def agree(tmp_path, data, *arguments, year=None):
    path = tmp_path / "flight.c10"
    path.write_bytes(data)
    converted = mil1553.read(io.BytesIO(data), year=year, on_notice=lambda _: None)
    mil1553.write(tmp_path / "theirs.pcap", converted)
    output = ("-Fnsecpcap", "-w", tmp_path / "ours.pcap")
    tshark.run("-r", path, f"-omil1553.year:{year or 0}", *output, *arguments)
    ours, theirs = (records((tmp_path / f"{name}.pcap").read_bytes()) for name in ("ours", "theirs"))
    for number, pair in enumerate(zip(ours, theirs, strict=False)):
        assert pair[0] == pair[1], number
    assert len(ours) == len(theirs)
    return len(ours)


def stamped(stamp, flags, rtc=0):
    return bus(2, stamp, stamp + 2**32, rtc=rtc, flags=flags, secondary=struct.pack("<Q", stamp))


def network_time(rtc, csdw, seconds, fraction):
    return packet(1, 0x12, rtc, struct.pack("<III", csdw, seconds, fraction))


def days(*digits, csdw=0):
    return [time(n * SECOND, text, csdw) + bus(2, n * SECOND + 1) for n, text in enumerate(digits)]


def spoilt(data):
    return data[:-1] + bytes([data[-1] ^ 1])


# Each is one run. They are joined, which also tries resets.
RUNS = [
    days("00 59 59 23 65 03", "00 00 00 00 01 00", "00 01 00 00 65 03", "00 00 00 00 67 03"),
    [bus(2, 0), bus(2, 3 * SECOND), time(5 * SECOND, csdw=0x250), time(5 * SECOND + 1, ONE_PM, channel=9)],
    [time(0), bus(2, SECOND + 12), time(SECOND + 16, "00 01 00 12 16 08 18 20"), bus(3, SECOND + 17)],
    [time(0), bus(3, 10, 30), bus(2, 30, words=[1]), bus(2, 30, words=[]), time(40, ONE_PM), bus(4, 5, 41)],
    [time(0, "00 00 7a 12 16 08 18 20"), time(1, "00"), time(2, csdw=0x2F0), bus(2, 7 * SECOND)],
    days("00 00 00 00 29 02 00 21", "00 00 00 00 29 02 00 20", "99 60 59 23 31 12 00 00", csdw=0x200),
    [network_time(0, 0x01, NOON + 2_208_988_800, 2**32 - 5), bus(2, 1), network_time(9, 1, 5, 7), bus(2, 10)],
    [network_time(0, 0x21, NOON, 250_000_001), bus(2, 1), stamped(NOON << 32 | 123, 0x47, 77)],
    [time(0), stamped(1_965_600_034 << 32 | 9999 << 16, 0x43), stamped(200_042, 0x4B), stamped(5, 0x4F, 9)],
    [spoilt(time(0)), bus(2, 5, 2000 * SECOND), bus(2, 9, sequence=2), bus(3, 11, flags=0x33)],
    [time(0), *(spoilt(bus(2, n, flags=n, filler=8)) for n in range(4)), bus(2, *range(9, 40))[:115]],
    [time(0), packet(2, 0x19, 5, struct.pack("<I", 9) + message(5, [1], 0xFFFF, 0xFF01) + message(6, [2]))],
]
JOINED = b"".join(tmats() + b"".join(run) for run in RUNS)
CASES = {
    "joined": [JOINED],
    "leap year assumed": days("00 00 00 12 60 00", csdw=0x100),
    "wrap": [time(2**48 - 100), bus(2, 2**48 - 50, 10), bus(3, 2**48 - 20), bus(3, 5), bus(2, 90)],
    "no time packet, and resets": [bus(2, 5 * SECOND), bus(2, 7), bus(2, 8), bus(2, 9 * SECOND), bus(2, 1)]
    * 3,
    "dated by a secondary header": [bus(2, 1010, rtc=1000, flags=7, secondary=struct.pack("<II", 5, NOON))],
    "a large extended counter": [time(2**60 // 100), stamped(2**60 + 1, 0x4B, 2**60 // 100)],
    "garbage first, cut last": [b"\x25\xeb" * 500 + b"x", time(0), bus(2, 1, 2, 3)[:-9]],
    "a huge length": [time(0), bus(2, 1), packet(9, 0x40, 2, bytes(100), length=134_000_000), bus(2, 3)],
    "many groups, and a straggler": [
        time(n * SECOND, f"00 {n:02} 00 {12 + n // 9} 16 08 18 20")
        + bus(2, n * SECOND + 5, filler=70_000, flags=0) * 9
        + bus(3, (n if n != 12 else 1) * SECOND)
        for n in range(14)
    ],
}


@pytest.mark.parametrize("name", ["clean-dated", "damaged", "errors-8ch", "mixed-no-year", "no-1553"])
def test_real_recordings(tmp_path, recordings, name):
    count = agree(tmp_path, (recordings / f"{name}.c10").read_bytes(), "-2")
    assert (count > 0) == (name != "no-1553")


@pytest.mark.parametrize("name", CASES)
def test_built_recordings(tmp_path, name):
    assert agree(tmp_path, b"".join(CASES[name]))


def test_a_given_year(tmp_path):
    assert agree(tmp_path, JOINED, year=2019)


def test_random_damage(tmp_path):
    rng, parts = random.Random(0), []
    for _ in range(400):
        data = tmats() + b"".join(rng.choice(RUNS[1:7] + RUNS[9:])) + bus(5, *range(20))
        at, size = rng.randrange(len(data)), rng.choice([1, 2, 30])
        parts.append(data[:at] + rng.choice([b"", bytes(size), rng.randbytes(size)]) + data[at + size :])
    assert agree(tmp_path, b"".join(parts)) > 4000


def test_fields_of_a_compressed_file_with_the_plugin_loaded_twice(tmp_path):
    folder = tmp_path / ".local/lib/wireshark/plugins"
    folder.mkdir(parents=True)
    shutil.copy(PLUGIN, folder)
    path = tmp_path / "recording"
    path.write_bytes(gzip.compress(time(500) + bus(2, 503)))
    found = tshark.fields(path, ["frame.time_epoch", "rt"], "-2", home=tmp_path)
    assert found == [{"frame.time_epoch": ["1534420800.000000300"], "rt": ["5"]}]


def test_it_can_be_saved_as_pcapng(tmp_path):
    (tmp_path / "a.c10").write_bytes(time(500) + bus(2, 503))
    tshark.run("-2", "-r", tmp_path / "a.c10", "-w", tmp_path / "a.pcapng")
    assert [m.time_ns for m in mil1553.read(tmp_path / "a.pcapng")] == [NOON_NS + 300]


def test_a_capture_of_a_stream_stays_ethernet(recordings):
    (first,) = tshark.fields(recordings / "udp-stream.pcap", ["frame.protocols"], "-c1")
    assert first["frame.protocols"][0].startswith("eth:")


@pytest.mark.parametrize("data", [b"", b"Some text, and no recording.\n" * 50, b"\x25\xeb" * 50])
def test_other_files_are_not_claimed(tmp_path, data):
    (tmp_path / "a.c10").write_bytes(data)

    def outcome(plugin):
        try:
            return tshark.run("-r", tmp_path / "a.c10", plugin=plugin)
        except AssertionError as refusal:
            return str(refusal)

    assert outcome(PLUGIN) == outcome(None)
