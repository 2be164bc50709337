"""An output that looks like a copy of a Chapter 10 input says what it lacks."""

import pytest

from tests.helpers import chapter10 as c10
from tests.helpers.command import run
from tests.helpers.udp import format_1, over_ipv4, pcap

PACKETS = [
    c10.time(0),
    c10.packet(5, 0x40, 0, bytes(8)),
    c10.packet(6, 0x38, 0, bytes(8)),
    c10.bus(2, 1),
    c10.packet(5, 0x42, 2, bytes(8), sequence=1),
    c10.bus(3, 3),
]
ONCE = "left out 2 video packets, 1 ARINC 429 packet"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.c10", "b.c10"):
        (tmp_path / name).write_bytes(b"".join(PACKETS))
    (tmp_path / "plain.c10").write_bytes(c10.time(0) + c10.bus(2, 1))
    (tmp_path / "udp.pcap").write_bytes(pcap(bytes(over_ipv4(each)[0]) for each in format_1(PACKETS)))


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("convert a.c10 -o x.c10", ONCE),
        ("convert a.c10 -o x.c10 --split channel", ONCE),
        ("convert a.c10 -o x.c10 --split 1s", ONCE),
        ("filter channel==2 a.c10 -o x.c10", ONCE),
        ("replay a.c10 -o x.c10", ONCE),
        ("convert a.c10 b.c10 -o x.c10", "left out 4 video packets, 2 ARINC 429 packets"),
        ("convert a.c10 b.c10 --join -o x.c10", "left out 4 video packets, 2 ARINC 429 packets"),
        ("convert udp.pcap -o x.c10", ONCE),
        ("convert udp.pcap -o x.pcapng", ONCE),
        ("convert plain.c10 -o x.c10", None),
        ("convert a.c10 -o x.pcapng", None),
        ("convert udp.pcap -o x.csv", None),
    ],
)
def test_which_outputs_say_what_was_left_out(command, said):
    lines = [line for line in run(*command.split()).err.splitlines() if "left out" in line]
    assert [line.rpartition("; ")[2] for line in lines] == ([said] if said else [])
