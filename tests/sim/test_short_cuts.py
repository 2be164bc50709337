"""The simulator's savings are really made, and change nothing that a monitor, a station or a model can see."""

import gc
import random
from unittest.mock import Mock

import pytest

from mil1553 import Message, WordDetail
from mil1553.bus.monitor import HeardTransfer, Monitor, progress, to_batch
from mil1553.io.reading.capture import remainder
from mil1553.model import codec
from mil1553.sim import Subsystem, Terminal, replay
from mil1553.sim import bus as bus_module
from mil1553.sim.machine import meanings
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
    text,
)


def spy_on(monkeypatch, owner, name):
    spy = Mock(wraps=getattr(owner, name))
    monkeypatch.setattr(owner, name, spy)
    return spy


def send_in_turn(bus, messages):
    for words in messages:
        bus.command(burst(words, bus.now_ns / US + 10), lambda _: None)
        bus.run()


def polls(count, channels=(0,), **fields):
    """Messages a millisecond apart, in which RT 5 sends one word, on each channel in turn."""
    return [
        Message(10**6 * n, (0x2C61, 0x2800, n), channel=channels[n % len(channels)], **fields)
        for n in range(count)
    ]


def test_a_burst_that_has_the_channel_alone_is_not_queued(monkeypatch):
    queued = spy_on(monkeypatch, bus_module, "Transmission")
    bus = Bench().bus
    send_in_turn(bus, [RECEIVE, TRANSMIT, PAIR, "FC01"])
    assert (len(bus.take(final=True)), queued.call_count) == (4, 0)


def test_a_listener_hears_every_burst_of_a_quiet_bus():
    listener = Mock(rt=9, is_listening=True, **{"hear.return_value": None})
    bus = Bench().bus
    bus.audience.add_listener(listener)
    send_in_turn(bus, [RECEIVE, TRANSMIT])
    heard = [text(call.args[0].words) for call in listener.hear.call_args_list]
    assert heard == [RECEIVE, "2800", TRANSMIT, "2800 5A01 5A02"]


def outcome(seed, has_ticks):
    """What the monitor and the controller learn of some random traffic."""
    rng = random.Random(seed)
    responses_ns = [2 * US, 6 * US, 14 * US - 1, 14 * US, 40 * US]
    terminals = [
        rt5(response_time_ns=rng.choice(responses_ns)),
        rt6(response_time_ns=rng.choice(responses_ns)),
    ]
    terminals += rng.choice([[], [rt5()], [Terminal(31, edition="1553A")]])
    faults = [random_fault(rng, probability=0.1) for _ in range(rng.randrange(3))]
    bus = Bench(*terminals, faults=faults, time_out_ns=rng.choice([14 * US, 50 * US])).bus
    reports = []
    at = 0
    for _ in range(40):
        at += rng.choice([20, 44, 84, 86, 128, 300, 300, 300])
        words = rng.choice([RECEIVE, TRANSMIT, PAIR, "F822 c3482", "FC01", "2C02", "4C62"])
        done = rng.choice([None, lambda transfer: reports.append((bus.now_ns, transfer and transfer.flags))])
        bus.command(burst(words, at, rng.choice("AAB")), done)
    if has_ticks:
        for tick in range(0, at + 1000, 10):
            bus.at(tick * US, lambda _: None)
    bus.run()
    return list(to_batch(bus.take(final=True), 0)), reports


@pytest.mark.parametrize("seed", range(40))
def test_the_queue_gives_the_same_outcome(seed):
    # An event within every word sends every burst through the queue.
    assert outcome(seed, has_ticks=False) == outcome(seed, has_ticks=True)


def test_a_message_that_has_come_before_is_not_worked_out_again(monkeypatch):
    bus = Bench().bus
    send_in_turn(bus, [RECEIVE, TRANSMIT, PAIR])
    steps = spy_on(monkeypatch, progress, "_add_words")
    readings = spy_on(monkeypatch, meanings, "read_command")
    send_in_turn(bus, ["2862 3333 4444", TRANSMIT, PAIR])
    assert (steps.call_count, readings.call_count) == (0, 0)


def test_4_4_3_4_a_terminals_legal_commands_may_change():
    legal = {3}
    bench = Bench(rt5(receive=legal))
    assert bench.ask(RECEIVE) == "2800"
    legal.clear()
    assert bench.ask(RECEIVE) == "2C00"


def test_the_monitor_hears_every_burst_of_a_replay(monkeypatch):
    heard, hear = [], Monitor.hear
    monkeypatch.setattr(Monitor, "hear", lambda self, each: heard.append(each.words) or hear(self, each))
    messages = polls(100)
    assert [message.words for message in replay(messages)] == [message.words for message in messages]
    assert heard[-200:] == [words for n in range(100) for words in ([0x2C61], [0x2800, n])]
    assert len(heard) == 200 + 2  # and one message was tried out for all


def test_a_model_that_channels_share_is_called_in_the_captures_order():
    channels = []

    class Shared(Subsystem):
        def update(self, time_ns):
            channels.append(self.channel)

    list(replay(polls(20, channels=(1, 2)), models={5: Shared()}))
    assert channels == [1, 2] * 10


def test_word_details_are_replayed_without_making_messages(monkeypatch):
    capture = replay(polls(100, details=(WordDetail(), WordDetail(), PARITY)))
    decoded = spy_on(monkeypatch, codec, "decode")
    batches = list(remainder(capture).batches)
    assert decoded.call_count == 0
    assert [(m.marks, m.details[2].faults) for batch in batches for m in batch] == [((), ("parity",))] * 100


def test_a_replay_leaves_no_transfers_to_the_garbage_collector():
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is HeardTransfer for each in gc.get_objects())
        list(replay(polls(500)))
        assert sum(type(each) is HeardTransfer for each in gc.get_objects()) - before < 10
    finally:
        gc.enable()
