"""The `faults` and `details` fields of a word, which together make its entry in the details tag."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from mil1553.bus.wire import Burst, HeldLevels
from mil1553.errors import Error
from mil1553.model import codec
from mil1553.model.message import WordDetail
from mil1553.scapy.fields import Checked, FieldError, number
from mil1553.sim.fault_effects import apply_to_word
from mil1553.sim.faults import WORD_FAULTS, Fault

PLAIN = WordDetail()
_WORD_SETTINGS = ("bit", "level", "pattern", "amount", "duration_ns")


class Detail(Checked):
    """A field that holds a WordDetail.

    Faults may be spelled as the simulator's are: "parity", "manchester bit=7", or a list of such.
    """

    has_command_sync = True  # which says what a sync pattern does to the word

    def check(self, value: Any) -> Any:
        if isinstance(value, WordDetail):
            try:
                codec.encode_details([0], [value])
            except ValueError as error:
                raise FieldError(str(error)) from None
            return value
        burst = Burst(0, 0, [0], int(self.has_command_sync))
        for each in value if isinstance(value, list | tuple) else [value]:
            apply_to_word(_word_fault(each), burst, 0)
        return burst.defects.get(0)

    def any2i(self, pkt: Any, x: Any) -> Any:
        return None if x is None else self.check(x)

    def i2repr(self, pkt: Any, x: Any) -> str:
        if isinstance(x, dict):
            return f"{{{', '.join(f'{index}: {self.i2repr(pkt, each)}' for index, each in x.items())}}}"
        if x is None:
            return "None"
        given = [f.name for f in fields(x) if f.name != "faults" and getattr(x, f.name) != f.default]
        return f"<{' '.join([*x.faults, *(f'{name}={getattr(x, name)}' for name in given)])}>"


class Details(Detail):
    """A field that holds the details of some words of a list, by index. A lone detail is the first word's."""

    has_command_sync = False

    def check(self, value: Any) -> Any:
        check_detail = super().check
        by_index = value if isinstance(value, Mapping) else {0: value}
        return {
            number(f"an index in {self.name}", at, 0xFFFF, -0xFFFF): check_detail(each) or PLAIN
            for at, each in by_index.items()
        }


def _word_fault(given: Any) -> Fault:
    """The Fault that a user gave or spelled out, if it is one that a single word can have."""
    try:
        fault = Fault(given) if isinstance(given, str) else given
    except Error as error:
        raise FieldError(str(error)) from None
    if not isinstance(fault, Fault) or fault.kind not in WORD_FAULTS:
        raise FieldError(f"a word's faults are {', '.join(WORD_FAULTS)}; {given!r:.40} is none of them")
    if fault != Fault(fault.kind, **{name: getattr(fault, name) for name in _WORD_SETTINGS}):
        raise FieldError(f"a word's fault takes only bit, level, pattern, amount and duration: {given!r:.60}")
    return fault


def split(detail: WordDetail) -> tuple[WordDetail | None, WordDetail]:
    """A word's faults, and all else that is known of it."""
    if not detail.faults:
        return None, detail
    is_gap = "gap" in detail.faults
    return (
        replace(detail, sync=None, bus=None, gap_ns=detail.gap_ns if is_gap else None),
        WordDetail(sync=detail.sync, bus=detail.bus, gap_ns=None if is_gap else detail.gap_ns),
    )


def joined(faults: WordDetail | None, rest: WordDetail) -> WordDetail:
    """A word's whole detail, from the two halves that `split` gives."""
    if faults is None:
        return rest
    return replace(
        rest if isinstance(rest, HeldLevels) else faults,
        sync=faults.sync or rest.sync,
        bus=faults.bus or rest.bus,
        faults=tuple(dict.fromkeys(faults.faults + rest.faults)),
        manchester_bit=faults.manchester_bit or rest.manchester_bit,
        extra_bits=faults.extra_bits or rest.extra_bits,
        gap_ns=rest.gap_ns if faults.gap_ns is None else faults.gap_ns,
    )
