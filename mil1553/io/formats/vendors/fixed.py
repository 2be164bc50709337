"""Records of one size, which hold commands, status words and data in slots of their own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mil1553.io.base.source import Source, SourceWindow
from mil1553.io.formats.vendors.shared import Skips, status_precedes_data, statuses_due
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.model.header import new_headers
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.editions import read_command
from mil1553.protocol.flags import BUS, ERRORS, RT_RT
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC
from mil1553.protocol.words import MAX_DATA_WORDS, RT, TR
from mil1553.util.ragged import Array, gather, starts_of

_RECORDS_AT_ONCE = 4096
_LEADING = 8  # records by which a format is recognised
_IN_VIEW = 3  # a record is judged together with the two after it
_STATUS_PRECEDES_DATA = np.array([[status_precedes_data(rt_rt, tr) for tr in (0, 1)] for rt_rt in (0, 1)])
_STATUSES_DUE = np.array([[statuses_due(rt_rt, to_all) for to_all in (0, 1)] for rt_rt in (0, 1)], np.uint8)
# The columns of `bus_order`: two commands, the opening status, data, the closing status.
FIRST_DATA = 3
SYNCS = (COMMAND_SYNC,) * FIRST_DATA + (DATA_SYNC,) * MAX_DATA_WORDS + (COMMAND_SYNC,)


class FixedFraming(NamedTuple):
    """How to tell the records of one format from other bytes."""

    title: str
    dtype: np.dtype[Any]
    fits: Callable[[Array], Array]  # whether each record makes sense by itself
    follows: Callable[[Array, Array], Array]  # whether the second can come after the first

    def leading(self, head: bytes) -> Array:
        """The first few records, or none unless they all fit."""
        records = np.frombuffer(head, self.dtype, min(len(head) // self.dtype.itemsize, _LEADING))
        return records if self.is_run(records) else records[:0]

    def is_run(self, records: Array) -> bool:
        """Whether all these records fit, and follow each other."""
        return bool(self.fits(records).all() and self.follows(records[:-1], records[1:]).all())


def runs(source: Source, framing: FixedFraming, start: int = 0) -> Iterator[tuple[Array, Array]]:
    """The good records, and their marks: damage may have begun in the last one before a skip."""
    size, window, skips = framing.dtype.itemsize, SourceWindow(source), Skips(source, framing.title)
    span = (_RECORDS_AT_ONCE + _IN_VIEW - 1) * size
    window.refill(0, start)
    position, previous = start, np.zeros(0, framing.dtype)
    while True:
        if len(window.data) - position < _IN_VIEW * size and not window.ended:
            window.refill(position, _IN_VIEW * size)
            position = 0
        data, base = window.data[position : position + span], window.base + position
        is_last = window.ended and position + span >= len(window.data)
        stop = len(data) - size + 1 if is_last else len(data) - _IN_VIEW * size + 1
        records = np.frombuffer(data, framing.dtype, len(data) // size)
        if stop <= 0:
            skips.begin(base)
            skips.end(base + len(data))
            return
        if skips.since is None and (len(records) > 1 or not len(previous)) and framing.is_run(records):
            records = records[: (stop + size - 1) // size]
            used, suspect = len(records) * size, np.zeros(len(records), bool)
            skips.record_at(base)
        else:
            records, suspect, used = _search(data, stop, framing, previous, skips, base)
        position += used
        if len(records):
            previous = records[-1:]
            yield records, suspect * lt.MARKS["salvaged"].mask


def _search(
    data: bytes, stop: int, framing: FixedFraming, previous: Array, skips: Skips, base: int
) -> tuple[Array, Array, int]:
    """Find records at any byte before `stop`, since damage need not be a whole number of records long.

    Returns them, whether damage follows each, and the number of bytes that are dealt with.
    """
    size = framing.dtype.itemsize
    at: Array = np.ndarray((len(data) - size + 1,), framing.dtype, data, strides=(1,))
    fits = framing.fits(at)
    leads = np.zeros(len(at), bool)  # whether a record here fits, and so does a successor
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
            last_end = base + position if skips.since is None else skips.since
            to_step = (last_end - base - place) % size
            if to_step and leads[place + to_step : place + to_step + 1].any():
                continue
        elif not (len(previous) or opens.any()):
            continue
        else:
            inside = at[place + np.flatnonzero(leads[place : place + size])]
            if len(inside) and (not len(previous) or framing.follows(previous, inside).any()):
                continue  # another record begins inside this one, which must have lost some bytes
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
    """The number of data words that each command asks for, in 1553B."""
    asked: Array = _data_words()[commands & ((1 << RT.shift) - 1)]
    return asked


def bus_order(commands: Array, statuses: Array, data: Array, opens: Array) -> Array:
    """A row for each record, with its slots in bus order. `opens` is where a status comes before the data."""
    closing = np.where(opens, statuses[:, 1], statuses[:, 0])
    return np.column_stack([commands, statuses[:, 0], data, closing])


def opens_with_status(first: Array, rt_rt: Array) -> Array:
    """For each first command, whether a terminal's status word comes before the data."""
    opens: Array = _STATUS_PRECEDES_DATA[rt_rt.view(np.uint8), TR.of(first)]
    return opens


def status_slots_due(rt_rt: Array, broadcast: Array) -> Array:
    """For each record, whether its first and its second status slot should hold a word."""
    due: Array = _STATUSES_DUE[rt_rt.view(np.uint8), broadcast.view(np.uint8)][:, None] > np.arange(2)
    return due


def on_the_bus(first: Array, rt_rt: Array, answered: Array, count: Array) -> tuple[Array, Array]:
    """Where a status comes before the data, and which columns of `bus_order` were words on the bus.

    `answered` has a column for each status slot, and `count` is the number of data words.
    """
    opens = opens_with_status(first, rt_rt)
    commands = np.column_stack([np.ones_like(rt_rt), rt_rt])
    present = bus_order(commands, answered, np.arange(MAX_DATA_WORDS) < count[:, None], opens)
    present[:, FIRST_DATA - 1] &= opens
    return opens, present


def monitor_flags(vendor: Array, errors: Mapping[str, int], bus_b: Array, rt_rt: Array) -> Array:
    """The link type's flags for a vendor's. `errors` gives the vendor's bits for each of our errors."""
    flags: Array = bus_b * BUS.mask | rt_rt * RT_RT.mask
    for name, bits in errors.items():
        flags |= (vendor & bits > 0) * (ERRORS[name].mask | ERRORS["message"].mask)
    return flags


def batch_of(time_ns: Array, words: Array, present: Array, gaps_ns: Array, **fields: Array | int) -> Batch:
    """The batch of these records. `fields` are those of the link type's header. A response time of 0 is unknown."""
    size = present.sum(axis=1, dtype=np.int64)
    gaps_ns = np.where(gaps_ns > 0, gaps_ns, lt.UNKNOWN_GAP)
    header = new_headers(
        len(time_ns),
        word_count=size,
        counter_ns=time_ns,
        gap1_ns=gaps_ns[:, 0],
        gap2_ns=gaps_ns[:, 1],
        **fields,
    )
    return Batch(time_ns, header, words[present].astype(WORD), starts_of(size), size)


def amended(batch: Batch, flagged: Array, amend: Callable[[int, Message], Message]) -> Batch:
    """The batch with `amend` applied to its flagged rows. This slow path is for word details and comments."""
    rows = np.flatnonzero(flagged)
    if not len(rows):
        return batch
    messages = [amend(row, message) for row, message in zip(rows.tolist(), batch[rows], strict=True)]
    order = np.arange(len(batch))
    order[rows] = len(batch) + np.arange(len(rows))
    return Batch.concat([batch, Batch.from_messages(messages)])[order]


def with_unknown_data(message: Message, count: int, before_last: bool) -> Message:
    """Add data words that were on the bus but are not stored, before a closing status if `before_last`."""
    at = len(message.words) - 1 if before_last else len(message.words)
    return replace(
        message,
        words=(*message.words[:at], *[None] * count, *message.words[at:]),
        details=(*message.details[:at], *[WordDetail(sync=DATA_SYNC)] * count, *message.details[at:]),
    )
