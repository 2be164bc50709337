"""ICDs of many messages, and transfers for them. Message n has an address of its own, for n below 930."""

import json

from mil1553 import Message
from mil1553.protocol.words import command_word


def _address(number):
    return number // 30, number % 30 + 1


def icd_of(messages):
    """The text of an ICD, from each message's signals by its name."""
    definitions = {}
    for number, (name, signals) in enumerate(messages.items()):
        rt, sa = _address(number)
        definitions[name] = {"rt": rt, "sa": sa, "direction": "T", "signals": signals}
    return json.dumps({"bit_numbering": "lsb0", "messages": definitions}, ensure_ascii=False)


def transfer(number, words, **others):
    """The message with this number, holding these data words."""
    rt, sa = _address(number)
    return Message(0, (command_word(rt, 1, sa, len(words)), rt << 11, *words), **others)
