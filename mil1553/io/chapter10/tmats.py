"""The setup record (IRIG 106 Chapter 9), as far as it names channels."""

import re

from mil1553.io import text

# An item may follow a comment line that lacks its semicolon, so each is matched on its own.
_ITEM = re.compile(
    r"(?<![^\s;])R-(\d{1,9})\\(TK1|CDT|DST|DSI|CDLN|BDLN)-(\d{1,9})[ \t]*:([^;\r\n]{0,1024})", re.I | re.A
)
_NAME_CODES = ("DSI", "CDLN", "BDLN")


def decode(body: bytes) -> str:
    return text.decoder(b"").decode(body, final=True).replace("\0", "")


def channel_names(record: str) -> dict[int, str]:
    entries: dict[tuple[int, int], dict[str, str]] = {}
    for recorder, code, index, value in _ITEM.findall(record):
        entries.setdefault((int(recorder), int(index)), {})[code.upper()] = value.strip()
    names = {}
    for entry in entries.values():
        name = next((entry[code] for code in _NAME_CODES if entry.get(code)), None)
        is_1553 = "1553" in (entry.get("CDT") or entry.get("DST") or "1553")
        if name and is_1553 and entry.get("TK1", "").isdecimal():
            names[int(entry["TK1"])] = name
    return names
