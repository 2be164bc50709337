"""Packs and unpacks the link type's header by the names of its fields, for one packet or for many.

Only `linktype.Header` knows the fields' order and sizes. A field that is not given gets its blank value: the
magic and the version, "unknown" for the response times and the counter, and zero for the rest.
"""

import struct
from collections import namedtuple
from typing import Any

import numpy as np

from mil1553.model import linktype as lt
from mil1553.util.ragged import Array

NAMES = lt.HEADER.names or ()
UNKNOWN = {"gap1_ns": lt.UNKNOWN_GAP, "gap2_ns": lt.UNKNOWN_GAP, "counter_ns": lt.NO_COUNTER}
# The fields in which most packets of a channel agree.
SHARED_NAMES = [name for name in NAMES if name not in (*UNKNOWN, "magic", "version", "word_count")]
_BLANK = {"magic": lt.MAGIC_NUMBER, "version": lt.VERSION} | UNKNOWN

_HeaderFields: Any = namedtuple("HeaderFields", NAMES, defaults=[_BLANK.get(name, 0) for name in NAMES])  # type: ignore[misc]


def struct_of(dtype: np.dtype[Any]) -> struct.Struct:
    """The `struct` format with the same bytes as a numpy record of big-endian integers."""
    codes = {"u1": "B", "i1": "b", "u2": "H", "u4": "I", "u8": "Q"}
    return struct.Struct(">" + "".join(codes[dtype[name].str[1:]] for name in dtype.names or ()))


_STRUCT = struct_of(lt.HEADER)


def pack_header(**fields: int) -> bytes:
    """The bytes of one header, from values that are known to fit."""
    return _STRUCT.pack(*_HeaderFields(**fields))


def unpack_header(packet: bytes) -> Any:
    """The header at the start of a packet, as a named tuple."""
    return _HeaderFields._make(_STRUCT.unpack_from(packet))


def new_headers(count: int, **columns: Any) -> Array:
    """The headers of `count` packets, as `Batch` holds them. A column is one value for all, or one for each."""
    headers = np.zeros(count, lt.HEADER)
    for name, column in (_BLANK | columns).items():
        headers[name] = column
    return headers
