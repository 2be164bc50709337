"""Records of one size, which hold commands, status words and data in slots of their own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mil1553.io.base.source import Source, Window
from mil1553.io.formats.vendors.shared import Skips
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import read_command
from mil1553.protocol.flags import BUS, ERRORS, RT_RT
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC
from mil1553.protocol.words import MAX_DATA_WORDS, RT, TR
from mil1553.util.ragged import Array, gather, starts_of

_RECORDS_AT_ONCE = 4096
# The columns of `bus_order`: two commands, the opening status, data, the closing status.
FIRST_DATA = 3
SYNCS = (COMMAND_SYNC,) * FIRST_DATA + (DATA_SYNC,) * MAX_DATA_WORDS + (COMMAND_SYNC,)


class Framing(NamedTuple):
    title: str
    dtype: np.dtype[Any]
    fits: Callable[[Array], Array]  # whether each record makes sense by itself
    follows: Callable[[Array, Array], Array]  # whether the second can come after the first

    def leading(self, head: bytes) -> Array:
        """The first few records, or none unless they all fit."""
        records = np.frombuffer(head, self.dtype, min(len(head) // self.dtype.itemsize, 8))
        return records if self.is_run(records) else records[:0]

    def is_run(self, records: Array) -> bool:
        return bool(self.fits(records).all() and self.follows(records[:-1], records[1:]).all())


def runs(source: Source, framing: Framing, start: int = 0) -> Iterator[tuple[Array, Array]]:
    """The good records, and their marks: damage may have begun in the last one before a skip."""
    size, window, skips = framing.dtype.itemsize, Window(source), Skips(source, framing.title)
    span = (_RECORDS_AT_ONCE + 2) * size
    window.refill(0, start)
    position, previous = start, np.zeros(0, framing.dtype)
    while True:
        if len(window.data) - position < 3 * size and not window.ended:
            window.refill(position, 3 * size)
            position = 0
        data, base = window.data[position : position + span], window.base + position
        is_last = window.ended and position + span >= len(window.data)
        # A record is judged with those after it in view.
        stop = len(data) - size + 1 if is_last else len(data) - 3 * size + 1
        records = np.frombuffer(data, framing.dtype, len(data) // size)
        if stop <= 0:
            skips.begin(base)
            skips.end(base + len(data))
            return
        if skips.since is None and (len(records) > 1 or not len(previous)) and framing.is_run(records):
            records = records[: -(-stop // size)]
            used, suspect = len(records) * size, np.zeros(len(records), bool)
            skips.record_at(base)
        else:
            records, suspect, used = _search(data, stop, framing, previous, skips, base)
        position += used
        if len(records):
            previous = records[-1:]
            yield records, suspect * lt.MARKS["salvaged"].mask


def _search(
    data: bytes, stop: int, framing: Framing, previous: Array, skips: Skips, base: int
) -> tuple[Array, Array, int]:
    """Tries every byte, since damage need not be a whole number of records long."""
    size = framing.dtype.itemsize
    at: Array = np.ndarray((len(data) - size + 1,), framing.dtype, data, strides=(1,))
    fits = framing.fits(at)
    leads = np.zeros(len(at), bool)
    leads[:-size] = fits[:-size] & fits[size:] & framing.follows(at[:-size], at[size:])
    found, position = [], 0
    # Random bytes often fit, so only those that lead a record or follow an earlier leader are looked at.
    candidates, leaders = np.flatnonzero(fits[:stop]), np.flatnonzero(leads)
    earlier = np.concatenate([previous if len(previous) else at[:1], gather(data, leaders, framing.dtype)])
    trails = framing.follows(
        earlier[np.searchsorted(leaders, candidates)], gather(data, candidates, framing.dtype)
    )
    trails |= (candidates >= size) & leads.take(candidates - size, mode="clip")
    opens = (candidates == 0) & (not len(previous) and skips.since is None)  # the file's first record
    for place in candidates[opens | trails | leads[candidates]].tolist():
        if place < position:
            continue
        if leads[place]:
            # Shifted by a few bytes, records may fit too. Those in step with the last one are likelier.
            to_step = ((base + position if skips.since is None else skips.since) - base - place) % size
            if to_step and leads[place + to_step : place + to_step + 1].any():
                continue
        elif not (len(previous) or opens.any()):
            continue
        elif len(inside := at[place + np.flatnonzero(leads[place : place + size])]) and (
            not len(previous) or framing.follows(previous, inside).any()
        ):
            continue  # it lost some bytes
        if place > position:
            skips.begin(base + position)
        skips.record_at(base + place)
        found.append(place)
        position, previous = place + size, at[place : place + 1]
    if position < stop:
        skips.begin(base + position)
    places = np.array(found, np.int64)
    suspect = ~np.append(fits, np.ones(size, bool))[places + size]
    return gather(data, places, framing.dtype), suspect, max(position, stop)


@cache
def _data_words() -> Array:
    return np.array([read_command(word).data_words for word in range(1 << RT.shift)], np.uint8)


def data_asked(commands: Array) -> Array:
    asked: Array = _data_words()[commands & (1 << RT.shift) - 1]
    return asked


def bus_order(commands: Array, statuses: Array, data: Array, opens: Array) -> Array:
    """A row for each record. `opens` says where the first status comes before the data."""
    closing = np.where(opens, statuses[:, 1], statuses[:, 0])
    return np.column_stack([commands, statuses[:, 0], data, closing])


def on_the_bus(first: Array, rt_rt: Array, answered: Array, count: Array) -> tuple[Array, Array]:
    """`opens`, and which columns of `bus_order` were words. `answered` has a column for each status."""
    opens = rt_rt | (TR.of(first) > 0)
    commands = np.column_stack([np.ones_like(rt_rt), rt_rt])
    present = bus_order(commands, answered, np.arange(MAX_DATA_WORDS) < count[:, None], opens)
    present[:, FIRST_DATA - 1] &= opens
    return opens, present


def monitor_flags(vendor: Array, errors: Mapping[str, int], bus_b: Array, rt_rt: Array) -> Array:
    """`errors` gives the vendor's bits for each of our errors."""
    flags: Array = bus_b * BUS.mask | rt_rt * RT_RT.mask
    for name, bits in errors.items():
        flags |= (vendor & bits > 0) * (ERRORS[name].mask | ERRORS["message"].mask)
    return flags


def batch_of(time_ns: Array, words: Array, present: Array, gaps_ns: Array, **fields: Array | int) -> Batch:
    """`fields` are those of the link type's header. A response time of 0 is not known."""
    size = present.sum(axis=1, dtype=np.int64)
    gaps_ns = np.where(gaps_ns > 0, gaps_ns, lt.UNKNOWN_GAP)
    header = np.zeros(len(time_ns), lt.HEADER)
    fields |= {"magic": lt.MAGIC_NUMBER, "version": lt.VERSION, "word_count": size, "counter_ns": time_ns}
    for name, value in (fields | {"gap1_ns": gaps_ns[:, 0], "gap2_ns": gaps_ns[:, 1]}).items():
        header[name] = value
    return Batch(time_ns, header, words[present].astype(WORD), starts_of(size), size)


def amended(batch: Batch, flagged: Array, amend: Callable[[int, Message], Message]) -> Batch:
    """The slow path, for the rows that need more than a header and words."""
    rows = np.flatnonzero(flagged)
    if not len(rows):
        return batch
    messages = [amend(row, message) for row, message in zip(rows.tolist(), batch[rows], strict=True)]
    order = np.arange(len(batch))
    order[rows] = len(batch) + np.arange(len(rows))
    return Batch.concat([batch, Batch.from_messages(messages)])[order]


def with_unknown_data(message: Message, count: int, before_last: bool) -> Message:
    """Adds data words that were on the bus, but are not stored."""
    at = len(message.words) - before_last
    return replace(
        message,
        words=(*message.words[:at], *[None] * count, *message.words[at:]),
        details=(*message.details[:at], *[WordDetail(sync=DATA_SYNC)] * count, *message.details[at:]),
    )
