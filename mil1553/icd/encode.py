"""`mil1553.encode`: data words from signals, for scripts."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from mil1553.errors import Error
from mil1553.icd import load_icd
from mil1553.icd.catalogue import Catalogue
from mil1553.icd.encoding import encoded, open_conditions
from mil1553.icd.model import Definition


class EncodeError(Error, ValueError):
    """A name or a value does not fit the ICD."""


@lru_cache(maxsize=8)
def _catalogue(file: str, version: object, columns: tuple[str, ...], sheets: tuple[str, ...]) -> Catalogue:
    """An ICD's messages, which a script may ask for again with every message that it makes."""
    return Catalogue(load_icd(file, (), columns, sheets))


def _with_shared_checksum(message: Definition, catalogue: Catalogue) -> Definition:
    """The message, with the checksum that another states for its transfers if it has none of its own."""
    shared = [each.checksum for each in catalogue.shared_by(message) if each.checksum]
    return replace(message, checksum=shared[0]) if shared and not message.checksum else message


def _version(file: str) -> object:
    """Something that differs once the name stands for another file, or the file has changed."""
    with suppress(OSError, ValueError):
        status = Path(file).stat()
        return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return object()


def _as_tuple(texts: Iterable[str]) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(texts)


def encode(
    icd: str | os.PathLike[str],
    message: str,
    values: Mapping[str, object],
    words: Iterable[int] = (),
    *,
    icd_columns: Iterable[str] | Mapping[str, str] = (),
    icd_sheets: Iterable[str] = (),
) -> list[int]:
    """The data words of the ICD's `message`, with these values, in engineering units, by the names of their signals.

    The header of a layout and the checksum are filled in. All other bits are those of `words`. Without any they are 0,
    except for the validity bits of these values. A value goes to the nearest step; one that does not fit raises an
    Error, which is also a ValueError.
    """
    file = os.fspath(icd)
    if isinstance(icd_columns, Mapping):
        icd_columns = [f"{heading}={meaning}" for heading, meaning in icd_columns.items()]
    catalogue = _catalogue(file, _version(file), _as_tuple(icd_columns), _as_tuple(icd_sheets))
    try:
        named = catalogue.find(message)
    except ValueError as problem:
        raise EncodeError(str(problem)) from None
    if not isinstance(values, Mapping):
        raise EncodeError(f"the values must be a dict by the signals' names, not a {type(values).__name__}")
    if not isinstance(words, Iterable):
        raise EncodeError(f"the words to start from must be a list, not a {type(words).__name__}")
    definition = _with_shared_checksum(named, catalogue)
    try:
        if words := list(words):
            return encoded(definition, values, words)
        zeros = [0] * catalogue.word_count(named)
        return encoded(definition, values, zeros, open_conditions(definition, values))
    except ValueError as problem:
        raise EncodeError(f"{file}: {message}: {problem}") from None
