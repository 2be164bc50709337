"""The progress bar: on a terminal only, and only once the work has taken a while."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mil1553.io.base.stream import Stream
    from mil1553.model.batch import Batch

_DELAY_SECONDS = 0.5
_shown: list[Any] = []


def clear() -> None:
    """Makes room for a line on standard error."""
    for bar in _shown:
        bar.clear()


@contextmanager
def of_bytes(total: int | None, wanted: bool = True) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of bytes done so far."""
    if not wanted or not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="B", unit_scale=True, delay=_DELAY_SECONDS, leave=False, miniters=0) as bar:

        def reach(done: int) -> None:
            if bar.update(done - bar.n):
                _shown[:] = [bar]

        try:
            yield reach
        finally:
            _shown.clear()


@contextmanager
def of_parts(total: int) -> Iterator[Callable[[int, str], None]]:
    """Gives a function to call with the number of parts done so far, and a text about the one in hand."""
    if not sys.stderr.isatty():
        yield lambda _, __: None
        return
    from tqdm import tqdm

    # The parts differ too much in length for an estimate of the time left.
    layout = "{n}/{total} |{bar:20}| {elapsed} {desc}"
    with tqdm(total=total, bar_format=layout, delay=_DELAY_SECONDS, leave=False, miniters=0) as bar:

        def reach(done: int, text: str) -> None:
            bar.set_description_str(text, refresh=False)
            if bar.update(done - bar.n):
                _shown[:] = [bar]

        try:
            yield reach
        finally:
            _shown.clear()


@contextmanager
def following(stream: "Stream", prints: bool) -> Iterator["Stream"]:
    """The stream, with a bar that shows how much of its files has been read."""
    sizes = [source.size for source in stream.sources]
    total = None if None in sizes else sum(size or 0 for size in sizes)
    # Lines on the same terminal show progress well enough.
    with of_bytes(total, wanted=not (prints and sys.stdout.isatty())) as reach:

        def update() -> None:
            reach(sum(source.position for source in stream.sources))

        for source in stream.sources:
            source.on_progress = update

        def follow(batches: Iterator["Batch"]) -> Iterator["Batch"]:
            for batch in batches:
                update()
                yield batch

        yield stream.through(follow)
