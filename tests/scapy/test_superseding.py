"""A command that breaks off the message before it (4.4.3.2). 2C02 asks RT 5 for its status; 2C00 is message error."""

import json

import pytest

import mil1553
from mil1553.scapy import MIL1553, BusSocket, Command, Data
from tests.helpers.command import run
from tests.helpers.hand_driven_bus import text

GAP = "gap duration=4us"
SHORT = Command(rt=5, sa=1, wc=4) / Data([1, 2])


def captured(payload, terminals=(5, 6), **options):
    bus = BusSocket(terminals, **options)
    bus.send(MIL1553() / payload)
    return [packet.to_message() for packet in bus.captured]


def rules(messages, path):
    mil1553.write(path, messages)
    report = json.loads(run("check", path, "--all", "--json", status=None).out)
    return {(finding["rule"], finding["rt"]) for finding in report["findings"]}


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (Command(rt=5, mode=2, faults=GAP), "2C02 2C00"),
        (Command(rt=5, sa=31, mode=2, faults=GAP), "2FE2 2C00"),
        (Command(rt=5, mode=18, faults=GAP), "2C12 2C00 2824"),
        (Command(rt=5, mode=0, faults=GAP), "2C00 2800"),
        (Command(rt=5, mode=1, faults=GAP), "2C01 2800"),
        (Command(rt=5, mode=8, faults=GAP), "2C08 2800"),
        (Command(rt=5, mode=17, faults=GAP) / Data([7]), "2811 0007 2800"),
        (Command(rt=5, tr=1, sa=8, wc=1, faults=GAP), "2D01 2800 0000"),
        (Command(rt=5, tr=1, sa=8, wc=2, faults=GAP), "2D02 2800 0000 0000"),
        (Command(rt=5, tr=0, sa=8, wc=1, faults=GAP) / Data([7]), "2901 0007 2800"),
        (Command(rt=5, sa=8, wc=1, faults=GAP) / Command(rt=6, sa=1), "2901 3421 3000 0000 2800"),
    ],
)
def test_the_second_command_is_a_message_of_its_own(second, expected, tmp_path):
    first, following = messages = captured(SHORT / second)
    assert (text(first.words), text(following.words)) == ("2824 0001 0002", expected)
    assert (following.time_ns, following.errors) == (64_000, ())
    mil1553.write(tmp_path / "bus.vcd", messages)
    assert [message.words for message in mil1553.read(tmp_path / "bus.vcd")] == [first.words, following.words]


@pytest.mark.parametrize("second", [{"mode": 2}, {"tr": 1, "sa": 8, "wc": 1}])
def test_check_blames_nobody(second, tmp_path):
    messages = captured(SHORT / Command(rt=5, faults=GAP, **second))
    assert {rule for rule, _ in rules(messages, tmp_path / "bus.pcapng")} == {"superseded"}


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize(
    "first",
    [
        Command(rt=5, tr=0, sa=1, wc=4),
        Command(rt=5, sa=1, wc=1) / Data([1, 2]),
        Command(rt=5, sa=1) / Data([1, 2], faults="parity"),
        Command(rt=5, tr=1, sa=1, wc=1, faults="parity"),
        Command(rt=9, tr=1, sa=1, wc=1),
        Command(rt=5, sa=1, wc=1) / Command(rt=9, sa=1),
    ],
)
def test_whatever_went_unanswered_may_be_followed_at_once(first, mode):
    messages = captured(first / Command(rt=5, mode=mode, faults=GAP))
    assert [(m.commands[0], len(m.statuses)) for m in messages[1:]] == [(0x2C00 + mode, 1)]
    assert not messages[0].statuses


def test_a_terminal_that_ignores_the_second_command_is_not_excused():
    messages = captured(SHORT / Command(rt=5, mode=2, faults=GAP), faults="no_response", terminals=())
    assert [(text(m.words), m.silent_rt) for m in messages[1:]] == [("2C02", 5)]
