"""Decodes the bodies of many 1553 Format 1 packets at once, into one batch.

A body is a channel-specific data word (CSDW), which counts the messages, and then the messages end to end. Each
message has a header that gives its size, so its start is known only once the message before it has been read.
The packets are independent, though, so they are walked in lockstep: one numpy step finds the next message of
every packet. `BodyDecoder.decode` takes these steps:

1. join the packets in one buffer, and verify their checksums;
2. walk them; a packet whose messages do not end exactly where its body does goes to `salvage` instead;
3. turn each stamp into unwrapped counter time, which `timeline` dates later.

Each message's link-type header is made from that of its packet and from its own only when it leaves the window in
which it is ordered. Until then it takes half the memory, which counts in a merge of many recordings.
"""

import struct
from typing import NamedTuple

import numpy as np

from mil1553.errors import counted
from mil1553.io.base.reorder import PendingBatch
from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import structure
from mil1553.io.formats.chapter10.salvage import MAX_SPAN_NS, salvage
from mil1553.io.formats.chapter10.stamps import Calendar
from mil1553.io.formats.chapter10.structure import MESSAGE_HEADER, Packet
from mil1553.io.formats.chapter10.timeline import Timeline
from mil1553.model import linktype as lt
from mil1553.model.batch import OPAQUE_HEADER, WORD, Batch
from mil1553.util.ragged import Array, gather, spread, starts_of

# The precision of a stamp in each time format of the secondary header.
PRECISION_NS = {structure.CHAPTER_4_TIME: 1000, structure.IEEE_1588_TIME: 1, structure.EXTENDED_RTC: 1}

_HEADER_WORDS = MESSAGE_HEADER.itemsize // 2  # the last of these 16-bit words is the message's size in bytes
_FEW_PACKETS = 24  # with fewer left to walk, a numpy step costs more than a Python loop
_TIMING_BY_TIME_TAG = np.array([lt.timing(stamp, "dated") for stamp in structure.TIME_TAGS], np.uint8)
# A gap byte of 0 means that no status word came.
_GAP_NS_BY_BYTE = np.array([lt.UNKNOWN_GAP, *(byte * structure.GAP_NS for byte in range(1, 256))], ">u4")
_MARK = {name: field.mask for name, field in lt.MARKS.items()}
_COUNTER_STAMP = -1  # in place of a time format, for the usual stamp: a reading of the counter


class _Group(NamedTuple):
    """Packets joined in one buffer. Each array has a row for each packet."""

    packets: list[Packet]
    data: bytes
    headers: Array
    flags: Array
    csdw: Array
    begin: Array  # this and the next two are byte offsets into `data`
    body: Array
    end: Array
    is_complete: Array  # has all the bytes that its header claims


class _Messages(NamedTuple):
    """The messages of a group, found and timed, but still in its buffer."""

    data: bytes
    starts: Array  # in words
    counts: Array  # this and the next have a row for each packet
    shared_headers: Array
    marked: dict[str, Array]  # the rows that get each mark
    clock: Array

    def batch(self) -> Batch:
        own = gather(self.data, 2 * self.starts, MESSAGE_HEADER)
        word_counts = (own["size"] >> 1).astype(np.int64)
        header = np.repeat(self.shared_headers.view(OPAQUE_HEADER), self.counts).view(lt.HEADER)
        header["flags"] = own["flags"]
        header["word_count"] = word_counts
        header["gap1_ns"] = _GAP_NS_BY_BYTE.take(own["gap1"])
        header["gap2_ns"] = _GAP_NS_BY_BYTE.take(own["gap2"])
        header["counter_ns"] = (own["stamp"].view("<i8") & (structure.RTC_MODULUS - 1)) * structure.TICK_NS
        for mark, rows in self.marked.items():
            if len(rows):
                header["marks"][rows] |= _MARK[mark]
        pool = np.frombuffer(self.data, "<u2").astype(WORD)
        return Batch(self.clock, header, pool, self.starts + _HEADER_WORDS, word_counts)


class BodyDecoder:
    """Decodes successive groups of 1553 packets, and follows each channel's sequence numbers across them."""

    def __init__(self, source: Source, calendar: Calendar) -> None:
        self._source = source
        self._calendar = calendar
        # Both describe the latest packet on each channel, up to the highest so far.
        self._last_sequence: Array = np.zeros(0, np.int16)
        self._last_lost_messages: Array = np.zeros(0, bool)
        self.sequence_gaps = 0
        self.wild_stamps = 0  # stamps too far from their packet's counter to be right

    def forget_sequence(self) -> None:
        """Let every channel's sequence numbers start anew, as they do when the recorder restarts."""
        self._last_sequence.fill(-1)

    def decode(
        self, packets: list[Packet], ticks: list[int], timeline: Timeline, source: int
    ) -> tuple[PendingBatch, Array]:
        """Return the packets' messages in file order, and the row of the first message of each packet.

        `ticks` is each packet's unwrapped counter. The batch is not yet dated: its `time_ns` is counter time.
        """
        group = _join(packets)
        bad_checksum = _has_bad_checksum(group)
        starts, counts, adds_up = _find_messages(group)
        if not adds_up.all():
            starts, counts = self._salvage(group, starts, counts, adds_up)
        for index in np.flatnonzero(bad_checksum & adds_up).tolist():
            self._source.damage(f"{packets[index]} fails its checksum; its messages are kept, and marked")
        salvaged = _is_salvaged(group, adds_up)
        has_messages = counts > 0
        firsts = starts_of(counts)

        stamps = gather(group.data, 2 * starts, MESSAGE_HEADER["stamp"])  # a message's header begins with it
        packet_ticks = np.repeat(np.array(ticks, np.int64), counts)
        distance = structure.rtc_difference(stamps.view("<i8"), packet_ticks)
        clock = (packet_ticks + distance) * structure.TICK_NS
        wild = _wild_stamps(distance, group.flags, counts, is_damaged=bad_checksum | salvaged)
        self.wild_stamps += len(wild)
        after_loss = firsts[self._follows_loss(group.headers, adds_up, has_messages) & has_messages]
        shared = _shared_headers(group, source, bad_checksum, salvaged)
        marked = {"data_lost": after_loss, "time_doubtful": wild}
        build = _Messages(group.data, starts, counts, shared, marked, clock).batch
        if (is_secondary := group.flags & structure.SECONDARY_STAMPS).any():
            batch = build()
            formats = np.where(is_secondary, group.flags & structure.TIME_FORMAT, _COUNTER_STAMP)
            self._restamp(batch.header, clock, stamps, packet_ticks, np.repeat(formats, counts), timeline)
            return PendingBatch.of(batch), firsts[has_messages]
        return PendingBatch(clock, len(group.data), build), firsts[has_messages]

    def _salvage(self, group: _Group, starts: Array, counts: Array, adds_up: Array) -> tuple[Array, Array]:
        """Replace the starts and counts of the packets that do not add up with those that `salvage` finds."""
        all_starts = [starts[np.repeat(adds_up, counts)]]
        counts = counts.copy()
        for index in np.flatnonzero(~adds_up).tolist():
            packet = group.packets[index]
            offsets = salvage(packet)
            all_starts.append((group.begin[index] + np.array(offsets, np.int64)) >> 1)
            counts[index] = len(offsets)
            if group.is_complete[index]:  # `scan` has reported the others
                kept = f"kept {counted(len(offsets), 'whole message')} of it" if offsets else "skipped it"
                self._source.damage(
                    f"{packet} does not hold what its header says; {kept} ({packet.length:,} bytes)"
                )
        return np.sort(np.concatenate(all_starts)), counts

    def _follows_loss(self, headers: Array, adds_up: Array, has_messages: Array) -> Array:
        """Whether data was lost on each packet's channel just before it.

        A loss shows as the packet's overflow flag, as a skipped sequence number, or as damage to the packet before.
        """
        overflowed = headers["flags"] & structure.OVERFLOW > 0
        # An overflowed packet with no message to bear the mark passes it on to the next packet.
        lost_messages = ~adds_up | (overflowed & ~has_messages)

        # Sorted by channel, each packet stands after the one before it on its channel.
        order = np.argsort(headers["channel"], kind="stable")
        channel = headers["channel"][order]
        sequence = headers["sequence"][order].astype(np.int16)
        lost_messages = lost_messages[order]
        if (more := int(channel[-1]) + 1 - len(self._last_sequence)) > 0:
            self._last_sequence = np.pad(self._last_sequence, (0, more), constant_values=-1)
            self._last_lost_messages = np.pad(self._last_lost_messages, (0, more))
        before = np.arange(-1, len(order) - 1)
        is_first = channel != channel[before]
        is_first[0] = True
        sequence_before = np.where(is_first, self._last_sequence[channel], sequence[before])
        lost_before = np.where(is_first, self._last_lost_messages[channel], lost_messages[before])
        # A step of 0 is no loss: some writers never advance the number.
        skipped = (sequence_before >= 0) & ((sequence - sequence_before) % structure.SEQUENCE_MODULUS > 1)
        self.sequence_gaps += int(skipped.sum())

        is_last = before[is_first]  # the last of all stands before the very first
        self._last_sequence[channel[is_last]] = sequence[is_last]
        self._last_lost_messages[channel[is_last]] = lost_messages[is_last]

        follows_loss = np.empty(len(order), bool)
        follows_loss[order] = skipped | lost_before
        follows_loss |= overflowed
        return follows_loss

    def _restamp(
        self,
        header: Array,
        clock: Array,
        stamps: Array,
        packet_ticks: Array,
        formats: Array,
        timeline: Timeline,
    ) -> None:
        """Correct `header` and `clock`, in place, where stamps are in a secondary header's time format."""
        for time_format in np.unique(formats[formats != _COUNTER_STAMP]).tolist():
            rows = np.flatnonzero(formats == time_format)
            ticks = packet_ticks[rows]
            header["precision_ns"][rows] = PRECISION_NS.get(time_format, 0)
            if time_format == structure.EXTENDED_RTC:  # the same counter, in nanoseconds
                rtc, rest_ns = np.divmod(stamps[rows], np.uint64(structure.TICK_NS))
                distance = structure.rtc_difference(rtc.astype(np.int64), ticks)
                header["counter_ns"][rows] = np.minimum(stamps[rows], np.uint64(lt.NO_COUNTER - 1))
                clock[rows] = (ticks + distance) * structure.TICK_NS + rest_ns.astype(np.int64)
            elif time_format in PRECISION_NS:  # absolute time
                time_ns, basis = self._calendar.absolute(stamps[rows], time_format)
                header["counter_ns"][rows] = lt.NO_COUNTER
                header["timing"][rows] |= lt.timing("unknown", basis)
                clock[rows] = timeline.clock_of(time_ns, ticks * structure.TICK_NS)
            else:
                self._source.damage(
                    f"{counted(len(rows), 'stamp')} in a reserved format; took their packets' time"
                )
                header["counter_ns"][rows] = ticks % structure.RTC_MODULUS * structure.TICK_NS
                clock[rows] = ticks * structure.TICK_NS


def _join(packets: list[Packet]) -> _Group:
    """Lay the packets end to end, each aligned so that the buffer can be read as words or as checksums."""
    parts = [packet.data for packet in packets]
    sizes = np.fromiter(map(len, parts), np.int64, len(parts))
    padded_sizes = structure.aligned(sizes)
    for index in np.flatnonzero(padded_sizes != sizes).tolist():
        parts[index] = parts[index].ljust(padded_sizes[index], b"\0")
    # The zeros at the end let us read the CSDW even of a last packet that is cut short before it.
    data = b"".join([*parts, bytes(structure.HEADER_SIZE)])
    begin = starts_of(padded_sizes)
    headers = gather(data, begin, structure.HEADER)
    headers["sequence"] = [packet.sequence for packet in packets]  # `seams` may have renumbered them
    flags = headers["flags"].astype(np.int64)
    body = begin + structure.body_offset(flags)
    csdw = gather(data, body, np.dtype("<u4")).astype(np.int64)
    return _Group(packets, data, headers, flags, csdw, begin, body, begin + sizes, sizes == headers["length"])


def _has_bad_checksum(group: _Group) -> Array:
    """Whether each packet has a data checksum, and fails it."""
    is_bad = np.zeros(len(group.packets), bool)
    codes = set((group.flags & structure.CHECKSUM).tolist())
    for code, size in enumerate(structure.CHECKSUM_SIZES):
        if not size or code not in codes:
            continue
        has_this_size = group.flags & structure.CHECKSUM == code
        rows = np.flatnonzero(group.is_complete & has_this_size & (group.end - group.body > size))
        if len(rows):
            numbers = np.frombuffer(group.data, f"<u{size}")
            stored_at = group.end[rows] // size - 1
            bounds = np.column_stack([group.body[rows] // size, stored_at]).ravel()
            # Every second sum is of what lies between two bodies.
            sums = np.add.reduceat(numbers, bounds, dtype=numbers.dtype)[::2]
            is_bad[rows] = sums != numbers[stored_at]
    return is_bad


def _find_messages(group: _Group) -> tuple[Array, Array, Array]:
    """Return where each message starts, in words; how many each packet has; and whether each packet adds up.

    A packet adds up if its messages are whole words, are not blank, and end exactly where its body does.
    """
    words = np.frombuffer(group.data, "<u2").astype(np.uint16, copy=False)
    size_at = words[_HEADER_WORDS - 1 :]  # size_at[i] is the size of a message that starts at word i
    data_length = group.headers["data_length"]
    counts = group.csdw & structure.MESSAGE_COUNT
    adds_up = group.is_complete & (counts * MESSAGE_HEADER.itemsize + structure.CSDW_SIZE <= data_length)
    counts = counts * adds_up

    starts, ends = _walk_in_lockstep(size_at, (group.body + structure.CSDW_SIZE) >> 1, counts)
    adds_up &= 2 * ends == group.body + data_length

    sizes = size_at.take(starts, mode="clip")
    row_after = np.cumsum(counts)  # searching it for a message's row gives that message's packet
    adds_up[row_after.searchsorted(np.flatnonzero(sizes & 1), "right")] = False
    if sizes.all():
        return starts, counts, adds_up

    # A stretch of zeros walks as messages of no words. A real message has a header of all zeros only if it is
    # the first in a packet whose counter is zero too.
    empty = np.flatnonzero(sizes == 0)
    blank = empty[~words.take(starts[empty, None] + np.arange(_HEADER_WORDS), mode="clip").any(axis=1)]
    packet = row_after.searchsorted(blank, "right")
    is_first = blank == (row_after - counts)[packet]
    has_zero_counter = (group.headers["rtc_low"] | group.headers["rtc_high"]) == 0
    adds_up[packet[~(is_first & has_zero_counter[packet])]] = False
    return starts, counts, adds_up


def _walk_in_lockstep(size_at: Array, begins: Array, counts: Array) -> tuple[Array, Array]:
    """Follow counts[i] messages from word begins[i]. Return all their starts, and where each walk ends."""
    # With the fullest packets first, those that still have messages are always a prefix.
    order = np.argsort(-counts, kind="stable")
    first_row = starts_of(counts)[order]
    counts = counts[order]
    position = begins[order]
    starts = np.empty(int(counts.sum()), np.int64)

    steps = int(counts[_FEW_PACKETS]) if len(counts) > _FEW_PACKETS else 0
    packets_in_step = np.searchsorted(-counts, -np.arange(steps))
    for step, active in enumerate(packets_in_step.tolist()):
        here = position[:active]
        starts[step:][first_row[:active]] = here
        here += size_at.take(here, mode="clip") >> 1
        here += _HEADER_WORDS
    left = counts[:_FEW_PACKETS] - steps
    rest, position[:_FEW_PACKETS] = _walk_singly(
        size_at.data, position[:_FEW_PACKETS].tolist(), left.tolist()
    )
    starts[spread(first_row[:_FEW_PACKETS] + steps, left)] = np.frombuffer(rest, np.int64)

    ends = np.empty_like(position)
    ends[order] = position
    return starts, ends


def _walk_singly(size_at: memoryview, begins: list[int], counts: list[int]) -> tuple[bytes, list[int]]:
    """Walk packets in plain Python. Return the starts as 64-bit numbers, and the ends: -1 past the buffer."""
    starts: list[int] = []
    ends = []
    header_words = _HEADER_WORDS  # a local name is quicker
    for position, count in zip(begins, counts, strict=True):
        filled = len(starts) + count
        try:
            for _ in range(count):
                starts.append(position)
                position += header_words + size_at[position] // 2
        except IndexError:
            starts += [position] * (filled - len(starts))
            position = -1
        ends.append(position)
    return struct.pack(f"={len(starts)}q", *starts), ends  # thrice as fast as numpy reads a list


def _is_salvaged(group: _Group, adds_up: Array) -> Array:
    """Whether damage may have changed each packet's messages. A file that merely ends early changes none."""
    endings = np.array([packet.ending for packet in group.packets])
    has_no_checksum = group.flags & structure.CHECKSUM == 0
    may_hold_other_bytes = (endings == structure.DOUBTFUL) & has_no_checksum
    salvaged: Array = may_hold_other_bytes | (~adds_up & (endings != structure.CUT))
    return salvaged


def _shared_headers(group: _Group, source: int, bad_checksum: Array, salvaged: Array) -> Array:
    """A link-type header for each packet, with the fields filled in that all its messages share."""
    shared = np.zeros(len(group.packets), lt.HEADER)
    shared["magic"] = lt.MAGIC_NUMBER
    shared["version"] = lt.VERSION
    shared["source"] = source
    shared["channel"] = group.headers["channel"]
    shared["timing"] = _TIMING_BY_TIME_TAG[group.csdw >> structure.TIME_TAG_SHIFT]
    shared["precision_ns"] = structure.TICK_NS
    shared["gap_precision_ns"] = structure.GAP_NS
    shared["marks"] = (
        bad_checksum * _MARK["bad_checksum"]
        | salvaged * _MARK["salvaged"]
        | (group.flags & structure.RTC_SYNC_ERROR > 0) * _MARK["counter_sync_error"]
    )
    return shared


def _wild_stamps(distance: Array, flags: Array, counts: Array, is_damaged: Array) -> Array:
    """The rows whose stamps cannot be right. `distance` is in ticks, from the packet's counter to each stamp.

    The other arrays have a row for each packet.
    """
    is_wild = np.abs(distance) > MAX_SPAN_NS // structure.TICK_NS
    if not is_wild.any() and not is_damaged.any():
        return np.arange(0)
    firsts = starts_of(counts)
    if is_damaged.any():
        is_wild |= np.repeat(is_damaged, counts) & _is_far_from_neighbours(distance, firsts[counts > 0])
    rows = np.flatnonzero(is_wild)
    packet = firsts.searchsorted(rows, "right") - 1
    counter_rows: Array = rows[flags[packet] & structure.SECONDARY_STAMPS == 0]
    return counter_rows


def _is_far_from_neighbours(distance: Array, firsts: Array) -> Array:
    """Whether each stamp lies more than a packet's span outside the stamps before and after it."""
    before, after = np.roll(distance, 1), np.roll(distance, -1)
    # At each end of a packet, the neighbour is the counter in the packet's own header.
    before[firsts] = 0
    after[firsts - 1] = 0
    slack = structure.PACKET_SPAN_NS // structure.TICK_NS
    is_early: Array = distance < np.minimum(before, after) - slack
    is_late: Array = distance > np.maximum(before, after) + slack
    return is_early | is_late
