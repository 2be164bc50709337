"""The fields of a message, by the names that Wireshark and the command line's filters share.

A field occurs in a message any number of times, in bus order. A word whose value is not
known gives no occurrence of any field that would hold that value, or bits of it.
"""

from typing import NamedTuple

from mil1553.model import linktype as lt
from mil1553.model.codec import STAMP_NAMES, TIME_BASIS_NAMES
from mil1553.protocol.bits import BitField
from mil1553.protocol.flags import BUSES, ERRORS, RT_RT
from mil1553.protocol.formats import FORMAT_NAMES
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC
from mil1553.protocol.words import CODE, MAX_DATA_WORDS, RT, SA, STATUS, TR

PROTOCOL = "mil1553"


class Field(NamedTuple):
    """A field that a filter can name and Wireshark can show."""

    name: str  # without "mil1553."
    type: str  # uint8, uint16, uint32, uint64, int8, double, string or bool
    title: str
    part: str  # what it is read from: header, transfer, history, command, status, data, stray, word, detail or tag
    occurs: str  # when and how often, in words for `mil1553 fields`
    mask: int = 0  # its bits, where it is a part of a 16-bit word
    hexadecimal: bool = False
    values: tuple[str, ...] = ()  # all that a string can be


_ONCE = "once"
_IF_TRUE = "once, only when true"
_IF_KNOWN = "once, if known"
_EACH_COMMAND = "each command word"
_EACH_STATUS = "each status word"
_HEADER_TITLES = {member.name: member.docs for member in lt.Header.subcons}
_DETAIL_TITLES = {member.name: member.docs for member in lt.Detail.subcons}


def _header(name: str, occurs: str = _ONCE, hexadecimal: bool = False) -> Field:
    return Field(name, lt.HEADER[name].name, _HEADER_TITLES[name], "header", occurs, hexadecimal=hexadecimal)


def _detail(name: str, occurs: str) -> Field:
    return Field(f"word.{name}", lt.DETAIL[name].name, _DETAIL_TITLES[name], "detail", occurs)


def _bits(name: str, bits: BitField, part: str, occurs: str, type: str = "bool") -> Field:
    return Field(name, type, bits.title[0].upper() + bits.title[1:], part, occurs, bits.mask)


def _word(name: str, title: str, part: str, occurs: str) -> Field:
    return Field(name, "uint16", title, part, occurs, hexadecimal=True)


def _string(name: str, title: str, part: str, occurs: str, *values: str) -> Field:
    return Field(name, "string", title, part, occurs, values=values)


def _end(name: str, role: str, occurs: str) -> tuple[Field, Field]:
    """The address and subaddress of one end of a transfer."""
    return (
        Field(f"{name}.rt", "uint8", f"{role} terminal", "transfer", occurs),
        Field(f"{name}.sa", "uint8", f"{role} subaddress", "transfer", occurs),
    )


_FIELDS = (
    _header("version"),
    _string("stamp", lt.STAMP.title, "header", _ONCE, *STAMP_NAMES),
    _string("time_basis", lt.TIME_BASIS.title, "header", _ONCE, *TIME_BASIS_NAMES),
    _header("flags", hexadecimal=True),
    _string("bus", "Bus", "header", _ONCE, *BUSES),
    _bits("rt_rt", RT_RT, "header", "once, only when the monitor flagged RT-to-RT"),
    Field("error", "bool", "Error", "header", "once, only when the monitor flagged any error"),
    *(_bits(f"error.{name}", bits, "header", _IF_TRUE) for name, bits in ERRORS.items()),
    _header("source"),
    _header("channel"),
    _header("marks", hexadecimal=True),
    *(_bits(f"mark.{name}", bits, "header", _IF_TRUE) for name, bits in lt.MARKS.items()),
    _header("word_count"),
    Field("response_time", "double", "Response time", "header", "each known response time, in µs"),
    _header("counter_ns", _IF_KNOWN),
    _header("precision_ns", _IF_KNOWN),
    _header("gap_precision_ns", _IF_KNOWN),
    _string("format", "Format", "transfer", _ONCE, *FORMAT_NAMES),
    Field("broadcast", "bool", "Broadcast", "transfer", "once, only when the first command is a broadcast"),
    Field("silent_rt", "uint8", "Silent terminal", "transfer", "once, if a terminal failed to answer"),
    *_end("tx", "Transmitting", "once, if a command has T/R = 1"),
    *_end("rx", "Receiving", "once, if a command has T/R = 0"),
    _string("message", "Message", "history", "once, if a command was really sent"),
    Field(
        "interval", "double", "Interval", "history", "once, in s, if it is known when the message last came"
    ),
    Field("changed", "bool", "Data changed", "history", "once, only when valid data differ from the last"),
    Field(
        "unchanged_for", "double", "Data unchanged for", "history", "once, in s, if valid data have changed"
    ),
    Field("retry", "bool", "Retry", "history", "once, only when it repeats a transfer that just failed"),
    _word("cmd", "Command word", "command", _EACH_COMMAND),
    *(_bits(bits.name, bits, "command", _EACH_COMMAND, "uint16") for bits in (RT, TR, SA)),
    Field("wc", "uint16", "Data word count", "command", "each command but a mode command; 1 to 32"),
    Field("mode", "uint16", "Mode code", "command", "each mode command", CODE.mask),
    _word("status", "Status word", "status", _EACH_STATUS),
    *(
        _bits(f"status.{name}", bits, "status", _EACH_STATUS, "bool" if bits.width == 1 else "uint16")
        for name, bits in STATUS.items()
    ),
    _word("data", "Data word", "data", "each data word"),
    *(
        _word(f"data.{n}", f"Data word {n}", "data", "once, if there are that many data words")
        for n in range(1, MAX_DATA_WORDS + 1)
    ),
    _word("stray", "Stray word", "stray", "each word that has no role"),
    _word("word", "Word", "word", "each word"),
    _bits("word.unknown", lt.DETAIL_FLAGS["unknown"], "detail", "each word whose value is not known"),
    _string("word.sync", "Sync", "detail", "each word whose sync is known", COMMAND_SYNC, DATA_SYNC),
    _string("word.bus", "Bus of the word", "detail", "each word whose own bus is known", *BUSES),
    _detail("manchester_bit", "each word where it is known"),
    _detail("extra_bits", "each word where it is not 0"),
    _detail("gap_ns", "each word where it is known"),
    Field("fault", "bool", "Fault", "detail", "each word that has any fault"),
    *(_bits(f"fault.{name}", bits, "detail", "each word that has it") for name, bits in lt.FAULTS.items()),
    Field("tag", "uint16", "Unknown tag", "tag", "the type of each tag that this version does not read"),
)
FIELDS = {field.name: field for field in _FIELDS}
DURATIONS = ("interval", "unchanged_for")  # in seconds
DATA_HISTORY = ("changed", "unchanged_for")  # for these, data words must be compared

# Only Wireshark has these, since their values are its own packet numbers.
_LINKS = (
    Field("previous", "framenum", "Previous of this message", "history", "once, if it came before"),
    Field("next", "framenum", "Next of this message", "history", "once, if it comes again"),
    Field("retry_of", "framenum", "Attempt that failed", "history", "once, in a retry"),
)
LINKS = {field.name: field for field in _LINKS}
