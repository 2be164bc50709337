"""Payloads in engineering units, as tables. docs/reference/icd.md lists the columns.

`decoder` applies an ICD to each batch, and yields the table in pieces, whose values `arrays` turns into Arrow arrays.
`omissions` counts what is left out.
From the pieces, `tables` makes record batches and `parquet` stores them, and `lines` makes CSV and JSON Lines. `files`
writes one table, or one for each message. A wide table has a row for each message and a column for each signal; a
long one has a row for each value. `ticks` makes the tables that have a row for each tick of a rate.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import pyarrow as pa

from mil1553.analysis.decode.decoder import Decoder
from mil1553.analysis.decode.tables import Table
from mil1553.analysis.decode.ticks.sampler import Sampler
from mil1553.analysis.decode.ticks.table import TickTable
from mil1553.errors import Error, Notice
from mil1553.icd import load_icd
from mil1553.io import registry
from mil1553.io.base.stream import Notify, Stream, log_notice
from mil1553.io.reading.capture import Readable, inputs_of
from mil1553.io.reading.open import Input
from mil1553.io.reading.order import Order
from mil1553.util.times import When, when_text

__all__ = ["decode"]


def decode(
    file: Readable,
    icd: str | os.PathLike[str],
    *,
    signals: Sequence[str] = (),
    where: str | None = None,
    long: bool = False,
    include_invalid: bool = False,
    rate: float | str | None = None,
    max_age_ns: float | None = None,
    icd_buses: Iterable[str] = (),
    icd_columns: Iterable[str] | Mapping[str, str] = (),
    icd_sheets: Iterable[str] = (),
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
    With a `rate` in hertz there is a row for each tick, in which each signal holds its last valid value, if that is
    no older than `max_age_ns`.
    """
    loaded = load_icd(icd, icd_buses, icd_columns, icd_sheets)
    decoder = Decoder(loaded, [signals] if isinstance(signals, str) else signals, long, include_invalid)
    options = registry.chosen_options(format_options, registry.READ_OPTIONS)
    reading = Input(format, year, edition_a, where, 0, loaded, include_invalid, options)
    reading = replace(reading, start=when_text(start), until=when_text(until), join=join)
    if rate is not None:
        sampler = Sampler(decoder, reading, rate, max_age_ns)
        whole = replace(reading.unfiltered(), order=Order.PROMPT)
        with closing(whole.open(inputs_of(file, join), on_notice, offsets_ns)) as stream:
            return _sampled(sampler, stream, on_notice)
    if max_age_ns is not None:
        raise Error("max_age_ns needs a rate")
    with closing(reading.open(inputs_of(file, join), on_notice, offsets_ns)) as stream:
        table = Table(decoder)
        pieces = decoder.pieces(stream, stream.metadata.bus_names, table.padding)
        batches = [table.record_batch(piece) for piece in pieces]
    for remark in decoder.remarks(reading.selects):
        on_notice(Notice(loaded.file, remark))
    return pa.Table.from_batches(batches, table.schema)


def _sampled(sampler: Sampler, stream: Stream, notify: Notify) -> pa.Table:
    table = TickTable(sampler.decoder)
    batches = [
        batch for rows in sampler.rows(stream, notify) for batch in table.record_batches(rows, [table])
    ]
    for remark in sampler.remarks():
        notify(Notice(sampler.decoder.icd.file, remark))
    return pa.Table.from_batches(batches, table.schema)
