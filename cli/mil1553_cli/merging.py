"""Several inputs, folders and wildcards, read as one stream in time order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mil1553.io.reading.order import Order
from mil1553.util.times import parse_duration
from mil1553_cli.options import READING, under
from mil1553_cli.reading import Reading

if TYPE_CHECKING:
    from mil1553.io.base.stream import Stream

offset_option = under(
    READING,
    "--offset",
    "offsets",
    multiple=True,
    metavar="IN=DURATION",
    help="Add this to an input's times, as in b.ch10=-1.5s. IN may be its source number.",
)


def offsets_ns(items: Sequence[str], files: Sequence[str], unnamed: int | None) -> list[int]:
    """The offset of each file, from the values of --offset. One with no name is for the input numbered `unnamed`."""
    offsets = [0] * len(files)
    for item in items:
        name, _, duration = item.rpartition("=")
        chosen = [n for n, file in enumerate(files) if Path(name) in (Path(file), Path(Path(file).name))]
        if not chosen:
            chosen = [n for n in range(len(files)) if name == str(n) or (not name and n == unnamed)]
        if len(chosen) != 1:
            problem = f"{name!r} names {len(chosen)} inputs; write FILE=DURATION or SOURCE=DURATION"
            raise click.BadParameter(problem, param_hint="--offset")
        try:
            offsets[chosen[0]] += parse_duration(duration)
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--offset") from None
    return offsets


def inputs(
    paths: Sequence[str], offsets: Sequence[str], how: Reading, output: str | None
) -> tuple[list[str], list[int]]:
    """The files, and the offset of each recording."""
    files = how.files(paths, output)
    recordings = files[:1] if how.join else files
    return files, offsets_ns(offsets, recordings, 0 if len(recordings) == 1 else None)


@contextmanager
def merged(
    paths: Sequence[str],
    offsets: Sequence[str],
    how: Reading,
    output: str | None,
    ahead: bool = True,
    order: Order = Order.FILE,
) -> Iterator["Stream"]:
    """Open the inputs as one stream. `output`, a file or "-", is written meanwhile, and is not taken for one."""
    files, shifts = inputs(paths, offsets, how, output)
    with how.open(files, output == "-", shifts, named=paths, ahead=ahead, order=order) as stream:
        yield stream
