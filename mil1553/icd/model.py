"""What an ICD says, whichever kind of file it came from."""

import dataclasses
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from mil1553.icd.scaling import DOUBLE_BITS, Scaling
from mil1553.protocol.words import MAX_DATA_WORDS, MODE_SUBADDRESSES
from mil1553.util.names import distinct_names

WORD_BITS = 16
INTEGERS = ("unsigned", "signed", "sign_magnitude", "bcd")
# With the number of words in each.
FLOATS = {"ieee32": 2, "ieee64": 4, "1750a32": 2, "1750a48": 3, "dec32": 2, "dec64": 4, "caps": 3, "dts16": 1}
ENCODINGS = (*INTEGERS, "boolean", "ascii", *FLOATS)
_DEC64_BITS = 56  # of its mantissa: the only float that a double cannot hold


class Bits(NamedTuple):
    """Where some raw bits are in the data words: those that `Signal` calls u."""

    word: int
    words: int
    shift: int
    width: int
    low_word_first: bool


class Condition(NamedTuple):
    """A test of raw bits. It holds if their words are there and known, and u is among `patterns`.

    If `is_negated`, u must be none of them instead.
    """

    name: str  # of the signal that has these bits
    bits: Bits
    patterns: tuple[int, ...]  # in rising order
    is_negated: bool = False

    @classmethod
    def on(cls, signal: "Signal", patterns: Iterable[int], is_negated: bool = False) -> "Condition":
        return cls(signal.name, signal.bits, tuple(sorted(set(patterns))), is_negated)


class Checksum(NamedTuple):
    """A data word that is made from all those before it. It is tested only if it and they are there and known."""

    kind: str  # one of `checksums.KINDS`
    word: int | None  # from 2; None for the last data word, however many there are
    field: str = ""  # icd.<message>.bad_checksum_word, unless a signal has that name

    def words_needed(self, last_word: int) -> int:
        """The number of data words that has room for the checksum, and for signals that end in this word."""
        return max(last_word, self.word) if self.word else min(last_word + 1, MAX_DATA_WORDS)


@dataclass(frozen=True)
class Signal:
    """One value in a message's data words.

    Take `words` data words from number `word` on; if one is missing or unknown there is no value. Reverse
    them if `low_word_first`, and call them w0, w1, ... Join them, w0 most significant, into W. With
    n = `width`, u = (W >> shift) & (2^n - 1). Only "ascii" has more than four words. By `encoding`, x is:

    unsigned        u
    signed          u - 2^n if its top bit is set, else u
    sign_magnitude  the low n - 1 bits, negated if the top bit is set
    bcd             four bits a digit, from the low end; no value if a digit is over 9
    boolean         u != 0
    ascii           a character for each 8 bits of u, high first (n is 7 or a multiple of 8). Trailing NULs
                    and spaces are dropped, and then each byte outside 0x20 to 0x7E becomes "?"
    ieee32, ieee64  IEEE 754
    1750a32         m * 2^(e - 23); m = w0 << 8 | w1 >> 8 and e = w1 & 255, both in two's complement
    1750a48         m * 2^(e - 39); m = w0 << 24 | (w1 >> 8) << 16 | w2, and the same e
    dec32, dec64    G with s = w0 >> 15, e = w0 >> 7 & 255, f = the low k = 23 or 55 bits
    caps            G with s = w2 >> 15, e = w0 & 255, f = (w2 & 0x7FFF) << 24 | w1 << 8 | w0 >> 8, k = 39
    dts16           (-1)^(w0 >> 15) * (w0 >> 4 & 0x7FF) * 16^(w0 & 15)

    G is (-1)^s * (2^k + f) * 2^(e - 129 - k) if e > 0; else NaN if s is 1; else f / 2^(k + 1).
    Where `type` is "float", the value is the double nearest to x * scale + offset. Otherwise it is x.

    There is no value if u is among `no_values`. The value is invalid, and given only on request, unless every
    condition in `valid_if` holds. Those include the message's own, and those of the signals that they test.
    """

    name: str  # any text
    field: str  # icd.<message>.<signal>, of a-z, 0-9 and _; unique in the ICD
    word: int  # from 1
    words: int = 1
    shift: int = 0
    width: int = WORD_BITS
    encoding: str = "unsigned"
    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    low_word_first: bool = False
    labels: tuple[tuple[int, str], ...] = ()  # an enumeration, of type "integer"; filters compare the number
    unit: str = ""  # any text
    description: str = ""  # any text
    no_values: tuple[tuple[int, str], ...] = ()  # each u that stands for no value, with its label
    valid_if: tuple[Condition, ...] = ()
    minimum: Fraction | None = None  # in engineering units; the limit itself is allowed
    maximum: Fraction | None = None

    @property
    def bits(self) -> Bits:
        return Bits(self.word, self.words, self.shift, self.width, self.low_word_first)

    @property
    def extent(self) -> tuple[int, int]:
        """The least and the greatest x that two's complement, or else plain binary, has in so many bits."""
        if self.encoding in ("signed", "sign_magnitude"):
            return -(1 << (self.width - 1)), (1 << (self.width - 1)) - 1
        return 0, (1 << self.width) - 1

    @property
    def dtype(self) -> str:
        """numpy's name for the type of a number's values."""
        if self.type == "float":
            return "float64"
        return "uint64" if (self.encoding, self.width) == ("unsigned", 64) else "int64"

    def bits_of(self, x: int) -> tuple[int, ...]:
        """Each u that gives this x in an integer encoding: none if x does not fit, and two for a signed zero."""
        sign = 1 << (self.width - 1)
        if self.encoding == "signed":
            return (x % (2 * sign),) if -sign <= x < sign else ()
        if self.encoding == "sign_magnitude":
            if x == 0:
                return 0, sign
            return (x if x > 0 else sign - x,) if abs(x) < sign else ()
        u = int(str(x), 16) if self.encoding == "bcd" else x
        return (u,) if 0 <= u < 2 * sign else ()

    @cached_property
    def type(self) -> str:
        """The type of the value: "boolean", "text", "integer" or "float"."""
        if self.encoding == "boolean":
            return "boolean"
        if self.encoding == "ascii":
            return "text"
        is_unscaled = (float(self.scale), float(self.offset)) == (1, 0)
        return "integer" if self.encoding in INTEGERS and is_unscaled else "float"

    @cached_property
    def scaling(self) -> Scaling:
        is_whole = self.encoding in INTEGERS
        if is_whole:
            bits = self.width
        elif self.encoding == "dec64":
            bits = _DEC64_BITS
        else:
            bits = DOUBLE_BITS
        return Scaling.of(Fraction(self.scale), Fraction(self.offset), bits, is_whole)


class End(NamedTuple):
    """The transmitting or receiving end of a message: an address (31 for a broadcast), and its subaddresses."""

    rt: int
    subaddresses: tuple[int, ...]


@dataclass(frozen=True)
class Definition:
    """One message of the ICD. A transfer matches when all of these hold, and may match several:

    - if `transmit` is given, one of its commands has T/R = 1 and matches it; so for `receive`, with T/R = 0;
    - unless `rt_rt` is None, it has two commands exactly if `rt_rt` is true;
    - if `mode` is given, its first command is a mode command with that code;
    - if `channels` is not empty, its channel is among them, whatever the source;
    - if `channel_name` is not empty, that is the bus that its channel carries, in any case (see `buses`);
    - every condition in `when` holds. A definition that has any is one layout of its subaddress.

    A transfer is invalid, and gives values only on request, if it has a monitor error, the mark bad_checksum
    or salvaged, the format "invalid", more or fewer data words than commanded, a status word with busy or
    message error set, a word with a fault, or a wrong `checksum` word.
    """

    name: str  # any text
    field: str  # icd.<message>
    signals: tuple[Signal, ...]
    transmit: End | None = None
    receive: End | None = None
    rt_rt: bool | None = None
    mode: int | None = None
    channels: tuple[int, ...] = ()
    channel_name: str = ""
    description: str = ""
    rate_hz: float | None = None  # None if it is aperiodic, or no rate is stated
    when: tuple[Condition, ...] = ()
    checksum: Checksum | None = None

    @cached_property
    def signals_by_name(self) -> dict[str, Signal]:
        """The signals by their names, as the ICD or a filter spells them."""
        as_in_filters = {signal.field.rpartition(".")[2]: signal for signal in self.signals}
        return as_in_filters | {signal.name: signal for signal in self.signals}

    @cached_property
    def last_word(self) -> int:
        """The number of the last data word that a signal is in; 0 if there are no signals."""
        return max((signal.word + signal.words - 1 for signal in self.signals), default=0)


TerminalPattern = tuple[int | None, int | None]  # channel and address; None is any


@dataclass(frozen=True)
class KnownTerminals:
    """What one ICD or bus map says about terminals."""

    names: dict[TerminalPattern, str] = dataclasses.field(default_factory=dict)
    # Those of DTS1553, by the bus's name in lower case and the address, where its channel is yet to be found.
    names_on_buses: dict[tuple[str, int], str] = dataclasses.field(default_factory=dict)
    # The fields of `LegalCommands` that are stated.
    legal_commands: dict[TerminalPattern, dict[str, Any]] = dataclasses.field(default_factory=dict)


Route = frozenset[tuple[int, int, int]]  # the T/R bit, address and subaddress of each command of a transfer


def route_of(commands: Iterable[tuple[int, int, int]]) -> Route:
    """The route of these commands. Both subaddresses of mode commands count as one (4.3.3.5.1.7)."""
    return frozenset((tr, rt, 0 if sa in MODE_SUBADDRESSES else sa) for tr, rt, sa in commands)


class NamedBus(NamedTuple):
    """One of several buses that an ICD names."""

    name: str
    routes: frozenset[Route]  # of the transfers that it is said to carry
    channels: tuple[int, ...] = ()  # where the user gave them


@dataclass(frozen=True)
class Icd:
    file: str
    messages: tuple[Definition, ...]
    notes: tuple[str, ...] = ()  # what the user should know about how the file was read
    buses: tuple[NamedBus, ...] = ()  # empty unless some message has a `channel_name`
    terminals: KnownTerminals = dataclasses.field(default_factory=KnownTerminals, hash=False)


def field_names(prefix: str, names: Sequence[str]) -> list[str]:
    """Distinct names that any filter takes. One that needs no change keeps its spelling."""
    return [f"{prefix}.{slug}" for slug in distinct_names(names, _slug)]


def _slug(name: str) -> str:
    """A name in the letters that a filter allows: a-z, 0-9 and _."""
    plain = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode().lower()
    return re.sub("[^a-z0-9_]+", "_", plain).strip("_")[:64] or "unnamed"
