"""Turns the transfers that a monitor has heard into a `Batch` of link-type packets."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from mil1553.bus.monitor.transfer import HeardTransfer
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.model.header import new_headers
from mil1553.model.message import WordDetail
from mil1553.protocol.flags import BEYOND_TIME_OUT
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC
from mil1553.util.ragged import starts_of

_PLAIN_COMMAND_OR_STATUS = WordDetail(sync=COMMAND_SYNC)
_PLAIN_DATA = WordDetail(sync=DATA_SYNC)


def to_batch(
    transfers: Sequence[HeardTransfer], channel: int, time_basis: str = "elapsed", precision_ns: int = 1
) -> Batch:
    """Make one message of each transfer, stamped at its first bit."""
    header = new_headers(
        len(transfers),
        timing=lt.timing("start", time_basis),
        flags=[transfer.flags for transfer in transfers],
        channel=channel,
        word_count=[len(transfer.words) for transfer in transfers],
        gap1_ns=_response_times_ns(transfers, 0),
        gap2_ns=_response_times_ns(transfers, 1),
        precision_ns=precision_ns,
        gap_precision_ns=precision_ns,
    )
    # The sync types settle the roles wherever more went wrong than a silence.
    rows = [
        transfer.words + _details_tag(transfer) if transfer.flags & BEYOND_TIME_OUT else transfer.words
        for transfer in transfers
    ]
    size = np.fromiter(map(len, rows), np.int64, len(rows))
    pool = np.fromiter(chain.from_iterable(rows), np.uint16, int(size.sum())).astype(WORD)
    time_ns = np.array([transfer.start_ns for transfer in transfers], np.int64)
    return Batch(time_ns, header, pool, starts_of(size), size)


def _response_times_ns(transfers: Sequence[HeardTransfer], index: int) -> list[int]:
    """The response time of each transfer's first status word (index 0) or second (index 1)."""
    return [
        transfer.gaps_ns[index] if index < len(transfer.gaps_ns) else lt.UNKNOWN_GAP for transfer in transfers
    ]


def _details_tag(transfer: HeardTransfer) -> list[int]:
    """The tag that gives each word's sync and faults, as 16-bit words to follow the transfer's own."""
    details = [
        _PLAIN_COMMAND_OR_STATUS if transfer.syncs >> index & 1 else _PLAIN_DATA
        for index in range(len(transfer.words))
    ]
    for index, detail in transfer.details.items():
        details[index] = replace(detail, sync=details[index].sync)
    tag = codec.encode_tag(lt.DETAILS_TAG, codec.encode_details(transfer.words, details))
    words: list[int] = np.frombuffer(tag, WORD).tolist()
    return words
