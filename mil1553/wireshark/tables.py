"""The protocol's definitions, written out as one Lua table."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mil1553 import linktype as lt
from mil1553.fields import FIELDS, PROTOCOL
from mil1553.protocol import flags, formats, roles, words
from mil1553.protocol.bits import BitField
from mil1553.protocol.editions import EDITION_A, EDITION_B, Edition
from mil1553.protocol.mode_codes import MODE_CODES

_WIDTH = 150


def tables_lua() -> str:
    heading = "-- Generated from the Python definitions by `python -m mil1553.wireshark.bundle`. Do not edit."
    return f"{heading}\nreturn {_lua(_link_type() | _protocol() | _fields())}\n"


def _link_type() -> dict[str, object]:
    return {
        "magic": lt.MAGIC.decode(),
        "version": lt.VERSION,
        "user_link_types": len(lt.USER_LINK_TYPES),
        "default_user": lt.USER_LINK_TYPES.index(lt.LINK_TYPE),
        "header": _record(lt.HEADER),
        "timing": _by_name([lt.STAMP, lt.TIME_BASIS]),
        "stamps": _choices(FIELDS["stamp"].values, lt.STAMPS),
        "time_bases": _choices(FIELDS["time_basis"].values, lt.TIME_BASES),
        "marks": list(lt.MARKS.values()),
        "tag": _record(lt.TAG_HEADER),
        "details_tag": lt.DETAILS_TAG,
        "detail": _record(lt.DETAIL),
        "detail_bits": _by_name(bits for name, bits in lt.DETAIL_FLAGS.items() if name not in lt.FAULTS),
        "detail_syncs": dict(enumerate(lt.DETAIL_SYNCS)),
        "detail_buses": dict(enumerate(lt.DETAIL_BUSES)),
        "faults": list(lt.FAULTS.values()),
    }


def _protocol() -> dict[str, object]:
    return {
        "broadcast": words.BROADCAST,
        "max_data_words": words.MAX_DATA_WORDS,
        "command": words.COMMAND,
        "status_flags": list(words.STATUS_FLAGS.values()),
        "status_zeros": [bits for bits in words.STATUS.values() if bits.mask & words.STATUS_ZEROS],
        "command_sync": roles.COMMAND_SYNC,
        "data_sync": roles.DATA_SYNC,
        "buses": dict(enumerate(flags.BUSES)),
        "flags": list(flags.FLAGS.values()),
        "errors": list(flags.ERRORS.values()),
        "no_response": flags.NO_RESPONSE,
        "edition_a": _edition(EDITION_A),
        "edition_b": _edition(EDITION_B),
        "mode_codes": {mode.code: {"title": mode.title, "has_data": mode.has_data} for mode in MODE_CODES},
        "invalid": formats.INVALID,
        "format_titles": formats.FORMAT_TITLES,
        "formats": {
            name: {"opens": "opening_status" in entry.sequence, "closes": "closing_status" in entry.sequence}
            for name, entry in formats.FORMATS.items()
        },
    }


def _fields() -> dict[str, object]:
    columns = ("name", "type", "title", "part", "mask", "hexadecimal")
    return {
        "protocol": PROTOCOL,
        "fields": [{column: getattr(field, column) for column in columns} for field in FIELDS.values()],
        "status_fields": [name for name in FIELDS if name.startswith("status.")],
    }


def _record(dtype: np.dtype[Any]) -> dict[str, object]:
    members = {name: {"offset": at[1], "size": at[0].itemsize} for name, at in (dtype.fields or {}).items()}
    return {"size": dtype.itemsize, "members": members}


def _by_name(fields: Iterable[BitField]) -> dict[str, BitField]:
    return {bits.name: bits for bits in fields}


def _choices(names: Iterable[str], titles: Mapping[str, str]) -> dict[int, object]:
    return {number: {"name": name, "title": titles.get(name)} for number, name in enumerate(names)}


def _edition(edition: Edition) -> dict[str, object]:
    return {
        "has_broadcast": edition.has_broadcast,
        "mode_subaddresses": dict.fromkeys(edition.mode_subaddresses, True),
        "has_mode_data": edition.has_mode_data,
        "assigned_modes": edition.assigned_modes,
    }


def _lua(value: object, indent: str = "") -> str:
    if isinstance(value, int):
        return str(value).lower()
    if isinstance(value, str):
        return '"' + re.sub(r'["\\\x00-\x1f]', lambda match: f"\\{ord(match[0]):03}", value) + '"'
    if isinstance(value, BitField):
        value = {"name": value.name, "title": value.title, "unit": 2**value.shift, "span": 2**value.width}
    inner = indent + "    "
    if isinstance(value, dict):
        entries = [
            f"{key if isinstance(key, str) else [key]} = {_lua(entry, inner)}"
            for key, entry in value.items()
            if entry is not None
        ]
    elif isinstance(value, list):
        entries = [_lua(entry, inner) for entry in value]
    else:
        raise TypeError(f"no Lua form for {value!r}")
    line = f"{{ {', '.join(entries)} }}"
    if len(line) <= _WIDTH:
        return line
    return "{\n" + "".join(f"{inner}{entry},\n" for entry in entries) + indent + "}"
