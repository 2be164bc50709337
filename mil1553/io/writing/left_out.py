"""Says what an output lacks of a Chapter 10 input, where it could be taken for a copy of that input."""

from collections import Counter

from mil1553.errors import Notice, counted
from mil1553.io.base.stream import Notify, Stream

# For each output format, the inputs that it looks like a copy of. Nobody expects video in a table of messages.
_LOOKS_LIKE = {
    "chapter10": ("chapter10", "chapter10_udp"),
    "pcapng": ("chapter10_udp",),
    "pcap": ("chapter10_udp",),
}


def note_left_out(stream: Stream, output_format: str, output_name: str, notify: Notify) -> None:
    """Gives one notice for all inputs of a stream that has been written."""
    sources = [source for source in stream.sources if source.format in _LOOKS_LIKE.get(output_format, ())]
    if not sources:
        return
    from mil1553.io.formats.chapter10.structure import content_name

    kinds = Counter[str]()
    for source in sources:
        # A copy, since a reader that was stopped early may still be counting on its own thread.
        for data_type, count in dict(source.stepped_over).items():
            kinds[content_name(data_type)] += count
    if kinds:
        packets = ", ".join(counted(count, f"{kind} packet") for kind, count in kinds.most_common())
        notify(Notice(output_name, f"only 1553 messages are written; left out {packets}"))
