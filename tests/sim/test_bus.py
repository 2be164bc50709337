import random

import pytest

from mil1553.bus.monitor import to_batch
from mil1553.sim import Terminal
from tests.helpers.hand_driven_bus import (
    PAIR,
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

SENT = "2C62 2800 5A01 5A02"


@pytest.mark.parametrize(
    ("words", "done_at"),
    [(RECEIVE, 84), (TRANSMIT, 84), (PAIR, 128), ("FC01", 20), ("4C62", 32), ("4862 c3482", 116)],
)
def test_done_is_called_at_the_last_bit_or_the_time_out(words, done_at):
    bus, calls = Bench().bus, []
    bus.command(burst(words), lambda transfer: calls.append((bus.now_ns, transfer)))
    bus.run()
    assert calls == [(done_at * US, *bus.take(final=True))]


def test_a_collision_garbles_the_words_that_overlap():
    (transfer,) = Bench().play(burst(TRANSMIT), burst("3402", 50))
    assert seen([transfer]) == [(0, 84, "A", SENT, "invalid_word")]
    assert {index: detail.manchester_bit for index, detail in transfer.details.items()} == {2: 7, 3: 1}


def test_a_late_reply_garbles_the_next_command_so_that_nobody_answers():
    heard = Bench(faults=["late_response rt=5 duration=22us"]).play(burst("2C02"), burst("3482", 34))
    assert seen(heard) == [
        (0, 20, "A", "2C02", "no_response"),
        (34, 54, "A", "3482", "no_response invalid_word"),
    ]


@pytest.mark.parametrize(
    ("twin", "garbled"),
    [(rt5, []), (lambda: Terminal(5), [2, 3]), (lambda: rt5(response_time_ns=7 * US), [1, 2, 3])],
)
def test_two_terminals_at_one_address(twin, garbled):
    bus = Bench(rt5(), twin()).bus
    bus.command(burst(TRANSMIT))
    bus.run(1000 * US)
    assert bus.next_event_ns is None
    assert [list(transfer.details) for transfer in bus.take()] == [garbled]


def test_a_status_word_with_another_terminals_address_is_a_command_to_it():
    # 3000 reads as mode code 0 with the wrong T/R bit, which RT 6 finds illegal.
    heard = Bench(faults=["status_address address=6"]).play(burst("2C01"))
    assert [row[3] for row in seen(heard)] == ["2C01 3000", "3400"]


def test_a_long_burst_holds_back_later_transfers_of_the_other_bus():
    bus = Bench().bus
    for each in (burst("2860" + " 0000" * 32), burst("3402", 10, "B"), burst("3402", 100, "B")):
        bus.command(each)
    bus.run(300 * US)
    assert bus.take() == []
    bus.run(1000 * US)
    assert [transfer.start_ns for transfer in bus.take()] == [0, 10 * US, 100 * US]


@pytest.mark.parametrize("seed", range(100))
def test_any_commands_at_any_time_with_any_faults(seed):
    rng = random.Random(seed)
    terminals = [rt5(reset_time_ns=50 * US), rt6(response_time_ns=rng.randrange(2000, 30_000)), Terminal(0)]
    terminals += rng.choice(
        [[], [rt5(response_time_ns=rng.choice([6000, 90_000]))], [Terminal(31, edition="1553A")]]
    )
    faults = [random_fault(rng, probability=0.3) for _ in range(rng.randrange(7))]
    bus, done, taken = Bench(*terminals, faults=faults, seed=seed).bus, [], []
    for number in range(100):
        word = rng.choice([0, 5, 5, 6, 9, 31]) << 11 | rng.getrandbits(11)
        words = rng.choice([RECEIVE, TRANSMIT, PAIR, "F822 c3482", f"{word:04X}", f"{word:04X} 0001"])
        bus.command(burst(words, bus.now_ns / US, rng.choice("AB")), lambda _, n=number: done.append(n))
        bus.run(bus.now_ns + rng.choice([0, 20 * US, 24 * US, rng.randrange(300 * US)]))
        taken += bus.take()
    bus.run(bus.now_ns + 10**8)
    taken += bus.take()
    assert (bus.next_event_ns, bus.take(final=True), sorted(done)) == (None, [], list(range(100)))
    assert [t.start_ns for t in taken] == sorted(t.start_ns for t in taken)
    for side in (0, 1):
        edges = [time for t in taken if t.bus == side for time in (t.start_ns, t.end_ns)]
        assert edges == sorted(edges)
    assert [list(message.words) for message in to_batch(taken, 0)] == [t.words for t in taken]
