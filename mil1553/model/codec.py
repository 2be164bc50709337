"""Encodes a Message as the bytes of its packet, and decodes it again."""

import operator
import struct
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import starmap
from typing import Any

from mil1553.model import linktype as lt
from mil1553.model.header import pack_header, struct_of, unpack_header
from mil1553.model.message import Message, WordDetail, monitor_flags, whole
from mil1553.protocol.bits import BitField
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import BUS, BUSES, ERRORS, RESERVED_FLAGS, RT_RT


def _bit_names(fields: dict[str, BitField]) -> list[str]:
    """The name of each of sixteen bits, lowest first."""
    known = {field.shift: name for name, field in fields.items()}
    return [known.get(bit, f"bit_{bit}") for bit in range(16)]


def _value_names(known: Iterable[str], field: BitField) -> list[str]:
    """The name of each value that a field can hold."""
    names = list(known)
    return names + [f"value_{number}" for number in range(len(names), 2**field.width)]


_HEADER_SIZE = lt.HEADER.itemsize
_TAG, _DETAIL = struct_of(lt.TAG_HEADER), struct_of(lt.DETAIL)
_SYNC, _BUS, _UNKNOWN = (lt.DETAIL_FLAGS[name] for name in ("sync", "bus", "unknown"))
_PLAIN = WordDetail()
# Bits and values that a later version may assign get a name too, so that they survive.
MARK_NAMES = _bit_names(lt.MARKS)
STAMP_NAMES = _value_names(lt.STAMPS, lt.STAMP)
TIME_BASIS_NAMES = _value_names(lt.TIME_BASES, lt.TIME_BASIS)


@cache
def error_names(flags: int) -> tuple[str, ...]:
    """The names of the errors in a monitor's flags."""
    return tuple(name for name, field in ERRORS.items() if flags & field.mask)


@cache
def mark_names(marks: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(MARK_NAMES) if marks >> bit & 1)


def known_gaps(first_ns: int, second_ns: int) -> tuple[int | None, int | None]:
    """The header's two response times, with None for an unknown one."""
    return (
        None if first_ns == lt.UNKNOWN_GAP else first_ns,
        None if second_ns == lt.UNKNOWN_GAP else second_ns,
    )


def decode(
    time_ns: int,
    packet: bytes,
    comments: tuple[str, ...] = (),
    edition_a: Terminals = NO_TERMINALS,
    number: int | None = None,
) -> Message:
    """The message in a packet, which must hold a header and all the words that it counts."""
    header = unpack_header(packet)
    count, flags = header.word_count, header.flags
    words: tuple[int | None, ...] = struct.unpack_from(f">{count}H", packet, _HEADER_SIZE)
    details: tuple[WordDetail, ...] = ()
    tags = split_tags(packet[_HEADER_SIZE + 2 * count :])
    if tags and tags[0][0] == lt.DETAILS_TAG and len(tags[0][1]) == count * _DETAIL.size:
        details, unknown = _decode_details(tags.pop(0)[1])
        if unknown:
            words = tuple(None if index in unknown else word for index, word in enumerate(words))
    return Message(
        time_ns,
        words,
        source=header.source,
        channel=header.channel,
        bus=BUSES[BUS.of(flags)],
        rt_rt=bool(flags & RT_RT.mask),
        gaps_ns=known_gaps(header.gap1_ns, header.gap2_ns),
        errors=error_names(flags),
        marks=mark_names(header.marks),
        stamp=STAMP_NAMES[lt.STAMP.of(header.timing)],
        time_basis=TIME_BASIS_NAMES[lt.TIME_BASIS.of(header.timing)],
        precision_ns=header.precision_ns or None,
        gap_precision_ns=header.gap_precision_ns or None,
        counter_ns=None if header.counter_ns == lt.NO_COUNTER else header.counter_ns,
        reserved_flags=flags & RESERVED_FLAGS,
        details=details,
        tags=tuple(tags),
        comments=comments,
        _edition_a=edition_a,
        _number=number,
    )


def split_tags(tail: bytes) -> list[tuple[int, bytes]]:
    """The type and value of each whole tag in the bytes after a packet's words."""
    tags = []
    position = 0
    while position + _TAG.size <= len(tail):
        kind, size = _TAG.unpack_from(tail, position)
        position += _TAG.size
        if position + size > len(tail):
            break
        tags.append((kind, tail[position : position + size]))
        position += size + size % 2
    return tags


def _decode_details(value: bytes) -> tuple[tuple[WordDetail, ...], set[int]]:
    """The details in a details tag, or none if all are plain, and the indexes of the words with no known value."""
    rows = list(_DETAIL.iter_unpack(value))
    details = tuple(starmap(decode_detail, rows))
    unknown = {index for index, row in enumerate(rows) if row[0] & _UNKNOWN.mask}
    return details if any(detail != _PLAIN for detail in details) else (), unknown


@lru_cache(maxsize=4096)  # a capture has few distinct details
def decode_detail(flags: int, manchester_bit: int, extra_bits: int, gap_ns: int) -> WordDetail:
    """The detail with these fields of `linktype.Detail`."""
    return WordDetail(
        sync=lt.DETAIL_SYNCS[_SYNC.of(flags)],
        bus=lt.DETAIL_BUSES[_BUS.of(flags)],
        faults=tuple(name for name, field in lt.FAULTS.items() if flags & field.mask),
        manchester_bit=manchester_bit or None,
        extra_bits=extra_bits,
        gap_ns=None if gap_ns == lt.UNKNOWN_GAP else gap_ns,
    )


def encode(message: Message) -> bytes:
    """The packet for a message. Raises ValueError, naming the field, for a value that does not fit."""
    if len(message.gaps_ns) != 2:
        raise ValueError("gaps_ns must hold two response times")
    reserved = integer("reserved_flags", message.reserved_flags, 0xFFFF) & RESERVED_FLAGS
    stamp = _index("stamp", message.stamp, STAMP_NAMES)
    time_basis = _index("time_basis", message.time_basis, TIME_BASIS_NAMES)
    header = pack_header(
        timing=stamp << lt.STAMP.shift | time_basis << lt.TIME_BASIS.shift,
        flags=monitor_flags(message) | reserved,
        source=integer("source", message.source, 0xFFFF),
        channel=integer("channel", message.channel, 0xFFFF),
        marks=sum({1 << _index("marks", name, MARK_NAMES) for name in message.marks}),
        word_count=integer("the number of words", len(message.words), 0xFFFF),
        gap1_ns=_optional("gaps_ns", message.gaps_ns[0], lt.UNKNOWN_GAP),
        gap2_ns=_optional("gaps_ns", message.gaps_ns[1], lt.UNKNOWN_GAP),
        counter_ns=_optional("counter_ns", message.counter_ns, lt.NO_COUNTER),
        precision_ns=integer("precision_ns", message.precision_ns or 0, 2**32 - 1),
        gap_precision_ns=integer("gap_precision_ns", message.gap_precision_ns or 0, 2**32 - 1),
    )
    tags = list(message.tags)
    if message.details or None in message.words:
        tags.insert(0, (lt.DETAILS_TAG, encode_details(message.words, message.details)))
    packet = header + _encode_words(message.words) + b"".join(encode_tag(*tag) for tag in tags)
    integer("the size of the packet", len(packet), lt.MAX_PACKET)
    return packet


def _encode_words(words: Sequence[int | None]) -> bytes:
    """The bytes of the words, with zero for each whose value is not known."""
    try:
        return struct.pack(f">{len(words)}H", *words)
    except struct.error:
        return _encode_words([0 if word is None else integer("a word", word, 0xFFFF) for word in words])


def encode_tag(kind: int, value: bytes) -> bytes:
    """A tag's header and value, padded to a whole number of words."""
    return _TAG.pack(integer("a tag's type", kind, 0xFFFF), len(value)) + value + bytes(len(value) % 2)


def encode_details(words: Sequence[int | None], details: Sequence[WordDetail]) -> bytes:
    """The value of the details tag. Without `details`, it says only which words have no known value."""
    if not details:
        known, unknown = _encode_detail(0, _PLAIN), _encode_detail(None, _PLAIN)
        return b"".join([unknown if word is None else known for word in words])
    if len(details) != len(words):
        raise ValueError(f"details must have one entry for each of the {len(words)} words")
    return b"".join(map(_encode_detail, words, details))


def _encode_detail(word: int | None, detail: WordDetail) -> bytes:
    flags = _index("a word's sync", detail.sync, lt.DETAIL_SYNCS) << _SYNC.shift
    flags |= _index("a word's bus", detail.bus, lt.DETAIL_BUSES) << _BUS.shift
    if word is None:
        flags |= _UNKNOWN.mask
    for name in detail.faults:
        flags |= _fault_mask(name)
    return _DETAIL.pack(
        flags,
        integer("manchester_bit", detail.manchester_bit or 0, 0xFF),
        integer("extra_bits", detail.extra_bits, 127, -128),
        _optional("a word's gap_ns", detail.gap_ns, lt.UNKNOWN_GAP),
    )


def _fault_mask(name: str) -> int:
    _index("faults", name, list(lt.FAULTS))  # refuses an unknown name
    return lt.FAULTS[name].mask


def integer(name: str, value: Any, most: int, least: int = 0) -> int:
    """The value as an int. Raises ValueError, naming the field, unless it is a whole number in range."""
    value = whole(value)
    if not hasattr(value, "__index__") or isinstance(value, bool) or not least <= value <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r:.40}")
    return operator.index(value)


def _optional(name: str, value: int | None, unknown: int) -> int:
    """The value to store for a field in which the number `unknown` stands for None."""
    return unknown if value is None else integer(name, value, unknown - 1)


def _index(name: str, value: str | None, names: Sequence[str | None]) -> int:
    """The number of a field's named value. Raises ValueError, listing the names, for any other."""
    if value not in names:
        known = [known for known in names if known and not known.startswith(("bit_", "value_"))]
        raise ValueError(f"{name} must be among {', '.join(known)}, not {value!r:.40}")
    return names.index(value)
