"""The captures that files, folders and wildcards stand for."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mil1553.errors import Error, Notice, ReadError, cause, counted
from mil1553.io import registry
from mil1553.io.base.source import STANDARD_STREAM, Source
from mil1553.io.reading.recognition import looks_like_capture
from mil1553.io.registry.declaration import FileFormat

_HEAD = 2**16  # bytes in which a text capture must show its header
_MOST_NAMED = 3
OWN_FOLDER = ".mil1553"  # where a folder run keeps its records


class FoundCapture(NamedTuple):
    path: str
    root: Path  # the folder that was named, or the part of a wildcard before its first pattern


@dataclass
class Search:
    """The result of looking for captures."""

    captures: list[FoundCapture] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # what is wrong with each folder
    plug_in_problems: dict[str, None] = field(
        default_factory=dict
    )  # in order; they may be why files were passed over

    def notices(self, paths: Sequence[str]) -> list[Notice]:
        """The notices about files that were passed over. `paths` is what the user named."""
        if not self.passed_over:
            return []
        # The files that look most like captures are the ones that a user may miss.
        names = sorted(self.passed_over, key=lambda name: registry.claimed_by(name) is None)[:_MOST_NAMED]
        more = ", ..." if len(self.passed_over) > len(names) else ""
        where = paths[0] if len(paths) == 1 else counted(len(paths), "input")
        text = f"passed over {counted(len(self.passed_over), 'file')}: {', '.join(names)}{more}"
        return [Notice(where, text + "".join(f"; {problem}" for problem in self.plug_in_problems))]


def captures_among(
    paths: Sequence[str], format: str | None, notify: Callable[[Notice], None], output: str | None = None
) -> list[str]:
    """The inputs of a merge. Files that are named stay as they are, and in their order."""
    found = search(paths, format, None if output == STANDARD_STREAM else output)
    if found.unreadable:
        raise ReadError(found.unreadable[0])
    for notice in found.notices(paths):
        notify(notice)
    return [capture.path for capture in found.captures]


def consecutive_among(
    paths: Sequence[str], format: str | None, notify: Callable[[Notice], None], output: str | None = None
) -> list[str]:
    """The inputs of a join, in the order given. Within a folder or wildcard, part2 comes before part10."""
    files: list[str] = []
    for path in paths:
        root, patterns = _split(Path(path))
        if _is_named(path):
            files.append(path)
        elif patterns:  # a piece cut from the middle of a file need not look like a capture
            avoided = os.path.realpath(output) if output else None
            found = {str(file) for file in _FolderWalk(root, avoided, []).matches(root, patterns)}
            found = {file for file in found if os.path.realpath(file) != avoided}
            if not found:
                raise ReadError(f"{path}: no file matches")
            files += sorted(found, key=_by_number)
        else:
            hint = f'; if they are pieces of the recording, give "{Path(path, "*")}"'
            captures = captures_among([path], format, partial(_with_hint, notify, hint), output)
            files += sorted(captures, key=_by_number)
    return files


def _with_hint(notify: Callable[[Notice], None], hint: str, notice: Notice) -> None:
    notify(Notice(notice.file, notice.text + hint))


def _by_number(name: str) -> list[str | int]:
    """A key that sorts part2 before part10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", name))]


def search(paths: Sequence[str], format: str | None, output: str | None) -> Search:
    """Find the captures, staying out of `output`, a file or a folder. Raises Error if there is nothing to read."""
    only = registry.by_name(format) if format else None
    if format and not only:
        raise Error(registry.no_such_format(format))
    found = Search()
    avoided = os.path.realpath(output) if output else None
    seen = {place(path) for path in paths if _is_named(path)}
    for path in paths:
        if _is_named(path):
            found.captures.append(FoundCapture(path, Path(path).parent))
            continue
        root, patterns = _split(Path(path))
        files = sorted(set(_FolderWalk(root, avoided, found.unreadable).matches(root, patterns)))
        if patterns and not files:
            raise ReadError(f"{path}: no file matches")
        for file in files:
            if (where := place(file)) not in seen:
                seen.add(where)
                if os.path.realpath(file) != avoided and _is_capture(
                    file, only, found.plug_in_problems.setdefault
                ):
                    found.captures.append(FoundCapture(str(file) if file != Path("-") else "./-", root))
                else:
                    found.passed_over.append(str(file))
    if found.passed_over:
        found.plug_in_problems.update(dict.fromkeys(registry.plugged_in().problems))
    if not found.captures:
        others = f", only {counted(len(found.passed_over), 'other file')}" if found.passed_over else ""
        problems = "".join(f"; {problem}" for problem in found.plug_in_problems)
        raise ReadError(
            next(iter(found.unreadable), f"{', '.join(paths)}: found no capture{others}{problems}")
        )
    return found


def place(path: str | Path) -> str:
    """One absolute spelling for a name. A link to a file is a name of its own."""
    return str(Path(os.path.realpath(Path(path).parent), Path(path).name))


def _is_pattern(text: str) -> bool:
    return any(sign in text for sign in "*?[")


def _is_named(path: str) -> bool:
    """Whether the path names one input, and is no folder or wildcard."""
    if path in (STANDARD_STREAM, "") or registry.by_url(path):
        return True
    return not Path(path).is_dir() if os.path.lexists(path) else not _is_pattern(path)


def _split(path: Path) -> tuple[Path, tuple[str, ...]]:
    """The folder before the first wildcard, and the parts of the path from there on."""
    for count, part in enumerate(path.parts):
        if _is_pattern(part) and not os.path.lexists(Path(*path.parts[: count + 1])):
            return Path(*path.parts[:count]), path.parts[count:]
    return path, ()


class _FolderWalk:
    """Finds the files that patterns match. `glob` would follow loops of links, and hide unreadable folders."""

    def __init__(self, root: Path, avoided: str | None, unreadable: list[str]) -> None:
        self._root = Path(os.path.realpath(root))
        self._avoided = avoided
        self._unreadable = unreadable
        self._listed: set[tuple[Path, tuple[str, ...]]] = set()

    def matches(self, root: Path, patterns: tuple[str, ...]) -> Iterator[Path]:
        waiting = [(root, patterns)]
        while waiting:
            path, patterns = waiting.pop()
            if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where it may not look)
                if patterns in ((), ("**",)) and os.path.lexists(path):
                    yield path
            elif path != root and (os.path.realpath(path) == self._avoided or (path / OWN_FOLDER).is_dir()):
                continue  # what a folder run wrote would count each flight twice
            elif not patterns or patterns[0] == "**":
                # Hidden folders hold our own records, trash and snapshots.
                waiting += [
                    (entry, patterns)
                    for entry in self._entries(path, patterns)
                    if not ((entry.name.startswith(".") or self._leads_back(entry)) and entry.is_dir())
                ]
                if patterns[1:]:
                    waiting.append((path, patterns[1:]))
            elif not _is_pattern(patterns[0]) or os.path.lexists(path / patterns[0]):
                waiting.append((path / patterns[0], patterns[1:]))
            else:
                waiting += [
                    (entry, patterns[1:])
                    for entry in self._entries(path, patterns)
                    if fnmatch(entry.name, patterns[0]) and (entry.name[0] != "." or patterns[0][0] == ".")
                ]

    def _leads_back(self, entry: Path) -> bool:
        """Whether this is a link into the tree, which is walked under its real names, or to a folder above it."""
        if not os.path.islink(entry):  # noqa: PTH114
            return False
        target = Path(os.path.realpath(entry))
        return target.is_relative_to(self._root) or self._root.is_relative_to(target)

    def _entries(self, folder: Path, patterns: tuple[str, ...]) -> list[Path]:
        """A folder's entries, or none if it has been listed for these patterns before."""
        visit = Path(os.path.realpath(folder)), patterns
        if visit in self._listed:
            return []
        self._listed.add(visit)
        try:
            return sorted(folder.iterdir(), reverse=True)  # they are taken from the end
        except OSError as error:
            if (problem := f"{folder}: cannot read: {cause(error)}") not in self._unreadable:
                self._unreadable.append(problem)
            return []


def _is_capture(file: Path, only: FileFormat | None, complain: Callable[[str], object]) -> bool:
    """Whether a file that nobody named should be a capture. Whether it is one shows when it is read."""
    if file.name.startswith("."):
        return False
    claimed = registry.claimed_by(file.name)
    try:
        if file.exists() and not file.is_file():
            return False  # opening a pipe would wait for ever
        if claimed and (claimed == only if only else _extension_suffices(claimed)):
            return True
        with closing(Source(file, lambda _: None, chunk=_HEAD)) as source:
            head = source.peek(_HEAD)
    except (ReadError, OSError):
        return claimed is not None and only in (None, claimed)
    if only and claimed:
        return False  # its extension is another format's
    if not head:
        return claimed is not None and claimed.may_be_empty
    return looks_like_capture(head, only, complain)


def _extension_suffices(file_format: FileFormat) -> bool:
    """Whether every file with this format's extension is a capture. Text has many uses, as may a plug-in's .dat."""
    return not file_format.is_text and not (file_format.plug_in and file_format.recognise)
