"""A recording of more than 4 GB beside one a tenth its size: `python -m benchmarks.large`. Needs 25 GB of space."""

import os
import shlex
import subprocess
import time
from pathlib import Path

from benchmarks.harness import MIL1553, Measurement, best, report, workspace
from benchmarks.recordings import repeated

MESSAGES = 100_000_000


def convert(recording: Path, output: Path, piped: bool, times: int) -> Measurement:
    """Measure a conversion that reads the recording as a file, or through a pipe."""
    if piped:
        line = f"cat {shlex.quote(str(recording))} | " + shlex.join(
            [MIL1553, "convert", "-", "-o", str(output)]
        )
    else:
        line = shlex.join([MIL1553, "convert", str(recording), "-o", str(output)])
    return best(["sh", "-c", line], times, writes=output)


def check_count(capture: Path, messages: int) -> None:
    """Stop the benchmark unless Wireshark's capinfos finds this many packets."""
    counted = subprocess.check_output(["capinfos", "-TrcM", capture], text=True).split()[-1]
    if int(counted) != messages:
        raise SystemExit(f"capinfos finds {counted} of {messages} messages")


def left_by_a_kill(recording: Path, folder: Path) -> list[str]:
    """Kill a conversion once it has written 1 GB, and return the names of the files that it leaves."""
    folder.mkdir()
    with subprocess.Popen([MIL1553, "convert", recording, "-o", folder / "out.pcapng"]) as process:
        while process.poll() is None and sum(file.stat().st_size for file in folder.iterdir()) < 10**9:
            time.sleep(0.05)
        process.kill()
    return [file.name for file in folder.iterdir()]


def main() -> None:
    with workspace() as folder:
        small, large, output = folder / "small.c10", folder / "large.c10", folder / "out.pcapng"
        few, many = repeated(small, MESSAGES // 10), repeated(large, MESSAGES)
        print(f"{many:,} messages in {large.stat().st_size / 1e9:.2f} GB")
        # Only the large output outgrows what the kernel buffers, so this shows the time without the disk.
        short, long = (best([MIL1553, "convert", each, "-o", os.devnull], times=2) for each in (small, large))
        ratio = long.seconds / many / (short.seconds / few)
        report("time for each message at ten times the size, no output", ratio, "1", f"{long.seconds:.0f} s")
        for origin in ("pipe", "file"):
            short = convert(small, output, piped=origin == "pipe", times=3)
            long = convert(large, output, piped=origin == "pipe", times=1)
            check_count(output, many)
            ratio = long.seconds / many / (short.seconds / few)
            report(
                f"time for each message at ten times the size, {origin}", ratio, "1", f"{long.seconds:.0f} s"
            )
            ratio = long.peak_mb / short.peak_mb
            report(f"peak memory at ten times the size, {origin}", ratio, "<= 1.2", f"{long.peak_mb:.0f} MB")
        print("left by kill -9 after 1 GB:", *left_by_a_kill(large, folder / "killed"))
        large.unlink()
        again = convert(output, folder / "again.pcapng", piped=False, times=1)
        subprocess.run(["cmp", output, folder / "again.pcapng"], check=True)
        detail = f"{output.stat().st_size / 1e9:.2f} GB, the same bytes, {again.peak_mb:.0f} MB"
        report("pcapng to pcapng / Chapter 10 to pcapng", long.seconds / again.seconds, "", detail)


if __name__ == "__main__":
    main()
