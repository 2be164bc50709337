"""What a valid command word asks of a terminal. A bus has few commands, so each is worked out once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

from mil1553.protocol.editions import Command, Edition, read_command
from mil1553.protocol.formats import TRANSMITTER, may_begin_rt_to_rt, sequence_of
from mil1553.sim.machine.legality import is_allowed_by_standard, kind_if_legal
from mil1553.sim.machine.mode_commands import REPORTING
from mil1553.sim.machine.states import Kind


@dataclass(frozen=True, slots=True)
class CommandMeaning:
    """A command word, and all that the standard says of it, whichever terminal takes it."""

    word: int
    command: Command
    is_allowed: bool  # by the standard; a terminal may still leave it out
    kind: Kind  # to a terminal for which it is legal
    asks_for_report: bool  # on the message before (4.3.3.5.4)
    may_begin_rt_to_rt: bool
    words_to_receive: int  # data words from the controller
    words_to_transmit: int  # data words after the status word
    is_answered: bool


@cache
def meaning_reader(edition: Edition) -> Callable[[int], CommandMeaning]:
    """A function that reads a command word as the terminals of this edition do."""

    @lru_cache(maxsize=2**14)
    def read_meaning(word: int) -> CommandMeaning:
        command = read_command(word, edition)
        sequence = sequence_of(command)
        return CommandMeaning(
            word,
            command,
            is_allowed=is_allowed_by_standard(command),
            kind=kind_if_legal(command),
            asks_for_report=command.mode_is_assigned and command.mode in REPORTING,
            may_begin_rt_to_rt=may_begin_rt_to_rt(command),
            words_to_receive=sequence.turns[0].data_words,
            words_to_transmit=sequence.data_words if sequence.data_sender == TRANSMITTER else 0,
            is_answered=bool(sequence.answering),
        )

    return read_meaning
