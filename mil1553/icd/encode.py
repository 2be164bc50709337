"""`mil1553.encode`: data words from signals, for scripts."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from mil1553.errors import Error
from mil1553.icd import load_icd
from mil1553.icd.encoding import encoded, open_conditions
from mil1553.icd.model import Definition
from mil1553.util.yamlfile import suggestion


class EncodeError(Error, ValueError):
    """A name or a value does not fit the ICD."""


@lru_cache(maxsize=8)
def _definitions(
    file: str, version: object, columns: tuple[str, ...], sheets: tuple[str, ...]
) -> dict[str, Definition]:
    """An ICD's messages by name, as it or a filter spells them. A script may ask again for every message it makes."""
    messages = _with_shared_checksums(load_icd(file, (), columns, sheets).messages)
    as_in_filters = {message.field.removeprefix("icd."): message for message in messages}
    return as_in_filters | {message.name: message for message in messages}


def _with_shared_checksums(messages: Sequence[Definition]) -> list[Definition]:
    """The messages, where one with no checksum takes that of a message which matches all of its transfers."""

    def transfers(each: Definition) -> object:
        return each.transmit, each.receive, each.rt_rt, each.mode, each.channels, each.channel_name

    shared = {transfers(each): each.checksum for each in messages if each.checksum and not each.when}
    return [replace(each, checksum=each.checksum or shared.get(transfers(each))) for each in messages]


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
    definitions = _definitions(file, _version(file), _as_tuple(icd_columns), _as_tuple(icd_sheets))
    if message not in definitions:
        names = dict.fromkeys(definition.name for definition in definitions.values())
        hint = suggestion(str(message), names) if names else "it has none"
        raise EncodeError(f"{file}: has no message {message!r:.100}; {hint:.400}")
    if not isinstance(values, Mapping):
        raise EncodeError(f"the values must be a dict by the signals' names, not a {type(values).__name__}")
    if not isinstance(words, Iterable):
        raise EncodeError(f"the words to start from must be a list, not a {type(words).__name__}")
    definition, words = definitions[message], list(words)
    try:
        return encoded(definition, values, words, () if words else open_conditions(definition, values))
    except ValueError as problem:
        raise EncodeError(f"{file}: {message}: {problem}") from None
