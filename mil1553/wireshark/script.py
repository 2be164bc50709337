"""Joins the dissector and an ICD in one Lua file. The ICD goes in as data, which dissectors/src/icd.lua reads."""

from mil1553.errors import Error
from mil1553.icd.matching import ChannelNames, Matcher
from mil1553.icd.model import Definition, End, Icd, Signal
from mil1553.icd.scaling import Scaling
from mil1553.wireshark import files
from mil1553.wireshark.literal import literal

_TYPES = {"boolean": "bool", "text": "string", "float": "double"}
_EXACT_IN_LUA = 2**53  # Lua 5.2 has only doubles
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


def script(icd: Icd | None = None, channel_names: ChannelNames | None = None) -> str:
    """The text of the Lua file. `channel_names` are the `bus_names` of the capture that it is for, if known."""
    plugin = files.read(files.PLUGIN)
    if icd is None:
        return plugin
    named = next((message.channel_name for message in icd.messages if message.channel_name), None)
    if named and channel_names is None:
        raise Error(
            f"{icd.file}: Wireshark cannot tell which channel is named {named[:40]!r}; give its number, "
            "in the ICD or, for DTS1553, with --icd-bus NAME=CHANNEL"
        )
    matcher = Matcher(icd, channel_names)
    data = literal([_definition(message, matcher) for message in icd.messages])
    return files.sealed(
        f"local function load_dissector()\n{plugin}end\nload_dissector()\n\nlocal icd = {data}\n{_USE}", "--"
    )


def has_icd(text: str) -> bool:
    """Whether the text of a Lua file that `script` made holds an ICD."""
    return _USE in text


def _printable(text: str) -> str | None:
    """The text with a space for each control character; None if nothing is left."""
    return "".join(c if c.isprintable() else " " for c in text).strip() or None


def _end(end: End | None) -> dict[str, object] | None:
    return {"rt": end.rt, "subaddresses": dict.fromkeys(end.subaddresses, True)} if end else None


def _definition(message: Definition, matcher: Matcher) -> dict[str, object]:
    name = message.channel_name
    return {
        "title": _printable(message.name) or message.field,
        "transmit": _end(message.transmit),
        "receive": _end(message.receive),
        "rt_rt": message.rt_rt,
        "mode": message.mode,
        "channels": dict.fromkeys(message.channels, True) or None,
        "channel_keys": dict.fromkeys(matcher.channels_named(name), True) if name else None,
        "signals": [_signal(signal) for signal in message.signals],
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
