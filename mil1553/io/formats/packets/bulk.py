"""Link-type packets in bulk, inside the records of a pcap or pcapng file."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import OVER_UDP
from mil1553.io.formats.chapter10.udp.frames import LINK_LAYERS, Datagrams
from mil1553.io.formats.chapter10.udp.senders import Senders
from mil1553.model import linktype as lt
from mil1553.model.batch import WORD, Batch
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.util.ragged import Array, copy_runs, gather, records, scatter, starts_of

_LONGEST_LEGAL = 2 * (MAX_DATA_WORDS + 4)  # bytes of an RT-to-RT transfer
_ETHERNET = 1
_LINK_NAMES = {0: "loopback", _ETHERNET: "Ethernet", 101: "raw IP", 113: "Linux cooked", 276: "Linux cooked"}
_SIGNATURE = lt.MAGIC + bytes([lt.VERSION])
_IPV4_AT, _IPV4 = 12, b"\x08\x00\x45"  # an Ethernet frame's type, and the first byte of an IP header
_MOST_MARKED = 2**16


def evident_link_type(data: bytes, at: int) -> int | None:
    """The link type that the packet at this place shows by its own bytes, if it shows one."""
    if data.startswith(_SIGNATURE, at):
        return lt.LINK_TYPE
    return _ETHERNET if data.startswith(_IPV4, at + _IPV4_AT) else None


def evident_link_types(data: bytes, at: Array, stated: Array) -> Array:
    """The link types of many packets: the evident ones, else those stated, which damage has put in doubt."""
    link_types = stated.copy()
    for link_type, offset, mark in ((_ETHERNET, _IPV4_AT, _IPV4), (lt.LINK_TYPE, 0, _SIGNATURE)):
        rows = np.flatnonzero(at + offset + len(mark) <= len(data))
        link_types[rows[gather(data, at[rows] + offset, np.dtype(f"S{len(mark)}")) == mark]] = link_type
    return link_types


class _LossMarker:
    """Marks the next message of every channel after a loss, since nothing says whose messages were lost."""

    def __init__(self) -> None:
        self._marked: set[int] | None = None  # the channels marked since the latest loss

    def mark(self, batch: Batch, before: Array) -> None:
        """Mark the batch in place. `before` holds the row that follows each loss, which may be one past the last."""
        if not len(before) and (self._marked is None or len(self._marked) > _MOST_MARKED):
            return
        stretches = np.sort(before).searchsorted(np.arange(len(batch)), "right").astype(np.int64)
        # A key holds the number of losses before a row, above its channel.
        keys, rows = np.unique(stretches << 32 | batch.channel_key, return_index=True)
        due = keys >> 32 > 0
        if self._marked is not None:
            due[~due] = [key not in self._marked for key in keys[~due].tolist()]
        if self._marked is None or len(before):
            self._marked = set()
        self._marked.update((keys[keys >> 32 == len(before)] & 0xFFFFFFFF).tolist())
        batch.header["marks"][rows[due]] |= lt.MARKS["data_lost"].mask


class PacketDecoder:
    """Picks our packets out of a capture, and counts the others."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._seen = self._mislabelled = 0
        self._losses = _LossMarker()
        self._datagrams, self._senders = Datagrams(), Senders(source)
        self._unreadable: Counter[str] = Counter()

    @property
    def has_begun(self) -> bool:
        return self._seen > 0

    def pass_over(self, kind: str) -> None:
        """Count a packet that the caller could not locate. It still takes a packet number."""
        self._seen += 1
        self._source.holds[kind] += 1

    def decode(
        self, data: bytes, at: Array, sizes: Array, time_ns: Array, link_types: Array, losses: Array
    ) -> tuple[Batch, Array]:
        """The messages among the packets data[at[i]:][:sizes[i]], and which packets they are.

        `losses` holds the places in the data at which skipped stretches end.
        """
        after_loss = at.searchsorted(losses)
        numbers = np.arange(self._seen + 1, self._seen + 1 + len(at), dtype=np.int64)
        self._seen += len(at)
        user = (link_types >= lt.USER_LINK_TYPES[0]) & (link_types <= lt.USER_LINK_TYPES[-1])
        if len(at) and int(at.max()) + lt.HEADER.itemsize > len(data):
            data += bytes(lt.HEADER.itemsize)
        header = gather(data, at, lt.HEADER)
        ours = (sizes >= len(lt.MAGIC)) & (header["magic"] == lt.MAGIC_NUMBER)
        known = header["version"] == lt.VERSION
        size = (sizes - lt.HEADER.itemsize) >> 1
        good = ours & known & (size >= header["word_count"]) & (sizes <= lt.MAX_PACKET)
        if not user.all():  # under another link type, only a packet that adds up is ours
            ours &= user | good
            self._mislabelled += int((good & ~user).sum())
        start = at + lt.HEADER.itemsize
        if (start & 1).any():  # words at odd bytes cannot be viewed in place
            packed = np.empty(2 * int(size[good].sum()), np.uint8)
            target = starts_of(2 * size * good)
            copy_runs(packed, target, data, start, 2 * size * good)
            pool, start = packed.view(WORD), target
        else:
            pool = np.frombuffer(data, WORD, len(data) // 2)
        batch = Batch(time_ns, header, pool, start >> 1, size, numbers)
        if good.all():
            self._losses.mark(batch, after_loss)
            return batch, np.arange(len(at))
        self._take_foreign(data, at, sizes, link_types, ~ours)
        later = ours & ~known & (sizes > len(lt.MAGIC))
        self._unreadable["of a link-type version that this mil1553 does not know"] += int(later.sum())
        self._unreadable["cut short, as by a snapshot length"] += int((ours & ~good & ~later).sum())
        batch, rows = batch[good], np.flatnonzero(good)
        self._losses.mark(batch, rows.searchsorted(np.append(after_loss, np.flatnonzero(ours & ~good))))
        return batch, rows

    def _take_foreign(self, data: bytes, at: Array, sizes: Array, link_types: Array, foreign: Array) -> None:
        """Hand any Chapter 10 datagrams among the `foreign` packets to their reader, and count the rest."""
        networked = np.flatnonzero(np.isin(link_types, list(LINK_LAYERS)) & foreign)
        columns = (networked, link_types[networked], at[networked], sizes[networked])
        for row, link_type, begin, length in zip(*(column.tolist() for column in columns), strict=True):
            datagram = self._datagrams.take(link_type, data[begin : begin + length])
            foreign[row] = not (datagram and self._senders.take(*datagram))
        for link_type, count in zip(*np.unique(link_types[foreign], return_counts=True), strict=True):
            self._source.holds[_link_name(int(link_type))] += int(count)

    def streamed(self) -> Iterator[Batch]:
        """The messages of any Chapter 10 stream among the other packets."""
        if self._senders:
            self._source.format = OVER_UDP.name
        return self._senders.batches()

    def finish(self) -> Iterator[Batch]:
        """Report what was counted, and give the last messages of any Chapter 10 stream."""
        foreign = self._source.holds.total()
        if 0 < foreign < self._seen and not self._senders:
            self._source.note(f"skipped {self._source.contents()}")
        if self._mislabelled:
            self._source.damage(
                f"the link type is wrong for {counted(self._mislabelled, 'packet')}; read as 1553 all the same"
            )
        yield from self._senders.finish()
        for why, count in self._unreadable.items():
            if count:
                self._source.damage(f"skipped {counted(count, 'packet')} {why}")


def _link_name(link_type: int) -> str:
    if link_type in lt.USER_LINK_TYPES:
        return f"foreign USER{lt.USER_LINK_TYPES.index(link_type)}"
    return _LINK_NAMES.get(link_type, f"link type {link_type}")


def record_dtype(*fields: str) -> np.dtype[Any]:
    """A little-endian record header of 32-bit fields, and then our own header."""
    return np.dtype([*((name, "<u4") for name in fields), ("header", f"V{lt.HEADER.itemsize}")])


def packet_sizes(batch: Batch) -> Array:
    sizes: Array = 2 * batch.size + lt.HEADER.itemsize
    return sizes


def assemble(batch: Batch, heads: Array, lengths: Array) -> tuple[Array, Array]:
    """Lays out records of these lengths, and returns where each starts.

    A record has its head, then its words. What follows those is left for the caller to fill.
    """
    heads["header"] = batch.header.view(heads.dtype["header"])
    at = starts_of(lengths)
    total = int(at[-1] + lengths[-1])
    # Copying one width for all is four times as fast. The excess never reaches the next record's words.
    width = min(_LONGEST_LEGAL, int(lengths.min()))
    data = np.empty(total + width, np.uint8)
    source, target, sizes = 2 * batch.start, at + heads.itemsize, 2 * batch.size
    pool = records(batch.pool, width)
    if len(pool):
        records(data, width)[target] = pool[np.minimum(source, len(pool) - 1)]
    others = np.flatnonzero((sizes > width) | (source >= len(pool)))
    copy_runs(data, target[others], batch.pool, source[others], sizes[others])
    scatter(data, at, heads)
    return data[:total], at
