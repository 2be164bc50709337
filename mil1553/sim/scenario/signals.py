"""Reads a scenario's `signals`: constants, ramps, sines and steps, in the engineering units of its ICD."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from mil1553.errors import ReadError
from mil1553.icd import parts
from mil1553.icd.catalogue import Catalogue
from mil1553.icd.encoding import signal_named
from mil1553.icd.model import Definition, Signal
from mil1553.icd.value_bits import bits_of
from mil1553.sim.profiles import Profile, Ramp, Sine, Steps
from mil1553.sim.scenario import values
from mil1553.sim.scenario.named import message_named
from mil1553.util.yamlfile import Node

MAX_VALUES = 65_536  # of all signals together, with each step


class Stated(NamedTuple):
    """What a scenario states about one message of the ICD."""

    name: str
    node: Node  # the first place that does
    profiles: dict[str, Profile]  # by the signal's name


def read_signals(node: Node, catalogue: Catalogue) -> dict[str, Stated]:
    """What is stated about each message, by its `field`."""
    stated: dict[str, Stated] = {}
    count = 0
    for message, name, value in _entries(node, catalogue):
        try:
            signal = signal_named(message, name)
        except ValueError as error:
            raise value.error(str(error)) from None
        profiles = stated.setdefault(message.field, Stated(message.name, value, {})).profiles
        if signal.name in profiles:
            raise value.error(f"{message.name}.{signal.name} is given twice")
        profile = profiles[signal.name] = _profile(value, signal)
        count += len(profile.values) if isinstance(profile, Steps) else 1
        if count > MAX_VALUES:
            raise value.error(f"signals has more than the limit of {MAX_VALUES:,} values and steps")
    return stated


def _entries(node: Node, catalogue: Catalogue) -> Iterator[tuple[Definition, str, Node]]:
    """Each message, signal's name and value, whether written `nav: {altitude: 5}` or `nav.altitude: 5`."""
    for key, value in node.items():
        text = key.text()
        if text in catalogue.by_name:
            yield from ((catalogue.by_name[text], each.name, each) for _, each in value.items())
            continue
        # Either name may have dots of its own.
        heads = [text[:at] for at, character in enumerate(text[:1000]) if character == "."]
        head = next((head for head in reversed(heads) if head in catalogue.by_name), text.partition(".")[0])
        yield message_named(key, head, catalogue), text[len(head) + 1 :], value


def _profile(node: Node, signal: Signal) -> Profile:
    if not node.is_mapping:
        return Steps([0], [_value(node, signal)])
    given = node.settings(_KINDS)
    if len(given) != 1:
        raise node.error(f"{signal.name} needs a value, or exactly one of ramp, sine and steps")
    ((kind, settings),) = given.items()
    if kind != "steps" and (signal.type in ("boolean", "text") or signal.labels):
        raise node.error(f"{signal.name} is no quantity, so it cannot follow a {kind}; use steps")
    return _KINDS[kind](settings, signal)


def _value(node: Node, signal: Signal) -> object:
    """A number, a truth value, a text or the name of a value, which must fit the signal."""
    text = node.text()
    value: object = text
    is_name = any(text == label for _, label in (*signal.labels, *signal.no_values))
    if signal.type == "boolean":
        value = text == "1" if text in ("0", "1") else node.boolean()
    elif signal.type != "text" and not is_name:
        try:
            value = _number(node)
        except ReadError:
            if not (signal.labels or signal.no_values):
                raise
    _check_fits(node, signal, value)
    return value


def _number(node: Node) -> Fraction:
    if node.text().lower().lstrip("+-").startswith(("0x", "0b")):
        return Fraction(node.integer(-(2**63), 2**64 - 1))
    return parts.number(node)


def _check_fits(node: Node, signal: Signal, value: object) -> None:
    try:
        bits_of(signal, value)
    except ValueError as error:
        raise node.error(str(error)) from None


def _ramp(node: Node, signal: Signal) -> Ramp:
    given = node.settings(("from", "to", "over", "start", "repeat"), ("from", "to", "over"))
    ramp = Ramp(
        _number(given["from"]),
        _number(given["to"]),
        values.duration_ns(given["start"]) if "start" in given else 0,
        values.duration_ns(given["over"], 1),
        "repeat" in given and given["repeat"].boolean(),
    )
    _check_fits(given["from"], signal, ramp.first)
    _check_fits(given["to"], signal, ramp.last)
    return ramp


def _sine(node: Node, signal: Signal) -> Sine:
    given = node.settings(("mean", "amplitude", "period", "phase"), ("amplitude", "period"))
    sine = Sine(
        float(_number(given["mean"])) if "mean" in given else 0.0,
        float(_number(given["amplitude"])),
        values.duration_ns(given["period"], 1),
        math.radians(_number(given["phase"]) % 360) if "phase" in given else 0.0,
    )
    for peak in (sine.mean - sine.amplitude, sine.mean + sine.amplitude):
        _check_fits(node, signal, peak)
    return sine


def _steps(node: Node, signal: Signal) -> Steps:
    times_ns: list[int] = []
    steps = []
    for key, value in node.items():
        time_ns = values.duration_ns(key)
        if times_ns and time_ns <= times_ns[-1]:
            raise key.error(f"the step at {key.text()} must be later than the one before it")
        times_ns.append(time_ns)
        steps.append(_value(value, signal))
    if times_ns[:1] != [0]:
        raise node.error("steps must begin with the value at 0s, as in {0s: 10, 1.5s: 20}")
    return Steps(times_ns, steps)


_KINDS: dict[str, Callable[[Node, Signal], Profile]] = {"ramp": _ramp, "sine": _sine, "steps": _steps}
