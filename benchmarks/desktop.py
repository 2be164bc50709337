"""Drives Wireshark's real window on a virtual display, with our profile, under a throwaway HOME. Linux only."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mil1553.wireshark import files
from mil1553.wireshark.install import write

_WIDTH, _HEIGHT = 1200, 720
_QUIET_SECONDS = 1.0
_QUIET_CPU_SECONDS = 0.02  # a blinking cursor takes a little
_PATIENCE_SECONDS = 600


@contextmanager
def virtual_display() -> Iterator[str]:
    """Start Xvfb for the length of the block, and give the name of its display, which nobody else is using."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", f"{_WIDTH}x{_HEIGHT}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


class DrivenWireshark:
    """Wireshark, showing a capture with a Lua dissector, for the length of a `with` block."""

    def __init__(
        self, display: str, capture: Path, plugin: Path = files.PLUGIN, arguments: Sequence[str] = ()
    ) -> None:
        self._home = tempfile.TemporaryDirectory()
        configuration = Path(self._home.name) / ".config" / "wireshark"
        for path, text in files.profile_files(configuration).items():
            write(path, text)
        write(*files.recent_file(configuration))
        size = f"gui.geometry_main_width: {_WIDTH}\ngui.geometry_main_height: {_HEIGHT}\n"
        write(configuration / "recent_common", size)

        self._environment = {
            "PATH": os.environ["PATH"],
            "HOME": self._home.name,
            "LANG": "C.UTF-8",
            "DISPLAY": display,
        }
        command = ["wireshark", "-n", "-C", files.PROFILE_NAME, "-r", str(capture)]
        command += ["-o", "capture.no_extcap:TRUE", "-o", "capture.no_interface_load:TRUE"]
        command += ["-X", f"lua_script:{plugin}", *arguments]
        self._title = capture.name
        self._process = subprocess.Popen(command, env=self._environment, stderr=subprocess.DEVNULL)

    def __enter__(self) -> "DrivenWireshark":
        try:
            self._window = self.xdotool("search", "--sync", "--onlyvisible", "--name", self._title).split()[0]
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        self._home.cleanup()

    def xdotool(self, *arguments: str) -> str:
        return subprocess.check_output(
            ["xdotool", *arguments], env=self._environment, text=True, timeout=_PATIENCE_SECONDS
        )

    def press(self, *keys: str) -> None:
        self.xdotool("key", *keys)

    def type_filter(self, expression: str) -> None:
        """Replace the text of the display filter, without applying it."""
        self.xdotool("windowfocus", "--sync", self._window)  # there is no window manager to do so
        self.wait_until_idle()
        self.press("ctrl+slash", "ctrl+a")
        self.xdotool("type", f"{expression} ")  # the space closes the list of completions

    def cpu_seconds(self) -> float:
        """User and system time so far, from fields 14 and 15 of proc_pid_stat(5)."""
        from_third = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(from_third[11]) + int(from_third[12])) / os.sysconf("SC_CLK_TCK")

    def wait_until_idle(self) -> float:
        """Wait until the CPU time stops growing, and return it. Wireshark colours rows long after it shows them."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            before = self.cpu_seconds()
            time.sleep(_QUIET_SECONDS)
            if self._process.poll() is not None:
                raise RuntimeError(f"Wireshark stopped with status {self._process.returncode}")
            if self.cpu_seconds() - before <= _QUIET_CPU_SECONDS:
                return self.cpu_seconds()
        raise TimeoutError("Wireshark never came to rest")
