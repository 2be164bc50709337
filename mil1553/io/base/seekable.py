"""An input as a file to seek in, for the formats that keep their index at the end."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import IO

from mil1553.io.base.source import Source
from mil1553.io.base.spool import Spool

# These formats are compressed already, so gzip around them has little to unpack.
MAX_RATIO = 100
ALWAYS_COPIED = 64 * 2**20
_MAGIC_SIZE = 4


@contextmanager
def seekable(source: Source) -> Iterator[IO[bytes]]:
    """The input's own file, or a temporary copy if the input is a pipe or is compressed."""
    with ExitStack() as files:
        file: IO[bytes] | None = None
        with suppress(OSError):
            if source.identity and os.path.samestat(Path(source.name).stat(), source.identity):
                file = files.enter_context(Path(source.name).open("rb"))
        if not file or file.read(_MAGIC_SIZE) != source.peek(_MAGIC_SIZE)[:_MAGIC_SIZE]:
            spool = files.enter_context(closing(Spool(source.error)))
            _copy(source, spool)
            file = spool.as_file()
        yield file


def _copy(source: Source, spool: Spool) -> None:
    while data := source.read():
        spool.write(data)
        if spool.size > max(ALWAYS_COPIED, MAX_RATIO * source.position):
            raise source.error(
                f"unpacks to more than the limit of {MAX_RATIO} times its size; unpack it first"
            )
