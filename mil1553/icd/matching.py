"""Finds an ICD's messages in a batch, and reads their signals. `model.Definition` gives the rules."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from mil1553.icd.model import Definition, End, Icd, Signal
from mil1553.icd.values import values_of
from mil1553.model.batch import Batch
from mil1553.model.batch.details import UNKNOWN
from mil1553.model.linktype import DAMAGED
from mil1553.protocol.editions import Command
from mil1553.protocol.flags import ANY_ERROR
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.words import MAX_DATA_WORDS, RT, STATUS_ONLY
from mil1553.util.ragged import Array

ChannelNames = Mapping[tuple[int, int], str]  # the ICD's name for each channel's bus, by source and channel


class Payloads:
    """Where each row's data words are, and whether they can be trusted."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        layout = batch.layout
        self._start = batch.start + layout.data_start
        count = np.minimum(layout.data_count, MAX_DATA_WORDS).astype(np.int64)
        self._known = (1 << count) - 1  # a bit for each word
        self.valid = layout.has_format & (layout.data_count == layout.data_asked)
        self.valid &= (batch.flags & ANY_ERROR == 0) & (batch.column("marks") & DAMAGED == 0)
        for at, rt in (
            (layout.opening_status, layout.last_rt),
            (layout.closing_status, layout.first_rt),
        ):
            status = batch.word(at)
            wrong_address = (at != ABSENT) & (RT.of(status) != rt)
            if batch.details:
                wrong_address &= UNKNOWN.of(batch.details.flags_at(at)) == 0
            self.valid &= (status & STATUS_ONLY == 0) & ~wrong_address
        if batch.details:
            self.valid &= ~batch.details.has_faults
            rows, at, _ = batch.details.unknown
            in_data = at - layout.data_start[rows]
            is_data = (in_data >= 0) & (in_data < MAX_DATA_WORDS)
            np.bitwise_and.at(self._known, rows[is_data], ~(1 << in_data[is_data]))

    def read(self, signal: Signal, rows: Array) -> tuple[Array, Array]:
        """The signal's value in each of these rows, and a mask of the rows in which it exists."""
        needed = ((1 << signal.words) - 1) << (signal.word - 1)
        exists = (self._known.take(rows) & needed) == needed
        places = self._start.take(rows)[:, None] + np.arange(signal.word - 1, signal.word - 1 + signal.words)
        values, decodable = values_of(signal, self.batch.pool.take(places, mode="clip"))
        return values, exists if decodable is None else exists & decodable


def _has_command(commands: tuple[Command, ...], tr: int, end: End | None) -> bool:
    return not end or any(c.tr == tr and c.rt == end.rt and c.sa in end.subaddresses for c in commands)


def _matches(message: Definition, commands: tuple[Command, ...]) -> bool:
    return (
        _has_command(commands, 1, message.transmit)
        and _has_command(commands, 0, message.receive)
        and message.rt_rt in (None, len(commands) == 2)
        and message.mode in (None, commands[0].mode)
    )


class Matcher:
    """Finds the messages of one ICD in each batch."""

    def __init__(self, icd: Icd, channel_names: ChannelNames | None = None) -> None:
        """`channel_names` may fill as the capture is read."""
        self._messages = icd.messages
        self._names = {} if channel_names is None else channel_names
        self._by_address: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index, message in enumerate(icd.messages):
            if end := message.transmit or message.receive:
                for sa in end.subaddresses:
                    self._by_address[end.rt, sa].append(index)

    def rows(self, batch: Batch) -> dict[int, Array]:
        """The rows, in order, of each message that occurs, by its index in the ICD."""
        runs = defaultdict(list)
        for layout, rows in batch.layout.rows_by_layout():
            for index in {i for c in layout.commands for i in self._by_address.get((c.rt, c.sa), ())}:
                if _matches(self._messages[index], layout.commands):
                    runs[index].append(rows)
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
        """The `Batch.channel_key` of each channel that carries this bus."""
        names = dict(self._names).items()  # a copy, since the reader runs on another thread
        return [
            source << 16 | channel
            for (source, channel), text in names
            if text.strip().casefold() == name.casefold()
        ]
