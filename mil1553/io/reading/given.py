"""Messages that a program hands over, as an input: `Message`s, scapy packets, or a capture under way."""

import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mil1553.errors import Error
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.source import Source
from mil1553.io.base.stream import Notify, Stream
from mil1553.model.batch import Batch, batched, split_channel_key
from mil1553.model.message import Message, channel_names_of
from mil1553.protocol.editions import Terminals

NAME = "the messages"  # in notices and errors, where a file's name would stand


class GivenSource(Source):
    """Stands for a stream of messages wherever an input is expected. Closing it closes that stream."""

    def __init__(self, stream: Stream, notify: Notify, year: int | None) -> None:
        self._stream = stream
        super().__init__(io.BytesIO(), notify, year)
        self.name, self.metadata = NAME, replace(stream.metadata, bus_names={})  # those were of another ICD
        if len(stream.sources) == 1:
            (origin,) = stream.sources
            self.name, self.format, self.is_live = origin.name, origin.format, origin.is_live
            self.stepped_over = origin.stepped_over

    @property
    def identities(self) -> list[os.stat_result]:
        return self._stream.identities

    @property
    def waited_seconds(self) -> float:
        return sum(source.waited_seconds for source in self._stream.sources)

    def close(self) -> None:
        super().close()
        self._stream.close()


def is_message(item: object) -> bool:
    """Whether this is a Message or a scapy packet, which is known by `to_message` without importing scapy."""
    return isinstance(item, Message) or hasattr(type(item), "to_message")


def stream_of(given: Any, error: Callable[[str], Error]) -> Stream:
    """The stream of one message or packet, or of an iterable of them. `error` words what is wrong with one."""
    metadata = Metadata()
    return Stream(_batches(given, error, metadata), metadata)


def _batches(given: Any, error: Callable[[str], Error], metadata: Metadata) -> Iterator[Batch]:
    done = 0
    for some in batched(_messages([given] if is_message(given) else given, error)):
        try:
            batch = Batch.from_messages(some)
        except ValueError:
            for number, message in enumerate(some, done + 1):
                try:
                    Batch.from_messages([message])
                except ValueError as problem:
                    raise error(f"message {number}: {problem}") from None
            raise
        _add_channel_names(some, batch, metadata)
        numbers = [message.number or place for place, message in enumerate(some, done + 1)]
        yield replace(batch, number=np.array(numbers, np.int64), edition_a=_edition_a(some))
        done += len(some)


def _messages(items: Iterable[Any], error: Callable[[str], Error]) -> Iterator[Message]:
    number = 0
    for item in items:
        if not is_message(item):
            raise error(f"message {number + 1} is a {type(item).__name__}, not a Message")
        # Iterating over a packet spells out its ranges.
        for each in [item] if isinstance(item, Message) else item:
            number += 1
            try:
                message = each if isinstance(each, Message) else each.to_message()
            except ValueError as problem:
                raise error(f"message {number}: {problem}") from None
            yield message


def _add_channel_names(messages: Sequence[Message], batch: Batch, metadata: Metadata) -> None:
    """Name each channel as the capture of its first message did, of those that came from a capture."""
    for key, message in zip(batch.channel_key.tolist(), messages, strict=True):
        if (names := channel_names_of(message)) and (place := split_channel_key(key)) in names:
            metadata.channel_names.setdefault(place, names[place])


def _edition_a(messages: Iterable[Message]) -> Terminals:
    """The terminals that were taken to follow 1553A when these messages were read."""
    distinct = {vars(message).get("_edition_a") for message in messages}
    return Terminals(frozenset(member for terminals in distinct if terminals for member in terminals.members))
