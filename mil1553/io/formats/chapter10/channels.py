"""Gives each bus a channel id of its own, for the writer: merged sources may have used the same ids."""

from collections.abc import Iterable

from mil1553.io.formats.chapter10.structure import CHANNEL_IDS

_IDS = range(1, CHANNEL_IDS)  # 0 is for TMATS
MOST_BUSES = len(_IDS) - 1  # one id is for the time packets

BusKey = tuple[int, int]  # a bus in the input: its source and its channel


def assign(buses: Iterable[BusKey]) -> tuple[int, dict[BusKey, int]]:
    """Return the id of the time channel, and that of each bus. The first source to use an id keeps it."""
    ordered = sorted(buses)
    used = {channel for _, channel in ordered}
    free = (number for number in _IDS if number not in used)
    time_channel = next(free)
    ids = {}
    taken = {0}
    for source, channel in ordered:
        ids[source, channel] = next(free) if channel in taken else channel
        taken.add(channel)
    return time_channel, ids
