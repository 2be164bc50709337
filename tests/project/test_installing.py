"""cli/run on machines that lack something. Each is a PATH of stand-ins, so nothing is really installed."""

import shutil
import subprocess

import pytest

from tests.conftest import ROOT

# A script for each program of a machine that has everything. Python gets as far as making the environment.
COMPLETE = {
    "id": "echo 1000",
    "sudo": 'echo sudo >>"$LOG"; exec "$@"',
    "apt-get": 'echo "$DEBIAN_FRONTEND apt-get $*" >>"$LOG"; cat; echo "Setting up"',
    "python3": 'case $1 in --version) echo "Python 3.10.12";; -m) exit 1;; esac',
    "tshark": 'echo "TShark (Wireshark) 4.0.17 (Git v4.0.17 packaged as 4.0.17-0+deb12u1)."',
    "wireshark": "",
}


@pytest.fixture
def run_with(tmp_path):
    """Runs a copy of cli/run, with some programs changed, or absent if None. Gives its messages and the log."""
    for file in ("cli/run", ".ci/installing", "pyproject.toml"):
        (tmp_path / file).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / file, tmp_path / file)
    programs, log = tmp_path / "bin", tmp_path / "log"
    programs.mkdir()
    log.touch()
    for name in ("bash", "cat", "dirname", "env", "readlink", "true"):
        (programs / name).symlink_to(shutil.which(name))

    def run_with(changes, command="open"):
        for name, script in (COMPLETE | changes).items():
            if script is not None:
                (programs / name).write_text(f"#!/bin/sh\n{script}\n")
                (programs / name).chmod(0o755)
        done = subprocess.run(
            [tmp_path / "cli/run", command, "-"],
            env={"PATH": str(programs), "LOG": str(log)},
            input="a piped capture",
            capture_output=True,
            text=True,
        )
        # The pipes belong to mil1553. The stand-in for apt-get repeats whatever it can read.
        assert (done.returncode, done.stdout) == (2, "")
        assert "a piped capture" not in done.stderr
        return done.stderr.splitlines(), log.read_text().splitlines()

    return run_with


@pytest.mark.parametrize(
    ("changes", "packages"),
    [
        ({"wireshark": None}, "wireshark"),
        ({"wireshark": None, "tshark": None}, "wireshark tshark"),
        ({"python3": None}, "python3 python3-venv"),
        ({"python3": '[ "$1" = --version ] && echo "Python 3.11.2"'}, "python3 python3-venv"),
    ],
)
def test_what_is_missing_is_announced_and_installed_with_no_question(run_with, changes, packages):
    said, log = run_with(changes)
    assert f"mil1553: installing with sudo apt-get: {packages}" in said
    assert log[-2] == "sudo"
    assert log[-1].startswith("noninteractive apt-get install -y ")
    assert log[-1].endswith(f" {packages}")


def test_root_needs_no_sudo(run_with):
    _, log = run_with({"wireshark": None, "id": "echo 0", "sudo": None})
    assert log[-1].endswith(" wireshark")


@pytest.mark.parametrize(
    ("changes", "command"), [({}, "open"), ({"wireshark": None, "tshark": None}, "info")]
)
def test_apt_is_left_alone_if_the_command_lacks_nothing(run_with, changes, command):
    said, log = run_with(changes, command)
    assert said[0].startswith("mil1553: making a Python environment")
    assert log == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wireshark": None, "apt-get": None}, "there is no apt-get here"),
        ({"wireshark": None, "sudo": None}, "there is no sudo here"),
        ({"wireshark": None, "sudo": "exit 1"}, "sudo refused"),
        ({"wireshark": None, "apt-get": "exit 100"}, "apt-get could not install: wireshark"),
        ({"python3": "echo Python 3.9.2"}, "python3 is version 3.9, and 3.10 or later is needed"),
        ({"tshark": "echo 'TShark (Wireshark) 3.6.2'"}, "tshark is version 3.6, and 4.0 or later is needed"),
        ({"tshark": "exit 127"}, "tshark --version does not work"),
    ],
)
def test_what_cannot_be_mended_is_said_plainly(run_with, changes, message):
    said, _ = run_with(changes)
    assert said[-1].startswith(f"mil1553: error: {message}")
