"""The real tshark opens Chapter 10 files itself, and must give what the converter gives."""

import gzip
import random
import shutil
import struct

import pytest

import mil1553
from mil1553.wireshark.files import PLUGIN
from tests.helpers import tshark
from tests.helpers.chapter10 import (
    JOINED,
    NOON_NS,
    NOON_S,
    RUNS,
    SECOND,
    bus,
    days,
    packet,
    stamped,
    time,
    tmats,
)
from tests.helpers.damage import CASES as DAMAGE_CASES
from tests.helpers.damage import RECORDINGS, damaged
from tests.helpers.file_handler import agrees_with_tshark


def agree(tmp_path, data, *arguments, year=None):
    (tmp_path / "flight.c10").write_bytes(data)
    return agrees_with_tshark(tmp_path / "flight.c10", *arguments, year=year)


CASES = {
    "joined": [JOINED],
    "leap year assumed": days("00 00 00 12 60 00", csdw=0x100),
    "GPS time with no year": days("00 00 00 12 60 00", csdw=0x51),
    "no time source, and no year": days("00 00 00 12 60 00", csdw=0x0F),
    "wrap": [time(2**48 - 100), bus(2, 2**48 - 50, 10), bus(3, 2**48 - 20), bus(3, 5), bus(2, 90)],
    "no time packet, and resets": [bus(2, 5 * SECOND), bus(2, 7), bus(2, 8), bus(2, 9 * SECOND), bus(2, 1)]
    * 3,
    "dated by a secondary header": [bus(2, 1010, rtc=1000, flags=7, secondary=struct.pack("<II", 5, NOON_S))],
    "a large extended counter": [time(2**60 // 100), stamped(2**60 + 1, 0x4B, 2**60 // 100)],
    "garbage first, cut last": [b"\x25\xeb" * 500 + b"x", time(0), bus(2, 1, 2, 3)[:-9]],
    "a huge length": [time(0), bus(2, 1), packet(9, 0x40, 2, bytes(100), length=134_000_000), bus(2, 3)],
    "a counter that wraps without end": [time(0), *(bus(2, n * 2**45 % 2**48) for n in range(3000))],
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


def test_cuts_and_overwritten_stretches(tmp_path):
    rng, parts = random.Random(0), []
    for name, damage in DAMAGE_CASES * 8:
        if name.endswith(".c10"):
            data = b"".join(part.data for part in RECORDINGS[name])
            parts.append(damaged(data, damage, rng.randrange(len(data)))[0])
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
