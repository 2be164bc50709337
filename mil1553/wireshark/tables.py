"""The protocol's definitions, written out as one Lua table."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mil1553 import linktype as lt
from mil1553.fields import FIELDS, PROTOCOL
from mil1553.protocol import flags, formats, mode_codes, roles, rules, timing, words
from mil1553.protocol.bits import BitField
from mil1553.protocol.editions import EDITION_A, EDITION_B, Edition, read_command
from mil1553.protocol.mode_codes import MODE_CODES, ModeCode
from mil1553.wireshark.literal import literal

# These need the messages before or after, or the whole capture. A mark already tells of damage.
_NOT_ON_ONE_MESSAGE = (
    *("dead_terminal", "no_response", "wrong_bus", "last_status", "last_command", "shut_down", "wrap_around"),
    *("message_gap", "status_changed", "broadcast_missed", "short_time_out", "both_buses"),
    *("false_time_out", "overlap", "damaged_recording"),
)
EXPERT_RULES = [rule for rule in rules.RULES.values() if rule.name not in _NOT_ON_ONE_MESSAGE]


def tables_lua() -> str:
    heading = "-- Generated from the Python definitions by `python -m mil1553.wireshark.bundle`. Do not edit."
    return f"{heading}\nreturn {literal(_link_type() | _protocol() | _rules() | _fields())}\n"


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
        "mode_codes": {mode.code: _mode_code(mode) for mode in MODE_CODES},
        "invalid": formats.INVALID,
        "format_titles": formats.FORMAT_TITLES,
        "formats": {
            name: {"opens": "opening_status" in entry.sequence, "closes": "closing_status" in entry.sequence}
            for name, entry in formats.FORMATS.items()
        },
    }


def _mode_code(mode: ModeCode) -> dict[str, object]:
    command = read_command(words.command_word(0, 1, 0, mode.code))
    columns = ("title", "has_data", "tr", "broadcast", "reserved")
    forbidden = "notice_1_mode" in rules.broken_by((command,), "notice1")
    return {column: getattr(mode, column) for column in columns} | {"notice_1_forbids": forbidden}


def _rules() -> dict[str, object]:
    modes = ("dynamic_bus_control", "transmit_status_word", "transmit_last_command")
    return {
        "rules": [rule._asdict() for rule in EXPERT_RULES],
        "profiles": list(rules.PROFILES),
        "default_profile": EDITION_B.name,
        "modes": {name: getattr(mode_codes, name.upper()) for name in modes},
        "status_bits": list(words.STATUS.values()),
        "sync_bits": timing.SYNC_BITS,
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
        "response_ns": list(edition.response_ns),
    }
