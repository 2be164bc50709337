"""The line protocol between the bus and a program, as docs/reference/devices.md gives it.

The bus writes one line for each event. The program answers with any number of requests, and then `done`.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from mil1553.errors import Error
from mil1553.protocol.flags import BUSES
from mil1553.protocol.words import BROADCAST
from mil1553.sim.devices.device import HeardWord
from mil1553.sim.devices.hooks import HOOKS
from mil1553.sim.faults import Fault
from mil1553.util.yamlfile import suggestion

VERSION = 1
NO_ADDRESS = -1  # of the controller
_WORD = r" (?:0[xX])?[0-9A-Fa-f]{1,4}"
_WORDS = re.compile(rf"(?: (?:command|status)((?:{_WORD})+))?(?: data((?:{_WORD})+))?")
_NUMBER = re.compile(r"-?[0-9]{1,19}")


class Hello(NamedTuple):
    hooks: tuple[str, ...]


class Send(NamedTuple):
    bus: str
    at_ns: int | None
    commands: list[int]
    data: list[int]


class WordFault(NamedTuple):
    """A fault in one word of the next `Send`."""

    place: int
    fault: Fault


class Stop(NamedTuple):
    bus: str | None


class Wake(NamedTuple):
    time_ns: int | None


class Address(NamedTuple):
    rt: int | None


class Done(NamedTuple):
    time_ns: int


Request = Hello | Send | WordFault | Stop | Wake | Address | Done


def hello_line(rt: int | None) -> str:
    return f"hello {VERSION} {NO_ADDRESS if rt is None else rt}"


def word_line(word: HeardWord) -> str:
    validity = ",".join(word.faults) or "valid"
    return f"word {word.end_ns} {word.bus} {word.start_ns} {word.sync} {word.value:04X} {validity}"


def parse(line: bytes) -> Request | None:
    """What a program's line asks for: None if it is blank or a comment. Raise Error if it makes no sense."""
    verb, *fields = line.decode("ascii", "replace").split() or ["#"]
    if verb.startswith("#"):
        return None
    if verb not in REQUESTS:
        raise Error(
            f"a line begins with one of {', '.join(REQUESTS)} or #; print anything else to standard error"
        )
    form, read = REQUESTS[verb]
    try:
        return read(fields)
    except ValueError:  # from unpacking too many fields, or too few
        raise Error(f"write {form}") from None


def _hello(fields: list[str]) -> Hello:
    version, *hooks = fields
    if _number(version, "a version") != VERSION:
        raise Error(f"this mil1553 speaks version {VERSION} of the protocol")
    for hook in hooks:
        if hook not in HOOKS:
            raise Error(f"there is no hook {hook!r:.40}; {suggestion(hook[:40], HOOKS)}")
    return Hello(tuple(hooks))


def _send(fields: list[str]) -> Send:
    bus, time, *words = fields
    at_ns = None if time == "next" else _number(time, "the time to send, in ns, unless it is next,")
    found = _WORDS.fullmatch(" " + " ".join(words))
    if found is None:
        raise Error("after the time, write command WORD..., data WORD... or both, each word from 0 to FFFF")
    commands, data = ([int(word, 16) for word in group.split()] for group in found.groups(""))
    return Send(_bus(bus), at_ns, commands, data)


def _fault(fields: list[str]) -> WordFault:
    index, *text = fields
    return WordFault(_number(index, "the index of a word"), Fault(" ".join(text)))


def _stop(fields: list[str]) -> Stop:
    if not fields:
        return Stop(None)
    (bus,) = fields
    return Stop(_bus(bus))


def _wake(fields: list[str]) -> Wake:
    (time,) = fields
    return Wake(None if time == "never" else _number(time, "the time to wake, in ns, unless it is never,"))


def _address(fields: list[str]) -> Address:
    (text,) = fields
    rt = _number(text, "an address")
    if not NO_ADDRESS <= rt < BROADCAST:
        raise Error(f"an address is from 0 to {BROADCAST - 1}, or {NO_ADDRESS} for the controller")
    return Address(None if rt == NO_ADDRESS else rt)


def _done(fields: list[str]) -> Done:
    (time,) = fields
    return Done(_number(time, "the event's time"))


def _number(text: str, name: str) -> int:
    if not _NUMBER.fullmatch(text):
        raise Error(f"{name} is a whole decimal number, not {text!r:.40}")
    return int(text)


def _bus(text: str) -> str:
    if text not in BUSES:
        raise Error(f"a bus is A or B, not {text!r:.40}")
    return text


REQUESTS: dict[str, tuple[str, Callable[[list[str]], Request]]] = {
    "hello": ("hello VERSION [HOOK...]", _hello),
    "send": ("send BUS TIME [command WORD...] [data WORD...]", _send),
    "fault": ("fault INDEX KIND [NAME=VALUE...]", _fault),
    "stop": ("stop [BUS]", _stop),
    "wake": ("wake TIME", _wake),
    "address": ("address RT", _address),
    "done": ("done TIME, with the time of the event", _done),
}
