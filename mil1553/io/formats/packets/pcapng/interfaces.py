"""The link types and time scales that a section's interfaces describe, and guesses once a description may be lost."""

import struct
from array import array
from typing import Literal, NamedTuple

import numpy as np

from mil1553.io.base.irig_time import ASSUMED_YEAR
from mil1553.io.formats.packets.bulk import evident_link_types
from mil1553.io.formats.packets.pcapng import blocks, labels
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.ragged import Array

MOST_INTERFACES, MOST_TIME_SCALES = 2**20, 256
_BINARY = 0x80  # in if_tsresol: a power of two, not of ten
_DOUBTFUL = lt.MARKS["time_doubtful"].mask
# The earliest times that a count must mean, to show its own unit. Scripts date messages from 1970.
_EARLIEST_ASSUMED, _EARLIEST_DATED = times.midnight(ASSUMED_YEAR), times.midnight(1990)


class _TimeScale(NamedTuple):
    """An interface's if_tsresol and if_tsoffset."""

    resolution: int
    offset_s: int = 0

    def nanoseconds(self, ticks: Array) -> Array:
        """The times of these stamps, negative where one is out of range."""
        if self == _NANOSECONDS:
            return ticks.view(np.int64)
        per_second = 2 ** (self.resolution - _BINARY) if self.resolution & _BINARY else 10**self.resolution
        tick_ns, rest = divmod(times.SECOND, per_second)
        if not rest and not self.offset_s and int(ticks.max(initial=0)) * tick_ns <= times.LATEST:
            return (ticks * np.uint64(tick_ns)).view(np.int64)
        exact = ticks.astype(object) * times.SECOND // per_second + self.offset_s * times.SECOND
        return np.where((exact >= 0) & (exact <= times.LATEST), exact, -1).astype(np.int64)


_MICROSECONDS, _NANOSECONDS = _TimeScale(6), _TimeScale(9)


class Interfaces:
    """The interfaces described so far. The last entry stands in for any whose description was lost."""

    def __init__(self) -> None:
        self.unclaimed_names: dict[int, str] = {}  # by interface, until a packet shows which channel that is
        self.are_numbers_intact = True  # a lost description shifts the numbers of those after it
        self._scales = {_NANOSECONDS: 0}
        self._our_scales: set[_TimeScale] = set()
        self._link_types, self._scale_numbers = array("H", [lt.LINK_TYPE]), array("H", [0])

    def __len__(self) -> int:
        return len(self._link_types) - 1

    def describe(self, body: bytes, order: str, with_name: bool) -> bool:
        """Add an interface. Returns False if its description is damaged, or beyond the limits."""
        size = struct.calcsize(blocks.INTERFACE_BODY)
        byteorder: Literal["little", "big"] = "little" if order == "<" else "big"
        options = dict(blocks.read_options(body[size:], order))
        resolution = options.get(blocks.RESOLUTION) or [_MICROSECONDS.resolution]
        offset = options.get(blocks.TIME_OFFSET, b"")[:8]
        scale = _TimeScale(resolution[0], int.from_bytes(offset, byteorder, signed=True))
        fits = len(self) < MOST_INTERFACES and (scale in self._scales or len(self._scales) < MOST_TIME_SCALES)
        # With its code overwritten, the resolution would pass for an option of some other kind.
        fits &= blocks.RESOLUTION in options or all(
            len(value) != 1 or code <= blocks.LAST_INTERFACE_OPTION for code, value in options.items()
        )
        if not (fits and len(body) >= size and blocks.options_add_up(body[size:], order)):
            return False
        name = blocks.text_of(options.get(blocks.NAME, b"")).rstrip("\0")
        if labels.is_channel_name(name) and self.are_numbers_intact and with_name:
            self.unclaimed_names[len(self)] = name
        link_type = int.from_bytes(body[:2], byteorder)
        if link_type in lt.USER_LINK_TYPES:
            self._our_scales.add(scale)
        self._link_types.insert(-1, link_type)
        self._scale_numbers.insert(-1, self._scales.setdefault(scale, len(self._scales)))
        return True

    def link_types(self, numbers: Array, data: bytes, at: Array) -> Array:
        """The link type of each packet, from the number of its interface."""
        stated = np.frombuffer(self._link_types, np.uint16).take(numbers, mode="clip")
        return stated if self.are_numbers_intact else evident_link_types(data, at, stated)

    def date(self, batch: Batch, numbers: Array) -> None:
        """Turns the batch's times from ticks into nanoseconds, in place."""
        ticks, time_ns = batch.time_ns.view(np.uint64), batch.time_ns
        rows = np.flatnonzero(numbers >= (len(self) if self.are_numbers_intact else 0))
        guessed, doubtful = self._guess(ticks[rows], numbers[rows], batch.header["timing"][rows])
        if len(rows) < len(batch):
            time_ns[:] = self._as_stated(ticks, numbers)
        time_ns[rows] = guessed
        batch.header["marks"][rows[doubtful]] |= _DOUBTFUL
        if time_ns.min(initial=0) < 0:
            batch.header["marks"][time_ns < 0] |= _DOUBTFUL
            np.maximum(time_ns, 0, out=time_ns)

    def _as_stated(self, ticks: Array, numbers: Array) -> Array:
        if len(self._scales) == 1:
            return _NANOSECONDS.nanoseconds(ticks)
        time_ns, scales = np.empty(len(ticks), np.int64), list(self._scales)
        chosen = np.frombuffer(self._scale_numbers, np.uint16).take(numbers, mode="clip")
        for number in np.flatnonzero(np.bincount(chosen)):
            rows = chosen == number
            time_ns[rows] = scales[number].nanoseconds(ticks[rows])
        return time_ns

    def _guess(self, ticks: Array, numbers: Array, timing: Array) -> tuple[Array, Array]:
        """The times of packets whose interface is in doubt, and which of those times are doubtful.

        The descriptions that are left may agree, and a plausible date shows the unit of its stamp.
        """
        agreed = next(iter(self._our_scales)) if len(self._our_scales) == 1 else None
        time_ns = (agreed.nanoseconds(ticks) if agreed else self._as_stated(ticks, numbers)).copy()
        doubtful = np.full(len(ticks), agreed is None)
        if len(ticks) and self._our_scales <= {_MICROSECONDS, _NANOSECONDS}:
            basis, counts = lt.TIME_BASIS.of(timing), ticks.view(np.int64)
            is_assumed, is_elapsed = (basis == lt.timing("unknown", n) for n in ("year_assumed", "elapsed"))
            earliest = np.where(is_assumed, _EARLIEST_ASSUMED, _EARLIEST_DATED) // times.MICROSECOND
            microseconds = ~is_elapsed & (counts >= earliest) & (counts <= times.LATEST // times.MICROSECOND)
            for scale, rows in ((_MICROSECONDS, microseconds), (_NANOSECONDS, counts >= _EARLIEST_ASSUMED)):
                time_ns[rows], doubtful[rows] = scale.nanoseconds(ticks[rows]), agreed not in (None, scale)
        return time_ns, doubtful
