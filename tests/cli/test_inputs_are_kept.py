"""No file that a command reads is ever its output, and no fault of ours passes for a finding."""

import os
import shutil
import subprocess
import sys

import pytest

import mil1553
from tests.helpers.command import SAMPLES, run
from tests.helpers.released import VERSION_1

FLIGHT = SAMPLES / "flight.c10"
MODEL = "import beside\nfrom mil1553.sim import Subsystem\n\nclass Unit(Subsystem):\n    pass\n"
CASES = [
    ("icd.csv", ["filter", "icd.nav.whole > 1", FLIGHT, "--icd", "icd.csv"]),
    ("icd.csv", ["convert", FLIGHT, "--icd", "icd.csv"]),
    ("icd.csv", ["decode", FLIGHT, "--icd", "icd.csv"]),
    ("icd.csv", ["report", FLIGHT, "--icd", "icd.csv"]),
    ("icd.csv", ["plot", FLIGHT, "--icd", "icd.csv", "--to", "svg"]),
    ("icd.csv", ["replay", FLIGHT, "--icd", "icd.csv"]),
    ("icd.csv", ["wireshark", "script", "--icd", "icd.csv"]),
    ("mapping.yaml", ["convert", "export.csv", "--mapping", "mapping.yaml", "--to", "csv"]),
    ("bus-map.yaml", ["report", FLIGHT, "--bus-map", "bus-map.yaml"]),
    ("bus-map.yaml", ["filter", "rt == 5", FLIGHT, "--bus-map", "bus-map.yaml", "--to", "csv"]),
    ("bus-map.yaml", ["wireshark", "script", "--bus-map", "bus-map.yaml"]),
    ("scenario.yaml", ["simulate", "scenario.yaml", "--to", "csv"]),
    ("unit.py", ["replay", FLIGHT, "--model", "5=unit.py:Unit", "--to", "csv"]),
    ("beside.py", ["replay", FLIGHT, "--model", "5=unit.py:Unit", "--to", "csv"]),
]


@pytest.fixture
def folder(tmp_path):
    for name in ("icd.csv", "export.csv", "mapping.yaml", "bus-map.yaml", "scenario.yaml"):
        shutil.copy(VERSION_1 / name, tmp_path)
    (tmp_path / "unit.py").write_text(MODEL)
    (tmp_path / "beside.py").write_text("RATE = 50\n")
    return tmp_path


@pytest.mark.parametrize("name, arguments", CASES, ids=[f"{case[1][0]} {case[0]}" for case in CASES])
def test_a_file_that_is_read_is_not_overwritten(folder, name, arguments):
    before = (folder / name).read_bytes()
    assert "is also an input" in run(*arguments, "-o", name, "--force", cwd=folder, status=2).err
    assert (folder / name).read_bytes() == before


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_nor_under_another_name_or_as_part_of_a_split(folder, link):
    link(folder / "icd.csv", folder / "out-ch2.csv")
    arguments = ("--icd", "icd.csv", "--split", "channel", "-o", "out.csv", "--force")
    assert "is also an input" in run("convert", FLIGHT, *arguments, cwd=folder, status=2).err


@pytest.mark.parametrize("option, original", [("--icd", "icd.csv"), ("--mapping", "mapping.yaml")])
def test_nor_by_a_batch(folder, option, original):
    (folder / original).rename(folder / "flight.csv")
    said = run(
        "convert", FLIGHT, option, "flight.csv", "-d", ".", "--to", "csv", "--force", cwd=folder, status=1
    ).err
    assert "flight.csv is also an input" in said
    assert (folder / "flight.csv").read_bytes() == (VERSION_1 / original).read_bytes()


def test_nor_from_python(folder):
    with pytest.raises(mil1553.WriteError, match="is also an input"):
        mil1553.write(folder / "icd.csv", mil1553.read(FLIGHT, icd=folder / "icd.csv"), force=True)


def test_a_capture_that_a_script_has_finished_reading_may_be_replaced(tmp_path):
    path = shutil.copy(SAMPLES / "errors.pcapng", tmp_path)
    assert mil1553.write(path, list(mil1553.read(path))[:1], force=True) == 1


@pytest.mark.parametrize("arguments", [["check", FLIGHT], ["convert", FLIGHT, "-d", "out", "-j", "1"]])
def test_an_internal_error_has_one_line_and_not_the_status_of_findings(tmp_path, arguments):
    # Python runs this at the start of every process, also in the workers of a folder run.
    (tmp_path / "sitecustomize.py").write_text(
        "import mil1553.io.formats.chapter10.reader as reader\nreader.read = None\n"
    )
    command = [sys.executable, "-c", "from mil1553_cli.main import main; main()", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "internal error: TypeError(" in done.stderr and "(declaration.py, line" in done.stderr
