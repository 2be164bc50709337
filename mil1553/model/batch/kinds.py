"""Classifies the rows of a batch by kind.

A bus repeats a few hundred kinds of transfer. Rows of one kind agree in everything that `classify`
looks at, so it runs on one row of each kind, and there is no second classifier in numpy.
"""

from typing import TYPE_CHECKING

import numpy as np

from mil1553.model.batch.layouts import LayoutColumns
from mil1553.model.message import layout_of
from mil1553.protocol.flags import ANY_ERROR, NO_RESPONSE, RT_RT, WORD_COUNT
from mil1553.protocol.roles import Layout, classify
from mil1553.protocol.words import BROADCAST, CODE, RT, STATUS_ZEROS, TR
from mil1553.util.ragged import Array

if TYPE_CHECKING:
    from mil1553.model.batch.storage import Batch

_CACHE: dict[int, Layout] = {}  # by kind key, since the next batch holds much the same transfers
_MOST_CACHED = 32_768


def classify_rows(batch: "Batch") -> LayoutColumns:
    """The layout of every row."""
    keys, kinds = np.unique(_kind_keys(batch), return_inverse=True)
    example_rows = np.empty(len(keys), np.int64)
    example_rows[kinds] = np.arange(len(batch))
    tagged = int(np.searchsorted(keys, 0))  # their keys are negative, and so come first
    layouts = [layout_of(message) for message in batch[example_rows[:tagged]]]
    for key, row in zip(keys[tagged:].tolist(), example_rows[tagged:].tolist(), strict=True):
        layouts.append(_CACHE.get(key) or _classify_and_cache(batch, row, key))
    return LayoutColumns(layouts, kinds)


def _classify_and_cache(batch: "Batch", row: int, key: int) -> Layout:
    if len(_CACHE) >= _MOST_CACHED:
        _CACHE.clear()
    words = batch.pool[batch.start[row] :][: batch.word_count[row]].tolist()
    layout = classify(words, int(batch.flags[row]), (), int(batch.channel[row]), batch.edition_a)
    _CACHE[key] = layout
    return layout


def _kind_keys(batch: "Batch") -> Array:
    """One number for each row, which is equal only for rows that must have the same layout."""
    keys = _word_keys(batch)
    # Tags may give sync types and unknown words, so each row that has any is a kind of its own.
    tagged = np.flatnonzero(batch.has_tags)
    keys[tagged] = -1 - tagged
    return keys


def _word_keys(batch: "Batch") -> Array:
    """All that `classify` reads from a row's words and flags, packed into 64 bits. Never negative."""
    first, second, third, last = (batch.word(index) for index in (0, 1, 2, batch.word_count - 1))
    looks_like_rt_rt = (
        (TR.of(second) > 0) & (CODE.of(first) == CODE.of(second)) & (RT.of(third) == RT.of(second))
    )
    may_have_two_commands = looks_like_rt_rt | (batch.flags & RT_RT.mask > 0)
    tests = [
        looks_like_rt_rt,
        RT.of(second) == RT.of(first),
        RT.of(last) == RT.of(first),
        (RT.of(last) == 0) | (RT.of(last) == BROADCAST),
        last & STATUS_ZEROS == 0,
        *(batch.flags & mask > 0 for mask in (RT_RT.mask, NO_RESPONSE.mask, WORD_COUNT.mask, ANY_ERROR)),
    ]
    if batch.edition_a:
        tests.append(batch.is_edition_a(RT.of(first)))
        tests.append(batch.is_edition_a(RT.of(second)) & may_have_two_commands)
    parts = np.zeros((len(batch), 4), "<u2")
    parts[:, 0] = first
    parts[:, 1] = second * may_have_two_commands  # a data word would only split a kind into many
    parts[:, 2] = batch.word_count
    parts[:, 3] = sum(test.astype(np.uint16) << bit for bit, test in enumerate(tests))
    keys: Array = parts.view("<i8")[:, 0]
    return keys
