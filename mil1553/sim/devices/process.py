"""A child process that is spoken to line by line, and that cannot hang its parent or outlive it.

Windows cannot wait on a pipe with a time limit. So the caller's reads and writes simply block, and a watchdog
thread ends them by killing the process.
"""

import math
import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

from mil1553.errors import Error

TIMEOUT_VARIABLE = "MIL1553_DEVICE_TIMEOUT"
TRACE_VARIABLE = "MIL1553_DEVICE_TRACE"
DEFAULT_TIMEOUT = 10.0  # seconds
MAX_LINE = 65_536  # bytes
_TAIL_LINES = 10
_TAIL_WIDTH = 300  # bytes
_TICK_SECONDS = 0.1
_EXIT_SECONDS = 2  # for a process to end by itself


class Process:
    """One run of a command. When traced, all that passes on its three streams is copied to standard error."""

    def __init__(self, arguments: Sequence[str], folder: Path, timeout: float) -> None:
        pipe = subprocess.PIPE
        # In a session of its own it can be killed with all that it starts, as when it is a script.
        self._child = subprocess.Popen(
            arguments, cwd=folder, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        )
        self._input = cast(IO[bytes], self._child.stdin)
        self._output = cast(IO[bytes], self._child.stdout)
        self.timeout = timeout
        self._is_traced = os.environ.get(TRACE_VARIABLE, "") not in ("", "0")
        self._tail: deque[bytes] = deque(maxlen=_TAIL_LINES)
        self._ticks_waited: int | None = None  # None while no answer is due
        self._is_over = threading.Event()
        self.has_timed_out = False
        self._collector = threading.Thread(target=self._collect_errors, daemon=True)
        self._collector.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def ask(self, line: str) -> None:
        """Write a line, and run the time limit until `stop_waiting`."""
        self.start_waiting()
        if self._is_traced:
            sys.stderr.write(f"> {line}\n")
        try:
            self._input.write(f"{line}\n".encode())
            self._input.flush()
        except OSError:
            return  # it has ended, which `read` finds after the last that it wrote

    def read(self) -> bytes:
        """The next line. It has no newline if it is too long, or if the output has ended."""
        if self.has_timed_out:
            return b""  # what is left in the pipe answers nothing
        line = self._output.readline(MAX_LINE)
        if self._is_traced and line:
            sys.stderr.write(f"< {printable(line)}\n")
        return line

    def start_waiting(self) -> None:
        self._ticks_waited = 0

    def stop_waiting(self) -> None:
        self._ticks_waited = None

    def exit_status(self) -> int | None:
        """Wait a moment for the process to end. Return None if it does not."""
        self.stop_waiting()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_EXIT_SECONDS)
        return self._child.returncode

    def last_errors(self) -> list[str]:
        """The last lines of its standard error, once it has been ended."""
        return [printable(line) for line in self._tail.copy()]

    def end(self, *, at_once: bool = False) -> None:
        """Close its input, which asks it to exit, and then kill whatever is left of it."""
        if self._is_over.is_set():
            return
        self._is_over.set()
        try:
            if not at_once and self._ticks_waited is None:
                with suppress(OSError):
                    self._input.close()
                self.exit_status()
        finally:
            self._kill()
            self._child.wait()
            for stream in (self._input, self._output):
                with suppress(OSError):
                    stream.close()
            self._collector.join(_EXIT_SECONDS)

    def _kill(self) -> None:
        if sys.platform == "win32":
            if self._child.poll() is None:
                command = ["taskkill", "/T", "/F", "/PID", str(self._child.pid)]
                subprocess.run(command, capture_output=True, check=False)
        else:
            with suppress(ProcessLookupError, PermissionError):  # the second is macOS's word for a dead group
                os.killpg(self._child.pid, signal.SIGKILL)

    def _watch(self) -> None:
        """Count ticks, and not the clock's time, so that a suspended machine is not taken for a hung program."""
        while not self._is_over.wait(_TICK_SECONDS):
            if (ticks := self._ticks_waited) is None:
                continue
            if ticks * _TICK_SECONDS >= self.timeout:
                self.has_timed_out = self._child.poll() is None
                self._kill()
                return
            if self._ticks_waited == ticks:
                self._ticks_waited = ticks + 1

    def _collect_errors(self) -> None:
        with cast(IO[bytes], self._child.stderr) as errors:
            while line := errors.readline(MAX_LINE):
                self._tail.append(line[:_TAIL_WIDTH])
                if self._is_traced:
                    sys.stderr.write(f"! {printable(line)}\n")


def time_limit(given: float | None) -> float:
    """The seconds that a process may take to answer: as given, or else as the environment says."""
    if given is None:
        return _seconds(TIMEOUT_VARIABLE, os.environ.get(TIMEOUT_VARIABLE) or DEFAULT_TIMEOUT)
    return _seconds("timeout", given)


def _seconds(name: str, given: float | str) -> float:
    try:
        seconds = float(given)
    except (TypeError, ValueError):
        seconds = math.nan
    if not seconds > 0:
        raise Error(f"{name} is a number of seconds above 0, or inf, not {given!r:.40}")
    return seconds


def printable(line: bytes) -> str:
    """A program's line as text, with nothing in it that a terminal would obey."""
    text = line.decode(errors="backslashreplace").rstrip()
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
