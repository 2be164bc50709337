"""Reads DTS1553, the YAML of TIP."""

from collections.abc import Mapping
from dataclasses import replace

from mil1553.icd import parts
from mil1553.icd.model import FLOATS, WORD_BITS, Definition, End, Signal
from mil1553.icd.own import scale_of
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, MODE_SUBADDRESSES
from mil1553.yamlfile import Node

KEY = "translatable_message_definitions"
_WORD_SCHEMAS = {
    "UNSIGNED16": "unsigned",
    "SIGNED16": "signed",
    "UNSIGNED32": "unsigned",
    "SIGNED32": "signed",
    "FLOAT32_IEEE": "ieee32",
    "FLOAT64_IEEE": "ieee64",
    "FLOAT32_1750": "1750a32",
    "FLOAT32_GPS": "dec32",
    "FLOAT64_GPS": "dec64",
    "CAPS": "caps",
    "FLOAT16": "dts16",
}
_BIT_SCHEMAS = {"UNSIGNEDBITS": "unsigned", "SIGNEDBITS": "signed", "ASCII": "unsigned"}


def _settings(node: Node, *required: str) -> dict[str, Node]:
    """Keys that we have no use for are let be. A YAML 1.1 tool rewrites `off` as `false`."""
    given = {value.name.lower(): value for _, value in node.items() if not value.is_null}
    for key in ("off", "false"):
        if key in given:
            given.setdefault("offset", given[key])
    for key in required:
        if key not in given:
            raise node.error(f"{node.name} needs the setting {key}")
    return given


def read(root: Node, buses: Mapping[str, tuple[int, ...]]) -> list[Definition]:
    """`buses` has channels by the bus's name in lower case."""
    listed = _settings(root, KEY)[KEY].items()
    messages = parts.limited(root, (_message(parts.name(key), node) for key, node in listed))
    names = {message.channel_name.casefold() for message in messages}
    if unknown := sorted(set(buses) - names):
        raise root.error(f"no message is on a bus {unknown[0]!r}; the buses are {', '.join(sorted(names))}")
    return [
        replace(message, channel_name="", channels=buses.get(message.channel_name.casefold(), ()))
        if len(names) == 1 or message.channel_name.casefold() in buses
        else message
        for message in messages
    ]


def _pair(node: Node, most: int) -> list[int]:
    if len(node.entries()) != 2:
        raise node.error(f"{node.name} must be a pair: [transmit side, receive side]")
    return [entry.integer(0, most) for entry in node.entries()]


def _message(name: str, node: Node) -> Definition:
    sections = node.settings(("msg_data", "word_elem", "bit_elem"), ["msg_data"])
    given = _settings(sections["msg_data"], "lru_addr", "lru_subaddr", "bus")
    commands = _pair(given["command"], 0xFFFF) if "command" in given else [0, 0]
    sides = zip(_pair(given["lru_addr"], BROADCAST), _pair(given["lru_subaddr"], 31), commands, strict=True)
    transmit, receive = (
        End(rt, MODE_SUBADDRESSES if sa == 0 else (sa,)) if rt or sa or command else None
        for rt, sa, command in sides
    )
    if not transmit and not receive:
        raise given["lru_addr"].error(f"{name} names no terminal")
    signals = [
        _signal(parts.name(key), element, section == "bit_elem")
        for section in ("word_elem", "bit_elem")
        if section in sections
        for key, element in parts.signals_in(sections[section])
    ]
    return Definition(
        name,
        "",
        tuple(signals),
        transmit,
        receive,
        rt_rt=bool(transmit and receive),
        channel_name=parts.name(given["bus"]),
        description=parts.text(given.get("desc")),
    )


def _signal(name: str, node: Node, is_bits: bool) -> Signal:
    given = _settings(node, "offset", "cnt", "schema", *("msb", "lsb") * is_bits)
    schemas = _BIT_SCHEMAS if is_bits else _WORD_SCHEMAS
    schema = given["schema"].choice(schemas)
    encoding = schemas[schema]
    word, words = given["offset"].integer(0, MAX_DATA_WORDS - 1) + 1, given["cnt"].integer(1, 4)
    parts.check_fits(node, word, words)
    shift, width = 0, words * WORD_BITS
    if is_bits:
        shift = WORD_BITS - given["lsb"].integer(1, WORD_BITS)
        width -= shift + given["msb"].integer(1, WORD_BITS) - 1
        if width < 1 + (encoding == "signed"):
            raise node.error(f"{name}: msb and lsb leave too few bits for {schema}; bit 1 is the top bit")
    elif words != (needed := FLOATS.get(encoding) or int(schema[-2:]) // WORD_BITS):
        raise given["cnt"].error(f"{schema} needs cnt {needed}, not {words}")
    scale = 1.0
    if width == 1:
        encoding = "boolean"
    elif encoding not in FLOATS and (weight := parts.number(_settings(node, "msbval")["msbval"])):
        scale = scale_of(weight, width, encoding)
    unit, description = parts.text(given.get("uom")), parts.text(given.get("desc"))
    return Signal(name, "", word, words, shift, width, encoding, scale, unit=unit, description=description)
