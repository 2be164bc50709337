"""The rule on commands that a bus map or an ICD does not list as legal for their terminal (4.4.3.4)."""

from functools import lru_cache

import numpy as np

from mil1553.analysis.check.evidence import Evidence
from mil1553.analysis.check.tally import Recorder
from mil1553.icd.bus_map import BusMap
from mil1553.util.distinct import distinct_rows

_MOST_CACHED = 32_768  # terminals


class IllegalCommands:
    """Holds each command of a transfer against the lists of the terminal that it addresses."""

    def __init__(self, bus_map: BusMap) -> None:
        self._has_lists = any(known.legal_commands for known in bus_map.terminals)
        self._legal_commands = lru_cache(_MOST_CACHED)(bus_map.legal_commands)

    def check(self, record: Recorder, evidence: Evidence) -> None:
        if not self._has_lists:
            return
        facts, layout = evidence.facts, evidence.facts.layout
        examples, which = distinct_rows(layout.kinds, facts.batch.channel)
        transfers = zip(layout.kinds[examples].tolist(), facts.batch.channel[examples].tolist(), strict=True)
        is_illegal = np.zeros((2, len(examples)), bool)  # for the first command, and for the second
        for group, (kind, channel) in enumerate(transfers):
            for place, command in enumerate(layout.distinct[kind].commands):
                legal = self._legal_commands(channel, command.rt)
                is_illegal[place, group] = not legal.is_implemented(command)
        if not is_illegal.any():
            return

        # Only a valid command can be illegal. Where the monitor cannot say which word was bad, an answer shows it.
        may_be_invalid = facts.has_invalid_word_flag & ~facts.has_word_faults & (layout.status_count == 0)
        is_valid = evidence.is_checkable & ~evidence.located_faults.in_command & ~may_be_invalid
        for is_unlisted, rt in zip(is_illegal, (layout.first_rt, layout.last_rt), strict=True):
            record.hit("illegal_command", is_valid & is_unlisted[which], rt)
