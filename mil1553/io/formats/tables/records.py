"""One message as a dictionary of plain values: what JSON Lines, CSV and Parquet have in common."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.tables.derived import HISTORY, WORD_LISTS
from mil1553.model import codec
from mil1553.model.addressing import ADDRESSING
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail, whole
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.util import times
from mil1553.util.ragged import spread

REQUIRED = ("time", "words")
OBSERVED = {"time"} | {field.name for field in fields(Message)} - {"time_ns"}
_DERIVED = ("format", *WORD_LISTS, "silent_rt", *HISTORY, "status_flags", "number")
LEFT_OUT_IF_EMPTY = ("reserved_flags", "details", "tags", "comments")
# Of a line of JSON Lines, in order: the observed values, and then those derived from them.
KEYS = (
    *(
        "time",
        "source",
        "channel",
        "bus",
        "rt_rt",
        "words",
        "gaps_ns",
        "errors",
        "marks",
        "stamp",
        "time_basis",
    ),
    *("precision_ns", "gap_precision_ns", "counter_ns", *LEFT_OUT_IF_EMPTY, *_DERIVED),
)
_DERIVED_IN_TABLES = ("file", *ADDRESSING)
_LISTS = ("words", "gaps_ns", "errors", "marks", "details", "tags", "comments")
_PLAIN_DETAIL = asdict(WordDetail())
_GIVE_UP_AFTER = 1000  # bad records, with no good one before them
MOST_UNKNOWN_KEYS = 10
MAX_DEPTH = 32  # of JSON
_TOO_DEEP = f"nested too deeply: the limit is {MAX_DEPTH}"
MAX_ITEMS = 0xFFFF  # in a list: the most words that a packet can count
_LONGEST_CAUSE = 300
_FULL_ROWS = 8192  # of a batch
_FULL_BYTES = 4 * 2**20


def _number(text: str) -> int | float | None:
    """A JSON float, as an int if it is whole. pandas writes a column as floats once one value is unknown, or NaN."""
    number = float(text)
    return None if math.isnan(number) else whole(number)


_DECODER = json.JSONDecoder(parse_float=_number, parse_constant=_number)


def parse_json(text: str) -> Any:
    """Parse JSON, or raise ValueError. Comparing or printing a value recurses, so its depth has a limit."""
    try:
        value = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"not JSON: {error.msg.lower().removesuffix(' at')} at column {error.colno}"
        ) from None
    except ValueError:
        raise ValueError("a number has thousands of digits") from None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    if text.count("[") + text.count("{") > MAX_DEPTH and _is_too_deep(value):
        raise ValueError(_TOO_DEEP)
    return value


def _is_too_deep(value: Any) -> bool:
    level = [value]
    for _ in range(MAX_DEPTH):
        inside: list[Any] = []
        for each in level:
            if isinstance(each, dict):
                inside += each.values()
            elif isinstance(each, list):
                inside += each
        level = inside
    return any(isinstance(each, list | dict) for each in level)


def key_of(heading: str) -> str:
    """The key that a heading stands for: 'Time Basis' is 'time_basis'."""
    return "_".join(heading.replace("\ufeff", "").replace("-", " ").lower().split())


def unknown_keys(keys: Iterable[str]) -> set[str]:
    """The keys that are neither read nor among those that we derive and write."""
    return set(keys).difference(OBSERVED, _DERIVED, _DERIVED_IN_TABLES)


def note_ignored(source: Source, what: str, keys: set[str]) -> None:
    if keys:
        source.note(
            f"ignored the {what} {', '.join(repr(key[:40]) for key in sorted(keys)[:MOST_UNKNOWN_KEYS])}"
        )


def detail_record(detail: WordDetail) -> dict[str, Any]:
    """The fields in which a word's detail differs from a plain one."""
    return {key: value for key, value in vars(detail).items() if value != _PLAIN_DETAIL[key]}


def tag_records(tags: Iterable[tuple[int, bytes]]) -> list[dict[str, Any]]:
    return [{"type": kind, "value": value.hex()} for kind, value in tags]


def from_record(record: dict[str, Any], edition_a: Terminals = NO_TERMINALS) -> Message:
    """The message that a record describes. Raises ValueError, naming the key; encoding it checks the ranges."""
    for key in REQUIRED:
        if record.get(key) is None:
            raise ValueError(f'"{key}" is missing')
    given = {key: value for key, value in record.items() if key in OBSERVED and value is not None}
    _check_types(given)
    time = given.pop("time")
    _normalise(given)
    time_ns = codec.integer("time, in nanoseconds since 1970,", times.from_iso(time), times.LATEST)
    return Message(time_ns, **given, _edition_a=edition_a)


def _check_types(given: dict[str, Any]) -> None:
    for key in _LISTS:
        items = given.get(key, [])
        if isinstance(items, str):
            raise ValueError(
                f'"{key}" must be a list, not text; use `mil1553 convert` to change the format of a table'
            )
        if not isinstance(items, list) or len(items) > MAX_ITEMS:
            raise ValueError(f'"{key}" must be a list, of at most {MAX_ITEMS:,} items')
    if not isinstance(given["time"], str):
        raise ValueError('"time" must be text such as "2018-08-16T17:26:23.000123400Z"')
    if given.get("rt_rt", False) not in (False, True):
        raise ValueError('"rt_rt" must be true or false')
    if any(isinstance(word, bool) for word in given["words"]):
        raise ValueError('"words" must hold numbers')
    for key in ("errors", "marks", "comments"):
        if not all(isinstance(item, str) for item in given.get(key, ())):
            raise ValueError(f'"{key}" must hold text')


def _normalise(given: dict[str, Any]) -> None:
    """Change the values to the spellings and types that Message takes."""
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
    given["details"] = word_details(given.get("details", ()))
    try:
        given["tags"] = [(tag["type"], bytes.fromhex(tag["value"])) for tag in given.get("tags", ())]
    except (TypeError, KeyError, ValueError):
        raise ValueError('"tags" must hold objects with a "type" and a hexadecimal "value"') from None


def word_details(objects: Iterable[Any]) -> list[WordDetail]:
    """The details that these plain values describe. Raises ValueError; encoding them checks the ranges."""
    try:
        # DuckDB and polars give every object all the keys, with null for those that it lacked.
        given = (
            {key: value for key, value in (detail or {}).items() if value is not None} for detail in objects
        )
        return [WordDetail(**detail) for detail in given]
    except (TypeError, AttributeError):
        raise ValueError(f'"details" must hold objects with keys among {", ".join(_PLAIN_DETAIL)}') from None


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
        self._converted: Batch | None = None
        self._runs: list[
            tuple[int, int, int]
        ] = []  # of its rows: the first, how many, and the messages before

    @property
    def is_full(self) -> bool:
        return len(self._time_ns) >= _FULL_ROWS or self._size >= _FULL_BYTES

    def add(self, message: Message) -> None:
        """Add a message to the batch. Raises ValueError, which the caller passes to `reject` with the place."""
        self._packets.append(codec.encode(message))
        self._size += len(self._packets[-1])
        if message.comments:
            self._size += _size_of_comments(message.comments)
            self._comments[len(self._time_ns)] = message.comments
        self._time_ns.append(message.time_ns)
        self.found_good()

    def add_rows(self, converted: Batch, begin: int, end: int) -> None:
        """Add some rows that were converted in bulk. Until the next `take`, all must be of the same batch."""
        if begin < end:
            self._converted = converted
            self._runs.append((begin, end - begin, len(self._time_ns)))
            self.found_good()

    def found_good(self) -> None:
        """Note that a valid record was met, so that bad ones are damage and not a sign of another format."""
        self._any_good = True
        for problem in self._problems:
            self._source.damage(f"skipped {problem}")
        self._problems.clear()

    def reject(self, place: str, cause: object) -> None:
        """Skip the record at `place`. Too many before the first valid one end the reading."""
        self._problems.append(f"{place}: {cause!s:.{_LONGEST_CAUSE}}")
        if self._any_good:
            self.found_good()
        elif len(self._problems) >= _GIVE_UP_AFTER:
            self.finish()

    def take(self) -> Batch:
        """Remove and return the messages so far."""
        batch = Batch.from_packets(self._time_ns, self._packets).with_comments(self._comments)
        if self._converted is not None:
            batch = self._with_runs(batch, self._converted)
        self._time_ns = []
        self._packets = []
        self._comments = {}
        self._size = 0
        self._converted = None
        self._runs = []
        return batch

    def _with_runs(self, singles: Batch, converted: Batch) -> Batch:
        """The messages that were added singly and those added as rows, in the order in which they came."""
        firsts, counts, singles_before = np.array(self._runs).T
        if counts.sum() < len(converted):
            converted = converted[spread(firsts, counts)]
        if not len(singles):
            return converted
        places = np.arange(len(singles) + len(converted))
        order = np.insert(places[: len(singles)], singles_before.repeat(counts), places[len(singles) :])
        return Batch.concat([singles, converted])[order]

    def finish(self) -> None:
        """Raise the first problem as an error, if no record was valid."""
        if self._problems:
            raise self._source.error(self._problems[0]) from None


def full_batches(parts: Iterable[Batch]) -> Iterator[Batch]:
    """The same rows, cut where a `Collector` would be full, and so alike however the input arrived."""
    held: list[Batch] = []
    rows = size = 0  # of those held
    for part in parts:
        sizes = part.header.itemsize + 2 * part.size
        if part.comments is not None:
            commented = np.flatnonzero(part.comments)
            sizes[commented] += np.fromiter(map(_size_of_comments, part.comments[commented]), np.int64)
        while rows + len(part) >= _FULL_ROWS or size + sizes.sum() >= _FULL_BYTES:
            count = min(_FULL_ROWS - rows, int(sizes.cumsum().searchsorted(_FULL_BYTES - size)) + 1)
            yield Batch.concat([*held, part[:count]])
            held, rows, size = [], 0, 0
            part, sizes = part[count:], sizes[count:]
        if len(part):
            held.append(part.compacted())
            rows, size = rows + len(part), size + int(sizes.sum())
    yield Batch.concat(held)


def _size_of_comments(comments: tuple[str, ...]) -> int:
    return sum(map(len, comments)) + 8 * len(comments)
