"""What the rules have to go on in one batch: the conclusions that more than one of them needs.

Nothing here blames anyone. Every array has one value for each row.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mil1553.analysis.check import word_faults
from mil1553.analysis.check.tally import NO_TERMINAL
from mil1553.model import linktype as lt
from mil1553.model.codec import STAMP_NAMES
from mil1553.model.start_time import stamp_offsets
from mil1553.protocol.formats import CONTROLLER, sequence_of
from mil1553.protocol.roles import ABSENT, Layout
from mil1553.protocol.rules import broken_by
from mil1553.protocol.timing import GAP_OVERLAP_NS, MIN_GAP_NS, RT_RT_AWAITED_RESPONSE_NS, TIME_OUT_NS
from mil1553.protocol.words import RT, STATUS_ONLY, STATUS_ZEROS
from mil1553.traffic.artefacts import Artefact, is_reply
from mil1553.traffic.facts import Facts
from mil1553.traffic.gaps import Gaps
from mil1553.util.ragged import Array


class WordCounts(NamedTuple):
    """How many words were sent, against how many were due."""

    sent: Array  # where the data belongs
    after_status: Array  # after the receiver's status word, where none belong
    is_too_few: Array
    is_too_many: Array


class Span(NamedTuple):
    """The bounds within which a message lies, as far as its stamp is exact."""

    earliest_start_ns: Array
    latest_end_ns: Array


class Evidence:
    """The first rows of the batch may be carried over from the last one, with their `is_checkable` settled."""

    def __init__(self, facts: Facts, profile: str, carried_checkable: Array) -> None:
        self.facts = facts
        self.profile = profile
        self.gaps = Gaps(facts)
        self.artefacts = facts.history.artefacts.copy()
        self._mark_answers_to_status_words()
        self.artefacts[: len(carried_checkable)] = Artefact.NONE  # they were reported with their own batch
        self.is_collision = word_faults.is_collision(facts) & ~facts.is_damaged

        # The record is of one real transfer, so its words can be held against their senders.
        self.is_checkable = facts.has_command & (self.artefacts == Artefact.NONE)
        self.is_checkable &= ~facts.is_damaged & ~self.is_collision
        self.is_checkable[: len(carried_checkable)] = carried_checkable

        # These two depend on a terminal's history, so `Tracker` sets them.
        self.may_be_switched_off = self.no_rows()  # the silent terminal is shut down or offline
        self.owes_message_error = self.no_rows()  # the status word must report earlier invalid data (4.4.3.6)

    def _mark_answers_to_status_words(self) -> None:
        """Find the records that are a terminal's answer to a status word which bore its address.

        To that terminal the word was a command. If the answer has message error, it reads as a command too.
        """
        facts, gaps = self.facts, self.gaps
        is_lone_word = facts.batch.word_count == 1
        rows = np.flatnonzero(is_lone_word & (facts.first_word & STATUS_ZEROS == 0) & gaps.is_known)
        earlier = gaps.before[rows]
        is_prompt = (facts.bus[rows] == facts.bus[earlier]) & (gaps.gap_ns[rows] < TIME_OUT_NS)
        for status in facts.statuses:
            is_to_other = status.is_present[earlier] & (status.rt[earlier] != facts.rt[rows])
            is_to_other &= RT.of(status.word[earlier]) == facts.rt[rows]
            found = rows[is_prompt & is_to_other]
            self.artefacts[found[self.artefacts[found] == Artefact.NONE]] = Artefact.LONE_STATUS

    def no_rows(self) -> Array:
        """A new mask that is false in every row."""
        return np.zeros(len(self.facts.batch), bool)

    # One message.

    @cached_property
    def is_timed(self) -> Array:
        """Whether the message is checkable, and its length and response times are known too."""
        found: Array = self.is_checkable & ~self.facts.has_unlocated_error
        return found

    @cached_property
    def span(self) -> Span:
        """When the message can have begun and ended, if its stamp's instant or a response time is unknown."""
        facts = self.facts
        timing, time_ns = facts.batch.header["timing"], facts.batch.time_ns
        longest_ns = facts.duration_ns.copy()
        for status in facts.statuses:
            longest_ns += (status.is_present & (status.response_ns < 0)) * (TIME_OUT_NS - MIN_GAP_NS)
        start_ns = time_ns - stamp_offsets(timing, longest_ns)
        return Span(
            np.where(self._has_stamp("unknown"), time_ns - longest_ns, start_ns), start_ns + longest_ns
        )

    def _has_stamp(self, name: str) -> Array:
        found: Array = lt.STAMP.of(self.facts.batch.header["timing"]) == STAMP_NAMES.index(name)
        return found

    @cached_property
    def word_counts(self) -> WordCounts:
        facts, layout = self.facts, self.facts.layout
        opening, closing = facts.statuses
        after_status = np.where(closing.is_present, facts.batch.word_count - layout.closing_status - 1, 0)
        sent = facts.batch.word_count - layout.data_start - closing.is_present - after_status
        due = np.where(opening.is_present | layout.column(_controller_sends_data, bool), layout.data_asked, 0)

        may_decline = (opening.word & STATUS_ONLY > 0) | ~opening.is_readable
        declined = opening.is_present & may_decline & (sent == 0)
        # A monitor may stop storing words at an invalid one.
        cut_by_monitor = facts.has_invalid_word_flag & ~facts.flagged("word_count")
        lacks_transmit_command = facts.has_rt_rt_flag & ~facts.has_two_commands
        is_too_few = self.is_checkable & (sent < due) & ~declined & ~cut_by_monitor & ~lacks_transmit_command
        return WordCounts(sent, after_status, is_too_few, is_too_many=self.is_checkable & (sent > due))

    @cached_property
    def has_wrong_word_count(self) -> Array:
        found: Array = self.word_counts.is_too_few | self.word_counts.is_too_many
        return found

    @cached_property
    def located_faults(self) -> word_faults.LocatedFaults:
        return word_faults.locate(self.facts)

    @cached_property
    def has_only_flags(self) -> Array:
        """Whether the message is checkable, and only the monitor's flags can say that a word was invalid."""
        found: Array = self.is_checkable & ~self.facts.has_word_faults
        return found

    @cached_property
    def is_invalid(self) -> Array:
        """Whether a receiver must reject the message, for a bad word or a wrong word count (4.4.3.6)."""
        found: Array = self.located_faults.heard_by_receiver | self.has_wrong_word_count
        return found

    @cached_property
    def has_invalid_data(self) -> Array:
        """Whether a receiver got a valid command and then invalid data, and so must set its message error bit."""
        facts = self.facts
        command_may_be_invalid = self.located_faults.in_command | (
            facts.has_invalid_word_flag & ~facts.has_word_faults
        )
        receives_data = (facts.tr == 0) & (facts.layout.data_asked > 0)
        found: Array = self.is_invalid & receives_data & ~command_may_be_invalid
        return found

    @cached_property
    def is_rejected(self) -> Array:
        """Whether the message was invalid, and its receiver did not accept it.

        The monitor's flag is proof enough here, since the receiver bears it out.
        """
        is_flagged = self.has_only_flags & self.facts.has_invalid_word_flag
        closing = self.facts.closing
        found: Array = (self.is_invalid | is_flagged) & (~closing.is_present | closing.has("message_error"))
        return found

    @cached_property
    def justifies_silence(self) -> Array:
        """Whether something in the message itself entitles a terminal not to answer."""
        facts, opening = self.facts, self.facts.opening
        may_be_invalid = self.has_only_flags & facts.has_error_beyond_time_out
        # An RT-to-RT receiver stays silent unless the right transmitter sends the right data in time.
        transmitter_failed = (opening.response_ns > RT_RT_AWAITED_RESPONSE_NS) | ~opening.has_right_address
        transmitter_failed |= facts.layout.data_count == 0
        transmitter_failed |= facts.layout.data_count != facts.layout.first_data_words
        transmitter_failed &= facts.has_two_commands & opening.is_present
        found: Array = self.is_invalid | self.located_faults.in_command | may_be_invalid | transmitter_failed
        found |= facts.layout.column(_is_undefined, bool)
        return found

    # A message and the one before it on its channel. These mean nothing unless `gaps.is_known`.

    def before(self, column: Array) -> Array:
        """For each row, the value that this column has for the message before."""
        earlier: Array = column[self.gaps.before]
        return earlier

    @cached_property
    def longest_gap_ns(self) -> Array:
        """The longest that the gap can have been, given the precision of the stamps."""
        longest: Array = self.gaps.gap_ns + self.gaps.tolerance_ns
        return longest

    @cached_property
    def shortest_gap_ns(self) -> Array:
        """The shortest that the gap before a misread record can have been, if no status word came before it."""
        duration_ns, is_unknown = self.facts.duration_ns, self._has_stamp("unknown")
        shortest: Array = self.gaps.gap_ns - self.gaps.tolerance_ns
        shortest -= is_unknown * np.abs(duration_ns - self.before(duration_ns))
        # The record's own length counts then, and may lack a response time.
        shortest -= (is_unknown | self._has_stamp("end")) * TIME_OUT_NS
        return shortest

    @cached_property
    def is_on_same_bus(self) -> Array:
        found: Array = self.facts.bus == self.before(self.facts.bus)
        return found

    @cached_property
    def is_for_same_terminal(self) -> Array:
        """Whether the first command reaches a terminal that took part in the message before."""
        rt, layout = self.facts.rt, self.facts.layout
        found: Array = (rt == self.before(rt)) | (rt == self.before(layout.last_rt)) | layout.broadcast
        return found

    @cached_property
    def is_superseding(self) -> Array:
        """Whether the command broke off the message before it, which a terminal must allow (4.4.3.2, 4.6.3.2)."""
        facts = self.facts
        is_short = self.word_counts.is_too_few
        is_open = ~facts.closing.is_present & ~facts.has_word_faults
        # A controller that sits out the time-out first is retrying, and what it sent before is an error.
        stops_controller = self.before(is_open & is_short & ~facts.opening.is_present)
        stops_controller &= self.longest_gap_ns < TIME_OUT_NS
        # A terminal that is addressed on the other bus drops what it is sending, or was about to send.
        stops_terminal = self.before(is_open & (is_short | (facts.layout.silent_rt != ABSENT)))
        is_for_last_sender = (facts.rt == self.before(last_sender(facts))) | facts.layout.broadcast
        stops_terminal |= self.before(self.located_faults.ends_in_cut_word) & is_for_last_sender
        stops_terminal &= ~self.is_on_same_bus & (self.longest_gap_ns < GAP_OVERLAP_NS)
        found: Array = self.gaps.is_known & self.is_checkable & self.before(self.is_checkable)
        found &= self.is_for_same_terminal & (stops_controller | stops_terminal)
        return found

    @cached_property
    def is_superseded(self) -> Array:
        """Whether the next command broke this message off."""
        found = self.no_rows()
        found[self.gaps.before[self.is_superseding]] = True
        return found

    @cached_property
    def is_answered_by_next(self) -> Array:
        """Whether the monitor timed out on this message, and then recorded its answer as a message of its own."""
        found = self.no_rows()
        found[self.gaps.before[is_reply(self.artefacts)]] = True
        return found


def data_sender(facts: Facts) -> Array:
    """The terminal that sent the data words, or NO_TERMINAL for the controller."""
    return np.where(facts.opening.is_present, facts.opening.rt, NO_TERMINAL)


def last_sender(facts: Facts) -> Array:
    """The terminal that sent the last word, or NO_TERMINAL for the controller."""
    return np.where(facts.closing.is_present, facts.closing.rt, data_sender(facts))


def _is_undefined(layout: Layout) -> bool:
    """Whether the standard gives the commands no meaning, so that a terminal may ignore them.

    The test plan allows that (MIL-HDBK-1553A section 100, 5.2.1.1). Other illegal commands must be answered (4.4.3.4).
    """
    is_silent = layout.silent_rt != ABSENT
    return is_silent and not {"mode_direction", "rt_rt_commands"}.isdisjoint(
        broken_by(layout.commands, "1553B")
    )


def _controller_sends_data(layout: Layout) -> bool:
    return bool(layout.commands) and sequence_of(*layout.commands).data_sender == CONTROLLER
