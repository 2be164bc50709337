"""Reads pcapng as any tool writes it: either byte order, any time resolution, several sections."""

import struct
from collections.abc import Iterator
from itertools import islice

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.formats.packets.bulk import PacketDecoder
from mil1553.io.formats.packets.pcapng import blocks, labels
from mil1553.io.formats.packets.pcapng.interfaces import Interfaces
from mil1553.io.formats.packets.pcapng.walk import DAMAGE, MAX_BLOCK, Block, PacketBlocks, Walker
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array, gather

MOST_COMMENTS = 100_000
_MOST_LABEL_BYTES = 2 * MAX_BLOCK  # of the section headers and interfaces whose comments and names are kept
_ENDS_BATCH = (blocks.SECTION, blocks.OLD_PACKET, blocks.SIMPLE_PACKET, DAMAGE.kind)


def _comments(options: bytes, order: str, source: Source) -> list[str]:
    values = (value for code, value in blocks.read_options(options, order) if code == blocks.COMMENT)
    comments = [blocks.text_of(value) for value in islice(values, MOST_COMMENTS)]
    if next(values, None) is not None:
        source.damage(f"only the first {MOST_COMMENTS:,} comments of a block are kept")
    return comments


def read(source: Source) -> Iterator[Batch]:
    decoder, interfaces = PacketDecoder(source), Interfaces()
    waiting: list[PacketBlocks] = []
    label_bytes = 0
    for item in Walker(source):
        if waiting and _ends_batch(item, waiting[0], interfaces):
            yield _decode(waiting, interfaces, decoder, source)
            waiting = []
            yield from decoder.streamed()
        match item:
            case PacketBlocks():
                waiting.append(item)
            case Block(blocks.SECTION, body, order):
                interfaces = Interfaces()
                label_bytes += len(body)
                if label_bytes <= _MOST_LABEL_BYTES:
                    comments = _comments(body[struct.calcsize(blocks.SECTION_BODY) :], order, source)
                    labels.take_section_comments(comments, source.metadata)
            case Block(blocks.INTERFACE, body, order):
                label_bytes += len(body)
                if not interfaces.describe(body, order, with_name=label_bytes <= _MOST_LABEL_BYTES):
                    source.damage(f"ignored an interface description, after {len(interfaces):,} good ones")
                    if waiting:
                        yield _decode(waiting, interfaces, decoder, source)
                    waiting = []
                    interfaces.are_numbers_intact = False
            case Block(DAMAGE.kind):
                interfaces.are_numbers_intact = False
            case Block(blocks.OLD_PACKET | blocks.SIMPLE_PACKET):
                decoder.pass_over("simple or obsolete pcapng")
    yield from decoder.finish()


def _ends_batch(item: PacketBlocks | Block | None, first: PacketBlocks, interfaces: Interfaces) -> bool:
    """Whether the item could change how the packets before it are read."""
    if isinstance(item, PacketBlocks):
        return item.order != first.order
    return (
        item is None
        or item.kind in _ENDS_BATCH
        or (item.kind == blocks.INTERFACE and not interfaces.are_numbers_intact)
    )


def _decode(
    runs: list[PacketBlocks], interfaces: Interfaces, decoder: PacketDecoder, source: Source
) -> Batch:
    data, order, starts = runs[0].data, runs[0].order, np.concatenate([run.starts for run in runs])
    losses = np.array([run.starts[0] for run in runs if run.follows_loss], np.int64)
    heads = gather(data, starts, np.dtype([(name, order + "u4") for name in blocks.PACKET_FIELDS]))
    numbers = heads["interface"].astype(np.int64)
    ticks = heads["time_high"].astype(np.uint64) << np.uint64(32) | heads["time_low"]
    at, sizes = starts + blocks.PACKET_HEAD, heads["captured"].astype(np.int64)
    link_types = interfaces.link_types(numbers, data, at)
    batch, rows = decoder.decode(data, at, sizes, ticks.view(np.int64), link_types, losses)
    numbers = numbers if len(rows) == len(numbers) else numbers[rows]
    interfaces.date(batch, numbers)
    if interfaces.unclaimed_names and len(batch):
        _name_channels(batch, numbers, interfaces, source)

    options_at, options_end = at + ((sizes + 3) & ~3), starts + heads["length"] - 4
    comments = {}
    for row in np.flatnonzero((options_end > options_at)[rows]).tolist():
        if found := _comments(data[options_at[rows[row]] : options_end[rows[row]]], order, source):
            comments[row] = tuple(found)
    return batch.with_comments(comments)


def _name_channels(batch: Batch, numbers: Array, interfaces: Interfaces, source: Source) -> None:
    """Give channels the names of their interfaces. Which channel a packet is on, the packet says itself."""
    used, firsts = np.unique(numbers, return_index=True)
    for interface, header in zip(used.tolist(), batch.header[firsts], strict=True):
        if name := interfaces.unclaimed_names.pop(interface, None):
            source.metadata.channel_names.setdefault((int(header["source"]), int(header["channel"])), name)
