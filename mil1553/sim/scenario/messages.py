"""One message of a scenario's `schedule`, in any of the ten formats."""

from collections.abc import Mapping

from mil1553.protocol.editions import EDITION_B, Edition, read_command
from mil1553.protocol.flags import BUSES
from mil1553.protocol.formats import INVALID, format_name
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.words import BROADCAST, MAX_DATA_WORDS, RT, command_word
from mil1553.sim.scenario import values
from mil1553.sim.schedule import ScheduledMessage
from mil1553.sim.scripted import DataPattern
from mil1553.util.yamlfile import Node

SETTINGS = ("from", "to", "wc", "rt", "mode", "sa", "data", "bus")
Editions = Mapping[int, Edition]


def read_message(node: Node, given: dict[str, Node], editions: Editions) -> ScheduledMessage:
    data = values.pattern(given["data"]) if "data" in given else DataPattern()
    words = (_mode_command if "mode" in given else _data_commands)(node, given, editions, len(data.words))
    commands = [read_command(word, editions.get(RT.of(word), EDITION_B)) for word in words]
    if format_name(*commands) == INVALID:
        raise node.error("a broadcast cannot ask for data: every terminal would answer at once")
    count = 0 if commands[-1].tr else commands[-1].data_words
    if len(data.words) > count:
        raise given["data"].error(
            f"there are {len(data.words)} words here, but the message takes {count}"
            if count
            else "the controller sends no data in this message; a terminal's data goes under terminals"
        )
    data.words += [0] * (count - len(data.words))
    return ScheduledMessage(
        words, commands, data, BUSES.index(given["bus"].choice(BUSES)) if "bus" in given else None
    )


def _address(node: Node) -> int:
    return BROADCAST if node.text().lower() == "broadcast" else node.integer(0, BROADCAST)


def _data_commands(node: Node, given: dict[str, Node], editions: Editions, data_words: int) -> list[int]:
    if "rt" in given or "sa" in given or not ("from" in given or "to" in given):
        raise node.error(
            "a message needs `from: {rt: 5, sa: 1}`, `to: {rt: 6, sa: 1}` or both; or rt and mode"
        )
    if "wc" not in given and not data_words:
        raise node.error(f"a message needs wc, its number of data words: 1 to {MAX_DATA_WORDS}")
    count = given["wc"].integer(1, MAX_DATA_WORDS) if "wc" in given else data_words
    words = []
    for tr, key in enumerate(("to", "from")):
        if key in given:
            end = given[key].settings(("rt", "sa"), ("rt", "sa"))
            rt = _address(end["rt"])
            most = 31 - (31 in editions.get(rt, EDITION_B).mode_subaddresses)
            words.append(command_word(rt, tr, end["sa"].integer(1, most), count))
    if len(words) == 2 and RT.of(words[0]) == RT.of(words[1]) != BROADCAST:
        raise node.error(f"RT {RT.of(words[0])} cannot send to itself")
    return words


def _mode_command(node: Node, given: dict[str, Node], editions: Editions, data_words: int) -> list[int]:
    for key in ("from", "to", "wc"):
        if key in given:
            raise given[key].error(f"a mode command has no {key}; write it as `rt: 5, mode: 2`")
    if "rt" not in given:
        raise node.error("a mode command needs the setting rt")
    rt, code = _address(given["rt"]), MODE_CODES[given["mode"].integer(0, len(MODE_CODES) - 1)]
    edition = editions.get(rt, EDITION_B)
    sa = int(given["sa"].choice([str(sa) for sa in edition.mode_subaddresses])) if "sa" in given else 0
    # Table I leaves the direction of the last reserved codes open.
    tr = int(not data_words) if code.tr is None else code.tr
    return [command_word(rt, tr if edition.has_mode_data else 1, sa, code.code)]
