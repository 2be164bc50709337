"""Mistakes in a design or its description, and simulators that fail. None leaves a process or a folder behind."""

import sys
import tempfile
from contextlib import suppress

import psutil
import pytest

from mil1553 import Error
from mil1553.sim import HdlDevice
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.devices.hdl.design import names_a_design, read_design
from mil1553.sim.devices.loading import load_device
from tests.helpers.hdl import PORTS, module


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path_factory, monkeypatch):
    builds = tmp_path_factory.mktemp("builds")
    monkeypatch.setattr(tempfile, "tempdir", str(builds))
    before = set(psutil.Process().children())
    yield
    assert not list(builds.iterdir())
    assert set(psutil.Process().children()) <= before


def simulator_process():
    children = psutil.Process().children(recursive=True)
    return max((each for each in children if each.name().startswith("vvp")), key=psutil.Process.create_time)


def test_cocotb_is_missing(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cocotb", None)
    with pytest.raises(Error, match=r"unit.v: an HDL design needs cocotb: .* pip install '.\[hdl\]'"):
        HdlDevice(module(tmp_path, ""))


def test_the_simulator_is_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(Error, match=r"cannot be built with icarus\n.*iverilog executable not found"):
        HdlDevice(module(tmp_path, ""))


def test_a_compile_error_is_shown_with_its_line(tmp_path):
    with pytest.raises(Error, match=r"cannot be built with icarus\n.*unit.v:3: syntax error"):
        HdlDevice(module(tmp_path, "\nassign = ;"))


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"ports": PORTS.replace("rst, rx_a_p,", "")}, "unit has no pin rst, rx_a_p; give its own names"),
        ({"ports": f"{PORTS}, input [3:0] rt_address"}, "the pin rt_address has a width of 4, not 5"),
        ({"parameters": "parameter MHZ = 8"}, "the clock's frequency is unknown"),
    ],
)
def test_pins_that_do_not_fit(tmp_path, settings, error):
    with pytest.raises(Error, match=f"unit.v: {error}"):
        HdlDevice(module(tmp_path, "", **settings))


@pytest.mark.parametrize(
    ("statement", "error"),
    [
        ("#1 tx_b_n = 1'bz", "at 0 µs: the pin tx_b_n is Z; after the reset it must be 0 or 1$"),
        ("#25000 tx_a_p = 1'bx", "at 15 µs: the pin tx_a_p is X"),
        ('#25000 $display("out of words"); $finish', "the design ended the simulation, .*\n  out of words$"),
        ("#25000 forever #0", "the simulator did not answer within 0.3 s; the design may have a loop"),
    ],
)
def test_a_design_that_goes_wrong(tmp_path, statement, error):
    design = module(tmp_path, f"initial begin {statement}; end")
    bus = DeviceBus([HdlDevice(design, 5, timeout=0.3 if "forever" in statement else None)])
    simulator = simulator_process()
    with pytest.raises(Error, match=f"unit.v.*{error}"):
        bus.run(50_000)
    with suppress(psutil.NoSuchProcess):
        assert simulator.status() == psutil.STATUS_ZOMBIE or simulator.wait(10) is None
    with pytest.raises(Error, match=error):
        bus.run(50_000)


def test_a_simulator_that_dies(tmp_path):
    bus = DeviceBus([HdlDevice(module(tmp_path, ""), 5)])
    bus.run(7_000)
    simulator_process().kill()
    with pytest.raises(Error, match=r"unit.v, at 7 µs: the simulator stopped\n"):
        bus.run(50_000)


@pytest.mark.parametrize(
    ("setting", "error"),
    [
        ("clock: 16", "clock must be a frequency from 2MHz to 1GHz, not '16'"),
        ("clock: 1MHz", "clock must be a frequency"),
        ("simulator: ikarus", "did you mean icarus"),
        ("pins: {rx_ap: RXA}", "did you mean rx_a_p"),
        ("pins: {reset: 'rst; x'}", "'rst; x' is not a name"),
        ("pins: {clock: ~clk}", "the clock cannot be inverted"),
        ("pins: {tx_b_p: none}", "tx_b_p and tx_b_n are a pair"),
        ("includes: nowhere", "there is no folder nowhere"),
        ("waves: run.txt", "with icarus, waves must end in .vcd or .fst"),
        ("waves: nowhere/run.vcd", "there is no folder"),
        ("power_up_time: 2s", "power_up_time must be more than 0, and at most 1 s"),
    ],
)
def test_mistakes_in_a_description(tmp_path, setting, error):
    module(tmp_path, "")
    (tmp_path / "unit.yaml").write_text(f"sources: unit.v\ntop: unit\n{setting}\n")
    with pytest.raises(Error, match=f"unit.yaml: line 3: .*{error}"):
        read_design(tmp_path / "unit.yaml")


@pytest.mark.parametrize(
    ("spec", "error"),
    [
        ("absent.v", "absent.v: cannot read: no such file"),
        ("unit.vhd", "a design is a Verilog file, or a YAML file"),
        ("unit.yaml", "unit.yaml: line 1: there is no file rtl/.*v"),
    ],
)
def test_files_that_are_not_there(tmp_path, spec, error):
    (tmp_path / "unit.yaml").write_text("{sources: rtl/*.v, top: unit}")
    with pytest.raises(Error, match=error):
        load_device(spec, 5, tmp_path)


def test_a_command_that_ends_in_a_yaml_file_is_no_design(tmp_path):
    (tmp_path / "my design.yaml").touch()
    assert names_a_design("my design.yaml", tmp_path)
    assert not names_a_design("./terminal --settings rt.yaml", tmp_path)
