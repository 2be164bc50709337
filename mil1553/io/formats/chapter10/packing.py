"""Gathers encoded messages into 1553 packets, and puts the time packets between them."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from mil1553.io.formats.chapter10 import build, silences, structure
from mil1553.io.formats.chapter10.channels import BusKey
from mil1553.io.formats.chapter10.clock import NO_TIME_PACKET
from mil1553.io.formats.chapter10.silences import Instants
from mil1553.io.formats.chapter10.time_code import TimeCode
from mil1553.util.ragged import Array, copy_runs, scatter, starts_of

# What is known of each message besides its bytes. Time, counter and lead are in ticks (see Clock.place).
ROW = np.dtype(
    [("time", "i8"), ("rtc", "i8"), ("lead", "i4"), ("size", "i4"), ("bus", "u4"), ("time_tag", "u4")]
)
_OPAQUE_ROW = np.dtype(f"V{ROW.itemsize}")  # which numpy copies faster than fields
MOST_WORDS = 0xFFFF // 2  # a message's length is 16 bits, and counts bytes
_SPAN = structure.PACKET_SPAN_NS // structure.TICK_NS
# With one more message of the greatest length, and the packet's own fields, this still fits.
_MOST_BYTES = structure.MAX_PACKET - 2 * MOST_WORDS - 64
_TIME_PACKETS_AT_ONCE = 2**16


class Packer:
    """Cuts the messages into windows, and makes a packet for each bus in each. Within a window, time only runs on."""

    def __init__(self, time_channel: int, ids: dict[BusKey, int], time_code: TimeCode) -> None:
        self._time_channel = time_channel
        self._time_code = time_code
        self._buses = np.array([source << 16 | channel for source, channel in sorted(ids)], np.uint32)
        self._ids = np.array([ids[bus] for bus in sorted(ids)], np.uint16)
        self._sequence = np.zeros(2**16, np.int64)
        self._last_row: Array = np.zeros(0, ROW)

    def packets(self, parts: Iterable[tuple[Array, Array]]) -> Iterator[Array]:
        """The bytes of the packets, for parts that each hold rows of type ROW and their messages' bytes."""
        rows = np.zeros(0, ROW)
        data = np.zeros(0, np.uint8)
        opens = np.zeros(0, bool)  # for each row, whether it opens a window
        packed_bytes = 0
        for more_rows, more_data in parts:
            rows = np.concatenate([rows.view(_OPAQUE_ROW), more_rows.view(_OPAQUE_ROW)]).view(ROW)
            data = np.concatenate([data, more_data])
            starts = starts_of(rows["size"])
            opens = (rows["lead"] != NO_TIME_PACKET) | _changes(rows["time"] // _SPAN)
            opens |= _changes((packed_bytes + starts) // _MOST_BYTES)
            last = int(np.flatnonzero(opens)[-1])  # that window may go on in the next part
            if last:
                yield from self._in_pieces(rows[:last], data, opens[:last])
                rows, data, opens = rows[last:], data[starts[last] :], opens[last:]
                packed_bytes += int(starts[last])
        if len(rows):
            yield from self._in_pieces(rows, data, opens)

    def _in_pieces(self, rows: Array, data: Array, opens: Array) -> Iterator[Array]:
        """Pack these rows, but not all at once where their silences take many time packets."""
        timed = np.flatnonzero(rows["lead"][1:] != NO_TIME_PACKET) + 1
        counts = silences.most_packets(rows["rtc"][timed - 1], rows["rtc"][timed])
        cuts = timed[np.diff(np.cumsum(counts) // _TIME_PACKETS_AT_ONCE, prepend=0) > 0]
        for begin, end in pairwise([0, *cuts.tolist(), len(rows)]):
            yield self._pack(rows[begin:end], data, opens[begin:end])
            data = data[rows["size"][begin:end].sum() :]
            self._last_row = rows[end - 1 : end].copy()

    def _time_packets(self, rows: Array) -> tuple[Array, Instants]:
        """The row that each time packet precedes, and its instant."""
        timed = np.flatnonzero(rows["lead"] != NO_TIME_PACKET)
        lead = rows["lead"][timed]
        own = Instants(rows["time"][timed] - lead, rows["rtc"][timed] - lead)
        previous = rows[timed - 1]
        begins = Instants(previous["time"], previous["rtc"])
        if len(timed) and timed[0] == 0:  # the row before it is in the last piece; the first of all has none
            if len(self._last_row):
                begins.time[0], begins.rtc[0] = self._last_row["time"][0], self._last_row["rtc"][0]
            else:
                begins.time[0], begins.rtc[0] = own.time[0], own.rtc[0]
        which, extra = silences.fill(begins, own)
        instants = Instants(np.insert(own.time, which, extra.time), np.insert(own.rtc, which, extra.rtc))
        return np.insert(timed, which, timed[which]), instants

    def _pack(self, rows: Array, data: Array, opens: Array) -> Array:
        """The 1553 packets and time packets of whole windows."""
        # A message's place is its window, and then its channel id.
        places = np.cumsum(opens, dtype=np.int64) << 16 | self._ids[self._buses.searchsorted(rows["bus"])]
        order = np.argsort(places, kind="stable")
        places = places[order]
        tags = rows["time_tag"][order]
        sizes = rows["size"][order].astype(np.int64)
        firsts = np.flatnonzero(_changes(places) | _changes(tags))  # the first message of each packet
        counts = np.diff(firsts, append=len(rows))

        # A window has the same rows before and after sorting, so its time packet goes before that row.
        timed, instants = self._time_packets(rows)
        before = firsts.searchsorted(timed)
        time_bodies = build.time_bodies(instants.time * structure.TICK_NS, self._time_code)
        is_time = np.insert(np.zeros(len(firsts), bool), before, True)
        channel = np.insert(places[firsts] & 0xFFFF, before, self._time_channel)
        packets = build.PacketBuffer(
            channel,
            np.where(is_time, structure.TIME_1, structure.MIL_STD_1553),
            self._sequence_numbers(channel),
            np.insert(rows["rtc"][order[firsts]], before, instants.rtc),
            np.insert(np.add.reduceat(sizes, firsts) + structure.CSDW_SIZE, before, time_bodies.itemsize),
        )
        scatter(packets.data, packets.bodies[is_time], time_bodies)
        bodies = packets.bodies[~is_time]
        starts = starts_of(sizes)
        scatter(packets.data, bodies, (tags[firsts] << structure.TIME_TAG_SHIFT | counts).astype("<u4"))
        targets = starts + np.repeat(bodies + structure.CSDW_SIZE - starts[firsts], counts)
        copy_runs(packets.data, targets, data, starts_of(rows["size"])[order], sizes)
        return packets.sealed()

    def _sequence_numbers(self, channel: Array) -> Array:
        """The next sequence number of each packet's channel."""
        order = np.argsort(channel, kind="stable")
        ranked = channel[order]
        numbers = self._sequence[channel]
        numbers[order] += np.arange(len(order)) - ranked.searchsorted(ranked)
        np.add.at(self._sequence, channel, 1)
        return numbers


def _changes(values: Array) -> Array:
    """For each value, whether it is the first or differs from the one before."""
    return np.append(True, values[1:] != values[:-1])
