"""Where files, pipes and signals behave differently on Windows."""

import errno
import os
import re
import shlex
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

# Besides Ctrl-C: a request to stop, a closed terminal, and Ctrl-Break or a closed console.
_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")
IS_WINDOWS = sys.platform == "win32"
POLL_SECONDS = 0.2  # Windows delivers Ctrl-C only between waits
_PIPE_BYTES = 2**20  # the most that Linux gives by default
_WAITS_SECONDS = (0.05, 0.1, 0.25, 0.6, 1.0)
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:\\/-]+")
_EXPANDED_ON_WINDOWS = '%$`"“”„'  # by cmd.exe or PowerShell, also inside double quotes
_IN_USE = "it is read-only, or open in another program"


def stop_signals() -> list[signal.Signals]:
    """Those that this system has, unless they are ignored, as under nohup."""
    known = (signal.Signals[name] for name in _STOP_SIGNALS if hasattr(signal, name))
    return [number for number in known if signal.getsignal(number) != signal.SIG_IGN]


def is_closed_pipe(error: OSError) -> bool:
    """For an error in writing to a stream."""
    return isinstance(error, BrokenPipeError) or (
        IS_WINDOWS and error.errno == errno.EINVAL and error.filename is None
    )


def widen_pipe(descriptor: int) -> None:
    """Let a pipe hold more, where the system allows it, so that a busy reader gets fewer and larger pieces."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            if fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ) < _PIPE_BYTES:
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def is_device(name: str) -> bool:
    """By its name alone: on Windows, looking at a named pipe connects to it."""
    if IS_WINDOWS:
        return name.lower() == "nul" or name.replace("/", "\\").lower().startswith("\\\\.\\pipe\\")
    return name.startswith("/dev/") and not name.startswith("/dev/shm/")


def command_line(arguments: Sequence[str]) -> str | None:
    """For a user to paste into this system's shell. None if an argument cannot be made to stay text."""
    if not all(argument.isprintable() for argument in arguments):
        return None
    if not IS_WINDOWS:
        return shlex.join(arguments)
    if any(sign in argument for argument in arguments for sign in _EXPANDED_ON_WINDOWS):
        return None
    return " ".join(map(_quoted_on_windows, arguments))


def split_command_line(text: str) -> list[str]:
    """The arguments in a command line, with no expansion. Raise ValueError if a quote is left open."""
    splitter = shlex.shlex(text, posix=True)
    splitter.whitespace_split = True
    splitter.commenters = ""
    if IS_WINDOWS:  # a backslash parts folders there, and an apostrophe is part of a name
        splitter.escape = ""
        splitter.quotes = '"'
    return list(splitter)


def _quoted_on_windows(argument: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(argument):
        return argument
    # A backslash before the closing quote would escape it.
    return f'"{argument}."' if argument.endswith("\\") else f'"{argument}"'


def is_same_file(one: os.stat_result, other: os.stat_result) -> bool:
    """Some Windows network drives number every file 0."""
    return one.st_ino != 0 and os.path.samestat(one, other)


def check_replaceable(target: Path) -> None:
    """Windows cannot replace a file that Wireshark or Excel has open. That is better known before the work."""
    if IS_WINDOWS and target.exists():
        replace(target, target)


def replace(draft: Path, target: Path) -> None:
    for seconds in _WAITS_SECONDS if IS_WINDOWS else ():
        try:
            draft.replace(target)
            return
        except PermissionError:
            time.sleep(seconds)  # a virus scanner holds a new file for a moment
    if IS_WINDOWS:
        raise PermissionError(errno.EACCES, _IN_USE, str(target))
    draft.replace(target)
