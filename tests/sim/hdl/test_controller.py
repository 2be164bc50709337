"""The example controller, in Icarus. The words are worked out from its list, by figure 3."""

import pytest

from mil1553.bus.monitor import to_batch
from mil1553.sim import HdlDevice, Subsystem, Terminal
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.faults import faults_from
from tests.helpers.hand_driven_bus import US, seen
from tests.helpers.hdl import EXAMPLES

# It sends on the data that it was sent, so these words show that the loop is closed.
MESSAGES = [
    ("A", "2C23 2800 A001 FFFF 0000"),
    ("B", "3043 A001 FFFF 0000 3000"),
    ("A", "3062 2C22 2800 A001 FFFF 3000"),
    ("B", "2C01 2800"),
    ("A", "2C10 2800 0000"),
    ("B", "3011 0000 3000"),
    ("A", "F882 0000 FFFF"),
    ("B", "F8A2 2C22 2800 A001 FFFF"),
    ("A", "FC01"),
    ("B", "F811 0000"),
]


@pytest.fixture(scope="module")
def controller():
    device = HdlDevice(EXAMPLES / "controller.v")
    yield device
    device.close()


def record(*devices, faults=(), until_ns=None):
    bus = DeviceBus(devices, faults_from(faults))
    bus.run(until_ns)
    return bus.take(final=True)


def terminals():
    return Terminal(5, subsystem=Subsystem(data={1: [0xA001, 0xFFFF, 0x0000]})), Terminal(6)


def test_it_sends_all_ten_formats(controller):
    transfers = record(controller, *terminals())
    assert [message[2:] for message in seen(transfers)] == [(*each, "") for each in MESSAGES]
    assert len({message.format for message in to_batch(transfers, 0)}) == 10


def test_a_closed_design_starts_again_and_repeats_its_run(controller):
    first = seen(record(controller, *terminals()))
    controller.close()
    assert seen(record(controller, *terminals(), until_ns=999 * US)) == first


def test_it_tries_the_other_bus_when_a_fault_strikes_an_answer(controller):
    found = seen(record(controller, *terminals(), faults=["parity word=status rt=6 sa=2 bus=B"]))
    assert [message[2:] for message in found[1:3]] == [
        ("B", MESSAGES[1][1], "invalid_word"),
        ("A", MESSAGES[1][1], ""),
    ]


def test_it_talks_to_the_example_terminal(controller):
    terminal = HdlDevice(EXAMPLES / "terminal.v", 6)
    found = seen(record(controller, terminals()[0], terminal, until_ns=360 * US))
    terminal.close()
    assert [message[2:] for message in found] == [(*each, "") for each in MESSAGES[:3]]
