"""A fault to inject, as Python, a scenario or the command line describes it."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from mil1553.errors import Error
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import GAP_OVERLAP_NS, SYNC_BITS, WORD_BITS
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, STATUS
from mil1553.sim.arguments import listed, terminals_from, whole
from mil1553.util import times
from mil1553.util.yamlfile import suggestion

MAX_TEXT = 1000  # characters
MAX_WORDS = 256  # that a fault adds
MAX_BITS = 16  # that a fault adds to a word, or takes from it
INVALID_WORD_FAULTS = ("parity", "manchester", "sync_pattern", "too_few_bits", "too_many_bits")  # 4.4.1.1
WORD_FAULTS = (*INVALID_WORD_FAULTS, "inverted_sync", "gap", "wrong_data")
LEVELS = ("low", "high")
COUNT_FAULTS = ("too_few_words", "too_many_words")
TERMINAL_FAULTS = (
    "status_address",
    "status_bit",
    "early_response",
    "late_response",
    "no_response",
    "wrong_bus",
    "babble",
    "duplicate_terminal",
)
MESSAGE_FAULTS = (*WORD_FAULTS, *COUNT_FAULTS, *TERMINAL_FAULTS)
# The rest are faults of the system. They hold for a time, and choose no messages.
OUTAGES = ("cut_bus", "cut_stub", "no_power", "controller_failure")
KINDS = (*MESSAGE_FAULTS, *OUTAGES, "bit_errors")
# The mask that each `flag` sets. Of the three reserved bits, that is the last.
STATUS_BITS = {name: 1 << bits.shift for name, bits in STATUS.items() if name != "rt"}
_DATA_NAMES = tuple(f"data.{n + 1}" for n in range(MAX_DATA_WORDS))
_WORD_NAMES = ("command", "command.2", "status", "status.2", "data", *_DATA_NAMES)
_CHOICES: dict[str, Collection[str]] = {
    "kind": KINDS,
    "word": _WORD_NAMES,
    "flag": STATUS_BITS,
    "bus": BUSES,
    "level": LEVELS,
}
_PATTERN = re.compile(f"[01]{{{2 * SYNC_BITS}}}")
_BIT_COUNTS = ("too_few_bits", "too_many_bits")
_RESPONSES = ("early_response", "late_response")
# The settings that only some kinds have.
_ONLY_FOR = {
    "bit": ("manchester",),
    "level": ("manchester",),
    "pattern": ("sync_pattern",),
    "amount": (*_BIT_COUNTS, *COUNT_FAULTS, "babble"),
    "duration_ns": ("gap", *_RESPONSES, "duplicate_terminal"),
    "address": ("status_address",),
    "flag": ("status_bit",),
    "mask": ("wrong_data",),
    "value": ("wrong_data",),
    "beyond": ("cut_bus",),
    "rate": ("bit_errors",),
}
# All that a fault of the system takes, apart from its channel and its times.
_OF_SYSTEM_FAULTS = {
    "cut_bus": ("bus", "beyond"),
    "cut_stub": ("rt", "bus"),
    "no_power": ("rt",),
    "controller_failure": (),
    "bit_errors": ("rate", "rt", "bus"),
}
_NEEDED = {
    "cut_stub": ("rt", "5"),
    "no_power": ("rt", "5"),
    "bit_errors": ("rate", "1e-5"),
}  # with an example
_ADDRESS_RANGE = re.compile(r"([0-9]{1,2})(?:-([0-9]{1,2}))?")


@dataclass(frozen=True)
class Fault:
    """A fault to inject: its kind, the messages that it strikes, and the size of its effect.

    With nothing but its kind, a fault strikes every message that has the word or the answer that it needs.
    Settings may follow the kind as they do on the command line: Fault("parity rt=5 every=10").
    """

    kind: str
    _: KW_ONLY
    # Which messages
    channel: int | None = None
    rt: int | None = None
    sa: int | None = None
    tr: int | None = None
    bus: str | None = None
    # When
    start_ns: int = 0
    until_ns: int | None = None
    skip: int = 0  # this many of those messages are spared first
    every: int = 1
    count: int | None = None
    probability: float = 1.0
    # How; None is the default of the kind
    word: str | None = None  # as in _WORD_NAMES
    bit: int | None = None  # the bit time of a Manchester error
    amount: int | None = None  # of bits or words too few or too many; of words babbled
    duration_ns: int | None = None  # of a gap, a response time, or the second terminal's lag
    address: int | None = None  # in the status word
    flag: str | None = None  # the status bit to set
    level: str | None = None  # at which a Manchester error holds its bit
    pattern: str | None = None  # of a sync, in half bits: a command's is 111000
    mask: int | None = None  # the bits that wrong data inverts
    value: int | None = None  # or the word that it sends
    beyond: Collection[int] | None = None  # the addresses on the far side of a cut, as seen from the monitor
    rate: float | None = None  # of errors, for each bit time

    def __post_init__(self) -> None:
        if not isinstance(self.kind, str):
            raise Error(f"a fault is a Fault, or text such as 'parity rt=5', not {self.kind!r:.40}")
        if self.kind not in KINDS:
            self._take_settings_from_text()
        self._check_names()
        self._check_settings_suit_kind()
        self._check_numbers()
        self._check_fractions()
        self._check_addresses_beyond()
        if self.kind in _OF_SYSTEM_FAULTS:
            self._check_system_fault()

    def __str__(self) -> str:
        """The text that gives this fault again."""
        items = [self.kind]
        for name, default in _DEFAULTS.items():
            value = getattr(self, name)
            if value != default:
                unit = "ns" if name.endswith("_ns") else ""
                text = ",".join(map(str, value)) if name == "beyond" else value
                items.append(f"{name.removesuffix('_ns')}={text}{unit}")
        return " ".join(items)

    def _take_settings_from_text(self) -> None:
        """Read `kind` as a fault's whole text, such as "parity rt=5"."""
        for name, value in keywords_from(_settings_in(self.kind)).items():
            if name != "kind" and getattr(self, name) != _DEFAULTS[name]:
                raise Error(f"a fault's {name} is given twice: in its text, and as a keyword")
            object.__setattr__(self, name, value)

    def _check_names(self) -> None:
        if self.pattern is not None and not (
            isinstance(self.pattern, str) and _PATTERN.fullmatch(self.pattern)
        ):
            raise Error(
                f"a fault's pattern is the text of six half bits, as in '111100', not {self.pattern!r:.40}"
            )
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value not in (None, *choices):
                advice = suggestion(str(value)[:40], choices)
                advice = advice.replace(", ".join(_DATA_NAMES), f"{_DATA_NAMES[0]} to {_DATA_NAMES[-1]}")
                raise Error(f"a fault's {name} cannot be {value!r:.40}; {advice}")

    def _check_settings_suit_kind(self) -> None:
        for name, kinds in _ONLY_FOR.items():
            if getattr(self, name) is not None and self.kind not in kinds:
                setting = name.removesuffix("_ns")
                hint = "; to end a fault, give until" if name == "duration_ns" else ""
                raise Error(
                    f"a fault's {setting} does not apply to {self.kind}, only to {', '.join(kinds)}{hint}"
                )
        if self.kind in COUNT_FAULTS and self.word not in (None, "command", "status", "status.2"):
            raise Error(
                f"the fault {self.kind} needs the word that starts a transmission: command, status or status.2"
            )
        if self.word and self.kind in TERMINAL_FAULTS and not self.word.startswith("status"):
            raise Error(f"the fault {self.kind} is a terminal's, so its word is status or status.2")
        if self.mask is not None and self.value is not None:
            raise Error("a fault's value is the whole word, so it cannot have a mask too")

    def _check_system_fault(self) -> None:
        taken = (*_OF_SYSTEM_FAULTS[self.kind], "channel", "start_ns", "until_ns")
        for name, default in _DEFAULTS.items():
            if name not in taken and getattr(self, name) != default:
                names = ", ".join(each.removesuffix("_ns") for each in taken)
                raise Error(f"a fault's {name} does not apply to {self.kind}, which takes {names}")
        if self.kind in _NEEDED:
            name, example = _NEEDED[self.kind]
            if getattr(self, name) is None:
                raise Error(f"the fault {self.kind} needs its {name}, as in '{self.kind} {name}={example}'")

    def _check_numbers(self) -> None:
        ranges = {
            "channel": (0, 0xFFFF),
            "rt": (0, BROADCAST),
            "sa": (0, 31),
            "tr": (0, 1),
            "address": (0, BROADCAST),
            "start_ns": (0, times.LATEST),
            "until_ns": (0, times.LATEST),
            "skip": (0, times.LATEST),
            "every": (1, times.LATEST),
            "count": (0, times.LATEST),
            "bit": (1, WORD_BITS),
            "mask": (1, 0xFFFF),
            "value": (0, 0xFFFF),
            "amount": (1, MAX_BITS if self.kind in _BIT_COUNTS else MAX_WORDS),
            "duration_ns": (GAP_OVERLAP_NS if self.kind in _RESPONSES else 0, times.SECOND),
        }
        for name, (least, most) in ranges.items():
            value = getattr(self, name)
            if value is not _DEFAULTS[name]:
                object.__setattr__(self, name, whole(f"a fault's {name}", value, least, most))

    def _check_fractions(self) -> None:
        for name in ("probability", "rate"):
            value = getattr(self, name)
            if value is _DEFAULTS[name]:
                continue
            if not isinstance(value, int | float) or not 0 <= value <= 1:
                raise Error(f"a fault's {name} must be from 0 to 1, not {value!r:.40}")
            object.__setattr__(self, name, float(value))

    def _check_addresses_beyond(self) -> None:
        if self.beyond is None:
            return
        addresses = {whole("a fault's beyond", each, 0, BROADCAST) for each in listed(self.beyond)}
        if not addresses:
            raise Error("a fault's beyond must list an address; without it, every terminal is beyond the cut")
        object.__setattr__(self, "beyond", tuple(sorted(addresses)))


_DEFAULTS = {field.name: field.default for field in fields(Fault) if field.name != "kind"}
# In text, a time has a unit and its name no `_ns`.
SETTINGS = {field.name.removesuffix("_ns"): field.name for field in fields(Fault)}
Faults = Fault | str | Iterable[Fault | str]


def holds_at(fault: Fault, time_ns: int) -> bool:
    """Whether this time is from the fault's start on, and before its end."""
    return fault.start_ns <= time_ns and (fault.until_ns is None or time_ns < fault.until_ns)


def faults_from(given: Faults) -> list[Fault]:
    """Make a list of Faults from one fault or many, each a Fault or its text."""
    return [each if isinstance(each, Fault) else Fault(each) for each in listed(given)]


def keywords_from(settings: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Fault's arguments, from the settings of a scenario or of the command line."""
    keywords: dict[str, Any] = {}
    for key, text in settings:
        for name, value in _keywords(key, text).items():
            if name in keywords:
                raise Error(f"a fault gives its {name.removesuffix('_ns')} twice; write KIND NAME=VALUE ...")
            keywords[name] = value
    if "kind" not in keywords:
        raise Error(f"a fault needs a kind: one of {', '.join(KINDS)}")
    return keywords


def _settings_in(text: str) -> list[tuple[str, str]]:
    """Split text such as 'parity rt=5 word=data.2' into keys and values. A bare word is the kind."""
    if len(text) > MAX_TEXT:
        raise Error(f"a fault's text is longer than the limit of {MAX_TEXT:,} characters")
    # A comma parts two settings, unless a number follows it: then it is within a list.
    spaced = re.sub(r",(?![0-9])", " ", re.sub(r",\s+(?=[0-9])", ",", text.lower()))
    items = (item.rpartition("=") for item in spaced.split())
    return [(key or "kind", value) for key, _, value in items]


def _keywords(key: str, text: str) -> dict[str, Any]:
    """Fault's arguments for one setting. `rt=2:5` gives two."""
    if key not in SETTINGS:
        raise Error(f"a fault has no setting {key!r:.40}; {suggestion(key, SETTINGS)}")
    if SETTINGS[key].endswith("_ns"):
        try:
            return {SETTINGS[key]: times.parse_duration(text)}
        except ValueError as error:
            raise Error(f"a fault's {key}: {error}") from None
    if key == "rt" and ":" in text and len(members := terminals_from(text).members) == 1:
        ((channel, rt),) = members
        return {"rt": rt} if channel is None else {"rt": rt, "channel": channel}
    if key in ("kind", "word", "flag", "level", "pattern"):
        return {key: text.lower()}
    if key == "beyond":
        return {key: _addresses(text)}
    if key == "bus":
        return {key: text.upper()}
    if key == "tr" and text.upper() in ("R", "T"):
        return {key: 1 if text.upper() == "T" else 0}
    return {key: _number(text)}


def _addresses(text: str) -> list[int]:
    """The numbers in a text such as 5,8-11."""
    addresses: list[int] = []
    for item in text.split(","):
        found = _ADDRESS_RANGE.fullmatch(item)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise Error(f"a fault's beyond lists addresses, as in 5,8-11, not {text!r:.40}")
        addresses += range(int(found[1]), int(found[2] or found[1]) + 1)
    return addresses


def _number(text: str) -> int | float | str:
    """The number in a text. Any other text is returned as it is, for Fault to refuse."""
    with suppress(ValueError):
        return int(text, 0)
    with suppress(ValueError):
        return float(text)
    return text
