"""What users wrote for their own devices works in every later release. version-1-devices/ is never made anew."""

import json
import shutil
import sys

import pytest

from mil1553.sim import HdlDevice, Program, simulate
from tests.helpers import recite
from tests.helpers.command import run
from tests.helpers.released import VERSION_1_DEVICES
from tests.helpers.scenarios import MS, US, saved


@pytest.fixture
def kept(tmp_path):
    """A copy of the kept files, since running some of them writes beside them."""
    return shutil.copytree(VERSION_1_DEVICES, tmp_path / "kept")


def test_a_terminals_description(kept):
    chosen = ("--quick", "--paragraph", "5.2.1.6", "--json")
    found = json.loads(
        run("validate", "--rt", 5, "--description", kept / "description.yaml", *chosen, status=1).out
    )
    expected = {
        "edition": "1553C",
        "notice": "1",
        "broadcast": "false",
        "receive": "1: 1-4; 2: 16",
        "transmit": "1, 3-5",
        "wrap_around": "29",
        "mode_codes": "0-2, 4-5, 8, 18, 20-21",
        "mode_subaddresses": "0",
        "detects_illegal": "false",
        "accepts_bus_control": "true",
        "transmitters": "16, 32",
        "power_up_time": "1 ms",
    }
    assert {key: found["description"][key] for key in expected} == expected
    first = found["paragraphs"][0]["failures"][0]["messages"][0]
    assert (first["words"][0], first["gaps_ns"][0]) == (0x2BA0, 13 * US)


def test_an_hdl_designs_file(kept, tmp_path):
    scenario = saved(tmp_path, "{duration: 200us, terminals: [{rt: 5, data: {3: [7, 8]}}]}")
    [message] = simulate(scenario, devices={"controller": HdlDevice(kept / "design.yaml")})
    assert (message.words, message.errors) == ((0x2C62, 0x2800, 7, 8), ())
    assert message.time_ns == pytest.approx((50 - 10) * US, abs=US)  # less its power_up_time
    assert "$enddefinitions" in (kept / "run.vcd").read_text()


def test_a_scenario_with_devices(kept):
    assert [(each.time_ns, each.bus, *each.words) for each in simulate(kept / "devices.yaml")] == [
        (0, "A", 0x2C22, 0x2800, 1, 2),
        (200 * US, "B", 0x3421, 0x3000, 0x66),
    ]


def test_a_scenario_with_a_backup_and_faults_of_the_system(kept):
    messages = list(simulate(kept / "backup.yaml"))
    assert [(each.time_ns // MS, *each.words) for each in messages] == [
        (0, 0x2C21, 0x2800, 0x11),
        (1, 0x3401),
        (2, 0x3401),
        (3, 0x3401),
        (4, 0x3401, 0x3000),
        (10, 0x2C21, 0x2800, 0x99),
        (25, 0x2C41, 0x2800, 0x22),
        (35, 0x2C41, 0x2800, 0x22),
        (45, 0x2C41, 0x2800, 0x22),
    ]


def test_a_programs_dialogue(kept, tmp_path):
    program = Program([sys.executable, recite.__file__, kept / "dialogue.txt"], 5)
    program.set_hook("busy", 1)
    scenario = """
        duration: 1ms
        controller: {retries: 0, retries_other_bus: 0}
        schedule: [{at: 100us, to: {rt: 5, sa: 1}, data: [0xFF]}]
        faults: [parity rt=5]
    """
    first, second = simulate(saved(tmp_path, scenario), devices={5: program})
    assert (first.bus, first.words) == ("A", (0x2821, 0x00FF, 0x2800))
    assert (second.time_ns, second.bus, second.words) == (300 * US, "B", (0x3022, 1, 2))
    assert (second.details[1].manchester_bit, program.rt) == (7, 5)
