"""Gives each bus a channel id of its own."""

from collections.abc import Iterable

_IDS = range(1, 2**16)  # 0 is for TMATS
MOST_BUSES = len(_IDS) - 1

Bus = tuple[int, int]  # source and channel


def assign(buses: Iterable[Bus]) -> tuple[int, dict[Bus, int]]:
    """The time channel, and each bus's id. The first source to use an id keeps it."""
    ordered = sorted(buses)
    owners = {bus[1]: bus for bus in reversed(ordered)}
    free = (number for number in _IDS if number not in owners)
    time_channel = next(free)
    return time_channel, {bus: bus[1] if bus[1] and owners[bus[1]] == bus else next(free) for bus in ordered}


def label(bus: Bus) -> str:
    return f"source {bus[0]} channel {bus[1]}" if bus[0] else f"channel {bus[1]}"
