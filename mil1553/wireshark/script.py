"""Joins the dissector, an ICD and a bus map in one Lua file.

They go in as data, which dissectors/src/icd.lua and names.lua read.
"""

from collections.abc import Iterable

from mil1553.errors import Error
from mil1553.icd.bus_map import BusMap
from mil1553.icd.limits import Bound, bounds_of, has_bounds
from mil1553.icd.matching import ChannelNames, Matcher
from mil1553.icd.model import Checksum, Condition, Definition, End, Icd, KnownTerminals, Signal
from mil1553.icd.names import shown
from mil1553.icd.scaling import Scaling
from mil1553.wireshark import files
from mil1553.wireshark.literal import literal

_TYPES = {"boolean": "bool", "text": "string", "float": "double"}
_EXACT_IN_LUA = 2**53  # Lua 5.2 has only doubles
_HALF = 2**32  # raw bits and whole limits go in two halves for that reason
_DIGIT_BITS = 16  # as in dissectors/src/scaling.lua
# The dissector that takes the ICD may be an installed one, which ran first.
_USE = """\
local use = rawget(_G, "mil1553_use_icd")
if use then
    use(icd)
else
    report_failure("The installed mil1553.lua is too old for an ICD: run `mil1553 wireshark install`")
end
"""
# One that is older than these settings would show invalid data as real.
_NEED_QUALIFIERS = """\
if use and not rawget(_G, "mil1553_qualifies_values") then
    use({})
    report_failure("The installed mil1553.lua is too old for this ICD: run `mil1553 wireshark install`")
end
"""
_USE_NAMES = """\
local use_names = rawget(_G, "mil1553_use_names")
if use_names then
    use_names(names)
end
"""
_NEED_NAMES = """\
if not use_names then
    report_failure("The installed mil1553.lua is too old for a bus map: run `mil1553 wireshark install`")
end
"""
_ANY = -1  # a channel or an address, as in dissectors/src/names.lua


def script(
    icd: Icd | None = None, channel_names: ChannelNames | None = None, bus_map: BusMap | None = None
) -> str:
    """The text of the Lua file. `channel_names` are the `bus_names` of the capture that it is for, if known."""
    plugin = files.read(files.PLUGIN)
    if icd is None and bus_map is None:
        return plugin
    matcher = Matcher(icd or Icd("", ()), channel_names)
    text = f"local function load_dissector()\n{plugin}end\nload_dissector()\n"
    if icd:
        _check_buses_are_placed(icd, channel_names)
        definitions = [_definition(message, matcher) for message in icd.messages]
        text += f"\nlocal icd = {literal(definitions)}\n{_USE}"
        if any(map(_is_qualified, icd.messages)):
            text += _NEED_QUALIFIERS
    names = _names((bus_map or BusMap()).joined(icd), matcher)
    text += f"\nlocal names = {literal(names)}\n{_USE_NAMES}{_NEED_NAMES if bus_map else ''}"
    return files.sealed(text, "--")


def _check_buses_are_placed(icd: Icd, channel_names: ChannelNames | None) -> None:
    named = next((message.channel_name for message in icd.messages if message.channel_name), None)
    if named and channel_names is None:
        raise Error(
            f"{icd.file}: Wireshark cannot tell which channel is named {named[:40]!r}; give its number "
            "with --icd-bus NAME=CHANNEL"
        )


def _is_qualified(message: Definition) -> bool:
    has_such_signal = any(each.valid_if or each.no_values or has_bounds(each) for each in message.signals)
    return has_such_signal or bool(message.when or message.checksum)


def has_icd(text: str) -> bool:
    """Whether the text of a Lua file that `script` made holds an ICD."""
    return _USE in text


def has_bus_map(text: str) -> bool:
    """Whether the text of a Lua file that `script` made holds a bus map."""
    return _NEED_NAMES in text


def _names(bus_map: BusMap, matcher: Matcher) -> dict[str, object]:
    """What the dissector takes from a bus map that is joined with the ICD."""
    terminals = [_terminal_names(known, matcher) for known in bus_map.terminals]
    return {
        "profile": bus_map.profile,
        "edition_a": ",".join(bus_map.edition_a()),
        "terminals": terminals if bus_map.has_names else None,
        "messages": [
            {"name": shown(each.name)} | _transfers(each, matcher, _numbered(each.when))
            for each in bus_map.messages
        ],
    }


def _terminal_names(known: KnownTerminals, matcher: Matcher) -> dict[str, object]:
    by_channel: dict[int, dict[int, str]] = {}
    for (channel, rt), name in known.names.items():
        if name:
            by_channel.setdefault(_ANY if channel is None else channel, {})[_ANY if rt is None else rt] = (
                shown(name)
            )
    by_channel_key: dict[int, dict[int, str]] = {}
    for (bus, rt), name in known.names_on_buses.items():
        for key in matcher.channels_named(bus):
            by_channel_key.setdefault(key, {})[rt] = shown(name)
    return {"by_channel": by_channel, "by_channel_key": by_channel_key}


def _printable(text: str) -> str | None:
    """The text with a space for each control character; None if nothing is left."""
    return "".join(c if c.isprintable() else " " for c in text).strip() or None


def _end(end: End | None) -> dict[str, object] | None:
    return {"rt": end.rt, "subaddresses": dict.fromkeys(end.subaddresses, True)} if end else None


def _definition(message: Definition, matcher: Matcher) -> dict[str, object]:
    numbers = _numbered([*message.when, *(each for signal in message.signals for each in signal.valid_if)])
    return {
        "title": _printable(message.name) or message.field,
        **_transfers(message, matcher, numbers),
        "checksum": _checksum(message.checksum) if message.checksum else None,
        "signals": [_signal(signal) | _qualifiers(signal, numbers) for signal in message.signals],
    }


def _numbered(conditions: Iterable[Condition]) -> dict[Condition, int]:
    """Each distinct condition of a message, with its place in a Lua list. Many signals may share one."""
    return {condition: number for number, condition in enumerate(dict.fromkeys(conditions), 1)}


def _by_halves(entries: Iterable[tuple[int, object]]) -> dict[int, dict[int, object]]:
    """A table of raw bits, as dissectors/src/raw.lua looks them up."""
    table: dict[int, dict[int, object]] = {}
    for bits, entry in entries:
        high, low = divmod(bits, _HALF)
        table.setdefault(high, {})[low] = entry
    return table


def _condition(condition: Condition) -> dict[str, object]:
    return {
        "title": shown(condition.name),
        **condition.bits._asdict(),
        "patterns": _by_halves((bits, True) for bits in condition.patterns),
        "is_negated": condition.is_negated,
    }


def _checksum(checksum: Checksum) -> dict[str, object]:
    return {**checksum._asdict(), "type": "bool", "title": "Bad checksum word"}


def _bound(bound: Bound) -> object:
    return list(divmod(bound, _HALF)) if isinstance(bound, int) else bound


def _qualifiers(signal: Signal, numbers: dict[Condition, int]) -> dict[str, object]:
    least, most = bounds_of(signal)
    codes = ((bits, _printable(name) or str(bits)) for bits, name in signal.no_values)
    return {
        "valid_if": [numbers[condition] for condition in signal.valid_if] or None,
        "no_values": _by_halves(codes) or None,
        "least": _bound(least),
        "most": _bound(most),
    }


def _transfers(message: Definition, matcher: Matcher, numbers: dict[Condition, int]) -> dict[str, object]:
    """The part of a definition that says which transfers match it, with the conditions in `numbers`."""
    name = message.channel_name
    return {
        "transmit": _end(message.transmit),
        "receive": _end(message.receive),
        "rt_rt": message.rt_rt,
        "mode": message.mode,
        "channels": dict.fromkeys(message.channels, True) or None,
        "channel_keys": dict.fromkeys(matcher.channels_named(name), True) if name else None,
        "conditions": list(map(_condition, numbers)) or None,
        "when": [numbers[condition] for condition in message.when] or None,
    }


def _long(number: int) -> list[int]:
    """A whole number of any size as digits, lowest first, each with the number's sign."""
    sign = -1 if number < 0 else 1
    size = abs(number)
    return [sign * (size >> shift & 2**_DIGIT_BITS - 1) for shift in range(0, size.bit_length(), _DIGIT_BITS)]


def _scaling(scaling: Scaling) -> dict[str, object]:
    if scaling.in_doubles:
        return {"in_doubles": list(scaling.in_doubles)}
    return {
        "factor": _long(scaling.factor),
        "addend": _long(scaling.addend),
        "divisor": _long(scaling.divisor),
        "scale": list(scaling.scale),
        "offset": list(scaling.offset),
    }


def _field_type(signal: Signal) -> str:
    """The type of the signal's Wireshark field."""
    if signal.type in _TYPES:
        return _TYPES[signal.type]
    kind = "uint" if signal.encoding in ("unsigned", "bcd") else "int"
    return f"{kind}32" if signal.width <= 32 else f"{kind}64"


def _signal(signal: Signal) -> dict[str, object]:
    title, unit = _printable(signal.name) or signal.field, _printable(signal.unit)
    # Wireshark gives a number either names or a unit.
    if unit and (signal.labels or signal.type in ("boolean", "text")):
        title, unit = f"{title} ({unit})", None
    copied = ("field", "word", "words", "shift", "width", "encoding", "low_word_first")
    return {name: getattr(signal, name) for name in copied} | {
        "scale": float(signal.scale),  # these two serve an installed dissector that predates `scaling`
        "offset": float(signal.offset),
        "scaling": _scaling(signal.scaling) if signal.type == "float" else None,
        "type": _field_type(signal),
        "title": title,
        "unit": unit,
        "labels": {n: _printable(label) or str(n) for n, label in signal.labels if abs(n) < _EXACT_IN_LUA}
        or None,
        "description": _printable(signal.description),
    }
