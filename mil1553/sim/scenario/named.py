"""Fills in a message of a scenario's `schedule` that names a message of the ICD."""

import numpy as np

from mil1553.icd.catalogue import Catalogue
from mil1553.icd.model import Definition, End
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.util.yamlfile import Node, Raw

WHEN = ("rate", "at", "on_request")  # the settings that say when a message is sent


def message_named(node: Node, name: str, catalogue: Catalogue) -> Definition:
    """The message of the ICD that is named at this place."""
    try:
        return catalogue.find(name)
    except ValueError as error:
        raise node.error(str(error)) from None


def with_defaults(given: dict[str, Node], message: Definition, catalogue: Catalogue) -> dict[str, Node]:
    """An entry's settings, and those that the ICD implies, as if they were written where it names the message."""
    node = given["message"]
    implied: dict[str, object] = {}
    if message.mode is not None:
        end = message.transmit or message.receive
        assert end  # a definition has at least one
        implied = {"rt": end.rt, "mode": message.mode}
    else:
        ends = {"from": message.transmit, "to": message.receive}
        implied = {key: _address(end) for key, end in ends.items() if end}
        listed = len(given["data"].entries()) if "data" in given else 0
        if count := max(catalogue.word_count(message), listed):
            implied["wc"] = min(count, MAX_DATA_WORDS)
    if given.keys().isdisjoint(WHEN):
        if message.rate_hz is None:
            raise node.error(f"the ICD states no rate for {message.name}; add rate, at or on_request")
        implied["rate"] = np.format_float_positional(message.rate_hz, precision=20)
    return {key: Node(node.file, key, _raw(value, node.line)) for key, value in implied.items()} | given


def _address(end: End) -> dict[str, int]:
    return {"rt": end.rt, "sa": end.subaddresses[0]}


def _raw(value: object, line: int) -> Raw:
    if not isinstance(value, dict):
        return Raw(line, str(value))
    return Raw(line, None, [_raw(each, line) for item in value.items() for each in item], is_mapping=True)
