"""Writes the verdicts as an ICD in our YAML, for the user to correct and to name."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from mil1553.analysis.words.series import LEAST_TRANSFERS
from mil1553.analysis.words.text import WHOLE_WORD, bit_ranges, described
from mil1553.analysis.words.verdicts import Entry, Verdict
from mil1553.icd.names import shown
from mil1553.icd.own import FIRST_MODE_WITH_DATA, VERSION
from mil1553.icd.parts import MAX_ALIKE, MAX_SIGNALS
from mil1553.protocol.words import BROADCAST
from mil1553.util.names import distinct_names
from mil1553.util.yamlfile import MAX_BYTES

_HEADING = f"""\
# INFERRED from recorded traffic by `mil1553 words`. This is a draft, not the interface's specification.
# Signals are named after their words, and have no scales or units. Check each before you rely on it.
version: {VERSION}
bit_numbering: lsb0
messages:
"""
_NAME_BYTES = 300  # room for a message's own name


class Address(NamedTuple):
    """All by which an ICD tells messages apart. It does not know their word counts, nor their sources."""

    channel: int
    rt: int
    tr: int
    sa: int  # 0 for a mode command, whichever subaddress marks it
    mode: int  # -1 unless it is one


class Draft(NamedTuple):
    text: str
    messages: int
    left_out: int  # messages that are beyond an ICD's limits


def draft(entries: list[Entry]) -> Draft:
    """An ICD with one message for each address. If they do not all fit, it has the most frequent."""
    variants = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: -entry["transfers"]):
        if address := _address(entry):
            variants[address].append(entry)
    bodies: dict[Address, str] = {}
    signals, size, alike = 0, len(_HEADING), Counter[tuple[int, ...]]()
    for address, its_entries in variants.items():
        own_signals = list(_signals(its_entries))
        body = "".join(
            f"    {line}\n" for line in (*_settings(address, its_entries), "signals:", *own_signals)
        )
        ends, own_size = (address.rt, address.tr, address.sa), len(body.encode()) + _NAME_BYTES
        if (
            signals + len(own_signals) <= MAX_SIGNALS
            and size + own_size <= MAX_BYTES
            and alike[ends] < MAX_ALIKE
        ):
            bodies[address] = body
            signals, size = signals + len(own_signals), size + own_size
            alike[ends] += 1
    addresses = sorted(bodies)
    names = distinct_names([_name(address, variants[address][0]) for address in addresses], str)
    text = "".join(
        f"  {_quoted(name)}:\n{bodies[address]}" for name, address in zip(names, addresses, strict=True)
    )
    return Draft(_HEADING + text, len(bodies), len(variants) - len(bodies))


def _address(entry: Entry) -> Address | None:
    """The message's address, which for RT-to-RT is the transmitter's. None if an ICD cannot state it."""
    if entry["tx_rt"] is not None:
        entry = entry | {"rt": entry["tx_rt"], "tr": 1, "sa": entry["tx_sa"]}
    if entry["tr"] and entry["rt"] == BROADCAST:
        return None
    if entry["mode"] is None:
        return Address(entry["channel"], entry["rt"], entry["tr"], entry["sa"], -1)
    if entry["mode"] < FIRST_MODE_WITH_DATA:
        return None
    return Address(entry["channel"], entry["rt"], entry["tr"], 0, entry["mode"])


def _name(address: Address, entry: Entry) -> str:
    if entry["message_name"]:
        return shown(entry["message_name"])
    place = f"{address.sa:02}" if address.mode < 0 else f"_mode{address.mode}"
    return f"ch{address.channel}_rt{address.rt:02}_{'t' if address.tr else 'r'}{place}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # which is also a string of YAML


def _settings(address: Address, variants: list[Entry]) -> Iterator[str]:
    main = variants[0]
    description = f"Inferred from {main['message']} ({main['transfers']:,} valid)"
    if len(variants) > 1:
        description += f"; also matches {variants[1]['message']}"
    if len(variants) > 2:
        description += f" and {len(variants) - 2:,} more"
    yield f"description: {_quoted(description)}"
    yield f"channel: {address.channel}"
    yield f"rt: {address.rt}"
    yield f"sa: {address.sa}" if address.mode < 0 else f"mode: {address.mode}"
    yield f"direction: {'transmit' if address.tr else 'receive'}"
    # A checksum that one variant lacks would make all of that variant's data invalid.
    checksums = {
        _checksum(entry) for entry in variants if entry is main or entry["transfers"] >= LEAST_TRANSFERS
    }
    if len(checksums) == 1 and (checksum := checksums.pop()):
        yield f"checksum: {checksum}"


def _checksum(entry: Entry) -> str | None:
    for verdict in entry["words"]:
        if verdict["kind"] == "checksum":
            return f"{{word: {verdict['word']}, type: {_quoted(verdict['type'])}}}"
    return None


def _signals(variants: list[Entry]) -> Iterator[str]:
    """A line for each signal of the commonest variant, and for any further words of the longer ones."""
    covered = 0
    for entry in variants:
        for verdict in entry["words"][covered:]:
            for name, settings in _signals_of(verdict, covered):
                yield f"  {name}: {{{settings}, description: {_quoted(described(verdict))}}}"
        covered = max(covered, len(entry["words"]))


def _signals_of(verdict: Verdict, covered: int) -> Iterator[tuple[str, str]]:
    """The name and the settings of each signal in one word. Words up to `covered` belong to another variant."""
    word, kind = verdict["word"], verdict.get("behaves_as", verdict["kind"])
    name = f"w{word:02}"
    encoding = _encoding(verdict)
    if "high_word" in verdict and (first := min(verdict["high_word"], verdict["low_word"])) > covered:
        if word == first:
            order = ", word_order: low_first" if first == verdict["low_word"] else ""
            yield f"{name}_{kind}", f"word: {word}, words: 2{encoding}{order}"
    elif kind == "flags":
        for bit in reversed(range(verdict["mask"].bit_length())):
            if verdict["mask"] >> bit & 1:
                yield f"{name}_bit{bit}", f"word: {word}, bit: {bit}, type: boolean"
    elif kind == "counter" and verdict["mask"] != WHOLE_WORD:
        yield f"{name}_counter", f"word: {word}, bits: {next(bit_ranges(verdict['mask']))}"
        if verdict["other_bits"]:
            yield name, f"word: {word}"
    elif verdict["kind"] == "unknown":
        yield name, f"word: {word}{encoding}"
    else:
        yield f"{name}_{verdict['kind']}", f"word: {word}{encoding}"


def _encoding(verdict: Verdict) -> str:
    """The setting for the signal's type, unless that is unsigned."""
    if "type" in verdict and verdict["kind"] != "checksum":
        return f", type: {verdict['type']}"
    return ", type: signed" if verdict.get("signed") or verdict.get("least", 0) < 0 else ""
