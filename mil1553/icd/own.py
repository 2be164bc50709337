"""Reads our own YAML. docs/reference/icd.md describes it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial

from mil1553.icd import parts, qualifiers, rates, terminals
from mil1553.icd.headings import NUMBERINGS, usual_type
from mil1553.icd.model import (
    ENCODINGS,
    FLOATS,
    INTEGERS,
    WORD_BITS,
    Definition,
    End,
    Icd,
    KnownTerminals,
    Signal,
)
from mil1553.protocol.words import BROADCAST, CODE, MAX_DATA_WORDS, MODE_SUBADDRESSES, SA
from mil1553.util.mistakes import Mistakes
from mil1553.util.yamlfile import Mistake, Node

VERSION = 1
_INHERITED = ("bit_numbering", "word_order")
MESSAGE_KEYS = ("rt", "sa", "direction", "mode", "channel", "channels")
_DEFINITION_KEYS = (*MESSAGE_KEYS, "rate", "description")
_REQUIRED_KEYS = ("rt", "direction")
_SIGNAL_KEYS = (
    "word",
    "words",
    "bit",
    "bits",
    "type",
    "scale",
    "msb_weight",
    "offset",
    "unit",
    "values",
    "description",
    *qualifiers.SIGNAL_KEYS,
    *_INHERITED,
)
_RANGE = re.compile(r"(\d{1,4})(?:\.0+)?(?:\s*(?:-|–|\.\.\.?|…|:|to)\s*(\d{1,4}))?")
_MOST_WORDS = 4
_WORD_ORDERS = ("high_first", "low_first")
FIRST_MODE_WITH_DATA = 16  # 4.3.3.5.1.7
Settings = dict[str, Node]


def read(root: Node, mistakes: Mistakes) -> Icd:
    """The ICD, less each part that has a mistake. Those are added to `mistakes`."""
    root.check_version(VERSION)
    top = root.settings(("version", "messages", "terminals", *_INHERITED), report=mistakes.add)
    if "messages" not in top and "terminals" not in top:
        raise root.error(f"{root.name} needs the setting messages")
    known = KnownTerminals()
    with mistakes.collected():
        known = terminals.known(terminals.entries(top.get("terminals")))
    listed = top["messages"].items(mistakes.add) if "messages" in top else []
    messages = parts.limited(
        root, parts.each_of(listed, partial(_message, top=top, mistakes=mistakes), mistakes)
    )
    if not messages and not known.names and not known.legal_commands:
        mistakes.raise_any()
        raise root.error(parts.NO_MESSAGE)
    return Icd(root.file, parts.with_fields(root, messages), terminals=known)


def messages_without_signals(messages: Node) -> list[Definition]:
    """The `messages` of a bus map."""
    return parts.limited(
        messages,
        (
            _definition(parts.name(key), node, node.settings(_DEFINITION_KEYS, _REQUIRED_KEYS))
            for key, node in messages.items()
        ),
    )


def _inherited(settings: Settings, mistakes: Mistakes) -> Settings:
    if "bit_numbering" in settings:
        with mistakes.collected():
            settings["bit_numbering"].choice(NUMBERINGS)
    return {key: settings[key] for key in _INHERITED if key in settings}


def _either(settings: Settings, one: str, other: str) -> Node | None:
    """Whichever of two settings is given. Giving both is an error."""
    if one in settings and other in settings:
        raise settings[other].error(f"give {one} or {other}, not both")
    return settings.get(one) or settings.get(other)


def _message(name: str, node: Node, top: Settings, mistakes: Mistakes) -> Definition:
    allowed = (*_DEFINITION_KEYS, "signals", *qualifiers.MESSAGE_KEYS, *_INHERITED)
    given = node.settings(allowed, report=mistakes.add)
    inherited = _inherited(top, mistakes) | _inherited(given, mistakes)
    listed = parts.signals_in(given["signals"], mistakes) if "signals" in given else []
    valid_ifs: Settings = {}

    def signal(name: str, node: Node) -> Signal:
        settings = inherited | node.settings(_SIGNAL_KEYS, report=mistakes.add)
        with _each_checked_on_failure(settings, mistakes):
            _require(node, settings, ["word"])
            return _signal(name, node, settings, inherited, valid_ifs)

    signals = tuple(parts.each_of(listed, signal, mistakes))
    with _each_checked_on_failure(given, mistakes):
        _require(node, given, _REQUIRED_KEYS)
        definition = replace(_definition(name, node, given), signals=signals)
    if len(signals) < len(listed):
        return definition  # since a condition may name a signal that is left out
    return qualifiers.qualified_message(definition, given, valid_ifs)


def _require(node: Node, given: Settings, keys: Sequence[str]) -> None:
    if missing := [key for key in keys if key not in given]:
        raise node.error(f"{node.name} needs the setting {' and '.join(missing)}")


@contextmanager
def _each_checked_on_failure(given: Settings, mistakes: Mistakes) -> Iterator[None]:
    """If the block stops at a mistake, also find those that each of its settings shows alone."""
    checks: dict[str, Callable[[Node], object]] = {
        "rt": _address,
        "sa": _subaddress,
        "direction": _transmits,
        "rate": _rate,
        "word": _word_range,
        "type": _encoding,
        "word_order": lambda node: node.choice(_WORD_ORDERS),
        **dict.fromkeys(("bit", "bits"), _range),
        **dict.fromkeys(("scale", "msb_weight", "offset", "min", "max"), parts.number),
    }
    try:
        yield
    except Mistake:
        for key in filter(given.__contains__, checks):
            with mistakes.collected():
                checks[key](given[key])
        raise


def _address(node: Node) -> int:
    return BROADCAST if node.text().lower() == "broadcast" else node.integer(0, BROADCAST)


def _subaddress(node: Node) -> int:
    return node.integer(0, SA.mask >> SA.shift)


def _transmits(node: Node) -> bool:
    return node.choice(("transmit", "receive", "T", "R")) in ("transmit", "T")


def _definition(name: str, node: Node, given: Settings) -> Definition:
    """All of a message but its signals."""
    rt, transmits = _address(given["rt"]), _transmits(given["direction"])
    if transmits and rt == BROADCAST:
        raise given["direction"].error("a broadcast is received: no terminal transmits from address 31")
    least_mode = FIRST_MODE_WITH_DATA if "signals" in given and not given["signals"].is_empty else 0
    mode = given["mode"].integer(least_mode, CODE.mask) if "mode" in given else None
    if "sa" not in given and mode is None:
        raise node.error(f"{name} needs the setting sa, or mode for a mode command")
    end = End(rt, (_subaddress(given["sa"]),) if "sa" in given else MODE_SUBADDRESSES)
    if mode is not None and end.subaddresses[0] not in MODE_SUBADDRESSES:
        raise given["sa"].error("a mode command has subaddress 0 or 31")
    if mode is None and end.subaddresses == (0,):
        raise given["sa"].error("subaddress 0 marks a mode command, so give its mode too")
    channels = _either(given, "channel", "channels")
    return Definition(
        name,
        "",
        (),
        end if transmits else None,
        None if transmits else end,
        mode=mode,
        channels=tuple(each.integer(0, parts.MAX_CHANNEL) for each in channels.entries()) if channels else (),
        description=parts.text(given.get("description")),
        rate_hz=_rate(given["rate"]) if "rate" in given else None,
    )


def _rate(node: Node) -> float | None:
    try:
        return rates.parse(node.text())
    except ValueError as error:
        raise node.error(f"rate: {error}") from None


def _range(node: Node) -> tuple[int, int]:
    written = "-".join(entry.text() for entry in node.entries())
    if not (found := _RANGE.fullmatch(written)):
        looks_like_date = re.search(r"\d[-/.]\w|\w[-/.]\d", written)
        hint = ". A spreadsheet may have made a date of it" if looks_like_date else ""
        raise node.error(f"{node.name} must be a number or a range such as 5..12, not {written[:40]!r}{hint}")
    return int(found[1]), int(found[2] or found[1])


def _word_range(node: Node) -> tuple[int, int]:
    first, last = _range(node)
    if not 1 <= first <= last <= MAX_DATA_WORDS:
        raise node.error(f"data words are counted upwards from 1 to {MAX_DATA_WORDS}")
    return first, last


def _words(given: Settings, encoding: str) -> tuple[int, int]:
    """The number of a signal's first word, and how many words it has."""
    first, last = _word_range(given["word"])
    words = last - first + 1 if last > first else FLOATS.get(encoding, 1)
    if "words" in given:
        words = given["words"].integer(1, MAX_DATA_WORDS)
        if last > first and words != last - first + 1:
            raise given["words"].error(f"words is {words}, but word is {first} to {last}")
    if words != FLOATS.get(encoding, words):
        raise given["word"].error(f"{encoding} takes {FLOATS[encoding]} words, not {words}")
    if words > _MOST_WORDS and encoding != "ascii":
        raise given["word"].error(f"a number takes at most {_MOST_WORDS} words, not {words}")
    return first, words


def _bits(node: Node, numbering: Node | None, words: int) -> tuple[int, int]:
    """The shift and the width of a signal, from its range of bits."""
    ends, size = _range(node), words * WORD_BITS
    if not numbering:
        choices = ", ".join(f"{name} ({top} to {low})" for name, (top, low) in NUMBERINGS.items())
        raise node.error(
            "ICDs number bits in several ways, so give bit_numbering, or in a sheet a title such as "
            f"'Bit 0 is the MSB'. From the top bit: {choices}"
        )
    top, low = NUMBERINGS[numbering.choice(NUMBERINGS)]
    least = min(top, low)
    if min(ends) < least or max(ends) >= least + size:
        raise node.error(f"in {numbering.text()} these bits are numbered from {least} to {least + size - 1}")
    if words > 1 and max(ends) < least + WORD_BITS:  # each end is numbered within its own word
        if ends == (low, top):
            raise node.error(f"over several words, write the most significant bit first: {top}..{low}")
        highest, lowest = size - WORD_BITS + abs(ends[0] - low), abs(ends[1] - low)
    else:
        lowest, highest = sorted(end - least if top > low else size - 1 - (end - least) for end in ends)
    if lowest >= WORD_BITS or highest < size - WORD_BITS:
        raise node.error(f"these bits do not reach over all {words} words")
    return lowest, highest - lowest + 1


def _encoding(node: Node) -> str:
    meant, size = usual_type(node.text()[:40])
    if meant in ENCODINGS and meant != node.text().lower():
        words = f", with words: {size // WORD_BITS}" if size > WORD_BITS else ""
        raise node.error(f"type cannot be {node.text()[:40]!r}; did you mean {meant}{words}?")
    return node.choice(ENCODINGS)


def _signal(name: str, node: Node, given: Settings, inherited: Settings, valid_ifs: Settings) -> Signal:
    """One signal. Its `valid_if` may name a later one, so that is only added to `valid_ifs`."""
    encoding = _encoding(given["type"]) if "type" in given else "unsigned"
    word, words = _words(given, encoding)
    parts.check_fits(node, word, words)
    bits = _either(given, "bit", "bits")
    shift, width = _bits(bits, given.get("bit_numbering"), words) if bits else (0, words * WORD_BITS)
    if encoding in FLOATS and width != words * WORD_BITS:
        raise node.error(f"{name}: {encoding} takes whole words")
    if encoding == "ascii" and width != 7 and (width % 8 or (words > 1 and shift % 8)):
        raise node.error(f"{name}: ascii takes whole bytes, or 7 bits for one character")
    if encoding in ("signed", "sign_magnitude") and width < 2:
        raise node.error(f"{name}: a signed number needs at least 2 bits")
    order = given["word_order"].choice(_WORD_ORDERS) if "word_order" in given else ""
    # Text and CAPS have an order of their own, which a default for numbers does not change.
    keeps_order = encoding in ("ascii", "caps") and given.get("word_order") is inherited.get("word_order")
    signal = Signal(name, "", word, words, shift, width, encoding)
    signal = replace(
        signal,
        scale=_scale(signal, given),
        offset=parts.number(given["offset"]) if "offset" in given else Fraction(0),
        low_word_first=order == "low_first" and not keeps_order,
        unit=parts.text(given.get("unit")),
        description=parts.text(given.get("description")),
    )
    if signal.type in ("boolean", "text") and (signal.scale != 1 or signal.offset != 0):
        raise node.error(f"{name}: {encoding} takes no scale or offset")
    if "values" in given and signal.type != "float":
        signal = _labelled(signal, given["values"])
    if "valid_if" in given:
        valid_ifs[name] = given["valid_if"]
    return qualifiers.qualified_signal(signal, given)


def _scale(signal: Signal, given: Settings) -> Fraction:
    if not (node := _either(given, "scale", "msb_weight")):
        return Fraction(1)
    if not (weight := parts.number(node)):
        raise node.error(f"{node.name} cannot be 0")
    if "scale" in given:
        return weight
    if signal.encoding not in INTEGERS or signal.encoding == "bcd":
        raise node.error(f"{signal.encoding} takes no msb_weight")
    return scale_of(weight, signal.width, signal.encoding)


def scale_of(msb_weight: Fraction, width: int, encoding: str) -> Fraction:
    """The scale of a signal, from the weight of its top bit that is not the sign."""
    return msb_weight / (1 << (width - 1 if encoding == "unsigned" else width - 2))


def _labelled(signal: Signal, node: Node) -> Signal:
    """The signal with names for its values."""
    if signal.type == "boolean":
        signal = replace(signal, encoding="unsigned")
    if signal.type != "integer":
        raise node.error("only a number can have named values")
    if signal.encoding in ("signed", "sign_magnitude"):
        least, most = -(2 ** (signal.width - 1)), 2 ** (signal.width - 1) - 1
    else:
        least, most = 0, 2**signal.width - 1
    labels: dict[int, str] = {}
    for key, label in node.items():
        qualifiers.refuse_binary_or_decimal(key)
        if (value := replace(key, name=f"a value of {signal.name}").integer(least, most)) in labels:
            raise key.error(f"the value {value} is given twice")
        labels[value] = parts.name(label)
    return replace(signal, labels=tuple(sorted(labels.items())))
