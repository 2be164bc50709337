"""Reads DTS1553, the YAML of TIP."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from mil1553.errors import ReadError
from mil1553.icd import parts, rates
from mil1553.icd.buses import MOST_BUSES, route
from mil1553.icd.model import (
    FLOATS,
    WORD_BITS,
    Definition,
    End,
    Icd,
    KnownTerminals,
    NamedBus,
    Route,
    Signal,
    route_of,
)
from mil1553.icd.own import FIRST_MODE_WITH_DATA, scale_of
from mil1553.protocol.words import BROADCAST, CODE, MAX_DATA_WORDS, MODE_SUBADDRESSES, RT, SA
from mil1553.util.mistakes import Mistakes
from mil1553.util.yamlfile import Node

KEY = "translatable_message_definitions"
_SUPPLEMENT = "supplemental_bus_map_command_words"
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
    """A mapping's settings by lower-case key, unknown ones included. A YAML 1.1 tool rewrites `off` as `false`."""
    given = {value.name.lower(): value for _, value in node.items() if not value.is_null}
    for key in ("off", "false"):
        if key in given:
            given.setdefault("offset", given[key])
    for key in required:
        if key not in given:
            raise node.error(f"{node.name} needs the setting {key}")
    return given


def read(root: Node, channels: Mapping[str, tuple[int, ...]], mistakes: Mistakes) -> Icd:
    """The ICD in a DTS1553 file. `channels` are those that the user gave, by the bus's name in lower case."""
    top = _settings(root, KEY)
    listed = top[KEY].items(mistakes.add)
    messages = parts.limited(root, parts.each_of(listed, partial(_message, mistakes=mistakes), mistakes))
    mistakes.raise_any()
    if not messages:
        raise root.error(parts.NO_MESSAGE)
    names = {message.channel_name.casefold() for message in messages}
    if unknown := sorted(set(channels) - names):
        raise root.error(f"no message is on a bus {unknown[0]!r}; the buses are {', '.join(sorted(names))}")
    to_find = names - set(channels) if len(names) > 1 else set()
    placed = []
    for message in messages:
        bus = message.channel_name.casefold()
        if bus in to_find:
            placed.append(message)
        else:
            placed.append(replace(message, channel_name="", channels=channels.get(bus, ())))
    buses = _buses(root, messages, top.get(_SUPPLEMENT), channels) if to_find else ()
    headers = [_header(node) for _, node in top[KEY].items()]
    notes = (*_notes(messages), *_rate_notes(headers))
    return Icd(root.file, parts.with_fields(root, placed), notes, buses, _terminals(placed, headers))


def _terminals(messages: list[Definition], headers: list[dict[str, Node]]) -> KnownTerminals:
    """The first `lru_name` of each terminal. That key is free text, so one that is no pair of names is ignored."""
    known = KnownTerminals()
    for message, given in zip(messages, headers, strict=True):
        pair = given["lru_name"].entries() if "lru_name" in given else []
        if len(pair) != 2 or any(node.is_list or node.is_mapping for node in pair):
            continue
        for end, node in zip((message.transmit, message.receive), pair, strict=True):
            if not end or end.rt == BROADCAST or node.is_null or not (name := parts.text(node)):
                continue
            if message.channel_name:
                known.names_on_buses.setdefault((message.channel_name.casefold(), end.rt), name)
                continue
            for channel in message.channels or (None,):
                known.names.setdefault((channel, end.rt), name)
    return known


def _rate(given: dict[str, Node]) -> float | None:
    """A message's rate. It has none if `rate` is 0 or less, or is not a number."""
    with suppress(ReadError):
        if "rate" in given and rates.SLOWEST_HZ <= given["rate"].number() <= rates.FASTEST_HZ:
            return given["rate"].number()
    return None


def _rate_notes(headers: list[dict[str, Node]]) -> Iterator[str]:
    """A note on the first rate that is not a number."""
    try:
        for given in headers:
            if "rate" in given:
                given["rate"].number()
    except ReadError:
        yield f"a rate that is not a number is not used, first on line {given['rate'].line}"


def _notes(messages: list[Definition]) -> Iterator[str]:
    for message in messages:
        end = message.transmit or message.receive
        is_mode = end and end.subaddresses == MODE_SUBADDRESSES and not message.rt_rt
        if is_mode and message.mode is None and message.signals:
            yield f"{message.name} has no `command` that gives its mode code, so it matches every mode code"


def _buses(
    root: Node, messages: list[Definition], supplement: Node | None, channels: Mapping[str, tuple[int, ...]]
) -> tuple[NamedBus, ...]:
    """Each bus that the file names, with the routes of its messages and of its supplemental command words."""
    listed = [(message.channel_name, route(message)) for message in messages]
    for key, pairs in supplement.items() if supplement else ():
        for pair in pairs.entries():
            words = zip((1, 0), _pair(pair, 0xFFFF), strict=True)
            commands = ((tr, RT.of(word), SA.of(word)) for tr, word in words if word)
            listed.append((parts.name(key), route_of(commands)))
    spellings: dict[str, str] = {}
    routes: dict[str, set[Route]] = {}
    for name, each in listed:
        first_spelling = spellings.setdefault(name.casefold(), name)
        routes.setdefault(first_spelling, set()).add(each)
    if len(routes) > MOST_BUSES:
        raise root.error(f"more than the limit of {MOST_BUSES} buses")
    return tuple(
        NamedBus(name, frozenset(own), channels.get(name.casefold(), ())) for name, own in routes.items()
    )


def _mode(given: dict[str, Node], end: End, command: int) -> int | None:
    """The mode code of a message with one command. Only `command` holds it."""
    if not command or SA.of(command) not in MODE_SUBADDRESSES or end.subaddresses[0] not in MODE_SUBADDRESSES:
        return None
    code = CODE.of(command)
    if end.subaddresses == MODE_SUBADDRESSES or ("mode_code" in given and given["mode_code"].boolean()):
        return code
    # 1553A uses subaddress 31 for data, and then this field is the word count.
    has_one_word = "wrdcnt" not in given or given["wrdcnt"].integer(0, MAX_DATA_WORDS) <= 1
    return code if has_one_word and code >= FIRST_MODE_WITH_DATA else None


def _pair(node: Node, most: int) -> list[int]:
    if len(node.entries()) != 2:
        raise node.error(f"{node.name} must be a pair: [transmit side, receive side]")
    return [entry.integer(0, most) for entry in node.entries()]


def _sections(message: Node) -> dict[str, Node]:
    return message.settings(("msg_data", "word_elem", "bit_elem"), ["msg_data"])


def _header(message: Node) -> dict[str, Node]:
    """The settings of a message's `msg_data`."""
    return _settings(_sections(message)["msg_data"], "lru_addr", "lru_subaddr", "bus")


def _message(name: str, node: Node, mistakes: Mistakes) -> Definition:
    sections = _sections(node)
    signals: list[Signal] = []
    for section in ("word_elem", "bit_elem"):
        if section in sections:
            listed = parts.signals_in(sections[section], mistakes)
            signals += parts.each_of(listed, partial(_signal, is_bits=section == "bit_elem"), mistakes)
    given = _header(node)
    commands = _pair(given["command"], 0xFFFF) if "command" in given else [0, 0]
    sides = zip(_pair(given["lru_addr"], BROADCAST), _pair(given["lru_subaddr"], 31), commands, strict=True)
    transmit, receive = (
        End(rt, MODE_SUBADDRESSES if sa == 0 else (sa,)) if rt or sa or command else None
        for rt, sa, command in sides
    )
    if not (end := transmit or receive):
        raise given["lru_addr"].error(f"{name} names no terminal")
    return Definition(
        name,
        "",
        tuple(signals),
        transmit,
        receive,
        rt_rt=bool(transmit and receive),
        mode=None if transmit and receive else _mode(given, end, max(commands)),
        channel_name=parts.name(given["bus"]),
        description=parts.text(given.get("desc")),
        rate_hz=_rate(given),
    )


def _signal(name: str, node: Node, is_bits: bool) -> Signal:
    required = ["offset", "cnt", "schema"]
    if is_bits:
        required += ["msb", "lsb"]
    given = _settings(node, *required)
    schemas = _BIT_SCHEMAS if is_bits else _WORD_SCHEMAS
    schema = given["schema"].choice(schemas)
    encoding = schemas[schema]
    word = given["offset"].integer(0, MAX_DATA_WORDS - 1) + 1
    words = given["cnt"].integer(1, 4)
    parts.check_fits(node, word, words)
    shift, width = 0, words * WORD_BITS
    if is_bits:
        shift = WORD_BITS - given["lsb"].integer(1, WORD_BITS)
        width -= shift + given["msb"].integer(1, WORD_BITS) - 1
        if width < (2 if encoding == "signed" else 1):
            raise node.error(f"{name}: msb and lsb leave too few bits for {schema}; bit 1 is the top bit")
    elif words != (needed := FLOATS.get(encoding) or int(schema[-2:]) // WORD_BITS):
        raise given["cnt"].error(f"{schema} needs cnt {needed}, not {words}")
    scale = Fraction(1)
    if width == 1:
        encoding = "boolean"
    elif encoding not in FLOATS and (weight := parts.number(_settings(node, "msbval")["msbval"])):
        scale = scale_of(weight, width, encoding)
    unit, description = parts.text(given.get("uom")), parts.text(given.get("desc"))
    return Signal(name, "", word, words, shift, width, encoding, scale, unit=unit, description=description)
