"""Classifies the rows of a batch by kind.

A bus repeats a few hundred kinds of transfer. Rows of one kind agree in everything that `classify`
looks at, so it runs on one row of each kind, and there is no second classifier in numpy.
"""

from typing import TYPE_CHECKING

import numpy as np

from mil1553.model.batch.details import SYNC, UNKNOWN
from mil1553.model.batch.layouts import Kind, LayoutColumns
from mil1553.model.linktype import DETAIL_SYNCS
from mil1553.protocol.flags import ANY_ERROR, NO_RESPONSE, RT_RT, WORD_COUNT
from mil1553.protocol.roles import COMMAND_SYNC, classify
from mil1553.protocol.words import BROADCAST, CODE, RT, STATUS_ZEROS, TR
from mil1553.util.distinct import ranked
from mil1553.util.ragged import Array

if TYPE_CHECKING:
    from mil1553.model.batch.storage import Batch

_CACHE: dict[int, Kind] = {}  # by kind key, since the next batch holds much the same transfers
_MOST_CACHED = 32_768
_COMMAND_SYNC = DETAIL_SYNCS.index(COMMAND_SYNC)
_FIRST_WORDS = 4  # two commands, a status word, and the first word after them
_DETAIL_KEY_BITS = 32


def classify_rows(batch: "Batch") -> LayoutColumns:
    """The layout of every row."""
    word_keys, kinds = ranked(_word_keys(batch))
    keys = [key << _DETAIL_KEY_BITS for key in word_keys.tolist()]
    if batch.details:
        pairs, kinds = ranked(kinds << _DETAIL_KEY_BITS | _detail_keys(batch))
        split = (divmod(pair, 1 << _DETAIL_KEY_BITS) for pair in pairs.tolist())
        keys = [keys[word_kind] | detail_key for word_kind, detail_key in split]
    example_rows = np.empty(len(keys), np.int64)
    example_rows[kinds] = np.arange(len(batch))
    distinct = [
        _CACHE.get(key) or _classify_and_cache(batch, row, key)
        for key, row in zip(keys, example_rows.tolist(), strict=True)
    ]
    return LayoutColumns(distinct, kinds)


def _classify_and_cache(batch: "Batch", row: int, key: int) -> Kind:
    if len(_CACHE) >= _MOST_CACHED:
        _CACHE.clear()
    words = batch.pool[batch.start[row] :][: batch.word_count[row]].tolist()
    syncs = []
    if details := batch.details:
        for index, flags in enumerate(details.flags[details.firsts[row] :][: details.counts[row]].tolist()):
            syncs.append(DETAIL_SYNCS[SYNC.of(flags)])
            if UNKNOWN.of(flags):
                words[index] = None
    layout = classify(words, int(batch.flags[row]), syncs, int(batch.channel[row]), batch.edition_a)
    _CACHE[key] = kind = Kind.of(key, layout)
    return kind


def _detail_keys(batch: "Batch") -> Array:
    """All that `classify` reads from a row's word details, packed into 32 bits. Zero for a row with none."""
    details = batch.details
    # Beyond the first words, only the last one matters, and the first that has the command sync.
    keys = np.zeros(len(batch), np.int64)
    synced = details.words(SYNC.of(details.flags) == _COMMAND_SYNC)
    later = np.flatnonzero(synced.at >= _FIRST_WORDS)
    earliest = later[np.diff(synced.row[later], prepend=-1) > 0]
    keys[synced.row[earliest]] = synced.at[earliest]
    for index in (*range(_FIRST_WORDS), batch.word_count - 1):
        flags = details.flags_at(index)
        keys <<= SYNC.width + UNKNOWN.width
        keys |= SYNC.of(flags) << UNKNOWN.width | UNKNOWN.of(flags)
    return keys


def _word_keys(batch: "Batch") -> Array:
    """All that `classify` reads from a row's words and flags, packed into 64 bits. Never negative."""
    first, second = batch.first_words
    third, last = batch.word(2), batch.word(batch.word_count - 1)
    looks_like_rt_rt = (
        (TR.of(second) > 0) & (CODE.of(first) == CODE.of(second)) & (RT.of(third) == RT.of(second))
    )
    may_have_two_commands = looks_like_rt_rt | (batch.flags & RT_RT.mask > 0)
    if batch.details:
        may_have_two_commands |= SYNC.of(batch.details.flags_at(1)) == _COMMAND_SYNC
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
