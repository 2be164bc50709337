"""Keeps a capture's metadata in a Parquet file's footer: as JSON, under one key."""

import json
from typing import Any

from mil1553.io.base.metadata import Metadata
from mil1553.io.base.source import Source

KEY = "mil1553"
VERSION = 1


def describe(metadata: Metadata) -> str:
    """The JSON for the footer."""
    return json.dumps(
        {
            "version": VERSION,
            "sources": [{"source": key, "name": name} for key, name in sorted(metadata.source_names.items())],
            "channels": [
                {"source": source, "channel": channel, "name": name}
                for (source, channel), name in sorted(metadata.channel_names.items())
            ],
            "tmats": [
                {"source": source, "text": text}
                for source, texts in sorted(metadata.tmats.items())
                for text in texts
            ],
            "comments": metadata.comments,
        }
    )


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value.encode(errors="replace").decode()  # JSON can spell half a character


def _number(value: Any) -> int:
    if type(value) is not int or not 0 <= value <= 0xFFFF:
        raise TypeError
    return value


def read_into(description: bytes, source: Source) -> None:
    """Add the names, TMATS and comments in a footer's JSON to the source's metadata."""
    metadata = source.metadata
    try:
        found = json.loads(description)
        if _number(found["version"]) > VERSION:
            raise source.error(
                f"is in version {found['version']} of the table format; it needs a later mil1553"
            )
        for entry in found["sources"]:
            metadata.source_names[_number(entry["source"])] = _text(entry["name"])
        for entry in found["channels"]:
            metadata.channel_names[_number(entry["source"]), _number(entry["channel"])] = _text(entry["name"])
        for entry in found["tmats"]:
            metadata.add_tmats(_number(entry["source"]), _text(entry["text"]))
        metadata.comments.extend(map(_text, found["comments"]))
    except (ValueError, TypeError, KeyError, RecursionError):
        source.damage("skipped the channel names, TMATS and comments in its footer, which are damaged")
