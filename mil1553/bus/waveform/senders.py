"""Says who put each word of a batch on the bus: the controller, or the terminal at some address."""

import numpy as np

from mil1553.model.batch import Batch
from mil1553.protocol.artefacts import artefact
from mil1553.protocol.flags import ERRORS
from mil1553.protocol.formats import sequence_of
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.util.ragged import Array, starts_of

# In place of a terminal's address.
BY_CONTROLLER = -1
BY_UNKNOWN = -2  # a word with no sure command before it, or an answer to a broadcast


def senders_of_words(batch: Batch) -> Array:
    """The sender of every word, message after message: an address, BY_CONTROLLER or BY_UNKNOWN.

    A status word counts as sent by the terminal that was commanded, whichever address it holds.
    """
    counts = batch.word_count.astype(np.int64)
    row = np.repeat(np.arange(len(batch)), counts)
    index = np.arange(len(row)) - starts_of(counts)[row]
    commands, after_commands, closing, receiver = (column[row] for column in batch.layout.column(_turns))
    has_closed = (closing != ABSENT) & (index >= closing)
    senders = np.select([index < commands, has_closed], [BY_CONTROLLER, receiver], after_commands)

    # A monitor that misses a command takes the next word for one: a terminal's status, or data with the "wrong" sync.
    layout = batch.layout
    is_unanswered = (layout.opening_status == ABSENT) & (layout.closing_status == ABSENT)
    senders[(is_unanswered & (batch.flags & ERRORS["sync"].mask > 0))[row]] = BY_UNKNOWN
    return np.where(_opens_with_a_status(batch)[row], layout.first_rt[row], senders)


def _opens_with_a_status(batch: Batch) -> Array:
    """Whether each message's first word is really a status word, which reads as a mode command without data."""
    found = np.zeros(len(batch), bool)
    rows = np.flatnonzero(batch.layout.column(_may_be_a_status))
    for row, message in zip(rows.tolist(), batch[rows], strict=True):
        layout = batch.layout.distinct[batch.layout.kinds[row]]
        found[row] = artefact(layout, message.words, int(batch.flags[row])) == "status_as_command"
    return found


def _may_be_a_status(layout: Layout) -> bool:
    return any(not (command.tr or command.sa or command.data_words) for command in layout.commands[:1])


def _turns(layout: Layout) -> tuple[int, int, int, int]:
    """How many commands a transfer has, who sends what follows them, where the receiver answers, and who that is."""
    if not layout.commands:
        return 0, BY_UNKNOWN, ABSENT, BY_UNKNOWN
    first, last = layout.commands[0], layout.commands[-1]
    receiver = BY_UNKNOWN if first.broadcast else first.rt
    if sequence_of(*layout.commands).opens:
        after_commands = last.rt
    elif last.tr or (layout.data_count and layout.data_start > len(layout.commands)):
        after_commands = BY_UNKNOWN  # no terminal may answer, or the transmit command was not recorded
    else:
        after_commands = BY_CONTROLLER
    return len(layout.commands), after_commands, layout.closing_status, receiver
