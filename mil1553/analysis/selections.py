"""Reads a capture for an analysis that reports on the messages that a filter selects, with all others as evidence."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from mil1553.io.base.stream import Notify, Stream
from mil1553.io.reading.open import Input
from mil1553.model.batch import Batch, enlarged
from mil1553.traffic.history import Follower
from mil1553.util.ragged import Array

# The stream, and each of its batches with a mask of the selected rows; None selects all.
Selections = tuple[Stream, Iterator[tuple[Batch, Array | None]]]
# Opens the capture unfiltered and in time order, and has the function that it is given add stages to the stream.
OpenWhole = Callable[[Callable[[Stream], Stream]], AbstractContextManager[Stream]]


@contextmanager
def with_evidence(
    asked: Input,
    open_whole: OpenWhole,
    notify: Notify,
    is_settled: Callable[[], bool],
    follower: Follower | None,
) -> Iterator[Selections]:
    """Every message, with whether `asked` selects it. A `follower` gives them their history as they are read."""

    def prepared(stream: Stream) -> Stream:
        is_stored = all(source.size is not None for source in stream.sources)  # a live one must not wait
        stream = stream.through(enlarged) if is_stored else stream
        return stream.through(partial(map, follower.follow)) if follower else stream

    asked.check()
    with open_whole(prepared) as whole:
        stream = asked.ended_early(whole, notify, is_settled)
        chosen = asked.compiled(stream.metadata.bus_names)
        yield stream, chosen.tested(stream) if chosen else ((batch, None) for batch in stream)
