"""The socket's control of time.

A word lasts 20 µs. Gaps and response times run from the middle of a parity bit to the middle of a sync (figure 8),
so each is 2 µs more than the silence. The terminals answer in 6 µs, and so after 4 µs of silence.
2C02 asks RT 5 for its status, 2800 is its clear status word, and 2C00 has message error.
"""

import json

import pytest

import mil1553
from mil1553.scapy import MIL1553, BusSocket, Command, Data, Status, bc_rt, bcast_bc_rt, mode, rt_bc, rt_rt
from mil1553.sim import Subsystem, Terminal
from tests.helpers.command import run
from tests.helpers.hand_driven_bus import US, text


def listing(packets):
    """Each packet's time in µs, its bus and its words."""
    return [(packet.time_ns / US, packet.bus, text(packet.to_message().words)) for packet in packets]


def starts(bus):
    return [packet.time_ns / US for packet in bus.captured]


def timed(packet, microseconds):
    packet.time_ns = round(microseconds * US)
    return packet


@pytest.mark.parametrize(
    ("first", "length"),
    [
        (bc_rt(5, 1, wc=2), 84),
        (rt_bc(5, 1, wc=32), 684),
        (rt_rt(5, 1, 6, 1, wc=1), 108),
        (mode(5, 1), 44),
        (bcast_bc_rt(1, wc=2), 60),
    ],
)
def test_4_3_3_7_the_minimum_gap_is_two_microseconds_of_silence(first, length):
    bus = BusSocket([5, 6], gap="4us")
    assert not bus.sr1(first).errors
    assert listing(bus.sr1(bc_rt(5, 2, [7]))) == [(length + 2, "A", "2841 0007 2800")]
    assert bus.now_ns == (length + 2 + 64 + 2) * US


@pytest.mark.parametrize(("gap", "rules"), [("4us", []), (3_900, ["message_gap"]), ("2us", ["message_gap"])])
def test_check_measures_the_gap_as_the_socket_does(gap, rules, tmp_path):
    bus = BusSocket(5, gap=gap)
    bus.send([mode(5, 1), mode(5, 2)])
    mil1553.write(tmp_path / "bus.pcapng", bus.captured)
    report = json.loads(run("check", tmp_path / "bus.pcapng", "--json", status=None).out)
    assert [finding["rule"] for finding in report["findings"]] == rules


def test_a_gap_of_two_microseconds_is_no_silence():
    bus = BusSocket(5, gap="2us")
    bus.send([mode(5, 1)] * 3)
    assert starts(bus) == [0, 44, 88]


def test_a_gap_for_one_call_follows_each_of_its_packets():
    bus = BusSocket(5)
    bus.send([mode(5, 1)] * 2, gap="10us")
    bus.send([mode(5, 1)] * 2)
    assert starts(bus) == [0, 52, 104, 248]


@pytest.mark.parametrize(("gap", "start"), [("4us", 32), ("14us", 32), ("50us", 68)])
def test_4_3_3_9_an_unanswered_command_is_followed_by_the_time_out_at_least(gap, start):
    bus = BusSocket(5, gap=gap)
    assert bus.sr1(mode(9, 1)).errors.no_response
    assert bus.sr1(mode(5, 1)).time_ns == start * US


def test_the_gap_follows_a_late_answer_and_one_that_was_cut_off():
    bus = BusSocket(5, faults="late_response duration=52us count=1", gap="4us")
    bus.send([mode(5, 1)] * 2)
    assert starts(bus) == [0, 70, 90 + 12]  # so late, it reads as a command that nobody answers

    bus = BusSocket(5, gap="4us")
    bus.send(rt_bc(5, 1, wc=32), at=0)
    bus.sr1(mode(5, 1, bus="B"), at="100us")
    assert bus.now_ns == 146 * US


def test_without_a_gap_the_idle_time_follows_the_whole_of_an_answer_that_was_cut_off():
    """As in the first release: the 33 words would have ended at 684 µs."""
    bus = BusSocket(5)
    on_b = mil1553.WordDetail(bus="B")
    bus.send(
        Command(rt=5, sa=1, tr=1, wc=32) / Command(rt=5, mode=2, faults="gap duration=64us", details=on_b)
    )
    assert bus.now_ns == 784 * US


def test_sending_at_a_time_does_not_wait():
    bus = BusSocket(5)
    assert bus.send(mode(5, 2), at="1ms") == len(bytes(mode(5, 2)))
    bus.send(mode(5, 1, bus="B"), at=500 * US)
    assert (bus.now_ns, len(bus.captured)) == (0, 0)
    bus.wait("600us")
    assert starts(bus) == [500]
    assert bus.sr1(mode(5, 1)).time_ns == (1000 + 44 + 100) * US


@pytest.mark.parametrize("finish", [BusSocket.wait_for_quiet, BusSocket.sniff, BusSocket.close])
def test_nothing_that_was_queued_is_lost(finish):
    bus = BusSocket(5)
    bus.send(mode(5, 2), at="1h")
    finish(bus)
    assert listing(bus.captured) == [(3600e6, "A", "2C02 2800")]


def test_4_4_3_2_a_command_supersedes_a_message_that_stops_short():
    bus = BusSocket(5)
    bus.send(Command(rt=5, sa=1, wc=4) / Data([1, 2]), at=0)
    assert listing(bus.sr1(mode(5, 2), at="62us")) == [(62, "A", "2C02 2C00")]
    assert listing(bus.captured[:1]) == [(0, "A", "2824 0001 0002")]
    assert bus.terminal(5).subsystem.received == {}


@pytest.mark.parametrize(
    ("second", "words_on_a", "answer"),
    [
        # The command on B ends at 124 µs. By then the status word and four data words have gone, from 24 µs on.
        (mode(5, 1, bus="B"), 1 + 1 + 4, "2C01 2800"),
        (MIL1553(bus="B") / Command(rt=5, mode=1, faults="parity"), 1 + 1 + 32, "2C01"),
        (mode(9, 1, bus="B"), 1 + 1 + 32, "4C01"),
    ],
)
def test_4_6_3_2_only_a_valid_command_to_the_terminal_switches_it_to_the_other_bus(
    second, words_on_a, answer
):
    bus = BusSocket(5)
    bus.send(rt_bc(5, 1, wc=32), at=0)
    assert listing(bus.sr1(second, at="104us")) == [(104, "B", answer)]
    assert len(bus.captured[0].to_message().words) == words_on_a


def test_4_6_3_2_switching_buses_drops_the_data_that_was_being_received():
    bus = BusSocket(5)
    answered, _ = bus.play([timed(bc_rt(5, 1, wc=32), 0), timed(bc_rt(5, 2, [7], bus="B"), 4)])
    assert [Status in transfer for _, transfer in answered] == [False, True]
    assert bus.terminal(5).subsystem.received == {2: (7,)}


def test_a_babbler_is_shut_down_from_the_other_bus():
    """Left alone it would go on for 256 words. The command on B ends at 1,024 µs, 50 words into its answer."""
    bus = BusSocket(5, faults="babble amount=256 bus=A")
    bus.send(mode(5, 1), at=0)
    shutdown = bus.sr1(mode(5, "transmitter_shutdown", bus="B"), at="1004us")
    assert listing(shutdown) == [(1004, "B", "2C04 2800")]
    assert len(bus.captured[0].to_message().words) == 1 + 50
    assert listing(bus.sr1(mode(5, 1))) == [(1148, "A", "2C01")]


def test_a_command_on_a_babblers_own_bus_is_not_heard():
    bus = BusSocket(5, faults="babble")
    answered, unheard = bus.play([timed(mode(5, 1), 0), timed(mode(5, 4), 104)])
    assert [sent.mode for sent, _ in answered] == [1] and [sent.mode for sent in unheard] == [4]
    assert answered[0].answer.errors.invalid_word
    bus.send(mode(5, 1), at=bus.now_ns)
    with pytest.raises(mil1553.Error, match="nobody heard"):
        bus.sr1(mode(5, 4), at=bus.now_ns + 104 * US)


def test_play_keeps_the_distances_in_any_order_from_now_or_a_given_time():
    packets = [timed(mode(5, 2), 7_046), timed(mode(5, 1), 7_000), timed(mode(5, 1), 9_000.001)]
    bus = BusSocket(5)
    answered, _ = bus.play(packets)
    assert [transfer.time_ns for _, transfer in answered] == [46_000, 0, 2_000_001]
    bus.play(packets, at="7ms")
    assert starts(bus)[3:] == [7_000, 7_046, 9_000.001]


def test_play_starts_each_message_by_the_instant_that_its_stamp_marks():
    """The first takes 44 µs and the second 84, so ends that are 100 µs apart are starts that are 60 apart."""
    bus = BusSocket(5)
    bus.play([timed(mode(5, 1, stamp="end"), 1000), timed(bc_rt(5, 1, wc=2, stamp="end"), 1100)])
    assert starts(bus) == [0, 60]


def test_a_capture_plays_although_a_terminals_word_in_it_has_a_fault():
    recorder = BusSocket(5, faults="parity word=status", gap="4us")
    recorder.send([mode(5, 1), mode(5, 2)])
    bus = BusSocket(5)
    bus.play(recorder.captured)
    assert listing(bus.captured) == [(0, "A", "2C01 2800"), (46, "A", "2C02 2800")]
    assert not any(packet.errors for packet in bus.captured)


def test_packets_that_would_overlap_are_refused_and_none_is_sent():
    bus = BusSocket(5)
    with pytest.raises(mil1553.Error, match="at 20000 ns: the socket's own words fill bus A from 0 to 20000"):
        bus.play([timed(mode(5, 1), 0), timed(mode(5, 2), 20)])
    assert listing(bus.sr1(mode(5, 2), at=0)) == listing(bus.captured) == [(0, "A", "2C02 2800")]


def test_packets_after_one_that_makes_a_subsystem_raise_stay_queued():
    class Broken(Subsystem):
        def receive(self, sa, words, time_ns):
            raise ZeroDivisionError

    bus = BusSocket(Terminal(5, subsystem=Broken()))
    with pytest.raises(ZeroDivisionError):
        bus.play([timed(bc_rt(5, 1, [7]), 0), timed(mode(5, 1), 1e6)])
    assert listing(bus.captured) == [(0, "A", "2821 0007")]
    assert listing(bus.sniff())[1:] == [(1e6, "A", "2C01 2800")]


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda bus: BusSocket(gap=4), "a gap in ns must be .* 2000"),
        (lambda bus: bus.sr1(mode(5, 1), gap="4"), "not a duration"),
        (lambda bus: bus.send(mode(5, 1), at="1us"), "which is past: now_ns is 1000000"),
        (lambda bus: bus.send(mode(5, 1), at=0.5), "the time to send"),
        (lambda bus: bus.send(mode((0, 30), 1), at="2ms"), "use play"),
        (lambda bus: bus.send(mode(5, 1), at="2ms", gap="4us"), "no use for a gap"),
        (lambda bus: bus.play([mode(5, 1, channel=2), mode(5, 1, channel=3)]), "one channel"),
        (lambda bus: bus.play(MIL1553() / Command(rt=5) / Status(faults="parity")), "answer_for"),
    ],
)
def test_mistakes_are_refused(mistake, advice):
    bus = BusSocket(5)
    bus.wait("1ms")
    with pytest.raises(mil1553.Error, match=advice):
        mistake(bus)
    assert not bus.sniff()
