"""What the command words at the start of a transfer settle about it. A bus has few, so each is worked out once."""

from dataclasses import dataclass
from functools import lru_cache

from mil1553.bus.monitor.states import FIRST_STATE, State
from mil1553.bus.wire import leading_syncs
from mil1553.protocol.editions import EDITION_B, Command, Edition, read_command
from mil1553.protocol.flags import ERRORS, RT_RT
from mil1553.protocol.formats import may_begin_rt_to_rt, sequence_of

_MOST_CACHED = 2**14  # since noise can make any word, and any pair


@dataclass(frozen=True, slots=True)
class Opening:
    """A transfer as it stands after its commands: one, two for RT-to-RT, or none."""

    commands: tuple[Command, ...]
    state: State
    flags: int
    syncs: int = 0  # of the commands, as in `Burst.command_syncs`
    data_words: int = 0  # how many are due, from any sender
    controller_words: int = 0  # how many the controller sends, with the commands
    may_begin_rt_to_rt: bool = False  # whether a transmit command may follow at once (4.3.3.6.3)


NO_COMMAND = Opening((), State.NO_COMMAND, ERRORS["format"].mask)


@lru_cache(maxsize=_MOST_CACHED)
def opening_of_word(word: int, edition: Edition = EDITION_B) -> Opening:
    """The opening of a transfer with this one command word."""
    return opening_of(read_command(word, edition))


@lru_cache(maxsize=_MOST_CACHED)
def opening_of(*commands: Command) -> Opening:
    """The opening of a transfer with this command, or with the two commands of an RT-to-RT transfer."""
    sequence = sequence_of(*commands)
    is_pair = len(commands) == 2
    return Opening(
        commands,
        state=FIRST_STATE[sequence.opens, sequence.closes],
        flags=RT_RT.mask if is_pair else 0,
        syncs=leading_syncs(len(commands)),
        data_words=sequence.data_words,
        controller_words=sequence.turns[0].words,
        may_begin_rt_to_rt=not is_pair and may_begin_rt_to_rt(commands[0]),
    )
