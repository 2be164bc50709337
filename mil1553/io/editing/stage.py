"""Selects and edits the messages of a stream, and reports what was done."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mil1553.errors import Notice
from mil1553.filter import Filter, selected, tested_by_each
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.editing.blanking import NOT_BLANKED, blanked
from mil1553.io.editing.continuations import Continuations
from mil1553.io.editing.recall import RING_WORDS, Recall
from mil1553.io.editing.report import Tally, survivor_notices
from mil1553.io.editing.setting import Setter
from mil1553.io.editing.survivors import Survivors
from mil1553.model.batch import Batch, numbered
from mil1553.traffic.history import Follower
from mil1553.util.ragged import Array

_PIECE_WORDS = RING_WORDS // 2


def _noter(stream: Stream, notify: Notify) -> Callable[[str], None]:
    def note(text: str) -> None:
        notify(Notice(stream.sources[0].name if len(stream.sources) == 1 else "the inputs", text))

    return note


def _in_pieces(batches: Iterator[Batch]) -> Iterator[Batch]:
    """The batches, cut so that the words of each fit well within those that are remembered."""
    for batch in batches:
        pieces = int(batch.word_count.sum()) // _PIECE_WORDS + 1
        if pieces == 1:
            yield batch
        else:
            step = len(batch) // pieces + 1
            yield from (batch[begin : begin + step] for begin in range(0, len(batch), step))


class Zeroing:
    """Blanks the messages of one stream that match any of `zero`, and selects by `where` with its `context`."""

    def __init__(
        self, zero: Sequence[Filter], where: Filter | None, context: int, needs_history: bool
    ) -> None:
        self._zero, self._where, self._context = zero, where, context
        self._follower = Follower() if needs_history else None
        self._recall = Recall()
        self._survivors = Survivors(self._recall)

    def applied_to(self, stream: Stream, notify: Notify, keeps_comments: bool) -> Stream:
        def stage(batches: Iterator[Batch]) -> Iterator[Batch]:
            tally, has_comments = Tally(), False
            for batch in selected(self._blanked(batches), self._context):
                assert batch.blanked_words is not None
                is_blanked = batch.blanked_words != NOT_BLANKED
                if is_blanked.any():
                    tally.add(batch[is_blanked], batch.blanked_words[is_blanked])
                self._survivors.add(batch, is_blanked)
                has_comments |= batch.comments is not None and any(batch.comments)
                yield batch
            self._survivors.finish()
            note = _noter(stream, notify)
            note(tally.notice())
            for text in survivor_notices(self._survivors, self._recall, tally):
                note(text)
            if keeps_comments and (has_comments or stream.metadata.comments):
                note("has comments that were not searched for blanked words; --no-tmats leaves them out")

        return stream.through(stage)

    def _blanked(self, batches: Iterator[Batch]) -> Iterator[tuple[Batch, Array]]:
        """Every batch after blanking, with which of its rows matched `where` before."""
        continuations = Continuations()
        filters = [*self._zero, self._where] if self._where else self._zero
        for recorded, masks in tested_by_each(filters, _in_pieces(numbered(batches))):
            matches = np.logical_or.reduce(masks[: len(self._zero)])
            rows = np.flatnonzero(continuations.added_to(recorded, matches))
            batch = replace(blanked(recorded, rows, self._recall), history=None)  # which described the data
            self._survivors.search_due()
            if self._follower:
                batch = self._follower.follow(batch)
            yield batch, masks[-1] if self._where else np.ones(len(batch), bool)


def with_signals_set(stream: Stream, setter: Setter, notify: Notify) -> Stream:
    def stage(batches: Iterator[Batch]) -> Iterator[Batch]:
        yield from map(setter.apply, batches)
        for text in setter.notices():
            _noter(stream, notify)(text)

    return stream.through(stage)


def without_tmats(stream: Stream) -> Stream:
    """The stream with no setup record and no comments. The names of merged files are comments too."""
    batches = (batch if batch.comments is None else replace(batch, comments=None) for batch in stream)
    metadata = Metadata(stream.metadata.channel_names, bus_names=stream.metadata.bus_names)
    return Stream(batches, metadata, stream.sources)
