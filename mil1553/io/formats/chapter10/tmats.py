"""Reads and writes the setup record (TMATS, IRIG 106 Chapter 9), as far as it lists and names channels.

A record is text, made of items such as `R-1\\TK1-3:7;`, which says that entry 3 of recorder 1 has channel id 7.
These are the codes used here:

    TK1         channel id              CDT, DST    type of channel: 1553IN, TIMEIN ...
    DSI         name                    CDLN, BDLN  name of its data link, which leads to a bus group (B)
    CHE         whether it is enabled   TTF, BTF    format of its time packets, or of its 1553 packets
    TFMT, TSRC  format and source of its time
"""

import re

from mil1553.io.formats.chapter10.structure import CHANNEL_IDS, CSDW_SIZE
from mil1553.io.formats.chapter10.time_code import TimeCode
from mil1553.util import decoding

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
    """The text of a record, from the bodies of its packets without their CSDWs."""
    return decoding.decoder(b"").decode(body, final=True).replace("\0", "")


def encode(record: str) -> bytes:
    """The body of the packet that holds this record."""
    return _EDITION.to_bytes(CSDW_SIZE, "little") + record.encode(errors="replace")


def is_xml(record: str) -> bool:
    """Whether a record is in XML, judged by its text: pcapng keeps the record without the packet's XML bit."""
    return "<" in record.lstrip()[:4]  # a byte-order mark may come first


def _entries(record: str) -> list[dict[str, str]]:
    """The values of each channel's entry, by code."""
    entries: dict[tuple[int, int], dict[str, str]] = {}
    for recorder, code, index, value in _ITEM.findall(record):
        entries.setdefault((int(recorder), int(index)), {})[code.upper()] = value.strip()
    return list(entries.values())


def channel_names(record: str) -> dict[int, str]:
    """The name of each 1553 channel, by id. A channel of no stated type counts as 1553."""
    names = {}
    for entry in _entries(record):
        name = next((entry[code] for code in _NAME_CODES if entry.get(code)), None)
        is_1553 = "1553" in (entry.get("CDT") or entry.get("DST") or "1553")
        if name and is_1553 and entry.get("TK1", "").isdecimal() and int(entry["TK1"]) < CHANNEL_IDS:
            names[int(entry["TK1"])] = name
    return names


def stated_clock(record: str) -> tuple[str, str]:
    """The letters of the record's time format and time source. Each is empty unless its one time channel gives it."""
    clocks = [entry for entry in _entries(record) if entry.get("CDT", "").upper() == "TIMEIN"]
    clock = clocks[0] if len(clocks) == 1 else {}
    return clock.get("TFMT", "").upper(), clock.get("TSRC", "").upper()


def time_channel(record: str, buses: set[int], time_code: TimeCode) -> int | None:
    """The id of the record's time channel, if it lists just these buses and this kind of clock; else None."""
    entries = _entries(record)
    if len(entries) != len(buses) + 1 or not all(entry.get("TK1", "").isdecimal() for entry in entries):
        return None
    listed_buses = {int(entry["TK1"]) for entry in entries if entry.get("CDT") == "1553IN"}
    others = [entry for entry in entries if entry.get("CDT") != "1553IN"]
    if len(others) != 1 or listed_buses != buses:
        return None
    [time] = others
    agrees = all(time.get(code, value).upper() == value for code, value in _time_entry(time_code).items())
    if not agrees or "CDT" not in time:
        return None
    channel = int(time["TK1"])
    return channel if 0 < channel < CHANNEL_IDS and channel not in buses else None


def _time_entry(time_code: TimeCode) -> dict[str, str]:
    return {"CDT": "TIMEIN", "TTF": "1", "TFMT": time_code.format, "TSRC": time_code.source}


def as_value(name: str) -> str:
    """Make a name fit to be a value. TMATS has no escapes, so whatever would end an item or a line is replaced."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name[:_LONGEST_VALUE])
    return printable.replace(";", ",").strip()


def record(time_channel: int, names: dict[int, str], time_code: TimeCode) -> str:
    """A new record that lists one time channel and these buses. The names must have passed through `as_value`."""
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
    """A data link name for each bus: its own name, unless that is too long or two would be alike."""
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
    last_index = max((int(index) for index, _ in groups), default=0)
    for index, link in enumerate(missing, last_index + 1):
        group = {"DLN": link, r"NBS\N": 1, "BID-1": "00000000", "BNA-1": link, "BT-1": 1553}
        items += [rf"B-{index}\{code}:{value}" for code, value in group.items()]
    record = record.rstrip()
    return record + ("\r\n" if record.endswith(";") else ";\r\n") + _lines(items)


def _lines(items: list[str]) -> str:
    return "".join(f"{item};\r\n" for item in items)
