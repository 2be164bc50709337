"""Writes the Python definitions out as dissectors/src/tables.lua, so that the dissector restates none of them."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np

from mil1553.io.base import irig_time, reorder
from mil1553.io.formats.chapter10 import bodies, reader, runs, salvage, scan, stamps, structure, timeline
from mil1553.model import linktype as lt
from mil1553.model.fields import FIELDS, LINKS, PROTOCOL
from mil1553.model.start_time import SLACK_NS
from mil1553.protocol import flags, formats, mode_codes, roles, rules, timing, words
from mil1553.protocol.bits import BitField
from mil1553.protocol.editions import EDITION_A, EDITION_B, Edition, read_command
from mil1553.protocol.mode_codes import MODE_CODES, ModeCode
from mil1553.traffic import artefacts
from mil1553.traffic.history import intervals, missed, names, retries
from mil1553.util import times
from mil1553.wireshark.literal import literal

# The dissector sees one message at a time. These rules need the messages before or after, or the whole capture,
# except for `damaged_recording`, which the message's mark reports already.
_NOT_ON_ONE_MESSAGE = (
    "illegal_command",  # it needs the lists of a bus map
    *("missing", "off_rate", "stopped", "dropout", "frozen"),
    *("dead_terminal", "no_response", "wrong_bus", "last_status", "last_command", "shut_down", "wrap_around"),
    *("message_gap", "status_changed", "broadcast_missed", "short_time_out", "both_buses"),
    *("false_time_out", "overlap", "damaged_recording"),
    *("message_error_missed", "flag_not_inhibited", "superseded"),
    *("slow_reset", "slow_self_test", "invalid_data_used"),
)
EXPERT_RULES = [rule for rule in rules.RULES.values() if rule.name not in _NOT_ON_ONE_MESSAGE]


def tables_lua() -> str:
    """The text of tables.lua."""
    heading = "-- Generated from the Python definitions by `python -m mil1553.wireshark.bundle`. Do not edit."
    chapter10 = {"chapter10": _chapter10_structure() | _chapter10_time() | _chapter10_limits()}
    tables = _link_type() | _protocol() | _sequences() | _rules() | _history() | _fields() | chapter10
    return f"{heading}\nreturn {literal(tables)}\n"


def _link_type() -> dict[str, object]:
    return {
        "magic": lt.MAGIC.decode(),
        "version": lt.VERSION,
        "user_link_types": len(lt.USER_LINK_TYPES),
        "default_user": lt.USER_LINK_TYPES.index(lt.LINK_TYPE),
        "header": _record(lt.HEADER),
        "unknown_gap": lt.UNKNOWN_GAP,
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
    }


def _sequences() -> dict[str, object]:
    """Who sends what after each kind of command, and after each pair of kinds, for dissectors/src/formats.lua."""
    sequences: list[dict[str, object]] = []

    def number_of(*kinds: formats.CommandKind) -> int:
        """The place of these commands' sequence in the list, counted from 1 as in Lua."""
        sequence = _sequence(kinds)
        if sequence not in sequences:
            sequences.append(sequence)
        return sequences.index(sequence) + 1

    kinds = [
        formats.CommandKind(tr, is_mode, has_data, broadcast)
        for broadcast, is_mode, has_data, tr in product((False, True), (False, True), (True, False), (0, 1))
        if is_mode or has_data
    ]
    entries = [kind._asdict() | {"number": n, "alone": number_of(kind)} for n, kind in enumerate(kinds, 1)]
    for entry, first in zip(entries, kinds, strict=True):
        entry["before"] = [number_of(first, second) for second in kinds]
    senders = {"controller": formats.CONTROLLER, "transmitter": formats.TRANSMITTER}
    return {"senders": senders, "sequences": sequences, "command_kinds": entries}


def _sequence(kinds: tuple[formats.CommandKind, ...]) -> dict[str, object]:
    name, parts = formats.parts_due(*kinds)
    senders = {part.name: part.sender for part in parts if not part.kind}
    statuses = len(senders.keys() - {formats.DATA})
    return {"format": name, "commands": len(kinds), "statuses": statuses, **senders}


def _mode_code(mode: ModeCode) -> dict[str, object]:
    """A row of table I, and whether Notice 1 forbids the code."""
    command = read_command(words.command_word(0, 1, 0, mode.code))
    columns = ("title", "has_data", "tr", "broadcast", "reserved")
    forbidden = "notice1_mode" in rules.broken_by((command,), "notice1")
    return {column: getattr(mode, column) for column in columns} | {"notice1_forbids": forbidden}


def _rules() -> dict[str, object]:
    modes = ("dynamic_bus_control", "transmit_status_word", "transmit_last_command")
    return {
        "rules": [rule._asdict() for rule in EXPERT_RULES],
        "profiles": list(rules.PROFILES),
        "default_profile": EDITION_B.name,
        "modes": {name: getattr(mode_codes, name.upper()) for name in modes},
        "required_modes": dict.fromkeys(mode_codes.REQUIRED, True),
        "rt_rt": {"latest_response_ns": timing.RT_RT_LATEST_RESPONSE_NS, "words_ns": timing.RT_RT_WORDS_NS},
        "status_bits": list(words.STATUS.values()),
        "sync_bits": timing.SYNC_BITS,
        "gap_overlap_ns": timing.GAP_OVERLAP_NS,
        "invalid_command_paragraph": rules.INVALID_COMMAND_PARAGRAPH,
    }


def _history() -> dict[str, object]:
    limits = {
        "most_messages": names.MAX_MESSAGES,
        "answer_within_ns": artefacts.ANSWER_WITHIN_NS,
        "slack_ns": SLACK_NS,
        "retry_within_ns": retries.RETRY_WITHIN_NS,
        "word_ns": timing.WORD_NS,
        "room_for_missed": intervals.ROOM_FOR_MISSED,
        "longest_compared_ns": intervals.LONGEST_COMPARED_NS,
        "answer_lengths": missed.LENGTHS,
        "most_extra_words": list(missed.MOST_EXTRA_WORDS),
    }
    return {"history": limits}


def _fields() -> dict[str, object]:
    columns = ("name", "type", "title", "part", "mask", "hexadecimal")
    return {
        "protocol": PROTOCOL,
        "fields": [
            {column: getattr(field, column) for column in columns} for field in (FIELDS | LINKS).values()
        ],
        "status_fields": [name for name in FIELDS if name.startswith("status.")],
    }


def _chapter10_structure() -> dict[str, object]:
    return {
        "secondary_size": structure.SECONDARY_SIZE,
        "csdw_size": structure.CSDW_SIZE,
        "max_packet": structure.MAX_PACKET,
        "max_tmats_packet": structure.MAX_TMATS_PACKET,
        "time_format": structure.TIME_FORMAT,
        "checksum": structure.CHECKSUM,
        "checksum_sizes": list(structure.CHECKSUM_SIZES),
        "chapter_4_time": structure.CHAPTER_4_TIME,
        "ieee_1588_time": structure.IEEE_1588_TIME,
        "extended_rtc": structure.EXTENDED_RTC,
        "tick_ns": structure.TICK_NS,
        "rtc_modulus": structure.RTC_MODULUS,
        "message_count": structure.MESSAGE_COUNT,
        "time_tag_shift": structure.TIME_TAG_SHIFT,
        "gap_ns": structure.GAP_NS,
        "tmats": structure.TMATS,
        "time_1": structure.TIME_1,
        "mil_std_1553": structure.MIL_STD_1553,
        "sync": int.from_bytes(structure.SYNC, "little"),
        "header": _record(structure.HEADER),
        "message": _record(structure.MESSAGE_HEADER),
        "flags": {
            "has_secondary": structure.HAS_SECONDARY,
            "secondary_stamps": structure.SECONDARY_STAMPS,
            "rtc_sync_error": structure.RTC_SYNC_ERROR,
            "overflow": structure.OVERFLOW,
        },
        "time_tags": [list(lt.STAMPS).index(tag) for tag in structure.TIME_TAGS],
        "wanted": dict.fromkeys(sorted(scan.WANTED), True),
    }


def _chapter10_time() -> dict[str, object]:
    return {
        "assumed_year": irig_time.ASSUMED_YEAR,
        "assumed_leap_year": irig_time.ASSUMED_LEAP_YEAR,
        "leap_year": stamps.LEAP_YEAR,
        "has_date": stamps.HAS_DATE,
        "clock_format": stamps.CLOCK_FORMAT,
        "gps_time": stamps.GPS_TIME,
        "no_time": stamps.NO_TIME,
        "clock_source": stamps.CLOCK_SOURCE,
        "no_source": stamps.NO_SOURCE,
        "new_year_days": irig_time.NEW_YEAR_DAYS,
        "ntp_epoch": stamps.NTP_EPOCH,
        "bcd_masks": list(stamps.BCD_MASKS),
        "drift_ns": timeline.DRIFT_NS,
        "drift_ratio": timeline.DRIFT_RATIO,
        "kept_references": timeline.KEPT_REFERENCES,
        "most_elapsed_s": timeline.MOST_ELAPSED_S,
        "most_references": timeline.MOST_REFERENCES,
        "ranks": {
            "time_packet": timeline.TIME_PACKET,
            "secondary_header": timeline.SECONDARY_HEADER,
            "sourceless_time_packet": timeline.SOURCELESS_TIME_PACKET,
            "damaged_time_packet": timeline.DAMAGED_TIME_PACKET,
        },
        "bases": {name: number for number, name in enumerate(lt.TIME_BASES)},
        "precisions_ns": bodies.PRECISION_NS,
        "first_year": times.YEARS[0],
        "last_year": times.YEARS[-1],
        "latest": list(divmod(times.LATEST, times.SECOND)),
    }


def _chapter10_limits() -> dict[str, object]:
    return {
        "max_buffered": scan.MAX_BUFFERED,
        "patience": runs.PATIENCE,
        "patience_with_time_packets": runs.PATIENCE_WITH_TIME_PACKETS,
        "most_late_bytes": runs.MOST_LATE_BYTES,
        "longest_run_ticks": runs.LONGEST_RUN_TICKS,
        "group_bytes": reader.GROUP_BYTES,
        "packet_cost": reader.PACKET_COST,
        "recent_packets": reader.RECENT_PACKETS,
        "max_held_bytes": reorder.MAX_HELD_BYTES,
        "row_bytes": reorder.ROW_BYTES,
        "window_ticks": runs.WINDOW_TICKS,
        "silence_ticks": runs.SILENCE_TICKS,
        "packet_span_ns": structure.PACKET_SPAN_NS,
        "max_span_ns": salvage.MAX_SPAN_NS,
        "most_salvaged_bytes": salvage.MOST_SALVAGED_BYTES,
    }


def _record(dtype: np.dtype[Any]) -> dict[str, object]:
    """The size of a record, and the offset and size of each member."""
    members = {name: {"offset": at[1], "size": at[0].itemsize} for name, at in (dtype.fields or {}).items()}
    return {"size": dtype.itemsize, "members": members}


def _by_name(fields: Iterable[BitField]) -> dict[str, BitField]:
    return {bits.name: bits for bits in fields}


def _choices(names: Iterable[str], titles: Mapping[str, str]) -> dict[int, object]:
    """The name and any title of each value of a field, by number."""
    return {number: {"name": name, "title": titles.get(name)} for number, name in enumerate(names)}


def _edition(edition: Edition) -> dict[str, object]:
    return {
        "has_broadcast": edition.has_broadcast,
        "mode_subaddresses": dict.fromkeys(edition.mode_subaddresses, True),
        "has_mode_data": edition.has_mode_data,
        "assigned_modes": edition.assigned_modes,
        "response_ns": list(edition.response_ns),
    }
