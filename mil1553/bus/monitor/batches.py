"""Turns the transfers that a monitor has heard into a `Batch` of link-type packets."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mil1553.bus.monitor.transfer import HeardTransfer
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.model.header import new_headers
from mil1553.model.message import WordDetail
from mil1553.protocol.flags import BEYOND_TIME_OUT
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC
from mil1553.util.ragged import Array, starts_of

_UNKNOWN_GAPS = (lt.UNKNOWN_GAP, lt.UNKNOWN_GAP)


def to_batch(
    transfers: Sequence[HeardTransfer], channel: int, time_basis: str = "elapsed", precision_ns: int = 1
) -> Batch:
    """Make one message of each transfer, stamped at its first bit."""
    # One pass takes everything, since the transfers are too many to stay in the processor's cache.
    words: list[int] = []
    numbers: list[int] = []
    for transfer in transfers:
        words += transfer.words
        numbers += (transfer.start_ns, transfer.flags, len(transfer.words))
        numbers += (transfer.gaps_ns + _UNKNOWN_GAPS)[:2]
    time_ns, flags, size, gap1_ns, gap2_ns = _array(numbers, "q").reshape(-1, 5).T.copy()
    header = new_headers(
        len(transfers),
        timing=lt.timing("start", time_basis),
        flags=flags,
        channel=channel,
        word_count=size,
        gap1_ns=gap1_ns,
        gap2_ns=gap2_ns,
        precision_ns=precision_ns,
        gap_precision_ns=precision_ns,
    )
    batch = Batch(time_ns, header, _array(words, "H").astype(WORD), starts_of(size), size)
    # The sync types settle the roles wherever more went wrong than a silence.
    faulty = np.flatnonzero(flags & BEYOND_TIME_OUT)
    if not len(faulty):
        return batch
    details = b"".join([_details_of(transfers[row]) for row in faulty.tolist()])
    return batch.with_details(faulty, np.frombuffer(details, lt.DETAIL))


def _array(values: list[int], code: str) -> Array:
    """An array of the type that `struct` and numpy both know by this code. `struct` reads a list the faster."""
    return np.frombuffer(struct.Struct(f"{len(values)}{code}").pack(*values), code)


def _details_of(transfer: HeardTransfer) -> bytes:
    """One linktype.DETAIL for each word of a transfer, with its sync and its faults."""
    syncs = transfer.progress.syncs
    records = [_PLAIN_DATA] * len(transfer.words)
    while syncs:
        index = syncs.bit_length() - 1
        records[index] = _PLAIN_COMMAND_OR_STATUS
        syncs ^= 1 << index
    for index, detail in transfer.details.items():
        records[index] = _encoded(detail, transfer.progress.syncs >> index & 1)
    return b"".join(records)


@lru_cache(maxsize=4096)
def _encoded(detail: WordDetail, is_command_or_status: int) -> bytes:
    """The linktype.DETAIL of one word, whose value is known."""
    return codec.encode_details(
        [0], [replace(detail, sync=COMMAND_SYNC if is_command_or_status else DATA_SYNC)]
    )


_PLAIN_DATA, _PLAIN_COMMAND_OR_STATUS = _encoded(WordDetail(), 0), _encoded(WordDetail(), 1)
