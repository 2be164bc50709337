"""Sets to zero every word of some messages that may be data."""

from dataclasses import replace

import numpy as np

from mil1553.io.editing.framing import framing_of
from mil1553.io.editing.recall import Recall
from mil1553.model.batch import WORD, Batch
from mil1553.model.linktype import MARKS
from mil1553.protocol.roles import ABSENT
from mil1553.util.ragged import Array, copy_runs, starts_of

NOT_BLANKED = -1  # in `Batch.blanked_words`


def marked_edited(batch: Batch, rows: Array) -> Batch:
    """A copy in which these rows are marked. Its words are its own, and no two rows share any, so they may be changed."""
    header = batch.header.copy()
    header["marks"][rows] |= MARKS["edited"].mask
    return replace(batch.compacted(), header=header)


def blanked(batch: Batch, rows: Array, recall: Recall) -> Batch:
    """The batch with these rows blanked. `recall` is given the words that they had."""
    counts = np.full(len(batch), NOT_BLANKED)
    if not len(rows):
        return replace(batch, blanked_words=counts)
    chosen, edited = batch.classified_part(rows), marked_edited(batch, rows)
    counts[rows], firsts = chosen.word_count, starts_of(chosen.word_count)
    words, _ = chosen.word_runs(0, chosen.word_count)
    is_data = np.ones(len(words), bool)
    for index in framing_of(chosen):
        is_kept = index != ABSENT
        is_data[(firsts + index)[is_kept]] = False
        counts[rows] -= is_kept
    recall.add(chosen, words[is_data], counts[rows])
    words *= ~is_data
    copy_runs(edited.pool, 2 * edited.start[rows], words.astype(WORD), 2 * firsts, 2 * chosen.word_count)
    return _without_annotations(replace(edited, blanked_words=counts), rows)


def _without_annotations(batch: Batch, rows: Array) -> Batch:
    """The batch without these rows' comments and foreign tags, which may hold anything. Word details hold no value."""
    size, comments = batch.size, batch.comments
    if batch.has_tags.any():
        size = size.copy()
        size[rows] = batch.word_count[rows] + batch.details.tag_words[rows]
    if comments is not None:
        comments = comments.copy()
        nothing = np.empty((), object)
        nothing[()] = ()
        comments[rows] = nothing
    without = replace(batch, size=size, comments=comments)
    return without if np.array_equal(size, batch.size) else without.compacted()
