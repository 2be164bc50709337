"""Devices on the bus. Expected times follow from 20 µs words and figure 8; see the helper for the words."""

import random

import pytest

from mil1553 import Error
from mil1553.bus.wire import HeldLevels
from mil1553.sim import Device, Fault, HeardWord
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.fault_effects import apply_to_word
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


class Scripted(Device):
    """Logs every call with its time in µs, and then does what it was given for that call."""

    def __init__(self, rt=None, **actions):
        super().__init__(rt)
        self.log = []
        self.words = []
        self.actions = actions

    def _called(self, name, *arguments):
        self.log.append((self.now_ns / US, name, *arguments))
        self.actions.get(name, lambda *_: None)(self, *arguments)

    def power_up(self):
        self._called("power_up")

    def activity(self, bus):
        self._called("activity", bus)

    def hear(self, word):
        self.words.append(word)
        self._called("hear", word.value)

    def silence(self, bus):
        self._called("silence", bus)

    def wake(self):
        self._called("wake")


def play(terminals, *bursts, faults=()):
    bus = DeviceBus(terminals, faults_from(faults))
    for each in bursts:
        bus.command(each)
    bus.run()
    return seen(bus.take(final=True))


def answer(device, bus):
    device.send(bus, [0x2800], [0x5A01, 0x5A02], at_ns=device.now_ns + 4 * US)


def test_a_device_hears_each_word_as_it_ends():
    device = Scripted(9)
    play([device, rt5()], burst(RECEIVE, at=10, bus="B"))
    assert device.log == [
        (0, "power_up"),
        (10, "activity", "B"),
        (30, "hear", 0x2862),
        (50, "hear", 0x1111),
        (70, "hear", 0x2222),
        (70, "silence", "B"),
        (74, "activity", "B"),
        (94, "hear", 0x2800),
        (94, "silence", "B"),
    ]
    assert device.words[:2] == [
        HeardWord("B", 10 * US, 30 * US, "command", 0x2862),
        HeardWord("B", 30 * US, 50 * US, "data", 0x1111),
    ]


def test_invalid_words_are_heard_with_their_faults_and_lengths():
    device = Scripted(9)
    faults = ["parity word=command", "too_many_bits word=data.1 amount=3", "inverted_sync word=data.2"]
    play([device], burst(RECEIVE), faults=faults)
    assert [(w.start_ns / US, w.end_ns / US, w.sync, w.faults, w.is_valid) for w in device.words] == [
        (0, 20, "command", ("parity",), False),
        (20, 43, "data", ("bit_count",), False),
        (43, 63, "command", (), True),
    ]


def test_two_bursts_with_no_gap_leave_no_silence():
    device = Scripted(9)
    play([device], burst("2862 1111"), burst(TRANSMIT, at=40))
    assert [entry for entry in device.log if entry[1] == "silence"] == [(60, "silence", "A")]


def test_an_answer_completes_the_transfer_and_is_not_heard_by_its_sender():
    device = Scripted(5, silence=answer)
    assert play([device], burst(TRANSMIT)) == [(0, 84, "A", "2C62 2800 5A01 5A02", "")]
    assert [word.value for word in device.words] == [0x2C62]


def test_words_sent_one_by_one_make_one_burst():
    left = [0x5A01, 0x5A02]

    def send_status(device, bus):
        device.wake_at(device.send(bus, [0x2800], at_ns=device.now_ns + 4 * US))

    def send_next(device):
        if left:
            device.wake_at(device.send("A", data=[left.pop(0)]))

    listener = Scripted(9)
    heard = play([Scripted(5, silence=send_status, wake=send_next), listener], burst(TRANSMIT))
    assert heard == [(0, 84, "A", "2C62 2800 5A01 5A02", "")]
    assert listener.log[-4:] == [
        (44, "hear", 0x2800),
        (64, "hear", 0x5A01),
        (84, "hear", 0x5A02),
        (84, "silence", "A"),
    ]


@pytest.mark.parametrize(
    ("stop_us", "last_word"),
    [(22, (20, ())), (24, (20, ())), (44, (44, ())), (50, (50, ("bit_count",))), (90, (84, ()))],
)
def test_stop_breaks_off_at_once(stop_us, last_word):
    device = Scripted(
        5, silence=answer, power_up=lambda d: d.wake_at(stop_us * US), wake=lambda device: device.stop()
    )
    listener = Scripted(9)
    play([device, listener], burst(TRANSMIT))
    assert (listener.words[-1].end_ns / US, listener.words[-1].faults) == last_word
    assert listener.log[-1] == (last_word[0], "silence", "A")


def test_a_later_wake_time_replaces_the_earlier():
    def ask(device):
        device.wake_at(5 * US)
        device.wake_at(9 * US)

    device = Scripted(5, power_up=ask)
    play([device])
    assert device.log == [(0, "power_up"), (9, "wake")]


def test_a_controller_commands_terminals_and_supersedes_their_answers():
    def command(device):
        device.send("A", [0x2862, 0x3482])
        device.send("A", [0x2C62], at_ns=200 * US)
        device.send("B", [0x2C02], at_ns=224 * US)  # it ends with the status word on bus A (4.6.3.2)

    assert play([Scripted(power_up=command), rt5(), rt6()]) == [
        (0, 128, "A", "2862 3482 3000 6A01 6A02 2800", ""),
        (200, 244, "A", "2C62 2800", "word_count"),
        (224, 268, "B", "2C02 2800", ""),
    ]


@pytest.mark.parametrize(
    "fault", ["no_response", "late_response", "parity word=data.2", "wrong_bus", "babble"]
)
def test_faults_strike_a_devices_answer_as_they_do_a_terminals(fault):
    def answer_in_parts(device, bus):
        device.send(bus, [0x2800], at_ns=device.now_ns + 4 * US)
        device.send(bus, data=[0x5A01, 0x5A02])

    expected = seen(Bench(rt5(), faults=fault).play(burst(TRANSMIT)))
    assert expected != seen(Bench(rt5()).play(burst(TRANSMIT)))
    assert play([Scripted(5, silence=answer_in_parts)], burst(TRANSMIT), faults=fault) == expected


def test_faults_strike_a_controllers_words():
    controller = Scripted(power_up=lambda device: device.send("A", [0x2862], [1, 2]))
    assert play([controller, rt5()], faults="parity") == [
        (0, 60, "A", "2862 0001 0002", "no_response invalid_word")
    ]


def test_a_device_can_send_an_invalid_word():
    controller = Scripted(power_up=lambda device: device.send("A", [0x2862], [1, 2], faults={2: "parity"}))
    expected = seen(Bench(rt5()).play(burst("2862 0001 0002", defects={2: PARITY})))
    assert play([controller, rt5()]) == expected


def test_of_a_collision_the_first_transmitters_words_are_heard_as_invalid():
    listener = Scripted(9)
    play([listener], burst("2862 1111"), burst("3482 0001 0002", at=25))
    assert [(word.value, word.faults) for word in listener.words] == [
        (0x2862, ()),
        (0x1111, ("manchester",)),
        (0x0001, ()),
        (0x0002, ()),
    ]


def test_a_listening_device_changes_nothing_on_a_faulty_bus():
    rng = random.Random(1)
    for _ in range(150):
        faults = [random_fault(rng, probability=0.5) for _ in range(2)]
        plan = [
            (rng.choice([RECEIVE, TRANSMIT, PAIR]), rng.randrange(600), rng.choice("AB")) for _ in range(4)
        ]
        expected = seen(Bench(faults=faults).play(*(burst(*each) for each in plan)))
        listener = Scripted(9)
        assert play([rt5(), rt6(), listener], *(burst(*each) for each in plan), faults=faults) == expected
        calls = [entry[1] for entry in listener.log]
        assert calls.count("activity") == calls.count("silence") > 0


def test_the_bus_runs_until_it_is_quiet_though_a_device_wakes_for_ever():
    def again(device):
        device.wake_at(device.now_ns + 7 * US)

    bus = DeviceBus([Scripted(5, power_up=again, wake=again, silence=answer)])
    bus.command(burst(TRANSMIT))
    assert not bus.run_until_quiet(12 * US, 90 * US)
    assert bus.run_until_quiet(12 * US, 1000 * US)
    assert bus.now_ns == 96 * US


def test_a_device_without_power_neither_hears_nor_sends():
    device = Scripted(5, silence=answer)
    bus = DeviceBus([device])
    bus.command(burst(TRANSMIT))
    bus.command(burst(TRANSMIT, at=100))
    bus.run(44 * US)
    bus.ports[0].power_down()
    bus.run(110 * US)
    bus.ports[0].power_up()
    bus.run()
    assert [words for *_, words, _ in seen(bus.take(final=True))] == ["2C62 2800", "2C62"]
    assert device.log[-2:] == [(20, "silence", "A"), (110, "power_up")]


@pytest.mark.parametrize(
    ("action", "complaint"),
    [
        (lambda d: d.send("C", [1]), 'a bus is "A" or "B"'),
        (lambda d: d.send("A", 1), "words to send are a list"),
        (lambda d: d.send("A", [0x10000]), "a word must be"),
        (lambda d: d.send("A", [1], at_ns=19_000), "1000 ns ago"),
        (lambda d: d.send("A", [1], at_ns=2.5e4 + 0.5), "the time to send"),
        (lambda d: d.send("A", [1], at_ns=d.send("A", [1]) - 1), "its own words fill bus A until 40000 ns"),
        (lambda d: d.send("A", [1], faults={1: "parity"}), "index of a faulty word"),
        (lambda d: d.send("A", [1], faults={0: "babble"}), "a word's faults are"),
        (lambda d: d.send("A", [1], iter(int, 1)), "limit of 4,096 words"),
        (lambda d: [d.send("A", [1], at_ns=30 * US * n) for n in range(1, 5000)], "4,096 transmissions"),
        (lambda d: d.wake_at(0), "cannot wake at 0 ns"),
        (lambda d: d.wake_at(d.now_ns), "20,000 times in a millisecond"),
    ],
)
def test_an_impossible_request_names_the_device_and_the_time(action, complaint):
    device = Scripted(5, silence=lambda device, _: action(device), wake=action)
    with pytest.raises(Error, match=f"^Scripted, at 20 ?.s: .*{complaint}"):
        play([device], burst(TRANSMIT))


def test_a_device_on_no_bus_says_so():
    with pytest.raises(Error, match="not on a bus yet"):
        Device(5).send("A", [0x2800])


@pytest.mark.parametrize(
    ("fault", "index", "bit", "first_half_bit", "levels"),
    [
        ("manchester bit=4 level=high", 0, 4, 6, "11"),
        ("manchester bit=20 level=low", 1, 20, 38, "00"),
        ("sync_pattern pattern=111001", 0, 3, 0, "111001"),
        ("sync_pattern pattern=001111", 1, 2, 0, "001111"),
    ],
)
def test_held_levels(fault, index, bit, first_half_bit, levels):
    words = burst(RECEIVE)
    apply_to_word(Fault(fault), words, index)
    apply_to_word(Fault("parity"), words, index)
    assert words.defects == {
        index: HeldLevels(
            faults=("parity", "manchester"), manchester_bit=bit, first_half_bit=first_half_bit, levels=levels
        )
    }


def test_a_sync_pattern_may_be_a_valid_sync():
    assert Bench(faults="sync_pattern word=command pattern=111000").ask(TRANSMIT) == "2800 5A01 5A02"
    device = Scripted(9)
    play([device], burst(TRANSMIT), faults="sync_pattern word=command pattern=000111")
    assert [(word.sync, word.is_valid) for word in device.words] == [("data", True)]
