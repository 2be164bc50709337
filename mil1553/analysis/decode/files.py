"""Writes decoded signals to one file, or to one for each message of the ICD."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain

from mil1553.analysis.decode.decoder import Decoder, Found, runs_of
from mil1553.analysis.decode.lines import Csv, JsonLines, Lines
from mil1553.analysis.decode.tables import Table
from mil1553.errors import Notice, WriteError
from mil1553.io import registry
from mil1553.io.base.sink import Sink
from mil1553.io.base.source import STANDARD_STREAM
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.writing.split import Parts
from mil1553.util.names import file_labels
from mil1553.util.prefetch import prefetch
from mil1553.util.system import is_device

_LINES: dict[str, type[Lines]] = {"csv": Csv, "jsonl": JsonLines}
_FORMATS = (*_LINES, "parquet")
# A table is worth splitting from this size on. Nine cells in ten are then empty.
_MANY_COLUMNS = 200
_MANY_MESSAGES = 10


def format_of(output: str, name: str | None) -> str:
    """The format named, else that of the extension. Streams and devices get CSV."""
    found = registry.by_name(name) if name else registry.by_extension(output)
    if not name and not found and (output == STANDARD_STREAM or is_device(output)):
        return "csv"
    if not found or found.name not in _FORMATS:
        raise WriteError(
            f"{output}: signals are written as {', '.join(_FORMATS)}; use that extension, or --to"
        )
    return found.name


def write_table(
    output: str, format: str, force: bool, decoder: Decoder, stream: Stream, notify: Notify
) -> None:
    table, bus_names = Table(decoder), stream.metadata.bus_names
    with Sink(output, force, stream.identities) as sink:
        if format == "parquet":
            from mil1553.analysis.decode import parquet

            parquet.refuse_too_many_columns(sink.name, decoder, is_split=False)
            _suggest_split(sink, decoder, notify)
            parquet.write(sink, table, prefetch(decoder.pieces(stream, bus_names, table.padding)))
            return
        if format == "csv":
            _suggest_split(sink, decoder, notify)
        lines = _LINES[format](decoder, is_split=False)
        if header := lines.header(table):
            sink.write(header)
        for piece in prefetch(decoder.pieces(stream, bus_names, lines.padding)):
            sink.write(lines.of(piece).text.data)


def _suggest_split(sink: Sink, decoder: Decoder, notify: Notify) -> None:
    """Give a notice if the table is wide and almost all empty cells."""
    columns, messages = len(decoder.columns), len(decoder.messages)
    is_large = columns >= _MANY_COLUMNS and messages >= _MANY_MESSAGES
    if is_large and not decoder.long and 2 * decoder.widths.max() < columns:
        text = (
            f"most cells will be empty, with {columns:,} signals of {messages:,} messages; "
            "--split message writes a table for each message"
        )
        notify(Notice(sink.name, text))


def write_tables(
    output: str, format: str, force: bool, decoder: Decoder, stream: Stream, notify: Notify
) -> list[int]:
    """Write a file for each message that has values, named after `output`. Return the number of rows in each."""
    labels = labels_of(decoder)
    sorted_pairs = (found.by_message() for found in decoder.find(stream, stream.metadata.bus_names))
    parts = Parts(output, "message", force, stream)
    with parts:
        if format == "parquet":
            from mil1553.analysis.decode import parquet

            parquet.refuse_too_many_columns(output, decoder, is_split=True)
            counts = parquet.write_split(parts, labels, decoder, prefetch(sorted_pairs))
        else:
            counts = _write_split_lines(parts, labels, decoder, sorted_pairs, _LINES[format])
    parts.note_stale_files(notify)
    return counts


def labels_of(decoder: Decoder) -> list[str]:
    """The label of each message's file. They come from the whole ICD, so that a choice of signals renames none."""
    every = decoder.icd.messages
    label_of = dict(zip((m.field for m in every), file_labels([m.name for m in every]), strict=True))
    return [label_of[message.field] for message in decoder.messages]


def _write_split_lines(
    parts: Parts, labels: list[str], decoder: Decoder, sorted_pairs: Iterable[Found], kind: type[Lines]
) -> list[int]:
    lines = kind(decoder, is_split=True)
    sinks: dict[int, Sink] = {}
    counts = Counter[int]()
    for piece in prefetch(chain.from_iterable(map(decoder.decode, sorted_pairs))):
        text, starts, sizes = lines.of(piece)
        for message, run in runs_of(piece.messages):
            if message not in sinks:
                sinks[message] = parts.create(labels[message])
                sinks[message].write(lines.header(Table(decoder, message)))
            sinks[message].write(text[starts[run.start] :][: sizes[run].sum()].data)
            parts.set_aside(sinks[message])
            counts[message] += int(piece.widths[run].sum()) if decoder.long else run.stop - run.start
    for sink in sinks.values():
        parts.seal(sink)  # a full disk must show before the first file appears
    return list(counts.values())
