"""The packet that carries one message, as docs/reference/link-type.md specifies it.

Stored files depend on every byte.
"""

from typing import Any

import numpy as np
from construct import (
    Array,
    BitsInteger,
    BitStruct,
    Const,
    Construct,
    Flag,
    GreedyBytes,
    Int8sb,
    Int8ub,
    Int16ub,
    Int32ub,
    Int64ub,
    Padding,
    Struct,
    this,
)

from mil1553.protocol.bits import bit_fields
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC

USER_LINK_TYPES = range(147, 163)  # LINKTYPE_USER0 to LINKTYPE_USER15
LINK_TYPE = USER_LINK_TYPES[6]
MAGIC = b"1553"
VERSION = 1
MAX_PACKET = 262_144  # Wireshark refuses a longer one
UNKNOWN_GAP = 2**32 - 1
NO_COUNTER = 2**64 - 1

Timing = BitStruct(
    "stamp" / BitsInteger(4) * "The time marks",
    "time_basis" / BitsInteger(4) * "Time basis",
)
# Name to title, in the order of their numbers.
STAMPS = {
    "unknown": "An unknown instant",
    "start": "The first bit of the first word",
    "first_word_end": "The last bit of the first word",
    "end": "The last bit of the last word",
    "first_sync": "The middle of the first word's sync",
    "first_parity": "The middle of the first word's parity bit",
}
TIME_BASES = {
    "dated": "Dated",
    "year_assumed": "Day and time recorded, year assumed",
    "elapsed": "Elapsed time, from 1970-01-01",
    "tai": "Dated, in TAI (37 s ahead of UTC since 2017)",
    "gps": "Dated, in GPS time (18 s ahead of UTC since 2017)",
}

Marks = BitStruct(
    Padding(8),
    "edited" / Flag * "Its data were edited",
    "time_doubtful" / Flag * "Its time is doubtful",
    "salvaged" / Flag * "Salvaged from a damaged packet",
    "counter_sync_error" / Flag * "The recorder's counter was out of sync",
    "not_simulated" / Flag * "Not simulated",
    "clock_step" / Flag * "The clock stepped before this message",
    "bad_checksum" / Flag * "Its packet's checksum failed",
    "data_lost" / Flag * "Data was lost before this message",
)

Header = Struct(
    "magic" / Const(MAGIC) * "Magic",
    "version" / Int8ub * "Version",
    "timing" / Int8ub * "Timing",  # a Timing
    "flags" / Int16ub * "Monitor flags",  # a MonitorFlags
    "source" / Int16ub * "Source",
    "channel" / Int16ub * "Channel",
    "marks" / Int16ub * "Marks",  # a Marks
    "word_count" / Int16ub * "Words",
    "gap1_ns" / Int32ub * "First response time",
    "gap2_ns" / Int32ub * "Second response time",
    "counter_ns" / Int64ub * "Recorder's counter",
    "precision_ns" / Int32ub * "Time precision",
    "gap_precision_ns" / Int32ub * "Response time precision",
)

Packet = Struct("header" / Header, "words" / Array(this.header.word_count, Int16ub), "tags" / GreedyBytes)

# `size` bytes of value follow, and one of padding if that is odd.
TagHeader = Struct("type" / Int16ub * "Tag type", "size" / Int32ub * "Tag size")
DETAILS_TAG = 1  # one Detail for each word

DetailFlags = BitStruct(
    Padding(6),
    "gap" / Flag * "Gap before the word",
    "bit_count" / Flag * "Wrong number of bits",
    "manchester" / Flag * "Manchester error",
    "inverted_sync" / Flag * "Inverted sync",
    "parity" / Flag * "Parity error",
    "unknown" / Flag * "Value not known",
    "bus" / BitsInteger(2) * "Bus",
    "sync" / BitsInteger(2) * "Sync",
)
DETAIL_SYNCS = (None, COMMAND_SYNC, DATA_SYNC, None)
DETAIL_BUSES = (None, "A", "B", None)

Detail = Struct(
    "flags" / Int16ub * "Word flags",  # a DetailFlags
    "manchester_bit" / Int8ub * "Bit time of the Manchester error",
    "extra_bits" / Int8sb * "Bits beyond 20",
    "gap_ns" / Int32ub * "Silence before the word",
)


def dtype_of(definition: Construct) -> np.dtype[Any]:
    """The numpy record with the same bytes as a flat Struct of integers."""
    return np.dtype(
        [
            (member.name, getattr(member.subcon, "fmtstr", f">u{member.sizeof()}").replace("L", "I"))
            for member in map(_unwrapped, definition.subcons)
        ]
    )


def _unwrapped(member: Construct) -> Construct:
    """A Struct's member without the extra wrapper that a title gives it."""
    return member.subcon if member.subcon.name else member


HEADER = dtype_of(Header)
TAG_HEADER = dtype_of(TagHeader)
DETAIL = dtype_of(Detail)
MAGIC_NUMBER = int.from_bytes(MAGIC, "big")
STAMP, TIME_BASIS = bit_fields(Timing).values()
MARKS = dict(reversed(bit_fields(Marks).items()))
DAMAGED = MARKS["bad_checksum"].mask | MARKS["salvaged"].mask  # the words may be wrong
DETAIL_FLAGS = bit_fields(DetailFlags)
# The flags above `unknown` are the faults.
FAULTS = {
    name: field for name, field in reversed(DETAIL_FLAGS.items()) if field.mask > DETAIL_FLAGS["unknown"].mask
}


def timing(stamp: str, time_basis: str) -> int:
    """The header's `timing` byte for a stamp and a time basis, given by name."""
    return list(STAMPS).index(stamp) << STAMP.shift | list(TIME_BASES).index(time_basis)
