"""Looks into a recording at several places, to see whether its time only ever advances.

The readers of these formats find their way in from any byte, as they must for a file whose start is lost.
"""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

from mil1553 import times
from mil1553.batch import Batch
from mil1553.errors import ReadError
from mil1553.io import registry
from mil1553.io.source import Source
from mil1553.linktype import NO_COUNTER

SLACK_NS = 2 * times.SECOND  # by which time may fall back and still count as in order
_FORMATS = ("chapter10", "pcapng", "pcap")
_PLACES = 16
_LEAST_STRIDE = 8 * 2**20
_CHUNK = 2**18


def can_spot_check(source: Source) -> bool:
    return source.format in _FORMATS and bool(source.paths)


def duration_if_in_order(source: Source) -> int | None:
    """From its first message to its last. None if time falls back, or the file cannot tell."""
    first_ns, latest_ns = None, 0
    leads: dict[int, int] = {}  # of the time over the recorder's counter, by source
    try:
        for batch in _glimpses(source):
            if not batch.is_time_doubtful.all():
                batch = batch[~batch.is_time_doubtful]
            time_ns = batch.time_ns
            first_ns = int(time_ns[0]) if first_ns is None else first_ns
            if time_ns[0] < latest_ns - SLACK_NS or (time_ns[1:] < time_ns[:-1] - SLACK_NS).any():
                return None
            latest_ns = max(latest_ns, int(time_ns.max()))
            # The counter also shows a step back that the time had made up for by the next place.
            recorder, counter_ns = int(batch.header["source"][0]), int(batch.header["counter_ns"][0])
            if counter_ns != NO_COUNTER:
                lead_ns = int(time_ns[0]) - counter_ns
                if lead_ns < leads.get(recorder, lead_ns) - SLACK_NS:
                    return None
                leads[recorder] = lead_ns
    except (ReadError, OSError):
        return None
    return None if first_ns is None else latest_ns - first_ns


def _glimpses(source: Source) -> Iterator[Batch]:
    """The first messages after evenly spaced places, and all those at the very end, in file order."""
    stride = max((source.size or 0) // _PLACES, _LEAST_STRIDE)
    for path in source.paths:
        size, place, needed = path.stat().st_size, 0, _CHUNK
        # The last stretch must be as long as any glimpse needed, to hold a time packet.
        while size - place > 8 * needed:
            batches, end = _read(source, path, place, 1)
            yield from batches
            needed = max(needed, end - place)
            place = max(end, min(place + stride, size - 4 * needed))
        if place < size:
            yield from _read(source, path, place, None)[0]


def _read(source: Source, path: Path, place: int, most: int | None) -> tuple[list[Batch], int]:
    """At most so many batches from this byte on, and the byte that the reading reached."""
    with path.open("rb") as file:
        file.seek(place)
        with closing(Source(file, lambda _: None, source.year, _CHUNK)) as part:
            batches = filter(len, registry.FILE_FORMATS[source.format].module.read(part))
            return list(islice(batches, most)), place + part.position
