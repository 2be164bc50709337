"""A user's own layer as the data of a message. 2861 is RT 5, receive, subaddress 3, one word."""

import pytest
from scapy.fields import ByteField, ShortField
from scapy.packet import Packet, Raw, bind_layers, fuzz, split_layers

from mil1553.scapy import MIL1553, BusSocket, Command, Data, Status, bc_rt, rt_bc, rt_rt
from mil1553.sim import Subsystem, Terminal


class Nav(Packet):
    fields_desc = (ShortField("alt", 0),)


class Sized(Packet):
    """Counts the bytes of its own payload."""

    fields_desc = (ByteField("size", 0),)

    def post_build(self, pkt, pay):
        return bytes([len(pay)]) + pay


@pytest.fixture
def bound():
    bind_layers(Command, Nav, rt=5, sa=3)
    yield
    split_layers(Command, Nav, rt=5, sa=3)


def kinds(packet):
    return packet.layers()[1:]


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (Nav(alt=9), [9]),
        (Nav(alt=9) / Nav(alt=8), [9, 8]),
        (Sized() / b"\x07", [0x0107]),
        (Raw(b"\0\t"), [9]),
    ],
)
@pytest.mark.parametrize(
    "around",
    [
        lambda data: Command(rt=5, tr=0, sa=3, wc=1) / data / Status(),
        lambda data: Command(rt=5, sa=3) / data / Status(faults="parity"),
        lambda data: Command(rt=5, sa=3) / Status() / data,
        lambda data: Command(rt=5, sa=3) / Command(rt=6, sa=4) / Status() / data / Status(),
        lambda data: Command(rt=5, sa=3) / Data([1]) / data / Data([2], faults="parity") / Status(),
    ],
)
def test_it_is_built_as_data_is(payload, words, around):
    assert bytes(MIL1553() / around(payload)) == bytes(MIL1553() / around(Data(words)))
    assert bytes(around(payload)) == bytes(around(Data(words)))


def test_the_status_word_after_it_is_the_terminals_to_send():
    bus = BusSocket(5)
    transfer = bus.sr1(MIL1553() / Command(rt=5, tr=0, sa=3, wc=1) / Nav(alt=9) / Status())
    assert (transfer.to_message().words, transfer.errors) == ((0x2861, 9, 0x2800), 0)
    assert bus.terminal(5).subsystem.received == {3: (9,)}


@pytest.mark.usefixtures("bound")
@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (bc_rt(5, 3, [9]), [Command, Nav, Status]),
        (rt_bc(5, 3, [9]), [Command, Status, Nav]),
        (rt_rt(5, 3, 6, 4, [9]), [Command, Command, Status, Nav, Status]),
        (rt_rt(6, 4, 5, 3, [9]), [Command, Command, Status, Nav, Status]),
        (bc_rt(5, 3, [9, 1]), [Command, Nav, Raw, Status]),
        (bc_rt(5, 4, [9]), [Command, Data, Status]),
        (MIL1553() / Command(rt=5, sa=3) / Data([9]) / Status(faults="parity"), [Command, Nav, Status]),
        (MIL1553() / Command(rt=5, sa=3) / Data([9], faults="parity"), [Command, Data]),
        (MIL1553() / Command(rt=5, sa=3) / Data([None]), [Command, Data]),
    ],
)
def test_bind_layers_dissects_to_it_where_nothing_is_lost(packet, expected):
    dissected = MIL1553(bytes(packet))
    assert kinds(dissected) == expected
    assert Nav not in expected or dissected[Nav].alt == 9
    assert bytes(dissected) == bytes(packet)


@pytest.mark.usefixtures("bound")
def test_a_binding_fills_in_the_command():
    assert (MIL1553() / Command() / Nav(alt=9) / Status()).to_message().words == (0x2861, 9, 0x2800)
    assert (MIL1553() / Command() / Status() / Nav(alt=9)).to_message().words == (0x2C61, 0x2800, 9)
    assert (MIL1553() / Command(rt=6) / Nav(alt=9)).to_message().words == (0x3061, 9)


@pytest.mark.usefixtures("bound")
def test_an_answer_can_be_read_and_edited_through_it():
    transfer = BusSocket(Terminal(5, subsystem=Subsystem(data={3: [9]}))).sr1(rt_bc(5, 3, Nav()))
    assert transfer[Nav].alt == 9
    transfer[Nav].alt = 10
    assert transfer.to_message().words == (0x2C61, 0x2800, 10)


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        (bc_rt(5, 3, [9], channel=2), [Command, Nav, Status]),
        (rt_bc(5, 3, [9], channel=2), [Command, Status, Nav]),
        (bc_rt(5, 3, [9], channel=1), [Command, Data, Status]),
        (bc_rt(5, 4, [9], channel=2), [Command, Data, Status]),
    ],
)
def test_a_binding_on_the_header_tells_channels_apart(packet, expected):
    bind_layers(MIL1553, Nav, channel=2, rt=5, sa=3)
    try:
        dissected = MIL1553(bytes(packet))
    finally:
        split_layers(MIL1553, Nav, channel=2, rt=5, sa=3)
    assert kinds(dissected) == expected
    assert bytes(dissected) == bytes(packet)


@pytest.mark.usefixtures("bound")
def test_a_binding_leads_on_from_one_of_the_users_layers_to_another():
    bind_layers(Nav, Sized, alt=9)
    try:
        dissected = MIL1553(bytes(bc_rt(5, 3, [9, 0x0107])))
    finally:
        split_layers(Nav, Sized, alt=9)
    assert kinds(dissected) == [Command, Nav, Sized, Raw, Status]


def test_fuzz_keeps_the_count_of_its_words():
    packets = [MIL1553(bytes(fuzz(MIL1553() / Command(rt=5, sa=3) / Nav() / Status()))) for _ in range(20)]
    assert {(packet.tr, packet.wc, packet[Status].rt) for packet in packets} == {(0, 1, 5)}
    assert len({packet[Data].words[0] for packet in packets}) > 1
