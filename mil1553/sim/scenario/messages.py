"""Reads a message of a scenario's `schedule`, in any of the ten formats."""

from collections.abc import Mapping

from mil1553.protocol.editions import EDITION_B, Edition, read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.formats import INVALID, sequence_of
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, RT, command_word
from mil1553.sim.scenario import values
from mil1553.sim.schedule import ScheduledMessage
from mil1553.sim.scripted import DataPattern
from mil1553.util.yamlfile import Node

SETTINGS = ("from", "to", "wc", "rt", "mode", "sa", "data", "bus")
Editions = Mapping[int, Edition]  # by address
_RECEIVE, _TRANSMIT = 0, 1  # the T/R bit


def read_message(node: Node, given: dict[str, Node], editions: Editions) -> ScheduledMessage:
    """Read what a message is, but not when it is sent. `given` holds the node's settings."""
    data = values.pattern(given["data"]) if "data" in given else DataPattern()
    if "mode" in given:
        words = [_mode_command(node, given, editions, len(data.words))]
    else:
        words = _data_commands(node, given, editions, len(data.words))
    commands = [read_command(word, editions.get(RT.of(word), EDITION_B)) for word in words]
    sequence = sequence_of(*commands)
    if sequence.format == INVALID:
        raise node.error("a broadcast cannot ask for data: every terminal would answer at once")
    controllers_turn = sequence.turns[0]
    count = controllers_turn.data_words
    if len(data.words) > count:
        raise given["data"].error(
            f"there are {len(data.words)} words here, but the message takes {count}"
            if count
            else "the controller sends no data in this message; a terminal's data goes under terminals"
        )
    data.words += [0] * (count - len(data.words))
    bus = BUSES.index(given["bus"].choice(BUSES)) if "bus" in given else None
    return ScheduledMessage(words, commands, data, bus)


def _address(node: Node) -> int:
    return BROADCAST if node.text().lower() == "broadcast" else node.integer(0, BROADCAST)


def _data_commands(node: Node, given: dict[str, Node], editions: Editions, data_words: int) -> list[int]:
    """The command words for `to`, `from` or both. `data_words` counts those that the message lists."""
    if "rt" in given or "sa" in given or not ("from" in given or "to" in given):
        raise node.error(
            "a message needs `from: {rt: 5, sa: 1}`, `to: {rt: 6, sa: 1}` or both; or rt and mode"
        )
    if "wc" not in given and not data_words:
        raise node.error(f"a message needs wc, its number of data words: 1 to {MAX_DATA_WORDS}")
    count = given["wc"].integer(1, MAX_DATA_WORDS) if "wc" in given else data_words
    words = []
    for tr, key in ((_RECEIVE, "to"), (_TRANSMIT, "from")):
        if key in given:
            end = given[key].settings(("rt", "sa"), ("rt", "sa"))
            rt = _address(end["rt"])
            highest_sa = 30 if 31 in editions.get(rt, EDITION_B).mode_subaddresses else 31
            words.append(command_word(rt, tr, end["sa"].integer(1, highest_sa), count))
    if len(words) == 2 and RT.of(words[0]) == RT.of(words[1]) != BROADCAST:
        raise node.error(f"RT {RT.of(words[0])} cannot send to itself")
    return words


def _mode_command(node: Node, given: dict[str, Node], editions: Editions, data_words: int) -> int:
    """The command word for `rt` and `mode`. `data_words` counts those that the message lists."""
    for key in ("from", "to", "wc"):
        if key in given:
            raise given[key].error(f"a mode command has no {key}; write it as `rt: 5, mode: 2`")
    if "rt" not in given:
        raise node.error("a mode command needs the setting rt")
    rt = _address(given["rt"])
    code = MODE_CODES[given["mode"].integer(0, len(MODE_CODES) - 1)]
    edition = editions.get(rt, EDITION_B)
    sa = int(given["sa"].choice([str(sa) for sa in edition.mode_subaddresses])) if "sa" in given else 0
    if not edition.has_mode_data:
        tr = _TRANSMIT
    elif code.tr is None:  # table I leaves the direction of the last reserved codes open
        tr = _RECEIVE if data_words else _TRANSMIT
    else:
        tr = code.tr
    return command_word(rt, tr, sa, code.code)
