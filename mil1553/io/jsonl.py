"""JSON Lines: one object for each message, as docs/formats.md describes."""

import json
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

from mil1553 import codec, times
from mil1553.batch import Batch
from mil1553.io import text
from mil1553.io.source import Source
from mil1553.io.writer import Writer
from mil1553.message import Message, WordDetail

_LISTS = ("words", "gaps_ns", "errors", "marks", "details", "tags", "comments")
_OBSERVED = {field.name for field in fields(Message)} - {"time_ns"}
_DERIVED = ("format", "commands", "statuses", "data", "silent_rt")
_PLAIN_DETAIL = asdict(WordDetail())
_GIVE_UP_AFTER = 1000  # bad lines, with no good one before them
_MOST_STRANGE_KEYS = 10


def recognise(head: bytes) -> bool:
    if not text.beginning(head, 256).lstrip().startswith("{"):
        return False
    return '"words"' in text.beginning(head).lstrip().partition("\n")[0].lower()


def to_record(message: Message) -> dict[str, Any]:
    record = {
        "time": times.to_iso(message.time_ns),
        "source": message.source,
        "channel": message.channel,
        "bus": message.bus,
        "rt_rt": message.rt_rt,
        "words": message.words,
        "gaps_ns": message.gaps_ns,
        "errors": message.errors,
        "marks": message.marks,
        "stamp": message.stamp,
        "time_basis": message.time_basis,
        "precision_ns": message.precision_ns,
        "gap_precision_ns": message.gap_precision_ns,
        "counter_ns": message.counter_ns,
    }
    if message.reserved_flags:
        record["reserved_flags"] = message.reserved_flags
    if message.details:
        record["details"] = [
            {key: value for key, value in asdict(detail).items() if value != _PLAIN_DETAIL[key]}
            for detail in message.details
        ]
    if message.tags:
        record["tags"] = [{"type": kind, "value": value.hex()} for kind, value in message.tags]
    if message.comments:
        record["comments"] = message.comments
    for name in _DERIVED:
        record[name] = getattr(message, name)
    return record


def from_record(record: dict[str, Any]) -> Message:
    """Raises ValueError, naming the key. Ranges are checked when the message is encoded."""
    for key in ("time", "words"):
        if record.get(key) is None:
            raise ValueError(f'"{key}" is missing')
    given = {key: value for key, value in record.items() if key in _OBSERVED and value is not None}
    for key in _LISTS:
        if not isinstance(given.get(key, []), list):
            raise ValueError(f'"{key}" must be a list')
    if not isinstance(record["time"], str):
        raise ValueError('"time" must be text such as "2018-08-16T17:26:23.000123400Z"')
    if given.get("rt_rt", False) not in (False, True):
        raise ValueError('"rt_rt" must be true or false')
    if any(isinstance(word, bool) for word in given["words"]):
        raise ValueError('"words" must hold numbers')
    for key in ("errors", "marks", "comments"):
        if not all(isinstance(item, str) for item in given.get(key, ())):
            raise ValueError(f'"{key}" must hold text')
    if isinstance(given.get("bus"), str):
        given["bus"] = given["bus"].strip().upper()
    for key in ("stamp", "time_basis"):
        if isinstance(given.get(key), str):
            given[key] = given[key].strip().lower()
    for key in given.keys() & {"errors", "marks"}:
        given[key] = [name.strip().lower() for name in given[key]]
    if "gaps_ns" in given:
        given["gaps_ns"] += [None] * (2 - len(given["gaps_ns"]))
    try:
        given["details"] = [WordDetail(**(detail or {})) for detail in given.get("details", ())]
    except TypeError:
        raise ValueError(f'"details" must hold objects with keys among {", ".join(_PLAIN_DETAIL)}') from None
    try:
        given["tags"] = [(tag["type"], bytes.fromhex(tag["value"])) for tag in given.get("tags", ())]
    except (TypeError, KeyError, ValueError):
        raise ValueError('"tags" must hold objects with a "type" and a hexadecimal "value"') from None
    return Message(
        codec.integer("time, in nanoseconds since 1970,", times.from_iso(record["time"]), times.LATEST),
        **given,
    )


def _parse(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except json.JSONDecodeError as error:
        if line.startswith("["):
            raise ValueError("a JSON array; write one object on each line instead") from None
        raise ValueError(f"not JSON: {error.msg.lower()} at column {error.colno}") from None
    except RecursionError:
        raise ValueError("nested too deeply") from None
    if not isinstance(record, dict):
        raise ValueError("not a JSON object")
    return {key.strip().lower(): value for key, value in record.items()}


def read(source: Source) -> Iterator[Batch]:
    number, good = 0, 0
    problems: list[str] = []  # held until a good line shows that this is the right format
    strange_keys: set[str] = set()
    for chunk in text.chunks(source):
        time_ns: list[int] = []
        packets, comments = [], {}
        for line in chunk[:-1].split("\n"):
            number += 1
            if not (line := line.strip().lstrip("\ufeff")):
                continue
            try:
                record = _parse(line)
                message = from_record(record)
                packets.append(codec.encode(message))
            except ValueError as error:
                problems.append(f"line {number:,}: {error}")
                if not good and len(problems) >= _GIVE_UP_AFTER:
                    raise source.error(problems[0]) from None
                continue
            good += 1
            if message.comments:
                comments[len(time_ns)] = message.comments
            time_ns.append(message.time_ns)
            if len(strange_keys) < _MOST_STRANGE_KEYS:
                strange_keys |= record.keys() - _OBSERVED - {"time", *_DERIVED}
        if good:
            for problem in problems:
                source.damage(f"skipped {problem}")
            problems.clear()
        yield Batch.from_packets(time_ns, packets).with_comments(comments)
    if problems:
        raise source.error(problems[0])
    if strange_keys:
        source.note(f"ignored the keys {', '.join(map(repr, sorted(strange_keys)[:_MOST_STRANGE_KEYS]))}")


class FileWriter(Writer):
    def write(self, batch: Batch) -> None:
        self.sink.write(
            "".join(json.dumps(to_record(message)) + "\n" for message in batch.classified()).encode()
        )
