"""Archives to convert, and ways to watch a batch at work."""

import re
import subprocess
import time
from contextlib import contextmanager

from tests.helpers.command import MIL1553, SAMPLES, heed_signals, run


def fill(folder, files):
    """A value is the name of a sample, or bytes."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(
            content if isinstance(content, bytes) else (SAMPLES / content).read_bytes()
        )
    return folder


def outputs(folder):
    files = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path.as_posix(): (folder / path).read_bytes() for path in files if path.parts[0] != ".mil1553"}


def drafts(folder):
    return list(folder.rglob("*.part"))


def alone(path, *options):
    return run("convert", path, "-o", "-", *options).stdout


def counts(text):
    """Converted, skipped, failed and passed over."""
    found = re.search(r"(\d+) converted, (\d+) skipped, (\d+) failed, (\d+) passed over", text)
    assert found, text
    return tuple(map(int, found.groups()))


def batch(*arguments, **options):
    return counts(run("convert", *arguments, **options).err)


@contextmanager
def started(*arguments, program=(MIL1553,)):
    command = [*program, "convert", *map(str, arguments)]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=heed_signals
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result
