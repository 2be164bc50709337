"""Gathers encoded messages into 1553 packets, and puts the time packets between them."""

from collections.abc import Iterable, Iterator

import numpy as np

from mil1553.io.chapter10 import build, layout
from mil1553.io.chapter10.channels import Bus
from mil1553.io.chapter10.clock import NO_TIME_PACKET
from mil1553.ragged import Array, copy_runs, scatter, starts_of

# What is known of each message besides its bytes. Time, counter and lead are in ticks (see Clock.place).
ROW = np.dtype(
    [("time", "i8"), ("rtc", "i8"), ("lead", "i4"), ("size", "i4"), ("bus", "u4"), ("time_tag", "u4")]
)
_OPAQUE_ROW = np.dtype(f"V{ROW.itemsize}")
MOST_WORDS = 0xFFFF // 2  # a message's length is 16 bits, and counts bytes
_SPAN = layout.PACKET_SPAN_NS // layout.TICK_NS
# With one more message of the greatest length, and the packet's own fields, this still fits.
_MOST_BYTES = layout.MAX_PACKET - 2 * MOST_WORDS - 64


class Packer:
    """Cuts the messages into windows. No packet reaches beyond its window, in which time only runs on."""

    def __init__(self, time_channel: int, ids: dict[Bus, int], basis: str) -> None:
        self._time_channel, self._basis = time_channel, basis
        self._buses = np.array([source << 16 | channel for source, channel in sorted(ids)], np.uint32)
        self._ids = np.array([ids[bus] for bus in sorted(ids)], np.uint16)
        self._sequence = np.zeros(2**16, np.int64)

    def packets(self, parts: Iterable[tuple[Array, Array]]) -> Iterator[Array]:
        rows, data, opens, done = np.zeros(0, ROW), np.zeros(0, np.uint8), np.zeros(0, bool), 0
        for more_rows, more_data in parts:
            rows = np.concatenate([rows.view(_OPAQUE_ROW), more_rows.view(_OPAQUE_ROW)]).view(ROW)
            data = np.concatenate([data, more_data])
            starts = starts_of(rows["size"])
            opens = (rows["lead"] != NO_TIME_PACKET) | _changes(rows["time"] // _SPAN)
            opens |= _changes((done + starts) // _MOST_BYTES)
            if last := int(np.flatnonzero(opens)[-1]):
                yield self._pack(rows[:last], data, opens[:last])
                rows, data, opens = rows[last:], data[starts[last] :], opens[last:]
                done += int(starts[last])
        if len(rows):
            yield self._pack(rows, data, opens)

    def _pack(self, rows: Array, data: Array, opens: Array) -> Array:
        places = np.cumsum(opens, dtype=np.int64) << 16 | self._ids[self._buses.searchsorted(rows["bus"])]
        order = np.argsort(places, kind="stable")
        places, tags, sizes = places[order], rows["time_tag"][order], rows["size"][order].astype(np.int64)
        firsts = np.flatnonzero(_changes(places) | _changes(tags))
        counts = np.diff(firsts, append=len(rows))

        # A window has the same rows before and after sorting, so its time packet goes before that row.
        timed = np.flatnonzero(rows["lead"] != NO_TIME_PACKET)
        lead, before = rows["lead"][timed], firsts.searchsorted(timed)
        time_bodies = build.time_bodies((rows["time"][timed] - lead) * layout.TICK_NS, self._basis)
        is_time = np.insert(np.zeros(len(firsts), bool), before, True)
        channel = np.insert(places[firsts] & 0xFFFF, before, self._time_channel)
        packets = build.Packets(
            channel,
            np.where(is_time, layout.TIME_1, layout.MIL_STD_1553),
            self._numbered(channel),
            np.insert(rows["rtc"][order[firsts]], before, rows["rtc"][timed] - lead),
            np.insert(np.add.reduceat(sizes, firsts) + layout.CSDW_SIZE, before, time_bodies.itemsize),
        )
        scatter(packets.data, packets.bodies[is_time], time_bodies)
        bodies, starts = packets.bodies[~is_time], starts_of(sizes)
        scatter(packets.data, bodies, (tags[firsts] << layout.TIME_TAG_SHIFT | counts).astype("<u4"))
        targets = starts + np.repeat(bodies + layout.CSDW_SIZE - starts[firsts], counts)
        copy_runs(packets.data, targets, data, starts_of(rows["size"])[order], sizes)
        return packets.sealed()

    def _numbered(self, channel: Array) -> Array:
        order = np.argsort(channel, kind="stable")
        ranked = channel[order]
        numbers = self._sequence[channel]
        numbers[order] += np.arange(len(order)) - ranked.searchsorted(ranked)
        np.add.at(self._sequence, channel, 1)
        return numbers


def _changes(values: Array) -> Array:
    return np.append(True, values[1:] != values[:-1])
