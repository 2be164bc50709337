"""Samples a recording at several places, to see whether its time only ever advances.

Some readers find their way in from any byte, as they must for a file whose start is lost.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from mil1553.errors import ReadError
from mil1553.io import registry
from mil1553.io.base.source import Source
from mil1553.model.batch import Batch
from mil1553.model.linktype import NO_COUNTER
from mil1553.util import times

SMALL_STEP_NS = 2 * times.SECOND  # by which time may fall back and still count as in order
_PLACES = 16
_LEAST_STRIDE = 8 * 2**20
_CHUNK = 2**18


def can_spot_check(source: Source) -> bool:
    file_format = registry.of_source(source.format)
    return bool(file_format and file_format.reads_from_any_byte and source.paths)


def duration_if_in_order(source: Source) -> int | None:
    """The time from the source's first message to its last. None if time falls back, or the file cannot tell."""
    first_ns, latest_ns = None, 0
    leads: dict[int, int] = {}  # of the time over the recorder's counter, by source
    try:
        for batch in _samples(source):
            if not batch.is_time_doubtful.all():
                batch = batch[~batch.is_time_doubtful]
            time_ns = batch.time_ns
            first_ns = int(time_ns[0]) if first_ns is None else first_ns
            if time_ns[0] < latest_ns - SMALL_STEP_NS or (time_ns[1:] < time_ns[:-1] - SMALL_STEP_NS).any():
                return None
            latest_ns = max(latest_ns, int(time_ns.max()))
            # The counter also shows a step back that the time had made up for by the next place.
            recorder, counter_ns = int(batch.header["source"][0]), int(batch.header["counter_ns"][0])
            if counter_ns != NO_COUNTER:
                lead_ns = int(time_ns[0]) - counter_ns
                if lead_ns < leads.get(recorder, lead_ns) - SMALL_STEP_NS:
                    return None
                leads[recorder] = lead_ns
    except (ReadError, OSError):
        return None
    return None if first_ns is None else latest_ns - first_ns


def _samples(source: Source) -> Iterator[Batch]:
    """The first messages after evenly spaced places, and all those at the very end, in file order."""
    stride = max((source.size or 0) // _PLACES, _LEAST_STRIDE)
    for path in source.paths:
        size, place, needed = path.stat().st_size, 0, _CHUNK
        # The last stretch must be longer than a sample needs, to hold a time packet.
        while size - place > 8 * needed:
            with _opened_at(source, path, place) as (part, batches):
                yield from islice(batches, 1)
                needed = part.position
            place = max(place + needed, min(place + stride, size - 4 * needed))
            needed = min(needed, stride // 8)  # a long silence is no guide to the rest
        if place < size:
            with _opened_at(source, path, place) as (_, batches):
                yield from batches


@contextmanager
def _opened_at(source: Source, path: Path, place: int) -> Iterator[tuple[Source, Iterator[Batch]]]:
    with path.open("rb") as file:
        file.seek(place)
        with closing(Source(file, lambda _: None, source.year, _CHUNK)) as part:
            yield part, filter(len, registry.built_in()[source.format].read(part))
