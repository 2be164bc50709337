"""Wireshark's formats, pcapng and pcap, in which each message is one packet of our link type.

The reader of either format finds where the packets lie in a buffer. `bulk` then turns them into a Batch all at
once, and passes any Chapter 10 over UDP among them to that format's reader. It also lays out the writers' records.
"""

from mil1553.io.formats.chapter10 import OVER_UDP
from mil1553.io.registry.declaration import MESSAGE_FIELDS, METADATA_FIELDS, Certainty, Clue, FileFormat, Lazy

FORMATS = (
    FileFormat(
        "pcapng",
        "pcapng",
        (".pcapng", ".ntar"),
        read=Lazy(f"{__name__}.pcapng.reader", "read"),
        writer=Lazy(f"{__name__}.pcapng.writer", "FileWriter"),
        recognise=Lazy(f"{__name__}.pcapng.walk", "recognise"),
        certainty=Certainty.RECORDS,
        other_clues=(Clue(Certainty.HEADER, Lazy(f"{__name__}.pcapng.walk", "has_header")),),
        reads_from_any_byte=True,
        joins_as_bytes=True,
        keeps_metadata=METADATA_FIELDS,
        looks_like_copy_of=(OVER_UDP.name,),
    ),
    FileFormat(
        "pcap",
        "pcap",
        (".pcap", ".cap"),
        read=Lazy(f"{__name__}.pcap.reader", "read"),
        writer=Lazy(f"{__name__}.pcap.writer", "FileWriter"),
        recognise=Lazy(f"{__name__}.pcap.header", "recognise"),
        certainty=Certainty.RECORDS,
        other_clues=(Clue(Certainty.HEADER, Lazy(f"{__name__}.pcap.header", "has_header")),),
        reads_from_any_byte=True,
        joins_as_bytes=True,
        repeated_header=Lazy(f"{__name__}.pcap.header", "repeated_header"),
        keeps=MESSAGE_FIELDS - {"comments"},
        looks_like_copy_of=(OVER_UDP.name,),
    ),
)
