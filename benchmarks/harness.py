"""Times whole processes side by side. Every figure is a ratio to a peer measured in the same run."""

import compileall
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
RECORDINGS = ROOT.parent / "shared" / "captures" / "chapter10"
FLOOR = ROOT.parent / "shared" / "floor.lua"  # a dissector that does next to nothing
MIL1553 = str(Path(sys.executable).with_name("mil1553"))
FEW_MESSAGES = ROOT / "pcaps" / "errors.pcapng"  # for the time of starting up
VERDICTS = (0, 1)  # the exit statuses of a command that passes or fails a capture
_OUTPUT_BYTES = 4096
Arguments = Sequence[str | Path]


class Measurement(NamedTuple):
    """The cost of one process, and the start of its output. Measurements compare by their seconds."""

    seconds: float
    peak_mb: float
    output: str
    cpu_seconds: float


def run(command: Arguments, statuses: Sequence[int] = (0,)) -> Measurement:
    """Measure a command, and stop the benchmark unless it exits with one of these statuses."""
    with tempfile.TemporaryFile() as output, tempfile.NamedTemporaryFile("r") as usage:
        # GNU time measures the command alone; a child of this process would inherit our own peak.
        measured = ["/usr/bin/time", "-q", "-f", "%M %U %S", "-o", usage.name, *map(str, command)]
        began = time.perf_counter()
        done = subprocess.run(measured, stdout=output, stderr=subprocess.PIPE, text=True, check=False)
        seconds = time.perf_counter() - began
        if done.returncode not in statuses:
            raise SystemExit(f"{command} failed:\n{done.stderr}")
        output.seek(0)
        peak_kb, user, system = map(float, usage.read().split())
        return Measurement(
            seconds, peak_kb * 1024 / 1e6, output.read(_OUTPUT_BYTES).decode(errors="replace"), user + system
        )


def best(
    command: Arguments, times: int = 3, writes: Path | None = None, statuses: Sequence[int] = (0,)
) -> Measurement:
    """The fastest of several runs. `writes` is removed before each."""
    runs = []
    for _ in range(times):
        if writes:
            writes.unlink(missing_ok=True)
        os.sync()  # so that no run pays for writing out its predecessor's pages
        runs.append(run(command, statuses))
    return min(runs)


def peer(name: str, recording: Path) -> Arguments:
    """A command that reads every message with that library, and prints their number."""
    return [sys.executable, ROOT / "benchmarks" / "peers.py", name, recording]


def report(what: str, ratio: float, target: str = "", detail: str = "") -> None:
    """Print one line of results."""
    print(f"{what:<58} {ratio:8.2f}  {target:<10} {detail}", flush=True)


@contextmanager
def workspace() -> Iterator[Path]:
    """Print what machine this is, and give a temporary folder for the block."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    # As pip does. With PYTHONDONTWRITEBYTECODE set, every run would otherwise compile our source again.
    for package in ("mil1553", "cli"):
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory(prefix="mil1553-benchmark-") as folder:
        yield Path(folder)


def beyond_start_up(large: Measurement, tiny: Measurement) -> Measurement:
    """The cost of a command on a large input, less its cost on one of a few messages."""
    return large._replace(
        seconds=large.seconds - tiny.seconds, cpu_seconds=large.cpu_seconds - tiny.cpu_seconds
    )


def report_memory(what: str, usual: Measurement, ten_times: Measurement) -> None:
    """Print how the peak memory grows with an input ten times as large."""
    report(
        f"{what}: peak memory at ten times the size",
        ten_times.peak_mb / usual.peak_mb,
        "flat",
        f"{ten_times.peak_mb:.0f} MB",
    )
