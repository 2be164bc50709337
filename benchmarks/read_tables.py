"""Reading our CSV, JSON Lines and Parquet: `python -m benchmarks.read_tables [MESSAGES]`."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.convert import MESSAGES, against_peer, rate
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

_TEXTS = {"CSV": "csv", "JSON Lines": "jsonl"}
_TARGET = 0.25


def _converting(table: Path) -> Arguments:
    return [MIL1553, "convert", table, "--to", "pcapng", "-o", os.devnull]


def _checking(table: Path) -> Arguments:
    return [MIL1553, "check", table]


def _as_table(capture: Path, table: Path) -> Path:
    run([MIL1553, "convert", capture, "-o", table])
    return table


def _measure(capture: Path, extension: str, *jobs: Callable[[Path], Arguments]) -> list[Measurement]:
    """The cost of each job on a capture that was saved as a table, which is then removed."""
    table = _as_table(capture, capture.with_suffix(f".{extension}"))
    few = _as_table(FEW_MESSAGES, capture.with_name(f"few.{extension}"))
    results = [
        beyond_start_up(*(best(job(path), times=2, statuses=VERDICTS) for path in (table, few)))
        for job in jobs
    ]
    table.unlink()
    few.unlink()
    return results


def main(messages: int) -> None:
    with workspace() as folder:
        recording, tenth, faulty = folder / "in.c10", folder / "tenth.c10", folder / "faulty.pcapng"
        count = repeated(recording, messages)
        repeated(tenth, messages // 10)
        compare = against_peer(recording, count)
        faulty_tenth = folder / "faulty-tenth.pcapng"
        with_details(recording, faulty)
        with_details(tenth, faulty_tenth)
        for title, extension in _TEXTS.items():
            (plain,) = _measure(recording, extension, _converting)
            compare(f"reading our {title}", plain, _TARGET)
            # Ten times the usual size would take 6 GB, so this starts from a tenth.
            (small,) = _measure(tenth, extension, _converting)
            report_memory(f"reading our {title}", small, plain)
            (detailed,) = _measure(faulty_tenth, extension, _converting)
            what = f"reading our {title}: time with word details / without"
            report(what, detailed.seconds / small.seconds, "", rate(count // 10, detailed))

        without, with_them = (
            _measure(capture, "parquet", _converting, _checking) for capture in (recording, faulty)
        )
        for job, plain, detailed in zip(("convert", "check"), without, with_them, strict=True):
            what = f"{job} from Parquet: time with word details / without"
            report(what, detailed.seconds / plain.seconds, "<= 3", rate(count, detailed))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else MESSAGES)
