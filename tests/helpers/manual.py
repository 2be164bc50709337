"""Runs the examples of a page of the manual, and compares their output with what the page shows.

A page runs in a folder of its own, with its blocks in order:

- An `sh` block must succeed.
- In a `console` block, each command follows "$ ", and the lines below it are its output. `check` and `diff` must find
  something there, and `validate`, `measure` and `network` must fail if a FAIL is shown.
- The `python` blocks are one script. An `output` block shows what the `python` block before it prints.

In shown output, a line of `...` stands for any number of lines, and `...` at the end of a line for the rest of it.
`python -m tests.helpers.manual [PAGE ...]` brings the shown output up to date.
"""

import difflib
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.conftest import ROOT
from tests.helpers import tshark
from tests.helpers.command import SAMPLES

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
OMITTED = "..."

_BLOCK = re.compile(r"^```(?P<kind>\w*)\n(?P<code>.*?)^```", re.DOTALL | re.MULTILINE)
_COMMAND = re.compile(r"^\$ (?P<command>.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.MULTILINE)
_END_OF_BLOCK = "--- end of block ---"
# tshark stands in for the window. It takes the same arguments, and fails on the same scripts.
_WINDOW = f"""#!/bin/sh
for argument; do
    shift
    case $argument in
    -k) ;;
    -g) set -- "$@" -c ;;  # read up to the packet that the window would go to
    *) set -- "$@" "$argument" ;;
    esac
done
{shlex.quote(shutil.which(tshark.TSHARK) or "tshark")} "$@" | grep "BC→RT" >/dev/null
"""
# pip installs into a folder of the page's own, so that an example package does not stay in the environment.
_PIP = f"""#!/bin/sh
exec uv pip "$@" --quiet --python {shlex.quote(sys.executable)} --target "$PYTHONPATH"
"""


@dataclass(frozen=True)
class Example:
    """The output that a page shows for a command, beside what the command printed."""

    command: str
    offset: int  # of `shown` in the page's text
    shown: str
    printed: str


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    """The language and the text of each fenced block."""
    return _BLOCK.findall(page.read_text("utf-8"))


def is_run(kind, code):
    """Whether `run_page` runs a block. Those that set up mil1553 itself are left to test_distribution.py."""
    return kind in ("sh", "console", "python") and "-m pip " not in code and "tests/run" not in code


def pages_with_examples():
    return [page for page in PAGES if any(is_run(*block) for block in blocks(page))]


def run_page(page, folder):
    """Run a page's blocks in an empty folder, and return an Example for each output that it shows."""
    shell = _Shell(folder)
    examples, python_blocks, outputs = [], [], {}
    for block in _BLOCK.finditer(page.read_text("utf-8")):
        kind, code = block.groups()
        if kind == "output":
            outputs[len(python_blocks) - 1] = block
        elif not is_run(kind, code):
            continue
        elif kind == "sh":
            shell.run("bash", "-eo", "pipefail", "-c", _on_loopback(code))
        elif kind == "console":
            examples += _run_console(shell, code, block.start("code"))
        else:
            python_blocks.append(code)
    if python_blocks:
        printed = _run_python(shell, python_blocks)
        for index, block in outputs.items():
            examples.append(Example(python_blocks[index], block.start("code"), block["code"], printed[index]))
    return examples


def matches(shown, printed):
    """Whether the shown output is the whole of the printed one, but for what `...` leaves out."""
    pattern = ""
    for line in shown.splitlines():
        if line == OMITTED:
            pattern += r"(?:.*\n)*"
        elif line.endswith(OMITTED):
            pattern += re.escape(line.removesuffix(OMITTED)) + r".*\n"
        else:
            pattern += re.escape(line) + r"\n"
    return re.fullmatch(pattern, printed) is not None


def refreshed(shown, printed):
    """The printed output, abridged to the lines that are most like those shown."""
    if OMITTED not in shown:
        return printed
    remaining, result = printed.splitlines(), []
    for line in shown.splitlines():
        if line == OMITTED or not remaining:
            continue
        likeness = [difflib.SequenceMatcher(None, line, candidate).ratio() for candidate in remaining]
        best = likeness.index(max(likeness))
        if best > 0:
            result.append(OMITTED)
        result.append(_cut_like(line, remaining[best]))
        remaining = remaining[best + 1 :]
    if remaining:
        result.append(OMITTED)
    return "".join(f"{line}\n" for line in result)


def refresh(page):
    """Rewrite the shown output that is out of date, and return how many examples that was."""
    with tempfile.TemporaryDirectory() as folder:
        stale = [each for each in run_page(page, Path(folder)) if not matches(each.shown, each.printed)]
    text = page.read_text("utf-8")
    for example in sorted(stale, key=lambda each: each.offset, reverse=True):
        end = example.offset + len(example.shown)
        text = text[: example.offset] + refreshed(example.shown, example.printed) + text[end:]
    page.write_text(text, "utf-8")
    return len(stale)


def _cut_like(shown_line, printed_line):
    """The printed line, cut after as many words as the shown line if that one was cut."""
    if not shown_line.endswith(OMITTED):
        return printed_line
    kept = printed_line.split(" ")[: shown_line.count(" ")]
    return " ".join([*kept, OMITTED])


class _Shell:
    """A folder with the samples in it, and an environment in which Wireshark opens no window."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(SAMPLES, folder / "pcaps", ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copytree(ROOT / "examples", folder / "examples")
        programs = folder / ".bin"
        programs.mkdir()
        for name, script in {"wireshark": _WINDOW, "pip": _PIP}.items():
            (programs / name).write_text(script, "utf-8")
            (programs / name).chmod(0o755)
        self._environment = tshark.environment(folder) | {
            "DISPLAY": ":0",
            "PYTHONPATH": str(folder / ".packages"),
            "PYTHONUNBUFFERED": "1",  # so that data and notices come in the order written
        }
        search = [programs, Path(sys.executable).parent, self._environment["PATH"]]
        self._environment["PATH"] = os.pathsep.join(map(str, search))

    def run(self, *command, status=0):
        """Return standard output and standard error together, as a terminal would show them."""
        done = subprocess.run(
            ["timeout", "120", *command],
            cwd=self.folder,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert done.returncode == status, f"{command[-1]}\n{done.stdout}"
        assert "Traceback" not in done.stdout
        assert "Lua" not in done.stdout.replace("no Lua dissector", "")
        return done.stdout


def _run_console(shell, code, offset):
    for found in _COMMAND.finditer(code):
        command, shown = found.groups()
        printed = shell.run("bash", "-o", "pipefail", "-c", command, status=_status_due(command, shown))
        yield Example(command, offset + found.start("shown"), shown, printed)


def _status_due(command, shown):
    if shown.startswith("mil1553: error"):
        return 2
    if command.startswith(("mil1553 validate ", "mil1553 measure ", "mil1553 network ")):
        return int("FAIL" in shown)
    return 1 if command.startswith(("mil1553 check ", "mil1553 diff ")) else 0


def _run_python(shell, python_blocks):
    """Run the blocks as one script, and return what each of them printed."""
    (shell.folder / "page.py").write_text(f"\nprint({_END_OF_BLOCK!r})\n".join(python_blocks), "utf-8")
    return shell.run(sys.executable, "page.py").split(f"{_END_OF_BLOCK}\n")


def _on_loopback(code):
    """Make an example that listens on every interface listen on a free loopback port."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return code.replace("0.0.0.0:4400", f"127.0.0.1:{probe.getsockname()[1]}")


if __name__ == "__main__":
    showing_output = [
        page for page in pages_with_examples() if {"console", "output"} & dict(blocks(page)).keys()
    ]
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or showing_output:
        print(f"{name_of(chosen)}: {refresh(chosen)} refreshed")
