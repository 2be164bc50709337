import random

import pytest
from scapy.packet import Raw, fuzz

import mil1553
from mil1553 import WordDetail
from mil1553.scapy import MIL1553, BusSocket, Command, Data, Status, bc_rt, bcast_bc_rt, mode, rt_bc, rt_rt
from mil1553.sim import Fault, Subsystem, Terminal


def test_a_word_short_then_transmit_status_word():
    with BusSocket(terminals=[5]) as bus:
        transfer = bus.sr1(MIL1553() / Command(rt=5, tr=0, sa=3, wc=2) / Data(words=[1]))
        assert transfer.to_message().words == (0x2862, 1) and transfer.errors.no_response
        transfer = bus.sr1(MIL1553() / Command(rt=5, tr=1, sa=0, mode=2), timeout=1, verbose=0)
        assert transfer.to_message().words == (0x2C02, 0x2C00)
    with pytest.raises(mil1553.Error, match="closed"):
        bus.sr1(mode(5, 2))


def test_only_the_controllers_words_are_sent():
    bus = BusSocket([5, Terminal(6, subsystem=Subsystem(data={4: [7, 8]}))], channel=3)
    packet = rt_rt(5, 3, 6, 4, [1, 2], bus="B")
    transfer = bus.sr1(packet)
    assert transfer.to_message().words == (0x2862, 0x3482, 0x3000, 7, 8, 0x2800)
    assert (transfer.bus, transfer.channel, bus.terminal(5).subsystem.received) == ("B", 3, {3: (7, 8)})
    assert transfer.answers(packet) and transfer.hashret() == packet.hashret()
    assert not transfer.answers(rt_rt(5, 3, 6, 4, [1, 2]))
    assert not transfer.answers(rt_rt(5, 3, 7, 4, [1, 2], bus="B"))


def test_sr_scans_the_addresses():
    answered, unanswered = BusSocket([5, 9]).sr(mode((0, 30), 2))
    assert [sent.rt for sent, transfer in answered if Status in transfer] == [5, 9]
    assert (len(answered), len(unanswered)) == (31, 0)


def test_sniff_gives_each_transfer_once():
    bus = BusSocket([5], faults=[Fault("wrong_bus", count=1)])
    assert not bus.sniff() and not bus.captured
    bus.send([mode(5, 2), mode(5, 1)])
    assert [p.bus for p in bus.sniff(count=2)] == ["A", "B"]
    assert [p.mode for p in bus.sniff(timeout=100)] == [1]
    assert bus.recv() is None and len(bus.captured) == 3


def test_time_is_simulated():
    bus = BusSocket([5])
    assert bus.sr1(mode(5, 2)).time_ns == 0
    bus.wait("1h")
    # Two words and 4 µs of silence, then 100 µs idle.
    assert bus.sr1(mode(5, 2)).time_ns == 3600 * 10**9 + 144_000


def test_adding_a_fault_does_not_restart_another():
    bus = BusSocket([5], faults="no_response count=1")
    assert Status not in bus.sr1(mode(5, 2))
    bus.inject("status_bit flag=busy")
    assert bus.sr1(mode(5, 2)).busy
    bus.clear_faults()
    assert not bus.sr1(mode(5, 1)).busy


def test_a_1553a_terminal_is_read_as_one():
    transfer = BusSocket([Terminal(5, edition="1553A")]).sr1(rt_bc(5, 31, wc=2))
    assert transfer.summary() == "05 T 31 02 RT→BC"


def test_terminals_that_answer_each_other_fall_silent():
    """RT 5's status word has the address 6, and so reads as an illegal mode command to that one."""
    bus = BusSocket([5, 6], faults=["status_address rt=5 address=6", "status_address rt=6 address=5"])
    assert bus.sr1(mode(5, 2)).to_message().words == (0x2C02, 0x3000)
    assert [packet.to_message().words for packet in bus.captured] == [(0x2C02, 0x3000), (0x3400,)]


def test_one_terminal_needs_no_list():
    for terminals in (5, Terminal(5)):
        assert BusSocket(terminals=terminals).sr1(mode(5, 2))[Status].rt == 5


def test_a_terminal_starts_afresh_on_each_bus_and_its_subsystem_knows_where_it_is():
    terminal = Terminal(5)
    assert (terminal.subsystem.channel, terminal.subsystem.rt) == (None, None)
    BusSocket(terminal).sr1(bc_rt(5, 30, [7]))
    assert BusSocket(terminal, channel=2).sr1(rt_bc(5, 30, wc=1))[Data].words == [0]
    assert (terminal.subsystem.channel, terminal.subsystem.rt) == (2, 5)


def test_the_longest_packet_is_heard():
    packet = MIL1553() / Command(rt=5, sa=1, wc=1) / Data([0] * 4095)
    assert len(BusSocket(5).sr1(packet).to_message().words) == 4096
    with pytest.raises(mil1553.Error, match="to 4096"):
        BusSocket(5).sr1(packet / Data([0]))


def test_garbage_always_gives_the_transfer():
    random.seed(1553)
    bus = BusSocket(range(0, 31, 2))
    faults = [None, "parity", "inverted_sync", "too_many_bits", "gap duration=1s", "gap"]
    for _ in range(200):
        packet = MIL1553()
        for layer in random.choices([Command, Data], k=random.randint(1, 3)):
            packet /= fuzz(layer(faults=random.choice(faults), **({"wc": 2} if layer is Command else {})))
        packet = next(iter(packet))
        assert bus.sr1(packet).to_message().words[0] == packet.to_message().words[0]


@pytest.mark.parametrize("packet", [MIL1553(), MIL1553() / Status(), Raw(b"ab"), b"ab", 5, []])
def test_what_cannot_be_sent_is_refused(packet):
    with pytest.raises(mil1553.Error):
        BusSocket([5]).sr1(packet)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: rt_bc(5, 1, 4), "write wc=4"),
        (lambda: BusSocket(terminals="5"), "rt must be a whole number"),
        (lambda: BusSocket(faults=[5]), "a fault is a Fault, or text"),
        (lambda: Command(5), "fields by name"),
        (lambda: MIL1553(5), "fields by name"),
        (lambda: Data(1, 2), r"Data\(words=\[1, 2\]\)"),
        (lambda: Data([1], words=[2]), "given twice"),
        (lambda: Data([1, 2], faults={2: "parity"}), r"holds 2; the first is words\[0\]"),
        (lambda: Command(faults="parity bit=3"), "does not apply"),
        (lambda: mode(5, 17), "use mode_tx"),
        (lambda: bc_rt(31, 1, [1]), "use bcast_bc_rt"),
        (lambda: bc_rt(5, 1, [1], faults="parity"), "faults is no field of MIL1553"),
        (lambda: BusSocket([5]).sr1(MIL1553() / Command(rt=5, mode=2) / Status(faults="parity")), "inject"),
    ],
)
def test_what_would_silently_do_something_else_is_refused(mistake, advice):
    with pytest.raises(mil1553.Error, match=advice):
        mistake()


def test_mode_commands_on_subaddress_31():
    assert BusSocket([5]).sr1(mode(5, 2, sa=31)).to_message().words == (0x2FE2, 0x2800)


ON_B = WordDetail(bus="B")


def test_a_word_goes_out_on_the_bus_that_its_details_name():
    bus = BusSocket(5)
    packet = MIL1553() / Command(rt=5, mode=2, details=ON_B)
    transfer = bus.sr1(packet)
    assert (transfer.bus, transfer.to_message().words) == ("B", (0x2C02, 0x2800))
    assert transfer.answers(packet)
    bus.sniff()
    bus.send(MIL1553() / Command(rt=5, sa=3) / Data([1, 2], details={1: ON_B}))
    assert [(p.time_ns - 144_000, p.bus, p.to_message().words) for p in bus.sniff()] == [
        (0, "A", (0x2862, 1)),
        (40_000, "B", (2,)),
    ]
    assert bus.sr1(mode(5, 2))[Status].message_error
    with pytest.raises(mil1553.Error, match="wrong_bus"):
        bus.sr1(MIL1553() / Command(rt=5, mode=2) / Status(details=ON_B))


def test_4_6_3_2_a_command_on_the_other_bus_cuts_off_the_answer():
    bus = BusSocket(5)
    bus.send(
        Command(rt=5, tr=1, sa=1, wc=32) / Command(rt=5, mode=2, faults="gap duration=64us", details=ON_B)
    )
    assert [(p.bus, len(p.to_message().words)) for p in bus.captured] == [("A", 5), ("B", 2)]


@pytest.mark.parametrize(
    ("details", "fault"),
    [({"gap_ns": 4000}, "gap"), ({"extra_bits": 2}, "bit_count"), ({"manchester_bit": 7}, "manchester")],
)
def test_details_that_describe_a_fault_are_sent(details, fault):
    transfer = BusSocket(5).sr1(Command(rt=5, sa=3) / Data([1, 2], details={1: WordDetail(**details)}))
    assert transfer[Data].faults == {1: WordDetail(faults=[fault], **details)}


class Broken(Subsystem):
    def transmit(self, sa, count, time_ns):
        raise ZeroDivisionError

    def receive(self, sa, words, time_ns):
        raise ZeroDivisionError


@pytest.mark.parametrize("packet", [rt_bc(5, 1), bc_rt(5, 1), rt_rt(5, 1, 6, 1), rt_rt(6, 1, 5, 1)])
def test_a_subsystem_that_raises_is_silent_and_leaves_the_bus_clean(packet):
    bus = BusSocket([Terminal(5, subsystem=Broken()), 6])
    with pytest.raises(ZeroDivisionError):
        bus.sr1(packet)
    assert bus.sr1(mode(6, 1)).to_message().words == (0x3401, 0x3000)
    assert [packet.to_message().silent_rt for packet in bus.captured] == [5, None]


def test_the_others_hear_a_broadcast_that_makes_one_subsystem_raise():
    bus = BusSocket([Terminal(5, subsystem=Broken()), 6])
    with pytest.raises(ZeroDivisionError):
        bus.send(bcast_bc_rt(1, [7]))
    assert bus.terminal(6).subsystem.received == {1: (7,)}


def test_a_subsystem_cannot_use_its_own_socket():
    class Meddler(Subsystem):
        def receive(self, sa, words, time_ns):
            bus.sr1(mode(5, 2))

    bus = BusSocket(Terminal(5, subsystem=Meddler()))
    with pytest.raises(mil1553.Error, match="middle of a transfer"):
        bus.sr1(bc_rt(5, 1))
    assert bus.sr1(mode(5, 2)).to_message().words == (0x2C02, 0x2800)
