"""The window that puts nearly ordered messages in order."""

import random

import pytest

from mil1553 import Message
from mil1553.io.base.reorder import PendingBatch, Reorderer
from mil1553.model.batch import Batch
from mil1553.util.times import LATEST


def overlapping(count):
    """Lists of messages, each of which begins before the one before it ends."""
    choose = random.Random(0).randrange
    return [
        [Message(20 * part + choose(30), [part, row], channel=choose(3)) for row in range(50)]
        for part in range(count)
    ]


@pytest.mark.parametrize(("chunk", "most_rows"), [(32, 100), (2**21, 1000)])
def test_a_small_chunk_gives_the_same_order_in_small_batches(chunk, most_rows):
    parts, window, batches = overlapping(20), Reorderer(chunk), []
    for number, part in enumerate(parts):
        window.add(Batch.from_messages(part))
        batches += window.release(20 * number - 205)
    batches += window.release(LATEST)
    wanted = sorted((row for part in parts for row in part), key=lambda row: (row.time_ns, row.channel))
    assert [row for batch in batches for row in batch] == wanted
    assert max(map(len, batches)) <= most_rows


def test_a_batch_is_built_once_and_only_when_it_is_due():
    batch, builds, window = Batch.from_messages(overlapping(2)[1]), [], Reorderer()
    window.add(PendingBatch(batch.time_ns, 0, lambda: builds.append(1) or batch))
    assert (list(window.release(19)), builds) == ([], [])
    assert sum(map(len, [*window.release(30), *window.release(LATEST)])) == 50
    assert builds == [1]
