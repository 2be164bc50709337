"""The files that this process reads besides captures, such as an ICD or a model. None may become an output."""

import os
from contextlib import suppress
from pathlib import Path

from mil1553.util.system import is_same_file

_read: dict[tuple[int, int], os.stat_result] = {}


def guard(path: str | os.PathLike[str]) -> None:
    with suppress(OSError, ValueError):  # whoever reads it says why it cannot be read
        status = Path(path).stat()
        _read[status.st_dev, status.st_ino] = status


def is_guarded(status: os.stat_result) -> bool:
    """The number of a deleted file is given to another, so its time of change must agree as well."""
    read = _read.get((status.st_dev, status.st_ino))
    return read is not None and is_same_file(read, status) and read.st_mtime_ns == status.st_mtime_ns
