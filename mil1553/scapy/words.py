"""The layers for command, status and data words (4.3.3.5), and how what is left out of them is computed."""

import struct
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from scapy.config import conf
from scapy.packet import NoPayload, Packet
from scapy.volatile import VolatileValue

from mil1553.model.message import WordDetail
from mil1553.protocol.formats import CLOSING_STATUS, FORMATS, OPENING_STATUS, TRANSMITTER
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.roles import COMMAND_SYNC, DATA_SYNC
from mil1553.protocol.words import (
    CODE,
    MAX_DATA_WORDS,
    MODE_SUBADDRESSES,
    RT,
    SA,
    STATUS,
    TR,
    command_word,
    word_count,
)
from mil1553.scapy.details import Detail, Details, joined
from mil1553.scapy.fields import COMPUTED_OR_FUZZED, FieldError, ModeCode, Number, WordList, bits

BYTES = bytes, bytearray, memoryview
_SEVERAL = tuple, list, VolatileValue
_SYNCS = {
    "command": WordDetail(sync=COMMAND_SYNC),
    "status": WordDetail(sync=COMMAND_SYNC),
    "data": WordDetail(sync=DATA_SYNC),
    None: WordDetail(),
}


class Word(NamedTuple):
    """A word of a packet, with nothing left to compute."""

    value: int | None
    role: str | None
    faults: WordDetail | None = None
    details: WordDetail | None = None

    @property
    def detail(self) -> WordDetail:
        """The word's entry in the details tag. Its sync type follows from its role, unless it was given."""
        return joined(self.faults, self.details or _SYNCS[self.role])


def layers_from(layer: Packet) -> list[Packet]:
    """This layer and each one after it."""
    layers = []
    while not isinstance(layer, NoPayload):
        layers.append(layer)
        layer = layer.payload
    return layers


def packed(words: Sequence[Word]) -> bytes:
    """The bytes of the words, with zero for each whose value is not known."""
    return struct.pack(f">{len(words)}H", *(word.value or 0 for word in words))


def each_of(packet: Packet) -> Iterator[Any]:
    """Iterate over the packets that a packet stands for. Where that is only itself, skip scapy's slow copy."""
    if any(map(_stands_for_several, layers_from(packet))):
        return iter(packet)
    return iter([packet])


def _stands_for_several(layer: Packet) -> bool:
    """Whether a field of the layer holds a range, a list of values or a random value."""
    for name, value in layer.fields.items():
        is_word_list = name == "words" and type(value) is list
        if isinstance(value, _SEVERAL) and not is_word_list:
            return True
    return any(issubclass(kind, VolatileValue) for kind in set(map(type, layer.default_fields.values())))


def first_of(packet: Packet) -> Any:
    """The first of the packets that a packet with ranges or random values stands for."""
    for first in each_of(packet):
        return first
    raise FieldError("a field holds an empty list, so there is no packet")


class BaseLayer(Packet):
    """The base of all our layers. It refuses arguments that scapy would silently take for something else."""

    def __init__(self, _pkt: Any = b"", *arguments: Any, **fields: Any) -> None:
        if not (_pkt is None or isinstance(_pkt, BYTES)):
            raise FieldError(
                f"{type(self).__name__} takes bytes to dissect, or its fields by name, not {_pkt!r:.40}"
            )
        if arguments:  # scapy would take them for post_transform and its own arguments
            raise FieldError(
                f"{type(self).__name__} takes its fields by name, as in Command(rt=5, sa=3) and Data(words=[1, 2])"
            )
        super().__init__(bytes(_pkt or b""), **fields)

    def setfieldval(self, attr: str, val: Any) -> None:
        super().setfieldval(attr, val)
        self.firstlayer().wirelen = None  # the packet may have grown

    def _bound_fields(self) -> dict[str, Any]:
        """The values that `bind_layers` gives to fields that are left out."""
        return self.overloaded_fields

    def _get(self, name: str) -> Any:
        """A field's value for building; None if it is to be computed."""
        field: Any = self.fieldtype[name]
        return field.of(self)

    def build_padding(self) -> bytes:
        return b""  # a Padding layer has been built as words

    def copy_fields_dict(self, fields: Any) -> Any:
        # Most values are numbers, and scapy's own way to find that out takes half the time of a `/`.
        if not fields:
            return fields
        return {
            name: value if value is None or type(value) in (int, str) else self.copy_field_value(name, value)
            for name, value in fields.items()
        }


class WordLayer(BaseLayer):
    """The base of the layers that stand for one or more words on the bus."""

    def _resolve(self, before: Sequence[Packet], after: Sequence[Packet]) -> list[Word]:
        """The layer's words, with each field that was left out computed from the layers around it."""
        raise NotImplementedError

    def _set_from_words(self, words: Sequence[Word]) -> None:
        """Set every field from words that were dissected."""
        raise NotImplementedError

    def _set(self, **values: Any) -> None:
        """Set dissected fields, without checking them. Those given as None keep their defaults."""
        self.fields.update((name, value) for name, value in values.items() if value is not None)
        self.explicit = 1

    def do_dissect(self, s: bytes) -> bytes:
        count = len(s) // 2 if isinstance(self, _WordListLayer) else 1
        if len(s) < 2 * count:
            raise FieldError("a word is two bytes long")
        self._set_from_words([Word(value, None) for value in struct.unpack_from(f">{count}H", s)])
        return s[2 * count :]

    def do_build(self) -> bytes:
        """Build the words from this layer on. Within a whole packet, `MIL1553.do_build` does this instead."""
        before: list[Packet] = []
        while under := (before[0] if before else self).underlayer:
            before.insert(0, next(iter(under)))
        earlier, parts = _parts(before), _parts(layers_from(first_of(self)))
        layers = [_as_layer(part) for part in earlier + parts]
        return b"".join(
            part if isinstance(part, bytes) else packed(part._resolve(layers[:index], layers[index + 1 :]))
            for index, part in enumerate(parts, len(earlier))
        )


class Command(WordLayer):
    """A command word. `wc` and `mode` are the same five bits, so setting one clears the other."""

    name = "Command"
    fields_desc = [  # noqa: RUF012
        bits(RT, 0),
        bits(TR, COMPUTED_OR_FUZZED),
        bits(SA, COMPUTED_OR_FUZZED),
        Number("wc", COMPUTED_OR_FUZZED, MAX_DATA_WORDS, 1, fuzzed=True),
        ModeCode("mode"),
        Detail("faults"),
        Detail("details"),
    ]

    def __init__(self, *arguments: Any, **fields: Any) -> None:
        if fields.get("wc") is not None and fields.get("mode") is not None:
            raise FieldError("give wc or mode, not both: they are the same five bits")
        super().__init__(*arguments, **fields)

    def setfieldval(self, attr: str, val: Any) -> None:
        super().setfieldval(attr, val)
        if attr in ("wc", "mode") and val is not None:
            self.fields.pop("mode" if attr == "wc" else "wc", None)

    def _bound_fields(self) -> dict[str, Any]:
        """The bound values, also for data after a status word, although scapy looks only at the next layer."""
        if not isinstance(self.payload, Status):
            return self.overloaded_fields
        bound: dict[str, Any] = self.payload.payload.overload_fields.get(Command, {})
        return {} if bound.get("tr") == 0 else bound

    def __iter__(self) -> Iterator[Packet]:
        # fuzz() leaves to be computed whatever the rest of the packet settles.
        if isinstance(self.default_fields["wc"], VolatileValue):
            if self.fields.get("mode") is not None:
                self.default_fields.update(tr=None, sa=None, wc=None)
            elif any(map(_is_data, layers_from(self.payload))):
                self.default_fields.update(tr=None, wc=None)
        return super().__iter__()

    def _resolve(self, before: Sequence[Packet], after: Sequence[Packet]) -> list[Word]:
        tr, sa, wc, mode = map(self._get, ("tr", "sa", "wc", "mode"))
        receiver = before[-1] if before and isinstance(before[-1], Command) else None
        transmitter = after[0] if after and isinstance(after[0], Command) else None
        if sa is None:
            sa = 1 if mode is None else MODE_SUBADDRESSES[0]
        if tr is None and mode is not None:
            tr = MODE_CODES[mode].tr
        if tr is None:
            is_followed_by_answer = not after or isinstance(after[0], Status)
            tr = 1 if receiver or is_followed_by_answer else 0
        if wc is None and mode is None:
            wc = _implied_count(receiver or transmitter, after, sa)
        word = command_word(self._get("rt"), tr, sa, wc if mode is None else mode)
        return [Word(word, "command", self._get("faults"), self._get("details"))]

    def _set_from_words(self, words: Sequence[Word]) -> None:
        word, _, faults, details = words[0]
        word = word or 0
        code = {"mode": CODE.of(word)} if SA.of(word) in MODE_SUBADDRESSES else {"wc": word_count(word)}
        self._set(rt=RT.of(word), tr=TR.of(word), sa=SA.of(word), **code, faults=faults, details=details)


def _implied_count(other_command: Command | None, after: Sequence[Packet], sa: int) -> int:
    """The word count of a command that gives none: that of the other command of a pair, or else of the data."""
    if other_command and (given := other_command._get("wc")):
        return int(given)
    count = sum(len(layer._get("words")) for layer in after if isinstance(layer, Data))
    if count > MAX_DATA_WORDS:
        raise FieldError(f"wc cannot count {count} data words; give it a value from 1 to {MAX_DATA_WORDS}")
    if count or sa in MODE_SUBADDRESSES:
        return count
    return 1


class Status(WordLayer):
    """A status word. `unknown` is for one that was on the bus, but whose value the source left out."""

    name = "Status"
    fields_desc = [  # noqa: RUF012
        *(bits(field, None if name == "rt" else 0) for name, field in STATUS.items()),
        Number("unknown", 0, 1),
        Detail("faults"),
        Detail("details"),
    ]

    def _resolve(self, before: Sequence[Packet], after: Sequence[Packet]) -> list[Word]:
        given = STATUS.keys() & (self.fields.keys() | self._bound_fields().keys())  # the other bits are zero
        word = sum((self._get(name) or 0) << STATUS[name].shift for name in given)
        if self._get("rt") is None:
            word |= _answering_rt(before) << RT.shift
        return [
            Word(None if self._get("unknown") else word, "status", self._get("faults"), self._get("details"))
        ]

    def _set_from_words(self, words: Sequence[Word]) -> None:
        word, _, faults, details = words[0]
        self._set(**{name: field.of(word or 0) for name, field in STATUS.items()})
        self._set(unknown=1 if word is None else None, faults=faults, details=details)


def _answering_rt(before: Sequence[Packet]) -> int:
    """The address of the terminal whose status word would follow these layers; 0 if they hold no command."""
    commands = [layer for layer in before if isinstance(layer, Command)]
    if not commands:
        return 0
    addressed = commands[0]
    if len(commands) > 1:
        part = CLOSING_STATUS if any(isinstance(layer, Status | Data) for layer in before) else OPENING_STATUS
        if FORMATS["rt_rt"].sender_of(part) == TRANSMITTER:
            addressed = commands[-1]
    return int(addressed._get("rt"))


class _WordListLayer(WordLayer):
    """The base of the layers that hold a list of words, which may be given as the first argument."""

    fields_desc = [WordList("words", ()), Details("faults"), Details("details")]  # noqa: RUF012

    def __init__(self, _pkt: Any = b"", *arguments: Any, **fields: Any) -> None:
        if not (_pkt is None or isinstance(_pkt, BYTES)):
            if "words" in fields:
                raise FieldError("the words are given twice")
            fields["words"] = _pkt
            _pkt = b""
        super().__init__(_pkt, *arguments, **fields)
        if type(self.fields.get("words")) is list and type(self.fields.get("faults")) is dict:
            self._resolve((), ())  # so that a wrong index is refused on the line that has it

    def _resolve(self, before: Sequence[Packet], after: Sequence[Packet]) -> list[Word]:
        role = "data" if isinstance(self, Data) else None
        words = [Word(value, role) for value in self._get("words")]
        for name in ("faults", "details"):
            for index, detail in (self._get(name) or {}).items():
                if -len(words) <= index < len(words):
                    words[index] = words[index]._replace(**{name: detail})
                elif name == "faults":
                    raise FieldError(
                        f"there is a fault on words[{index}], but the list holds {len(words)}; the first is words[0]"
                    )
        return words

    def _set_from_words(self, words: Sequence[Word]) -> None:
        self._set(
            words=[word.value for word in words],
            faults={index: word.faults for index, word in enumerate(words) if word.faults} or None,
            details={index: word.details for index, word in enumerate(words) if word.details} or None,
        )


class Data(_WordListLayer):
    """Data words."""

    name = "Data"


class Stray(_WordListLayer):
    """Words that have no role in their transfer."""

    name = "Stray"


def _is_data(layer: Packet) -> bool:
    """Whether a layer is data words or a user's payload."""
    return isinstance(layer, Data) or not isinstance(layer, WordLayer)


def _parts(layers: Sequence[Packet]) -> list[WordLayer | bytes]:
    """The word layers, and the bytes of each run of other layers, which are a user's payload."""
    parts: list[Any] = []
    for is_words, group in groupby(layers, lambda layer: isinstance(layer, WordLayer)):
        run = list(group)
        parts += run if is_words else [_built_alone(run)]
    return parts


def _built_alone(run: Sequence[Packet]) -> bytes:
    """The bytes of a user's payload, built without the words that follow, lest a length or checksum cover them."""
    payload = run[0].copy()
    layers_from(payload)[len(run) - 1].remove_payload()
    return bytes(payload)


def _as_layer(part: WordLayer | bytes) -> WordLayer:
    return Data(part) if isinstance(part, bytes) else part


def bus_words(packet: Packet) -> list[Word]:
    """The words of a MIL1553 packet without ranges or random values. Any other layer is data."""
    parts = _parts(layers_from(packet.payload))
    for part in parts:
        if isinstance(part, bytes) and len(part) % 2:
            raise FieldError(f"a payload of {len(part)} bytes is not a whole number of words")
    layers = [_as_layer(part) for part in parts]
    return [
        word
        for index, layer in enumerate(layers)
        for word in layer._resolve(layers[:index], layers[index + 1 :])
    ]


_LAYERS_BY_ROLE = {"command": Command, "status": Status, "data": Data, None: Stray}


def add_layers(header: Packet, words: Sequence[Word]) -> None:
    """Give a dissected header a layer for each command and status word, and one for each run of other words."""
    runs: list[list[Word]] = []
    for word in words:
        if runs and word.role in ("data", None) and word.role == runs[-1][0].role:
            runs[-1].append(word)
        else:
            runs.append([word])
    layers = [header]
    for run in runs:
        layer = _bound_payload(layers, run) if run[0].role == "data" else None
        if layer is None:
            layer = _LAYERS_BY_ROLE[run[0].role](_internal=1)
            layer._set_from_words(run)
        layers[-1].add_payload(layer)
        layers.append(layer)


def _bound_payload(before: Sequence[Packet], data: Sequence[Word]) -> Packet | None:
    """The data as the layer that `bind_layers` ties to a layer before it, if that can hold all of it.

    The nearest binding wins. As ever in scapy, a binding may also name the fields of later layers, so one on
    the header can name both a channel and a command's address.
    """
    bound = [layer for layer in reversed(before) if layer.payload_guess]
    if not bound or any(word.value is None or word.detail != _SYNCS["data"] for word in data):
        return None
    raw = packed(data)
    for layer in bound:
        carrier = layer.copy()
        last = carrier.lastlayer()
        carrier.do_dissect_payload(raw)  # appends Raw if no binding fits, or if the layer fails
        if type(last.payload) is not conf.raw_layer and bytes(last.payload) == raw:
            payload: Packet = last.payload
            return payload
    return None
