"""Reads the YAML files that users write, so that every mistake can be reported with its line.

Values stay text until the caller says what they should be. So `off`, `2:7` and `010` mean what they look like.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import yaml

from mil1553.errors import ReadError, cause
from mil1553.util import decoding, times
from mil1553.util.guard import guard

# The limits hold also with every alias written out.
MAX_BYTES = 16 * 2**20
MAX_DEPTH = 32
MAX_NODES = 2_000_000
MAX_VALUE = 65_536  # characters
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_INTEGER = re.compile(r"[+-]?(?:0x[0-9a-f]{1,20}|0b[01]{1,64}|[0-9]{1,24}(?:\.0*)?)", re.IGNORECASE)
_RANGE = re.compile(r"([0-9]{1,2})\s*-\s*([0-9]{1,2})")
_MOST_INTEGERS = 64  # entries in a list of numbers and ranges
BOOLEANS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_STUMBLES = {
    "\t": "it has a tab; indent with spaces",
    "\xa0": "it has a no-break space where a plain one is needed",
    "```": "remove the Markdown fence",
}


def suggestion(word: str, choices: Collection[str]) -> str:
    """The choice most like this word, whatever its case, or else all the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word[:100].lower(), by_lower_case, 1)
    return f"did you mean {by_lower_case[close[0]]}?" if close else f"the choices are {', '.join(choices)}"


class Mistake(ReadError):
    """A mistake at one place in a file. A reader may note it and go on."""

    line: int
    cause: str  # the text without the file and the place


def _raise(mistake: Mistake) -> None:
    raise mistake


@dataclass(slots=True)
class Raw:
    """A value as written. PyYAML's own nodes take four times the memory."""

    line: int
    text: str | None = None  # None for a list or a mapping
    children: "Sequence[Raw]" = ()  # in a mapping, keys and values in turn
    is_mapping: bool = False
    is_quoted: bool = False

    @property
    def where(self) -> str:
        return f"line {self.line}"


@dataclass(frozen=True, slots=True)
class Node:
    file: str
    name: str  # the key that it stands under, for messages
    _raw: Raw

    @property
    def line(self) -> int:
        return self._raw.line

    @property
    def is_null(self) -> bool:
        raw = self._raw
        return raw.text is not None and not raw.is_quoted and raw.text.lower() in ("", "~", "null")

    @property
    def is_empty(self) -> bool:
        """Whether it is neither a list nor a mapping with entries."""
        return not self._raw.children

    @property
    def is_mapping(self) -> bool:
        return self._raw.is_mapping

    @property
    def is_list(self) -> bool:
        return self._raw.text is None and not self._raw.is_mapping

    @property
    def where(self) -> str:
        return self._raw.where

    def error(self, text: str) -> Mistake:
        mistake = Mistake(f"{self.file}: {self.where}: {text}")
        mistake.line, mistake.cause = self.line, text
        return mistake

    def items(self, report: Callable[[Mistake], None] = _raise) -> list[tuple["Node", "Node"]]:
        """A mapping whose keys are the user's own. Nothing is an empty mapping. `report` is told of repeated keys."""
        if self.is_null:
            return []
        if not self.is_mapping:
            raise self.error(f"{self.name} must be a mapping of `key: value`")
        own: dict[str, tuple[Node, Node]] = {}
        merged: dict[str, tuple[Node, Node]] = {}
        for raw_key, raw_value in zip(self._raw.children[::2], self._raw.children[1::2], strict=True):
            key = Node(self.file, "a key", raw_key)
            value = Node(self.file, key.text(), raw_value)
            if value.name == "<<":
                for other in value.entries():
                    for entry in other.items():
                        merged.setdefault(entry[1].name, entry)
            elif value.name in own:
                report(key.error(f"{value.name} is given twice; the first is on {own[value.name][0].where}"))
            else:
                own[value.name] = key, value
        return list((merged | own).values())

    def settings(
        self,
        allowed: Collection[str],
        required: Collection[str] = (),
        report: Callable[[Mistake], None] = _raise,
    ) -> dict[str, "Node"]:
        """A mapping with fixed keys, in any case. A key with no value is left out, as is one that is reported."""
        found: dict[str, Node] = {}
        for key, value in self.items(report):
            name = re.sub("[- ]", "_", value.name.lower())
            if name not in allowed:
                report(
                    key.error(f"{self.name} has no setting {value.name[:40]!r}; {suggestion(name, allowed)}")
                )
            elif name in found:
                report(key.error(f"{name} is given twice; the first is on {found[name].where}"))
            elif not value.is_null:
                found[name] = value
        for name in required:
            if name not in found:
                raise self.error(f"{self.name} needs the setting {name}")
        return found

    def check_version(self, latest: int) -> None:
        """To be called first, since a later version may have settings that this one would take for mistakes."""
        for _, value in self.items():
            if value.name.lower() == "version" and not value.is_null and value.integer(1, 999) > latest:
                raise value.error(
                    f"this is {self.name} of version {value.text()}; it needs a newer mil1553, "
                    f"since this one reads version {latest}"
                )

    def text(self) -> str:
        if self._raw.text is None:
            raise self.error(f"{self.name} must be a single value")
        return self._raw.text.strip()

    def integer(self, least: int, most: int) -> int:
        """Decimal, also with leading zeros, or with 0x or 0b."""
        text = self.text().replace("_", "").lower()
        if _INTEGER.fullmatch(text):
            value = int(text.partition(".")[0], 0 if "x" in text or "b" in text else 10)
            if least <= value <= most:
                return value
        raise self.error(
            f"{self.name} must be a whole number from {least} to {most}, not {self.text()[:40]!r}"
        )

    def integers(self, least: int, most: int) -> frozenset[int]:
        """The small numbers in a list such as [1, 4-7]."""
        if len(self.entries()) > _MOST_INTEGERS:
            raise self.error(f"{self.name} has more than the limit of {_MOST_INTEGERS} entries")
        if not self.is_list and not self.is_mapping and "," in self.text():
            raise self.error(f"{self.name} is a list, and needs brackets: [{self.text()[:40]}]")
        found: set[int] = set()
        for entry in self.entries():
            if match := _RANGE.fullmatch(entry.text()):
                first, last = map(int, match.groups())
                if not least <= first <= last <= most:
                    raise entry.error(f"{entry.text()} is not a rising range within {least}-{most}")
                found.update(range(first, last + 1))
            else:
                found.add(entry.integer(least, most))
        return frozenset(found)

    def number(self) -> float:
        try:
            value = float(self.text())
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{self.name} must be a number such as 0.5, not {self.text()[:40]!r}")
        return value

    def boolean(self) -> bool:
        if self.text().lower() not in BOOLEANS:
            raise self.error(f"{self.name} must be true or false, not {self.text()[:40]!r}")
        return BOOLEANS[self.text().lower()]

    def choice(self, choices: Collection[str]) -> str:
        for choice in choices:
            if choice.lower() == self.text().lower():
                return choice
        raise self.error(f"{self.name} cannot be {self.text()[:40]!r}; {suggestion(self.text(), choices)}")

    def duration_ns(self) -> int:
        try:
            return times.parse_duration(self.text())
        except ValueError as error:
            raise self.error(f"{self.name}: {error}") from None

    def entries(self) -> list["Node"]:
        """A list. One value is a list of one, and nothing an empty list."""
        if not self.is_list:
            return [] if self.is_null else [self]
        name = f"an entry of {self.name}"
        return [Node(self.file, name, entry) for entry in self._raw.children]


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """A small file that the user wrote."""
    guard(path)
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise ReadError(f"{os.fspath(path)}: cannot read: {cause(error)}") from None
    if len(data) > limit:
        raise ReadError(f"{os.fspath(path)}: is larger than the limit of {limit:,} bytes")
    return data


def text_of(data: bytes) -> str:
    """A file's text, in whichever encoding it was saved."""
    return decoding.decoder(data).decode(data, final=True)


def read_text(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> str:
    return text_of(read_bytes(path, limit))


def load(path: str | os.PathLike[str], what: str) -> Node:
    """`what` names the whole, as in "a scenario"."""
    return parse(read_text(path), os.fspath(path), what)


def parse(text: str, file: str, what: str) -> Node:
    try:
        documents = [Node(file, what, root) for root in _compose(yaml.parse(text, _Loader), file)]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        spot = "".join(text.split("\n")[line : line + 1])
        problem = next((advice for sign, advice in _STUMBLES.items() if sign in spot), error.problem)
        if (place := text.find(":\xa0")) >= 0 and (earlier := text.count("\n", 0, place)) < line:
            line, problem = earlier, _STUMBLES["\xa0"]  # YAML notices it only at the next key
        raise ReadError(f"{file}: line {line + 1}: not valid YAML: {problem}") from None
    except yaml.YAMLError:
        raise ReadError(f"{file}: is not YAML: it holds control characters") from None
    documents = [document for document in documents if not document.is_null]
    if len(documents) > 1:
        raise documents[1].error("a second YAML document starts here; there must be only one")
    if not documents:
        raise ReadError(f"{file}: is empty")
    return documents[0]


class _Size(NamedTuple):
    nodes: int
    characters: int
    depth: int


def _compose(events: Iterator[yaml.Event], file: str) -> list[Raw]:
    """The documents. It measures as it goes, since an alias may stand for any amount."""
    documents: list[Raw] = []
    anchors: dict[str | None, tuple[Raw, _Size]] = {}
    inside: list[tuple[str | None, list[Raw], _Size]] = []  # each open collection, and the totals before it
    siblings = documents
    nodes = characters = deepest = 0  # `deepest` is within the innermost open collection
    for event in events:
        problem, line = "", event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.ScalarEvent):
            siblings.append(Raw(line, event.value, is_quoted=bool(event.style)))
            nodes, characters = nodes + 1, characters + len(event.value)
            if event.anchor:
                anchors[event.anchor] = siblings[-1], _Size(1, len(event.value), 0)
            if len(event.value) > MAX_VALUE:
                problem = f"a value is longer than the limit of {MAX_VALUE:,} characters"
            elif not event.value and event.tag and event.tag.startswith("!"):
                problem = f"YAML takes {event.tag[:40]} for a tag, and not for a value"
        elif isinstance(event, yaml.CollectionStartEvent):
            inside.append((event.anchor, siblings, _Size(nodes, characters, deepest)))
            children: list[Raw] = []
            siblings.append(Raw(line, None, children, isinstance(event, yaml.MappingStartEvent)))
            siblings, nodes, deepest = children, nodes + 1, len(inside)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, siblings, before = inside.pop()
            size = _Size(nodes - before.nodes, characters - before.characters, deepest - len(inside))
            anchors[anchor], deepest = (siblings[-1], size), max(deepest, before.depth)
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == anchor for anchor, _, _ in inside):
                problem = "an alias refers to what it stands in"
            elif event.anchor not in anchors:
                problem = f"the alias *{event.anchor!s:.40} has no anchor before it"
            else:
                raw, size = anchors[event.anchor]
                siblings.append(raw)
                nodes, characters = nodes + size.nodes, characters + size.characters
                deepest = max(deepest, len(inside) + size.depth)
        if deepest > MAX_DEPTH:
            problem = f"nested deeper than the limit of {MAX_DEPTH}"
        elif nodes > MAX_NODES:
            problem = f"more than the limit of {MAX_NODES:,} values"
        elif characters > MAX_BYTES:
            problem = f"more than the limit of {MAX_BYTES:,} characters, with its aliases written out"
        if problem:
            raise ReadError(f"{file}: line {line}: {problem}")
    return documents
