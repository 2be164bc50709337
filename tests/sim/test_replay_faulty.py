"""Replays of messages whose fault is known. 2C02 asks RT 5 for its status, and 2C00 is message error."""

import random
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Message, WordDetail
from mil1553.bus.monitor import to_batch
from mil1553.scapy import MIL1553, BusSocket, Command, Data, Status, mode, rt_bc
from mil1553.sim import Subsystem, replay
from tests.helpers.command import records, run
from tests.helpers.hand_driven_bus import FAULT_DETAILS, PLACES, Bench, burst, random_fault, text

RECEIVE = Command(rt=5, sa=1, wc=2)
INVALID = [
    *(RECEIVE / Data([1, 2], faults={1: fault}) for fault in FAULT_DETAILS),
    RECEIVE / Data([1]),
    RECEIVE / Data([1, 2, 3]),
]


def recorded(*packets, **options):
    bus = BusSocket(5, **options)
    bus.send(packets)
    return [packet.to_message() for packet in bus.captured]


@pytest.mark.parametrize("invalid", INVALID)
def test_4_4_3_6_a_model_hears_invalid_data(invalid):
    messages, model = recorded(invalid, mode(5, 2)), Subsystem()
    assert messages[1].statuses == (0x2C00,)
    assert list(replay(messages, models={5: model})) == messages
    assert model.received == {}


@pytest.mark.parametrize("invalid", INVALID)
def test_a_model_replaces_a_terminal_that_answered_invalid_data(invalid):
    crafted = [MIL1553() / invalid / Status(), mode(5, 2)]
    crafted[1].time_ns = 10**6
    assert list(replay(crafted)) == [packet.to_message() for packet in crafted]
    assert [message.statuses for message in replay(crafted, models={5: Subsystem})] == [(), (0x2C00,)]


def test_the_command_and_check_agree(tmp_path):
    (tmp_path / "unit.py").write_text("from mil1553.sim import Subsystem")
    mil1553.write(tmp_path / "in.pcapng", recorded(INVALID[0], mode(5, 2)))
    arguments = "replay", "in.pcapng", "--model", "5=unit.py:Subsystem"
    assert [record["words"][-1] for record in records(*arguments, cwd=tmp_path)] == [2, 0x2C00]
    run(*arguments, "-o", "out.pcapng", cwd=tmp_path)
    assert "message_error_missed" not in run("check", "out.pcapng", "--json", status=None, cwd=tmp_path).out


def test_a_superseding_command_reaches_the_model():
    messages = recorded(RECEIVE / Data([1]) / Command(rt=5, mode=2, faults="gap duration=4us"))
    for models in (None, {5: Subsystem}):
        assert list(replay(messages, models=models)) == messages


def test_a_model_mends_a_faulty_answer():
    messages = recorded(rt_bc(5, 1, wc=2), faults=["parity", "too_few_words"])
    (message,) = replay(messages, models={5: Subsystem(data={1: [7, 8]})})
    assert (text(message.words), message.errors, message.details) == ("2C22 2800 0007 0008", (), ())


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("fault", [*FAULT_DETAILS, "too_few_words", "too_many_words", "babble"])
def test_every_fault_on_every_word_goes_through_the_bus_unchanged(fault, stamp):
    messages = []
    for words, places in PLACES.items():
        for word in places if fault in FAULT_DETAILS else [None]:
            if fault.startswith("gap") and not word.startswith("data"):
                continue  # such a word is only late
            faults = [f"{fault} word={word}" if word else fault]
            transfers = Bench(faults=faults).play(burst(words, 2000 * (len(messages) + 1)))
            messages += [replace(message, stamp=stamp) for message in to_batch(transfers, 0)]
    assert list(replay(messages)) == messages


@pytest.mark.parametrize("seed", range(5))
def test_a_capture_full_of_faults_replays_unchanged(seed):
    rng = random.Random(seed)
    bench = Bench(faults=[random_fault(rng, probability=0.15) for _ in range(8)])
    bursts = [burst(rng.choice(list(PLACES)), 5000 * n, rng.choice("AB")) for n in range(200)]
    messages = list(to_batch(bench.play(*bursts), 0))
    assert [replace(message, marks=()) for message in replay(messages)] == messages


@pytest.mark.parametrize(
    "message",
    [
        Message(0, [0x2821, None, 0x2800]),
        Message(0, [0x2821, 1, 0x2800], tags=[(99, b"ab")]),
        Message(0, [0x2821, 1], errors=["message", "no_response", "invalid_word"]),
        Message(0, [0x2821, 1], details=[WordDetail(), WordDetail(bus="B")]),
        Message(0, [0x2821, 1], details=[WordDetail(), WordDetail(faults=["bit_count"], extra_bits=-99)]),
    ],
)
def test_what_is_not_known_well_enough_still_bypasses(message):
    assert list(replay([message])) == [replace(message, marks=["not_simulated"])]
