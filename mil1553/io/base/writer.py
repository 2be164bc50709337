"""The base class of every format's writer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from mil1553.errors import Notice
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.sink import Sink
from mil1553.model.batch import Batch
from mil1553.model.linktype import LINK_TYPE


@dataclass
class Destination:
    """Where a writer writes and reports, and what it needs to know besides the messages."""

    sink: Sink
    metadata: Metadata
    notify: Callable[[Notice], None]
    link_type: int = LINK_TYPE
    options: dict[str, str] = field(
        default_factory=dict
    )  # the formats' writing options, as the user wrote them


class Writer(ABC):
    """Writes one output. It is made after the first batch has been read, so that the input's metadata is known."""

    def __init__(self, destination: Destination) -> None:
        self.destination = destination
        self.sink = destination.sink
        self._said: set[str] = set()

    @abstractmethod
    def write(self, batch: Batch) -> None:
        """Write a batch, which is not empty. The bytes must not depend on where batches are cut."""

    def finish(self) -> None:  # noqa: B027 (most formats have no trailer)
        """Writes what follows the last message."""

    def note(self, text: str) -> None:
        """Give the user a notice about this output, once for each text."""
        if text not in self._said:
            self._said.add(text)
            self.destination.notify(Notice(self.sink.name, text))

    def note_tmats_kept(self) -> None:
        """For a format that has written the input's TMATS: whoever hands on an excerpt may not expect that.

        Call it in `finish`, so that it follows the notices of the reader's thread in every run.
        """
        metadata = self.destination.metadata
        if metadata.is_excerpt and metadata.tmats:
            self.note(
                "still holds the recording's TMATS; `info --tmats` prints it, and --no-tmats leaves it out"
            )

    def cannot_hold(self, what: str) -> None:
        self.note(f"this format cannot hold {what}; pcapng can")

    def cannot_hold_metadata(self) -> None:
        """Give a notice if the capture has any metadata, for a format that keeps none."""
        metadata = self.destination.metadata
        parts = {
            "channel names": metadata.channel_names,
            "source names": metadata.source_names,
            "TMATS": metadata.tmats,
            "capture comments": metadata.comments,
        }
        if lost := [name for name, value in parts.items() if value]:
            self.cannot_hold(" or ".join(lost))
