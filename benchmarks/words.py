"""The cost of `words`, beside that of converting: `python -m benchmarks.words`."""

from benchmarks.convert import rate
from benchmarks.harness import MIL1553, best, report, workspace
from benchmarks.recordings import repeated

MESSAGES = 10_000_000


def main() -> None:
    with workspace() as folder:
        recording, converted = folder / "in.c10", folder / "out.pcapng"
        peaks_mb = []
        for size in (MESSAGES // 5, MESSAGES):
            count = repeated(recording, size)
            conversion = best([MIL1553, "convert", recording, "-o", converted], writes=converted)
            result = best([MIL1553, "words", recording], times=1)
            ratio = conversion.seconds / result.seconds
            report(f"words / convert, {size:,} messages", ratio, ">= 0.2", rate(count, result))
            peaks_mb.append(result.peak_mb)
        small, large = peaks_mb
        report("words: peak memory at five times the size", large / small, "flat", f"{large:.0f} MB")


if __name__ == "__main__":
    main()
