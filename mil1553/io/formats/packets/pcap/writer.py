"""Writes classic pcap, with nanosecond stamps."""

import struct

import numpy as np

from mil1553.io.base.writer import Destination, Writer
from mil1553.io.formats.packets.bulk import assemble, packet_sizes
from mil1553.io.formats.packets.pcap.header import FILE_HEADER, NANOSECOND_MAGIC
from mil1553.io.formats.packets.pcap.records import RECORD, RECORD_SIZE
from mil1553.model.batch import Batch
from mil1553.model.linktype import MAX_PACKET
from mil1553.util import times


class FileWriter(Writer):
    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        header = struct.pack(
            "<" + FILE_HEADER, NANOSECOND_MAGIC, 2, 4, 0, 0, MAX_PACKET, destination.link_type
        )
        self.sink.write(header)

    def write(self, batch: Batch) -> None:
        if batch.comments is not None and any(batch.comments):
            self.cannot_hold("packet comments")
        seconds, ticks = np.divmod(batch.time_ns, times.SECOND)
        if seconds.max() >= 2**32:
            raise self.sink.error("classic pcap cannot hold a time after February 2106; pcapng can")
        heads, sizes = np.empty(len(batch), RECORD), packet_sizes(batch)
        heads["seconds"], heads["ticks"], heads["captured"], heads["original"] = seconds, ticks, sizes, sizes
        self.sink.write(assemble(batch, heads, sizes + RECORD_SIZE)[0])

    def finish(self) -> None:
        self.cannot_hold_metadata()
