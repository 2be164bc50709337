import fcntl
import json
import os
import pty
import select
import struct
import subprocess
import termios

import pytest

from tests.helpers import tshark
from tests.helpers.command import MIL1553, SAMPLES, run
from tests.helpers.layouts import yaml_of

SAMPLE, FORMATS = SAMPLES / "network.yaml", SAMPLES / "formats.pcapng"
# The case that ngspice solved for the design notes: ±10 V behind 4 ohms is 18.92 V into 70.
REFERENCE = """
length: 100ft
cable: {loss: 0}
coupler: {inductance: 10mH, capacitance: none}
transceiver: {output: 18.92V, input_resistance: 2000, input_inductance: none, input_capacitance: none}
terminals:
  - {name: A, at: 0ft, stub: 10ft}
  - {name: B, at: 30ft, stub: 20ft}
  - {name: C, at: 70ft, stub: 6ft}
  - {name: D, at: 100ft, stub: 15ft}
"""
UNTERMINATED = """
length: 300ft
terminators: [78, open]
terminals:
  - {name: BC, at: 0ft, stub: 10ft}
  - {name: INU, rt: 5, at: 90ft, stub: 10ft}
  - {name: Radio, rt: 7, at: 180ft, stub: 10ft}
  - {name: Display, at: 300ft, stub: 10ft}
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "bus.yaml"
        path.write_text(text, "utf-8")
        return path

    return save


def test_json_has_the_reference_figures_for_every_path_and_case(saved):
    result = json.loads(run("network", saved(REFERENCE), "--json").out)
    paths = {(p["sender"], p["receiver"], p["case"], p["shorted"]): p for p in result["paths"]}
    assert len(paths) == len(result["paths"]) == 12 + 4 * 6 + 12
    healthy = [paths["A", name, "as_laid_out", None]["peak_to_peak_volts"] for name in "BCD"]
    shorted = [paths["A", name, "shorted", "C"]["peak_to_peak_volts"] for name in "BD"]
    assert healthy + shorted == pytest.approx([4.661, 4.568, 4.533, 4.950, 3.509], rel=0.005)
    assert paths["A", "D", "as_laid_out", None]["delay_ns"] == pytest.approx(125 * 1.6, abs=15)
    assert (result["verdict"], result["paths"][0]["case"]) == ("pass", "shorted")
    for path in paths.values():
        assert path["amplitude_margin_volts"] == pytest.approx(path["weakest_volts"] - 1, abs=0.002)
        assert path["crossing_margin_ns"] == pytest.approx(125 - path["crossing_deviation_ns"], abs=0.2)


def test_a_failing_layout_still_gets_its_page(saved, tmp_path):
    page = tmp_path / "bus.html"
    text = run("network", saved(UNTERMINATED), "--html", page, status=1).out
    assert text.startswith("FAIL: ") and "error: Missing terminator [missing_terminator, 4.5.1.4]" in text
    assert text.partition("crossing margin\n")[2].splitlines()[0].endswith("FAIL")
    assert "Missing terminator" in page.read_text("utf-8")
    assert "already exists" in run("network", SAMPLE, "--html", page, status=2).err
    assert run("network", SAMPLE, "--html", page, "--force").out.startswith("PASS: 42 paths")


def test_an_error_fails_a_layout_whose_paths_pass(saved):
    result = json.loads(run("network", saved(REFERENCE + "terminators: [78, 70]"), "--json", status=1).out)
    assert {path["verdict"] for path in result["paths"]} == {"pass"}
    assert result["verdict"] == "fail"


def test_a_path_fails_a_layout_that_breaks_no_rule(saved):
    far = yaml_of([0, 2000], length="2000ft", more="cable: {loss: 1.5dB/100ft}")
    result = json.loads(run("network", saved(far), "--json", status=1).out)
    assert "error" not in {finding["severity"] for finding in result["findings"]}
    assert result["paths"][0]["amplitude_margin_volts"] < 0  # 30 dB leave 0.14 V of 4.5


def test_a_mistake_gets_its_line(saved):
    path = saved(REFERENCE.replace("at: 70ft", "at: 170ft"))
    assert f"{path}: line 9: at is 170ft, beyond the end" in run("network", path, status=2).err


def test_a_wiring_fault_can_be_followed_into_wireshark(saved, tmp_path):
    def faulty_packets(layout):
        trace, capture = tmp_path / "radio.csv", tmp_path / "radio.pcapng"
        run("network", saved(layout), "--capture", FORMATS, "--receiver", "rt7", "-o", trace, "--force")
        run("convert", trace, "-o", capture, "--force")
        return tshark.numbers(capture, "mil1553.error")

    assert len(faulty_packets(UNTERMINATED)) >= 5
    assert faulty_packets(UNTERMINATED.replace("open", "78")) == []


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("-o page.html", "-o needs --capture IN. For the page, use --html FILE."),
        ("-Y error", "-Y needs --capture IN."),
        ("--json --html -", "Only one of"),
        ("--capture IN -o out.csv", "--capture needs --receiver NAME"),
        ("--capture IN --receiver INU -o out.csv --json", "--capture only writes a waveform"),
        ("--capture IN --receiver INU -o out.pcapng", "The waveform is CSV"),
        ("--capture IN --receiver radoi -o out.csv", "has no terminal 'radoi'; did you mean Radio?"),
        ("--capture IN --receiver INU -o out.csv -Y rt==29", "has no messages that match"),
        ("--capture IN --receiver INU -o out.csv --wave-rate 1M", "--wave-rate must be from 4M"),
        ("--capture FLIGHT --receiver INU -o out.csv", "holds one channel"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, arguments, problem):
    given = [{"IN": FORMATS, "FLIGHT": SAMPLES / "flight.c10"}.get(each, each) for each in arguments.split()]
    assert problem in run("network", SAMPLE, *given, status=2, cwd=tmp_path).err
    assert not os.listdir(tmp_path)


def test_the_layout_is_never_overwritten(saved):
    path = saved(REFERENCE)
    assert "is also an input" in run("network", path, "--html", path, "--force", status=2).err
    assert path.read_text("utf-8") == REFERENCE


def test_a_large_layout_shows_progress_on_a_terminal(saved):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    shown = b""
    with subprocess.Popen([MIL1553, "network", saved(yaml_of(range(40)))], stderr=terminal) as process:
        while b"/42" not in shown and process.poll() is None:
            if select.select([screen], [], [], 0.1)[0]:
                shown += os.read(screen, 4096)
        process.terminate()
    assert b"/42" in shown  # cases
