"""Builds the example terminal in C, as it is or with its text changed."""

import subprocess
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "c-terminal"
STRICT = ("-Wall", "-Wextra", "-pedantic", "-Werror")


def build(folder, changes=None, options=()):
    """Return the program's path. Each key of `changes` must occur exactly once in the source."""
    source = (EXAMPLE / "terminal.c").read_text("ascii")
    for old, new in (changes or {}).items():
        assert source.count(old) == 1, old
        source = source.replace(old, new)
    program = folder / "terminal"
    command = ["cc", "-std=c99", "-pipe", *options, "-o", program, "-x", "c", "-"]
    subprocess.run(command, input=source, text=True, check=True)
    return program
