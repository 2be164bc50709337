"""Listing, JSON Lines, a script's loop, and captures full of faults: `python -m benchmarks.everyday [MESSAGES]`."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.convert import against_peer, rate
from benchmarks.harness import (
    FEW_MESSAGES,
    MIL1553,
    VERDICTS,
    Arguments,
    Measurement,
    best,
    beyond_start_up,
    report,
    report_memory,
    run,
    workspace,
)
from benchmarks.recordings import repeated, with_details

MESSAGES = 1_000_000
_LOOP = "import sys, mil1553\nfor message in mil1553.read(sys.argv[1]): message.data"
Job = Callable[
    [Path, Path], Arguments
]  # the command for an input, and a path for its output less the extension


def _converting(extension: str) -> Job:
    return lambda capture, out: [MIL1553, "convert", capture, "--to", extension, "-o", out]


_BESIDE_PEER: dict[str, tuple[Job, float]] = {
    "show": (lambda capture, _: [MIL1553, "show", capture], 0.6),
    "filter to a listing, keeping nearly all": (
        lambda capture, _: [MIL1553, "filter", "rt != 3", capture],
        0.6,
    ),
    "Chapter 10 to JSON Lines": (_converting("jsonl"), 0.4),
    "a Python loop over message.data": (lambda capture, _: [sys.executable, "-c", _LOOP, capture], 0.5),
}
_WITH_DETAILS: dict[str, Job] = {
    "check": lambda capture, _: [MIL1553, "check", capture],
    "stats": lambda capture, _: [MIL1553, "stats", capture],
    "filter": lambda capture, out: [
        MIL1553,
        "filter",
        "rt == 5 and data > 9",
        capture,
        "--to",
        "pcapng",
        "-o",
        out,
    ],
    "writing Parquet": _converting("parquet"),
}


def _measure(job: Job, capture: Path) -> Measurement:
    out = capture.with_name("out")
    large, tiny = (best(job(path, out), writes=out, statuses=VERDICTS) for path in (capture, FEW_MESSAGES))
    out.unlink(missing_ok=True)
    return beyond_start_up(large, tiny)


def _check_memory(jobs: dict[str, Job], usual: dict[str, Measurement], large: Path) -> None:
    for name, job in jobs.items():
        report_memory(name, usual[name], run(job(large, Path(os.devnull)), VERDICTS))


def main(messages: int) -> None:
    with workspace() as folder:
        recording, plain, faulty = folder / "in.c10", folder / "plain.pcapng", folder / "faulty.pcapng"
        count = repeated(recording, messages)
        compare = against_peer(recording, count)
        usual = {}
        for name, (job, target) in _BESIDE_PEER.items():
            usual[name] = _measure(job, recording)
            compare(name, usual[name], target)

        run([MIL1553, "convert", recording, "-o", plain])
        with_details(recording, faulty)
        for name, job in _WITH_DETAILS.items():
            usual[name] = _measure(job, faulty)
            slowing = usual[name].seconds / _measure(job, plain).seconds
            report(f"{name}: time with word details / without", slowing, "<= 3", rate(count, usual[name]))

        repeated(recording, 10 * messages)
        _check_memory({name: job for name, (job, _) in _BESIDE_PEER.items()}, usual, recording)
        faulty.unlink()
        with_details(recording, faulty)
        _check_memory(_WITH_DETAILS, usual, faulty)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else MESSAGES)
