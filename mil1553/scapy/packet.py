"""The layer that opens every packet: the link type's header. It builds and dissects the words too."""

import struct
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from scapy.config import conf
from scapy.packet import Packet, Raw
from scapy.utils import EDecimal

from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.header import NAMES, UNKNOWN, pack_header, unpack_header
from mil1553.model.message import ChannelNames, Message, WordDetail, channel_names_of, set_channel_names
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import BUS, BUSES, ERRORS, RT_RT
from mil1553.protocol.roles import classify
from mil1553.scapy.details import PLAIN, split
from mil1553.scapy.fields import Bytes, Choice, FieldError, Flags, Number, bits, number
from mil1553.scapy.words import BYTES, BaseLayer, Word, add_layers, bus_words, first_of, packed
from mil1553.util import times

_MOST = {name: 256 ** lt.HEADER[name].itemsize - 1 for name in NAMES}
_STORED_AS_GIVEN = [name for name in NAMES if name not in ("magic", "timing", "flags", "marks")]
_NOT_ERRORS = BUS.mask | RT_RT.mask
_ERROR_NAMES = {field.shift: name for name, field in ERRORS.items()}
_FIRST_DATE = times.midnight(1971) // times.SECOND  # elapsed time starts at 1970
_HAS_COMMENTS = "comments" in Packet.__slots__  # older scapy keeps only one


class _DissectedCount(int):
    """A word count that was dissected. Unlike one that was given, it follows the words if they are edited."""


def _header_number(name: str, default: int | None = 0, *, fuzzed: bool = False) -> Number:
    """The scapy field for a number in the header. It cannot hold the value that stands for "unknown"."""
    most = UNKNOWN[name] - 1 if name in UNKNOWN else _MOST[name]
    return Number(name, default, most, fuzzed=fuzzed)


class Foreign(Raw):
    """A packet of this link type that is cut short, of another version, or not MIL-STD-1553 at all."""

    name = "Foreign"

    def to_message(self) -> Message:
        raise FieldError(f"it is not a whole MIL-STD-1553 packet of version {lt.VERSION}")


def _is_ours(packet: bytes) -> bool:
    """Whether the bytes hold a header of our version, and all the words that it counts."""
    if len(packet) < lt.HEADER.itemsize or not packet.startswith(lt.MAGIC + bytes([lt.VERSION])):
        return False
    count: int = unpack_header(packet).word_count
    return len(packet) >= lt.HEADER.itemsize + 2 * count


class MIL1553(BaseLayer):
    """The header: a monitor's notes on one message. `tags` is the bytes of every tag but the words' details."""

    __slots__ = ["_channel_names", "_edition_a"]
    name = "MIL-STD-1553"
    fields_desc = [  # noqa: RUF012
        _header_number("version", lt.VERSION),
        Choice("stamp", codec.STAMP_NAMES, "unknown"),
        Choice("time_basis", codec.TIME_BASIS_NAMES, None),
        Choice("bus", BUSES, BUSES[0], fuzzed=True),
        bits(RT_RT, None),
        Flags("errors", [_ERROR_NAMES.get(bit, f"bit_{bit}") for bit in range(16)], _NOT_ERRORS),
        _header_number("source", fuzzed=True),
        _header_number("channel", fuzzed=True),
        Flags("marks", codec.MARK_NAMES),
        _header_number("word_count", None),
        *(_header_number(name, None) for name in UNKNOWN),
        _header_number("precision_ns"),
        _header_number("gap_precision_ns"),
        Bytes("tags", b""),
    ]

    def __init__(
        self, _pkt: bytes = b"", *arguments: Any, _edition_a: Terminals = NO_TERMINALS, **fields: Any
    ):
        self._edition_a = _edition_a
        self._channel_names: ChannelNames | None = None  # of the capture that its message came from
        self.post_transforms = []  # scapy sets it only after dissecting, during which a binding copies the packet
        super().__init__(_pkt, *arguments, **fields)
        self.time = 0  # not the clock's, so that a script writes the same file each time

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *arguments: Any, **fields: Any) -> type[Packet]:
        return Foreign if isinstance(_pkt, BYTES) and not _is_ours(bytes(_pkt)) else cls

    def copy(self) -> "MIL1553":
        clone = super().copy()
        clone._edition_a, clone._channel_names = self._edition_a, self._channel_names
        return clone

    def clone_with(self, payload: Any = None, **fields: Any) -> Any:
        clone = super().clone_with(payload, **fields)
        clone._edition_a, clone._channel_names = self._edition_a, self._channel_names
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
        """The packet for a Message, with its time and comments."""
        packet = cls(codec.encode(message), _edition_a=vars(message).get("_edition_a", NO_TERMINALS))
        packet.time_ns = message.time_ns
        packet._channel_names = channel_names_of(message)
        if comments := [comment.encode() for comment in message.comments]:
            if _HAS_COMMENTS:
                packet.comments = comments
            else:
                packet.comment = b"\n".join(comments)
        return packet

    def to_message(self) -> Message:
        """The packet as a Message; of several packets, the first."""
        packet = first_of(self)
        raw, count = bytes(packet), packet.fields.get("word_count")
        if not _is_ours(raw) or (type(count) is int and count != len(bus_words(packet))):
            raise FieldError("its version or word_count is wrong, which only scapy's own writers can save")
        comments = (self.comments or ()) if _HAS_COMMENTS else filter(None, [self.comment])
        texts = tuple(each if isinstance(each, str) else each.decode(errors="replace") for each in comments)
        message = codec.decode(self.time_ns, raw, texts, self._edition_a)
        set_channel_names(message, self._channel_names)
        return message

    def do_build(self) -> bytes:
        packet: MIL1553 = first_of(self)
        raw = packet._built_from(bus_words(packet))
        for transform in self.post_transforms:
            raw = transform(raw)
        return bytes(raw)

    def _built_from(self, words: Sequence[Word]) -> bytes:
        """The bytes of a single packet whose words have been worked out."""
        header = self._header_values(words)
        raw = pack_header(**header) + packed(words)
        if self._needs_details(words, header["flags"]):
            raw += _details_tag([word.value for word in words], [word.detail for word in words])
        tags: bytes = self._get("tags")
        return raw + tags

    def _header_values(self, words: Sequence[Word]) -> dict[str, int]:
        """The stored header's fields by name, less those that keep their blank values."""
        header = {name: self._get(name) for name in _STORED_AS_GIVEN}
        if header["word_count"] is None or self._has_dissected_count():
            header["word_count"] = number("the number of words", len(words), _MOST["word_count"])
        header["marks"] = self._flags_value("marks")

        is_pair = self._get("rt_rt")
        if is_pair is None:
            is_pair = [word.role for word in words[:2]] == ["command", "command"]
        header["flags"] = self._flags_value("errors") | BUSES.index(self._get("bus")) << BUS.shift
        if is_pair:
            header["flags"] |= RT_RT.mask

        time_basis = self._get("time_basis") or ("elapsed" if self.time < _FIRST_DATE else "dated")
        header["timing"] = codec.STAMP_NAMES.index(self._get("stamp")) << lt.STAMP.shift
        header["timing"] |= codec.TIME_BASIS_NAMES.index(time_basis) << lt.TIME_BASIS.shift
        return {name: value for name, value in header.items() if value is not None}

    def _flags_value(self, name: str) -> int:
        field: Any = self.fieldtype[name]
        return int(field.any2i(self, self.fields.get(name)))

    def _has_dissected_count(self) -> bool:
        return isinstance(self.fields.get("word_count"), _DissectedCount)

    def _needs_details(self, words: Sequence[Word], flags: int) -> bool:
        """Whether the words' values alone would lose something, so that the packet needs a details tag."""
        if any(word.faults or word.details or word.value is None for word in words):
            return True
        if self._has_dissected_count():
            return False
        # Where a reader would take the crafted words for something else, the sync types say what they are.
        layout = classify([word.value for word in words], flags)
        return any(word.role != layout.role(index) for index, word in enumerate(words))

    def do_dissect(self, s: bytes) -> bytes:
        header = unpack_header(s)
        message = codec.decode(0, s, edition_a=self._edition_a)
        words, tags = _dissect_words(message, s[lt.HEADER.itemsize :])
        for name in _STORED_AS_GIVEN:
            value = getattr(header, name)
            self.fields[name] = None if value == UNKNOWN.get(name) else value
        self.fields.update(
            stamp=message.stamp,
            time_basis=message.time_basis,
            bus=message.bus,
            tags=tags,
            rt_rt=int(message.rt_rt),
            word_count=_DissectedCount(header.word_count),
            errors=self.fieldtype["errors"].any2i(self, header.flags & ~_NOT_ERRORS),
            marks=self.fieldtype["marks"].any2i(self, header.marks),
        )
        self.explicit = 1
        add_layers(self, words)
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
        """Whether `other` has the same commands on the same bus, since a transfer holds its own commands."""
        if not isinstance(other, MIL1553):
            return 0
        transfer, request = first_of(self), first_of(other)
        asked = [word.value for word in bus_words(request)[:2] if word.role == "command"]
        heard = [word.value for word in bus_words(transfer)[: len(asked)]]
        return int(bool(asked) and asked == heard and _first_bus(transfer) == _first_bus(request))


def _details_tag(values: Sequence[int | None], details: Sequence[WordDetail]) -> bytes:
    return codec.encode_tag(lt.DETAILS_TAG, codec.encode_details(values, details))


def _dissect_words(message: Message, body: bytes) -> tuple[list[Word], bytes]:
    """The words of a message, and the bytes of its other tags. `body` is its packet after the header."""
    count = len(message.words)
    words = [Word(value, role) for value, role in zip(message.words, message.roles, strict=True)]
    if not message.details and None not in message.words:
        return words, body[2 * count :]
    details = message.details or (PLAIN,) * count
    rebuilt = packed(words) + _details_tag(message.words, details)
    if body.startswith(rebuilt):
        detailed = [
            Word(word.value, word.role, *split(detail)) for word, detail in zip(words, details, strict=True)
        ]
        return detailed, body[len(rebuilt) :]
    # The details tag holds bits that this version does not know, so it stays whole among the other tags.
    stored = struct.unpack_from(f">{count}H", body)
    return [Word(value, role) for value, role in zip(stored, message.roles, strict=True)], body[2 * count :]


def _first_bus(packet: MIL1553) -> str:
    """The bus of a packet's first word, which may name its own."""
    bus: str = bus_words(packet)[0].detail.bus or packet.bus
    return bus


conf.l2types.register(lt.LINK_TYPE, MIL1553)
conf.l2types.register_layer2num(lt.LINK_TYPE, Foreign)
for _link_type in lt.USER_LINK_TYPES:
    if _link_type not in conf.l2types:
        conf.l2types.register_num2layer(_link_type, MIL1553)
