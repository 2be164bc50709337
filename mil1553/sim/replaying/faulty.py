"""Replays a message whose fault is known: a word that its details describe, or a wrong number of words.

The message is first played to a monitor alone. If that hears it as one message, with the recorded words and
errors, it can go on the bus.
"""

from collections import deque
from dataclasses import replace

from mil1553.bus.monitor import HeardTransfer
from mil1553.bus.wire import DEFAULT_GAP_NS, Burst, defect_of
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail, layout_of
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import ANY_ERROR, BUS, ERRORS, NO_RESPONSE, RT_RT
from mil1553.protocol.roles import Layout
from mil1553.protocol.timing import BIT_NS, WORD_BITS
from mil1553.protocol.words import RT, TR
from mil1553.sim.replaying.script import Script, is_in_time, is_sendable
from mil1553.util.ragged import Array


def is_miscounted(batch: Batch) -> Array:
    """The rows in which data was sent, or was due from the controller, but not as much as was asked for."""
    places = batch.places
    is_receive = (places.commands == 1) & (TR.of(batch.word(0)) == 0) & (places.has_format > 0)
    has_data = (places.data_count > 0) | is_receive
    found: Array = has_data & (places.data_asked > 0) & (places.data_count != places.data_asked)
    return found


def defects_of(message: Message) -> dict[int, WordDetail] | None:
    """What to do to its words as they are sent, by index. None if they cannot be sent."""
    if message.tags or None in message.words:
        return None
    # The silence before these is given by the stamp and the response times.
    opening_words = (0, *layout_of(message).statuses)
    defects = {}
    for index, detail in enumerate(message.details):
        if detail.extra_bits <= -WORD_BITS:
            return None
        if "gap" in detail.faults and index not in opening_words:
            detail = replace(detail, gap_ns=DEFAULT_GAP_NS if detail.gap_ns is None else detail.gap_ns)
        else:
            detail = replace(detail, gap_ns=None, faults=tuple(set(detail.faults) - {"gap"}))
        if defect := defect_of(detail, message.bus):
            defects[index] = defect
    return defects


def added_ns(defects: dict[int, WordDetail]) -> int:
    """How much longer these make a message."""
    return sum(defect.extra_bits * BIT_NS + (defect.gap_ns or 0) for defect in defects.values())


def rehearsed(script: Script, layout: Layout, flags: int, edition_a: Terminals) -> Script:
    """The script with its `rehearsal`, if a monitor hears it as the recorded message, which has these flags."""
    if not is_sendable(layout):
        return script
    first = layout.commands[0]
    if not (first.tr or first.data_words):
        return script  # most likely a late status word, which its terminal did not take for a command
    heard = script.heard(BUS.of(flags), edition_a)
    if len(heard) != 1:
        return script
    # A crafted message has no flags, and recorders differ in those that they give for a faulty word.
    to_explain = NO_RESPONSE.mask if script.defects else ANY_ERROR & ~ERRORS["message"].mask
    is_pair = bool(heard[0].flags & RT_RT.mask)
    if flags & to_explain & ~heard[0].flags or is_pair != (len(layout.commands) == 2):
        return script
    return script._replace(rehearsal=heard[0])


def is_as_rehearsed(transfer: HeardTransfer) -> bool:
    """Whether a transfer on the bus is a faulty message that no change has touched."""
    expected: HeardTransfer | None = transfer.origin.note.rehearsal
    return expected is not None and _outcome(transfer) == _outcome(expected)


def _outcome(transfer: HeardTransfer) -> tuple[object, ...]:
    duration_ns = transfer.end_ns - transfer.start_ns
    return transfer.words, transfer.syncs, transfer.details, transfer.flags, transfer.gaps_ns, duration_ns


class RecordedAnswer:
    """One terminal's answer in a faulty message. It is sent if all before it comes as recorded, faults too.

    It listens to the whole bus, since a fault may split a transmission, or hide whom it is for.
    """

    takes_broadcasts = False

    def __init__(self, script: Script, turn: int, start_ns: int, bus: int) -> None:
        self.rt = script.cast.answers[turn][0]
        self._script, self._turn, self._start_ns, self._bus = script, turn, start_ns, bus
        self._awaited = deque(script.bursts(bus, answers=turn))

    @property
    def is_listening(self) -> bool:
        return bool(self._awaited)

    def hear(self, burst: Burst) -> Burst | None:
        if burst.bus != self._bus or burst.start_ns < self._start_ns or not self._awaited:
            return None
        is_ours = burst.origin.note is self._script
        if not is_ours or _shape(burst) != _shape(self._awaited.popleft()):
            self._awaited.clear()
            return None
        if self._awaited or (self._turn and not is_in_time(burst)):
            return None
        return self._script.answer(self._turn, burst)


def _shape(burst: Burst) -> tuple[object, ...]:
    """What decides whether a terminal answers. A model may send other data."""
    address = RT.of(burst.words[0]) if burst.command_syncs & 1 else None
    return len(burst.words), burst.command_syncs, burst.defects, address
