"""Batches on their way from inputs to a consumer, with what is known about them."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from mil1553.errors import BrokenOff, Notice
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.source import Source
from mil1553.model.batch import Batch

Notify = Callable[[Notice], None]


def log_notice(notice: Notice) -> None:
    logging.getLogger("mil1553").warning("%s", notice)


class Stream:
    """Batches, none of them empty, with their metadata and the sources that they come from."""

    def __init__(
        self,
        batches: Iterator[Batch],
        metadata: Metadata,
        sources: list[Source] | None = None,
        closers: Sequence[Callable[[], object]] = (),
    ) -> None:
        self.batches = batches
        self.metadata = metadata
        self.sources = [] if sources is None else sources
        self.closers = closers  # of whatever else the batches come from

    def __iter__(self) -> Iterator[Batch]:
        return self.batches

    @property
    def identities(self) -> list[os.stat_result]:
        return [identity for source in self.sources for identity in source.identities]

    def through(self, stage: Callable[[Iterator[Batch]], Iterator[Batch]]) -> "Stream":
        """The stream with its batches passed through a further stage."""
        return Stream(stage(self.batches), self.metadata, self.sources, self.closers)

    def live(self) -> "Stream":
        """The stream without TMATS: Wireshark 4.0 fails on a long section header when it captures from a pipe."""
        return Stream(self.batches, Metadata(self.metadata.channel_names), self.sources, self.closers)

    def close(self) -> None:
        for source in self.sources:
            source.close()
        for close in self.closers:
            close()


@contextmanager
def kept_if_broken_off(stream: Stream) -> Iterator[Stream]:
    """Give a stream that just ends where this one raises BrokenOff, and raise that only after the `with` block.

    So the output is finished first. With no message to keep, the error comes at once, and leaves no output.
    """
    failures = []

    def until_failure(batches: Iterator[Batch]) -> Iterator[Batch]:
        has_messages = False
        try:
            for batch in batches:
                has_messages = True
                yield batch
        except BrokenOff as error:
            if not has_messages:
                raise
            failures.append(error)

    yield stream.through(until_failure)
    if failures:
        first_line, newline, details = str(failures[0]).partition("\n")
        text = f"{first_line}; the output has the messages up to then{newline}{details}"
        raise BrokenOff(text) from failures[0].__cause__
