"""How a capture's metadata is spelt in interface names and section comments."""

import re

from mil1553.io.metadata import Metadata
from mil1553.io.pcapng.blocks import MAX_OPTION, pieces

_TMATS = re.compile(r"TMATS of source (\d{1,5}), part (\d+):\n", re.ASCII)
_ROOM_FOR_HEADING = 64


def unnamed_channel(source: int, channel: int) -> str:
    return f"source {source} channel {channel}" if source else f"channel {channel}"


def is_channel_name(name: str) -> bool:
    return bool(name) and not re.fullmatch(r"(source \d+ )?channel \d+", name)


def section_comments(metadata: Metadata) -> list[bytes]:
    comments = [piece for comment in metadata.comments for piece in pieces(comment)]
    for source, text in sorted(metadata.tmats.items()):
        for part, piece in enumerate(pieces(text, MAX_OPTION - _ROOM_FOR_HEADING), 1):
            comments.append(f"TMATS of source {source}, part {part}:\n".encode() + piece)
    return comments


def take_section_comments(comments: list[str], metadata: Metadata) -> None:
    """The first record of each source counts: mergecap puts those of several files in one section."""
    parts: dict[int, list[str]] = {}
    for comment in comments:
        if heading := _TMATS.match(comment):
            found = parts.setdefault(int(heading[1]), [])
            if heading[2] == str(len(found) + 1):
                found.append(comment[heading.end() :])
        else:
            metadata.comments.append(comment)
    for source, found in parts.items():
        metadata.tmats.setdefault(source, "".join(found))
