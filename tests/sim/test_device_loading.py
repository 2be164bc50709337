"""Devices named as a user names them: FILE.py:CLASS, or a command line."""

import shlex
import sys

import pytest

from mil1553 import Error
from mil1553.sim.devices.loading import load_device
from mil1553.util import system

CLASSES = """\
from mil1553.sim import Device

class Plain(Device):
    rt = 9

class Addressed(Device):
    def __init__(self, rt):
        self.status = rt << 11

class Tuned(Device):
    def __init__(self, gain=2):
        self.gain = gain

class Needy(Device):
    def __init__(self, rt, gain): ...

class Broken(Device):
    def __init__(self):
        self.gain = 1 / 0

class Deaf(Device):
    def hear(self): ...

class Other: ...
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "unit.py").write_text(CLASSES)
    (tmp_path / "notes").write_text("no program")
    return tmp_path


def test_a_class_gets_its_address_whether_or_not_it_asks_for_it(folder):
    assert load_device("unit.py:Plain", 5, folder).rt == 5
    assert load_device("unit.py:Plain", None, folder).rt is None
    assert load_device("unit.py:Addressed", 5, folder).status == 0x2800
    assert vars(load_device("unit.py:Tuned", 5, folder)) == {"gain": 2, "rt": 5}


def test_a_command_line_runs_in_the_folder_with_its_quoted_arguments(folder):
    (folder / "my unit.py").write_text(
        "import sys; input(); print('hello 1', sys.argv[1], flush=True); input()"
    )
    device = load_device(f"{shlex.quote(sys.executable)} 'my unit.py' \"busy babble\"", 5, folder)
    device.close()
    assert (device.rt, device.hooks) == (5, ("busy", "babble"))


@pytest.mark.parametrize("spec", ["my unit", "'./my unit' --fast", "'my unit' --fast"])
def test_a_program_is_found_in_the_folder(folder, spec):
    (folder / "my unit").write_text("#!/bin/sh\nread line; echo hello 1 busy; read line\n")
    (folder / "my unit").chmod(0o755)
    device = load_device(spec, 5, folder)
    device.close()
    assert device.hooks == ("busy",)


def test_windows_paths_keep_their_backslashes_and_apostrophes(monkeypatch):
    monkeypatch.setattr(system, "IS_WINDOWS", True)
    line = r""""C:\Program Files\rt.exe" \\lab\o'neil\a.cfg --name="x y" #1"""
    expected = [r"C:\Program Files\rt.exe", r"\\lab\o'neil\a.cfg", "--name=x y", "#1"]
    assert system.split_command_line(line) == expected


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        ("unit.py:Broken", r"unit.py, line 19: ZeroDivisionError: division by zero"),
        ("unit.py:Needy", r"its __init__ must take \(self\) or \(self, rt\)"),
        ("unit.py:Deaf", r"Deaf.hear must be a method that takes \(self, word\)"),
        ("unit.py:Other", "Other is not a subclass of mil1553.sim.Device"),
        ("unit.py:plain", r"has no class plain; did you mean Plain\?"),
        ("absent.py:Plain", "absent.py: no such file"),
        ("unit.py", "unit.py is not a program: write FILE.py:CLASS"),
        ("terminal.c", "terminal.c is not a program: compile it"),
        ("./absent", "./absent: cannot be run: no such file"),
        ("notes", "notes: cannot be run: permission denied; .* put its interpreter first"),
        ("rt 'open", "is not a command line: no closing quotation"),
        ("", "is not a device"),
        ("rt \0", "is not a device"),
        ("x" * 5000, "cannot be run: file name too long"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_device_is_refused(folder, spec, text):
    with pytest.raises(Error, match=text):
        load_device(spec, 5, folder)
