"""The example terminal in C, where the RT Validation Test Plan does not look. The words are the helper's."""

import subprocess
from contextlib import closing

import pytest

from mil1553 import Error
from mil1553.sim import Program
from mil1553.sim.devices.bus import DeviceBus
from tests.helpers import c_terminal
from tests.helpers.hand_driven_bus import PAIR, PARITY, burst, rt6, seen


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return c_terminal.build(tmp_path_factory.mktemp("c"), options=c_terminal.STRICT)


def play(program, *bursts):
    with closing(DeviceBus([Program(program, 5), rt6()])) as bus:
        for each in bursts:
            bus.command(each)
        bus.run()
        return seen(bus.take(final=True))


def test_it_receives_from_another_terminal_and_answers_in_6_us(program):
    # Six words, the sender's 6 µs and its own, each 4 µs of silence.
    assert play(program, burst(PAIR)) == [(0, 128, "A", "2862 3482 3000 6A01 6A02 2800", "")]


def test_it_uses_neither_broadcast_nor_invalid_data_for_the_wrap_around(program):
    *_, (_, _, _, words, _) = play(
        program,
        burst("2BC2 1111 2222"),
        burst("FBC2 3333 4444", at=200),
        burst("2BC2 5555 6666", at=400, defects={2: PARITY}),
        burst("2FC2", at=600),
    )
    assert words == "2FC2 2800 1111 2222"


def test_it_says_what_it_is_when_misused(program):
    by_hand = subprocess.run([program], input="", capture_output=True, text=True)
    assert (by_hand.returncode, "--device" in by_hand.stderr) == (1, True)
    with pytest.raises(Error, match=r"exited with status 1(.|\n)*needs an address from 0 to 30"):
        Program(program)
