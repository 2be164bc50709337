"""The layer that opens every packet: the header of docs/link-type.md. It builds and dissects the words too."""

import struct
from decimal import Decimal
from typing import Any

import numpy as np
from scapy.config import conf
from scapy.packet import Packet, Raw
from scapy.utils import EDecimal

from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.message import Message
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import BUS, BUSES, ERRORS, RT_RT
from mil1553.protocol.roles import classify
from mil1553.scapy.details import PLAIN, split
from mil1553.scapy.fields import Bytes, Choice, FieldError, Flags, Number, bits, number
from mil1553.scapy.words import BYTES, Word, _Layer, bus_words, first_of, layers_of, packed
from mil1553.util import times

_NAMES = lt.HEADER.names or ()
_MOST = {name: 256 ** lt.HEADER[name].itemsize - 1 for name in _NAMES}
_OPTIONAL = {"gap1_ns": lt.UNKNOWN_GAP, "gap2_ns": lt.UNKNOWN_GAP, "counter_ns": lt.NO_COUNTER}
_NOT_ERRORS = BUS.mask | RT_RT.mask
_ERROR_NAMES = {field.shift: name for name, field in ERRORS.items()}
_FIRST_DATE = times.midnight(1971) // times.SECOND  # elapsed time starts at 1970
_HAS_COMMENTS = "comments" in Packet.__slots__  # older scapy keeps only one


class _Counted(int):
    """A word count that was dissected. It follows the words if they are edited, as one that was given does not."""


def _whole(name: str, default: int | None = 0, *, fuzzed: bool = False) -> Number:
    return Number(name, default, _MOST[name] - (name in _OPTIONAL), fuzzed=fuzzed)


class Foreign(Raw):
    """A packet of this link type that is cut short, of another version, or not MIL-STD-1553 at all."""

    name = "Foreign"

    def to_message(self) -> Message:
        raise FieldError(f"it is not a whole MIL-STD-1553 packet of version {lt.VERSION}")


def _is_ours(packet: bytes) -> bool:
    if len(packet) < lt.HEADER.itemsize or not packet.startswith(lt.MAGIC + bytes([lt.VERSION])):
        return False
    count = int(np.frombuffer(packet, lt.HEADER, 1)["word_count"][0])
    return len(packet) >= lt.HEADER.itemsize + 2 * count


class MIL1553(_Layer):
    """What a monitor notes about one message. `tags` is the bytes of every tag but the words' details."""

    __slots__ = ["_edition_a"]
    name = "MIL-STD-1553"
    fields_desc = [  # noqa: RUF012
        _whole("version", lt.VERSION),
        Choice("stamp", codec.STAMP_NAMES, "unknown"),
        Choice("time_basis", codec.TIME_BASIS_NAMES, None),
        Choice("bus", BUSES, BUSES[0], fuzzed=True),
        bits(RT_RT, None),
        Flags("errors", [_ERROR_NAMES.get(bit, f"bit_{bit}") for bit in range(16)], _NOT_ERRORS),
        _whole("source", fuzzed=True),
        _whole("channel", fuzzed=True),
        Flags("marks", codec.MARK_NAMES),
        _whole("word_count", None),
        *(_whole(name, None) for name in _OPTIONAL),
        _whole("precision_ns"),
        _whole("gap_precision_ns"),
        Bytes("tags", b""),
    ]

    def __init__(
        self, _pkt: bytes = b"", *arguments: Any, _edition_a: Terminals = NO_TERMINALS, **fields: Any
    ):
        self._edition_a = _edition_a
        super().__init__(_pkt, *arguments, **fields)
        self.time = 0  # not the clock's, so that a script writes the same file each time

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *arguments: Any, **fields: Any) -> type[Packet]:
        return Foreign if isinstance(_pkt, BYTES) and not _is_ours(bytes(_pkt)) else cls

    def copy(self) -> "MIL1553":
        clone = super().copy()
        clone._edition_a = self._edition_a
        return clone

    def clone_with(self, payload: Any = None, **fields: Any) -> Any:
        clone = super().clone_with(payload, **fields)
        clone._edition_a = self._edition_a
        return clone

    def getfield_and_val(self, attr: str) -> Any:
        # Flags can be changed in place, so no packet may hand out the class's default.
        if attr in ("errors", "marks") and attr not in self.fields:
            self.fields[attr] = self.default_fields[attr].copy()
        return super().getfield_and_val(attr)

    @property
    def time_ns(self) -> int:
        """`time`, in whole nanoseconds."""
        return round(Decimal(str(self.time)) * times.SECOND)

    @time_ns.setter
    def time_ns(self, time_ns: int) -> None:
        self.time = EDecimal(f"{number('time_ns', time_ns, times.LATEST)}e-9")

    @classmethod
    def from_message(cls, message: Message) -> "MIL1553":
        packet = cls(codec.encode(message), _edition_a=vars(message).get("_edition_a", NO_TERMINALS))
        packet.time_ns = message.time_ns
        if comments := [comment.encode() for comment in message.comments]:
            setattr(packet, *(("comments", comments) if _HAS_COMMENTS else ("comment", b"\n".join(comments))))
        return packet

    def to_message(self) -> Message:
        packet = first_of(self)
        raw, count = bytes(packet), packet.fields.get("word_count")
        if not _is_ours(raw) or (type(count) is int and count != len(bus_words(packet))):
            raise FieldError("its version or word_count is wrong, which only scapy's own writers can save")
        comments = (self.comments or ()) if _HAS_COMMENTS else filter(None, [self.comment])
        texts = tuple(each if isinstance(each, str) else each.decode(errors="replace") for each in comments)
        return codec.decode(self.time_ns, raw, texts, self._edition_a)

    def do_build(self) -> bytes:
        packet: MIL1553 = first_of(self)
        words, counted = bus_words(packet), packet.fields.get("word_count")
        fields: dict[str, Any] = packet.fieldtype
        header = {name: field.of(packet) for name, field in fields.items() if not isinstance(field, Flags)}
        errors, header["marks"] = (
            int(fields[name].any2i(packet, packet.fields.get(name))) for name in ("errors", "marks")
        )
        roles = [word.role for word in words]
        is_pair = roles[:2] == ["command"] * 2 if header["rt_rt"] is None else header["rt_rt"]
        header["flags"] = errors | BUSES.index(header["bus"]) << BUS.shift | is_pair << RT_RT.shift
        header["magic"] = lt.MAGIC_NUMBER
        header["timing"] = codec.STAMP_NAMES.index(header["stamp"]) << lt.STAMP.shift
        time_basis = header["time_basis"] or ("elapsed" if self.time < _FIRST_DATE else "dated")
        header["timing"] |= codec.TIME_BASIS_NAMES.index(time_basis)
        if counted is None or isinstance(counted, _Counted):
            header["word_count"] = number("the number of words", len(words), _MOST["word_count"])
        header.update({name: unknown for name, unknown in _OPTIONAL.items() if header[name] is None})

        values = [word.value for word in words]
        detailed = any(word.faults or word.details or word.value is None for word in words)
        if not detailed and not isinstance(counted, _Counted):
            # Where a reader would take the crafted words for something else, the sync types say what they are.
            detailed = roles != list(map(classify(values, header["flags"]).role, range(len(words))))
        raw: bytes = np.array(tuple(header[name] for name in _NAMES), lt.HEADER).tobytes() + packed(words)
        if detailed:
            raw += codec.encode_tag(lt.DETAILS_TAG, codec.encode_details(values, [w.detail for w in words]))
        raw += header["tags"]
        for transform in self.post_transforms:
            raw = transform(raw)
        return bytes(raw)

    def do_dissect(self, s: bytes) -> bytes:
        header = dict(zip(_NAMES, np.frombuffer(s, lt.HEADER, 1).item(), strict=True))
        message = codec.decode(0, s, edition_a=self._edition_a)
        count, end = len(message.words), lt.HEADER.itemsize + 2 * len(message.words)
        details = message.details or (PLAIN,) * count * (None in message.words)
        words = [Word(*each) for each in zip(message.words, message.roles, strict=True)]
        if details:
            tag = codec.encode_tag(lt.DETAILS_TAG, codec.encode_details(message.words, details))
            if s.startswith(packed(words) + tag, lt.HEADER.itemsize):
                words = [Word(w.value, w.role, *split(d)) for w, d in zip(words, details, strict=True)]
                end += len(tag)
            else:  # it holds bits that this version does not know, so it stays whole among the tags
                stored = struct.unpack_from(f">{count}H", s, lt.HEADER.itemsize)
                words = [Word(*each) for each in zip(stored, message.roles, strict=True)]

        fields = {name: value for name, value in header.items() if name in self.fieldtype}
        fields.update({name: None for name, unknown in _OPTIONAL.items() if header[name] == unknown})
        fields.update(stamp=message.stamp, time_basis=message.time_basis, bus=message.bus, tags=s[end:])
        fields.update(rt_rt=int(message.rt_rt), word_count=_Counted(count))
        for name, value in (("errors", header["flags"] & ~_NOT_ERRORS), ("marks", header["marks"])):
            fields[name] = self.fieldtype[name].any2i(self, value)
        self.fields.update(fields)
        self.explicit = 1
        last: Packet = self
        for layer in layers_of(words):
            last.add_payload(layer)
            last = layer
        return b""

    def mysummary(self) -> str:
        try:
            return str(self.to_message())
        except FieldError as error:
            return f"{self.name}: {error}"

    def _do_summary(self) -> tuple[int, str, list[Any]]:
        return 1, self.mysummary(), []

    def hashret(self) -> bytes:
        return packed(bus_words(first_of(self))[:1])

    def answers(self, other: Packet) -> int:
        """A transfer holds its own command, so it answers a packet with the same commands on the same bus."""
        if not isinstance(other, MIL1553):
            return 0
        transfer, request = first_of(self), first_of(other)
        asked = [word.value for word in bus_words(request)[:2] if word.role == "command"]
        heard = [word.value for word in bus_words(transfer)[: len(asked)]]
        return int(bool(asked) and asked == heard and _first_bus(transfer) == _first_bus(request))


def _first_bus(packet: MIL1553) -> str:
    """The bus of a packet's first word, which may name its own."""
    bus: str = bus_words(packet)[0].detail.bus or packet.bus
    return bus


conf.l2types.register(lt.LINK_TYPE, MIL1553)
conf.l2types.register_layer2num(lt.LINK_TYPE, Foreign)
for _link_type in lt.USER_LINK_TYPES:
    if _link_type not in conf.l2types:
        conf.l2types.register_num2layer(_link_type, MIL1553)
