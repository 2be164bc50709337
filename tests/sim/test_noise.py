"""Bit errors. Their effects are checked against words drawn half bit by half bit, from figures 2 to 5."""

import random
from collections import Counter
from unittest.mock import Mock

import pytest

from mil1553 import Message
from mil1553.bus.monitor import to_batch
from mil1553.bus.wire import Burst
from mil1553.sim import Device, Fault, replay
from mil1553.sim import bus as bus_module
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.noise import invert_halves
from tests.helpers.bus_signals import halves
from tests.helpers.hand_driven_bus import PARITY, RECEIVE, TRANSMIT, US, Bench, burst

BROADCAST_32 = "F820" + " 0000" * 32
COMMAND_SYNC, DATA_SYNC = [1, 1, 1, -1, -1, -1], [-1, -1, -1, 1, 1, 1]


def test_each_error_has_the_effect_that_its_levels_have():
    rng = random.Random(1)
    for _ in range(3000):
        word, is_command, has_good_parity = rng.randrange(0x10000), rng.random() < 0.5, rng.random() < 0.8
        errors = {rng.randint(1, 20): rng.choice([1, 2, 3, 3, 3]) for _ in range(rng.randint(1, 3))}
        if rng.random() < 0.1:
            errors |= {1: 3, 2: 3, 3: 3}
        levels = halves(word, is_command, has_good_parity)
        for bit_time, which in errors.items():
            levels[2 * bit_time - 2] *= -1 if which & 2 else 1
            levels[2 * bit_time - 1] *= -1 if which & 1 else 1
        sent = Burst(0, 0, [word], int(is_command), {} if has_good_parity else {0: PARITY})
        invert_halves(sent, 0, errors)

        flat_bits = [bit for bit in range(4, 21) if levels[2 * bit - 2] == levels[2 * bit - 1]]
        if levels[:6] not in (COMMAND_SYNC, DATA_SYNC):
            assert sent.defects[0].levels == "".join("01"[level > 0] for level in levels[:6])
        elif flat_bits:
            defect = sent.defects[0]
            assert defect.manchester_bit == flat_bits[0]
            assert defect.levels == 2 * "01"[levels[2 * flat_bits[0] - 1] > 0]
        else:
            bits = "".join("01"[level > 0] for level in levels[6::2])
            assert (sent.words, sent.command_syncs) == ([int(bits[:16], 2)], levels[:6] == COMMAND_SYNC)
            assert sent.defects == ({} if bits.count("1") % 2 else {0: PARITY})


def broadcasts(fault, count, **options):
    return Bench(faults=fault, **options).play(*(burst(BROADCAST_32, 1000 * n) for n in range(count)))


def assert_binomial(found, trials, chance):
    assert abs(found - trials * chance) < 4 * (trials * chance * (1 - chance)) ** 0.5


def test_errors_come_at_the_rate_and_evenly_over_the_word():
    rate, words = 0.004, 1000 * 33
    transfers = broadcasts(f"bit_errors rate={rate}", 1000)
    details = [detail for transfer in transfers for detail in transfer.details.values()]
    # Errors that cancel are about 1 in 250 of these.
    assert_binomial(len(details), words, 1 - (1 - rate) ** 20)
    parity_only = sum(detail.faults == ("parity",) for detail in details)
    assert_binomial(parity_only, words, 17 * rate / 3 * (1 - rate) ** 19)
    by_bit = Counter(detail.manchester_bit for detail in details)
    for bit in range(1, 21):
        # Any error spoils a sync, and two in three spoil a bit's coding. Only a word's first is recorded.
        chance = rate if bit <= 3 else rate * 2 / 3 * (1 - rate) ** 3 * (1 - rate * 2 / 3) ** (bit - 4)
        assert_binomial(by_bit[bit], words, chance)


def test_two_errors_in_a_word_can_pass_the_parity_check():
    transfers = broadcasts("bit_errors rate=0.05", 100)
    assert any(
        word and index not in each.details
        for each in transfers
        for index, word in enumerate(each.words[1:], 1)
    )


def test_the_seed_decides_the_errors():
    def errors(seed):
        return list(to_batch(broadcasts("bit_errors rate=1e-3", 20, seed=seed), 0))

    assert errors(1) == errors(1) != errors(2)


@pytest.mark.parametrize(
    ("settings", "invalid"),
    [
        ("rate=1 start=45us until=60us", [2]),
        ("rate=1 rt=5", [1, 2, 3]),
        ("rate=1 rt=6", []),
        ("rate=1 bus=B", []),
        ("rate=0", []),
        ("rate=5e-324", []),
    ],
)
def test_only_the_chosen_words_are_struck(settings, invalid):
    (transfer,) = Bench(faults=f"bit_errors {settings}").play(burst(TRANSMIT))
    assert sorted(transfer.details) == invalid


def test_only_bursts_with_an_error_leave_the_short_cut(monkeypatch):
    def outcome(has_ticks):
        bus = Bench(faults="bit_errors rate=3e-4").bus
        for n in range(200):
            bus.run(200 * n * US)
            bus.command(burst([RECEIVE, TRANSMIT][n % 2], 200 * n), lambda _: None)
            for tick in range(0, 100 * has_ticks, 10):
                bus.at((200 * n + tick) * US, lambda _: None)
        bus.run()
        return list(to_batch(bus.take(final=True), 0))

    through_queue = outcome(has_ticks=True)
    monkeypatch.setattr(bus_module, "Transmission", queued := Mock(wraps=bus_module.Transmission))
    assert outcome(has_ticks=False) == through_queue
    assert 0 < queued.call_count <= 2 * sum(bool(message.errors) for message in through_queue) < 30


@pytest.mark.parametrize(
    ("fault", "words", "invalid"),
    [("bit_errors rate=1 start=45us", [0xF822, 1], [2]), ("wrong_data word=data.2", [0xF822, 1, 3], [])],
)
def test_words_that_a_device_adds_later_are_struck(fault, words, invalid):
    class Stepping(Device):
        def power_up(self):
            self.wake_at(self.send("A", [0xF822]))

        def wake(self):
            self.send("A", data=[1, 2])

    bus = DeviceBus([Stepping()], [Fault(fault)])
    bus.run()
    (transfer,) = bus.take(final=True)
    assert (transfer.words[: len(words)], sorted(transfer.details)) == (words, invalid)


def test_a_recorded_terminal_answers_only_the_recorded_command():
    polls = [Message(10**6 * n, (0x2C61, 0x2800, 0), stamp="start") for n in range(3000)]
    heard = list(replay(polls, faults="bit_errors rate=0.06"))
    changed = [m for m in heard if m.words[0] != 0x2C61 and m.time_ns % 10**6 == 0]
    assert any(m.words[0] >> 11 == 5 and "invalid_word" not in m.errors for m in changed)
    assert {len(m.words) for m in changed} == {1}
