"""Runs the `read` function of a plug-in, whose interface registry/plug_ins.py describes.

A failure before the first message is an error. A later one is damage, so that what was read is kept.
"""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from mil1553.errors import Error, counted, exception_text
from mil1553.io.base.source import Source
from mil1553.io.registry.plug_ins import FAILURES
from mil1553.model.batch import Batch, batched
from mil1553.model.message import Message


class _SourceFile(io.RawIOBase):
    """A source's unpacked bytes, as a file that can be read but cannot seek."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        self._source = source
        self._unread = memoryview(b"")
        self._position = 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread = memoryview(self._source.read())
        size = min(len(buffer), len(self._unread))
        buffer[:size] = self._unread[:size]
        self._unread = self._unread[size:]
        self._position += size
        return size


def read(
    title: str, function: Callable[..., Iterable[object]], keywords: Mapping[str, str], source: Source
) -> Iterator[Batch]:
    """`title` names the plug-in. `keywords` gives the function's own name for each of the user's options."""
    options = {keywords[name]: value for name, value in source.options.items() if name in keywords}
    failures: list[str] = []

    def notify(text: str, damage: bool = False) -> None:
        if damage:
            source.damage(str(text))
        else:
            source.note(str(text))

    def items() -> Iterator[object]:
        try:
            yield from function(io.BufferedReader(_SourceFile(source)), notify, **options)
        except Error as error:
            failures.append(f"{title} says: {str(error).removeprefix(f'{source.name}: ')}")
        except FAILURES as error:
            failures.append(f"{title} failed: {exception_text(error)}")

    yielded = kept = 0
    for some in batched(items()):
        batch, refusals = _valid_messages(some, yielded + 1)
        yielded += len(some)
        kept += len(batch)
        if not kept:
            raise source.error(f"{title} gave no valid message: {refusals[0]}")
        if refusals:
            source.damage(f"skipped {counted(len(refusals), 'item')} from {title}: {refusals[0]}")
        yield batch
    if failures and not kept:
        raise source.error(failures[0])
    if failures:
        source.damage(f"reading stopped after {counted(kept, 'message')}; {failures[0]}")


def _valid_messages(items: list[Any], first_number: int) -> tuple[Batch, list[str]]:
    """The batch of those items that are valid Messages, and what is wrong with each of the others."""
    if all(isinstance(item, Message) for item in items):
        try:
            return _batch_of(items), []
        except ValueError:
            pass  # the loop below finds which
    valid, refusals = [], []
    for number, item in enumerate(items, first_number):
        if not isinstance(item, Message):
            refusals.append(f"item {number:,} is of type {type(item).__name__}, not Message")
            continue
        try:
            _batch_of([item])
            valid.append(item)
        except ValueError as error:
            refusals.append(f"in item {number:,}, {error}")
    return Batch.from_messages(valid), refusals


def _batch_of(messages: list[Message]) -> Batch:
    """Raises ValueError for a field of the wrong type, too, so that it cannot fail later in a writer."""
    if not all(isinstance(comment, str) for message in messages for comment in message.comments):
        raise ValueError("comments must be strings")
    try:
        return Batch.from_messages(messages)
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"a field has the wrong type or size ({error})") from None
