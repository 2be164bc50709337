"""Which words of a record are surely command or status words.

The classifier must give each word its likeliest role, and in a broken record or a monitor's artefact it may take a
data word for a command or a status. Blanking cannot afford that, so here such a role needs evidence.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.batch.details import SYNC
from mil1553.model.linktype import DETAIL_SYNCS, UNKNOWN_GAP
from mil1553.protocol.roles import ABSENT, COMMAND_SYNC
from mil1553.protocol.words import CODE, RT, STATUS_ONLY, STATUS_ZEROS, TR
from mil1553.traffic.artefacts import Artefact, artefacts_of, without_first_word
from mil1553.traffic.facts import Facts, StatusColumns
from mil1553.util.ragged import Array

_COMMAND_SYNC = DETAIL_SYNCS.index(COMMAND_SYNC)


class Framing(NamedTuple):
    """For each row, the index of each of these words, or ABSENT where there surely is none or it is in doubt."""

    first: Array  # a command, or in an artefact the status word that was taken for one
    second_command: Array
    opening_status: Array
    closing_status: Array
    repeated_command: Array  # the second copy of one that the monitor recorded twice


def framing_of(batch: Batch) -> Framing:
    facts = Facts(batch)
    artefacts = artefacts_of(facts)
    framing = _as_classified(facts)
    for column in framing[1:]:
        column[artefacts != Artefact.NONE] = ABSENT
    framing.first[artefacts != Artefact.NONE] = 0

    # These are one command, its data and its status word.
    rows = np.flatnonzero(artefacts == Artefact.FALSE_RT_RT)
    receives = facts.tr[rows] == 0
    framing.closing_status[rows[receives]] = batch.word_count[rows[receives]] - 1
    framing.opening_status[rows[~receives & (RT.of(facts.second_word[rows]) == facts.rt[rows])]] = 1

    rows = np.flatnonzero(artefacts == Artefact.DOUBLED_COMMAND)
    if len(rows):
        framing.repeated_command[rows] = 1
        rest = without_first_word(batch[rows])
        header = rest.header.copy()
        header["gap1_ns"] = header["gap2_ns"] = UNKNOWN_GAP  # they were measured to the wrong words
        inner = _as_classified(Facts(replace(rest, header=header)))
        for column, indices in zip(framing[1:4], inner[1:4], strict=True):
            column[rows] = np.where(indices == ABSENT, ABSENT, indices + 1)
    return framing


def _as_classified(facts: Facts) -> Framing:
    """The classifier's commands and status words, as far as the evidence bears them out."""
    layout = facts.layout
    has_opening = _is_status(facts, facts.opening, layout.opening_status)
    has_closing = _is_status(facts, facts.closing, layout.closing_status)

    # The second command of RT-to-RT is a transmit command for as many words (4.3.3.6.3), or was answered as one.
    has_second = facts.has_two_commands & (TR.of(facts.second_word) == 1)
    is_answered = has_opening & facts.opening.has_right_address
    is_answered &= _is_plain(facts.opening) | (layout.data_count == layout.data_asked)
    has_second &= (CODE.of(facts.second_word) == facts.code) | is_answered
    has_opening &= has_second | ~facts.has_two_commands

    # A monitor that has lost its place begins a record with a data word. It then flags the sync, or finds that what
    # follows a transmit command is no status word.
    is_unanswered_transmit = (facts.tr == 1) & (facts.batch.word_count > 1)
    may_be_data = facts.has_unlocated_error & (facts.flagged("sync") | is_unanswered_transmit)
    has_first = facts.has_command & (~may_be_data | has_second | has_opening | has_closing)
    return Framing(
        np.where(has_first, 0, ABSENT),
        np.where(has_second, 1, ABSENT),
        np.where(has_opening, layout.opening_status, ABSENT),
        np.where(has_closing, layout.closing_status, ABSENT),
        np.full(len(facts.batch), ABSENT),
    )


def _is_plain(status: StatusColumns) -> Array:
    """Whether the word is the terminal's address, with no flag but busy or message error."""
    found: Array = status.word | STATUS_ONLY == status.rt << RT.shift | STATUS_ONLY
    return found


def _is_status(facts: Facts, status: StatusColumns, at: Array) -> Array:
    """Whether the word that was classified as this status word is one. No single sign proves it in a broken record."""
    layout = facts.layout
    is_refusal = (status.word & STATUS_ONLY > 0) & (layout.data_count == 0) & (at == layout.opening_status)
    fits_length = ((layout.data_count == layout.data_asked) | is_refusal) & ~facts.flagged("word_count")
    was_heard = status.response_ns >= 0
    if facts.batch.details:
        was_heard |= SYNC.of(facts.batch.details.flags_at(at)) == _COMMAND_SYNC
    signs = np.sum(
        [status.has_right_address, status.word & STATUS_ZEROS == 0, fits_length, was_heard], axis=0
    )
    is_whole = fits_length & ~facts.has_errors
    found: Array = status.is_present & (_is_plain(status) | (signs >= np.where(is_whole, 2, 3)))
    return found
