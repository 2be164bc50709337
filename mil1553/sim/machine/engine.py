"""Runs the tables in `states` for one terminal: names each burst's event, and carries out the action."""

from array import array
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from mil1553.bus.wire import FIRST_WORD, SECOND_WORD, Burst
from mil1553.errors import Error
from mil1553.protocol.editions import Command
from mil1553.protocol.mode_codes import TRANSMIT_LAST_COMMAND
from mil1553.protocol.timing import GAP_OVERLAP_NS, RT_RT_TIME_OUT_NS, WORD_NS
from mil1553.protocol.words import BROADCAST, RT, RT_SHIFT, TR
from mil1553.sim.machine.legality import kind_if_illegal, legal_commands_of
from mil1553.sim.machine.meanings import CommandMeaning, meaning_reader
from mil1553.sim.machine.mode_commands import AFTER_STATUS, BEFORE_STATUS, DATA_WORD
from mil1553.sim.machine.registers import BROADCAST_RECEIVED, BUSY_BIT, MESSAGE_ERROR, Registers
from mil1553.sim.machine.states import RESPONSES, TRANSITIONS, Action, Event, State
from mil1553.sim.terminal import EDITIONS, Terminal

_TWO_COMMANDS = FIRST_WORD | SECOND_WORD
# Those of faultless traffic. Before Python 3.12, finding a member of an enum costs as much as a call.
_IDLE, _AWAITING_TRANSMITTER = State.IDLE, State.AWAITING_TRANSMITTER
_VALID_MESSAGE = Event.VALID_MESSAGE


class _AwaitedData(NamedTuple):
    """The data of an RT-to-RT transfer that this terminal is to receive."""

    meaning: CommandMeaning
    transmitter: int
    bus: int
    deadline_ns: int  # for the start of the transmitter's status word


class Machine:
    """A Terminal at work on one channel, from power-up. It is a `station.Station`."""

    def __init__(self, terminal: Terminal, channel: int = 0) -> None:
        edition = EDITIONS[terminal.edition]
        self.rt = self.place = terminal.rt
        self.takes_broadcasts = terminal.broadcast and edition.has_broadcast
        self.response_ns = terminal.response_time_ns
        self._addresses = {self.rt, BROADCAST} if self.takes_broadcasts else {self.rt}
        self._read_meaning = meaning_reader(edition)
        self._terminal = terminal
        self._legal_commands = legal_commands_of(terminal)
        self._subsystem = terminal.subsystem
        self._place = self._subsystem._place = (channel, terminal.rt)
        self._registers = Registers(terminal)
        self._state = _IDLE
        self._awaited: _AwaitedData | None = None  # of the latest RT-to-RT transfer

    @property
    def is_listening(self) -> bool:
        return self._state is _AWAITING_TRANSMITTER

    def set_power(self, is_on: bool, time_ns: int) -> None:
        self._registers.power_up()
        self._state = _IDLE
        if is_on:
            self._subsystem._place = self._place
            self._subsystem.power_restored(time_ns)

    def hear(self, burst: Burst) -> Burst | None:
        is_resetting = burst.start_ns < self._registers.reset_ends_ns
        transitions = TRANSITIONS[State.RESETTING if is_resetting else self._state]
        if not transitions:
            return None
        self._subsystem._place = self._place  # the subsystem may stand behind other terminals too
        event, index = self._event_of(burst)
        if event not in transitions:
            return None
        action, next_state = transitions[event]
        self._state = _IDLE  # where it stays if the subsystem raises an exception
        answer = _ACTIONS[action](self, burst, index)
        self._state = next_state
        return answer

    # The events.

    def _event_of(self, burst: Burst) -> tuple[Event, int]:
        """The event, and the index of the word that leads it: our command, or the transmitter's status."""
        # The second command of a pair supersedes the first (4.4.3.2), as in a broadcast RT-to-RT transfer.
        if burst.command_syncs & _TWO_COMMANDS == _TWO_COMMANDS and self._is_addressed(burst, 1):
            return self._command_event(burst, 1), 1
        if self._is_addressed(burst, 0):
            return self._command_event(burst, 0), 0
        if self._awaited is None or self._awaited.bus != burst.bus:
            return Event.OTHER_TRAFFIC, 0
        if _is_awaited_answer(burst, self._awaited):
            return Event.TRANSMITTER_ANSWER, 0
        return Event.WRONG_ANSWER, 0

    def _is_addressed(self, burst: Burst, index: int) -> bool:
        """Whether this word is a valid command to this terminal (4.4.3.1)."""
        return burst.words[index] >> RT_SHIFT in self._addresses and burst.is_valid_command(index)

    def _command_event(self, burst: Burst, index: int) -> Event:
        meaning = self._read_meaning(burst.words[index])
        if _ends_with_valid_data(burst, index + 1, meaning.words_to_receive):
            return _VALID_MESSAGE
        if index == 0 and meaning.may_begin_rt_to_rt and _ends_with_transmit_command(burst):
            return Event.RT_TO_RT_COMMANDS
        return Event.INVALID_MESSAGE

    # The actions.

    def _execute(self, burst: Burst, index: int) -> Burst | None:
        meaning = self._take_command(burst, index)
        return self._respond(meaning, burst.words[index + 1 :], burst)

    def _reject(self, burst: Burst, index: int) -> None:
        self._take_command(burst, index)
        self._registers.status |= MESSAGE_ERROR

    def _await_data(self, burst: Burst, index: int) -> None:
        meaning = self._take_command(burst, index)
        self._registers.status |= MESSAGE_ERROR
        # 30.9 measures from the receive command's parity bit to the sync of the first data word.
        first_data_ns = burst.word_start_ns(1) + RT_RT_TIME_OUT_NS - GAP_OVERLAP_NS
        self._awaited = _AwaitedData(meaning, RT.of(burst.words[1]), burst.bus, first_data_ns - WORD_NS)

    def _execute_awaited(self, burst: Burst, index: int) -> Burst | None:
        assert self._awaited is not None
        self._registers.status &= ~MESSAGE_ERROR
        return self._respond(self._awaited.meaning, burst.words[index + 1 :], burst)

    def _give_up(self, burst: Burst, index: int) -> None:
        """Do nothing: message error has been set since the receive command."""

    # The steps of those actions.

    def _take_command(self, burst: Burst, index: int) -> CommandMeaning:
        """Read a valid command word, reset the status word (4.3.3.5.4), and keep the command as the last."""
        registers = self._registers
        meaning = self._read_meaning(burst.words[index])
        command = meaning.command
        self._subsystem.update(burst.start_ns)
        is_report = (
            meaning.asks_for_report and meaning.is_allowed and self._legal_commands.is_implemented(command)
        )
        if not is_report:
            registers.status = registers.conditions(burst.start_ns)
            if command.broadcast:
                registers.status |= BROADCAST_RECEIVED
        if not (is_report and command.mode == TRANSMIT_LAST_COMMAND):
            registers.last_command = meaning.word
        return meaning

    def _respond(self, meaning: CommandMeaning, received: list[int], burst: Burst) -> Burst | None:
        """Act on a valid message that ends with this burst, and return the answer, if one is to be sent."""
        registers, command = self._registers, meaning.command
        end_ns = burst.end_ns
        is_legal = meaning.is_allowed and self._legal_commands.is_implemented(command)
        kind = meaning.kind if is_legal else kind_if_illegal(self._terminal)
        acts, sends_data, sets_message_error = RESPONSES[kind, registers.status & BUSY_BIT != 0]
        data: Iterable[int] = ()
        if acts and command.mode is None:
            data = self._move_data(command, received, end_ns)
        elif acts:
            data = self._start_mode_command(command, received, burst)
        if sets_message_error:
            registers.status |= MESSAGE_ERROR

        words = [self.rt << RT_SHIFT | registers.status]
        if sends_data and meaning.words_to_transmit:
            words += self._fitted(data, meaning.words_to_transmit)
        answer = None
        if meaning.is_answered and not registers.is_shut_down[burst.bus]:
            answer = Burst(end_ns + self.response_ns - GAP_OVERLAP_NS, burst.bus, words, FIRST_WORD, {})

        if acts and command.mode_is_assigned and command.mode in AFTER_STATUS:
            AFTER_STATUS[command.mode](registers, command, answer.end_ns if answer else end_ns)
        return answer

    def _move_data(self, command: Command, received: list[int], time_ns: int) -> Iterable[int]:
        """Hand the subsystem the data received, or return the data that it has to transmit."""
        is_wrap_around = command.sa == self._terminal.wrap_around  # 30.7
        if command.tr and is_wrap_around:
            return self._registers.wrap_around_data
        if command.tr:
            return self._subsystem.transmit(command.sa, command.data_words, time_ns)
        words = tuple(received)
        if is_wrap_around:
            self._registers.wrap_around_data = words
        if command.broadcast:
            self._subsystem.receive_broadcast(command.sa, words, time_ns)  # 30.6
        else:
            self._subsystem.receive(command.sa, words, time_ns)
        return ()

    def _start_mode_command(self, command: Command, received: list[int], burst: Burst) -> Iterable[int]:
        """Do what comes before the status word, tell the subsystem, and return any data word to transmit."""
        assert command.mode is not None
        data = []
        if command.mode_is_assigned and command.mode in BEFORE_STATUS:
            BEFORE_STATUS[command.mode](self._registers, burst)
        if command.mode_is_assigned and command.mode in DATA_WORD:
            data.append(DATA_WORD[command.mode](self._registers))
        self._subsystem.mode_command(command.mode, received[0] if received else None, burst.end_ns)
        return data

    def _fitted(self, data: Iterable[int], count: int) -> list[int]:
        """The subsystem's data as exactly `count` words: cut short, or filled with zeros."""
        try:
            words = array("H", list(islice(data, count))).tolist()
        except (TypeError, OverflowError) as error:
            name = type(self._subsystem).__name__
            raise Error(
                f"RT {self.rt}: {name} must give a sequence of words from 0 to 65535: {error}"
            ) from None
        return words + [0] * (count - len(words))


_ACTIONS: dict[Action, Callable[[Machine, Burst, int], Burst | None]] = {
    Action.EXECUTE: Machine._execute,
    Action.REJECT: Machine._reject,
    Action.AWAIT_DATA: Machine._await_data,
    Action.EXECUTE_AWAITED: Machine._execute_awaited,
    Action.GIVE_UP: Machine._give_up,
}


def _ends_with_valid_data(burst: Burst, begin: int, count: int) -> bool:
    """Whether the words from index `begin` on are exactly `count` valid data words (4.4.1.1, 4.4.1.2)."""
    if len(burst.words) - begin != count or burst.command_syncs >> begin:
        return False
    return not burst.defects or max(burst.defects) < begin


def _ends_with_transmit_command(burst: Burst) -> bool:
    """Whether a burst's second word is its last, and a valid transmit command."""
    return len(burst.words) == 2 and burst.is_valid_command(1) and TR.of(burst.words[1]) == 1


def _is_awaited_answer(burst: Burst, awaited: _AwaitedData) -> bool:
    is_transmitters_status = burst.is_valid_command(0) and RT.of(burst.words[0]) == awaited.transmitter
    is_in_time = burst.start_ns <= awaited.deadline_ns
    return (
        is_transmitters_status
        and is_in_time
        and _ends_with_valid_data(burst, 1, awaited.meaning.command.data_words)
    )
