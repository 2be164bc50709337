"""Decodes many 1553 Format 1 packets at once, with one numpy step for each message position."""

import numpy as np

from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import structure
from mil1553.io.formats.chapter10.salvage import MAX_SPAN_NS, salvage
from mil1553.io.formats.chapter10.stamps import Calendar
from mil1553.io.formats.chapter10.structure import MESSAGE_HEADER, Packet
from mil1553.io.formats.chapter10.timeline import Timeline
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.util.ragged import Array, gather, starts_of

_HEAD = MESSAGE_HEADER.itemsize // 2  # in 16-bit words, the last of which is the size
_FEW_PACKETS = 24  # with fewer left, a numpy step costs more than a loop
_TIMING = np.array([lt.timing(stamp, "dated") for stamp in structure.TIME_TAGS], np.uint8)
_GAPS = np.array(
    [lt.UNKNOWN_GAP, *range(structure.GAP_NS, 256 * structure.GAP_NS, structure.GAP_NS)], ">u4"
)  # 0: no status
_MARK = {name: field.mask for name, field in lt.MARKS.items()}
PRECISION_NS = {structure.CHAPTER_4_TIME: 1000, structure.IEEE_1588_TIME: 1, structure.EXTENDED_RTC: 1}


class BodyDecoder:
    def __init__(self, source: Source, calendar: Calendar) -> None:
        self._source = source
        self._calendar = calendar
        self._sequence = np.full(2**16, -1, np.int16)  # the latest on each channel
        self._incomplete = np.zeros(2**16, bool)  # whether that packet lost messages
        self.sequence_gaps = self.wild_stamps = 0

    def forget_sequence(self) -> None:
        self._sequence.fill(-1)

    def decode(self, packets: list[Packet], ticks: list[int], timeline: Timeline) -> tuple[Batch, Array]:
        """The messages in file order, timed by the clock (see Timeline), and the row of each packet's first."""
        parts = [packet.data for packet in packets]
        sizes = np.fromiter(map(len, parts), np.int64, len(parts))
        for index in np.flatnonzero(sizes & 3).tolist():
            parts[index] += bytes(-len(parts[index]) % 4)
        data = b"".join([*parts, bytes(structure.HEADER_SIZE)])
        at = starts_of(sizes + 3 & ~3)
        heads = gather(data, at, structure.HEADER)
        heads["sequence"] = [packet.sequence for packet in packets]  # a join may have renumbered them
        flags = heads["flags"].astype(np.int64)
        body = at + structure.body_offset(flags)
        csdw = gather(data, body, np.dtype("<u4")).astype(np.int64)

        failed = _checksum_fails(data, body, at + sizes, flags, sizes == heads["length"])
        starts, counts, sound = _walk(data, body, heads, csdw, sizes == heads["length"])
        if not sound.all():
            starts, counts = self._salvage(packets, at, starts, counts, sound)
        for index in np.flatnonzero(failed & sound).tolist():
            self._source.damage(f"{packets[index]} fails its checksum; its messages are kept, and marked")

        template = np.zeros(len(packets), lt.HEADER)
        template["magic"], template["version"], template["channel"] = (
            lt.MAGIC_NUMBER,
            lt.VERSION,
            heads["channel"],
        )
        template["timing"] = _TIMING[csdw >> structure.TIME_TAG_SHIFT]
        template["precision_ns"], template["gap_precision_ns"] = structure.TICK_NS, structure.GAP_NS
        endings = np.array([packet.ending for packet in packets])
        unchecked = (endings == structure.DOUBTFUL) & (flags & structure.CHECKSUM == 0)
        salvaged = unchecked | ~sound & (endings != structure.CUT)
        template["marks"] = (
            failed * _MARK["bad_checksum"]
            | salvaged * _MARK["salvaged"]
            | (flags & structure.RTC_SYNC_ERROR > 0) * _MARK["counter_sync_error"]
        )
        header = np.repeat(template.view(f"V{lt.HEADER.itemsize}"), counts).view(lt.HEADER)

        found = gather(data, 2 * starts, MESSAGE_HEADER)
        size = (found["size"] >> 1).astype(np.int64)
        header["flags"], header["word_count"] = found["flags"], size
        header["gap1_ns"], header["gap2_ns"] = _GAPS.take(found["gap1"]), _GAPS.take(found["gap2"])
        firsts, filled = starts_of(counts), counts > 0
        header["marks"][firsts[self._lost_before(heads, sound, filled) & filled]] |= _MARK["data_lost"]

        counter = found["stamp"].view("<i8") & (structure.RTC_MODULUS - 1)
        header["counter_ns"] = counter * structure.TICK_NS
        packet_ticks = np.repeat(np.array(ticks, np.int64), counts)
        distance = structure.rtc_difference(counter, packet_ticks)
        clock = (packet_ticks + distance) * structure.TICK_NS
        is_wild = np.abs(distance) > MAX_SPAN_NS // structure.TICK_NS
        if (damaged := failed | salvaged).any():
            is_wild |= np.repeat(damaged, counts) & _out_of_line(distance, firsts[filled])
        wild = np.flatnonzero(is_wild)
        wild = wild[flags[firsts.searchsorted(wild, "right") - 1] & structure.SECONDARY_STAMPS == 0]
        header["marks"][wild] |= _MARK["time_doubtful"]
        self.wild_stamps += len(wild)
        if (flags & structure.SECONDARY_STAMPS).any():
            formats = np.where(flags & structure.SECONDARY_STAMPS, flags & structure.TIME_FORMAT, -1)
            self._restamp(header, clock, found["stamp"], packet_ticks, np.repeat(formats, counts), timeline)
        pool = np.frombuffer(data, "<u2").astype(WORD)
        return Batch(clock, header, pool, starts + _HEAD, size), firsts[filled]

    def _salvage(
        self, packets: list[Packet], at: Array, starts: Array, counts: Array, sound: Array
    ) -> tuple[Array, Array]:
        parts = [starts[np.repeat(sound, counts)]]
        counts = counts.copy()
        for index in np.flatnonzero(~sound).tolist():
            packet = packets[index]
            found = salvage(packet)
            parts.append((at[index] + np.array(found, np.int64)) >> 1)
            counts[index] = len(found)
            if len(packet.data) == packet.length:
                kept = f"kept {counted(len(found), 'whole message')} of it" if found else "skipped it"
                self._source.damage(
                    f"{packet} does not hold what its header says; {kept} ({packet.length:,} bytes)"
                )
        return np.sort(np.concatenate(parts)), counts

    def _lost_before(self, heads: Array, sound: Array, filled: Array) -> Array:
        """Which packets follow a loss on their channel?"""
        overflowed = heads["flags"] & structure.OVERFLOW > 0
        sound = sound & (filled | ~overflowed)  # with no message to bear the mark, the next packet must
        order = np.argsort(heads["channel"], kind="stable")
        channel, sequence, incomplete = (
            heads["channel"][order],
            heads["sequence"][order].astype(np.int16),
            ~sound[order],
        )
        opens = np.append(True, channel[1:] != channel[:-1])
        before = np.where(opens, self._sequence[channel], np.roll(sequence, 1))
        # Some writers never advance the number.
        skipped = (before >= 0) & ((sequence - before) % 256 > 1)
        self.sequence_gaps += int(skipped.sum())
        lost = np.empty(len(order), bool)
        lost[order] = skipped | np.where(opens, self._incomplete[channel], np.roll(incomplete, 1))
        closes = np.roll(opens, -1)
        self._sequence[channel[closes]], self._incomplete[channel[closes]] = (
            sequence[closes],
            incomplete[closes],
        )
        lost |= overflowed
        return lost

    def _restamp(
        self,
        header: Array,
        clock: Array,
        stamps: Array,
        packet_ticks: Array,
        formats: Array,
        timeline: Timeline,
    ) -> None:
        """Corrects, in place, the messages whose stamps are in a secondary header's time format."""
        for time_format in np.unique(formats[formats >= 0]).tolist():
            rows = np.flatnonzero(formats == time_format)
            ticks = packet_ticks[rows]
            header["precision_ns"][rows] = PRECISION_NS.get(time_format, 0)
            if time_format == structure.EXTENDED_RTC:
                rtc, rest = (
                    part.astype(np.int64) for part in np.divmod(stamps[rows], np.uint64(structure.TICK_NS))
                )
                header["counter_ns"][rows] = np.minimum(stamps[rows], np.uint64(lt.NO_COUNTER - 1))
                clock[rows] = (ticks + structure.rtc_difference(rtc, ticks)) * structure.TICK_NS + rest
            elif time_format in PRECISION_NS:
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


def _out_of_line(distance: Array, firsts: Array) -> Array:
    """Which stamps are far outside their neighbours. At both ends of a packet stands its header's own counter."""
    before, after, slack = (
        np.roll(distance, 1),
        np.roll(distance, -1),
        structure.PACKET_SPAN_NS // structure.TICK_NS,
    )
    before[firsts] = after[firsts - 1] = 0
    found: Array = (distance < np.minimum(before, after) - slack) | (
        distance > np.maximum(before, after) + slack
    )
    return found


def _checksum_fails(data: bytes, body: Array, end: Array, flags: Array, whole: Array) -> Array:
    failed = np.zeros(len(body), bool)
    for code, size in enumerate(structure.CHECKSUM_SIZES):
        rows = np.flatnonzero(whole & (flags & structure.CHECKSUM == code) & (end - body > size))
        if size and len(rows):
            numbers = np.frombuffer(data, f"<u{size}")
            last = end[rows] // size - 1
            bounds = np.column_stack([body[rows] // size, last]).ravel()
            failed[rows] = np.add.reduceat(numbers, bounds, dtype=numbers.dtype)[::2] != numbers[last]
    return failed


def _walk(data: bytes, body: Array, heads: Array, csdw: Array, whole: Array) -> tuple[Array, Array, Array]:
    """Where each message starts, in words; how many each packet has; and which packets add up exactly."""
    words = np.frombuffer(data, "<u2").astype(np.uint16, copy=False)
    data_length, at_zero = heads["data_length"], (heads["rtc_low"] | heads["rtc_high"]) == 0
    counts = csdw & structure.MESSAGE_COUNT
    sound = whole & (counts * MESSAGE_HEADER.itemsize + structure.CSDW_SIZE <= data_length)
    counts = counts * sound
    # With the fullest packets first, those that still have messages are always a prefix.
    order = np.argsort(-counts, kind="stable")
    ranked, slot = counts[order], starts_of(counts)[order]
    position = (body[order] + structure.CSDW_SIZE) >> 1
    starts = np.empty(int(counts.sum()), np.int64)
    sizes = words[_HEAD - 1 :]
    steps = int(ranked[_FEW_PACKETS]) if len(ranked) > _FEW_PACKETS else 0
    for step, active in enumerate(np.searchsorted(-ranked, -np.arange(steps)).tolist()):
        here = position[:active]
        starts[step:][slot[:active]] = here
        here += sizes.take(here, mode="clip") >> 1
        here += _HEAD
    for index in range(min(_FEW_PACKETS, len(ranked))):
        rest, position[index] = _walk_one(sizes.data, int(position[index]), int(ranked[index]) - steps)
        starts[slot[index] + steps :][: len(rest)] = rest
    sound[order] &= 2 * position == (body + data_length)[order]
    found = sizes.take(starts, mode="clip")
    ends = np.cumsum(counts)
    sound[ends.searchsorted(np.flatnonzero(found & 1), "right")] = False
    # Zeros add up as messages of no words. Only a packet's first could have a stamp of zero as well.
    empty = np.flatnonzero(found == 0)
    blank = empty[~words.take(starts[empty, None] + np.arange(_HEAD), mode="clip").any(axis=1)]
    packets = ends.searchsorted(blank, "right")
    sound[packets[(blank > (ends - counts)[packets]) | ~at_zero[packets]]] = False
    return starts, counts, sound


def _walk_one(sizes: memoryview, position: int, count: int) -> tuple[list[int], int]:
    starts = []
    try:
        for _ in range(count):
            starts.append(position)
            position += _HEAD + (sizes[position] >> 1)
    except IndexError:
        return starts, -1
    return starts, position
