"""Words are worked out from figure 3, as in tests/helpers/vectors.py."""

import pickle
import random
import subprocess
import sys

import pytest
from hypothesis import given
from scapy.packet import Raw, fuzz, ls
from scapy.sendrecv import sniff
from scapy.utils import rdpcap, wrpcap
from scapy.volatile import RandShort

import mil1553
from mil1553 import scapy as layers
from mil1553.model import codec
from mil1553.scapy import MIL1553, Command, Data, Foreign, Status, Stray
from tests.helpers import strategies, tshark
from tests.helpers.vectors import VECTORS, broken_messages

DATA = [0x1111, 0x2222]


def words(packet):
    return " ".join(f"{word:04X}" for word in packet.to_message().words)


def rebuilt(raw):
    packet = MIL1553(raw).copy()
    packet.clear_cache()
    return bytes(packet)


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("bc_rt", (5, 3, DATA), "2862 1111 2222 2800"),
        ("rt_bc", (5, 3, DATA), "2C62 2800 1111 2222"),
        ("rt_rt", (5, 3, 6, 4, DATA), "2862 3482 3000 1111 2222 2800"),
        ("mode", (5, 2), "2C02 2800"),
        ("mode_tx", (5, 19, 0x1111), "2C13 2800 1111"),
        ("mode_rx", (5, 17, 0x1111), "2811 1111 2800"),
        ("bcast_bc_rt", (1, DATA), "F822 1111 2222"),
        ("bcast_rt_rt", (1, 6, 4, DATA), "F822 3482 3000 1111 2222"),
        ("bcast_mode", (1,), "FC01"),
        ("bcast_mode_rx", (17, 0x1111), "F811 1111"),
    ],
)
def test_the_ten_formats(name, arguments, expected):
    packet = getattr(layers, name)(*arguments, bus="B")
    message = packet.to_message()
    assert (words(packet), message.format, message.bus, message.details) == (expected, name, "B", ())
    assert message.rt_rt == name.endswith("rt_rt")
    assert MIL1553(bytes(packet)).layers() == packet.layers()


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        (Command(rt=5, sa=3) / Data(words=DATA) / Status(), "2862 1111 2222 2800"),
        (Command(rt=5, sa=3) / Status(busy=True) / Data(words=DATA), "2C62 2808 1111 2222"),
        (Command(rt=5, sa=3) / Data(DATA), "2862 1111 2222"),
        (Command(rt=5, sa=3, wc=32), "2C60"),
        (Command(rt=5, sa=3) / Command(rt=6, sa=4, wc=2) / Status(), "2862 3482 3000"),
        (Command(rt=5, mode=2), "2C02"),
        (Command(rt=5, sa=31, mode=17) / Data(words=1), "2BF1 0001"),
        (Command(rt=5, tr=0, mode=2) / Status(rt=6, reserved=7), "2802 30E0"),
        (Command(rt=5, sa=3, wc=2) / Data(words=[1]), "2862 0001"),
        (Command(rt=5, sa=3) / b"\x11\x11\x22\x22", "2862 1111 2222"),
    ],
)
def test_what_is_left_out_is_computed_and_the_rest_sent_as_given(payload, expected):
    assert words(MIL1553() / payload) == expected
    assert bytes(payload) == bytes.fromhex(expected)


def test_the_worked_packet_of_the_link_type():
    header = MIL1553(
        stamp="start", time_basis="dated", channel=2, gap1_ns=6200, counter_ns=1_000_100_000, precision_ns=100
    )
    header.gap_precision_ns = 100
    packet = header / Command(rt=1, sa=4) / Status() / Data(words=[0x1234, 0x5678])
    assert bytes(packet) == bytes.fromhex(
        "31353533 01 10 0000 0000 0002 0000 0004 00001838 ffffffff 000000003b9c50a0 00000064 00000064"
        "0c82 0800 1234 5678"
    )


@pytest.mark.parametrize(
    ("layer", "name", "value"),
    [
        *((Command, "rt", value) for value in (32, -1, 1.5, "5", (0, 32), [1, 40], range(40), (9, 1))),
        *((Command, "wc", value) for value in (0, 33)),
        *((Command, "faults", value) for value in ("paritty", "babble", "parity rt=5", "manchester bit=21")),
        *((Data, "words", value) for value in ([65536], [-1], "12", [1.5])),
        (Command, "mode", 32),
        (Status, "busy", 2),
        (MIL1553, "bus", "C"),
        (MIL1553, "channel", 65536),
        (MIL1553, "errors", "late"),
        (MIL1553, "errors", 0x2000),
    ],
)
def test_what_does_not_fit_is_refused(layer, name, value):
    with pytest.raises(ValueError):
        layer(**{name: value})
    with pytest.raises(ValueError):
        setattr(layer(), name, value)


@pytest.mark.parametrize(
    "payload",
    [Command() / Data(words=[0] * 33), Command() / Data(faults={1: "parity"}), Raw(b"odd")],
)
def test_what_cannot_be_built_is_refused(payload):
    with pytest.raises(ValueError):
        bytes(MIL1553() / payload)


def test_time_is_elapsed_until_it_is_a_date():
    packet = layers.mode(5, 2)
    assert packet.to_message().time_basis == "elapsed"
    packet.time = 1_700_000_000
    assert packet.to_message().time_basis == "dated"
    assert layers.mode(5, 2, time_basis="dated").to_message().time_basis == "dated"


def test_ranges():
    packets = list(MIL1553(bus=["A", "B"]) / Command(rt=(0, 30), sa=3) / Data(words=(1, 2)) / Status())
    assert [(p.bus, p.to_message().words) for p in packets] == [
        (bus, (rt << 11 | 0x62, 1, 2, rt << 11)) for bus in "AB" for rt in range(31)
    ]


def test_fuzz_varies_all_that_is_not_given():
    random.seed(1553)

    def samples(packet):
        return [MIL1553(bytes(packet)) for _ in range(40)]

    packets = samples(fuzz(MIL1553() / Command(rt=5, sa=3) / Data() / Status()))
    assert {(p.rt, p.tr, p.wc - len(p.words), p[Status].rt) for p in packets} == {(5, 0, 0, 5)}
    assert all(len({getattr(p, name) for p in packets}) > 1 for name in ("bus", "wc", "busy", "reserved"))
    assert len({p.words[0] for p in packets}) > 30
    packets = samples(MIL1553() / fuzz(Command()))
    assert all(len({getattr(p, name) for p in packets}) > 1 for name in ("rt", "tr", "sa", "wc"))
    packets = samples(MIL1553() / Command() / Data(words=[7, RandShort()]))
    assert {p.words[0] for p in packets} == {7} and len({p.words[1] for p in packets}) > 30


def test_scapys_ways_to_look_at_a_packet(capsys):
    packet = layers.bc_rt(5, 3, DATA)
    assert packet.summary() == "05 R 03 02 BC→RT"
    assert "wc=2" in packet.show2(dump=True).replace(" ", "")
    assert "[0x1111, 0x2222]" in packet.show(dump=True)
    ls(Status), ls(packet)
    assert "terminal_flag" in capsys.readouterr().out
    assert bytes(pickle.loads(pickle.dumps(packet))) == bytes(packet)
    assert bytes(eval(packet.command())) == bytes(packet)


def test_a_flag_set_in_place_belongs_to_one_packet():
    packet = MIL1553()
    packet.errors.sync = True
    assert (packet.to_message().errors, MIL1553().to_message().errors) == (("sync",), ())


def test_vectors_dissect_into_their_roles():
    letters = {Command: "C", Status: "S", Data: "D", Stray: "-"}
    for vector in VECTORS:
        if not vector.info.endswith("code 19") and not vector.message.channel:
            packet = MIL1553.from_message(vector.message)
            parts = list(packet.iterpayloads())[1:]
            assert "".join(letters[type(p)] * len(p.fields.get("words", "1")) for p in parts) == vector.roles
            assert packet.summary() == vector.info


@given(strategies.messages())
def test_any_message_survives(message):
    assert MIL1553.from_message(message).to_message() == message


def test_damaged_packets_rebuild_to_the_same_bytes():
    rng = random.Random(1553)
    for message in broken_messages(500):
        raw = codec.encode(message)
        spoilt = bytearray(raw)
        for _ in range(3):
            spoilt[rng.randrange(len(raw))] = rng.getrandbits(8)
        for each in (raw, bytes(spoilt), raw[: rng.randrange(len(raw))], raw + b"\x00"):
            assert rebuilt(each) == each
    assert isinstance(MIL1553(b"some other protocol"), Foreign)


@pytest.mark.parametrize("name", ["clean-dated.c10", "errors-8ch.c10"])
def test_real_recordings_keep_bytes_and_nanoseconds(name, recordings, tmp_path):
    messages = list(mil1553.read(recordings / name))
    messages = messages[:: len(messages) // 500]
    mil1553.write(tmp_path / "in.pcapng", messages)
    packets = rdpcap(str(tmp_path / "in.pcapng"))
    assert [bytes(packet) for packet in packets] == [codec.encode(message) for message in messages]
    wrpcap(str(tmp_path / "scapy.pcap"), packets, nano=True)
    mil1553.write(tmp_path / "out.pcapng", sniff(offline=str(tmp_path / "scapy.pcap")))
    assert list(mil1553.read(tmp_path / "out.pcapng")) == messages


def test_an_edit_changes_only_that():
    raw = bytes(layers.bc_rt(5, 3, DATA))
    for name, value, expected in [
        ("rt", 6, "3062 1111 2222 2800"),
        ("wc", 3, "2863 1111 2222 2800"),
        ("mode", 1, "2861 1111 2222 2800"),
        ("busy", 1, "2862 1111 2222 2808"),
    ]:
        packet = MIL1553(raw)
        setattr(packet, name, value)
        assert bytes(packet) == raw[:40] + bytes.fromhex(expected)
    packet[Data].words.append(0x3333)
    assert words(packet) == "2862 1111 2222 3333 2808"


def test_word_faults_show_in_wireshark(tmp_path):
    packet = (
        MIL1553()
        / Command(rt=5, sa=3, faults=["parity", "inverted_sync"])
        / Data(words=DATA, faults={0: "gap duration=6us", -1: "manchester bit=7"})
        / Status(faults="too_few_bits amount=2")
    )
    mil1553.write(tmp_path / "faults.pcapng", packet)
    expected = {
        "fault.parity": ["1"],
        "fault.inverted_sync": ["1"],
        "word.gap_ns": ["6000"],
        "word.manchester_bit": ["7"],
        "word.extra_bits": ["-2"],
        "word.sync": ["command", "data", "data", "command"],
    }
    assert tshark.fields(tmp_path / "faults.pcapng", list(expected)) == [expected]
    (read,) = rdpcap(str(tmp_path / "faults.pcapng"))
    assert (read[Data].faults[1].manchester_bit, read[Status].faults.extra_bits) == (7, -2)


def test_write_spells_out_ranges_and_names_a_bad_packet(tmp_path):
    assert mil1553.write(tmp_path / "a.pcapng", [layers.mode((0, 30), 2), layers.bcast_mode(1)]) == 32
    for bad in (Foreign(b"x"), Raw(b"x"), MIL1553(word_count=0) / Command()):
        with pytest.raises(mil1553.WriteError, match="message 2"):
            mil1553.write(tmp_path / "b.pcapng", [MIL1553(), bad])


def test_the_import_leaves_the_network_alone():
    code = "import sys, mil1553.scapy; assert not {'scapy.all', 'scapy.sendrecv', 'scapy.route'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("packet", "command"),
    [
        (layers.mode(5, "transmit_status_word"), 0x2C02),
        (layers.mode(5, "Reset remote terminal"), 0x2C08),
        (layers.mode(5, "reset"), 0x2C08),
        (layers.bcast_mode("initiate self-test"), 0xFC03),
        (layers.mode_tx(5, "transmit BIT word"), 0x2C13),
        (MIL1553() / Command(rt=5, mode="synchronize_with_data_word") / Data([1]), 0x2811),
    ],
)
def test_mode_codes_go_by_their_titles_in_table_i(packet, command):
    assert packet.to_message().words[0] == command


def test_several_mode_names_make_several_packets_and_a_wrong_one_gets_advice():
    assert [packet.mode for packet in layers.mode(5, ("synchronize", "transmitter_shutdown"))] == [1, 4]
    with pytest.raises(ValueError, match="did you mean synchronize"):
        layers.mode(5, "synchronise")
    with pytest.raises(ValueError, match="use mode_tx"):
        layers.mode(5, "transmit_vector_word")
