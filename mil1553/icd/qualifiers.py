"""Reads what qualifies the values in our YAML: limits, codes for no value, validity, layouts and checksums.

Names and labels are resolved here, into `model.Condition`s on raw bits.
"""

import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mil1553.icd import checksums, parts
from mil1553.icd.model import FLOATS, Checksum, Condition, Definition, Signal
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.util.yamlfile import Node, suggestion

MESSAGE_KEYS = ("checksum", "valid_if", "when")
SIGNAL_KEYS = ("min", "max", "no_value", "valid_if")
_MOST_CONDITIONS = 16  # on one signal or layout
_MOST_VALUES = 256  # in one condition
_NO_VALUE = "no value"  # the label of a code that is given none
_IEEE_FORMATS = {"ieee32": ">f", "ieee64": ">d"}
_TRUTHS = ("true", "false", "yes", "no", "on", "off")


def qualified_signal(signal: Signal, given: Mapping[str, Node]) -> Signal:
    """The signal with its limits and its codes for no value. An enumeration must have its labels already."""
    if "min" in given or "max" in given:
        signal = _limited(signal, given)
    nodes = [given["no_value"]] if "no_value" in given else []
    if "values" in given and signal.type == "float":
        nodes.append(given["values"])
    if not nodes:
        return signal
    if signal.type in ("boolean", "text"):
        raise nodes[0].error(f"{signal.name}: {signal.encoding} takes no {nodes[0].name}")
    codes = dict(signal.no_values)
    taken = {bits for number, _ in signal.labels for bits in signal.bits_of(number)}
    for node in nodes:
        for key, label in _codes_in(node):
            for bits in _patterns(signal, key):
                if bits in codes or bits in taken:
                    raise key.error(f"the value {key.text()} of {signal.name} is given twice")
                codes[bits] = label
    return replace(signal, no_values=tuple(sorted(codes.items())))


def _codes_in(node: Node) -> list[tuple[Node, str]]:
    """Each code and its label. Only `no_value` may list codes with no labels."""
    if node.is_mapping or node.name.lower() == "values":
        return [(key, parts.name(label)) for key, label in node.items()]
    return [(entry, _NO_VALUE) for entry in node.entries()]


def _limited(signal: Signal, given: Mapping[str, Node]) -> Signal:
    """The signal with its limits. A named number beyond them is no measurement, so it becomes a code for no value."""
    node = given.get("max") or given["min"]
    if signal.type in ("boolean", "text"):
        raise node.error(f"{signal.name}: {signal.encoding} takes no min or max")
    least, most = (parts.number(given[key]) if key in given else None for key in ("min", "max"))
    if least is not None and most is not None and least > most:
        raise node.error(f"{signal.name}: min is greater than max")
    if signal.type == "integer":
        lowest, highest = signal.extent
        if (least is not None and least > highest) or (most is not None and most < lowest):
            raise node.error(
                f"{signal.name} runs from {lowest} to {highest}, so no value is within its limits"
            )
    labels, codes = [], []
    for number, label in signal.labels:
        if (least is None or least <= number) and (most is None or number <= most):
            labels.append((number, label))
        else:
            codes += [(bits, label) for bits in signal.bits_of(number)]
    return replace(signal, minimum=least, maximum=most, labels=tuple(labels), no_values=tuple(sorted(codes)))


def refuse_binary_or_decimal(node: Node) -> None:
    """Refuse a number such as 010, since ICDs often write the values of a few bits so."""
    if re.fullmatch("0[01]*1[01]+", node.text()):
        raise node.error(
            f"{node.text()} could be binary or decimal; write 0b{node.text()}, or no leading zero"
        )


def _patterns(signal: Signal, node: Node) -> tuple[int, ...]:
    """The raw bits that a value stands for. It is the number before scaling, or else the bits themselves."""
    refuse_binary_or_decimal(node)
    node, all_ones = replace(node, name=f"a value of {signal.name}"), 2**signal.width - 1
    if node.text().lower().startswith(("0x", "0b")):
        return (node.integer(0, all_ones),)
    if signal.encoding in FLOATS:
        return (_float_pattern(signal, node),)
    number = node.integer(signal.extent[0], all_ones)
    if patterns := signal.bits_of(number):
        return patterns
    if number < 0 or (signal.encoding == "bcd" and number != all_ones):
        raise node.error(f"{signal.name} cannot hold {number}; give raw bits with 0x")
    return (number,)  # such as 65535 for a signed word


def _float_pattern(signal: Signal, node: Node) -> int:
    """The bits of a floating-point value that is written in decimal."""
    if node.text() in ("0", str(2**signal.width - 1)):
        return int(node.text())
    if signal.encoding not in _IEEE_FORMATS:
        raise node.error(f"give {node.name} as its raw bits, with 0x")
    try:
        return int.from_bytes(struct.pack(_IEEE_FORMATS[signal.encoding], node.number()), "big")
    except OverflowError:
        raise node.error(f"{signal.name} cannot hold {node.text()[:40]}") from None


def qualified_message(
    message: Definition, given: Mapping[str, Node], valid_ifs: Mapping[str, Node]
) -> Definition:
    """The message with its checksum and conditions. `valid_ifs` has that setting of its signals, by their names."""
    if "checksum" in given:
        message = replace(message, checksum=_checksum(given["checksum"]))
    if not valid_ifs and "when" not in given and "valid_if" not in given:
        return message
    by_name = {signal.name: signal for signal in message.signals}
    if "when" in given:
        message = replace(message, when=_conditions(given["when"], by_name))
    validity = _Validity(by_name, valid_ifs)
    shared = validity.implied_by(given["valid_if"]) if "valid_if" in given else ()
    governing = {condition.name for condition in shared}
    signals = []
    for signal in message.signals:
        conditions = validity.of(signal.name)
        if signal.name not in governing:
            conditions = tuple(dict.fromkeys((*shared, *conditions)))
        signals.append(replace(signal, valid_if=conditions))
    return replace(message, signals=tuple(signals))


def _checksum(node: Node) -> Checksum:
    given = node.settings(("word", "type"), ("word", "type"))
    kind = given["type"].choice(checksums.KINDS)
    if given["word"].text().lower() == "last":
        return Checksum(kind, None)
    return Checksum(
        kind, replace(given["word"], name="a checksum's word, unless `last`,").integer(2, MAX_DATA_WORDS)
    )


class _Validity:
    """Works out the conditions of a message's signals. A signal that is invalid cannot vouch for another."""

    def __init__(self, signals: Mapping[str, Signal], valid_ifs: Mapping[str, Node]) -> None:
        self._signals, self._valid_ifs = signals, valid_ifs
        self._known: dict[str, tuple[Condition, ...]] = {}

    def of(self, name: str, waiting: tuple[str, ...] = ()) -> tuple[Condition, ...]:
        """The conditions of one signal. Those of the signals in `waiting` depend on them."""
        if name not in self._valid_ifs:
            return ()
        node = self._valid_ifs[name]
        if name in waiting:
            circle = " → ".join((*waiting[waiting.index(name) :], name))
            raise node.error(f"valid_if goes round in a circle: {circle}")
        if len(waiting) >= _MOST_CONDITIONS:
            raise _too_many_conditions(node)
        if name not in self._known:
            self._known[name] = self.implied_by(node, (*waiting, name))
        return self._known[name]

    def implied_by(self, node: Node, waiting: tuple[str, ...] = ()) -> tuple[Condition, ...]:
        """The conditions that a `valid_if` states, and those of the signals that it names."""
        stated = _conditions(node, self._signals)
        inherited = (each for condition in stated for each in self.of(condition.name, waiting))
        conditions = tuple(dict.fromkeys((*stated, *inherited)))
        if len(conditions) > _MOST_CONDITIONS:
            raise _too_many_conditions(node)
        return conditions


def _too_many_conditions(node: Node) -> Exception:
    return node.error(f"{node.name} depends on more than the limit of {_MOST_CONDITIONS} signals")


def _conditions(node: Node, signals: Mapping[str, Signal]) -> tuple[Condition, ...]:
    """The conditions in NAME, in {NAME: VALUE or [VALUES], ...}, or in a list of those."""
    conditions: list[Condition] = []
    for key, values in _named_in(node):
        if len(conditions) == _MOST_CONDITIONS:
            raise _too_many_conditions(node)
        name = parts.name(key)
        if name not in signals:
            hint = suggestion(name, list(signals)[:_MOST_VALUES]) if signals else "it has none"
            raise key.error(f"{node.name} names {name!r}, which is no signal of this message; {hint}")
        if signals[name].type not in ("integer", "boolean"):
            raise key.error(
                f"{node.name} needs a boolean or a whole number with no scale, which {name} is not"
            )
        conditions.append(_condition(signals[name], values))
    if not conditions:
        raise node.error(f"{node.name} names no signal")
    return tuple(conditions)


def _named_in(node: Node) -> Iterator[tuple[Node, Node | None]]:
    for entry in node.entries():
        if entry.is_mapping:
            yield from entry.items()
        else:
            yield entry, None


def _condition(signal: Signal, values: Node | None) -> Condition:
    """The condition that a signal has one of these values, or with none given, that it has a value other than 0."""
    if values is None:
        return _truth(signal, True)
    entries = values.entries()
    if not 0 < len(entries) <= _MOST_VALUES:
        raise values.error(f"give {signal.name} from 1 to {_MOST_VALUES} values")
    if signal.type == "boolean":
        if len(entries) > 1:
            raise values.error(f"{signal.name} is a boolean, so give it one value")
        text = entries[0].text()
        return _truth(signal, text == "1" if text in ("0", "1") else entries[0].boolean())
    if len(entries) == 1 and entries[0].text().lower() in _TRUTHS and not _labelled(signal, entries[0]):
        return _truth(signal, entries[0].boolean())
    return Condition.on(signal, (bits for entry in entries for bits in _value_patterns(signal, entry)))


def _truth(signal: Signal, is_true: bool) -> Condition:
    zeros = signal.bits_of(0)
    if not is_true:
        return Condition.on(signal, zeros)
    return Condition.on(signal, (*zeros, *(bits for bits, _ in signal.no_values)), is_negated=True)


def _labelled(signal: Signal, node: Node) -> list[int]:
    """The raw bits of every value that has this label, in any case."""
    wanted = parts.text(node).casefold()
    numbers = [number for number, label in signal.labels if label.casefold() == wanted]
    codes = [bits for bits, label in signal.no_values if label.casefold() == wanted]
    return [*(bits for number in numbers for bits in signal.bits_of(number)), *codes]


def _value_patterns(signal: Signal, node: Node) -> tuple[int, ...]:
    """The raw bits of a value that is given by its label or its number."""
    if labelled := tuple(_labelled(signal, node)):
        if re.fullmatch("-?[0-9]{1,20}", node.text()) and labelled != signal.bits_of(int(node.text())):
            raise node.error(
                f"{node.text()} could be a number or a label of {signal.name}; give raw bits with 0x"
            )
        return labelled
    if signal.labels and not re.match("[+-]?[0-9]", node.text()):
        hint = suggestion(node.text(), [label for _, label in signal.labels[:_MOST_VALUES]])
        raise node.error(f"{signal.name} has no value called {node.text()[:40]!r}; {hint}")
    return _patterns(signal, node)
