"""A folder run beside the same files one by one: `python -m benchmarks.folder_run [MESSAGES]`.

It needs 5 GB of temporary space.
"""

import os
import resource
import shutil
import sys

from benchmarks.harness import MIL1553, Arguments, report, run, workspace
from benchmarks.recordings import repeated
from mil1553.archive.processes import cores

MESSAGES = 2_000_000  # in the largest file
SHARES = (1, 1, 0.75, 0.75, 0.5, 0.5, 0.25, 0.25)  # the size of each file, as a share of the largest


def cpu_seconds() -> float:
    """The CPU time of all the child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    largest = int(sys.argv[1]) if sys.argv[1:] else MESSAGES
    with workspace() as folder:
        archive, out = folder / "archive", folder / "out"
        archive.mkdir()
        files = [archive / f"{number}.c10" for number in range(len(SHARES))]
        count = sum(repeated(file, int(share * largest)) for file, share in zip(files, SHARES, strict=True))

        def timed(commands: list[Arguments]) -> tuple[float, float]:
            """Run the commands in turn. Return the seconds that they take, and the mean number of busy cores."""
            shutil.rmtree(out, ignore_errors=True)
            out.mkdir()
            os.sync()
            before = cpu_seconds()
            seconds = sum(run(command).seconds for command in commands)
            return seconds, (cpu_seconds() - before) / seconds

        for name in ("pcapng", "parquet"):
            singly: list[Arguments] = [[MIL1553, "convert", f, "-o", out / f"{f.stem}.{name}"] for f in files]
            together: Arguments = [MIL1553, "convert", archive, "-d", out, "--to", name]
            serial, _ = min(timed(singly) for _ in range(2))
            seconds, busy = min(timed([together]) for _ in range(2))
            detail = f"{count / seconds / 1e6:.2f} M messages/s, {busy:.1f} of {cores()} cores busy"
            report(f"folder run to {name} / the same files one by one", serial / seconds, "> 1", detail)
            report("a second run, with nothing to do / the first", seconds / run(together).seconds)


if __name__ == "__main__":
    main()
