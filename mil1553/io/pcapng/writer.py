"""Writes pcapng: one interface for each channel, nanosecond stamps, no custom blocks."""

import struct

import numpy as np

from mil1553.batch import Batch
from mil1553.io.packets import assemble, packet_sizes, record_dtype
from mil1553.io.pcapng import blocks, labels
from mil1553.io.writer import Destination, Writer
from mil1553.linktype import MAX_PACKET
from mil1553.ragged import Array

_RECORD = record_dtype(*blocks.PACKET_FIELDS)
_NANOSECONDS = bytes([9])


class FileWriter(Writer):
    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        self._keys = np.zeros(0, np.int64)  # Batch.channel_key of each interface, sorted
        self._interfaces = np.zeros(0, np.uint32)  # their numbers in the file
        comments = [(blocks.COMMENT, text) for text in labels.section_comments(destination.metadata)]
        body = struct.pack("<" + blocks.SECTION_BODY, blocks.BYTE_ORDER_MAGIC, 1, 0, -1)
        self.sink.write(
            blocks.block(blocks.SECTION, body + blocks.options([(blocks.APPLICATION, b"mil1553"), *comments]))
        )

    def write(self, batch: Batch) -> None:
        interfaces, first_uses = self._number_interfaces(batch.channel_key)
        sizes = packet_sizes(batch)
        lengths = (sizes + blocks.PACKET_HEAD + 4 + 3) & ~3
        notes = {}
        if batch.comments is not None:
            for row in np.flatnonzero(batch.comments.astype(bool)).tolist():
                pieces = (piece for text in batch.comments[row] for piece in blocks.pieces(text))
                notes[row] = blocks.options((blocks.COMMENT, piece) for piece in pieces)
                lengths[row] += len(notes[row])

        heads = np.empty(len(batch), _RECORD)
        heads["type"], heads["length"], heads["interface"] = blocks.PACKET, lengths, interfaces
        heads["time_high"], heads["time_low"] = batch.time_ns >> 32, batch.time_ns
        heads["captured"] = heads["original"] = sizes
        data, at = assemble(batch, heads, lengths)
        trailers = at + lengths - 4
        data.view("<u4")[trailers >> 2] = lengths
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
        if not len(self._keys):
            self._describe(0, 0)  # libpcap refuses a file with no interface

    def _number_interfaces(self, keys: Array) -> tuple[Array, list[int]]:
        """Each row's interface, and the rows that are the first on theirs."""
        places = np.searchsorted(self._keys, keys)
        strangers = np.flatnonzero(np.append(self._keys, -1)[places] != keys)
        if not len(strangers):
            return self._interfaces[places], []
        rows = np.sort(strangers[np.unique(keys[strangers], return_index=True)[1]])
        numbers = np.arange(len(self._keys), len(self._keys) + len(rows), dtype=np.uint32)
        known = np.append(self._keys, keys[rows])
        order = np.argsort(known)
        self._keys, self._interfaces = known[order], np.append(self._interfaces, numbers)[order]
        return self._interfaces[np.searchsorted(self._keys, keys)], rows.tolist()

    def _describe(self, source: int, channel: int) -> None:
        number = labels.unnamed_channel(source, channel)
        name = self.destination.metadata.channel_names.get((source, channel), number)
        options = [(blocks.NAME, blocks.pieces(name)[0]), (blocks.RESOLUTION, _NANOSECONDS)]
        body = struct.pack("<" + blocks.INTERFACE_BODY, self.destination.link_type, 0, MAX_PACKET)
        self.sink.write(blocks.block(blocks.INTERFACE, body + blocks.options(options)))
