"""A fault to inject, as Python, a scenario or the command line describes it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from mil1553 import times
from mil1553.codec import integer
from mil1553.errors import Error
from mil1553.protocol.flags import BUSES
from mil1553.protocol.timing import GAP_OVERLAP_NS, WORD_BITS
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, STATUS
from mil1553.yamlfile import suggestion

WORD_FAULTS = ("parity", "inverted_sync", "manchester", "too_few_bits", "too_many_bits", "gap")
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
KINDS = (*WORD_FAULTS, *COUNT_FAULTS, *TERMINAL_FAULTS)
STATUS_BITS = {name: bits.mask & -bits.mask for name, bits in STATUS.items() if name != "rt"}
_WORD_NAMES = (
    "command",
    "command.2",
    "status",
    "status.2",
    "data",
    *(f"data.{n + 1}" for n in range(MAX_DATA_WORDS)),
)


@dataclass(frozen=True)
class Fault:
    """With nothing but its kind, a fault strikes every message that has the word or the answer that it needs."""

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
    # How
    word: str | None = None  # as in _WORD_NAMES; by default the first data word, or else the command
    bit: int = 12  # the bit time of a Manchester error
    amount: int | None = None  # of bits or words too few or too many; of words babbled
    duration_ns: int | None = None  # of a gap, a response time, or the second terminal's lag
    address: int | None = None  # in the status word; by default the next one up
    flag: str = "busy"  # the status bit to set

    def __post_init__(self) -> None:
        for name, choices in (("kind", KINDS), ("word", _WORD_NAMES), ("flag", STATUS_BITS), ("bus", BUSES)):
            value = getattr(self, name)
            if not (value is None and name in ("word", "bus")) and value not in tuple(choices):
                raise Error(
                    f"a fault's {name} cannot be {value!r:.40}; {suggestion(str(value), list(choices)[:16])}"
                )
        if self.kind in COUNT_FAULTS and self.word not in (None, "command", "status", "status.2"):
            raise Error(
                f"the fault {self.kind} needs the word that starts a transmission: command, status or status.2"
            )
        if self.word and self.kind in TERMINAL_FAULTS and not self.word.startswith("status"):
            raise Error(f"the fault {self.kind} is a terminal's, so its word is status or status.2")
        bits = self.kind in ("too_few_bits", "too_many_bits")
        responds = self.kind in ("early_response", "late_response")
        ranges = {
            "channel": (0, 0xFFFF), "rt": (0, BROADCAST), "sa": (0, 31), "tr": (0, 1), "address": (0, BROADCAST),
            "start_ns": (0, times.LATEST), "until_ns": (0, times.LATEST), "skip": (0, times.LATEST),
            "every": (1, times.LATEST), "count": (0, times.LATEST), "bit": (1, WORD_BITS),
            "amount": (1, WORD_BITS - 4 if bits else 1000), "duration_ns": (GAP_OVERLAP_NS * responds, times.SECOND),
        }  # fmt: skip
        for name, (least, most) in ranges.items():
            if getattr(self, name) is not None:
                try:
                    object.__setattr__(
                        self, name, integer(f"a fault's {name}", getattr(self, name), most, least)
                    )
                except ValueError as error:
                    raise Error(str(error)) from None
        if not isinstance(self.probability, int | float) or not 0 <= self.probability <= 1:
            raise Error(f"a fault's probability must be from 0 to 1, not {self.probability!r:.40}")


def fault_from(settings: Mapping[str, Any]) -> Fault:
    """From a scenario's or the command line's settings, where times have a unit and their names no `_ns`."""
    names = {field.name.removesuffix("_ns"): field.name for field in fields(Fault)}
    arguments: dict[str, Any] = {}
    for key, value in settings.items():
        if key not in names:
            raise Error(f"a fault has no setting {key!r:.40}; {suggestion(key, names)}")
        try:
            arguments[names[key]] = times.parse_duration(str(value)) if names[key] != key else value
        except ValueError as error:
            raise Error(f"a fault's {key}: {error}") from None
    if "kind" not in arguments:
        raise Error(f"a fault needs a kind: one of {', '.join(KINDS)}")
    return Fault(**arguments)


def parse_fault(text: str) -> Fault:
    """'parity rt=5 word=data.2 every=10'."""
    settings: dict[str, Any] = {}
    for item in text.replace(",", " ").split():
        key, _, value = item.rpartition("=")
        key = key.lower() or "kind"
        if key in settings:
            raise Error(f"the fault {text!r:.60} gives its {key} twice; write KIND NAME=VALUE ...")
        if key == "tr":
            value = {"R": "0", "T": "1"}.get(value.upper(), value)
        settings[key] = value.upper() if key == "bus" else _number(value.lower())
    return fault_from(settings)


def _number(text: str) -> int | float | str:
    for convert in (int, float):
        with suppress(ValueError):
            return convert(text)
    return text
