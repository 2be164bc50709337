"""The Message class: one transfer as a monitor observed it, in a form for people and scripts."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass
from typing import Any, TypeVar

from mil1553.model.addressing import ADDRESSING, addressing
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import BUS, BUSES, ERRORS, RT_RT
from mil1553.protocol.roles import ABSENT, Layout, classify
from mil1553.protocol.summary import summary

Item = TypeVar("Item")
ChannelNames = Mapping[tuple[int, int], str]  # by source and channel


def whole(value: Item) -> Item | int:
    """Turn a float that is exactly a whole number into an int, since pandas makes floats of a column with gaps."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


@dataclass(frozen=True)
class WordDetail:
    """The facts that a source gives about one word, beyond its value."""

    _: KW_ONLY
    sync: str | None = None  # "command" (status words too) or "data"; see the inverted_sync fault
    bus: str | None = None  # where the source gives a bus for each word
    faults: tuple[str, ...] = ()  # parity, inverted_sync, manchester, bit_count, gap
    manchester_bit: int | None = None  # the bit time, 1 to 20, of a Manchester error
    extra_bits: int = 0  # negative for too few
    gap_ns: int | None = None  # silence on the bus before the word

    def __post_init__(self) -> None:
        object.__setattr__(self, "faults", tuple(self.faults))


class _Classified:
    """Holds a message's layout and its capture's channel names, where `vars`, copies and pickles do not see them."""

    __slots__ = ("_found_layout", "_names_in_capture")
    _found_layout: Layout
    _names_in_capture: ChannelNames | None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True)
class Message(_Classified):
    """A transfer as it was observed. The fields are observations; the format and the roles are derived from them."""

    time_ns: int
    words: tuple[int | None, ...]  # in bus order; None where the source left the value out
    _: KW_ONLY
    source: int = 0
    channel: int = 0
    bus: str = "A"
    rt_rt: bool = False
    gaps_ns: tuple[int | None, int | None] = (None, None)
    errors: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()
    stamp: str = "unknown"
    time_basis: str = "dated"
    precision_ns: int | None = None
    gap_precision_ns: int | None = None
    counter_ns: int | None = None
    reserved_flags: int = 0
    details: tuple[WordDetail, ...] = ()  # none, or one for each word
    tags: tuple[tuple[int, bytes], ...] = ()  # type and value of each tag that this version does not know
    comments: tuple[str, ...] = ()
    _edition_a: InitVar[Terminals] = NO_TERMINALS  # how to read it, not an observation
    _number: InitVar[int | None] = None  # its place in the input, also not an observation
    _channel_names: InitVar[ChannelNames | None] = None  # those of its capture, for a writer

    def __post_init__(
        self, _edition_a: Terminals, _number: int | None, _channel_names: ChannelNames | None
    ) -> None:
        if _channel_names is not None:
            set_channel_names(self, _channel_names)
        if _edition_a:
            object.__setattr__(self, "_edition_a", _edition_a)
        if _number is not None:
            object.__setattr__(self, "_number", _number)
        if _number is None and not isinstance(self.words, str):  # a reader's words are integers already
            object.__setattr__(self, "words", tuple(map(whole, self.words)))
        for name in ("words", "gaps_ns", "errors", "marks", "details", "tags", "comments"):
            value = getattr(self, name)
            if type(value) is not tuple:
                object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value))

    @property
    def _layout(self) -> Layout:
        try:
            return self._found_layout
        except AttributeError:
            syncs = [detail.sync for detail in self.details]
            edition_a = vars(self).get("_edition_a", NO_TERMINALS)
            set_layout(self, classify(self.words, monitor_flags(self), syncs, self.channel, edition_a))
            return self._found_layout

    @property
    def number(self) -> int | None:
        """The packet number in the unfiltered input; None for a message that was not read from one."""
        number: int | None = vars(self).get("_number")
        return number

    @property
    def format(self) -> str:
        """The format that the commands asked for, even if the transfer broke off; "invalid" if none of the ten."""
        return self._layout.format

    @property
    def rt(self) -> int | None:
        """The first command's terminal address: in RT-to-RT, the receiver's."""
        return self._layout.commands[0].rt if self._layout.commands else None

    @property
    def sa(self) -> int | None:
        """The first command's subaddress."""
        return self._layout.commands[0].sa if self._layout.commands else None

    @property
    def tr(self) -> int | None:
        """The first command's T/R bit: 1 if it asks the terminal to transmit."""
        return self._addressing("tr")

    @property
    def wc(self) -> int | None:
        """The first command's word count, from 1 to 32; None for a mode command."""
        return self._addressing("wc")

    @property
    def mode(self) -> int | None:
        """The first command's mode code, if it is a mode command."""
        return self._addressing("mode")

    @property
    def tx_rt(self) -> int | None:
        """In RT-to-RT, the transmitter's address."""
        return self._addressing("tx_rt")

    @property
    def tx_sa(self) -> int | None:
        """In RT-to-RT, the transmitter's subaddress."""
        return self._addressing("tx_sa")

    def _addressing(self, name: str) -> int | None:
        value = addressing(self._layout)[ADDRESSING.index(name)]
        return None if value == ABSENT else value

    @property
    def commands(self) -> tuple[int | None, ...]:
        """The command words: one, or the two of an RT-to-RT transfer."""
        return self.words[: len(self._layout.commands)]

    @property
    def statuses(self) -> tuple[int | None, ...]:
        """The status words, in bus order."""
        return tuple(self.words[index] for index in self._layout.statuses)

    @property
    def data(self) -> tuple[int | None, ...]:
        """The data words."""
        try:  # nearly every script asks every message, so this saves a call
            layout = self._found_layout
        except AttributeError:
            layout = self._layout
        start = layout.data_start
        return self.words[start : start + layout.data_count]

    @property
    def roles(self) -> tuple[str | None, ...]:
        """The role of each word: "command", "status", "data", or None."""
        return tuple(map(self._layout.role, range(len(self.words))))

    @property
    def silent_rt(self) -> int | None:
        """The terminal that failed to answer."""
        return None if self._layout.silent_rt == ABSENT else self._layout.silent_rt

    def __str__(self) -> str:
        return summary(self._layout, self.words, monitor_flags(self))


# These go round the frozen class's `__setattr__`, and are faster than `object.__setattr__`.
set_fields = vars(Message)["__dict__"].__set__
set_layout = vars(_Classified)["_found_layout"].__set__
set_channel_names = vars(_Classified)["_names_in_capture"].__set__


def channel_names_of(message: Message) -> ChannelNames | None:
    """The channel names of the capture that a message was read from, if it was."""
    return getattr(message, "_names_in_capture", None)


# `dataclasses.replace` passes on each InitVar by reading the attribute of that name.
setattr(Message, "_channel_names", property(channel_names_of))  # noqa: B010 (mypy knows no such attribute)


def layout_of(message: Message) -> Layout:
    """Where the message's words stand, which is not part of Message's public interface."""
    return message._layout


def monitor_flags(message: Message) -> int:
    """The message's bus, RT-to-RT flag and errors, as the header's `flags`."""
    if message.bus not in BUSES:
        raise ValueError(f"bus must be A or B, not {message.bus!r}")
    flags = BUSES.index(message.bus) << BUS.shift
    if message.rt_rt:
        flags |= RT_RT.mask
    for name in message.errors:
        if name not in ERRORS:
            raise ValueError(f"errors must be among {', '.join(ERRORS)}, not {name!r}")
        flags |= ERRORS[name].mask
    return flags
