"""Windows' ways with files, acted out. tests/cli/test_portable.py meets the real ones where it runs there."""

import errno
import os
from pathlib import Path

import pytest

import mil1553
from mil1553.util import system


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    monkeypatch.setattr(system, "IS_WINDOWS", True)
    monkeypatch.setattr(system, "_WAITS_SECONDS", (0, 0, 0))


def hold(monkeypatch, times):
    refusals, rename = iter(range(times)), Path.replace

    def replace(path, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", replace)


def test_an_output_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    hold(monkeypatch, 2)
    mil1553.write(tmp_path / "out.pcapng", [])
    assert os.listdir(tmp_path) == ["out.pcapng"]


def test_an_output_that_is_open_elsewhere_is_refused_before_anything_is_read(tmp_path, monkeypatch):
    (tmp_path / "out.csv").write_text("precious")
    hold(monkeypatch, 99)
    messages = iter([mil1553.Message(0, [])])
    with pytest.raises(mil1553.WriteError, match="open in another program"):
        mil1553.write(tmp_path / "out.csv", messages, force=True)
    assert len(list(messages)) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_devices_and_closed_pipes():
    assert all(map(system.is_device, ("NUL", r"\\.\pipe\shark", "//./PIPE/shark")))
    assert not any(map(system.is_device, ("nul.d/out.csv", r"\\server\pipe\out.csv")))
    assert system.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))
    assert not system.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "what?.csv"))


def test_files_without_numbers_are_not_all_one():
    assert not system.is_same_file(os.stat_result([0] * 10), os.stat_result([0] * 10))


@pytest.mark.parametrize(
    "argument, on_windows",
    [
        ("D:\\a.c10", "x D:\\a.c10"),
        ("a & b", 'x "a & b"'),
        ("my flights\\", 'x "my flights\\."'),
        ("%A%", None),
        ("$(a)", None),
    ],
)
def test_a_command_to_paste_on_windows(monkeypatch, argument, on_windows):
    monkeypatch.setattr(system, "IS_WINDOWS", True)
    assert system.command_line(["x", argument]) == on_windows
