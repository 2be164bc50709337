"""Writes Python values as Lua literals. Strings are escaped, so that a user's text can never become code."""

import re

from mil1553.protocol.bits import BitField

_WIDTH = 150  # a longer table gets a line for each entry


def literal(value: object, indent: str = "") -> str:
    """The Lua source for a value. A dict's keys must be integers or our own names, never a user's text."""
    if isinstance(value, int | float):
        return {"inf": "1 / 0", "-inf": "-1 / 0", "nan": "0 / 0"}.get(str(value), str(value).lower())
    if isinstance(value, str):
        text = value.encode(errors="replace").decode()
        return '"' + re.sub(r'["\\\x00-\x1f]', lambda match: f"\\{ord(match[0]):03}", text) + '"'
    if isinstance(value, BitField):
        value = {"name": value.name, "title": value.title, "unit": 2**value.shift, "span": 2**value.width}
    inner = indent + "    "
    if isinstance(value, dict):
        entries = [
            f"{_key(key)} = {literal(entry, inner)}" for key, entry in value.items() if entry is not None
        ]
    elif isinstance(value, list):
        entries = [literal(entry, inner) for entry in value]
    else:
        raise TypeError(f"no Lua form for {value!r}")
    line = f"{{ {', '.join(entries)} }}"
    if len(line) <= _WIDTH:
        return line
    return "{\n" + "".join(f"{inner}{entry},\n" for entry in entries) + indent + "}"


def _key(key: str | int) -> str:
    return key if isinstance(key, str) else f"[{key}]"
