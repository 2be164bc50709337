import random
from xml.etree import ElementTree

import pytest

from mil1553.model.codec import encode, encode_tag
from mil1553.model.message import Message
from mil1553.wireshark.bundle import generated_files
from mil1553.wireshark.files import read
from tests.helpers import tshark
from tests.helpers.vectors import broken_messages

GOOD = encode(Message(0, [0x2862, 0x1111, 0x2222, 0x2808], channel=2, gaps_ns=(6200, None)))


def test_generated_files_are_fresh():
    for path, text in generated_files().items():
        assert read(path) == text, "run python -m mil1553.wireshark.bundle"


def test_fields_stand_over_their_bytes(tmp_path):
    pdml = tshark.run("-r", tshark.write_packets(tmp_path / "a.pcap", [GOOD]), "-T", "pdml")
    items = {item.get("name"): item for item in ElementTree.fromstring(pdml).iter("field")}
    places = {"flags": 6, "channel": 10, "cmd": 40, "rt": 40, "wc": 40, "data.2": 44, "status.busy": 46}
    for name, offset in places.items():
        assert (items[f"mil1553.{name}"].get("pos"), items[f"mil1553.{name}"].get("size")) == (
            str(offset),
            "2",
        )
    assert items["mil1553.wc"].get("showname") == ".... .... ...0 0010 = Data word count: 2"


def test_filters_and_custom_columns(tmp_path):
    path = tshark.write_packets(tmp_path / "a.pcap", [encode(Message(0, [0x2C02])), GOOD])
    expression = 'mil1553.response_time == 6.2 && mil1553.status.busy == 1 && mil1553.format == "bc_rt"'
    assert tshark.columns(path, ["%m", "%Cus:mil1553.data.2"], "-Y", expression) == [["2", "0x2222"]]
    assert "Mode code: 2 (Transmit status word)" in tshark.run("-r", path, "-V")
    assert "No response" in tshark.run("-r", path, "-q", "-z", "expert")


def test_bad_packets_are_expert_items(tmp_path):
    cases = {
        "foreign": [b"", b"15", b"something else entirely" * 3],
        "version": [GOOD[:4] + b"\x02" + GOOD[5:]],
        "truncated": [GOOD[:size] for size in range(4, len(GOOD))],
        "tag": [GOOD + b"\0", GOOD + b"\0\x09\xff\xff\xff\xff", GOOD + encode_tag(1, b"short")],
    }
    path = tshark.write_packets(tmp_path / "a.pcap", [p for packets in cases.values() for p in packets])
    packets = tshark.fields(path, [f"expert.{kind}" for kind in cases])
    found = [[name for name, values in packet.items() if values] for packet in packets]
    assert found == [[f"expert.{kind}"] for kind, some in cases.items() for _ in some]


def test_damaged_bytes_raise_no_lua_error(tmp_path):
    rng = random.Random(1)
    packets = [bytearray(encode(message)) for message in broken_messages(1000)]
    for packet in packets:
        for _ in range(4):
            packet[rng.randrange(5, len(packet))] = rng.getrandbits(8)
    found = tshark.fields(tshark.write_packets(tmp_path / "a.pcap", packets), ["word", "expert.truncated"])
    assert len(found) == 1000


@pytest.mark.parametrize("link_type", [147, 162])
def test_other_user_link_types_are_shared(tmp_path, link_type):
    path = tshark.write_packets(tmp_path / "a.pcap", [GOOD, b"foreign"], link_type)
    user = link_type - 147
    for leads_to, expected in (("data", []), ("mil1553", [2])):
        table = f'uat:user_dlts:"User {user} (DLT={link_type})","{leads_to}","0","","0",""'
        assert tshark.numbers(path, "mil1553.expert.foreign", "-o", table) == expected
    assert tshark.numbers(path, "mil1553.rt == 5") == [1]
    assert tshark.numbers(path, "mil1553.expert.foreign", "-o", f"mil1553.link_type:USER{user}") == [2]


@pytest.mark.parametrize("text", ["32", "65536:1", "1:2:3", "x", ":5"])
def test_a_bad_terminal_is_reported(tmp_path, text):
    path = tshark.write_packets(tmp_path / "a.pcap", [GOOD])
    assert tshark.numbers(path, "mil1553", "-o", f"mil1553.edition_a:{text}", complaint="not a terminal") == [
        1
    ]


def test_the_protocol_hierarchy_counts_packets_that_no_filter_asks_about(tmp_path):
    path = tshark.write_packets(tmp_path / "a.pcap", [GOOD] * 3)
    lines = tshark.run("-r", path, "-q", "-z", "io,phs").splitlines()
    assert ["mil1553", "frames:3"] in [line.split()[:2] for line in lines]


def test_the_flow_graph_has_a_line_for_each_terminal(tmp_path):
    rt_rt = Message(0, [0xF861, 0x3461, 0x3000, 1], rt_rt=True, source=1, channel=258)
    path = tshark.write_packets(tmp_path / "a.pcap", [GOOD, encode(rt_rt)])
    on = ("-o", "mil1553.flow_graph:TRUE")
    assert tshark.columns(path, ["%ns", "%nd"], *on) == [["0.0.2.100", "0.0.2.5"], ["1.1.2.6", "1.1.2.31"]]
    for addresses in "standard", "network":
        graph = tshark.run("-r", path, "-q", "-z", f"flow,any,{addresses}", *on)
        assert "0.0.2.100" in graph
        assert "05 R 03 02 BC→RT" in graph
