"""The rules that depend on what a terminal was told earlier.

Each function under `@_rule` says whether a terminal's reply breaks that rule, given its state before the
message. It is asked only about messages without errors, and not while the terminal may be in reset or self test.

Python is too slow to follow every message, so `rows_that_ask` picks those that the rules are about. `Tracker`
adds the terminal's message before each, all that switch its transmitters or its flag, and the wrap-around of a
terminal that rejected some. A rule about another kind of message must add it to `rows_that_ask`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mil1553.analysis.check.terminal_state import FLAG_SWITCHES, QUERIES, Reply, TerminalState
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.rules import PROFILES
from mil1553.protocol.words import STATUS, WRAP_AROUND
from mil1553.traffic.facts import Facts
from mil1553.util.ragged import Array

Test = Callable[[TerminalState, Reply], bool]
_WRAP_AROUND_PROFILES = ("notice2",)  # 30.7
_BROADCAST_BIT = STATUS["broadcast_received"].mask
_BITS_ABOUT_LAST_MESSAGE = STATUS["message_error"].mask | _BROADCAST_BIT
_BLANK_WORDS = (0x0000, 0xFFFF)  # a buffer that was cleared, or never written, may hold these


class HistoryRule(NamedTuple):
    name: str
    is_broken: Test
    profiles: Sequence[str]


RULES: list[HistoryRule] = []


def _rule(name: str, profiles: Sequence[str] = PROFILES) -> Callable[[Test], Test]:
    def add(test: Test) -> Test:
        RULES.append(HistoryRule(name, test, profiles))
        return test

    return add


def rows_that_ask(facts: Facts, profile: str) -> Array:
    """The messages whose reply must be compared with the terminal's message before."""
    asks = np.isin(facts.layout.mode, QUERIES)
    if profile in _WRAP_AROUND_PROFILES:
        asks |= (facts.sa == WRAP_AROUND) | facts.has_two_commands
    return asks


@_rule("flag_not_inhibited")
def _sets_inhibited_flag(terminal: TerminalState, reply: Reply) -> bool:
    # The answer to the inhibiting command itself may still have the flag, and a query repeats that.
    if reply.mode in QUERIES or reply.mode in FLAG_SWITCHES:
        return False
    return terminal.is_flag_inhibited and reply.has("terminal_flag")


@_rule("message_error_missed")
def _omits_message_error(terminal: TerminalState, reply: Reply) -> bool:
    return terminal.owes_message_error and _obeys_query(reply) and not reply.has("message_error")


@_rule("broadcast_missed")
def _omits_broadcast_bit(terminal: TerminalState, reply: Reply) -> bool:
    is_bit_due = reply.mode in QUERIES and terminal.last_broadcast is not None
    return is_bit_due and not reply.has("broadcast_received")


@_rule("broadcast_bit")
def _invents_broadcast(terminal: TerminalState, reply: Reply) -> bool:
    return bool(_changed_bits(terminal, reply) & reply.status & _BROADCAST_BIT)


@_rule("required_mode")
def _refuses_transmit_status_word(terminal: TerminalState, reply: Reply) -> bool:
    # A message error bit that the message before did not have calls this command illegal (4.4.3.4).
    is_bit_new = bool(_changed_bits(terminal, reply) & reply.status & STATUS["message_error"].mask)
    return reply.mode == modes.TRANSMIT_STATUS_WORD and is_bit_new


@_rule("last_status")
def _changes_bits_about_last_message(terminal: TerminalState, reply: Reply) -> bool:
    has_changed = bool(_changed_bits(terminal, reply) & _BITS_ABOUT_LAST_MESSAGE)
    return has_changed and _obeys_query(reply) and not _invents_broadcast(terminal, reply)


@_rule("status_changed")
def _changes_other_bits(terminal: TerminalState, reply: Reply) -> bool:
    if not _changed_bits(terminal, reply) & ~_BITS_ABOUT_LAST_MESSAGE:
        return False
    return not _invents_broadcast(terminal, reply) and not _changes_bits_about_last_message(terminal, reply)


@_rule("last_command")
def _gives_wrong_last_command(terminal: TerminalState, reply: Reply) -> bool:
    if reply.mode != modes.TRANSMIT_LAST_COMMAND or not reply.data:
        return False
    given = reply.data[0]
    if given == terminal.last_broadcast:
        return False
    if terminal.last_broadcast is not None and reply.has("broadcast_received"):
        return True  # it heard the broadcast, so that was its last command
    return terminal.last_command is not None and given != terminal.last_command


@_rule("wrap_around", _WRAP_AROUND_PROFILES)
def _wraps_other_data(terminal: TerminalState, reply: Reply) -> bool:
    stored = terminal.wrap_around_data
    if not stored or not reply.command.tr or reply.command.sa != WRAP_AROUND:
        return False
    return len(reply.data) == len(stored) and reply.data != stored


@_rule("invalid_data_used")
def _wraps_rejected_data(terminal: TerminalState, reply: Reply) -> bool:
    if not reply.command.tr or reply.command.sa != WRAP_AROUND or reply.command.is_edition_a:
        return False
    # Only the words that have changed since the last valid message tell. Some of them may differ from the
    # rejected ones too, since the terminal and the monitor need not read a bad word alike.
    words = zip(reply.data, terminal.accepted_data, terminal.rejected_data, strict=False)
    is_rejected_word = [
        sent == rejected for sent, accepted, rejected in words if sent not in (accepted, *_BLANK_WORDS)
    ]
    return any(is_rejected_word) and is_rejected_word.count(True) >= is_rejected_word.count(False)


def _obeys_query(reply: Reply) -> bool:
    """Whether this answers a query. A terminal that lacks transmit last command sends no data word (4.4.3.4)."""
    if reply.mode == modes.TRANSMIT_LAST_COMMAND:
        return bool(reply.data)
    return reply.mode == modes.TRANSMIT_STATUS_WORD


def _changed_bits(terminal: TerminalState, reply: Reply) -> int:
    """The bits in which the answer to a query differs from the status word that it should repeat."""
    if reply.mode not in QUERIES or terminal.last_status is None or terminal.last_broadcast is not None:
        return 0
    return reply.status ^ terminal.last_status
