"""`check` and `stats` beside conversion: `python -m benchmarks.analysis`."""

from benchmarks.convert import MESSAGES, convert, rate
from benchmarks.harness import MIL1553, VERDICTS, best, report, workspace
from benchmarks.recordings import repeated


def main() -> None:
    with workspace() as folder:
        recording, small = folder / "in.c10", folder / "small.c10"
        count = repeated(recording, MESSAGES)
        repeated(small, MESSAGES // 5)
        converted = convert(recording)
        for name in ("check", "stats"):
            result = best([MIL1553, name, recording], times=2, statuses=VERDICTS)
            on_small = best([MIL1553, name, small], times=2, statuses=VERDICTS)
            report(
                f"{name} / Chapter 10 to pcapng",
                converted.seconds / result.seconds,
                ">= 0.33",
                rate(count, result),
            )
            report(f"{name}: peak memory at five times the size", result.peak_mb / on_small.peak_mb, "flat")


if __name__ == "__main__":
    main()
