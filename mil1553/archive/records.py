"""What a batch remembers about its outputs, in a hidden folder beside them."""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from mil1553.archive.inputs import OWN_FOLDER
from mil1553.errors import WriteError, cause
from mil1553.util import system


class Stamp(NamedTuple):
    """A file's size and time of change. Both survive a rename."""

    size: int
    mtime_ns: int

    @classmethod
    def of(cls, path: str | Path) -> "Stamp | None":
        try:
            status = Path(path).stat()
        except OSError:
            return None
        return cls(status.st_size, status.st_mtime_ns)


class Record(NamedTuple):
    """How one output was made."""

    input: str  # absolute
    input_from_output: str  # relative to the output folder, for when the two are moved together
    input_stamp: Stamp
    recipe: str  # the version and the options
    output_stamp: Stamp
    messages: int
    damage: list[str]

    def could_describe(self, present: Stamp | None) -> bool:
        """With only its time changed, a file may be a copy of this output."""
        return present is not None and present.size == self.output_stamp.size


class Records:
    """One small file for each output, so that workers on many machines need no lock.

    A record is stored before its output is renamed into place, together with the record of the
    file that it replaces. So whenever a process is killed, one of the two describes what is there.
    """

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._folder = directory / OWN_FOLDER

    def _file(self, name: str) -> Path:
        return self._folder / f"{hashlib.sha256(os.fsencode(name)).hexdigest()[:32]}.json"

    def of(self, name: str) -> list[Record]:
        """Newest first."""
        return _load(self._file(name))[1]

    def all(self) -> dict[str, list[Record]]:
        loaded = map(_load, sorted(self._folder.glob("*.json")))
        return {name: records for name, records in loaded if records}

    def store(self, name: str, records: list[Record], scratch: Path) -> None:
        draft = scratch / f"{secrets.token_hex(8)}.part"
        draft.write_text(json.dumps({"output": name, "made": [r._asdict() for r in records]}), "ascii")
        system.replace(draft, self._file(name))

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Claims the output folder, and gives a folder for unfinished files. Those of earlier runs go."""
        scratch = self._folder / f"run-{secrets.token_hex(4)}"
        try:
            if self.directory.exists() and not self.directory.is_dir():
                raise WriteError(f"{self.directory}: is not a folder")
            self._folder.mkdir(parents=True, exist_ok=True)
            lock = (self._folder / "lock").open("ab")
        except OSError as error:
            raise WriteError(f"{self.directory}: cannot write: {cause(error)}") from None
        with lock:
            if not _lock(lock.fileno()):
                raise WriteError(f"{self.directory}: another batch is writing to this folder")
            for stale in self._folder.glob("run-*"):
                shutil.rmtree(stale, ignore_errors=True)
            try:
                scratch.mkdir()
                yield scratch
            finally:
                shutil.rmtree(scratch, ignore_errors=True)


def _load(file: Path) -> tuple[str, list[Record]]:
    """A record that cannot be read is as good as none."""
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        stored = json.loads(file.read_bytes())
        return str(stored["output"]), [
            Record(
                str(made["input"]),
                str(made["input_from_output"]),
                Stamp(*made["input_stamp"]),
                made["recipe"],
                Stamp(*made["output_stamp"]),
                int(made["messages"]),
                list(map(str, made["damage"])),
            )
            for made in stored["made"]
        ]
    return "", []


def _lock(descriptor: int) -> bool:
    """Lock an open file, unless another process has. The lock ends with this process, however that ends."""
    from filelock import lock_descriptor

    try:
        return lock_descriptor(descriptor, blocking=False)
    except OSError:
        return True  # some network file systems have no locks
