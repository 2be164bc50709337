"""A recorded message, divided among its senders so that each can put its own words on the bus."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from mil1553.bus.monitor import HeardTransfer, Monitor
from mil1553.bus.wire import FIRST_WORD, Burst, as_sent, leading_syncs
from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Terminals
from mil1553.protocol.flags import BUS, ERRORS, NO_RESPONSE, RESERVED_FLAGS
from mil1553.protocol.formats import sequence_of
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.sim.bus import Exchange


@dataclass(frozen=True, slots=True)
class AnswerSpan:
    """The terminal that gave an answer, and where its words stand in the message."""

    rt: int
    begin: int  # its status word
    end: int  # one past its last word


@dataclass(frozen=True, slots=True)
class Senders:
    """Who sent which words, in the messages of one layout and length."""

    addresses: frozenset[int]  # in the commands
    command_syncs: int  # of the controller's burst
    controller_words: int  # with the commands
    answers: tuple[AnswerSpan, ...]  # in bus order; an answer's index here is its turn


@lru_cache(maxsize=2**14)
def senders_of(layout: Layout, word_count: int) -> Senders | None:
    """Divide a message among its senders. None if it has no command, or a status word that no terminal owed."""
    if not layout.commands:
        return None
    sequence = sequence_of(*layout.commands)
    answers: list[AnswerSpan] = []
    end = word_count
    for begin, rt in (
        (layout.closing_status, sequence.closing_rt),
        (layout.opening_status, sequence.opening_rt),
    ):
        if begin == ABSENT:
            continue
        if rt is None:
            return None
        answers.insert(0, AnswerSpan(rt, begin, end))
        end = begin
    addresses = frozenset(command.rt for command in layout.commands)
    return Senders(addresses, leading_syncs(len(layout.commands)), end, tuple(answers))


def channel_of(key: int) -> int:
    """The channel in a `Batch.channel_key`, which has the source above it."""
    return key & 0xFFFF


@dataclass(slots=True, eq=False)
class RecordedMessage(Exchange):
    """A message of the capture, ready for the bus. It is the `origin` of all that it causes there."""

    row: int  # counted from the start of the capture
    key: int  # its Batch.channel_key
    words: "array[int]"  # which, unlike a list, needs no object for each word
    senders: Senders
    responses_ns: tuple[int, int]  # by turn
    time_out_ns: int
    defects: Mapping[int, WordDetail]  # by index into `words`
    # Only for a message with a known fault: what a monitor hears of it alone.
    trial: HeardTransfer | None

    def command(self, start_ns: int, bus: int) -> Burst:
        """The controller's burst."""
        end = self.senders.controller_words
        defects = self._defects_within(0, end) if self.defects else {}
        return Burst(start_ns, bus, self.words[:end].tolist(), self.senders.command_syncs, defects)

    def answer(self, turn: int, heard: Burst) -> Burst:
        """A terminal's burst, which follows the burst `heard` by the recorded response time."""
        span = self.senders.answers[turn]
        start_ns = heard.end_ns + self.responses_ns[turn] - GAP_OVERLAP_NS
        defects = self._defects_within(span.begin, span.end) if self.defects else {}
        return Burst(start_ns, heard.bus, self.words[span.begin : span.end].tolist(), FIRST_WORD, defects)

    def words_from(self, rt: int) -> Sequence[int]:
        """The status word and the data that this terminal sent; none if it did not answer."""
        for span in self.senders.answers:
            if span.rt == rt:
                return self.words[span.begin : span.end]
        return ()

    def bursts_before(self, turn: int, bus: int) -> Iterator[Burst]:
        """All that the bus carries before this turn, for a message that starts at time zero."""
        parts = as_sent(self.command(0, bus))
        yield from parts
        for earlier in range(turn):
            parts = as_sent(self.answer(earlier, parts[-1]))
            yield from parts

    def heard_alone(self, bus: int, edition_a: Terminals) -> list[HeardTransfer]:
        """The transfers that the replay's monitor makes of the message, with nothing else on the bus."""
        monitor = Monitor(self.time_out_ns, channel_of(self.key), edition_a)
        monitor.looks_for_superseding = False
        for burst in self.bursts_before(len(self.senders.answers), bus):
            monitor.hear(burst)
        return monitor.take()

    def explains(self, flags: int, edition_a: Terminals) -> bool:
        """Whether a monitor that heard these words would note one message, with these recorded flags."""
        ignored = RESERVED_FLAGS
        if flags & NO_RESPONSE.mask:
            ignored |= ERRORS["message"].mask  # not every recorder adds that to a time-out
        transfers = self.heard_alone(BUS.of(flags), edition_a)
        return len(transfers) == 1 and transfers[0].flags & ~ignored == flags & ~ignored

    def _defects_within(self, begin: int, end: int) -> dict[int, WordDetail]:
        return {index - begin: defect for index, defect in self.defects.items() if begin <= index < end}
