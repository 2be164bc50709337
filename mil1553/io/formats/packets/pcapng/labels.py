"""How a capture's metadata is spelt in interface names and section comments."""

import re

from mil1553.io.base.metadata import Metadata
from mil1553.io.formats.packets.pcapng.blocks import MAX_OPTION, pieces

_TMATS = re.compile(r"TMATS of source (\d{1,5}), part (\d+):\n", re.ASCII)
_SOURCE = re.compile(r"Source (\d{1,5}): (.*)", re.ASCII | re.DOTALL)
_ROOM_FOR_HEADING = 64
_MOST_COMMENTS = 1000
_SOURCES = 2**16


def is_channel_name(name: str) -> bool:
    """Whether an interface's name says more than the label that we give a channel with no name."""
    return bool(name) and not re.fullmatch(r"(source \d+ )?channel \d+", name)


def section_comments(metadata: Metadata) -> list[bytes]:
    """The section header's comments that hold this metadata."""
    comments = [piece for comment in metadata.comments for piece in pieces(comment)]
    comments += [
        pieces(f"Source {source}: {name}")[0] for source, name in sorted(metadata.source_names.items())
    ]
    for source, records in sorted(metadata.tmats.items()):
        for record in records:
            for part, piece in enumerate(pieces(record, MAX_OPTION - _ROOM_FOR_HEADING), 1):
                comments.append(f"TMATS of source {source}, part {part}:\n".encode() + piece)
    return comments


def take_section_comments(comments: list[str], metadata: Metadata) -> None:
    """Add what a section header's comments hold to the metadata."""
    records: list[tuple[int, list[str]]] = []
    for comment in comments:
        if (heading := _TMATS.match(comment)) and int(heading[1]) < _SOURCES:
            if heading[2] == "1" or not records:
                records.append((int(heading[1]), []))
            records[-1][1].append(comment[heading.end() :])
        elif (named := _SOURCE.fullmatch(comment)) and int(named[1]) < _SOURCES:
            metadata.source_names.setdefault(int(named[1]), named[2])
        elif comment not in metadata.comments and len(metadata.comments) < _MOST_COMMENTS:
            metadata.comments.append(comment)
    for source, parts in records:
        metadata.add_tmats(source, "".join(parts))
