"""The setup record (IRIG 106 Chapter 9), as far as it lists and names channels."""

import re

from mil1553 import charset

# An item may follow a comment line that lacks its semicolon, so each is matched on its own.
_ITEM = re.compile(
    r"(?<![^\s;])R-(\d{1,9})\\(TK1|CDT|DST|DSI|CDLN|BDLN|TFMT|TTF)-(\d{1,9})[ \t]*:([^;\r\n]{0,1024})",
    re.I | re.A,
)
_NAME_CODES = ("DSI", "CDLN", "BDLN")
_LONGEST_VALUE = 1024
_EDITION = 7  # 106-07
_TIME_FORMATS = {"gps": "G"}  # all others are "I", internal


def decode(body: bytes) -> str:
    return charset.decoder(b"").decode(body, final=True).replace("\0", "")


def encode(record: str) -> bytes:
    """The body of its packet."""
    return _EDITION.to_bytes(4, "little") + record.encode(errors="replace")


def _entries(record: str) -> list[dict[str, str]]:
    entries: dict[tuple[int, int], dict[str, str]] = {}
    for recorder, code, index, value in _ITEM.findall(record):
        entries.setdefault((int(recorder), int(index)), {})[code.upper()] = value.strip()
    return list(entries.values())


def channel_names(record: str) -> dict[int, str]:
    names = {}
    for entry in _entries(record):
        name = next((entry[code] for code in _NAME_CODES if entry.get(code)), None)
        is_1553 = "1553" in (entry.get("CDT") or entry.get("DST") or "1553")
        if name and is_1553 and entry.get("TK1", "").isdecimal() and int(entry["TK1"]) < 2**16:
            names[int(entry["TK1"])] = name
    return names


def time_channel(record: str, buses: set[int], basis: str) -> int | None:
    """Its time channel, if the record lists just these buses and time packets such as we write."""
    entries = _entries(record)
    if len(entries) != len(buses) + 1 or not all(entry.get("TK1", "").isdecimal() for entry in entries):
        return None
    others = [entry for entry in entries if entry.get("CDT") != "1553IN"]
    if len(others) != 1 or {int(entry["TK1"]) for entry in entries if entry is not others[0]} != buses:
        return None
    time, channel = others[0], int(others[0]["TK1"])
    agrees = all(time.get(code, value) == value for code, value in _time_entry(basis).items())
    return channel if agrees and "CDT" in time and 0 < channel < 2**16 and channel not in buses else None


def _time_entry(basis: str) -> dict[str, str]:
    return {"CDT": "TIMEIN", "TTF": "1", "TFMT": _TIME_FORMATS.get(basis, "I"), "TSRC": "I"}


def as_value(name: str) -> str:
    """TMATS has no escapes, so whatever would end an item or a line is replaced."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name[:_LONGEST_VALUE])
    return printable.replace(";", ",").strip()


def record(time_channel: int, names: dict[int, str], basis: str) -> str:
    """Lists one time channel and these buses. The names must have passed through `as_value`."""
    channels = [(time_channel, "Time", _time_entry(basis))]
    channels += [(channel, name, {"CDT": "1553IN", "BTF": "1"}) for channel, name in sorted(names.items())]
    items = [rf"G\106:{_EDITION:02}", r"G\DSI\N:1", r"G\DSI-1:mil1553", r"G\DST-1:OTH", r"R-1\ID:mil1553"]
    items.append(rf"R-1\N:{len(channels)}")
    for index, (channel, name, kind) in enumerate(channels, 1):
        entry = {"TK1": channel, "DSI": name, "CHE": "T", "CDLN": name, **kind}
        items += [rf"R-1\{code}-{index}:{value}" for code, value in entry.items()]
    return "".join(f"{item};\r\n" for item in items)
