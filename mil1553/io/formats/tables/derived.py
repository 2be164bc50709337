"""Notices for a table whose derived cells were edited, that lost a column which its words need, or whose times were cut."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.model.addressing import ADDRESSING, addressing
from mil1553.model.batch import Batch
from mil1553.model.linktype import NO_COUNTER
from mil1553.model.message import Message, layout_of
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.words import CODE, RT, TR
from mil1553.util.times import MILLISECOND

WORD_LISTS = ("commands", "statuses", "data")
# What earlier messages say of each row. Filters have fields of these names.
HISTORY = ("message", "interval", "changed", "unchanged_for", "retry")
_FEWEST_FINER_COUNTERS = 10  # so that a few rows typed by hand pass in silence


class Edits:
    """Reports the first record whose derived cells disagree with its words.

    Derived cells are not read, so a user's edit of one would otherwise vanish in silence.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self.is_reported = False

    def look_at(self, line: int, record: dict[str, Any], message: Message) -> None:
        if self.is_reported:
            return
        layout = layout_of(message)
        derived: dict[str, object] = {"format": layout.format}
        derived.update(zip(ADDRESSING, addressing(layout), strict=True))
        derived.update((key, list(getattr(message, key))) for key in WORD_LISTS)
        for key, value in derived.items():
            given = record.get(key)
            if given is not None and given != value:
                self._source.note(
                    f"line {line:,} is the first where `{key}` does not follow from `words` and the flags. "
                    f"Only those are read: to change `{key}`, edit them"
                )
                self.is_reported = True
                return


class LostFlag:
    """Counts the messages that may be misread because the table has no column `rt_rt`.

    A complete RT-to-RT transfer is recognised by its words, but one that broke off needs the flag.
    """

    def __init__(self, source: Source, columns: Collection[str]) -> None:
        self._source = source
        self._is_lost = "rt_rt" not in columns
        self._count = 0

    def look_at(self, batch: Batch) -> Batch:
        if self._is_lost and len(batch):
            first, second = batch.word(0), batch.word(1)
            layout = batch.layout
            like_two_commands = (batch.word_count > 1) & (TR.of(first) < TR.of(second))
            like_two_commands &= (RT.of(first) != RT.of(second)) & (CODE.of(first) == CODE.of(second))
            broke_off = (layout.data_count != layout.data_asked) | (layout.silent_rt != ABSENT)
            self._count += int((like_two_commands & (layout.command_count == 1) & broke_off).sum())
        return batch

    def finish(self) -> None:
        if self._count:
            self._source.note(
                "has no column 'rt_rt', so an RT-to-RT transfer that broke off is read as BC-to-RT; "
                f"that may concern {counted(self._count, 'message')}"
            )


def noting_cut_times(batches: Iterable[Batch], source: Source) -> Iterator[Batch]:
    """Pass the batches on, and report if all times are whole milliseconds though the recorder's counter is finer."""
    are_all_whole, finer_counters = True, 0
    for batch in batches:
        are_all_whole = are_all_whole and not (batch.time_ns % MILLISECOND).any()
        if are_all_whole:
            counters = batch.column("counter_ns")
            finer_counters += int(np.count_nonzero(np.diff(counters[counters != NO_COUNTER] % MILLISECOND)))
        yield batch
    if are_all_whole and finer_counters >= _FEWEST_FINER_COUNTERS:
        source.note(
            "its times are in whole ms, but its `counter_ns` is finer: digits were lost when it was saved, "
            "so gaps and overlaps will be wrong"
        )
