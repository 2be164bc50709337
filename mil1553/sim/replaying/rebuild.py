"""Makes the replay's output: the monitor's messages, and those that bypassed the bus."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mil1553.bus.monitor import HeardTransfer, to_batch
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.message import Message, layout_of
from mil1553.model.start_time import stamp_offsets
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import ERRORS, RESERVED_FLAGS
from mil1553.protocol.roles import ABSENT
from mil1553.sim.replaying.faulty import are_as_in_trial
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util.ragged import Array

_NOT_SIMULATED = lt.MARKS["not_simulated"].mask
_OTHER_MARKS = 0xFFFF & ~_NOT_SIMULATED
_COMPARED_FLAGS = 0xFFFF & ~RESERVED_FLAGS & ~ERRORS["message"].mask  # recorders differ in the rest
_RESPONSE_TIMES = ("gap1_ns", "gap2_ns")


def rebuilt(transfers: Sequence[HeardTransfer], recorded: Batch, origin_ns: int) -> Batch:
    """Make messages of the monitor's transfers. `recorded` has the message that caused each.

    Words, flags and times are the monitor's, and the rest comes from the recorded message.
    """
    heard = like(recorded, transfers, origin_ns)
    header, old = heard.header, recorded.header
    # A transfer stands for its recorded message if the command opened it. A stray answer does not.
    is_own = np.array([transfer.origin.transfer is transfer for transfer in transfers], bool)
    header["marks"][is_own] = old["marks"][is_own] & _OTHER_MARKS
    header["counter_ns"][is_own] = old["counter_ns"][is_own]
    _keep_recorders_habits(heard, recorded, is_own)

    # A faulty message that came out as recorded keeps the recorder's own flags and details.
    contents = heard
    is_unchanged = is_own & are_as_in_trial(transfers)
    if is_unchanged.any():
        for name in ("flags", *_RESPONSE_TIMES):
            header[name][is_unchanged] = old[name][is_unchanged]
        rows = np.arange(len(heard))
        contents = Batch.concat([heard, recorded])[np.where(is_unchanged, len(heard) + rows, rows)]

    comments = {}
    if recorded.comments is not None:
        comments = {row: recorded.comments[row] for row in np.flatnonzero(is_own).tolist()}
    return Batch(heard.time_ns, header, contents.pool, contents.start, contents.size).with_comments(comments)


def like(recorded: Batch, transfers: Sequence[HeardTransfer], origin_ns: int | Array) -> Batch:
    """The transfers as messages with the channel and the kind of stamp of `recorded`: one row for each, or for all."""
    heard = to_batch(transfers, 0)
    for name in ("timing", "source", "channel", "precision_ns", "gap_precision_ns"):
        heard.header[name] = recorded.header[name]
    durations_ns = np.array([transfer.end_ns - transfer.start_ns for transfer in transfers], np.int64)
    time_ns = heard.time_ns + origin_ns + stamp_offsets(heard.header["timing"], durations_ns)
    return replace(heard, time_ns=np.maximum(time_ns, 0), edition_a=recorded.edition_a)


def _keep_recorders_habits(heard: Batch, recorded: Batch, is_own: Array) -> None:
    """Where the outcome is the same, keep the flags and response times that the recorder added or left out."""
    header, old = heard.header, recorded.header
    has_same_flags = (heard.flags ^ recorded.flags) & _COMPARED_FLAGS == 0
    is_same = is_own & has_same_flags & (heard.word_count == recorded.word_count)
    header["flags"][is_same] = recorded.flags[is_same]
    for name in _RESPONSE_TIMES:
        is_stand_in = (old[name] == lt.UNKNOWN_GAP) & (header[name] == DEFAULT_RESPONSE_NS)
        is_kept = is_same & (is_stand_in | (header[name] == lt.UNKNOWN_GAP))
        header[name][is_kept] = old[name][is_kept]


def bypassed(recorded: Batch, silence: Terminals) -> Batch:
    """The messages as recorded, but marked, and without the answers of silenced terminals."""
    if silence:
        recorded = Batch.from_messages([_silenced(message, silence) for message in recorded])
    recorded.header["marks"] |= _NOT_SIMULATED
    return recorded


def _silenced(message: Message, silence: Terminals) -> Message:
    """The message up to the first answer of a silenced terminal."""
    layout = layout_of(message)
    if not layout.commands:
        return message
    # These go by the commands, since such a message may hold a status word that no format provides for.
    answers = ((layout.opening_status, layout.commands[-1]), (layout.closing_status, layout.commands[0]))
    for index, command in answers:
        if index != ABSENT and (message.channel, command.rt) in silence:
            # The flags may be about any word, so they go only where no data is left.
            kept_errors = message.errors if index > len(layout.commands) else ()
            keeps_first_answer = index != layout.statuses[0]
            return replace(
                message,
                words=message.words[:index],
                details=message.details[:index],
                errors=(*kept_errors, "message", "no_response"),
                gaps_ns=(message.gaps_ns[0] if keeps_first_answer else None, None),
            )
    return message
