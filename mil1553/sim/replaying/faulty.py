"""Prepares a message whose fault is known: a word that its details describe, or a wrong number of words.

The message first has a trial, in which a monitor hears it alone. If that makes one message of it, with the
recorded errors, it can go on the bus.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mil1553.bus.monitor import HeardTransfer
from mil1553.bus.wire import DEFAULT_GAP_NS, defect_of
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.model.batch.details import ANY_FAULT, tags_at
from mil1553.model.batch.details import BUS as DETAIL_BUS
from mil1553.model.linktype import DETAIL_BUSES
from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import ANY_ERROR, BUS, BUSES, ERRORS, NO_RESPONSE
from mil1553.protocol.roles import Layout
from mil1553.protocol.timing import BIT_NS, WORD_BITS
from mil1553.protocol.words import TR
from mil1553.sim.replaying.recorded import RecordedMessage
from mil1553.util.ragged import Array

Defects = dict[int, WordDetail]  # by the index of the word

_OTHER_DETAIL_BUS = np.array([DETAIL_BUSES.index(name) for name in reversed(BUSES)])  # by the message's bus


def is_miscounted(batch: Batch) -> Array:
    """The rows in which data was sent, or was due from the controller, but not as much as was asked for."""
    layout = batch.layout
    is_receive = (layout.command_count == 1) & (TR.of(batch.word(0)) == 0) & layout.has_format
    has_data = (layout.data_count > 0) | is_receive
    found: Array = has_data & (layout.data_asked > 0) & (layout.data_count != layout.data_asked)
    return found


def defects_by_row(batch: Batch) -> dict[int, Defects | None]:
    """For each row with tags, the defects to give its words as they are sent. None if they cannot be sent."""
    tagged = np.flatnonzero(batch.has_tags)
    if not len(tagged):
        return {}
    details = batch.details
    records = details.records
    sides = BUS.of(batch.flags)
    other_buses = _OTHER_DETAIL_BUS[sides[details.row]]
    words = details.words(
        (details.flags & ANY_FAULT > 0)
        | (records["manchester_bit"] != 0)
        | (records["extra_bits"] != 0)
        | (DETAIL_BUS.of(details.flags) == other_buses)
    )
    _, is_status, _ = batch.layout.roles(words.row, words.at)
    is_leading = (words.at == 0) | is_status
    found = map(_defect, words.records.tolist(), is_leading.tolist(), sides[words.row].tolist())
    defects: dict[int, Defects] = {row: {} for row in tagged.tolist()}
    for row, index, defect in zip(words.row.tolist(), words.at.tolist(), found, strict=True):
        if defect:
            defects[row][index] = defect

    other_tags = tags_at(batch, tagged, batch.word_count[tagged] + details.tag_words[tagged])
    has_no_bits = words.records["extra_bits"] <= -WORD_BITS
    unsendable = np.concatenate([other_tags.row, details.unknown.row, words.row[has_no_bits]])
    return defects | dict.fromkeys(unsendable.tolist())


@lru_cache(maxsize=4096)  # a capture has few distinct details
def _defect(record: tuple[int, int, int, int], is_leading: bool, side: int) -> WordDetail | None:
    """The defect that gives a word this linktype.DETAIL, in a message on this bus.

    The silence before a leading word, which is the first or a status, is given by the stamp or a response time.
    """
    detail = codec.decode_detail(*record)
    if "gap" in detail.faults and not is_leading:
        detail = replace(detail, gap_ns=DEFAULT_GAP_NS if detail.gap_ns is None else detail.gap_ns)
    else:
        detail = replace(detail, gap_ns=None, faults=tuple(set(detail.faults) - {"gap"}))
    return defect_of(detail, BUSES[side])


def added_ns(defects: Defects) -> int:
    """The time that these defects add to a message."""
    return sum(defect.extra_bits * BIT_NS + (defect.gap_ns or 0) for defect in defects.values())


def passed_trial(
    message: RecordedMessage, layout: Layout, flags: int, edition_a: Terminals
) -> HeardTransfer | None:
    """The transfer that a monitor hears of a message alone, if it agrees with the recorded layout and flags."""
    first = layout.commands[0]
    if not (first.tr or first.data_words):
        return None  # most likely a late status word, which its terminal did not take for a command
    transfers = message.heard_alone(BUS.of(flags), edition_a)
    if len(transfers) != 1:
        return None
    (trial,) = transfers
    # A crafted message has no flags, and recorders differ in those that they give for a faulty word.
    to_explain = NO_RESPONSE.mask if message.defects else ANY_ERROR & ~ERRORS["message"].mask
    unexplained = flags & to_explain & ~trial.flags
    if unexplained or len(trial.progress.commands) != len(layout.commands):
        return None
    return trial


def are_as_in_trial(transfers: Sequence[HeardTransfer]) -> Array:
    """Whether each transfer on the bus is a faulty message that no change has touched."""
    found = np.zeros(len(transfers), bool)
    for index, transfer in enumerate(transfers):
        if trial := transfer.origin.trial:
            found[index] = _observed(transfer) == _observed(trial)
    return found


def _observed(transfer: HeardTransfer) -> tuple[object, ...]:
    """All that the monitor noted of a transfer, except when it began."""
    duration_ns = transfer.end_ns - transfer.start_ns
    return (
        transfer.words,
        transfer.progress.syncs,
        transfer.details,
        transfer.flags,
        transfer.gaps_ns,
        duration_ns,
    )
