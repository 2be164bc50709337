"""Devices in scenarios. 2C22 asks RT 5 for two words, and its clear status word is 2800."""

import shutil
import sys
import threading

import pytest

import mil1553
from mil1553 import Error
from mil1553.scapy import BusSocket, rt_bc
from mil1553.sim import simulate
from mil1553.sim.scenario import api
from tests.helpers import units
from tests.helpers.command import run
from tests.helpers.hdl import EXAMPLES
from tests.helpers.scenarios import MS, US, saved, simulated
from tests.helpers.units import Failing, Poller, Unit

POLLED = "duration: 4ms\nschedule: [{rate: 1000, from: {rt: 5, sa: 1}, wc: 2}]\n"
ANSWERED = (0x2C22, 0x2800, 0xD001, 0xD002)
DYING = """
input()
print("hello 1", flush=True)
while int((event := input().split())[1]) < 2_000_000:
    print("done", event[1], flush=True)
raise SystemExit(3)
"""


@pytest.fixture
def folder(tmp_path):
    shutil.copy(units.__file__, tmp_path)
    return tmp_path


def test_a_terminal_in_the_file_answers_until_the_duration_ends(folder):
    messages, notices = simulated(folder, POLLED + "terminals: [{rt: 5, device: units.py:Unit}]")
    assert [(m.time_ns, m.words, m.gaps_ns[0]) for m in messages] == [
        (n * MS, ANSWERED, 8 * US) for n in range(4)
    ]
    assert ([m.number for m in messages], notices) == ([1, 2, 3, 4], [])


@pytest.mark.parametrize(
    "terminals", ["", "terminals: [{rt: 5, data: {1: [7]}}]", "terminals: [{rt: 5, device: no}]"]
)
def test_an_instance_is_added_or_takes_a_terminals_place(folder, terminals):
    unit = Unit()
    messages, notices = simulated(folder, POLLED + terminals, devices={5: unit})
    assert ([m.words for m in messages], notices) == ([ANSWERED] * 4, [])
    assert (unit.rt, len(unit.commands), unit.closed) == (5, 4, 1)


def test_a_controller_needs_no_schedule_and_its_last_transfer_is_finished(folder):
    text = "duration: 2001us\ncontroller: {device: units.py:Poller}\nterminals: [{rt: 5, data: {1: [7, 8]}}]"
    messages, _ = simulated(folder, text)
    assert [(m.time_ns, m.words) for m in messages] == [(n * MS, (0x2C22, 0x2800, 7, 8)) for n in range(3)]


def test_a_controller_that_never_pauses_begins_nothing_after_the_end(folder):
    poller = Poller()
    poller.period_ns = 88 * US  # four words, a response time of 8 µs and a gap of 4 µs, each less 2 µs
    messages, notices = simulated(
        folder, POLLED, devices={"controller": poller, 5: Unit}, duration_ns=100 * US
    )
    assert [(m.time_ns, m.words) for m in messages] == [(0, ANSWERED), (88 * US, ANSWERED)]
    assert notices == ["the controller is a device, so the schedule is not sent"]


def test_faults_and_silence_apply_to_devices(folder):
    devices = {"controller": Poller, 5: Unit}
    faults = ["parity word=command count=1", "status_bit skip=2 count=1"]
    messages, _ = simulated(folder, "duration: 3ms", devices=devices, faults=faults)
    assert [m.words for m in messages] == [(0x2C22,), ANSWERED, (0x2C22, 0x2808, 0xD001, 0xD002)]
    messages, _ = simulated(folder, POLLED + "terminals: [{rt: 5, device: missing.py:Unit}]", silence=5)
    assert [m.words for m in messages] == [(0x2C22,)] * 4


def test_a_failure_keeps_the_messages_up_to_the_one_that_caused_it(folder):
    unit = Failing()
    with pytest.raises(Error, match=r"units.py, line \d+: ValueError: out of buffers") as raised:
        mil1553.write(folder / "out.pcapng", simulate(saved(folder, POLLED), devices={5: unit}))
    assert [m.words for m in mil1553.read(folder / "out.pcapng")] == [ANSWERED, ANSWERED, (0x2C22,)]
    assert isinstance(raised.value.__cause__, ValueError) and unit.closed == 1


def test_the_command_keeps_its_output_when_a_device_fails(folder):
    arguments = [
        "--device",
        "controller=units.py:Poller",
        "--device",
        "5=units.py:Failing",
        "-o",
        "out.pcapng",
    ]
    done = run("simulate", saved(folder, "duration: forever"), *arguments, cwd=folder, status=2)
    assert done.err.endswith("ValueError: out of buffers; the output has the messages up to then\n")
    assert len(list(mil1553.read(folder / "out.pcapng"))) == 3


def test_a_failure_before_any_message_leaves_the_old_output(folder):
    class Stillborn(Unit):
        def power_up(self):
            raise OSError("no licence")

    (folder / "out.csv").write_text("old")
    with pytest.raises(Error, match=r"OSError: no licence$"):
        mil1553.write(folder / "out.csv", simulate(saved(folder, POLLED), devices={5: Stillborn}), force=True)
    assert (folder / "out.csv").read_text() == "old"


def test_devices_are_closed_however_the_run_ends(folder):
    unread, half_read, dropped, beside_a_bad_one = (Unit() for _ in range(4))
    path = saved(folder, POLLED)
    with simulate(path, devices={5: unread}), simulate(path, devices={5: half_read}) as capture:
        next(capture)
        still_held = capture._stream.batches
    simulate(path, devices={5: dropped})
    with pytest.raises(Error, match=r"missing\.py: no such file"):
        simulate(path, devices={5: beside_a_bad_one, 6: "missing.py:Unit"})
    assert still_held and [each.closed for each in (unread, half_read, dropped, beside_a_bad_one)] == [1] * 4


def test_an_endless_run_with_no_traffic_can_be_stopped(folder):
    class Mute(Poller):
        def send(self, *_):
            assert self.now_ns < 1000 * MS
            if self.now_ns == 100 * MS:
                simulation.stop.set()

    simulation = api.simulated(
        saved(folder, "duration: forever"), None, (), (), None, print, None, {"controller": Mute}
    )
    assert isinstance(simulation.stop, threading.Event) and not list(simulation.stream)


def test_a_socket_loads_a_scenarios_devices(folder):
    with BusSocket.from_scenario(saved(folder, "terminals: [{rt: 5, device: units.py:Unit}]")) as sock:
        sock.send(rt_bc(5, 1, wc=2))
    assert [m.words for m in mil1553.read(sock.captured)] == [ANSWERED]
    assert sock.terminal(5).closed == 1


@pytest.mark.parametrize(
    ("text", "devices", "error"),
    [
        ("terminals: [{rt: 5, device: units.py:Nothing}]", None, "line 3.*has no class Nothing"),
        (
            "terminals: [{rt: 5, device: units.py:Unit, bit_word: 1}]",
            None,
            "line 3.*cannot be given bit_word",
        ),
        ("controller: {device: units.py:Poller, retries: 1}", None, "line 3.*cannot be given retries"),
        ("", [Unit], "devices must say what each stands for"),
        ("", {"bc": Poller}, "'bc' is no place for a device"),
        ("", {"x:controller": Poller}, "channel must be from 0 to 65535"),
        ("", {"2:5": Unit}, "its bus is channel 0, so no device can go on channel 2"),
        ("", {5: mil1553.sim.Subsystem}, "Subsystem is no device"),
        ("", {5: lambda: 7}, "must give a mil1553.sim.Device, not 7"),
        ("", dict.fromkeys((5, 6), Unit()), "one Unit cannot be in two places"),
    ],
)
def test_mistakes(folder, text, devices, error):
    with pytest.raises(Error, match=error):
        simulate(saved(folder, POLLED + text), devices=devices)


def test_a_program_that_dies_keeps_the_messages_up_to_then(folder):
    (folder / "dying.py").write_text(DYING)
    found = []
    with pytest.raises(Error, match="status 3"):
        found.extend(
            simulate(saved(folder, POLLED), devices={5: f'"{sys.executable}" "{folder / "dying.py"}"'})
        )
    assert [m.time_ns for m in found] == [0, MS, 2 * MS]


def test_the_duration_ends_an_hdl_controller_after_a_whole_transfer(folder):
    # Its second message lasts from 112 to 216 µs, and the third begins less than a time-out later.
    controller = str(EXAMPLES / "controller.v")
    messages, _ = simulated(folder, "duration: 120us\nterminals: [5, 6]", devices={"controller": controller})
    assert [(m.format, m.errors) for m in messages] == [("rt_bc", ()), ("bc_rt", ())]
