"""IRIG 106 Chapter 10/11 recordings, in files and over UDP.

Reading: `scan` finds the packets, whose layout is in `structure`; `seams` mends them where joined files meet; and
`runs` unwraps the recorder's counter. `reader` then has `bodies` decode the 1553 packets, `stamps` the time packets
and `tmats` the setup record, puts the messages in order, and has `timeline` date them. `udp` feeds the same reader
from datagrams.

Writing: `writer` has `packing` group the messages into packets and `clock` add time packets, which `build` lays out.
"""

from operator import methodcaller

from mil1553.io.registry.declaration import Certainty, Clue, FileFormat, Lazy

_CONTENT_NAME = Lazy(f"{__name__}.structure", "content_name")

# A pcap or pcapng source also takes this format's name, once its packets prove to be such datagrams.
OVER_UDP = FileFormat(
    "chapter10_udp",
    "IRIG 106 Chapter 10 over UDP",
    url_prefix="udp://",
    listen=Lazy(f"{__name__}.udp.live", "LiveSource"),
    read=methodcaller("batches"),
    name_stepped_over=_CONTENT_NAME,
)
FORMATS = (
    FileFormat(
        "chapter10",
        "IRIG 106 Chapter 10",
        (".c10", ".ch10", ".ch11"),
        read=Lazy(f"{__name__}.reader", "read"),
        writer=Lazy(f"{__name__}.writer", "FileWriter"),
        recognise=Lazy(f"{__name__}.scan", "recognise"),
        certainty=Certainty.RECORDS,
        other_clues=(Clue(Certainty.HEADER, Lazy(f"{__name__}.scan", "has_header")),),
        reads_from_any_byte=True,
        name_stepped_over=_CONTENT_NAME,
        joins_as_bytes=True,
        checks_own_seams=True,
        keeps=frozenset({"bus", "rt_rt", "errors", "reserved_flags"}),
        keeps_within_limits=frozenset(
            {"time_ns", "words", "channel", "gaps_ns", "stamp", "time_basis", "counter_ns"}
        ),
        keeps_metadata=frozenset({"channel_names"}),
        looks_like_copy_of=("chapter10", OVER_UDP.name),
    ),
    OVER_UDP,
)
