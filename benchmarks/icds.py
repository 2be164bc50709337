"""Makes ICDs for the real recording. The addresses are real, and the meanings are made up."""

import csv
import io
import random
from collections import Counter
from itertools import product
from typing import NamedTuple

import mil1553
from benchmarks.harness import RECORDINGS
from mil1553.protocol.editions import read_command

MESSAGES, SIGNALS = 300, 5000
# RT and subaddress of the real recording's commonest messages of four words or more.
_COMMONEST = [(15, 2), (5, 6), (25, 1), (15, 7), (9, 1), (9, 2), (12, 2), (15, 17)]
_FIVE_SIGNALS = """
      angle: {word: 1, type: signed, scale: 180/2^15, unit: deg}
      range: {word: 2, type: 1750a32, unit: m}
      count: {word: 4, bits: 15..8}
      valid: {word: 4, bit: 7, type: boolean}
      state: {word: 4, bits: 1..0, values: {0: off, 1: standby, 2: on}}
"""
_COLUMNS = ("word", "words", "bits", "type", "scale", "offset", "unit", "values")
Settings = dict[str, object]


class Address(NamedTuple):
    rt: int
    sa: int
    direction: str


Definitions = dict[Address, dict[str, Settings]]


def small() -> str:
    """The YAML of 40 signals in 8 messages."""
    text = "bit_numbering: lsb0\nmessages:\n"
    for rt, sa in _COMMONEST:
        text += f"  m{rt}_{sa}:\n    rt: {rt}\n    sa: {sa}\n    direction: transmit\n"
        text += f"    signals:{_FIVE_SIGNALS}"
    return text


def _recorded() -> dict[Address, int]:
    """The number of data words in each message of the recording that has data, the commonest first."""
    counts = Counter[Address]()
    words: dict[Address, int] = {}
    for message in mil1553.read(RECORDINGS / "errors-8ch.c10", on_notice=lambda _: None):
        if (
            message.data
            and not message.errors
            and (command := read_command(message.commands[0])).mode is None
        ):
            address = Address(command.rt, command.sa, "RT"[command.tr])
            counts[address] += 1
            words[address] = min(len(message.data), words.get(address, 32))
    return {address: words[address] for address, _ in counts.most_common()}


def _signal(words: int, chance: random.Random) -> Settings:
    """A signal within so many words: 40 % scaled, 25 % flags, 15 % enumerations, 10 % counts and 10 % floats."""
    word, low_bit = chance.randint(1, words), chance.randrange(15)
    scale = chance.choice(["180/2^15", "0.1", "0.025", "1/64", "0.3048", "3.14159265358979/2^15"])
    kind = chance.choices(["scaled", "flag", "state", "count", "float"], [40, 25, 15, 10, 10])[0]
    if kind == "flag":
        return {"word": word, "bits": f"{low_bit}..{low_bit}", "type": "boolean"}
    if kind == "state":
        return {"word": word, "bits": f"{low_bit + 1}..{low_bit}", "values": "0: off, 1: standby, 2: on"}
    if kind == "count":
        return {"word": word, "bits": "15..8"}
    if kind == "float" and word < words:
        return {"word": word, "type": chance.choice(["ieee32", "1750a32"]), "unit": "m"}
    length = chance.choice([1, 1, 2]) if word < words else 1
    encoding, offset = chance.choice(["signed", "unsigned"]), chance.choice(["0", "0", "0", "-273.15"])
    return {"word": word, "words": length, "type": encoding, "scale": scale, "offset": offset, "unit": "deg"}


def large(recorded: int = MESSAGES) -> Definitions:
    """5,000 signals in 300 messages. Up to `recorded` of those are the recording's commonest; the rest never occur."""
    real = _recorded()
    words = dict(list(real.items())[:recorded])
    possible = map(Address._make, product(range(31), range(1, 31), "TR"))
    absent = (address for address in possible if address not in real)
    while len(words) < MESSAGES:
        words[next(absent)] = 32
    chance, addresses = random.Random(0), list(words)
    definitions: Definitions = {address: {} for address in addresses}
    for number in range(SIGNALS):
        address = addresses[number % MESSAGES]
        definitions[address][f"signal_{number}"] = _signal(words[address], chance)
    return definitions


def _name(address: Address) -> str:
    return f"rt{address.rt}_{address.direction}{address.sa}"


def as_yaml(definitions: Definitions) -> str:
    lines = ["bit_numbering: lsb0", "messages:"]
    for address, signals in definitions.items():
        lines.append(f"  {_name(address)}:")
        lines += [f"    {key}: {value}" for key, value in address._asdict().items()]
        lines.append("    signals:")
        for name, settings in signals.items():
            written = (f"{k}: {{{v}}}" if k == "values" else f"{k}: {v}" for k, v in settings.items())
            lines.append(f"      {name}: {{{', '.join(written)}}}")
    return "\n".join(lines) + "\n"


def as_csv(definitions: Definitions) -> str:
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    rows.writerows([["bit numbering lsb0"], ["message", *Address._fields, "signal", *_COLUMNS]])
    for address, signals in definitions.items():
        for name, settings in signals.items():
            rows.writerow([_name(address), *address, name, *(settings.get(key, "") for key in _COLUMNS)])
    return text.getvalue()
