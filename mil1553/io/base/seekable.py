"""An input as a file to seek in, for the formats that keep their index at the end."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from mil1553.errors import cause
from mil1553.io.base.source import Source

# These formats are compressed already, so gzip around them has little to unpack.
MAX_RATIO, ALWAYS_COPIED = 100, 64 * 2**20


@contextlib.contextmanager
def seekable(source: Source) -> Iterator[IO[bytes]]:
    """The file itself, or a copy of a pipe or of what gzip holds."""
    with contextlib.ExitStack() as files:
        file: IO[bytes] | None = None
        with contextlib.suppress(OSError):
            if source.identity and os.path.samestat(Path(source.name).stat(), source.identity):
                file = files.enter_context(Path(source.name).open("rb"))
        if not file or file.read(4) != source.peek(4)[:4]:
            try:
                file = files.enter_context(tempfile.TemporaryFile())
                _copy(source, file)
            except OSError as error:
                raise source.error(f"cannot copy it to a temporary file: {cause(error)}") from None
        yield file


def _copy(source: Source, file: IO[bytes]) -> None:
    while data := source.read():
        file.write(data)
        if file.tell() > max(ALWAYS_COPIED, MAX_RATIO * source.position):
            raise source.error(
                f"unpacks to more than the limit of {MAX_RATIO} times its size; unpack it first"
            )
    file.flush()
