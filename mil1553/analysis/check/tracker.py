"""Follows each terminal's state through a capture, and applies the rules of `history.py`.

The state machine runs in Python, so numpy first picks out the few messages that can matter to it.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mil1553.analysis.channels import ADDRESSES, terminal_keys
from mil1553.analysis.check import history
from mil1553.analysis.check.evidence import Evidence
from mil1553.analysis.check.recovery import BUSY, OFFLINE_NS
from mil1553.analysis.check.tally import Recorder
from mil1553.analysis.check.terminal_state import (
    FLAG_SWITCHES,
    QUERIES,
    TRANSMITTER_SWITCHES,
    Reply,
    TerminalState,
    Transmitter,
)
from mil1553.model.linktype import MARKS
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import Command
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.words import BROADCAST, RT, SA, STATUS, WRAP_AROUND
from mil1553.traffic.facts import Facts, StatusColumns
from mil1553.util.grouping import NO_ROW, last_rows, previous_rows
from mil1553.util.ragged import Array

_MAY_FOLLOW_LOST_MESSAGES = MARKS["data_lost"].mask | MARKS["clock_step"].mask
_WORD_VALUES = 1 << 16


class _Hit(NamedTuple):
    row: int
    rt: int  # the address to blame
    value_ns: int | None = None  # where the rule measures a time


class Tracker:
    """The state of every terminal on every channel."""

    def __init__(self, profile: str) -> None:
        self._rules = [rule for rule in history.RULES if profile in rule.profiles]
        self._terminals: defaultdict[int, list[TerminalState]] = defaultdict(  # by channel key and address
            lambda: [TerminalState() for _ in range(ADDRESSES)]
        )
        # By channel key, the addresses of the terminals that may have anything to forget.
        self._with_state: defaultdict[int, set[int]] = defaultdict(set)
        # The keys of the terminals that were sent one of FLAG_SWITCHES.
        self._ever_inhibited: set[int] = set()
        self._ever_busy: set[int] = set()  # the same for those that ever answered busy
        self._rejecting: set[int] = set()  # and for those that may have `rejected_data`
        self._hits: defaultdict[str, list[_Hit]] = defaultdict(list)  # by rule

    def follow(self, record: Recorder, evidence: Evidence, is_new: Array) -> None:
        """Follow the new rows, record the rules that they break, and add to `evidence` what history excuses."""
        facts = evidence.facts
        status = facts.opening.word | facts.closing.word  # a routine message has only one
        asks = history.rows_that_ask(facts, evidence.profile)
        breaks_history = _breaks_history(evidence)
        is_clean = _is_clean(facts, status) & ~breaks_history
        is_routine = is_clean & ~asks & (facts.layout.mode == ABSENT) & (facts.sa != WRAP_AROUND)
        matters = self._rows_that_matter(facts, asks, is_clean)
        matters |= self._rows_on_busy(facts, status) | self._rows_on_wrap_around(evidence)
        rows = np.flatnonzero(is_new & (breaks_history | matters))

        columns = (facts.batch.channel_key, facts.rt, is_routine, facts.first_word, status, breaks_history)
        values = zip(rows.tolist(), *(column[rows].tolist() for column in columns), strict=True)
        for row, channel, rt, routine, command_word, status_word, breaks in values:
            terminals = self._terminals[channel]
            if routine and not any(terminals[rt].transmitters) and not terminals[rt].recovery.is_under_way:
                self._with_state[channel].add(rt)
                terminals[rt].remember_routine(command_word, status_word)
                continue
            if breaks:
                self._forget_channel(evidence, row, channel)
            if matters[row] and evidence.is_checkable[row]:
                self._follow_message(evidence, row, channel)
        self._record_hits(record, evidence)

    def _rows_that_matter(self, facts: Facts, asks: Array, is_clean: Array) -> Array:
        """The messages that a rule asks about, and those that set the state which it will compare them with."""
        channel = facts.batch.channel_key
        addressed = terminal_keys(channel, facts.rt)
        rows, terminals = _participants(facts)

        # A question needs the terminal's message before. The next batch's questions may need its last one.
        before = previous_rows(terminals)
        is_last = last_rows(before)
        wanted = is_last | asks[rows]
        wanted[before[asks[rows] & (before != NO_ROW)]] = True

        # A terminal whose transmitters may be off is followed through every message.
        switches_transmitter = np.isin(facts.layout.mode, TRANSMITTER_SWITCHES)
        perhaps_off = self._perhaps_off(np.unique(channel[rows[is_last]]), int(facts.batch.time_ns.min()))
        if perhaps_off or switches_transmitter.any():
            wanted |= np.isin(terminals, [*perhaps_off, *addressed[switches_transmitter]])
            wanted |= np.isin(channel, channel[switches_transmitter & facts.layout.broadcast])[rows]

        # A terminal whose flag may be inhibited is followed through those that could show that, or end it.
        switches_flag = np.isin(facts.layout.mode, FLAG_SWITCHES)
        self._ever_inhibited.update(addressed[switches_flag].tolist())
        if self._ever_inhibited:
            wanted |= np.isin(terminals, list(self._ever_inhibited)) & ~is_clean[rows]

        matters: Array = facts.layout.broadcast | switches_transmitter | switches_flag
        matters[rows[wanted]] = True
        return matters

    def _rows_on_busy(self, facts: Facts, status: Array) -> Array:
        """The last answer to each command word, by each terminal that was ever busy."""
        matters = np.zeros(len(status), bool)
        channel = facts.batch.channel_key
        if (status & BUSY).any():
            for answer in facts.statuses:
                is_busy = answer.has("busy")
                self._ever_busy.update(
                    np.unique(terminal_keys(channel[is_busy], answer.rt[is_busy])).tolist()
                )
        if not self._ever_busy:
            return matters
        for answer in facts.statuses:
            is_answer = answer.is_readable & answer.has_right_address & ~facts.has_errors
            keys = terminal_keys(channel, answer.rt)
            rows = np.flatnonzero(is_answer & np.isin(keys, list(self._ever_busy)))
            is_second = facts.has_two_commands[rows] & (answer is facts.opening)
            command_words = np.where(is_second, facts.second_word[rows], facts.first_word[rows])
            matters[rows[last_rows(previous_rows(keys[rows] * _WORD_VALUES + command_words))]] = True
        return matters

    def _rows_on_wrap_around(self, evidence: Evidence) -> Array:
        """Each terminal's last receive on the wrap-around subaddress, and all that bears on one that it rejected."""
        facts, matters = evidence.facts, evidence.no_rows()
        channel = facts.batch.channel_key
        self._rejecting = {
            key for key in self._rejecting if self._terminals[key // ADDRESSES][key % ADDRESSES].rejected_data
        }
        is_wrap_around = facts.sa == WRAP_AROUND
        receives = np.flatnonzero(is_wrap_around & (facts.tr == 0))
        if len(receives):
            receivers = terminal_keys(channel[receives], facts.rt[receives])
            matters[receives[last_rows(previous_rows(receivers))]] = True
            self._rejecting.update(receivers[evidence.is_rejected[receives]].tolist())
        if self._rejecting:
            rejecting = list(self._rejecting)
            matters |= is_wrap_around & np.isin(terminal_keys(channel, facts.rt), rejecting)
            sends_to_terminal = facts.has_two_commands & (SA.of(facts.second_word) == WRAP_AROUND)
            matters |= sends_to_terminal & np.isin(terminal_keys(channel, facts.layout.last_rt), rejecting)
        return matters

    def _perhaps_off(self, channels: Array, time_ns: int) -> list[int]:
        """The keys of the terminals on these channels that may be shut down, offline or recovering at this time."""
        return [
            channel * ADDRESSES + rt
            for channel in channels.tolist()
            for rt, terminal in enumerate(self._terminals.get(channel, ()))
            if any(terminal.transmitters) or terminal.is_offline(time_ns) or terminal.recovery.is_under_way
        ]

    def _forget_channel(self, evidence: Evidence, row: int, channel: int) -> None:
        """Forget what every terminal of the channel was told, at a row that breaks its history."""
        # Lost data, a misread address or a damaged record may hide a command that switched a transmitter on.
        may_hide_command = evidence.is_checkable[row] or evidence.facts.is_damaged[row]
        for rt in self._with_state.pop(channel, ()):
            terminal = self._terminals[channel][rt]
            terminal.forget()
            terminal.forget_received_data()
            terminal.recovery.forget()
            if may_hide_command:
                terminal.doubt_shutdowns()
            elif any(terminal.transmitters):
                self._with_state[channel].add(rt)  # a later break may yet put its shutdown in doubt

    def _follow_message(self, evidence: Evidence, row: int, channel: int) -> None:
        facts, terminals = evidence.facts, self._terminals[channel]
        commands = facts.layout.of_row(row).commands
        first, addressed = commands[0], terminals[commands[0].rt]
        self._with_state[channel].update(range(ADDRESSES) if first.broadcast else (first.rt, commands[-1].rt))
        evidence.owes_message_error[row] = addressed.owes_message_error and first.mode in QUERIES
        if evidence.is_superseding[row]:
            addressed.owes_message_error = False  # the standard leaves the bit open then
        if first.broadcast:
            _follow_broadcast(evidence, row, terminals)
        if len(commands) == 2:
            transmitter = terminals[commands[1].rt]
            self._follow_terminal(evidence, row, transmitter, commands[1], facts.second_word, facts.opening)
        if first.broadcast:
            return
        answers_first = len(commands) == 1 and facts.opening.is_present[row]
        status = facts.opening if answers_first else facts.closing
        self._follow_terminal(evidence, row, addressed, first, facts.first_word, status)
        if evidence.has_invalid_data[row] and not status.is_present[row]:
            addressed.owes_message_error = not addressed.is_offline(int(facts.batch.time_ns[row]))

    def _follow_terminal(
        self,
        evidence: Evidence,
        row: int,
        terminal: TerminalState,
        command: Command,
        command_words: Array,
        status: StatusColumns,
    ) -> None:
        """Follow one terminal's part in a message: its command, and the status word that it owes for that."""
        facts = evidence.facts
        bus, time_ns = int(facts.bus[row]), int(facts.batch.time_ns[row])
        has_answered = status.is_present[row]
        transmitter = terminal.transmitters[bus]
        is_offline = terminal.is_offline(time_ns)
        if (transmitter != Transmitter.ON or is_offline) and facts.layout.silent_rt[row] == command.rt:
            evidence.may_be_switched_off[row] = True
        if has_answered and transmitter == Transmitter.OFF:
            self._hits["shut_down"].append(_Hit(row, command.rt))
        if has_answered and transmitter == Transmitter.PERHAPS_OFF:
            terminal.transmitters[bus] = Transmitter.ON

        mode = _standard_mode(command)
        reply, status_before = None, terminal.last_status
        if _is_complete_reply(facts, row, status):
            reply = Reply(int(command_words[row]), command, mode, int(status.word[row]), _data(facts, row))
            if not is_offline:
                self._apply_rules(row, terminal, reply)
            terminal.remember(reply)
        else:
            terminal.forget()
            if facts.has_error_beyond_time_out[row]:
                terminal.doubt_shutdowns()
        if command.sa == WRAP_AROUND:
            _follow_wrap_around(evidence, row, terminal, command, reply)
        self._follow_recovery(evidence, row, terminal, reply)
        if mode in OFFLINE_NS:
            terminal.recovery.forget()
            if reply is not None and not reply.is_refusal and not (status_before or 0) & BUSY:
                _begin_recovery(evidence, row, terminal, mode, is_known_to_obey=True)

        if mode in TRANSMITTER_SWITCHES:
            # A reset that is not answered excuses no silence, or retrying it would excuse all of them.
            is_ignored = (
                mode in OFFLINE_NS and not has_answered and terminal.transmitters[bus] == Transmitter.ON
            )
            if not is_ignored:
                terminal.switch(mode, bus, time_ns, is_certain=reply is not None and not reply.is_refusal)

    def _apply_rules(self, row: int, terminal: TerminalState, reply: Reply) -> None:
        for rule in self._rules:
            if rule.is_broken(terminal, reply):
                self._hits[rule.name].append(_Hit(row, reply.command.rt))

    def _follow_recovery(
        self, evidence: Evidence, row: int, terminal: TerminalState, reply: Reply | None
    ) -> None:
        """Follow what an answer, or the lack of one, shows of a reset or self test."""
        facts, recovery = evidence.facts, terminal.recovery
        if recovery.is_under_way and (
            facts.has_error_beyond_time_out[row] or facts.batch.is_time_doubtful[row]
        ):
            recovery.forget()
        if reply is not None and reply.mode in QUERIES:
            # The status word is an old one, and shows only whether the terminal heard a broadcast.
            recovery.is_known_to_obey |= reply.has("broadcast_received")
        elif not recovery.is_under_way:
            if reply is not None:
                recovery.remember_status(reply.command_word, reply.status)
        elif reply is None:
            recovery.follow_silence(int(evidence.span.earliest_start_ns[row]))
        else:
            start_ns, tolerance_ns = (
                int(evidence.span.earliest_start_ns[row]),
                int(evidence.gaps.tolerance_ns[row]),
            )
            if overrun := recovery.follow_answer(reply.command_word, reply.status, start_ns, tolerance_ns):
                self._hits[overrun.rule].append(_Hit(row, reply.command.rt, overrun.elapsed_ns))

    def _record_hits(self, record: Recorder, evidence: Evidence) -> None:
        for rule, hits in self._hits.items():
            rows, addresses, values = (list(column) for column in zip(*hits, strict=True))
            is_hit = evidence.no_rows()
            rt, values_ns = np.zeros((2, len(is_hit)), np.int64)
            is_hit[rows], rt[rows] = True, addresses
            if values[0] is None:
                record.hit(rule, is_hit, rt)
            else:
                values_ns[rows] = values
                record.hit(rule, is_hit, rt, values_ns)
        self._hits.clear()


def _breaks_history(evidence: Evidence) -> Array:
    """The rows at which any terminal of the channel may have got a command that the capture does not show."""
    facts = evidence.facts
    breaks: Array = ~evidence.is_checkable | (facts.marks & _MAY_FOLLOW_LOST_MESSAGES > 0)
    for status in facts.statuses:
        breaks |= facts.has_error_beyond_time_out & status.is_present & ~status.has_right_address
        # Every terminal takes a status word with the broadcast address for a command, after its own part is over.
        if (is_to_all := (RT.of(status.word) == BROADCAST) & (status.rt != BROADCAST)).any():
            breaks |= (facts.previous != NO_ROW) & is_to_all[facts.previous]
    for fault in evidence.located_faults.by_sender:
        if fault.name == "inverted_sync":  # which makes a command of a data word
            breaks |= fault.rows
    return breaks


def _is_clean(facts: Facts, status: Array) -> Array:
    """The rows with one command and no error, which its terminal answered without the terminal flag."""
    is_clean: Array = ~facts.has_errors & ~facts.batch.has_tags & ~facts.layout.broadcast
    is_clean &= ~facts.has_two_commands & (facts.opening.is_present | facts.closing.is_present)
    is_clean &= (RT.of(status) == facts.rt) & (status & STATUS["terminal_flag"].mask == 0)
    return is_clean


def _participants(facts: Facts) -> tuple[Array, Array]:
    """The row and the key of each terminal in each message, in order. An RT-to-RT transfer has two."""
    rows = np.repeat(np.arange(len(facts.batch)), np.where(facts.has_two_commands, 2, 1))
    addresses = facts.rt[rows].astype(np.int64)
    pairs = np.flatnonzero(facts.has_two_commands)
    second_entries = pairs + np.arange(1, len(pairs) + 1)  # each pair shifts all later entries by one
    addresses[second_entries] = facts.layout.last_rt[pairs]
    return rows, terminal_keys(facts.batch.channel_key[rows], addresses)


def _follow_broadcast(evidence: Evidence, row: int, terminals: list[TerminalState]) -> None:
    facts = evidence.facts
    mode, command_word = int(facts.layout.mode[row]), int(facts.first_word[row])
    has_errors = facts.has_errors[row]
    is_wrap_around = facts.sa[row] == WRAP_AROUND
    for terminal in terminals:
        if has_errors or mode in OFFLINE_NS:
            terminal.recovery.forget()
        was_ready = terminal.last_status is not None and not terminal.last_status & BUSY
        if mode in OFFLINE_NS and was_ready and not has_errors and facts.tr[row]:
            _begin_recovery(evidence, row, terminal, mode, is_known_to_obey=False)
        if is_wrap_around:
            terminal.forget_received_data()
        terminal.remember_broadcast(command_word, mode)
        if has_errors:
            terminal.forget()
        if mode in TRANSMITTER_SWITCHES:
            # Broadcast is an option, so the terminal may not have heard.
            terminal.switch(mode, int(facts.bus[row]), int(facts.batch.time_ns[row]), is_certain=False)


def _begin_recovery(
    evidence: Evidence, row: int, terminal: TerminalState, mode: int, is_known_to_obey: bool
) -> None:
    if not evidence.facts.batch.is_time_doubtful[row]:
        terminal.recovery.begin(mode, int(evidence.span.latest_end_ns[row]), is_known_to_obey)


def _follow_wrap_around(
    evidence: Evidence, row: int, terminal: TerminalState, command: Command, reply: Reply | None
) -> None:
    """Follow a command on the wrap-around subaddress, except for what `TerminalState.remember` has done."""
    if command.tr:
        if reply is not None and reply.data:
            terminal.rejected_data = ()  # only the first transmission after it is held against the terminal
    elif evidence.is_rejected[row] and not any(terminal.transmitters):
        terminal.rejected_data = _data(evidence.facts, row)
    elif reply is None or reply.is_refusal:
        terminal.forget_received_data()


def _standard_mode(command: Command) -> int | None:
    """The command's mode code, if table I says what it does and its T/R bit is right."""
    if command.mode is None or not command.mode_is_assigned:
        return None
    return command.mode if modes.MODE_CODES[command.mode].tr == command.tr else None


def _is_complete_reply(facts: Facts, row: int, status: StatusColumns) -> bool:
    """Whether the right terminal answered, in a message with no error and no unknown word."""
    if not status.is_readable[row] or facts.has_errors[row] or RT.of(int(status.word[row])) != status.rt[row]:
        return False
    return not facts.batch.details.has_unknown_words[row]


def _data(facts: Facts, row: int) -> list[int]:
    """A row's data words. Those that were edited prove nothing about a terminal, and count as none."""
    if facts.marks[row] & MARKS["edited"].mask:
        return []
    layout = facts.layout.of_row(row)
    start = int(facts.batch.start[row]) + layout.data_start
    words: list[int] = facts.batch.pool[start : start + layout.data_count].tolist()
    return words
