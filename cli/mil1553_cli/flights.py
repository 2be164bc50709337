"""`mil1553 diff --summary`: reads two flights, and lists how their traffic differs."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from mil1553.errors import Error, counted
from mil1553.util.times import duration_text
from mil1553_cli.bus_map import bus_map_for
from mil1553_cli.checking import read_statistics
from mil1553_cli.reading import Reading

Channel = tuple[int | None, int]  # a source, if one was named, and a channel
Channels = tuple[Channel, Channel]
_CHANNEL = r"\s*(?:([0-9]{1,5}):)?([0-9]{1,5})\s*"


def parse_channels(text: str) -> Channels:
    match = re.fullmatch(f"{_CHANNEL},{_CHANNEL}", text)
    if not match:
        raise Error(f"{text!r} is not two channels, such as 2,5, or 0:2,1:2 with their sources")
    return _channel(*match.group(1, 2)), _channel(*match.group(3, 4))


def _channel(source: str | None, number: str) -> Channel:
    return int(source) if source else None, int(number)


def compared(
    how: Reading, paths: Sequence[str], channels: Channels | None, map_path: str | None
) -> dict[str, Any]:
    """The result for the first and the last path. One that is both is read once."""
    from mil1553.analysis.diff.summary import compare_summaries

    bus_map = bus_map_for(how, map_path)
    results = {path: read_statistics(how, [path], bus_map) for path in dict.fromkeys(paths)}
    return compare_summaries(results[paths[0]], results[paths[-1]], channels)


def lines(found: dict[str, Any], limit: int) -> Iterator[str]:
    """The listing for people: the inputs, the differences, and what was too rare to judge."""
    for side in "ab":
        messages = counted(found[f"messages_{side}"], "message")
        yield f"{side.upper()}: {found[f'file_{side}']}, {messages} in {duration_text(found[f'duration_{side}_ns'])}"
    if not found["schedule_is_complete"]:
        yield "Some kinds of message were left out, since there are too many to count."
    differences, unjudged = found["differences"], found["unjudged"]
    verdict = counted(len(differences), "difference") if differences else "No differences"
    yield f"{verdict}; {counted(found['compared'], 'kind')} of message in both."
    yield from _entry_lines(differences[:limit])
    if len(differences) > limit:
        yield f"{len(differences) - limit:,} more not listed; see --limit."
    if unjudged:
        yield f"\nToo rare to judge, and not counted: {len(unjudged):,}"
        yield from _entry_lines(unjudged[:limit])
        if len(unjudged) > limit:
            yield f"{len(unjudged) - limit:,} more not listed; see --limit."


def _entry_lines(entries: list[dict[str, Any]]) -> Iterator[str]:
    for heading, group in groupby(entries, _heading):
        yield f"\n{heading}"
        yield from (f"  {entry['kind'].replace('_', ' '):<13}  {entry['text']}" for entry in group)


def _heading(entry: dict[str, Any]) -> str:
    names = []
    for side in "ab":
        source, channel = entry[f"source_{side}"], entry[f"channel_{side}"]
        if channel is not None:
            names.append(f"source {source} channel {channel}" if source else f"channel {channel}")
    heading = names[0] if len(set(names)) == 1 else f"{names[0]} of A, {names[1]} of B"
    return heading[0].upper() + heading[1:]
