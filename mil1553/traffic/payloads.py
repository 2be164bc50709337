"""The data words of a batch, and whether a receiver could use them."""

import numpy as np

from mil1553.model.batch import WORD, Batch
from mil1553.model.batch.details import UNKNOWN
from mil1553.model.linktype import DAMAGED
from mil1553.protocol.flags import ANY_ERROR
from mil1553.protocol.words import MAX_DATA_WORDS, RT, STATUS_ONLY
from mil1553.util.ragged import Array, copy_runs


def is_valid(batch: Batch) -> Array:
    """Whether each transfer has its words as commanded, with no error, fault, refusal or damage."""
    layout = batch.layout
    valid: Array = layout.has_format & (layout.data_count == layout.data_asked)
    valid &= (batch.flags & ANY_ERROR == 0) & (batch.column("marks") & DAMAGED == 0)
    for (at, is_present, rt), status in zip(layout.statuses, batch.status_words, strict=True):
        has_wrong_address = is_present & (RT.of(status) != rt)
        if batch.details:
            has_wrong_address &= UNKNOWN.of(batch.details.flags_at(at)) == 0
        valid &= (status & STATUS_ONLY == 0) & ~has_wrong_address
    if batch.details:
        valid &= ~batch.details.has_faults
    return valid


def unknown_data_words(batch: Batch) -> tuple[Array, Array]:
    """The row of each data word whose value is not known, and its index among the data words."""
    rows, at, _ = batch.details.unknown
    in_data = at - batch.layout.data_start[rows]
    is_data = (in_data >= 0) & (in_data < np.minimum(batch.layout.data_count[rows], MAX_DATA_WORDS))
    return rows[is_data], in_data[is_data]


def has_whole_data(batch: Batch) -> Array:
    """Whether each transfer is valid and has data words, all of them known."""
    found: Array = is_valid(batch) & (batch.layout.data_count > 0)
    if batch.details:
        rows, _ = unknown_data_words(batch)
        found[rows] = False
    return found


def data_words(batch: Batch, rows: Array) -> Array:
    """The data words of these rows as stored, MAX_DATA_WORDS to a row, filled up with zeros."""
    words = np.zeros((len(rows), MAX_DATA_WORDS), WORD)
    counts = np.minimum(batch.layout.data_count[rows], MAX_DATA_WORDS)
    starts = batch.start[rows] + batch.layout.data_start[rows]
    copy_runs(words.ravel(), np.arange(len(rows)) * words.strides[0], batch.pool, 2 * starts, 2 * counts)
    return words
