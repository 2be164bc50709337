"""Which records are not the transfers that their words seem to be. `check`, `stats` and the report all ask here.

A monitor may store a command twice, flag a plain transfer as RT-to-RT, or take a status word for a command. The last
happens when it missed the real command, or had timed out on it; the message before, on the same channel, tells which.
protocol/artefacts.py says as much as one message can show, for listings.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mil1553.analysis.facts import Facts
from mil1553.analysis.gaps import Gaps
from mil1553.model.batch import Batch
from mil1553.protocol.editions import EDITION_B
from mil1553.protocol.flags import RT_RT
from mil1553.protocol.mode_codes import FIRST_WITH_DATA
from mil1553.protocol.words import RT, STATUS_ZEROS
from mil1553.util import times
from mil1553.util.ragged import Array

_ANSWER_WITHIN_NS = 20 * times.MILLISECOND  # a status word later than this is not taken for a reply


class Artefact(IntEnum):
    """From LONE_STATUS on, the record's first word is a status word. After that, it answers the record before."""

    NONE = 0
    DOUBLED_COMMAND = 1
    FALSE_RT_RT = 2
    LONE_STATUS = 3  # the monitor missed its command
    TIMELY_REPLY = 4  # so the monitor's time-out was false
    LATE_REPLY = 5
    REPLY_ON_OTHER_BUS = 6


def artefacts_of(facts: Facts) -> Array:
    """The Artefact of each row."""
    batch = facts.batch
    found = np.zeros(len(batch), np.int8)
    paired = facts.commands == 2
    fits_alone = batch.word_count == facts.first_data_words + 2
    rows = np.flatnonzero(paired & fits_alone & (facts.flags & RT_RT.mask > 0) & ~facts.has_errors)
    last_words = batch[rows].word(batch.word_count[rows] - 1)
    found[rows[RT.of(last_words) == facts.rt[rows]]] = Artefact.FALSE_RT_RT
    found[paired & (facts.second == facts.first)] = Artefact.DOUBLED_COMMAND

    # A status word with few flags reads as a receive mode command without data, which table I does not have.
    no_such_mode, miscounted = (facts.sa == 0) & (facts.code < FIRST_WITH_DATA), facts.flagged("word_count")
    like_status = (facts.commands == 1) & (facts.tr == 0) & (facts.first & STATUS_ZEROS == 0)
    like_status &= ~batch.is_edition_a(facts.rt) | miscounted
    answered = facts.opening.present & (RT.of(facts.opening.word) == facts.rt) & ~facts.has_errors
    answered &= facts.opening.word & STATUS_ZEROS == 0
    sent_on_purpose = answered | facts.broadcast | ((facts.code > 0) & ~facts.is_flagged)
    found[like_status & no_such_mode & ~sent_on_purpose] = Artefact.LONE_STATUS
    _mark_replies(found, facts, np.flatnonzero(like_status & (no_such_mode | miscounted)))
    return found


def _mark_replies(found: Array, facts: Facts, rows: Array) -> None:
    """Marks those of `rows` that come from the terminal on which the monitor has just timed out."""
    gaps = Gaps(facts, rows)
    is_reply = gaps.is_known & (gaps.gap_ns < _ANSWER_WITHIN_NS)
    is_reply &= facts.silent_rt[gaps.before] == facts.rt[rows]
    is_reply &= facts.first[gaps.before] != facts.first[rows]
    found[rows[is_reply]] = Artefact.TIMELY_REPLY
    is_late = gaps.gap_ns - gaps.tolerance_ns > EDITION_B.response_ns[1]
    found[rows[is_reply & is_late]] = Artefact.LATE_REPLY
    found[rows[is_reply & (facts.bus[gaps.before] != facts.bus[rows])]] = Artefact.REPLY_ON_OTHER_BUS


class SentCommands(NamedTuple):
    """The command words that were really on the bus, for each row; -1 where there was none."""

    first: Array
    second: Array


def sent_commands(facts: Facts, artefacts: Array) -> SentCommands:
    has_command = (facts.commands > 0) & (artefacts < Artefact.LONE_STATUS)
    has_second = (facts.commands == 2) & (artefacts == Artefact.NONE)
    first = np.where(has_command, facts.first.astype(np.int64), -1)
    second = np.where(has_second, facts.second.astype(np.int64), -1)
    # What follows a doubled receive command may be a real RT-to-RT transfer.
    doubled = np.flatnonzero((artefacts == Artefact.DOUBLED_COMMAND) & (facts.tr == 0))
    if len(doubled):
        rest = _without_first_word(facts.batch[doubled])
        is_pair = rest.places.commands == 2
        second[doubled[is_pair]] = rest.word(1)[is_pair]
    return SentCommands(first, second)


def _without_first_word(batch: Batch) -> Batch:
    """Also without flags and tags, which describe the words as the monitor misread them."""
    header = batch.header.copy()
    header["flags"], header["word_count"] = 0, batch.word_count - 1
    return replace(batch, header=header, start=batch.start + 1, size=batch.word_count - 1)


class ArtefactFinder:
    """Finds the artefacts of a stream. Each channel's last message is kept as evidence for the next batch."""

    def __init__(self) -> None:
        self._kept = Batch.concat([])
        self._kept_counted: Array = np.zeros(0, bool)

    def add(self, facts: Facts, selected: Array) -> tuple[Array, Array]:
        """Returns each row's Artefact, and the rows that disprove the time-out of a real, `selected` message."""
        artefacts = artefacts_of(facts)
        firsts, kept = np.flatnonzero(facts.previous < 0), len(self._kept)
        seam = Facts(Batch.concat([self._kept, facts.batch[firsts]]) if kept else facts.batch[firsts])
        artefacts[firsts] = artefacts_of(seam)[kept:]
        is_counted = selected & (artefacts == Artefact.NONE)
        follows_counted = is_counted[facts.previous]
        follows_counted[firsts] = np.append(self._kept_counted, is_counted[firsts])[seam.previous[kept:]]

        stays = seam.is_last[:kept]  # its channel is not in this batch
        self._kept = Batch.concat([facts.batch[facts.is_last], self._kept[stays]]).compacted()
        self._kept_counted = np.append(is_counted[facts.is_last], self._kept_counted[stays])
        return artefacts, (artefacts == Artefact.TIMELY_REPLY) & follows_counted
