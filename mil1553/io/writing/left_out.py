"""The notice that an output holds only the 1553 messages, where it could be taken for a copy of its input."""

from collections import Counter

from mil1553.errors import Notice, counted
from mil1553.io import registry
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.registry.declaration import FileFormat


def note_left_out(stream: Stream, output_format: FileFormat, output_name: str, notify: Notify) -> None:
    """Give one notice for all inputs of a stream that has been written."""
    kinds = Counter[str]()
    for source in stream.sources:
        if source.format not in output_format.looks_like_copy_of:
            continue
        input_format = registry.of_source(source.format)
        if input_format and input_format.name_stepped_over:
            # A copy, since a reader that was stopped early may still be counting on its own thread.
            for data_type, count in dict(source.stepped_over).items():
                kinds[input_format.name_stepped_over(data_type)] += count
    if kinds:
        packets = ", ".join(counted(count, f"{kind} packet") for kind, count in kinds.most_common())
        notify(Notice(output_name, f"only 1553 messages are written; left out {packets}"))
