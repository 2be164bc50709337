"""How soon `mil1553 open` starts Wireshark, on a whole flight and on a million messages.

`python -m benchmarks.opening [MESSAGES]`. A script that ends at once stands in for Wireshark, whose own load is
timed by `benchmarks.window`.
"""

import os
import sys

from benchmarks.harness import MIL1553, best, report, workspace
from benchmarks.recordings import repeated

MESSAGES = 70_000_000  # two hours of eight buses
SMALL = 1_000_000
_MESSAGES_PER_SECOND = (
    7400  # a little over the repeated recording's rate, which gives a time just before its end
)
_PIECE_BYTES = 100_000_001  # odd, so that every cut falls inside a packet


def main(messages: int) -> None:
    with workspace() as folder:
        window = folder / "wireshark"
        window.write_text("#!/bin/sh\n")
        window.chmod(0o755)
        os.environ.update(PATH=f"{folder}{os.pathsep}{os.environ['PATH']}", DISPLAY=":0")
        small, large = folder / "small.c10", folder / "large.c10"
        few, many = repeated(small, SMALL), repeated(large, messages)

        first, first_of_large = (best([MIL1553, "open", path]) for path in (small, large))
        detail = f"{first_of_large.seconds:.2f} s"
        report(f"open, {many:,} / {few:,} messages", first_of_large.seconds / first.seconds, "<= 2", detail)

        info = best([MIL1553, "info", large], times=2)
        late, late_in_small = (
            best([MIL1553, "open", path, "--at", f"{count // _MESSAGES_PER_SECOND}s"], times=2)
            for path, count in ((large, many), (small, few))
        )
        report(
            "open --at near the end / info", late.seconds / info.seconds, "<= 1.5", f"{late.seconds:.1f} s"
        )
        detail = f"{late.peak_mb:.0f} MB"
        report("its peak memory, large / small", late.peak_mb / late_in_small.peak_mb, "flat", detail)

        early, early_in_small = (best([MIL1553, "info", path, "--until", "10s"]) for path in (large, small))
        detail = f"{early.seconds:.2f} s"
        report("info --until 10s, large / small", early.seconds / early_in_small.seconds, "", detail)

        pieces = folder / "pieces"
        pieces.mkdir()
        with large.open("rb") as whole:
            for number, piece in enumerate(iter(lambda: whole.read(_PIECE_BYTES), b"")):
                (pieces / f"{number}.c10").write_bytes(piece)
        large.unlink()
        joined = best([MIL1553, "info", "--join", pieces], times=2)
        detail = f"{joined.peak_mb:.0f} MB"
        report("info --join, pieces of 100 MB / info", joined.seconds / info.seconds, "", detail)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else MESSAGES)
