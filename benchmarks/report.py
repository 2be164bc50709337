"""The size and the cost of a report: `python -m benchmarks.report`."""

from benchmarks.convert import rate
from benchmarks.harness import MIL1553, VERDICTS, best, report, workspace
from benchmarks.recordings import repeated

MESSAGES = 5_000_000


def main() -> None:
    with workspace() as folder:
        recording, page = folder / "in.c10", folder / "report.html"
        command = [MIL1553, "report", str(recording), "-o", str(page), "--force"]
        repeated(recording, MESSAGES // 5)
        on_small = best(command, times=1)
        for channels in (8, 256):
            count = repeated(recording, MESSAGES, channel_sets=channels // 8)
            result = best(command, times=1)
            checked = best([MIL1553, "check", recording], times=1, statuses=VERDICTS)
            report(f"report, {channels} channels: MB", page.stat().st_size / 1e6, "< 5", rate(count, result))
            report(f"report / check, {channels} channels", checked.seconds / result.seconds, "none")
            if channels == 8:
                report(
                    "report: peak memory at five times the size", result.peak_mb / on_small.peak_mb, "flat"
                )


if __name__ == "__main__":
    main()
