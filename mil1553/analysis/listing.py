"""One line of text for each message."""

from collections.abc import Iterator
from functools import lru_cache

from mil1553.model.batch import Batch
from mil1553.model.message import Message, layout_of
from mil1553.protocol.roles import Layout
from mil1553.protocol.summary import word_name
from mil1553.util import times

_MOST_FAULTS = 3
_BY_ROLE = {"command": "{}", "data": "{}", "status": "[{}]", None: "({})"}
_LONGEST_CACHED = 100  # words; a cache of longer patterns could grow very large
_HEX: dict[int | None, str] = {None: "????"} | {word: f"{word:04X}" for word in range(2**16)}


def _pattern(layout: Layout, count: int) -> str:
    """A format string for a message's words, with the brackets that show their roles."""
    return " ".join(_BY_ROLE[layout.role(index)] for index in range(count))


_cached_pattern = lru_cache(4096)(_pattern)


def lines(batch: Batch, is_merged: bool) -> Iterator[str]:
    """Each message's line, with its line end. A merged capture's lines name their source."""
    numbers = range(1, len(batch) + 1) if batch.number is None else batch.number.tolist()
    for number, message in zip(numbers, batch.classified(), strict=True):
        time = times.listed(message.time_ns, message.time_basis)
        source = f"src {message.source} " if message.source or is_merged else ""
        layout = layout_of(message)
        remarks = "".join(f" <{remark}>" for remark in (*_faults(message, layout), *message.marks))
        summary = str(message) + remarks
        pattern = _pattern if len(message.words) > _LONGEST_CACHED else _cached_pattern
        words = pattern(layout, len(message.words)).format(*map(_HEX.get, message.words))
        line = f"{number:>6}  {time}  {source}ch {message.channel:<2} {message.bus}  {summary:<32}  {words}"
        yield line.rstrip() + "\n"


def _faults(message: Message, layout: Layout) -> list[str]:
    """The first few word faults, as in 'parity in data word 2', and how many more there are."""
    faults = [
        f"{fault} in {word_name(layout, index)}"
        for index, detail in enumerate(message.details)
        for fault in detail.faults
    ]
    if len(faults) > _MOST_FAULTS:
        return [*faults[:_MOST_FAULTS], f"{len(faults) - _MOST_FAULTS} more"]
    return faults
