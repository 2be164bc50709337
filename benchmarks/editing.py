"""`convert` with --zero and --set, beside plain conversion to pcapng: `python -m benchmarks.editing [MESSAGES]`."""

import sys
from pathlib import Path

from benchmarks import icds
from benchmarks.convert import rate
from benchmarks.harness import MIL1553, Arguments, Measurement, best, report, report_memory, workspace
from benchmarks.recordings import repeated

MESSAGES = 5_000_000


def _jobs(folder: Path) -> dict[str, Arguments]:
    plain, checked = folder / "plain.yaml", folder / "checked.yaml"
    plain.write_text(icds.small())
    checked.write_text(
        icds.small().replace("    signals:", "    checksum: {word: last, type: 1760}\n    signals:")
    )
    several = [f"--set=m{name}.angle=45" for name in ("15_2", "5_6", "25_1", "15_7", "9_1", "9_2")]
    return {
        "--zero, one terminal": ["--zero", "tx.rt == 12"],
        "--zero, one channel": ["--zero", "channel == 5"],
        "--zero, every message": ["--zero", "word"],
        "--set, one signal": ["--icd", plain, several[0]],
        "--set, six signals with checksums": ["--icd", checked, *several],
    }


def _convert(recording: Path, options: Arguments, times: int = 3) -> Measurement:
    output = recording.with_name("out.pcapng")
    return best([MIL1553, "convert", recording, *options, "-o", output], times, writes=output)


def main(messages: int = MESSAGES) -> None:
    with workspace() as folder:
        large, small = folder / "large.c10", folder / "small.c10"
        count = repeated(large, messages)
        repeated(small, messages // 10)
        plain = _convert(large, [])
        for name, options in _jobs(folder).items():
            ours = _convert(large, options)
            detail = f"{rate(count, ours)}; by CPU time {plain.cpu_seconds / ours.cpu_seconds:.2f}"
            report(f"{name}: rate / conversion", plain.seconds / ours.seconds, ">= 0.5", detail)
            report_memory(name, _convert(small, options, times=1), ours)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
