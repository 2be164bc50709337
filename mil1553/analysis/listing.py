"""One line of text for each message."""

from collections.abc import Iterator
from functools import lru_cache

from mil1553.model.batch import Batch
from mil1553.model.message import layout_of
from mil1553.protocol.roles import Layout
from mil1553.protocol.summary import word_name
from mil1553.util import times

_MOST_FAULTS = 3
_BY_ROLE = {"command": "{}", "data": "{}", "status": "[{}]", None: "({})"}
_LONGEST_KEPT = 100  # words
_HEX: dict[int | None, str] = {None: "????"} | {word: f"{word:04X}" for word in range(2**16)}


def _pattern(layout: Layout, count: int) -> str:
    return " ".join(_BY_ROLE[layout.role(index)] for index in range(count))


_kept_pattern = lru_cache(4096)(_pattern)


def lines(batch: Batch, is_merged: bool) -> Iterator[str]:
    numbers = range(1, len(batch) + 1) if batch.number is None else batch.number.tolist()
    for number, message in zip(numbers, batch.classified(), strict=True):
        time = times.listed(message.time_ns, message.time_basis)
        source = f"src {message.source} " if message.source or is_merged else ""
        layout = layout_of(message)
        faults = [
            f"{fault} in {word_name(layout, index)}"
            for index, detail in enumerate(message.details)
            for fault in detail.faults
        ]
        faults[_MOST_FAULTS:] = [f"{len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
        text = str(message)
        text += "".join(f" <{note}>" for note in (*faults, *message.marks))
        pattern = _pattern if len(message.words) > _LONGEST_KEPT else _kept_pattern
        words = pattern(layout, len(message.words)).format(*map(_HEX.get, message.words))
        yield (
            f"{number:>6}  {time}  {source}ch {message.channel:<2} {message.bus}  {text:<32}  {words}".rstrip()
            + "\n"
        )
