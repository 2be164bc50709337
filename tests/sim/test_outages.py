"""Cuts and losses of power. Times follow from 20 µs words, with 4 µs of silence before each status word."""

import random

import pytest

from mil1553 import Message, WordDetail
from mil1553.bus.monitor import to_batch
from mil1553.scapy import MIL1553, BusSocket, Command, Data
from mil1553.sim import Device, Fault, Subsystem, Terminal, replay
from mil1553.sim.bus import Bus
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.faults import faults_from
from tests.helpers.hand_driven_bus import (
    PAIR,
    PARITY,
    RECEIVE,
    TRANSMIT,
    US,
    Bench,
    burst,
    random_fault,
    rt5,
    rt6,
    seen,
)
from tests.helpers.scenarios import MS, simulated

SENT = "2C62 2800 5A01 5A02"
# fmt: off
CASES = [
    ("cut_bus bus=A", TRANSMIT, [(0, 20, "A", TRANSMIT, "no_response")]),
    ("cut_bus bus=B", TRANSMIT, [(0, 84, "A", SENT, "")]),
    ("cut_bus beyond=6", TRANSMIT, [(0, 84, "A", SENT, "")]),
    ("cut_bus beyond=5", PAIR, [(0, 104, "A", "2862 3482 3000 6A01 6A02", "no_response")]),
    ("cut_stub rt=6 bus=A", PAIR, [(0, 40, "A", "2862 3482", "no_response")]),
    ("cut_stub rt=5 bus=B", TRANSMIT, [(0, 84, "A", SENT, "")]),
    # The answer runs from 24 to 84 µs.
    ("cut_stub rt=5 start=50us", TRANSMIT, [(0, 50, "A", "2C62 2800 5A01", "word_count invalid_word")]),
    ("no_power rt=5 start=50us", TRANSMIT, [(0, 50, "A", "2C62 2800 5A01", "word_count invalid_word")]),
    ("no_power rt=5 start=64us", TRANSMIT, [(0, 64, "A", "2C62 2800 5A01", "word_count")]),
    ("cut_stub rt=5 start=84us", TRANSMIT, [(0, 84, "A", SENT, "")]),
    ("no_power rt=5 start=84us", TRANSMIT, [(0, 84, "A", SENT, "")]),
    # A terminal that is cut off goes on sending, and one that has lost power does not.
    ("cut_stub rt=5 start=21us until=22us", TRANSMIT, [(0, 84, "A", SENT, "")]),
    ("no_power rt=5 start=21us until=22us", TRANSMIT, [(0, 20, "A", TRANSMIT, "no_response")]),
    ("cut_stub rt=5 start=44us until=50us", TRANSMIT,
     [(0, 44, "A", "2C62 2800", "word_count"), (64, 84, "A", "5A02", "format")]),
    ("no_power rt=5 start=44us until=50us", TRANSMIT, [(0, 44, "A", "2C62 2800", "word_count")]),
    ("cut_stub rt=5 until=1us", TRANSMIT, [(0, 20, "A", TRANSMIT, "no_response")]),
    ("controller_failure", RECEIVE, []),
    ("controller_failure until=10us", RECEIVE, []),
    ("controller_failure start=30us", RECEIVE,
     [(0, 30, "A", "2862 1111", "no_response word_count invalid_word")]),
    ("controller_failure start=21us", TRANSMIT, [(0, 84, "A", SENT, "")]),
]
# fmt: on


@pytest.mark.parametrize(("fault", "words", "expected"), CASES)
def test_what_the_monitor_records(fault, words, expected):
    assert seen(Bench(faults=fault).play(burst(words))) == expected


def test_terminals_beyond_a_cut_hear_each_other():
    receiver = rt5()
    transfers = Bench(receiver, rt6(), faults="cut_bus beyond=5,6 start=42us").play(burst(PAIR))
    assert seen(transfers) == [(0, 40, "A", "2862 3482", "no_response")]
    assert receiver.subsystem.received == {3: (0x6A01, 0x6A02)}


def test_4_4_3_6_a_terminal_that_is_cut_off_within_the_data_sets_message_error():
    bench = Bench(faults="cut_stub rt=5 bus=A start=230us")
    assert (bench.ask(RECEIVE), bench.ask("2C02", "B")) == ("", "2C00")


def test_a_babbler_beyond_a_cut_disturbs_nobody_until_it_is_mended():
    faults = ["babble rt=5", "cut_stub rt=5 start=22us until=450us"]
    transfers = Bench(faults=faults).play(burst(TRANSMIT), burst("3482", 100), burst("3482", 400))
    assert seen(transfers)[1] == (100, 184, "A", "3482 3000 6A01 6A02", "")
    assert any(detail.manchester_bit for transfer in transfers[2:] for detail in transfer.details.values())


def test_4_6_3_2_a_command_that_is_not_heard_supersedes_nothing():
    transfers = Bench(faults="cut_stub rt=5 bus=B").play(burst(TRANSMIT), burst("2C02", 30, "B"))
    assert seen(transfers) == [(0, 84, "A", SENT, ""), (30, 50, "B", "2C02", "no_response")]


def test_the_controller_waits_only_for_what_it_can_hear():
    bus = Bench(faults="cut_stub rt=5 start=22us").bus
    ends_ns = []
    bus.command(burst(TRANSMIT), lambda _: ends_ns.append(bus.now_ns))
    bus.run()
    assert ends_ns == [32 * US]  # 14 µs from the middle of the parity bit to the middle of a sync


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("cut_stub", ["2800 2C04", "", "2800 1234"]), ("no_power", ["2800 0000", "2800", "2800 0000"])],
)
def test_only_a_loss_of_power_takes_a_terminals_state(kind, expected):
    terminal = rt5()
    bench = Bench(terminal, faults=f"{kind} rt=5 start=2ms until=3ms")
    for words in (RECEIVE, "2BC1 1234", "2C04"):  # data; wrap-around data; shut down bus B
        bench.ask(words)
    bench.bus.run(4 * MS)
    # The last command, the status word on bus B, and the wrap-around data.
    assert [bench.ask("2C12"), bench.ask("2C02", "B"), bench.ask("2FC1")] == expected
    assert bool(terminal.subsystem.received) == (kind == "cut_stub")


class Logger(Device):
    def __init__(self, rt):
        super().__init__(rt)
        self.log = []

    def power_up(self):
        self.log.append((self.now_ns / US, "power"))

    def activity(self, bus):
        self.log.append((self.now_ns / US, "activity"))

    def hear(self, word):
        self.log.append((self.now_ns / US, word.value, *word.faults))

    def silence(self, bus):
        self.log.append((self.now_ns / US, "silence"))


def played(terminals, faults, *bursts):
    bus = DeviceBus(terminals, faults_from(faults))
    for each in bursts:
        bus.command(each)
    bus.run()
    return seen(bus.take(final=True))


START = [(0, "power"), (0, "activity"), (20, 0x2862)]
END = [(35, "activity"), (60, 0x2222), (60, "silence")]


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("cut_stub rt=5", [(0, "power")]),
        ("cut_stub rt=5 start=20us", [*START, (20, "silence")]),
        ("cut_stub rt=5 start=30us until=35us", [*START, (30, 0x1111, "bit_count"), (30, "silence"), *END]),
        ("no_power rt=5 start=30us until=35us", [*START, (35, "power"), *END]),
        ("no_power rt=5 until=35us", [(35, "power"), *END]),
        ("controller_failure start=30us", [*START, (30, 0x1111, "bit_count"), (30, "silence")]),
    ],
)
def test_what_a_device_hears(fault, expected):
    device = Logger(5)
    played([device], fault, burst(RECEIVE))
    assert device.log == expected


class Answering(Device):
    """RT 5, which answers a transmit command as the built-in terminal does."""

    rt = 5

    def hear(self, word):
        if word.value == 0x2C62:
            self.send(word.bus, [0x2800], [0x5A01, 0x5A02], at_ns=word.end_ns + 4 * US)


@pytest.mark.parametrize(("fault", "words", "expected"), [case for case in CASES if case[1] == TRANSMIT])
def test_a_device_is_cut_off_as_a_terminal_is(fault, words, expected):
    assert played([Answering()], fault, burst(words)) == expected


def random_outage(rng):
    start_ns = rng.randrange(6000) * US
    times = {"start_ns": start_ns, "until_ns": start_ns + rng.choice([1, 20, 70, 900]) * US}
    where = rng.choice(
        ["cut_bus", "cut_bus bus=A beyond=5", "cut_stub rt=6", "no_power rt=5", "controller_failure"]
    )
    return Fault(where, **times)


@pytest.mark.parametrize("seed", range(25))
def test_random_outages_keep_the_capture_in_order_on_either_kind_of_bus(seed):
    def outcome(make_bus, *devices):
        rng = random.Random(seed)
        faults = [random_outage(rng) for _ in range(12)] + [random_fault(rng, probability=0.2)]
        bus = make_bus([rt5(), rt6(), *devices], [*faults, Fault("bit_errors rate=1e-3")])
        reports = []
        at = 0
        for _ in range(40):
            at += rng.choice([20, 44, 86, 128, 300, 300])
            words = rng.choice([RECEIVE, TRANSMIT, PAIR, "F822 c3482", "2C02"])
            bus.command(burst(words, at, rng.choice("AAB")), lambda _: reports.append(bus.now_ns))
        bus.run()
        transfers = bus.take(final=True)
        assert len(reports) == 40
        for side in (0, 1):
            times_ns = [at for each in transfers if each.bus == side for at in (each.start_ns, each.end_ns)]
            assert times_ns == sorted(times_ns)
        return list(to_batch(transfers, 0)), reports

    assert outcome(Bus) == outcome(DeviceBus, Logger(9))


def test_a_scenario_moves_to_the_other_bus_and_counters_start_again(tmp_path):
    messages, notices = simulated(
        tmp_path,
        """
        duration: 60ms
        controller: {retries_other_bus: 1}
        terminals: [{rt: 5, data: {1: [{start: 7, step: 1}]}}]
        schedule: [{rate: 100, from: {rt: 5, sa: 1}, wc: 1}]
        faults:
          - {kind: cut_bus, bus: A, beyond: [4-5, 9], start: 5ms, until: 15ms}
          - no_power rt=5 start=25ms until=35ms
          - cut_stub rt=9
        """,
    )
    assert [(m.time_ns // MS, m.bus, *m.words[2:]) for m in messages] == [
        *[(0, "A", 7), (10, "A"), (10, "B", 8), (20, "A", 9)],
        *[(30, "A"), (30, "B"), (40, "A", 7), (50, "A", 8)],
    ]
    assert notices == ["the fault cut_stub struck no message"]


def polls(count, **fields):
    return [Message(MS * n, (0x2C61, 0x2800, n), stamp="start", **fields) for n in range(count)]


@pytest.mark.parametrize("fields", [{}, {"details": (WordDetail(), WordDetail(), PARITY)}])
@pytest.mark.parametrize(
    ("kind", "lengths"),
    [
        ("cut_bus", [3, 1, 1, 3]),
        ("cut_stub rt=5", [3, 1, 1, 3]),
        ("no_power rt=5", [3, 1, 1, 3]),
        ("controller_failure", [3, 3]),
        ("wrong_data word=command mask=0x20", [3, 1, 1, 3]),  # the recording has no answer to that
    ],
)
def test_in_a_replay(kind, lengths, fields):
    messages = replay(polls(4, **fields), faults=f"{kind} start=1ms until=3ms")
    assert [len(message.words) for message in messages] == lengths


def test_a_model_is_told_when_its_power_is_back():
    class Booting(Subsystem):
        ready_ns = 0

        def power_restored(self, time_ns):
            self.ready_ns = time_ns + MS

        def update(self, time_ns):
            self.busy = time_ns < self.ready_ns

    messages = replay(polls(4), models={5: Booting}, faults="no_power rt=5 start=500us until=1500us")
    assert [message.words[1:2] for message in messages] == [(0x2800,), (), (0x2808,), (0x2800,)]


def test_a_socket_injects_and_clears_an_outage():
    def wrapped():
        return bus.sr1(MIL1553() / Command(rt=5, tr=1, sa=30, wc=1))

    with BusSocket([Terminal(5)]) as bus:
        bus.send(MIL1553() / Command(rt=5, sa=30) / Data(words=[7]))
        assert wrapped()[Data].words == [7]
        bus.inject("no_power rt=5 until=1s")
        assert Data not in wrapped()
        assert bus.now_ns < MS  # the end of the fault is not waited for
        bus.clear_faults()
        assert wrapped()[Data].words == [0]
