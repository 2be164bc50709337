"""An external merge sort of batches.

The rows are sorted in *runs* that fit in memory, and each run is stored as a series of blocks. All blocks are then
read back in the order of their first rows. No later block can hold a row before the first of the latest one, so all
those can be passed on. That leaves at most one block of each run in memory. The more runs, the smaller the blocks.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mil1553.io.reading.sorting.shelf import Shelf, in_blocks, row_bytes
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

RUN_BYTES = 16 * 2**20
LEAST_BLOCK_BYTES = 2**14
_FEWEST_BLOCKS = 16  # of a run
Keys = Callable[[Batch], list[Array]]  # the columns to sort by, the most significant first


def sort(shelf: Shelf, begin: int, keys: Keys) -> Iterator[Batch]:
    """Take the rows from this byte on off the shelf, and return them in order. They may then be put back."""
    runs = Shelf()
    block_bytes = max(RUN_BYTES // max((shelf.size - begin) // RUN_BYTES, _FEWEST_BLOCKS), LEAST_BLOCK_BYTES)
    readers = []
    for group in _groups(shelf.blocks(begin, shelf.size), RUN_BYTES):
        run, run_begin = Batch.concat(group), runs.size
        group.clear()
        for block in in_blocks(run[_order(run, keys)], block_bytes):
            runs.put(block)
        readers.append(runs.blocks(run_begin, runs.size))
    shelf.truncate(begin)
    blocks = heapq.merge(*readers, key=lambda block: [int(column[0]) for column in keys(block[:1])])
    # Sorting what is held costs as much each time, so as much again is read in between.
    return _merged(_groups(blocks, max(RUN_BYTES // 2, len(readers) * block_bytes // 2)), keys)


def _groups(blocks: Iterable[Batch], group_bytes: int) -> Iterator[list[Batch]]:
    group: list[Batch] = []
    size = 0
    for block in blocks:
        group.append(block)
        size += int(row_bytes(block).sum())
        if size >= group_bytes:
            yield group
            group, size = [], 0
    if group:
        yield group


def _merged(groups: Iterable[list[Batch]], keys: Keys) -> Iterator[Batch]:
    """The rows of sorted blocks, which come in the order of their first rows."""
    held: list[Batch] = []
    for group in groups:
        batch = Batch.concat([*held, *group])
        latest_first = len(batch) - len(group[-1])
        group.clear()
        order = _order(batch, keys)
        due = int(np.flatnonzero(order == latest_first)[0])
        held = [batch[order[due:]].compacted()]
        if due:
            yield batch[order[:due]]
    yield from held


def _order(batch: Batch, keys: Keys) -> Array:
    """The rows in order. Few tie in the first key, so only those are sorted by the others."""
    first = keys(batch)[0]
    order = np.argsort(first)
    ranked = first[order]
    equals_next = np.append(ranked[1:] == ranked[:-1], False)
    places = np.flatnonzero(equals_next | np.roll(equals_next, 1))
    tied = np.sort(order[places])
    order[places] = tied[np.lexsort(keys(batch[tied])[::-1])]
    return order
