"""Writes pcapng: one interface for each channel, nanosecond stamps, no custom blocks."""

import struct

import numpy as np

from mil1553.io.base.metadata import channel_label
from mil1553.io.base.writer import Destination, Writer
from mil1553.io.formats.packets.bulk import assemble, packet_sizes, record_dtype
from mil1553.io.formats.packets.pcapng import blocks, labels
from mil1553.model.batch import Batch
from mil1553.model.linktype import MAX_PACKET
from mil1553.util.ragged import Array, scatter

_RECORD = record_dtype(*blocks.PACKET_FIELDS)
_SLOTS = 2**16
_NANOSECONDS = bytes([9])  # as if_tsresol
_PACKET_ID = np.dtype([("code", "<u2"), ("size", "<u2"), ("value", "<u8")])
_END_OF_OPTIONS = 4  # bytes
_TRAILER = 4  # bytes of the length that ends a block


def _block_lengths(sizes: Array) -> Array:
    """The lengths of packet blocks with no options, padded to 32 bits."""
    lengths: Array = (sizes + blocks.PACKET_HEAD + _TRAILER + 3) & ~3
    return lengths


def size_with_numbers(batch: Batch) -> int:
    """The bytes that the messages take with their numbers, and without their comments."""
    return int(_block_lengths(packet_sizes(batch)).sum()) + len(batch) * (
        _PACKET_ID.itemsize + _END_OF_OPTIONS
    )


def _comment_options(batch: Batch) -> dict[int, bytes]:
    """The options of each row that has comments."""
    options = {}
    if batch.comments is not None:
        for row in np.flatnonzero(batch.comments.astype(bool)).tolist():
            pieces = (piece for text in batch.comments[row] for piece in blocks.pieces(text))
            options[row] = blocks.options((blocks.COMMENT, piece) for piece in pieces)
    return options


class FileWriter(Writer):
    """Writes one section. `with_numbers` stores each message's packet number, Wireshark's frame.packet_id."""

    def __init__(self, destination: Destination, with_numbers: bool = False) -> None:
        super().__init__(destination)
        self._with_numbers = with_numbers
        self._interfaces: dict[int, int] = {}  # by Batch.channel_key
        # The same as a hash table in numpy, where a key that loses its slot is merely looked up again.
        self._slot_keys, self._slot_interfaces = np.full(_SLOTS, -1, np.int64), np.zeros(_SLOTS, np.uint32)
        self._labels = labels.section_comments(destination.metadata)
        comments = [(blocks.COMMENT, text) for text in self._labels]
        body = struct.pack("<" + blocks.SECTION_BODY, blocks.BYTE_ORDER_MAGIC, 1, 0, -1)
        self.sink.write(
            blocks.block(blocks.SECTION, body + blocks.options([(blocks.APPLICATION, b"mil1553"), *comments]))
        )
        self._holds_tmats = bool(destination.metadata.tmats)

    def write(self, batch: Batch) -> None:
        interfaces, first_uses = self._number_interfaces(batch.channel_key)
        sizes = packet_sizes(batch)
        lengths = _block_lengths(sizes)
        if self._with_numbers:
            lengths += _PACKET_ID.itemsize + _END_OF_OPTIONS
        notes = _comment_options(batch)
        for row, note in notes.items():
            lengths[row] += len(note) - (_END_OF_OPTIONS if self._with_numbers else 0)

        heads = np.empty(len(batch), _RECORD)
        heads["type"], heads["length"], heads["interface"] = blocks.PACKET, lengths, interfaces
        heads["time_high"], heads["time_low"] = batch.time_ns >> 32, batch.time_ns
        heads["captured"] = heads["original"] = sizes
        data, at = assemble(batch, heads, lengths)
        data.view("<u2")[(at + sizes + blocks.PACKET_HEAD) >> 1] = 0  # the padding, where there is any
        trailers = at + lengths - _TRAILER
        data.view("<u4")[trailers >> 2] = lengths
        if self._with_numbers:
            ids = np.empty(len(batch), _PACKET_ID)
            ids["code"], ids["size"], ids["value"] = blocks.PACKET_ID, ids["value"].itemsize, batch.number
            scatter(data, at + _block_lengths(sizes) - _TRAILER, ids)
            data.view("<u4")[(trailers - _END_OF_OPTIONS) >> 2] = 0
        for row, note in notes.items():
            data[trailers[row] - len(note) : trailers[row]] = np.frombuffer(note, np.uint8)

        # An interface stands just before its first packet, wherever the batch was cut.
        written = 0
        for row in first_uses:
            self.sink.write(data[written : at[row]])
            self._describe(int(batch.header["source"][row]), int(batch.channel[row]))
            written = at[row]
        self.sink.write(data[written:])

    def finish(self) -> None:
        if self._holds_tmats:
            self.note_tmats_kept()
        if labels.section_comments(self.destination.metadata) != self._labels:
            self.note("left out TMATS or comments that came after the first messages")
        if not self._interfaces:
            self._describe(0, 0)  # libpcap refuses a file with no interface

    def _number_interfaces(self, keys: Array) -> tuple[Array, list[int]]:
        """Each row's interface, and the rows that are the first on theirs."""
        slots = (keys + (keys >> 16) * 131) & (_SLOTS - 1)  # the prime spreads the sources over the slots
        interfaces, first_uses = self._slot_interfaces.take(slots), []
        missed = np.flatnonzero(self._slot_keys.take(slots) != keys)
        if len(missed):
            distinct, firsts, which = np.unique(keys[missed], return_index=True, return_inverse=True)
            for row in np.sort(missed[firsts]).tolist():
                key = int(keys[row])
                if key not in self._interfaces:
                    self._interfaces[key] = len(self._interfaces)
                    first_uses.append(row)
                self._slot_keys[slots[row]], self._slot_interfaces[slots[row]] = key, self._interfaces[key]
            interfaces[missed] = np.array([self._interfaces[key] for key in distinct.tolist()])[which]
        return interfaces, first_uses

    def _describe(self, source: int, channel: int) -> None:
        """Write the description of a channel's interface."""
        number = channel_label(source, channel)
        name = self.destination.metadata.channel_names.get((source, channel), number)
        options = [(blocks.NAME, blocks.pieces(name)[0]), (blocks.RESOLUTION, _NANOSECONDS)]
        body = struct.pack("<" + blocks.INTERFACE_BODY, self.destination.link_type, 0, MAX_PACKET)
        self.sink.write(blocks.block(blocks.INTERFACE, body + blocks.options(options)))
