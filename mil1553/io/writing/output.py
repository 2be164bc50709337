"""Writing a capture of any format."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import Any

from mil1553.errors import WriteError
from mil1553.io import registry
from mil1553.io.base.sink import Sink
from mil1553.io.base.source import STANDARD_STREAM, Location, name_of
from mil1553.io.base.stream import Notify, Stream, kept_if_broken_off, log_notice
from mil1553.io.base.writer import Destination, Writer
from mil1553.io.reading.capture import Capture, remainder
from mil1553.io.reading.given import stream_of
from mil1553.io.registry.declaration import FileFormat
from mil1553.io.writing.left_out import note_left_out
from mil1553.model.batch import Batch, numbered
from mil1553.model.linktype import LINK_TYPE, USER_LINK_TYPES
from mil1553.model.message import Message
from mil1553.traffic.history import followed
from mil1553.util.prefetch import prefetch
from mil1553.util.system import is_device


def link_type_named(name: int | str) -> int:
    """The number of a link type given as "USER6" or as 153."""
    for index, number in enumerate(USER_LINK_TYPES):
        if str(name).upper() in (f"USER{index}", str(number)):
            return number
    numbers = f"{USER_LINK_TYPES[0]} to {USER_LINK_TYPES[-1]}"
    raise WriteError(f"the link type must be from USER0 to USER15, or from {numbers}, not {name!r}")


def batches_for(file_format: FileFormat, stream: Stream) -> Iterator[Batch]:
    """The stream's batches, with the history that the format needs. One from before a filter is kept."""
    return followed(stream) if file_format.needs_history else iter(stream)


@dataclass(frozen=True)
class Output:
    """How outputs are to be written. It is plain data, so that it can be sent to another process."""

    format: str | None = None
    force: bool = False
    link_type: int = LINK_TYPE
    options: registry.Options = ()

    def file_format(self, location: Location) -> FileFormat:
        """The format named, else that of the extension. Streams and devices get pcapng."""
        where = name_of(location, "standard output")
        found = registry.by_name(self.format) if self.format else registry.by_extension(where)
        is_stream = location == STANDARD_STREAM or hasattr(location, "write") or is_device(where)
        if is_stream and not found and not self.format:
            return registry.built_in()[registry.DEFAULT_OUTPUT]
        if not found or not found.writer:
            asked = found.name if found else self.format
            problem = f"cannot write {asked}" if asked else "its extension names no format"
            choices = ", ".join(registry.writable())
            raise WriteError(f"{where}: {problem}; use --to (format= in Python) with one of {choices}")
        return found

    def sink(self, location: Location, stream: Stream) -> Sink:
        return Sink(location, self.force, stream.identities)

    def writer(self, sink: Sink, stream: Stream, notify: Notify) -> Writer:
        destination = Destination(sink, stream.metadata, notify, self.link_type, dict(self.options))
        writer = self.file_format(sink.location).writer
        assert writer  # `file_format` refuses a format without one
        return writer(destination)

    def write(self, location: Location, stream: Stream, notify: Notify, at_once: bool = False) -> int:
        """Write the stream, and count its messages. `at_once` writes the header without waiting for the metadata."""
        file_format = self.file_format(location)
        count = 0
        with self.sink(location, stream) as sink:
            batches = numbered(batches_for(file_format, stream))
            first = None if at_once else next(batches, None)
            writer = self.writer(sink, stream, notify)
            for batch in chain([] if first is None else [first], batches):
                writer.write(batch)
                count += len(batch)
            writer.finish()
            note_left_out(stream, file_format, sink.name, notify)
        return count


def write(
    file: Location,
    messages: Message | Iterable[Any],
    *,
    format: str | None = None,
    force: bool = False,
    link_type: int | str = LINK_TYPE,
    on_notice: Notify = log_notice,
    **format_options: object,
) -> int:
    """Writes Messages or scapy packets, in the order given, and returns their number.

    The format is that of the extension unless named. The file appears whole or not at all,
    and replaces an existing one only with `force`.
    """
    options = registry.chosen_options(format_options, registry.WRITE_OPTIONS)
    output = Output(format, force, link_type_named(link_type), options)
    if not isinstance(messages, Capture):
        where = name_of(file, "standard output")
        stream = stream_of(messages, lambda text: WriteError(f"{where}: {text}"))
        return output.write(file, stream, on_notice)
    needs_history = output.file_format(file).needs_history
    with (
        closing(remainder(messages, needs_history).through(prefetch)) as stream,
        kept_if_broken_off(stream) as kept,
    ):
        return output.write(file, kept, on_notice)
