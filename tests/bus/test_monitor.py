"""The monitor alone, given the words of both the controller and the terminals."""

import pytest

from mil1553.bus.monitor import Monitor, to_batch
from mil1553.bus.waveform.receiver import HeardBurst
from mil1553.protocol.editions import Terminals
from tests.helpers.hand_driven_bus import PAIR, RECEIVE, burst, seen


def data(words, at):
    made = burst(words, at)
    made.command_syncs = 0
    return made


def hear(*bursts, **options):
    monitor = Monitor(**options)
    for each in bursts:
        monitor.hear(each)
    return monitor.take()


def test_4_3_3_8_response_times_run_from_parity_to_sync():
    (message,) = to_batch(hear(burst(PAIR, 10), burst("3000 0001 0002", 52), burst("2800", 122)), 7)
    assert (message.time_ns, message.channel, message.gaps_ns) == (10_000, 7, (4000, 12_000))
    assert (message.format, message.errors, message.details) == ("rt_rt", (), ())


def test_4_3_3_8_response_times_run_from_a_bursts_measured_end():
    commands, answer = HeardBurst(0, 0, [0x2862, 0x3482], 0b11), HeardBurst(44_000, 0, [0x3000, 1, 2], 0b01)
    commands.measured_end_ns, answer.measured_end_ns = 40_030, 103_950
    (transfer,) = hear(commands, answer, burst("2800", 108))
    assert transfer.gaps_ns == (5970, 6050)


@pytest.mark.parametrize(
    ("bursts", "expected"),
    [
        ([burst("2C02"), burst("2800", 31.999)], [("2C02 2800", "")]),
        ([burst("2C02"), burst("2800", 32)], [("2C02", "no_response"), ("2800", "no_response")]),
        ([burst("2C62"), burst("2808", 24)], [("2C62 2808", "")]),
        ([burst("2C62"), burst("2800", 24)], [("2C62 2800", "word_count")]),
        ([burst("2862 1111"), burst("2800", 44)], [("2862 1111 2800", "word_count")]),
        ([burst(RECEIVE), data("2800", 64)], [(f"{RECEIVE} 2800", "sync")]),
        ([burst("FC01"), burst("2810", 24)], [("FC01 2810", "format")]),
        ([burst("FC01"), burst("FC01", 22)], [("FC01", ""), ("FC01", "")]),
        ([burst("F822 1111"), data("2222", 70)], [("F822 1111", "word_count"), ("2222", "format")]),
    ],
)
def test_4_4_4_messages_come_from_the_words_alone(bursts, expected):
    assert [row[3:] for row in seen(hear(*bursts))] == expected


def test_a_1553a_terminal_at_31_owes_a_status_word():
    assert seen(hear(burst("F821 0001"), edition_a=Terminals.parse(31)))[0][4] == "no_response"


@pytest.mark.parametrize("status", ["2800", "2C00"])
@pytest.mark.parametrize("question", ["2C01", "2C02", "2C08"])
def test_4_4_3_6_an_answer_to_invalid_data_is_not_taken_for_a_superseding_command(status, question):
    transfers = hear(burst("2862 1111"), burst(status, 44), burst(question, 66), burst("2800", 90))
    assert [row[3] for row in seen(transfers)] == [f"2862 1111 {status}", f"{question} 2800"]
