"""Finds the monitor's artefacts: records that are not the transfers that their words seem to be.

A monitor may store a command twice, flag a plain transfer as RT-to-RT, or take a status word for a command. The last
happens when it missed the real command, or had timed out on it; the message before, on the same channel, tells which.
protocol/artefacts.py finds those that one message can show, for listings.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.batch.history import UNKNOWN
from mil1553.protocol.editions import EDITION_B
from mil1553.protocol.mode_codes import FIRST_WITH_DATA
from mil1553.protocol.words import RT, STATUS_ZEROS
from mil1553.traffic.facts import Facts
from mil1553.traffic.gaps import Gaps
from mil1553.util import times
from mil1553.util.grouping import NO_ROW
from mil1553.util.ragged import Array

NO_COMMAND = UNKNOWN
ANSWER_WITHIN_NS = 20 * times.MILLISECOND  # a status word later than this is not taken for a reply


class Artefact(IntEnum):
    """What a record really is. From LONE_STATUS on, its first word is a status word."""

    NONE = 0
    DOUBLED_COMMAND = 1
    FALSE_RT_RT = 2  # a transfer with one command, flagged as RT-to-RT
    LONE_STATUS = 3  # the monitor missed its command
    # The rest answer the record before, on which the monitor had timed out.
    TIMELY_REPLY = 4  # so the monitor's time-out was false
    LATE_REPLY = 5
    REPLY_ON_OTHER_BUS = 6


def is_reply(artefacts: Array) -> Array:
    """Whether each record is really the answer to the one before it."""
    return artefacts >= Artefact.TIMELY_REPLY


def artefacts_of(facts: Facts) -> Array:
    """The Artefact of each row."""
    found = np.zeros(len(facts.batch), np.int8)
    found[_falsely_flagged_rt_rt(facts)] = Artefact.FALSE_RT_RT
    found[facts.has_two_commands & (facts.second_word == facts.first_word)] = Artefact.DOUBLED_COMMAND

    # A status word with few flags reads as a receive mode command without data, which table I does not have.
    # With more flags it reads as a receive command, whose data then fails to come.
    is_not_in_table = (facts.sa == 0) & (facts.code < FIRST_WITH_DATA)
    has_wrong_count = facts.flagged("word_count")
    like_status = (facts.layout.command_count == 1) & (facts.tr == 0) & (facts.first_word & STATUS_ZEROS == 0)
    like_status &= ~facts.batch.is_edition_a(facts.rt) | has_wrong_count  # 1553A has no table I
    found[like_status & is_not_in_table & ~_is_shown_to_be_command(facts)] = Artefact.LONE_STATUS
    _mark_replies(found, facts, np.flatnonzero(like_status & (is_not_in_table | has_wrong_count)))
    return found


def _falsely_flagged_rt_rt(facts: Facts) -> Array:
    """The rows that are flagged RT-to-RT, but are exactly one command, its data and its terminal's status."""
    batch = facts.batch
    fits_one_command = batch.word_count == facts.layout.first_data_words + 2
    rows = np.flatnonzero(
        facts.has_two_commands & facts.has_rt_rt_flag & fits_one_command & ~facts.has_errors
    )
    last_words = batch[rows].word(batch.word_count[rows] - 1)
    found: Array = rows[RT.of(last_words) == facts.rt[rows]]
    return found


def _is_shown_to_be_command(facts: Facts) -> Array:
    """Whether a first word that looks like a status word was more likely a controller's illegal command."""
    status = facts.opening
    is_answered = status.is_present & (RT.of(status.word) == facts.rt) & (status.word & STATUS_ZEROS == 0)
    has_mode_code = (facts.code > 0) & ~facts.has_error_beyond_time_out
    found: Array = (is_answered & ~facts.has_errors) | facts.layout.broadcast | has_mode_code
    return found


def _mark_replies(found: Array, facts: Facts, rows: Array) -> None:
    """Mark those of `rows` that come from the terminal on which the monitor has just timed out."""
    gaps = Gaps(facts, rows)
    replies = gaps.is_known & (gaps.elapsed_ns < ANSWER_WITHIN_NS)
    replies &= facts.layout.silent_rt[gaps.before] == facts.rt[rows]
    replies &= facts.first_word[gaps.before] != facts.first_word[rows]  # the same word again is a retry
    _, latest_response_ns = EDITION_B.response_ns
    is_late = gaps.gap_ns - gaps.tolerance_ns > latest_response_ns
    is_on_other_bus = facts.bus[gaps.before] != facts.bus[rows]
    found[rows[replies]] = Artefact.TIMELY_REPLY
    found[rows[replies & is_late]] = Artefact.LATE_REPLY
    found[rows[replies & is_on_other_bus]] = Artefact.REPLY_ON_OTHER_BUS


class SentCommands(NamedTuple):
    """The command words that were really on the bus, for each row; NO_COMMAND where there was none."""

    first: Array
    second: Array


def sent_commands(facts: Facts, artefacts: Array) -> SentCommands:
    has_first = facts.has_command & (artefacts < Artefact.LONE_STATUS)
    has_second = facts.has_two_commands & (artefacts == Artefact.NONE)
    first = np.where(has_first, facts.first_word.astype(np.int64), NO_COMMAND)
    second = np.where(has_second, facts.second_word.astype(np.int64), NO_COMMAND)
    # What follows a doubled receive command may be a real RT-to-RT transfer.
    doubled = np.flatnonzero((artefacts == Artefact.DOUBLED_COMMAND) & (facts.tr == 0))
    if len(doubled):
        rest = without_first_word(facts.batch[doubled])
        is_pair = rest.layout.command_count == 2
        second[doubled[is_pair]] = rest.word(1)[is_pair]
    return SentCommands(first, second)


def without_first_word(batch: Batch) -> Batch:
    """The rows without their first word, or the flags and tags, which describe the words as they were misread."""
    header = batch.header.copy()
    header["flags"] = 0
    header["word_count"] = batch.word_count - 1
    return replace(batch, header=header, start=batch.start + 1, size=batch.word_count - 1)


class ArtefactFinder:
    """Finds the artefacts of a stream. Each channel's last message is kept as evidence for the next batch."""

    def __init__(self) -> None:
        self._kept = Batch.concat([])

    def add(self, facts: Facts) -> Array:
        """The Artefact of each row of the next batch."""
        artefacts = artefacts_of(facts)
        # Each channel's first row is looked at again, behind the messages that were kept from earlier batches.
        firsts = np.flatnonzero(facts.previous == NO_ROW)
        kept = len(self._kept)
        boundary = Facts(Batch.concat([self._kept, facts.batch[firsts]]) if kept else facts.batch[firsts])
        artefacts[firsts] = artefacts_of(boundary)[kept:]

        stays = boundary.is_last[:kept]  # its channel is not in this batch
        self._kept = Batch.concat([facts.batch[facts.is_last], self._kept[stays]]).compacted()
        return artefacts
