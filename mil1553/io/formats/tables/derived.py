"""Notices for a table whose derived cells were edited, or that lost a column which its words need."""

from collections.abc import Collection
from typing import Any

from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.model.batch import Batch
from mil1553.model.message import Message, layout_of
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.words import CODE, RT, TR

WORD_LISTS = ("commands", "statuses", "data")
ADDRESSING = ("rt", "tr", "sa", "wc", "mode", "tx_rt", "tx_sa", "silent_rt")


def addressing(layout: Layout) -> tuple[int, ...]:
    """The value of each of ADDRESSING."""
    first, *others = layout.commands or [None]
    if first is None:
        return (ABSENT,) * len(ADDRESSING)
    counts = (first.data_words, ABSENT) if first.mode is None else (ABSENT, first.mode)
    transmitter = (others[0].rt, others[0].sa) if others and others[0] else (ABSENT, ABSENT)
    return (first.rt, first.tr, first.sa, *counts, *transmitter, layout.silent_rt)


class Edits:
    """Reports the first record whose derived values are not those of its words. Else an edit of one would vanish."""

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
            if (given := record.get(key)) is not None and given != value:
                self._source.note(
                    f"line {line:,} is the first where `{key}` does not follow from `words` and the flags. "
                    f"Only those are read: to change `{key}`, edit them"
                )
                self.is_reported = True
                return


class LostFlag:
    """A whole RT-to-RT transfer is known by its words. One that broke off needs the column `rt_rt`."""

    def __init__(self, source: Source, columns: Collection[str]) -> None:
        self._source = source
        self._is_lost = "rt_rt" not in columns
        self._count = 0

    def look_at(self, batch: Batch) -> Batch:
        if self._is_lost and len(batch):
            first, second, places = batch.word(0), batch.word(1), batch.places
            paired = (batch.word_count > 1) & (TR.of(first) < TR.of(second)) & (RT.of(first) != RT.of(second))
            paired &= (CODE.of(first) == CODE.of(second)) & (places.commands == 1)
            broken = (places.data_count != places.data_asked) | (places.silent_rt != ABSENT)
            self._count += int((paired & broken).sum())
        return batch

    def finish(self) -> None:
        if self._count:
            self._source.note(
                "has no column 'rt_rt', so an RT-to-RT transfer that broke off is read as BC-to-RT; "
                f"that may concern {counted(self._count, 'message')}"
            )
