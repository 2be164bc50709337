"""`simulate` and `replay` beside real time, as whole processes: `python -m benchmarks.simulate [SECONDS]`."""

import sys
from pathlib import Path

import mil1553
from benchmarks.harness import MIL1553, RECORDINGS, Measurement, best, report, workspace
from mil1553.util.times import SECOND

SECONDS = 10
# A scenario of 16-word messages. Each takes 366 µs, so 27 of them fill 98.8 % of a 10 ms frame.
FULL_BUS = f"terminals: {list(range(1, 28))}\nschedule:\n" + "".join(
    f"- {{rate: 100, {'from' if rt % 2 else 'to'}: {{rt: {rt}, sa: 1}}, wc: 16}}\n" for rt in range(1, 28)
)


def _simulate(folder: Path, seconds: int, times: int) -> Measurement:
    scenario, out = folder / "full.yaml", folder / "simulated.pcapng"
    scenario.write_text(FULL_BUS)
    return best([MIL1553, "simulate", scenario, "--duration", f"{seconds}s", "-o", out], times, writes=out)


def main(seconds: int = SECONDS) -> None:
    with workspace() as folder:
        short = _simulate(folder, seconds, times=3)
        count = sum(1 for _ in mil1553.read(folder / "simulated.pcapng"))
        detail = f"{count:,} messages, {seconds} s, in {short.seconds:.2f} s"
        report("simulate a full bus of 16-word messages / real time", seconds / short.seconds, ">= 5", detail)
        long = _simulate(folder, 10 * seconds, times=1)
        report("the same, ten times as long / real time", 10 * seconds / long.seconds, ">= 5")
        report(
            "peak memory, ten times as long / short",
            long.peak_mb / short.peak_mb,
            "flat",
            f"{long.peak_mb:.0f} MB",
        )

        recording, out = RECORDINGS / "errors-8ch.c10", folder / "replayed.pcapng"
        stamps = [message.time_ns for message in mil1553.read(recording, on_notice=lambda _: None)]
        length = (max(stamps) - min(stamps)) / SECOND
        replay = best([MIL1553, "replay", recording, "-o", out], writes=out)
        detail = f"{len(stamps):,} messages, {length:.2f} s, in {replay.seconds:.2f} s"
        report("replay the real 8-channel recording / real time", length / replay.seconds, ">= 1", detail)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
