"""A device that is a program of its own, in any language."""

import errno
import os
import signal
import weakref
from collections.abc import Sequence
from pathlib import Path

from mil1553.errors import Error, cause
from mil1553.sim.devices import lines
from mil1553.sim.devices.device import Device, HeardWord
from mil1553.sim.devices.process import MAX_LINE, TIMEOUT_VARIABLE, Process, printable, time_limit
from mil1553.sim.faults import Fault
from mil1553.util import times
from mil1553.util.guard import guard
from mil1553.util.system import split_command_line

MAX_ANSWER_LINES = 10_000
_SHOWN = 120  # bytes of a line, in an error
_SCRIPT_ADVICE = "; if it is a script, put its interpreter first, as in 'perl FILE'"
_SOURCE_ADVICE = {
    ".py": "write FILE.py:CLASS for a Device, or 'python FILE.py' for a program",
    **dict.fromkeys((".c", ".cc", ".cpp", ".rs"), "compile it, and name the program"),
}


class Program(Device):
    """A terminal or controller that is another program, in lock-step with simulated time.

    `command` is a command line or a list of arguments, run in `directory` with no shell. The program starts at once,
    and `close` ends it. It may take `timeout` seconds of real time to answer each event.
    """

    def __init__(
        self,
        command: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        rt: int | None = None,
        *,
        directory: str | os.PathLike[str] = ".",
        timeout: float | None = None,
    ) -> None:
        super().__init__(rt)
        self._folder = Path(directory)
        given = _arguments_in(command, self._folder)
        self._name = printable(" ".join(given).encode(errors="replace"))[:200]
        self._arguments = [_found(given[0], self._folder), *given[1:]]
        self._timeout = time_limit(timeout)
        self._process: Process | None = None
        self._failure: Error | None = None
        self._faults: dict[int, Fault] = {}  # for the next words that it sends
        for argument in given:
            guard(self._folder / argument)
        self._start()

    def __str__(self) -> str:
        return self._name

    def power_up(self) -> None:
        self._tell(f"power {self.now_ns}")

    def activity(self, bus: str) -> None:
        self._tell(f"activity {self.now_ns} {bus}")

    def hear(self, word: HeardWord) -> None:
        self._tell(lines.word_line(word))

    def silence(self, bus: str) -> None:
        self._tell(f"silence {self.now_ns} {bus}")

    def wake(self) -> None:
        self._tell(f"wake {self.now_ns}")

    def set_hook(self, name: str, value: int) -> None:
        if name not in self.hooks:
            raise Error(f"{self}: it has no hook {name!r:.40}")
        self._tell(f"hook {self._time_ns} {name} {value:d}")

    def close(self) -> None:
        """End the program. If the device is used again, the program starts afresh."""
        if self._process is not None:
            self._process.end()
        self._process = self._failure = None

    @property
    def _time_ns(self) -> int:
        return 0 if self._port is None else self._port.now_ns

    def _start(self) -> Process:
        try:
            process = self._process = Process(self._arguments, self._folder, self._timeout)
        except OSError as error:
            advice = _SCRIPT_ADVICE if error.errno in (errno.EACCES, errno.ENOEXEC) else ""
            raise Error(f"{self}: cannot be run: {cause(error)}{advice}") from None
        weakref.finalize(self, process.end, at_once=True)  # also when Python exits
        greeting = lines.hello_line(self.rt)
        process.ask(greeting)
        for _ in range(MAX_ANSWER_LINES):
            line = self._read(process, greeting)
            try:
                request = lines.parse(line)
                if request is not None and not isinstance(request, lines.Hello):
                    raise Error(f"its first line must be hello {lines.VERSION}")
            except Error as error:
                raise self._refuse(process, greeting, line, error) from None
            if request is not None:
                self.hooks = request.hooks
                process.stop_waiting()
                return process
        raise self._flooded(process, greeting)

    def _tell(self, event: str) -> None:
        """Give the program an event, and do as it asks until it is done."""
        if self._failure:
            raise self._failure
        process = self._process or self._start()
        process.ask(event)
        done = b"done %d\n" % self._time_ns
        for _ in range(MAX_ANSWER_LINES):
            line = self._read(process, event)
            try:
                # Most lines are this one, so it is not parsed.
                if (line == done and not self._faults) or self._obey(lines.parse(line)):
                    process.stop_waiting()
                    return
            except Error as error:
                raise self._refuse(process, event, line, error) from None
        raise self._flooded(process, event)

    def _obey(self, request: lines.Request | None) -> bool:
        """Do what one line asks. Return whether it ends the answer."""
        match request:
            case lines.Send(bus, at_ns, commands, data):
                faults, self._faults = self._faults, {}
                self.send(bus, commands, data, at_ns=at_ns, faults=faults)
            case lines.WordFault(place, fault):
                if place in self._faults:
                    raise Error("that word has a fault already")
                self._faults[place] = fault
            case lines.Stop(bus):
                self.stop(bus)
            case lines.Wake(time_ns):
                self.wake_at(time_ns)
            case lines.Address(rt):
                self.rt = rt
            case lines.Hello():
                raise Error("it has said hello already")
            case lines.Done(time_ns):
                if time_ns != self._time_ns:
                    raise Error(f"it is out of step: each event gets one done, here done {self._time_ns}")
                if self._faults:
                    raise Error("a fault must be followed by the send that it is for")
                return True
        return False

    def _read(self, process: Process, event: str) -> bytes:
        line = process.read()
        if line.endswith(b"\n"):
            return line
        if len(line) == MAX_LINE:
            raise self._refuse(process, event, line, Error(f"a line may have up to {MAX_LINE:,} bytes"))
        unfinished = f', after "{printable(line[:_SHOWN])}" with no newline' if line else ""
        if process.has_timed_out:
            raise self._fail(
                process,
                f'did not finish its answer to "{event}" in {self._timeout:g} s{unfinished}. Does it end '
                f"each answer with a line, and flush its output? For more time, set {TIMEOUT_VARIABLE}",
            )
        ending = _ending_text(process.exit_status())
        raise self._fail(process, f'{ending} before it had answered "{event}"{unfinished}')

    def _refuse(self, process: Process, event: str, line: bytes, error: Error) -> Error:
        reason = str(error).removeprefix(self._place)  # the port's errors begin as ours do
        return self._fail(process, f'answered "{event}" with "{printable(line[:_SHOWN])}": {reason}')

    def _flooded(self, process: Process, event: str) -> Error:
        return self._fail(
            process, f'answered "{event}" with more than the limit of {MAX_ANSWER_LINES:,} lines'
        )

    def _fail(self, process: Process, text: str) -> Error:
        """End the program, and make the error that says why. Any later event raises it again."""
        process.end(at_once=True)
        self._faults = {}
        if errors := process.last_errors():
            text += "\n  Its standard error ended with:" + "".join(f"\n    {line}" for line in errors)
        self._failure = Error(self._place + text)
        return self._failure

    @property
    def _place(self) -> str:
        return f"{self}, at {times.duration_text(self._time_ns)}: "


def _arguments_in(
    command: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], folder: Path
) -> list[str]:
    if isinstance(command, os.PathLike):
        arguments = [os.fspath(command)]
    elif not isinstance(command, str):
        arguments = [str(argument) for argument in command]
    elif _is_file(folder / command):  # a path needs no quotes if it is the whole command
        arguments = [command]
    else:
        try:
            arguments = split_command_line(command)
        except ValueError as error:
            raise Error(f"{command!r:.200} is not a command line: {str(error).lower()}") from None
    if not arguments or not arguments[0] or any("\0" in argument for argument in arguments):
        raise Error(f"{command!r:.200} is not a device: write FILE.py:CLASS, or a program's command line")
    return arguments


def _found(program: str, folder: Path) -> str:
    """A program's whole path if it is in the folder or has a path. Any other is left to be found on PATH."""
    path = folder / program
    if (advice := _SOURCE_ADVICE.get(path.suffix.lower())) and not _is_script(path):
        raise Error(f"{program:.200} is not a program: {advice}")
    if _is_file(path) or Path(program).name != program:
        return str(path.absolute())
    return program


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on a very long name)


def _is_script(path: Path) -> bool:
    return os.name == "posix" and _is_file(path) and os.access(path, os.X_OK)


def _ending_text(status: int | None) -> str:
    if status is None:
        return "closed its standard output"
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    if status > 0xFFFF:  # Windows gives the cause of a crash so, as in 0xC0000005
        return f"exited with status 0x{status:X}"
    return f"exited with status {status}"
