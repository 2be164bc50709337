"""Each message beside the one before it on its channel: the gap between them, and the monitor's artefacts."""

import numpy as np

from mil1553.analysis.artefacts import Artefact, artefacts_of
from mil1553.analysis.check.tally import Recorder
from mil1553.analysis.facts import Facts
from mil1553.analysis.gaps import Gaps
from mil1553.protocol.flags import RT_RT
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.timing import GAP_OVERLAP_NS, MIN_GAP_NS, TIME_OUT_NS
from mil1553.util.ragged import Array


class Sequence:
    def __init__(self, facts: Facts) -> None:
        self._facts, gaps = facts, Gaps(facts)
        self._before = before = gaps.before
        self._follows, self._gap_ns, self._tolerance_ns = gaps.is_known, gaps.gap_ns, gaps.tolerance_ns
        self._same_bus = facts.bus == facts.bus[before]
        self._same_terminal = (
            (facts.rt == facts.rt[before]) | (facts.rt == facts.transmitter[before]) | facts.broadcast
        )
        self._artefacts = artefacts_of(facts)
        self.is_artefact = self._artefacts != Artefact.NONE
        self.was_answered = np.zeros(len(before), bool)  # by what was recorded as the next message
        self.was_answered[before[self._artefacts > Artefact.LONE_STATUS]] = True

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
        found = np.where(facts.is_damaged, Artefact.NONE, self._artefacts)
        is_timely = found == Artefact.TIMELY_REPLY
        lacks_flag = (facts.commands == 2) & (facts.flags & RT_RT.mask == 0) & ~facts.batch.has_tags
        record.hit("wrong_bus", found == Artefact.REPLY_ON_OTHER_BUS, facts.rt)
        record.hit("late_response", found == Artefact.LATE_REPLY, facts.rt, gap)
        record.hit("false_time_out", is_timely)
        record.hit("status_as_command", is_timely | (found == Artefact.LONE_STATUS))
        record.hit("doubled_command", found == Artefact.DOUBLED_COMMAND)
        record.hit("rt_rt_flag", (found == Artefact.FALSE_RT_RT) | (lacks_flag & ~facts.is_damaged))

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
