"""The process in which a design is built and simulated. `in_simulator/bench.py` describes what passes to and fro."""

import json
import shutil
import sys
import tempfile
import weakref
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from mil1553.errors import Error
from mil1553.io.base.sink import Sink
from mil1553.sim.devices.hdl.decoder import DEAD_TIME_NS
from mil1553.sim.devices.hdl.design import ICARUS, VHDL_SUFFIXES, Design
from mil1553.sim.devices.process import TIMEOUT_VARIABLE, Process, time_limit
from mil1553.util import times

Edge = tuple[int, int, int]  # its time in ns, its bus (0 for A), and the level after it
BUILD_SECONDS = 600
_GREETING = "mil1553 bench"  # all that the simulator prints before this line is its own
_LAUNCH = Path(__file__).parent / "in_simulator" / "launch.py"


class Progress(NamedTuple):
    """How far the design has been simulated, and what its transmit pins did on the way."""

    reached_ns: int
    edges: list[Edge]


class Simulator:
    """A design, built in a temporary folder, and running. After an error it has been closed, and repeats the error."""

    def __init__(self, design: Design, timeout: float | None) -> None:
        if find_spec("cocotb") is None:
            raise Error(
                f"{design.name}: an HDL design needs cocotb: install mil1553 with its extra, as in pip install '.[hdl]'"
            )
        self._design = design
        self._timeout = time_limit(timeout)
        self._folder = Path(tempfile.mkdtemp(prefix="mil1553-hdl-"))
        self._processes: list[Process] = []  # the last is the one that runs
        self._clean_up = weakref.finalize(self, _clean_up, self._processes, self._folder)
        self._failure: Error | None = None
        self._reached_ns: int | None = None  # None until it has been powered up
        self._forced: dict[str, int] = {}  # since the last request
        try:
            (self._folder / "settings.json").write_text(json.dumps(_settings(design)), encoding="utf-8")
            self._build()
            self.pins: list[str] = self._start()  # the roles of those that the design has
        except BaseException:
            self._clean_up()
            raise

    def force(self, role: str, value: int) -> None:
        """Set an input pin from now on, if the design has it."""
        self._forced[role] = value

    def power_up(self, now_ns: int) -> Progress:
        self._reached_ns = now_ns
        return self._request("power_up", now_ns)

    def run(self, until_ns: int, edges: list[Edge]) -> Progress:
        """Simulate until this time with these edges on the receive pins, or until the design starts or stops sending."""
        return self._request("run", until_ns, edges)

    def close(self) -> None:
        """End the simulation, keep its waves if they are wanted, and delete the rest."""
        if not self._clean_up.alive:
            return
        try:
            self._processes[-1].end()
            if self._design.waves and self._reached_ns is not None:
                self._keep_waves(self._design.waves)
        finally:
            self._clean_up()

    def _launch(self, step: str, timeout: float) -> Process:
        process = Process([sys.executable, str(_LAUNCH), step], self._folder, timeout)
        self._processes.append(process)
        process.start_waiting()
        return process

    def _build(self) -> None:
        process = self._launch("build", BUILD_SECONDS)
        while process.read():
            pass
        status = process.exit_status()
        process.end()
        if process.has_timed_out:
            self._fail(f"its build took more than the limit of {BUILD_SECONDS} s")
        if status != 0:
            self._fail(f"cannot be built with {self._design.simulator}", shows_output=True)

    def _start(self) -> list[str]:
        process = self._launch("simulate", BUILD_SECONDS)
        while (line := process.read()) and line.strip() != _GREETING.encode():
            pass
        pins: list[str] = self._answer()["pins"]
        process.timeout = self._timeout
        return pins

    def _request(self, verb: str, time_ns: int, *arguments: Any) -> Progress:
        if self._failure:
            raise self._failure
        if not self._clean_up.alive:
            raise Error(f"{self._design.name}: has been closed")
        forced, self._forced = self._forced, {}
        self._processes[-1].ask(json.dumps([verb, time_ns, forced, *arguments]))
        answer = self._answer()
        self._reached_ns = answer["reached"]
        return Progress(answer["reached"], answer["edges"])

    def _answer(self) -> dict[str, Any]:
        process = self._processes[-1]
        line = process.read()
        process.stop_waiting()
        if not line.endswith(b"\n"):
            self._fail_for_silence(process)
        answer: dict[str, Any] = json.loads(line)
        if "error" in answer:
            self._reached_ns = answer.get("reached")
            self._fail(answer["error"])
        return answer

    def _fail_for_silence(self, process: Process) -> NoReturn:
        if process.has_timed_out:
            self._fail(
                f"the simulator did not answer within {process.timeout:g} s; the design may have a loop with no delay. "
                f"If it is only slow, set {TIMEOUT_VARIABLE}",
                shows_output=True,
            )
        if process.exit_status() == 0 and self._reached_ns is not None:
            self._fail("the design ended the simulation, as $finish does", shows_output=True)
        self._fail("the simulator stopped", shows_output=True)

    def _fail(self, text: str, shows_output: bool = False) -> NoReturn:
        self.close()
        place = "" if self._reached_ns is None else f", at {times.duration_text(self._reached_ns)}"
        lines = self._processes[-1].last_errors() if shows_output else []
        self._failure = Error("\n  ".join([f"{self._design.name}{place}: {text}", *filter(None, lines)]))
        raise self._failure

    def _keep_waves(self, wanted: Path) -> None:
        """Copy the waves to the wanted name, or if that is taken, to the first of NAME-2, NAME-3... that is free."""
        # cocotb gives Icarus's file the suffix .fst in either format.
        suffix = ".fst" if self._design.simulator == ICARUS else wanted.suffix.lower()
        for made in self._folder.glob(f"*{suffix}"):
            numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
            free = next(each for each in numbered if not each.exists()) if wanted.exists() else wanted
            with made.open("rb") as source, Sink(free) as sink:
                shutil.copyfileobj(source, sink)


def _clean_up(processes: list[Process], folder: Path) -> None:
    for process in processes:
        process.end(at_once=True)
    shutil.rmtree(folder, ignore_errors=True)


def _settings(design: Design) -> dict[str, Any]:
    """What the scripts in `in_simulator` need to know."""
    environment = {
        "COCOTB_LOG_LEVEL": "ERROR",
        "GPI_LOG_LEVEL": "ERROR",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
    }
    run_arguments = design.run_arguments
    if design.simulator == ICARUS:
        run_arguments = ["-n", *run_arguments]  # so that $stop does not wait for a user
        if design.waves and design.waves.suffix.lower() == ".vcd":
            environment["SIM_CMD_SUFFIX"] = "-vcd"
    return {
        "simulator": design.simulator,
        "top": design.top,
        "language": "vhdl" if design.sources[-1].suffix in VHDL_SUFFIXES else "verilog",
        "sources": [str(each) for each in design.sources],
        "includes": [str(each) for each in design.includes],
        "defines": design.defines,
        "parameters": design.parameters,
        "build_arguments": design.build_arguments,
        "run_arguments": run_arguments,
        "environment": environment,
        "has_waves": design.waves is not None,
        "greeting": _GREETING,
        "pins": {role: pin._asdict() for role, pin in design.pins.items()},
        "ties": design.ties,
        "hertz": design.hertz,
        "has_echo": design.has_echo,
        "reset_ns": design.reset_ns,
        "power_up_ns": design.power_up_ns,
        "dead_time_ns": DEAD_TIME_NS,
    }
