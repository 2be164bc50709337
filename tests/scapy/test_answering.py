"""Crafted status words. RT 5 is on the bus, and the socket plays RT 6, whose clear status word is 3000."""

import pytest

import mil1553
from mil1553.scapy import MIL1553, BusSocket, Command, Data, Status, bcast_rt_rt, mode, rt_bc, rt_rt
from mil1553.sim import Subsystem, Terminal
from tests.helpers.hand_driven_bus import US, text

PAIR = MIL1553() / Command(rt=5, sa=3, wc=2) / Command(rt=6, sa=4)


def words(packet):
    return text(packet.to_message().words)


def test_the_socket_plays_the_transmitter_only_when_it_is_asked_to():
    bus = BusSocket(5)
    packet = rt_rt(5, 3, 6, 4, [1, 2], bus="B")
    assert words(bus.sr1(packet)) == "2862 3482"
    transfer = bus.sr1(packet, answer_for=6)
    assert (transfer.bus, words(transfer)) == ("B", "2862 3482 3000 0001 0002 2800")
    assert (transfer.gap1_ns, bool(transfer.errors)) == (6 * US, False)
    assert bus.terminal(5).subsystem.received == {3: (1, 2)}


def test_the_socket_plays_the_receiver_whenever_the_transmitter_ends():
    bus = BusSocket(Terminal(5, response_time_ns=11 * US, subsystem=Subsystem(data={4: [7, 8]})))
    packet = rt_rt(6, 3, 5, 4, wc=2, gap2_ns=4_500)
    packet.lastlayer().busy = 1
    transfer = bus.sr1(packet, answer_for=6)
    assert words(transfer) == "3062 2C82 2800 0007 0008 3008"
    assert (transfer.gap1_ns, transfer.gap2_ns) == (11 * US, 4_500)


@pytest.mark.parametrize("fault", ["no_response", "too_few_words"])
def test_4_4_3_6_as_the_receiver_it_is_silent_unless_the_data_comes(fault):
    bus = BusSocket(5, faults=f"{fault} count=1")
    bus.send([rt_rt(6, 3, 5, 4, wc=2), rt_bc(5, 1, wc=1)], answer_for=6)
    assert "3000" not in " ".join(map(words, bus.captured))
    assert not bus.sr1(rt_bc(5, 1, wc=4)).errors


def test_the_socket_plays_both_ends_or_a_broadcasts_transmitter():
    bus = BusSocket(5)
    assert words(bus.sr1(rt_rt(7, 3, 6, 4, [9]), answer_for=[6, 7])) == "3861 3481 3000 0009 3800"
    assert words(bus.sr1(bcast_rt_rt(3, 6, 4, [9]), answer_for=6)) == "F861 3481 3000 0009"
    assert words(bus.sr1(mode(5, 2))) == "2C02 2810"


@pytest.mark.parametrize(("response", "status"), [(14, "2800"), (20.5, "2C00")])
def test_30_9_the_receiver_waits_54_microseconds_for_data_and_not_over_60(response, status):
    """From the receive command's parity bit, the first data sync comes after two words and the response time."""
    bus = BusSocket(5)
    bus.send(rt_rt(5, 3, 6, 4, [1, 2], gap1_ns=round(response * US)), answer_for=6)
    assert words(bus.sr1(mode(5, 2))) == f"2C02 {status}"


@pytest.mark.parametrize(
    "answer",
    [
        Status(faults="sync_pattern pattern=111100") / Data([1, 2]),
        Status(rt=9) / Data([1, 2]),
        Status() / Data([1]),
        Status() / Data([1, 2, 3]),
        Status() / Data([1, 2], faults={1: "parity"}),
    ],
)
def test_a_faulty_answer_is_sent_as_crafted(answer):
    bus = BusSocket(5)
    packet = PAIR / answer
    assert words(bus.sr1(packet, answer_for=6)) == words(packet)
    assert words(bus.sr1(mode(5, 2))) == "2C02 2C00"


def test_a_status_word_can_be_sent_by_itself_and_no_fault_takes_it_for_a_command():
    bus = BusSocket(5, faults="parity rt=6 tr=0")
    bus.send(PAIR, at=0)
    transfer = bus.sr1(Status(rt=6) / Data([1, 2]), at="47us")
    assert (words(transfer), transfer.gap1_ns) == ("2862 3482 3000 0001 0002 2800", 9 * US)


@pytest.mark.parametrize(
    ("packet", "answer_for", "advice"),
    [
        (rt_rt(6, 1, 5, 1), 5, "answers for itself"),
        (rt_bc(6, 1), 32, "answer_for must be"),
        (rt_bc(6, 1, gap1_ns=6), 6, "gap1_ns must be"),
        (PAIR / Status() / Data([1, 2]) / Status(faults="parity"), 6, "inject"),
        (Status() / Data([1]), (), r"Status\(rt=6\)"),
    ],
)
def test_mistakes_are_refused(packet, answer_for, advice):
    with pytest.raises(mil1553.Error, match=advice):
        BusSocket(5).sr1(packet, answer_for=answer_for)


def test_a_turn_that_has_not_come_is_given_up_when_the_next_transfer_begins():
    """RT 5's data comes long after another command has taken the bus."""
    bus = BusSocket([5, 7], faults="late_response rt=5 duration=200us")
    bus.send(rt_rt(6, 3, 5, 4, wc=1), answer_for=6, at=0)
    bus.sr1(mode(7, 1), at="100us")
    assert [words(packet) for packet in bus.captured] == ["3061 2C81", "3C01 3800", "2800 0000"]
