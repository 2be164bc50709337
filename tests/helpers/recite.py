"""A program that plays its part of a written dialogue, and exits with an error if an event is not the one written.

As the protocol asks, it passes over events that it does not know, and further fields.
"""

import sys
from pathlib import Path


def recite(lines):
    known = {line.split()[1] for line in lines if line.startswith(">")}
    for line in lines:
        if line.startswith("<"):
            print(line[2:], flush=True)
        elif line.startswith(">"):
            expected = line.split()[1:]
            while (event := input().split())[0] not in known:
                print("done", event[1], flush=True)
            if event[: len(expected)] != expected:
                sys.exit(f"expected {line}")


if __name__ == "__main__":
    recite(Path(sys.argv[1]).read_text("ascii").splitlines())
