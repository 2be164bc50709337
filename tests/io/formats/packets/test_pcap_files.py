"""What other tools write back is read, and what is damaged gives up its good packets."""

import gzip
import io
import json
import random
import struct
import subprocess
from dataclasses import replace

import pytest
from scapy.layers.l2 import Ether
from scapy.utils import PcapNgWriter, PcapWriter, rdpcap, wrpcap

import mil1553
from mil1553 import Message
from mil1553.io.base import source
from mil1553.model import codec
from tests.helpers import chapter10
from tests.helpers.pcap_files import block, file_header, interface, packet_block, record, section_header


def tool(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def read(data):
    capture = mil1553.read(io.BytesIO(data))
    return list(capture), "\n".join(notice.text for notice in capture.notices)


def to_microseconds(messages):
    return [replace(message, time_ns=message.time_ns // 1000 * 1000) for message in messages]


@pytest.fixture
def messages(recordings):
    return list(mil1553.read(recordings / "clean-dated.c10"))


@pytest.fixture
def ours(recordings, tmp_path):
    mil1553.write(tmp_path / "ours.pcapng", mil1553.read(recordings / "clean-dated.c10"))
    return tmp_path / "ours.pcapng"


@pytest.mark.parametrize("kind", ["pcapng", "nsecpcap", "pcap"])
def test_editcap(ours, messages, tmp_path, kind):
    tool("editcap", "-F", kind, ours, tmp_path / "theirs")
    assert list(mil1553.read(tmp_path / "theirs")) == (
        to_microseconds(messages) if kind == "pcap" else messages
    )


def test_comments_and_names_survive_a_conversion(ours, tmp_path):
    tool("editcap", "-a", "3:look here", "--capture-comment", "flight 12", ours, tmp_path / "a.pcapng")
    mil1553.write(tmp_path / "b.pcapng", mil1553.read(tmp_path / "a.pcapng"))
    fields = ["-T", "fields", "-e", "frame.interface_name", "-e", "frame.comment"]
    listed = tool("tshark", "-r", tmp_path / "b.pcapng", *fields)
    assert listed == tool("tshark", "-r", tmp_path / "a.pcapng", *fields)
    assert listed.splitlines()[2].endswith("\tlook here")
    assert "channel" not in listed
    assert all(text in tool("capinfos", "-k", tmp_path / "b.pcapng") for text in ("flight 12", "R-1\\TK1-"))


def test_a_long_tmats_is_cut_into_comments_and_joined_again(tmp_path):
    recording = chapter10.tmats("COMMENT:\xe9\xe9\xe9\xe9\xe9;\r\n" * 20_000) + chapter10.bus(2, 5)
    mil1553.write(tmp_path / "a.pcapng", mil1553.read(io.BytesIO(recording)))
    mil1553.write(tmp_path / "b.pcapng", mil1553.read(tmp_path / "a.pcapng"))
    assert (tmp_path / "b.pcapng").read_bytes() == (tmp_path / "a.pcapng").read_bytes()
    assert tool("capinfos", "-k", tmp_path / "b.pcapng").count("é") == 100_000


def test_mergecap_with_ethernet_mixed_in(ours, messages, tmp_path):
    frame = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / b"odd"
    frame.time = messages[400].time_ns / 1e9
    wrpcap(str(tmp_path / "ethernet.pcap"), [frame] * 3)
    tool("mergecap", "-w", tmp_path / "merged.pcapng", ours, tmp_path / "ethernet.pcap")
    assert read((tmp_path / "merged.pcapng").read_bytes()) == (messages, "skipped 3 Ethernet packets")


@pytest.mark.parametrize(
    "options", [{"endianness": ">", "nano": True}, {"endianness": "<"}, {"gz": True}, None]
)
def test_scapy(ours, messages, tmp_path, options):
    path = str(tmp_path / "theirs")
    with PcapNgWriter(path) if options is None else PcapWriter(path, linktype=153, **options) as writer:
        writer.linktype = 153
        writer.write(rdpcap(str(ours)))
    for got, want in zip(mil1553.read(path), messages, strict=True):
        assert replace(got, time_ns=want.time_ns) == want
        assert abs(got.time_ns - want.time_ns) < (1 if options and options.get("nano") else 1000)


def section(order, ticks, packet, resolution=None, offset=None, link_type=153):
    return (
        section_header(order)
        + interface(order, link_type, resolution, offset)
        + block(order, 0xBAD, b"custom")
        + packet_block(order, 0, ticks, packet)
    )


PACKET = codec.encode(Message(0, [0x2C62]))


def test_sections_of_either_byte_order_and_any_resolution():
    data = (
        section(">", 5 * 2**32, PACKET)
        + section("<", 1500, PACKET, resolution=3, offset=100, link_type=147)
        + section(">", 3 * 2**19, PACKET, resolution=0x80 | 20)
        + section("<", 7_123_456_789_999, PACKET, resolution=12)
    )
    assert [m.time_ns for m in read(data)[0]] == [5000 * 2**32, 101_500_000_000, 1_500_000_000, 7_123_456_789]


def test_packets_that_are_not_ours_are_told_apart():
    later = PACKET[:4] + b"\x02" + PACKET[5:]
    messages, notices = read(
        b"".join(section("<", 0, packet) for packet in (b"foreign" * 9, later, PACKET[:-2], PACKET))
    )
    assert len(messages) == 1
    assert notices.splitlines() == [
        "skipped 1 foreign USER6 packet",
        "skipped 1 packet of a link-type version that this mil1553 does not know",
        "skipped 1 packet cut short, as by a snapshot length",
    ]


def test_words_that_look_like_a_block_are_words():
    decoy = block("<", 6, struct.pack("<5I", 0, 0, 0, len(PACKET), len(PACKET)) + PACKET)
    messages = [Message(n, struct.unpack(f">{len(decoy) // 2}H", decoy)) for n in range(3)]
    file = io.BytesIO()
    mil1553.write(file, messages)
    assert read(file.getvalue()) == (messages, "")


def test_a_foreign_packet_of_odd_length_in_classic_pcap():
    records = (struct.pack("<4I", 1, 2, len(p), len(p)) + p for p in (PACKET, b"odd", PACKET))
    data = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 153) + b"".join(records)
    assert read(data)[0] == [Message(1_000_002_000, [0x2C62])] * 2


@pytest.mark.parametrize("chunk", [37, 2**21])
@pytest.mark.parametrize("kind", ["pcapng", "pcap"])
def test_damage_costs_only_the_packets_that_it_touches(monkeypatch, kind, chunk):
    monkeypatch.setattr(source, "CHUNK", chunk)
    messages, file = [Message(n, [n] * (n % 7)) for n in range(20)], io.BytesIO()
    mil1553.write(file, messages, format=kind)
    data, rng = file.getvalue(), random.Random(0)
    for place in range(200, len(data) - 200, 29):
        for damaged in (
            data[:place] + rng.randbytes(33) + data[place + 33 :],
            data[:place] + data[place + 33 :],
        ):
            assert sum(replace(m, marks=()) in messages for m in read(damaged)[0]) >= 17
        found, notices = read(data[:place])
        assert found == messages[: len(found)]
        assert len(found) >= data[:place].count(b"1553\x01") - 1
        assert (
            "cut short" in notices
            or data[place + 16 :].startswith(b"1553")
            or data[place + 28 :].startswith(b"1553")
        )


@pytest.mark.parametrize("kind", ["pcapng", "pcap"])
def test_a_length_of_4_gb_is_damage(kind):
    messages, file = [Message(n, [n]) for n in range(3)], io.BytesIO()
    mil1553.write(file, messages, format=kind)
    data = bytearray(file.getvalue())
    second = data.index(codec.encode(messages[1]))
    struct.pack_into("<I", data, second - (24 if kind == "pcapng" else 8), 2**32 - 4)
    found, notices = read(bytes(data))
    assert [(m.time_ns, m.words) for m in found] == [(0, (0,)), (2, (2,))]
    assert f"skipped {76 if kind == 'pcapng' else 58} bytes" in notices


def test_gzip_whole_and_cut(ours, messages):
    zipped = gzip.compress(ours.read_bytes())
    assert read(zipped) == (messages, "")
    found, notices = read(zipped[: len(zipped) * 9 // 10])
    assert len(found) > 500
    assert found == messages[: len(found)]
    assert "gzip stream is cut short" in notices


def test_one_interface_for_each_of_many_buses(tmp_path):
    buses = [(n % 3 * 500, n * 131 % 700) for n in range(600)] * 2
    mil1553.write(tmp_path / "many.pcapng", [Message(0, [], source=s, channel=c) for s, c in buses])
    frames = json.loads(
        tool("tshark", "-r", tmp_path / "many.pcapng", "-T", "json", "-e", "frame.interface_name")
    )
    names = [frame["_source"]["layers"]["frame.interface_name"][0] for frame in frames]
    assert names == [f"source {s} channel {c}" if s else f"channel {c}" for s, c in buses]


@pytest.mark.parametrize("missing", [1, 2, 4, 8, 12])
def test_a_few_missing_bytes_do_not_put_classic_pcap_out_of_step(messages, missing):
    messages, file = messages[:12], io.BytesIO()
    mil1553.write(file, messages, format="pcap")
    for place in range(200, 400, 3):
        found, _ = read(file.getvalue()[:place] + file.getvalue()[place + missing :])
        assert sum(replace(m, marks=()) in messages for m in found) >= 9


def on_channels(kind, *channels):
    """The header, and each packet's record."""
    packets = [codec.encode(Message(0, [n], channel=channel)) for n, channel in enumerate(channels)]
    if kind == "pcap":
        return file_header("<", 1), [record("<", 1, 5, packet) for packet in packets]
    return section_header("<") + interface("<", 153, 9), [packet_block("<", 0, 5, p) for p in packets]


@pytest.mark.parametrize("chunk", [37, 2**21])
@pytest.mark.parametrize("kind", ["pcapng", "pcap"])
def test_the_next_message_of_each_channel_tells_of_skipped_bytes(monkeypatch, kind, chunk):
    monkeypatch.setattr(source, "CHUNK", chunk)
    head, parts = on_channels(kind, 2, 3, 9, 2, 2, 3, 3, 9, 3, 3)
    parts[2] = parts[7] = b"\xff" * 60
    found, _ = read(head + b"".join(parts))
    assert [m.words[0] for m in found] == [0, 1, 3, 4, 5, 6, 8, 9]
    assert [m.words[0] for m in found if "data_lost" in m.marks] == [3, 5, 8]


def test_a_packet_cut_by_a_snapshot_length_is_a_loss():
    found, _ = read(b"".join(section("<", 0, packet) for packet in (PACKET, PACKET[:-2], PACKET, PACKET)))
    assert [m.marks for m in found] == [(), ("data_lost",), ()]


def test_pcapng_that_begins_at_a_packet_block_says_so():
    found, notices = read(packet_block(">", 0, chapter10.NOON_NS // 1000, PACKET))
    assert [(m.time_ns, m.marks) for m in found] == [(chapter10.NOON_NS, ("data_lost",))]
    assert notices == "the file begins with no section header"


def test_a_lost_pcap_header_leaves_microseconds_in_doubt():
    found, notices = read(record("<", 1000, 7_000_005_000, PACKET) * 2)
    assert [(m.time_ns, "time_doubtful" in m.marks) for m in found] == [(7_000_005_000, True)] * 2
    assert "taken for microseconds" in notices


@pytest.mark.parametrize("options", [{"resolution": 9}, {}, {"resolution": 9, "offset": -(2**62)}])
def test_a_time_out_of_range_is_marked(options):
    found, _ = read(section("<", 2**63 + 5, PACKET, **options))
    assert [(m.time_ns, m.marks) for m in found] == [(0, ("time_doubtful",))]


def test_a_resolution_whose_code_is_overwritten_is_not_taken_for_microseconds():
    data = section("<", 1500, PACKET, resolution=9).replace(b"\x09\0\x01\0", b"xy\x01\0")
    found, notices = read(data)
    assert [(m.time_ns, m.marks) for m in found] == [(1500, ("time_doubtful",))]
    assert "ignored an interface description" in notices


def test_only_so_many_comments_are_kept():
    head, [packet] = on_channels("pcapng", 2)
    [found], notices = read(head + block("<", 6, packet[8:-4] + b"\1\0\0\0" * 100_001))
    assert (len(found.comments), notices) == (100_000, "only the first 100,000 comments of a block are kept")


def test_one_container_is_not_read_as_the_other(ours):
    with pytest.raises(mil1553.ReadError, match="is not a pcap file"):
        list(mil1553.read(ours, format="pcap"))
    head, parts = on_channels("pcap", 2, 3)
    with pytest.raises(mil1553.ReadError, match="no whole pcapng block"):
        list(mil1553.read(io.BytesIO(head + b"".join(parts)), format="pcapng"))
