"""The ten message formats (4.3.3.6, figures 6 and 7), and who sends what in each.

Each format is a Construct definition of a complete transfer. Its parts stand in bus order, each names its
sender, and each command part says which commands ask for the format. Nothing is kept beside the definitions:
`sequence_of` reads them, and whoever needs to know who answers when asks `sequence_of`.

    >>> sequence = sequence_of(read_command(0x2862), read_command(0x3C22))  # RT 7 sends two words to RT 5
    >>> sequence.format, sequence.opening_rt, sequence.data_words, sequence.closing_rt
    ('rt_rt', 7, 2, 5)
    >>> [(turn.sender, turn.rt, turn.words) for turn in sequence.turns]
    [('controller', None, 2), ('transmitter', 7, 3), ('receiver', 5, 1)]

A definition parses a transfer's words, as big-endian bytes. Where terminals follow 1553A, say which:
`definition.parse(data, channel=2, edition_a=terminals)`.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from construct import Array, Check, Construct, Container, Renamed, Struct, Terminated

from mil1553.protocol.editions import NO_TERMINALS, Command, edition_of, read_command
from mil1553.protocol.words import CommandWord, DataWord, StatusWord, command_word

INVALID = "invalid"  # the format of commands that ask for none of the ten

# The senders. The transmitter is the terminal that answers its command at once, with a status word and any
# data. The receiver is the terminal that answers after the data that it was sent.
CONTROLLER, TRANSMITTER, RECEIVER = "controller", "transmitter", "receiver"

# The names of the parts.
COMMAND, TRANSMIT_COMMAND, DATA = "command", "transmit_command", "data"
OPENING_STATUS, CLOSING_STATUS = "opening_status", "closing_status"


class CommandKind(NamedTuple):
    """All that a format depends on in a command word. In a definition, None accepts either value."""

    tr: int | None
    is_mode: bool
    has_data: bool
    broadcast: bool = False

    @classmethod
    def of(cls, command: Command) -> "CommandKind":
        return cls(command.tr, command.mode is not None, command.data_words > 0, command.broadcast)

    def accepts(self, kind: "CommandKind") -> bool:
        """Whether a command of the given kind fits this kind, as a definition states it."""
        return all(wanted in (None, given) for wanted, given in zip(self, kind, strict=True))


class Sent(Renamed):  # type: ignore[misc]
    """A named part of a definition, with its sender. A command also has the kind that the format needs."""

    def __init__(self, sender: str, name: str, words: Construct, kind: CommandKind | None = None) -> None:
        super().__init__(words, newname=name)
        self.sender, self.kind = sender, kind


class MessageFormat(NamedTuple):
    """One of the ten formats. Its properties are read off its definition."""

    name: str
    title: str
    paragraph: str
    definition: Construct

    @property
    def parts(self) -> tuple[Sent, ...]:
        return tuple(part for part in self.definition.subcons if isinstance(part, Sent))

    @property
    def sequence(self) -> tuple[str, ...]:
        """The names of the parts, in bus order."""
        return tuple(part.name for part in self.parts)

    def sender_of(self, name: str) -> str | None:
        """Who sends the part of this name; None if the format has no such part."""
        return next((part.sender for part in self.parts if part.name == name), None)

    @property
    def command_kinds(self) -> tuple[CommandKind, ...]:
        return tuple(part.kind for part in self.parts if part.kind)

    def is_asked_for_by(self, kinds: tuple[CommandKind, ...]) -> bool:
        wanted = self.command_kinds
        return len(wanted) == len(kinds) and all(map(CommandKind.accepts, wanted, kinds))


def define(*parts: Sent) -> Construct:
    """The definition of a transfer that is these parts and no more, with commands of the kinds that they name."""

    def has_its_commands(this: Container) -> bool:
        return all(part.kind.accepts(CommandKind.of(_parsed(this, part.name))) for part in parts if part.kind)

    return Struct(*parts, Check(has_its_commands), Terminated)


def _parsed(this: Container, name: str) -> Command:
    """The command part of this name, as the terminal that it addresses reads it."""
    fields, options = this[name], this._params
    word = command_word(fields.rt, fields.tr, fields.sa, fields.code)
    edition = edition_of(options.get("channel", 0), word, options.get("edition_a", NO_TERMINALS))
    return read_command(word, edition)


def _data_count(this: Container) -> int:
    return _parsed(this, TRANSMIT_COMMAND if TRANSMIT_COMMAND in this else COMMAND).data_words


def _command(kind: CommandKind, *, broadcast: bool = False) -> Sent:
    return Sent(CONTROLLER, COMMAND, CommandWord, kind._replace(broadcast=broadcast))


def _format(name: str, title: str, paragraph: str, *parts: Sent) -> MessageFormat:
    return MessageFormat(name, title, paragraph, define(*parts))


_RECEIVE = CommandKind(tr=0, is_mode=False, has_data=True)
_TRANSMIT = CommandKind(tr=1, is_mode=False, has_data=True)
_MODE = CommandKind(tr=None, is_mode=True, has_data=False)  # with the wrong T/R bit it is still answered
_MODE_RECEIVE = CommandKind(tr=0, is_mode=True, has_data=True)
_MODE_TRANSMIT = CommandKind(tr=1, is_mode=True, has_data=True)

_TransmitCommand = Sent(CONTROLLER, TRANSMIT_COMMAND, CommandWord, _TRANSMIT)
_ControllerData = Sent(CONTROLLER, DATA, Array(_data_count, DataWord))
_TransmitterStatus = Sent(TRANSMITTER, OPENING_STATUS, StatusWord)
_TransmitterData = Sent(TRANSMITTER, DATA, Array(_data_count, DataWord))
_ReceiverStatus = Sent(RECEIVER, CLOSING_STATUS, StatusWord)

# fmt: off
_FORMATS = (
    _format("bc_rt", "BC→RT", "4.3.3.6.1",
            _command(_RECEIVE), _ControllerData, _ReceiverStatus),
    _format("rt_bc", "RT→BC", "4.3.3.6.2",
            _command(_TRANSMIT), _TransmitterStatus, _TransmitterData),
    _format("rt_rt", "RT→RT", "4.3.3.6.3",
            _command(_RECEIVE), _TransmitCommand, _TransmitterStatus, _TransmitterData, _ReceiverStatus),
    _format("mode", "Mode", "4.3.3.6.4",
            _command(_MODE), _TransmitterStatus),
    _format("mode_tx", "Mode RT→BC", "4.3.3.6.5",
            _command(_MODE_TRANSMIT), _TransmitterStatus, _TransmitterData),
    _format("mode_rx", "Mode BC→RT", "4.3.3.6.6",
            _command(_MODE_RECEIVE), _ControllerData, _ReceiverStatus),
    _format("bcast_bc_rt", "Broadcast BC→RT", "4.3.3.6.7.1",
            _command(_RECEIVE, broadcast=True), _ControllerData),
    _format("bcast_rt_rt", "Broadcast RT→RT", "4.3.3.6.7.2",
            _command(_RECEIVE, broadcast=True), _TransmitCommand, _TransmitterStatus, _TransmitterData),
    _format("bcast_mode", "Broadcast mode", "4.3.3.6.7.3",
            _command(_MODE, broadcast=True)),
    _format("bcast_mode_rx", "Broadcast mode BC→RT", "4.3.3.6.7.4",
            _command(_MODE_RECEIVE, broadcast=True), _ControllerData),
)
# fmt: on
FORMATS = {entry.name: entry for entry in _FORMATS}
FORMAT_NAMES = (*FORMATS, INVALID)
FORMAT_TITLES = {name: entry.title for name, entry in FORMATS.items()} | {INVALID: "Invalid format"}


class Turn(NamedTuple):
    """The words that one sender puts on the bus without a gap. A response time comes before each later turn."""

    sender: str  # CONTROLLER, TRANSMITTER or RECEIVER
    rt: int | None  # the sender's address; None for the controller
    parts: tuple[str, ...]
    words: int  # how many in all
    data_words: int  # how many of them are data


@dataclass(frozen=True, slots=True)
class MessageSequence:
    """Who sends what after a command or a pair of commands, if all goes well."""

    format: str  # one of FORMAT_NAMES
    turns: tuple[Turn, ...]  # in bus order; the first is the controller's
    parts: tuple[str, ...]  # the names of all the turns' parts
    answering: tuple[int, ...]  # the address of each status word that is due, in bus order
    opens: bool  # whether the transmitter's status word is due, before any data
    opening_rt: int | None
    closes: bool  # whether the receiver's status word is due, after the data
    closing_rt: int | None
    data_words: int  # how many are due: none where no terminal may send them
    data_sender: str | None  # None where none are due
    words: int  # how many there are in the complete transfer


@lru_cache(maxsize=2**14)  # bounded, since noise can make 2**32 different pairs
def sequence_of(command: Command, transmit_command: Command | None = None) -> MessageSequence:
    """Who sends what, and in which order, after a command or the two commands of an RT-to-RT transfer.

    Give the commands as `read_command` reads them, which settles all that differs in 1553A: no broadcast, data
    at subaddress 31, and no data with a mode code. `parts_due` says what follows commands that ask for none of
    the ten formats. The answer is cached, so a simulator can ask for every message.
    """
    last = transmit_command or command
    commands = (command, transmit_command) if transmit_command else (command,)
    name, parts = parts_due(*map(CommandKind.of, commands))
    addresses = {CONTROLLER: None, TRANSMITTER: last.rt, RECEIVER: command.rt}
    turns = []
    for sender, group in groupby(parts, attrgetter("sender")):
        names = tuple(part.name for part in group)
        data_words = last.data_words if DATA in names else 0
        other_words = len(names) - names.count(DATA)
        turns.append(Turn(sender, addresses[sender], names, other_words + data_words, data_words))
    senders = {part.name: part.sender for part in parts}
    rts = {name: addresses[sender] for name, sender in senders.items()}
    return MessageSequence(
        format=name,
        turns=tuple(turns),
        parts=tuple(senders),
        answering=tuple(turn.rt for turn in turns if turn.rt is not None),
        opens=OPENING_STATUS in senders,
        opening_rt=rts.get(OPENING_STATUS),
        closes=CLOSING_STATUS in senders,
        closing_rt=rts.get(CLOSING_STATUS),
        data_words=sum(turn.data_words for turn in turns),
        data_sender=senders.get(DATA),
        words=sum(turn.words for turn in turns),
    )


@cache
def parts_due(*kinds: CommandKind) -> tuple[str, tuple[Sent, ...]]:
    """The format that one or two commands of these kinds ask for, and the parts that are due.

    Commands that ask for none of the ten are INVALID. They are due the parts of the nearest format, less those
    of any terminal that must stay silent. So nothing follows a broadcast transmit command, and a mismatched
    pair goes on like an RT-to-RT transfer as far as it can.
    """
    if asked := _asked_for(kinds):
        return asked.name, asked.parts
    first, last = kinds[0], kinds[-1]
    nearest = _asked_for((_RECEIVE, _TRANSMIT) if len(kinds) == 2 else (first._replace(broadcast=False),))
    if nearest is None:
        return INVALID, ()
    may_send = {
        CONTROLLER: True,
        TRANSMITTER: not last.broadcast,  # no terminal answers a broadcast (4.3.3.6.7)
        RECEIVER: not first.broadcast and not first.tr,
    }
    return INVALID, tuple(part for part in nearest.parts if may_send[part.sender])


def _asked_for(kinds: tuple[CommandKind, ...]) -> MessageFormat | None:
    return next((entry for entry in FORMATS.values() if entry.is_asked_for_by(kinds)), None)


def may_begin_rt_to_rt(command: Command) -> bool:
    """Whether a transmit command may follow this one at once, as in 4.3.3.6.3."""
    return parts_due(CommandKind.of(command), _TRANSMIT)[0] != INVALID


def format_name(command: Command, transmit_command: Command | None = None) -> str:
    """The format that a command, or the two commands of an RT-to-RT transfer, ask for."""
    if transmit_command is None:
        return sequence_of(command).format
    # A data word is often tried as the second command, and would fill the cache of `sequence_of`.
    return parts_due(CommandKind.of(command), CommandKind.of(transmit_command))[0]
