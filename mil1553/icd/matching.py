"""Finds an ICD's messages in a batch, and reads their signals. `model.Definition` gives the rules."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from mil1553.batch import Batch
from mil1553.icd.model import Definition, End, Icd, Signal
from mil1553.icd.values import values_of
from mil1553.linktype import DAMAGED
from mil1553.protocol.editions import Command
from mil1553.protocol.flags import ANY_ERROR
from mil1553.protocol.formats import INVALID
from mil1553.protocol.roles import Layout
from mil1553.protocol.words import MAX_DATA_WORDS, RT, STATUS_ONLY
from mil1553.ragged import Array

ChannelNames = Mapping[tuple[int, int], str]  # by source and channel


class Payloads:
    """Where each row's data words are, and whether they can be trusted."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        layouts, kinds = batch.layouts
        table = np.array([_numbers(layout) for layout in layouts], np.int32).reshape(-1, 7).T
        start, count, sound, *answers = (np.ascontiguousarray(column).take(kinds) for column in table)
        self._start = batch.start + start
        self._known = (1 << np.minimum(count, MAX_DATA_WORDS).astype(np.int64)) - 1  # a bit for each word
        self.valid = (sound > 0) & (batch.flags & ANY_ERROR == 0) & (batch.column("marks") & DAMAGED == 0)
        tagged = np.flatnonzero(batch.has_tags)
        detailed = dict(zip(tagged.tolist(), batch[tagged], strict=True))
        for at, rt in zip(answers[:2], answers[2:], strict=True):
            status = batch.word(at)
            is_anothers = (at >= 0) & (RT.of(status) != rt)
            is_anothers[
                [row for row, message in detailed.items() if at[row] >= 0 and message.words[at[row]] is None]
            ] = False
            self.valid &= (status & STATUS_ONLY == 0) & ~is_anothers
        for row, message in detailed.items():
            self.valid[row] &= not any(detail.faults for detail in message.details)
            data = message.words[start[row] :][:MAX_DATA_WORDS]
            self._known[row] &= ~sum(1 << index for index, word in enumerate(data) if word is None)

    def read(self, signal: Signal, rows: Array) -> tuple[Array, Array]:
        """A value for each of these rows, and which of them are real."""
        needed = (1 << signal.words) - 1 << signal.word - 1
        exists = self._known.take(rows) & needed == needed
        places = self._start.take(rows)[:, None] + np.arange(signal.word - 1, signal.word - 1 + signal.words)
        values, decodable = values_of(signal, self.batch.pool.take(places, mode="clip"))
        return values, exists if decodable is None else exists & decodable


def _numbers(layout: Layout) -> tuple[int, ...]:
    sound = layout.format != INVALID and layout.data_count == layout.data_asked
    addressed = (layout.commands[-1].rt, layout.commands[0].rt) if layout.commands else (0, 0)
    return (
        layout.data_start,
        layout.data_count,
        sound,
        layout.opening_status,
        layout.closing_status,
        *addressed,
    )


def _has(commands: tuple[Command, ...], tr: int, end: End | None) -> bool:
    return not end or any(c.tr == tr and c.rt == end.rt and c.sa in end.subaddresses for c in commands)


def _matches(message: Definition, commands: tuple[Command, ...]) -> bool:
    return (
        _has(commands, 1, message.transmit)
        and _has(commands, 0, message.receive)
        and message.rt_rt in (None, len(commands) == 2)
        and message.mode in (None, commands[0].mode)
    )


class Matcher:
    def __init__(self, icd: Icd, channel_names: ChannelNames | None = None) -> None:
        """`channel_names` may fill as the capture is read."""
        self._messages = icd.messages
        self._names = {} if channel_names is None else channel_names
        self._by_address: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index, message in enumerate(icd.messages):
            for end in filter(None, [message.transmit or message.receive]):
                for sa in end.subaddresses:
                    self._by_address[end.rt, sa].append(index)

    def rows(self, batch: Batch) -> dict[int, Array]:
        """The rows, in order, of each message that occurs, by its index in the ICD."""
        layouts, kinds = batch.layouts
        order = np.argsort(kinds.astype(np.min_scalar_type(len(layouts))), kind="stable")
        ends = [0, *np.cumsum(np.bincount(kinds, minlength=len(layouts))).tolist()]
        runs = defaultdict(list)
        for kind, layout in enumerate(layouts):
            for index in {i for c in layout.commands for i in self._by_address.get((c.rt, c.sa), ())}:
                if _matches(self._messages[index], layout.commands):
                    runs[index].append(order[ends[kind] : ends[kind + 1]])
        found = {}
        for index in sorted(runs):
            message, rows = self._messages[index], np.sort(np.concatenate(runs[index]), kind="stable")
            if message.channels:
                rows = rows[np.isin(batch.channel[rows], message.channels)]
            if message.channel_name:
                rows = rows[np.isin(batch.channel_key[rows], self.channels_named(message.channel_name))]
            if len(rows):
                found[index] = rows
        return found

    def channels_named(self, name: str) -> list[int]:
        """As in `Batch.channel_key`."""
        names = dict(self._names).items()  # a copy, since the reader runs on another thread
        return [key[0] << 16 | key[1] for key, text in names if text.strip().casefold() == name.casefold()]
