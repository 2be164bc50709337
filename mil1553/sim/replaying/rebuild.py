"""Makes the replay's output: the monitor's messages, and those that went round the bus."""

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
from mil1553.sim.replaying.faulty import is_as_rehearsed
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS

_MESSAGE = ERRORS["message"].mask


def rebuilt(transfers: Sequence[HeardTransfer], recorded: Batch, origin_ns: int) -> Batch:
    """Words, flags and times are the monitor's. The rest comes from the recorded message that caused each."""
    batch = to_batch(transfers, 0)
    header, old = batch.header, recorded.header
    for name in ("timing", "source", "channel", "precision_ns", "gap_precision_ns"):
        header[name] = old[name]
    own = np.array([transfer.origin.transfer is transfer for transfer in transfers], bool)
    header["marks"][own] = old["marks"][own] & (0xFFFF ^ lt.MARKS["not_simulated"].mask)
    header["counter_ns"][own] = old["counter_ns"][own]
    # Where the outcome is the same, what the recorder added or left out stays so.
    same = own & ((batch.flags ^ recorded.flags) & (0xFFFF ^ RESERVED_FLAGS ^ _MESSAGE) == 0)
    same &= batch.word_count == recorded.word_count
    header["flags"][same] = recorded.flags[same]
    for name in ("gap1_ns", "gap2_ns"):
        unknown = (header[name] == lt.UNKNOWN_GAP) | (
            (old[name] == lt.UNKNOWN_GAP) & (header[name] == DEFAULT_RESPONSE_NS)
        )
        header[name][same & unknown] = old[name][same & unknown]
    durations = np.array([transfer.end_ns - transfer.start_ns for transfer in transfers], np.int64)
    time_ns = np.maximum(batch.time_ns + origin_ns + stamp_offsets(header["timing"], durations), 0)
    comments = (
        {}
        if recorded.comments is None
        else {row: recorded.comments[row] for row in np.flatnonzero(own).tolist()}
    )
    # A faulty message that came out as recorded keeps the recorder's own flags and details.
    kept = own & np.array([is_as_rehearsed(transfer) for transfer in transfers], bool)
    if kept.any():
        for name in ("flags", "gap1_ns", "gap2_ns"):
            header[name][kept] = old[name][kept]
        rows = np.arange(len(batch))
        batch = Batch.concat([batch, recorded])[np.where(kept, len(batch) + rows, rows)]
    return Batch(time_ns, header, batch.pool, batch.start, batch.size).with_comments(comments)


def bypassed(recorded: Batch, silence: Terminals) -> Batch:
    """As recorded, but marked, and without the answers of silenced terminals."""
    if silence:
        recorded = Batch.from_messages([_silenced(message, silence) for message in recorded])
    recorded.header["marks"] |= lt.MARKS["not_simulated"].mask
    return recorded


def _silenced(message: Message, silence: Terminals) -> Message:
    layout = layout_of(message)
    for index, command in ((layout.opening_status, -1), (layout.closing_status, 0)):
        if index != ABSENT and (message.channel, layout.commands[command].rt) in silence:
            # The flags may be about any word, so they go only where no data is left.
            kept = message.errors if index > len(layout.commands) else ()
            answered = index != layout.statuses[0]
            return replace(
                message,
                words=message.words[:index],
                details=message.details[:index],
                errors=(*kept, "message", "no_response"),
                gaps_ns=(message.gaps_ns[0] if answered else None, None),
            )
    return message
