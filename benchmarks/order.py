"""Sorting tables, and merging many files: `python -m benchmarks.order [MESSAGES]`. Needs 6 GB of temporary space."""

import os
import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.convert import rate
from benchmarks.harness import (
    MIL1553,
    VERDICTS,
    Measurement,
    best,
    beyond_start_up,
    report,
    report_memory,
    run,
    workspace,
)
from benchmarks.recordings import repeated

INPUTS = 200
MOST_MB = 500


def converted(path: Path, output: Path) -> Path:
    run([MIL1553, "convert", path, "-o", output, "--force"])
    return output


def shuffled(table: Path) -> Path:
    """A copy of a Parquet file, with its row groups in random order, and the rows of each."""
    random, file, output = np.random.default_rng(0), pq.ParquetFile(table), table.with_stem("shuffled")
    with pq.ParquetWriter(output, file.schema_arrow) as writer:
        for group in random.permutation(file.num_row_groups):
            rows = file.read_row_group(group)
            writer.write_table(rows.take(random.permutation(len(rows))))
    return output


def check(table: Path, times: int = 2) -> Measurement:
    return best([MIL1553, "check", table], times, statuses=VERDICTS)


def _sorting(recording: Path, messages: int) -> None:
    """Compare `check` of a shuffled table with that of the same table in order."""
    table = recording.with_name("ordered.parquet")
    repeated(recording, 0)
    start_up = check(converted(recording, table))
    count = repeated(recording, messages)
    ordered = beyond_start_up(check(converted(recording, table)), start_up)
    mixed = beyond_start_up(check(shuffled(table)), start_up)
    report(
        "time of check, Parquet: shuffled / in order", mixed.seconds / ordered.seconds, "", rate(count, mixed)
    )
    repeated(recording, 10 * messages)
    report_memory("check, shuffled", mixed, check(shuffled(converted(recording, table)), times=1))


def merge(capture: Path) -> Measurement:
    """Measure a merge of many copies of a capture, all of which overlap in time."""
    links = [capture.with_stem(f"input-{number}") for number in range(INPUTS)]
    for link in links:
        os.link(capture, link)
    result = run([MIL1553, "convert", *links, "-o", os.devnull])
    for link in links:
        link.unlink()
    return result


def _merging(recording: Path, messages: int) -> None:
    """Report the memory of merges. Each input lasts for seconds, so that it fills the window that orders it."""
    each = repeated(recording, messages // 25)
    for extension in ("c10", "pcapng", "parquet", "csv"):
        result = merge(converted(recording, recording.with_name(f"part.{extension}")))
        what = f"merge of {INPUTS} .{extension} files: peak memory / {MOST_MB} MB"
        report(what, result.peak_mb / MOST_MB, "< 1", rate(INPUTS * each, result))


def main(messages: int) -> None:
    with workspace() as folder:
        _sorting(folder / "in.c10", messages)
        _merging(folder / "in.c10", messages)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
