"""Python values as Lua data. Whatever a string holds, it stays a string."""

import re

from mil1553.protocol.bits import BitField

_WIDTH = 150


def literal(value: object, indent: str = "") -> str:
    """A dict's keys are integers or our own names, never a user's text."""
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
            f"{key if isinstance(key, str) else [key]} = {literal(entry, inner)}"
            for key, entry in value.items()
            if entry is not None
        ]
    elif isinstance(value, list):
        entries = [literal(entry, inner) for entry in value]
    else:
        raise TypeError(f"no Lua form for {value!r}")
    line = f"{{ {', '.join(entries)} }}"
    if len(line) <= _WIDTH:
        return line
    return "{\n" + "".join(f"{inner}{entry},\n" for entry in entries) + indent + "}"
