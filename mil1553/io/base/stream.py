"""Batches on their way from inputs to a consumer, with what is known about them."""

import logging
import os
from collections.abc import Callable, Iterator

from mil1553.errors import Notice
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.source import Source
from mil1553.model.batch import Batch

Notify = Callable[[Notice], None]


def log_notice(notice: Notice) -> None:
    logging.getLogger("mil1553").warning("%s", notice)


class Stream:
    """Batches, none of them empty, with their metadata and the sources that they come from."""

    def __init__(
        self, batches: Iterator[Batch], metadata: Metadata, sources: list[Source] | None = None
    ) -> None:
        self.batches = batches
        self.metadata = metadata
        self.sources = [] if sources is None else sources

    def __iter__(self) -> Iterator[Batch]:
        return self.batches

    @property
    def identities(self) -> list[os.stat_result]:
        return [identity for source in self.sources for identity in source.identities]

    def through(self, stage: Callable[[Iterator[Batch]], Iterator[Batch]]) -> "Stream":
        """The stream with its batches passed through a further stage."""
        return Stream(stage(self.batches), self.metadata, self.sources)

    def live(self) -> "Stream":
        """The stream without TMATS: Wireshark 4.0 fails on a long section header when it captures from a pipe."""
        return Stream(self.batches, Metadata(self.metadata.channel_names), self.sources)

    def close(self) -> None:
        for source in self.sources:
            source.close()
