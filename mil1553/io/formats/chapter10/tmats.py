"""The setup record (IRIG 106 Chapter 9), as far as it lists and names channels."""

import re

from mil1553.io.formats.chapter10.time_code import TimeCode
from mil1553.util import charset

# An item may follow a comment line that lacks its semicolon, so each is matched on its own.
_START = r"(?<![^;\r\n])[ \t]*"
_ITEM = re.compile(
    _START + r"R-(\d{1,9})\\(TK1|CDT|DST|DSI|CDLN|BDLN|TFMT|TSRC|TTF)-(\d{1,9})[ \t]*:([^;\r\n]{0,1024})",
    re.I | re.A,
)
_BUS_GROUP = re.compile(_START + r"B-(\d{1,9})\\(?:DLN[ \t]*:([^;\r\n]{0,1024}))?", re.I | re.A)
_NAME_CODES = ("DSI", "CDLN", "BDLN")
_LONGEST_VALUE = 1024
_EDITION = 7  # 106-07
_LONGEST_LINK_NAME = 32
_TIME_NAME = "Time"


def decode(body: bytes) -> str:
    return charset.decoder(b"").decode(body, final=True).replace("\0", "")


def encode(record: str) -> bytes:
    """The body of its packet."""
    return _EDITION.to_bytes(4, "little") + record.encode(errors="replace")


def is_xml(record: str) -> bool:
    """By its text, which may follow a byte-order mark: pcapng keeps the record without the packet's XML bit."""
    return "<" in record.lstrip()[:4]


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


def stated_clock(record: str) -> tuple[str, str]:
    """The letters of its time format and time source. Each is empty unless its one time channel gives it."""
    clocks = [entry for entry in _entries(record) if entry.get("CDT", "").upper() == "TIMEIN"]
    clock = clocks[0] if len(clocks) == 1 else {}
    return clock.get("TFMT", "").upper(), clock.get("TSRC", "").upper()


def time_channel(record: str, buses: set[int], time_code: TimeCode) -> int | None:
    """Its time channel, if the record lists just these buses and time packets such as we write."""
    entries = _entries(record)
    if len(entries) != len(buses) + 1 or not all(entry.get("TK1", "").isdecimal() for entry in entries):
        return None
    others = [entry for entry in entries if entry.get("CDT") != "1553IN"]
    if len(others) != 1 or {int(entry["TK1"]) for entry in entries if entry is not others[0]} != buses:
        return None
    time, channel = others[0], int(others[0]["TK1"])
    agrees = all(time.get(code, value).upper() == value for code, value in _time_entry(time_code).items())
    return channel if agrees and "CDT" in time and 0 < channel < 2**16 and channel not in buses else None


def _time_entry(time_code: TimeCode) -> dict[str, str]:
    return {"CDT": "TIMEIN", "TTF": "1", "TFMT": time_code.format, "TSRC": time_code.source}


def as_value(name: str) -> str:
    """TMATS has no escapes, so whatever would end an item or a line is replaced."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name[:_LONGEST_VALUE])
    return printable.replace(";", ",").strip()


def record(time_channel: int, names: dict[int, str], time_code: TimeCode) -> str:
    """Lists one time channel and these buses. The names must have passed through `as_value`."""
    links = _link_names(names)
    channels = [(time_channel, _TIME_NAME, _TIME_NAME, _time_entry(time_code))]
    channels += [(bus, names[bus], links[bus], {"CDT": "1553IN", "BTF": "1"}) for bus in sorted(names)]
    items = [rf"G\106:{_EDITION:02}", r"G\DSI\N:1", r"G\DSI-1:mil1553", r"G\DST-1:OTH", r"R-1\ID:mil1553"]
    items.append(rf"R-1\N:{len(channels)}")
    for index, (channel, name, link, kind) in enumerate(channels, 1):
        entry = {"TK1": channel, "DSI": name, "CHE": "T", "CDLN": link, **kind}
        items += [rf"R-1\{code}-{index}:{value}" for code, value in entry.items()]
    return with_bus_groups(_lines(items))


def _link_names(names: dict[int, str]) -> dict[int, str]:
    """A link's name joins a channel to its bus group, so no two may be alike."""
    distinct = {name.casefold() for name in (_TIME_NAME, *names.values())}
    if len(distinct) > len(names) and max(map(len, distinct)) <= _LONGEST_LINK_NAME:
        return names
    return {channel: f"channel {channel}" for channel in names}


def with_bus_groups(record: str) -> str:
    """The record, with a bus group (B) added for each 1553 channel whose link leads to none."""
    groups = _BUS_GROUP.findall(record)
    described = {link.strip() for _, link in groups}
    links = dict.fromkeys(entry.get("CDLN") for entry in _entries(record) if entry.get("CDT") == "1553IN")
    missing = [link for link in links if link and link not in described]
    if not missing:
        return record
    items = []
    for index, link in enumerate(missing, max((int(index) for index, _ in groups), default=0) + 1):
        group = {"DLN": link, r"NBS\N": 1, "BID-1": "00000000", "BNA-1": link, "BT-1": 1553}
        items += [rf"B-{index}\{code}:{value}" for code, value in group.items()]
    record = record.rstrip()
    return record + ("\r\n" if record.endswith(";") else ";\r\n") + _lines(items)


def _lines(items: list[str]) -> str:
    return "".join(f"{item};\r\n" for item in items)
