"""The rules that depend on what a terminal was told before.

A state machine sees only the few messages that can matter: numpy picks them out.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from mil1553.analysis.check.tally import Recorder
from mil1553.analysis.facts import Answer, Facts, last_rows, previous_rows
from mil1553.model.linktype import MARKS
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.roles import ABSENT
from mil1553.protocol.timing import RESET_NS, SELF_TEST_NS
from mil1553.protocol.words import BROADCAST, RT, STATUS, STATUS_ONLY, WRAP_AROUND
from mil1553.util.ragged import Array

_BROADCAST_BIT = STATUS["broadcast_received"].mask
_ERROR, _FLAG = STATUS["message_error"].mask, STATUS["terminal_flag"].mask
_LATCHED = _ERROR | _BROADCAST_BIT
_INHIBITS = (modes.INHIBIT_FLAG, modes.OVERRIDE_INHIBIT_FLAG)
_QUERIES = (modes.TRANSMIT_STATUS_WORD, modes.TRANSMIT_LAST_COMMAND)
_PAUSES = {modes.RESET: RESET_NS, modes.INITIATE_SELF_TEST: SELF_TEST_NS}
_SWITCHES = (
    modes.TRANSMITTER_SHUTDOWN,
    modes.OVERRIDE_SHUTDOWN,
    modes.SELECTED_SHUTDOWN,
    modes.OVERRIDE_SELECTED_SHUTDOWN,
    *_PAUSES,
)
_ON, _PERHAPS_OFF, _OFF = range(3)  # only _ON is false
_MESSAGE_NS = 1_000_000  # covers the stamp's place in the message


@dataclass
class _Terminal:
    """None is not known."""

    command: int | None = None
    status: int | None = None
    wrapped: list[int] | None = None
    broadcast: int | None = None  # the latest, if one came after `command`
    transmitters: list[int] = field(default_factory=lambda: [_ON, _ON])
    away_until_ns: int = -1
    owes_error: bool = False  # its last message had invalid data (4.4.3.6)
    is_inhibited: bool = False  # its terminal flag

    def forget(self) -> None:
        self.owes_error = self.is_inhibited = False
        self.command = self.status = self.wrapped = self.broadcast = None

    def switch(self, mode: int, bus: int, time_ns: int, is_certain: bool) -> None:
        if mode in _PAUSES:
            self.away_until_ns = time_ns + _PAUSES[mode] + _MESSAGE_NS
        if mode == modes.RESET:
            self.transmitters = [
                _ON if is_certain else min(state, _PERHAPS_OFF) for state in self.transmitters
            ]
            self.forget()
        elif mode == modes.TRANSMITTER_SHUTDOWN and is_certain:
            self.transmitters[1 - bus] = _OFF
        elif mode == modes.OVERRIDE_SHUTDOWN and is_certain:
            self.transmitters[1 - bus] = _ON
        elif mode in (modes.TRANSMITTER_SHUTDOWN, modes.SELECTED_SHUTDOWN):
            self.transmitters[1 - bus] = max(self.transmitters[1 - bus], _PERHAPS_OFF)
        elif mode not in _PAUSES:
            self.transmitters[1 - bus] = min(self.transmitters[1 - bus], _PERHAPS_OFF)


class History:
    def __init__(self, checks_wrap_around: bool) -> None:
        self._wraps = checks_wrap_around
        self._channels: defaultdict[int, list[_Terminal]] = defaultdict(
            lambda: [_Terminal() for _ in range(BROADCAST + 1)]
        )
        self._known: set[int] = set()  # the channels on which there is anything to forget
        self._inhibited: set[int] = set()  # the terminals that were ever sent such a command
        self._hits: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)

    def judge(
        self,
        record: Recorder,
        facts: Facts,
        is_sound: Array,
        is_new: Array,
        spoilt: Array,
        superseding: Array,
    ) -> tuple[Array, Array]:
        """Returns the rows in which a terminal was right to stay silent, and to report a message error."""
        excused, owes_error = np.zeros((2, len(is_new)), bool)
        # Whom such a message, or one that went missing, was really for is not known.
        is_lost = ~is_sound | (facts.marks & (MARKS["data_lost"].mask | MARKS["clock_step"].mask) > 0)
        for answer in (facts.opening, facts.closing):
            is_lost |= facts.is_flagged & answer.present & (RT.of(answer.word) != answer.rt)
        # Such a message breaks no rule here, and changes only the last command and status.
        status = facts.opening.word | facts.closing.word
        is_plain = ~is_lost & ~facts.has_errors & ~facts.batch.has_tags & ~facts.broadcast
        is_plain &= (facts.commands == 1) & (facts.opening.present | facts.closing.present)
        is_plain &= (RT.of(status) == facts.rt) & (status & _FLAG == 0)
        rows = np.flatnonzero(self._matters(facts, is_lost, is_plain) & is_new)
        is_plain &= (facts.mode == ABSENT) & (facts.sa != WRAP_AROUND)
        columns = (facts.batch.channel_key, facts.rt, is_plain, facts.first, status, is_lost, is_sound)
        for row, key, rt, plain, command, word, lost, sound in zip(
            rows.tolist(), *(c[rows].tolist() for c in columns), strict=True
        ):
            terminals = self._channels[key]
            addressed = terminals[rt]
            if plain and not any(addressed.transmitters):
                self._known.add(key)
                addressed.command, addressed.status = command, word
                addressed.wrapped, addressed.broadcast, addressed.owes_error = None, None, False
                continue
            if lost and (sound or key in self._known or facts.is_damaged[row]):
                self._known.discard(key)
                for terminal in terminals:
                    terminal.forget()
                    if sound or facts.is_damaged[row]:
                        terminal.transmitters = [min(state, _PERHAPS_OFF) for state in terminal.transmitters]
            if not sound:
                continue
            self._known.add(key)
            broadcast, commands = facts.broadcast[row], facts.commands[row]
            owes_error[row] = addressed.owes_error and facts.mode[row] in _QUERIES
            addressed.owes_error &= not superseding[row]  # then the standard leaves the bit open
            if broadcast:
                self._broadcast(facts, row, terminals)
            if commands == 2:
                excused[row] |= self._message(facts, row, terminals, facts.opening, 1)
            if not broadcast:
                answer = facts.closing if commands == 2 or not facts.opening.present[row] else facts.opening
                excused[row] |= self._message(facts, row, terminals, answer, 0)
                if spoilt[row] and not answer.present[row]:
                    addressed.owes_error = int(facts.batch.time_ns[row]) > addressed.away_until_ns
        for rule, hits in self._hits.items():
            mask, rt = np.zeros(len(is_new), bool), np.zeros(len(is_new), np.int64)
            found, blamed = map(list, zip(*hits, strict=True))
            mask[found], rt[found] = True, blamed
            record.hit(rule, mask, rt)
        self._hits.clear()
        return excused, owes_error

    def _matters(self, facts: Facts, is_lost: Array, is_plain: Array) -> Array:
        """Questions about the past, the message before each, and what the next batch's questions will refer to."""
        key, count = facts.batch.channel_key, len(is_lost)
        asks = np.isin(facts.mode, _QUERIES)
        if self._wraps:
            asks |= (facts.sa == WRAP_AROUND) | (facts.commands == 2)
        switches = np.isin(facts.mode, _SWITCHES)
        # One event for each terminal in each message, in order.
        pairs = np.flatnonzero(facts.commands == 2)
        rows = np.repeat(np.arange(count), 1 + (facts.commands == 2))
        addresses = facts.rt[rows].astype(np.int64)
        addresses[pairs + np.arange(1, len(pairs) + 1)] = facts.transmitter[pairs]
        terminals = key[rows] * 32 + addresses
        before = previous_rows(terminals)
        is_last = last_rows(before)
        wanted = is_last | asks[rows]
        wanted[before[asks[rows] & (before >= 0)]] = True
        # A terminal whose transmitters may be off is followed through every message.
        earliest_ns = int(facts.batch.time_ns.min())
        watched = [
            known * 32 + rt
            for known in np.unique(key[rows[is_last]]).tolist()
            for rt, terminal in enumerate(self._channels.get(known, ()))
            if any(terminal.transmitters) or terminal.away_until_ns >= earliest_ns
        ]
        if watched or switches.any():
            wanted |= np.isin(terminals, [*watched, *(key * 32 + facts.rt)[switches]])
            wanted |= np.isin(key, key[switches & facts.broadcast])[rows]
        # One whose flag may be inhibited, only through those that could show that, or end it.
        inhibits = np.isin(facts.mode, _INHIBITS)
        if inhibited := [*self._inhibited, *(key * 32 + facts.rt)[inhibits].tolist()]:
            wanted |= np.isin(terminals, inhibited) & ~is_plain[rows]
            self._inhibited.update(inhibited)
        matters: Array = is_lost | facts.broadcast | switches | inhibits
        matters[rows[wanted]] = True
        return matters

    def _broadcast(self, facts: Facts, row: int, terminals: list[_Terminal]) -> None:
        mode, word = int(facts.mode[row]), int(facts.first[row])
        for terminal in terminals:
            terminal.broadcast, terminal.wrapped, terminal.owes_error = word, None, False
            terminal.is_inhibited &= mode != modes.OVERRIDE_INHIBIT_FLAG
            if facts.has_errors[row]:
                terminal.forget()
            if mode in _SWITCHES:
                # The broadcast option is not a must, so it may not have heard.
                terminal.switch(mode, int(facts.bus[row]), int(facts.batch.time_ns[row]), is_certain=False)

    def _message(
        self, facts: Facts, row: int, terminals: list[_Terminal], answer: Answer, index: int
    ) -> bool:
        """One terminal's part in a message. True if it is silent, and may be."""
        batch, start = facts.batch, int(facts.batch.start[row])
        word = int(batch.pool[start + index])
        rt, bus, time_ns = RT.of(word), int(facts.bus[row]), int(batch.time_ns[row])
        terminal, command = terminals[rt], facts.layouts[facts.kinds[row]].commands[index]
        mode = (
            command.mode
            if command.mode_is_assigned and modes.MODE_CODES[command.mode or 0].tr == command.tr
            else None
        )
        may_be_silent = terminal.transmitters[bus] != _ON or time_ns <= terminal.away_until_ns
        if answer.present[row] and terminal.transmitters[bus] == _OFF:
            self._hits["shut_down"].append((row, rt))
        if answer.present[row] and terminal.transmitters[bus] == _PERHAPS_OFF:
            terminal.transmitters[bus] = _ON
        status = int(answer.word[row])
        is_clean = bool(answer.known[row]) and not facts.has_errors[row] and RT.of(status) == rt
        if is_clean and None in getattr(facts.detailed.get(row), "words", ()):
            is_clean = False
        if not is_clean:
            terminal.forget()
            if facts.is_flagged[row]:
                terminal.transmitters = [min(state, _PERHAPS_OFF) for state in terminal.transmitters]
        else:
            begin = start + int(facts.data_start[row])
            data = batch.pool[begin : begin + int(facts.data_count[row])].tolist()
            if time_ns > terminal.away_until_ns:
                self._hits_of(
                    terminal, row, rt, mode, status, data, command.tr > 0 and command.sa == WRAP_AROUND
                )
            takes = not command.tr and command.sa == WRAP_AROUND and not status & STATUS_ONLY
            terminal.status, terminal.wrapped = status, data if takes else None
            if mode != modes.TRANSMIT_LAST_COMMAND:
                terminal.command = word
            elif terminal.broadcast is not None:
                terminal.command = None
            terminal.broadcast = None
            terminal.owes_error &= mode in _QUERIES and bool(status & _ERROR)
            if mode in _INHIBITS:
                terminal.is_inhibited = mode == modes.INHIBIT_FLAG and not status & STATUS_ONLY
        # A reset that is not answered excuses no silence, or retrying it would excuse all of them.
        if mode in _SWITCHES and (
            answer.present[row] or mode not in _PAUSES or terminal.transmitters[bus] != _ON
        ):
            terminal.switch(mode, bus, time_ns, is_certain=is_clean and not status & STATUS_ONLY)
        return may_be_silent and facts.silent_rt[row] == rt

    def _hits_of(
        self,
        terminal: _Terminal,
        row: int,
        rt: int,
        mode: int | None,
        status: int,
        data: list[int],
        wraps: bool,
    ) -> None:
        broken = []
        # The answer to the inhibiting command itself may still have the flag, and a query repeats that.
        if terminal.is_inhibited and status & _FLAG and mode not in (*_QUERIES, *_INHIBITS):
            broken.append("flag_not_inhibited")
        if (
            terminal.owes_error
            and mode in _QUERIES
            and not status & _ERROR
            and (data or mode == modes.TRANSMIT_STATUS_WORD)
        ):
            broken.append("message_error_missed")
        if mode in _QUERIES and terminal.broadcast is not None:
            broken += ["broadcast_missed"] * (not status & _BROADCAST_BIT)
        elif mode in _QUERIES and terminal.status is not None and (changed := status ^ terminal.status):
            # A terminal that lacks the mode code answers with message error alone (4.4.3.4).
            if changed & status & _BROADCAST_BIT:
                broken.append("broadcast_bit")
            elif changed & _LATCHED and (data or mode == modes.TRANSMIT_STATUS_WORD):
                broken.append("last_status")
            elif changed & ~_LATCHED:
                broken.append("status_changed")
        if mode == modes.TRANSMIT_LAST_COMMAND and data:
            expected = (
                terminal.broadcast
                if terminal.broadcast is not None and status & _BROADCAST_BIT
                else terminal.command
            )
            may_have_heard = terminal.broadcast is not None and data[0] == terminal.broadcast
            broken += ["last_command"] * (expected not in (None, data[0]) and not may_have_heard)
        if self._wraps and wraps and terminal.wrapped and len(terminal.wrapped) == len(data):
            broken += ["wrap_around"] * (terminal.wrapped != data)
        for rule in broken:
            self._hits[rule].append((row, rt))
