"""Each message beside the one before it on its channel: the gap between them, and the monitor's artefacts."""

import numpy as np

from mil1553 import linktype as lt
from mil1553 import times
from mil1553.analysis.check.tally import Recorder
from mil1553.analysis.facts import Facts
from mil1553.codec import STAMP_NAMES
from mil1553.io.disorder import SLACK_NS
from mil1553.protocol.editions import EDITION_B
from mil1553.protocol.flags import RT_RT
from mil1553.protocol.mode_codes import FIRST_WITH_DATA
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.timing import GAP_OVERLAP_NS, MIN_GAP_NS, TIME_OUT_NS
from mil1553.protocol.words import RT, STATUS_ZEROS
from mil1553.ragged import Array

_ANSWER_WITHIN_NS = 20 * times.MILLISECOND  # a status word later than this is not taken for a reply
_BREAKS = sum(lt.MARKS[name].mask for name in ("data_lost", "clock_step", "time_doubtful"))
_COARSE_STEPS = (times.MICROSECOND, 10 * times.MICROSECOND, 100 * times.MICROSECOND, times.MILLISECOND)


class Sequence:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._before = before = np.maximum(facts.previous, 0)
        self._follows = (facts.previous >= 0) & (facts.marks & _BREAKS == 0)
        self._follows &= ~facts.batch.is_time_doubtful[before]
        self._follows &= facts.batch.time_ns - facts.batch.time_ns[before] >= -SLACK_NS
        self._gap_ns, self._tolerance_ns = self._gaps()
        self._same_bus = facts.bus == facts.bus[before]
        self._same_terminal = (
            (facts.rt == facts.rt[before]) | (facts.rt == facts.transmitter[before]) | facts.broadcast
        )

        paired = facts.commands == 2
        self.doubled = paired & (facts.batch.word(1) == facts.first)
        fits_alone = (
            facts.batch.word_count == facts.by_layout(lambda layout: layout.commands[0].data_words) + 2
        )
        fits_alone &= RT.of(facts.batch.word(facts.batch.word_count - 1)) == facts.rt
        self._wrong_flag = paired & (
            (facts.flags & RT_RT.mask == 0) & ~facts.batch.has_tags
            | fits_alone & ~self.doubled & ~facts.has_errors
        )  # fmt: skip

        # A status word with few flags reads as a receive mode command without data, which table I does not have.
        no_such_mode = (facts.sa == 0) & (facts.code < FIRST_WITH_DATA)
        like_status = (facts.commands == 1) & (facts.tr == 0) & (facts.first & STATUS_ZEROS == 0)
        like_status &= ~facts.batch.among(facts.batch.edition_a, facts.rt) | facts.flagged("word_count")
        awaited = self._follows & (facts.silent_rt[before] == facts.rt) & (self._gap_ns < _ANSWER_WITHIN_NS)
        self._reply = (
            like_status
            & awaited
            & (no_such_mode | facts.flagged("word_count"))
            & (facts.first != facts.first[before])
        )
        answered = facts.opening.present & (RT.of(facts.opening.word) == facts.rt) & ~facts.has_errors
        answered &= facts.opening.word & STATUS_ZEROS == 0
        sent_on_purpose = answered | facts.broadcast | ((facts.code > 0) & ~facts.is_flagged)
        self.status_as_command = self._reply | (like_status & no_such_mode & ~sent_on_purpose)
        self.is_artefact = (
            self.doubled | self.status_as_command | (self._wrong_flag & (facts.flags & RT_RT.mask > 0))
        )

        self.was_answered = np.zeros(len(before), bool)  # by what was recorded as the next message
        self.was_answered[before[self._reply]] = True

    def _gaps(self) -> tuple[Array, Array]:
        """The gap before each message, as 4.3.3.7 measures it, and how far off that may be."""
        facts, before, batch = self._facts, self._before, self._facts.batch
        duration = facts.duration_ns
        stamp = lt.STAMP.of(batch.header["timing"])
        between = np.where(stamp == STAMP_NAMES.index("end"), duration, duration[before])
        between = np.where(
            stamp == STAMP_NAMES.index("unknown"), np.minimum(duration, duration[before]), between
        )

        # The recorder's counter is better than the time, which a conversion may have rounded.
        counter = batch.column("counter_ns")
        elapsed = batch.time_ns - batch.time_ns[before]
        counted = (counter - counter[before]).view(np.int64)
        use_counter = (counter != lt.NO_COUNTER) & (np.abs(counted - elapsed) < 100 * times.MICROSECOND)
        precision = batch.column("precision_ns").astype(np.int64)
        unstated = np.flatnonzero(precision == 0)
        for step in _COARSE_STEPS:
            precision[unstated[(batch.time_ns[unstated] % step == 0) & (elapsed[unstated] % step == 0)]] = (
                step
            )
        statuses = facts.opening.present.astype(np.int64) + facts.closing.present
        tolerance = precision + (batch.column("gap_precision_ns") * statuses)[before]
        return np.where(use_counter, counted, elapsed) - between + GAP_OVERLAP_NS, tolerance

    def superseding(self, is_sound: Array, short: Array) -> Array:
        """The commands that broke off the message before them, which a terminal must allow (4.4.3.2, 4.6.3.2).

        A controller that sits out the time-out first is retrying, and what it sent before is an error.
        """
        facts, before = self._facts, self._before
        longest = self._gap_ns + self._tolerance_ns
        is_unanswered = ~facts.closing.present & ~facts.has_faults
        by_controller = (short & is_unanswered & ~facts.opening.present)[before] & (longest < TIME_OUT_NS)
        # A terminal that is addressed on the other bus drops what it is sending, or was about to send.
        is_unfinished = (short | (facts.silent_rt != ABSENT)) & is_unanswered
        by_terminal = is_unfinished[before] & ~self._same_bus & (longest < GAP_OVERLAP_NS)
        found: Array = self._follows & is_sound & is_sound[before] & self._same_terminal
        found &= by_controller | by_terminal
        return found

    def judge(self, record: Recorder, is_sound: Array, superseding: Array) -> None:
        facts, before, gap = self._facts, self._before, self._gap_ns
        checked = ~facts.is_damaged
        elsewhere = self._reply & ~self._same_bus
        late = self._reply & self._same_bus & (gap - self._tolerance_ns > EDITION_B.response_ns[1])
        record.hit("wrong_bus", checked & elsewhere, facts.rt)
        record.hit("late_response", checked & late, facts.rt, gap)
        record.hit("false_time_out", checked & self._reply & ~elsewhere & ~late)
        record.hit("status_as_command", checked & self.status_as_command & ~elsewhere & ~late)
        record.hit("doubled_command", checked & self.doubled)
        record.hit("rt_rt_flag", checked & self._wrong_flag)

        # Where the monitor lost words, the length of the message is not known.
        whole = is_sound & (~facts.is_flagged | facts.batch.has_tags)
        pair = self._follows & whole & whole[before]
        longest = gap + self._tolerance_ns
        overlaps = pair & (longest < GAP_OVERLAP_NS)
        is_short = pair & ~overlaps & (longest <= MIN_GAP_NS) & (gap < MIN_GAP_NS)
        record.hit("overlap", overlaps & self._same_bus)
        record.hit("both_buses", overlaps & ~self._same_bus & ~self._same_terminal)
        record.hit("message_gap", is_short & (self._same_bus | ~superseding), values_ns=gap)
        hasty = pair & (facts.silent_rt[before] != ABSENT) & (longest < TIME_OUT_NS) & ~overlaps & ~is_short
        record.hit("short_time_out", hasty & ~superseding, values_ns=gap)
