import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.command import SAMPLES

ROOT = SAMPLES.parent
UV = Path(sys.executable).with_name("uv")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_samples_are_those_that_their_script_makes(tmp_path):
    run(sys.executable, SAMPLES / "make.py", tmp_path)
    made = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert made == {
        path.name: path.read_bytes() for path in SAMPLES.iterdir() if path.suffix in (".c10", ".pcapng")
    }


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_clean_install_does_the_main_job_outside_the_checkout(tmp_path, origin):
    requirement = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        run(UV, "build", "--out-dir", tmp_path, ROOT)  # by way of the sdist
        [requirement] = tmp_path.glob("*.whl")
    run(UV, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    run(UV, "pip", "install", "--python", "env", requirement, cwd=tmp_path)
    [flight] = tmp_path.glob("env/**/mil1553/pcaps/flight.c10")
    place = {"cwd": tmp_path, "env": {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}}
    run("env/bin/mil1553", "convert", flight, "-o", "flight.pcapng", **place)
    dissector = run("env/bin/mil1553", "wireshark", "path", **place).strip()
    assert not Path(dissector).is_relative_to(ROOT)
    listed = run(
        "tshark",
        "-X",
        f"lua_script:{dissector}",
        "-r",
        "flight.pcapng",
        "-Y",
        "mil1553.silent_rt == 12",
        **place,
    )
    assert listed.count("no response") == 100
