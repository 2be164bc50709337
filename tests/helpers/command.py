"""Runs the installed command as a user would."""

import json
import signal
import subprocess
import sys
from pathlib import Path

from tests.helpers import tshark

MIL1553 = str(Path(sys.executable).with_name("mil1553"))
HELPERS = Path(__file__).resolve().parent
SAMPLES = Path(__file__).resolve().parents[2] / "pcaps"


def run(*arguments, status=0, **options):
    """A `status` of None is that of any verdict."""
    done = subprocess.run([MIL1553, *map(str, arguments)], capture_output=True, timeout=120, **options)
    done.out, done.err = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    assert "Traceback" not in done.err and "internal error" not in done.err
    assert done.returncode in ((0, 1) if status is None else (status,)), done.err
    return done


def heed_signals():
    """A `preexec_fn`. Tests that run under nohup, or in a shell's background, would pass signals on as ignored."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def records(*arguments, **options):
    return [
        json.loads(line) for line in run(*arguments, "--to", "jsonl", "-o", "-", **options).out.splitlines()
    ]


def cli(home, *arguments, status=0, input=b"", **environment):
    """Run the command under a throwaway HOME, and return its output and its errors as text."""
    command = [MIL1553, *arguments]
    done = subprocess.run(
        command, env=tshark.environment(home) | environment, input=input, capture_output=True
    )
    assert done.returncode == status, done.stderr
    return done.stdout.decode(), done.stderr.decode()
