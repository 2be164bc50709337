"""Reads pcapng as any tool writes it: either byte order, any time resolution, several sections."""

import struct
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from mil1553 import times
from mil1553.batch import Batch
from mil1553.io.packets import PacketDecoder
from mil1553.io.pcapng import blocks, labels
from mil1553.io.pcapng.walk import Block, Packets, Walker
from mil1553.io.source import Source
from mil1553.linktype import LINK_TYPE, MARKS
from mil1553.ragged import Array, gather

_MICROSECONDS, _NANOSECONDS = 6, 9
_BINARY = 0x80  # in if_tsresol: a power of two, not of ten


class _Clock(NamedTuple):
    resolution: int = _NANOSECONDS
    offset_s: int = 0

    def nanoseconds(self, ticks: Array) -> Array:
        if self == _Clock() and ticks.max() <= times.LATEST:
            return ticks.view(np.int64)
        per_second = 2 ** (self.resolution - _BINARY) if self.resolution & _BINARY else 10**self.resolution
        scale, rest = divmod(times.SECOND, per_second)
        if not rest and not self.offset_s and int(ticks.max()) * scale <= times.LATEST:
            return (ticks * np.uint64(scale)).view(np.int64)
        exact = ticks.astype(object) * times.SECOND // per_second + self.offset_s * times.SECOND
        clipped: Array = exact.clip(0, times.LATEST).astype(np.int64)
        return clipped


class _Section:
    """The interfaces described so far. The last entry stands in for one whose description was lost."""

    def __init__(self) -> None:
        self.clocks = {_Clock(): 0}
        self.link_types = [LINK_TYPE]
        self.clock_numbers = [0]
        self.unclaimed_names: dict[int, str] = {}

    def describe(self, body: bytes, order: str, after_damage: bool) -> None:
        size = struct.calcsize(blocks.INTERFACE_BODY)
        options = dict(blocks.read_options(body[size:], order))
        resolution = (options.get(blocks.RESOLUTION) or [_MICROSECONDS])[0]
        offset = int.from_bytes(options.get(blocks.TIME_OFFSET, b""), _byteorder(order), signed=True)
        name = blocks.text_of(options.get(blocks.NAME, b"")).rstrip("\0")
        # A lost description would shift the numbers of those after it.
        if labels.is_channel_name(name) and not after_damage:
            self.unclaimed_names[len(self.link_types) - 1] = name
        self.link_types.insert(-1, int.from_bytes(body[:2], _byteorder(order)))
        self.clock_numbers.insert(-1, self.clocks.setdefault(_Clock(resolution, offset), len(self.clocks)))
        self.clock_numbers[-1] = self.clock_numbers[0]

    def nanoseconds(self, interfaces: Array, ticks: Array) -> Array:
        if len(self.clocks) == 1:
            return _Clock().nanoseconds(ticks)
        time_ns = np.empty(len(ticks), np.int64)
        numbers, clocks = np.array(self.clock_numbers)[interfaces], list(self.clocks)
        for number in np.flatnonzero(np.bincount(numbers)):
            rows = numbers == number
            time_ns[rows] = clocks[number].nanoseconds(ticks[rows])
        return time_ns


def _byteorder(order: str) -> Literal["little", "big"]:
    return "little" if order == "<" else "big"


def _comments(options: bytes, order: str) -> list[str]:
    return [
        blocks.text_of(value) for code, value in blocks.read_options(options, order) if code == blocks.COMMENT
    ]


def read(source: Source) -> Iterator[Batch]:
    decoder, section = PacketDecoder(source), _Section()
    waiting: list[Packets] = []
    for item in Walker(source):
        if isinstance(item, Packets):
            waiting.append(item)
            continue
        renumbers = item is None or item.kind in (blocks.SECTION, blocks.OLD_PACKET, blocks.SIMPLE_PACKET)
        if waiting and renumbers:
            starts = np.concatenate([run.starts for run in waiting])
            yield _decode(waiting[0]._replace(starts=starts), section, decoder, source)
            waiting = []
            yield from decoder.streamed()
        match item:
            case Block(blocks.SECTION, body, order):
                section = _Section()
                comments = _comments(body[struct.calcsize(blocks.SECTION_BODY) :], order)
                labels.take_section_comments(comments, source.metadata)
            case Block(blocks.INTERFACE, body, order, after_damage):
                section.describe(body, order, after_damage)
            case Block(blocks.OLD_PACKET | blocks.SIMPLE_PACKET):
                decoder.pass_over("simple or obsolete pcapng")
    yield from decoder.finish()


def _decode(packets: Packets, section: _Section, decoder: PacketDecoder, source: Source) -> Batch:
    data, starts, order = packets
    heads = gather(data, starts, np.dtype([(name, order + "u4") for name in blocks.PACKET_FIELDS]))
    interfaces = np.minimum(heads["interface"], len(section.link_types) - 1)
    ticks = heads["time_high"].astype(np.uint64) << np.uint64(32) | heads["time_low"]
    at, sizes = starts + blocks.PACKET_HEAD, heads["captured"].astype(np.int64)
    link_types = np.array(section.link_types, np.uint16).take(interfaces)
    batch, rows = decoder.decode(data, at, sizes, section.nanoseconds(interfaces, ticks), link_types)

    if len(section.link_types) == 1:
        batch.header["marks"] |= MARKS["time_doubtful"].mask  # nothing gives the resolution
    if section.unclaimed_names and len(batch):
        # Only the name comes from the interface. Which channel a packet is on, the packet says itself.
        used, firsts = np.unique(interfaces[rows], return_index=True)
        for interface, header in zip(used.tolist(), batch.header[firsts], strict=True):
            if name := section.unclaimed_names.pop(interface, None):
                source.metadata.channel_names.setdefault(
                    (int(header["source"]), int(header["channel"])), name
                )

    options_at, options_end = at + (sizes + 3 & ~3), starts + heads["length"] - 4
    comments = {}
    for row in np.flatnonzero((options_end > options_at)[rows]).tolist():
        if found := _comments(data[options_at[rows[row]] : options_end[rows[row]]], order):
            comments[row] = tuple(found)
    return batch.with_comments(comments)
