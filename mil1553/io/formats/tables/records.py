"""One message as a dictionary of plain values: what JSON Lines, CSV and Parquet have in common."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import Any

from mil1553.io.base.source import Source
from mil1553.io.formats.tables.derived import ADDRESSING, WORD_LISTS
from mil1553.model import codec
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail, whole
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.util import times

REQUIRED = ("time", "words")
OBSERVED = {"time"} | {field.name for field in fields(Message)} - {"time_ns"}
_DERIVED = ("format", *WORD_LISTS, "silent_rt", "number")
_DERIVED_IN_TABLES = ("file", *ADDRESSING)
_LISTS = ("words", "gaps_ns", "errors", "marks", "details", "tags", "comments")
_PLAIN_DETAIL = asdict(WordDetail())
_GIVE_UP_AFTER = 1000  # bad records, with no good one before them
MOST_STRANGE_KEYS = 10
MAX_DEPTH = 32  # of JSON
_TOO_DEEP = f"nested too deeply: the limit is {MAX_DEPTH}"
MAX_ITEMS = 0xFFFF  # in a list: the most words that a packet can count
_LONGEST_CAUSE = 300
_FULL_ROWS, _FULL_BYTES = 8192, 4 * 2**20


def _number(text: str) -> int | float | None:
    """pandas writes a whole column as floats once one value is unknown, and that one perhaps as NaN."""
    number = float(text)
    return None if math.isnan(number) else whole(number)


_DECODER = json.JSONDecoder(parse_float=_number, parse_constant=_number)


def parse_json(text: str) -> Any:
    """Raises ValueError. Comparing or printing a value recurses, so its depth has a limit."""
    try:
        value = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"not JSON: {error.msg.lower()} at column {error.colno}") from None
    except ValueError:
        raise ValueError("a number has thousands of digits") from None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    if text.count("[") + text.count("{") > MAX_DEPTH:
        level = [value]
        for _ in range(MAX_DEPTH):
            level = [
                item
                for each in level
                if isinstance(each, list | dict)
                for item in (each.values() if isinstance(each, dict) else each)
            ]
        if any(isinstance(each, list | dict) for each in level):
            raise ValueError(_TOO_DEEP)
    return value


def key_of(heading: str) -> str:
    """'Time Basis' is 'time_basis'."""
    return "_".join(heading.replace("\ufeff", "").replace("-", " ").lower().split())


def strange(keys: Iterable[str]) -> set[str]:
    return set(keys).difference(OBSERVED, _DERIVED, _DERIVED_IN_TABLES)


def note_ignored(source: Source, what: str, keys: set[str]) -> None:
    if keys:
        source.note(
            f"ignored the {what} {', '.join(repr(key[:40]) for key in sorted(keys)[:MOST_STRANGE_KEYS])}"
        )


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


def from_record(record: dict[str, Any], edition_a: Terminals = NO_TERMINALS) -> Message:
    """Raises ValueError, naming the key. Ranges are checked when the message is encoded."""
    for key in REQUIRED:
        if record.get(key) is None:
            raise ValueError(f'"{key}" is missing')
    given = {key: value for key, value in record.items() if key in OBSERVED and value is not None}
    del given["time"]
    for key in _LISTS:
        if not isinstance(items := given.get(key, []), list) or len(items) > MAX_ITEMS:
            raise ValueError(f'"{key}" must be a list, of at most {MAX_ITEMS:,} items')
    if not isinstance(record["time"], str):
        raise ValueError('"time" must be text such as "2018-08-16T17:26:23.000123400Z"')
    if given.get("rt_rt", False) not in (False, True):
        raise ValueError('"rt_rt" must be true or false')
    if any(isinstance(word, bool) for word in given["words"]):
        raise ValueError('"words" must hold numbers')
    for key in ("errors", "marks", "comments"):
        if not all(isinstance(item, str) for item in given.get(key, ())):
            raise ValueError(f'"{key}" must hold text')
    if "comments" in given:  # JSON can spell half a character, which UTF-8 cannot
        given["comments"] = [text.encode(errors="replace").decode() for text in given["comments"]]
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
        _edition_a=edition_a,
    )


class Collector:
    """Makes batches of the good records, and reports the bad ones."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._any_good = False
        self._problems: list[str] = []  # held until a good record shows that this is the right format
        self._time_ns: list[int] = []
        self._packets: list[bytes] = []
        self._comments: dict[int, tuple[str, ...]] = {}
        self._size = 0

    @property
    def is_full(self) -> bool:
        return len(self._time_ns) >= _FULL_ROWS or self._size >= _FULL_BYTES

    def add(self, message: Message) -> None:
        """Raises ValueError, which the caller passes to `reject` with the place."""
        self._packets.append(codec.encode(message))
        self._size += len(self._packets[-1])
        if message.comments:
            self._size += sum(map(len, message.comments)) + 8 * len(message.comments)
            self._comments[len(self._time_ns)] = message.comments
        self._time_ns.append(message.time_ns)
        self.found_good()

    def found_good(self) -> None:
        self._any_good = True
        for problem in self._problems:
            self._source.damage(f"skipped {problem}")
        self._problems.clear()

    def reject(self, place: str, cause: object) -> None:
        self._problems.append(f"{place}: {cause!s:.{_LONGEST_CAUSE}}")
        if self._any_good:
            self.found_good()
        elif len(self._problems) >= _GIVE_UP_AFTER:
            self.finish()

    def take(self) -> Batch:
        batch = Batch.from_packets(self._time_ns, self._packets).with_comments(self._comments)
        self._time_ns, self._packets, self._comments, self._size = [], [], {}, 0
        return batch

    def finish(self) -> None:
        if self._problems:
            raise self._source.error(self._problems[0]) from None
