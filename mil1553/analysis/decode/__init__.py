"""Payloads in engineering units, as tables. docs/reference/icd.md lists the columns.

`decoder` applies an ICD to each batch, and yields the table in pieces. `tables` turns those into Arrow and Parquet,
and `lines` into CSV and JSON Lines. A wide table has a row for each message and a column for each signal; a long
one has a row for each value.
"""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import pyarrow as pa

from mil1553.analysis.decode import tables
from mil1553.analysis.decode.decoder import Decoder
from mil1553.errors import Notice, WriteError
from mil1553.icd import load_icd
from mil1553.io import registry
from mil1553.io.base.sink import Sink
from mil1553.io.base.source import STANDARD_STREAM
from mil1553.io.base.stream import Notify, Stream, log_notice
from mil1553.io.reading.capture import Readable, inputs_of
from mil1553.io.reading.open import Input
from mil1553.util.prefetch import prefetch
from mil1553.util.system import is_device
from mil1553.util.times import When, when_text

__all__ = ["decode"]
_FORMATS = ("csv", "jsonl", "parquet")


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


def write_table(output: str, format: str, force: bool, decoder: Decoder, stream: Stream) -> None:
    from mil1553.analysis.decode.lines import write_csv, write_jsonl

    write = {"csv": write_csv, "jsonl": write_jsonl, "parquet": tables.write_parquet}[format]
    with Sink(output, force, stream.identities) as sink:
        write(sink, decoder, prefetch(decoder.pieces(stream, stream.metadata.bus_names)))


def decode(
    file: Readable,
    icd: str | os.PathLike[str],
    *,
    signals: Sequence[str] = (),
    where: str | None = None,
    long: bool = False,
    include_invalid: bool = False,
    icd_buses: Iterable[str] = (),
    format: str | None = None,
    year: int | None = None,
    edition_a: str | int | Iterable[str | int] = (),
    offsets_ns: Sequence[int] = (),
    start: When | None = None,
    until: When | None = None,
    join: bool = False,
    on_notice: Notify = log_notice,
    **format_options: object,
) -> pa.Table:
    """The table that `mil1553 decode` writes, in memory. Each column has its unit in its metadata.

    `file` is whatever `mil1553.read` takes: files, a Capture, or messages or packets.
    """
    loaded = load_icd(icd, icd_buses)
    decoder = Decoder(loaded, [signals] if isinstance(signals, str) else signals, long, include_invalid)
    options = registry.chosen_options(format_options, registry.READ_OPTIONS)
    reading = Input(format, year, edition_a, where, 0, loaded, include_invalid, options)
    reading = replace(reading, start=when_text(start), until=when_text(until), join=join)
    with closing(reading.open(inputs_of(file, join), on_notice, offsets_ns)) as stream:
        batches = tables.record_batches(decoder, decoder.pieces(stream, stream.metadata.bus_names))
        table = pa.Table.from_batches(list(batches), tables.schema_of(decoder))
    for remark in decoder.remarks(reading.selects):
        on_notice(Notice(loaded.file, remark))
    return table
