"""The messages that the tester sends, with the part of any other terminal that they involve."""

from dataclasses import dataclass, replace
from random import Random

from mil1553.bus.wire import FIRST_WORD, Burst, leading_syncs, other_bus
from mil1553.errors import counted
from mil1553.protocol.editions import read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.mode_codes import MODE_CODES, OVERRIDE_SELECTED_SHUTDOWN, SELECTED_SHUTDOWN
from mil1553.protocol.timing import GAP_OVERLAP_NS
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, RT, RT_SHIFT, TR, command_word
from mil1553.sim.fault_effects import apply_to_word
from mil1553.sim.faults import Fault
from mil1553.validation.description import RECEIVE, TRANSMIT, Description

N = MAX_DATA_WORDS  # as a word count to ask for, this gives the terminal's largest
OTHER_RESPONSE_NS = 6_000  # of the terminal that the tester plays
EVERY_WORD = range(0x10000)


class NotRun(Exception):
    """The terminal lacks something that a test needs. The text says what."""


@dataclass(frozen=True, slots=True)
class Stimulus:
    """All that the tester sends in one step."""

    bursts: tuple[Burst, ...]  # on one bus, with their times from the start of the step
    command: int  # the command word that the terminal is to act on
    remark: str = ""  # what is unusual about it, as in "a parity error in data word 3"
    closing_status: int | None = None  # of the receiver that the tester plays, to follow the terminal's data

    @property
    def bus(self) -> int:
        return self.bursts[0].bus

    @property
    def data_count(self) -> int:
        """How many data words the command calls for, in either direction."""
        return read_command(self.command).data_words

    @property
    def data(self) -> tuple[int, ...]:
        """The words after the command or status word of the last burst."""
        return tuple(self.bursts[-1].words[1:])

    def on_other_bus(self) -> "Stimulus":
        bursts = tuple(replace(burst, bus=other_bus(burst.bus)) for burst in self.bursts)
        return replace(self, bursts=bursts)

    def with_fault(self, fault: Fault, index: int, remark: str, burst_index: int = 0) -> "Stimulus":
        """The message with a fault in the word at this index of one of its bursts."""
        bursts = [replace(burst, defects=dict(burst.defects)) for burst in self.bursts]
        apply_to_word(fault, bursts[burst_index], index)
        return replace(self, bursts=tuple(bursts), remark=remark)

    def with_data(self, words: list[int]) -> "Stimulus":
        """The message with these data words, however many the command calls for."""
        *earlier, last = self.bursts
        bursts = (*earlier, replace(last, words=[last.words[0], *words]))
        return replace(self, bursts=bursts, remark=f"{counted(len(words), 'data word')} after it")

    def followed_by(self, later: "Stimulus", gap_ns: int | None, remark: str) -> "Stimulus":
        """The message, and then one of a single burst that supersedes it. A gap of None joins their words."""
        *earlier, last = self.bursts
        (burst,) = later.bursts
        if gap_ns is not None:
            start_ns = last.end_ns + gap_ns - GAP_OVERLAP_NS
            return Stimulus((*self.bursts, replace(burst, start_ns=start_ns)), later.command, remark)
        joined = replace(last)
        joined.append(burst)
        return Stimulus((*earlier, joined), later.command, remark)

    def __str__(self) -> str:
        first = self.bursts[0]
        text = command_text(first.words[0])
        if first.command_count == 2:
            text = f"RT-to-RT {text} and {command_text(first.words[1])}"
        text += f" on bus {BUSES[self.bus]}"
        return f"{text}, with {self.remark}" if self.remark else text


def command_text(word: int) -> str:
    """'transmit command 2C22 (RT 5, SA 1, 2 words)'."""
    command = read_command(word)
    address = "broadcast" if command.broadcast else f"RT {command.rt}"
    if command.mode is None:
        name = "transmit command" if command.tr else "receive command"
        return f"{name} {word:04X} ({address}, SA {command.sa}, {counted(command.data_words, 'word')})"
    mode = MODE_CODES[command.mode]
    if mode.reserved or mode.tr != command.tr:
        name = f"{'reserved' if mode.reserved else 'undefined'} mode command"
        return f"{name} {word:04X} ({address}, T/R {command.tr}, SA {command.sa}, mode {mode.code})"
    return (
        f"{mode.title[0].lower()}{mode.title[1:]} {word:04X} ({address}, SA {command.sa}, mode {mode.code})"
    )


class Composer:
    """Makes the messages for one terminal on one bus. Unless it is given a command word, it makes legal ones."""

    def __init__(self, description: Description, bus: int, random: Random) -> None:
        self.rt = description.terminal.rt
        self.bus = bus
        self.mode_subaddress = description.mode_subaddresses[0]
        self._description = description
        self._random = random
        self._legal_transfers: dict[tuple[int, int], tuple[int, int]] = {}

    @property
    def other_rt(self) -> int:
        """The address of the terminal that the tester plays."""
        return (self.rt + 1) % BROADCAST

    def words(self, count: int) -> list[int]:
        """Random data words."""
        return self._random.choices(EVERY_WORD, k=count)

    def command(self, word: int) -> Stimulus:
        """Any command word, with the data words that it calls for."""
        command = read_command(word)
        data = [] if command.tr else self.words(command.data_words)
        return Stimulus((Burst(0, self.bus, [word, *data], FIRST_WORD),), word)

    def legal_word(self, tr: int, count: int = 1, rt: int | None = None) -> int:
        """A legal command for the least word count from `count` up, or else for the largest."""
        if (tr, count) not in self._legal_transfers:
            self._legal_transfers[tr, count] = self._nearest_transfer(tr, count)
        return command_word(self.rt if rt is None else rt, tr, *self._legal_transfers[tr, count])

    def receive(self, count: int = 1, rt: int | None = None) -> Stimulus:
        return self.command(self.legal_word(RECEIVE, count, rt))

    def transmit(self, count: int = 1) -> Stimulus:
        return self.command(self.legal_word(TRANSMIT, count))

    def valid(self, rt: int | None = None) -> Stimulus:
        """The plan's "valid legal message": the shortest receive message, if the terminal has any."""
        try:
            return self.receive(rt=rt)
        except NotRun:
            return self.command(self.legal_word(TRANSMIT, rt=rt))

    def valid_unlike(self, word: int) -> Stimulus:
        """A valid legal message with another command word than this, so that the last command tells them apart."""
        message = self.valid()
        if message.command != word:
            return message
        others = (command_word(self.rt, *transfer) for transfer in sorted(self._description.transfers))
        return self.command(next((other for other in others if other != word), word))

    def mode(self, code: int, rt: int | None = None, selected_bus: int | None = None) -> Stimulus:
        """A mode command. Modes 20 and 21 select the transmitter of `selected_bus`, by default the other."""
        tr = MODE_CODES[code].tr
        assert tr is not None
        message = self.command(command_word(self.rt if rt is None else rt, tr, self.mode_subaddress, code))
        if code not in (SELECTED_SHUTDOWN, OVERRIDE_SELECTED_SHUTDOWN):
            return message
        bus = other_bus(self.bus) if selected_bus is None else selected_bus
        word = self._description.transmitters[bus]
        return replace(message.with_data([word]), remark=f"the data word {word:04X}, for bus {BUSES[bus]}")

    def pair(self, receive: int, transmit: int, response_ns: int = OTHER_RESPONSE_NS) -> Stimulus:
        """An RT-to-RT transfer, in which the tester plays whichever end is not the terminal."""
        commands = Burst(0, self.bus, [receive, transmit], leading_syncs(2))
        if RT.of(transmit) == self.rt:
            is_answered = RT.of(receive) != BROADCAST
            return Stimulus((commands,), transmit, closing_status=receive & RT.mask if is_answered else None)
        words = [transmit & RT.mask, *self.words(read_command(transmit).data_words)]
        answer = Burst(commands.end_ns + response_ns - GAP_OVERLAP_NS, self.bus, words, FIRST_WORD)
        return Stimulus((commands, answer), receive)

    def rt_to_rt_receive(
        self, count: int = 1, rt: int | None = None, response_ns: int = OTHER_RESPONSE_NS
    ) -> Stimulus:
        receive = self.legal_word(RECEIVE, count, rt)
        return self.pair(receive, counterpart(receive, self.other_rt), response_ns)

    def rt_to_rt_transmit(self, count: int = 1, receiver: int | None = None) -> Stimulus:
        transmit = self.legal_word(TRANSMIT, count)
        return self.pair(counterpart(transmit, self.other_rt if receiver is None else receiver), transmit)

    def _nearest_transfer(self, tr: int, count: int) -> tuple[int, int]:
        legal = [(sa, words) for direction, sa, words in self._description.transfers if direction == tr]
        if not legal:
            raise NotRun(f"the terminal has no subaddress to {'transmit' if tr else 'receive'} on")
        least = min(count, max(words for _, words in legal))
        words, sa = min((words, sa) for sa, words in legal if words >= least)
        return sa, words


def counterpart(word: int, rt: int) -> int:
    """The command that makes an RT-to-RT pair with this one: for this address, and with the other T/R bit."""
    return readdressed(word ^ TR.mask, rt)


def readdressed(word: int, rt: int) -> int:
    return word & ~RT.mask | rt << RT_SHIFT
