"""Gives each input of a folder run an output of its own, and the same one in every run."""

import hashlib
import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from mil1553.archive.inputs import FoundCapture, place
from mil1553.archive.records import Record, Records, Stamp
from mil1553.errors import WriteError
from mil1553.io.registry import without_compression


def from_folder(path: str, directory: Path) -> str:
    """The path as seen from the directory, where there is a way from there."""
    try:
        return Path(os.path.relpath(path, directory)).as_posix()
    except ValueError:  # another drive
        return path


def name_outputs(inputs: Sequence[FoundCapture], records: Records, extension: str) -> dict[FoundCapture, str]:
    """The name of each input's output, below the output folder. An input that is the output of another gets none."""
    directory = records.directory
    by_place = {place(found.path): found for found in reversed(inputs)}
    made = records.all()
    sources = _InputFinder(by_place, directory)
    owners = {name: sources.of(history[0]) for name, history in made.items()}
    # Inputs that an earlier run wrote
    ours = {
        place(directory / name)
        for name, owner in owners.items()
        if owner and any(record.could_describe(Stamp.of(directory / name)) for record in made[name])
    }
    choices = {
        found: _choices(found, from_folder(where, directory), extension)
        for where, found in sorted(by_place.items())
        if where not in ours
    }

    def key(name: str) -> str:
        return _folded(place(directory / name))

    # No output may replace an input, or stand where another needs a folder.
    taken = {_folded(spell(found.path)) for found in choices for spell in (place, os.path.realpath)}
    taken |= {key(str(folder)) for names in choices.values() for folder in PurePosixPath(names[0]).parents}
    names: dict[FoundCapture, str] = {}
    # An input keeps the name that an earlier run gave it.
    for name, owner in owners.items():
        if owner and owner not in names and name in choices.get(owner, ()) and key(name) not in taken:
            names[owner] = name
            taken.add(key(name))
    taken |= {key(name) for name in made if os.path.lexists(directory / name)}
    # Rivals all give up a name, so that the order of the arguments does not decide who gets it.
    for level in range(max(map(len, choices.values()), default=0)):
        wanted = {found: key(options[level]) for found, options in choices.items() if found not in names}
        rivals = Counter(wanted.values())
        for found, wish in wanted.items():
            if rivals[wish] == 1 and wish not in taken:
                names[found] = choices[found][level]
                taken.add(wish)
    for found in choices.keys() - names.keys():
        raise WriteError(f"{found.path}: every name for its output is taken; choose another folder")
    return names


def _choices(found: FoundCapture, identity: str, extension: str) -> list[str]:
    """The names that an input's output may have, plainest first."""
    path = Path(found.path)
    name = without_compression(path.name)
    stem, suffix = Path(name).stem, Path(name).suffix
    if suffix[1:].isdigit():
        stem = name  # flight.001 is a part's number, not a format
    folder = path.parent.relative_to(found.root)
    root = Path(os.path.realpath(found.root)).name
    digest = hashlib.sha256(os.fsencode(identity)).hexdigest()[:8]
    whole = path.name if suffix.lower() != extension else stem
    stems = stem, whole, f"{stem}-{root}", f"{stem}-{digest}"
    below = PurePosixPath(*(part for part in folder.parts if part != ".."))
    return [str(below / f"{choice}{extension}") for choice in stems]


def _folded(path: str) -> str:
    """The path as Windows and macOS compare it: without regard to case, or to how an accent is encoded."""
    return unicodedata.normalize("NFC", path).casefold()


class _InputFinder:
    """Finds the input that a record speaks of, also where the archive was moved or mounted elsewhere."""

    def __init__(self, by_place: dict[str, FoundCapture], directory: Path) -> None:
        self._by_place = by_place
        self._by_route = {from_folder(where, directory): found for where, found in by_place.items()}
        self._by_stamp: dict[tuple[str, Stamp | None], list[FoundCapture]] = {}
        for where, found in by_place.items():
            self._by_stamp.setdefault((Path(where).name, Stamp.of(where)), []).append(found)

    def of(self, record: Record) -> FoundCapture | None:
        found = self._by_place.get(record.input) or self._by_route.get(record.input_from_output)
        if found or os.path.lexists(record.input):
            return found
        alike = self._by_stamp.get((Path(record.input).name, record.input_stamp), [])
        return alike[0] if len(alike) == 1 else None
