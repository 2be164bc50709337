"""`decode` with a small ICD and with large ones: `python -m benchmarks.decode [MESSAGES]`.

A small ICD is set beside conversion, on five times the messages. Needs 3 GB of temporary space.
"""

import shutil
import sys
from pathlib import Path

from benchmarks import icds
from benchmarks.convert import against_peer, convert, rate
from benchmarks.harness import (
    MIL1553,
    Measurement,
    best,
    beyond_start_up,
    report,
    report_memory,
    run,
    workspace,
)
from benchmarks.recordings import repeated

MESSAGES = 1_000_000
FORMATS = ("csv", "jsonl", "parquet")


def _decode(recording: Path, icd: Path, format: str, *options: str, times: int = 2) -> Measurement:
    """The fastest of several runs, each into an empty folder."""
    folder, runs = recording.with_name("out"), []
    for _ in range(times):
        folder.mkdir()
        output = folder / f"out.{format}"
        runs.append(best([MIL1553, "decode", recording, "--icd", icd, *options, "-o", output], times=1))
        shutil.rmtree(folder)
    return min(runs)


def _small_icd(folder: Path, messages: int) -> None:
    recording, fifth, icd = folder / "five.c10", folder / "in.c10", folder / "small.yaml"
    count = repeated(recording, 5 * messages)
    icd.write_text(icds.small())
    converted = convert(recording)
    for name in FORMATS:
        result, on_fifth = _decode(recording, icd, name), _decode(fifth, icd, name, times=1)
        ratio = converted.seconds / result.seconds
        report(f"decode to {name} / Chapter 10 to pcapng", ratio, ">= 0.33", rate(count, result))
        report(
            f"decode to {name}: peak memory at five times the size", result.peak_mb / on_fifth.peak_mb, "flat"
        )
    recording.unlink()
    recording.with_name("out.pcapng").unlink()


def _large_icds(folder: Path, messages: int) -> None:
    recording, empty = folder / "in.c10", folder / "none.c10"
    common, rare, sheet = folder / "common.yaml", folder / "rare.yaml", folder / "common.csv"
    common.write_text(icds.as_yaml(definitions := icds.large()))
    sheet.write_text(icds.as_csv(definitions))
    rare.write_text(icds.as_yaml(icds.large(recorded=5)))
    repeated(empty, 0)
    compare = against_peer(recording, messages)

    for icd in (common, sheet):
        loaded = run([MIL1553, "fields", "--icd", icd])
        report(f"seconds to start and load 5,000 signals from {icd.suffix}", loaded.seconds, "<= 2")

    start_up = _decode(empty, common, "jsonl")
    result = _decode(recording, common, "jsonl")
    compare("5,000 signals to jsonl", beyond_start_up(result, start_up), 0.15)
    compare(
        "5,000 signals, few occurring", beyond_start_up(_decode(recording, rare, "jsonl"), start_up), 0.15
    )
    for name in FORMATS:
        result = _decode(recording, common, name, "--split", "message", times=1)
        compare(f"5,000 signals, split to {name}", beyond_start_up(result, start_up), 0.15)
    for name in ("csv", "parquet"):
        result = _decode(recording, common, name, "--long", times=1)
        compare(f"5,000 signals, long {name}", beyond_start_up(result, start_up), 0.1)

    for name in FORMATS:
        result = _decode(recording, common, name, "--rate", "10", times=1)
        compare(f"5,000 signals at 10 Hz to {name}", beyond_start_up(result, start_up), 0.15)

    quarter, ten_times = folder / "quarter.c10", folder / "ten.c10"
    repeated(ten_times, 10 * repeated(quarter, messages // 4))
    for name, *options in (["jsonl"], ["parquet", "--split", "message"], ["csv", "--rate", "10"]):
        usual, large = (_decode(path, common, name, *options, times=1) for path in (quarter, ten_times))
        report_memory(" ".join(["5,000 signals to", name, *options]), usual, large)


def main(messages: int) -> None:
    with workspace() as folder:
        count = repeated(folder / "in.c10", messages)
        _small_icd(folder, messages)
        _large_icds(folder, count)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else MESSAGES)
