"""Writes a table of ticks to one file, or to one for each message of the ICD."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing

from mil1553.analysis.decode.decoder import Decoder
from mil1553.analysis.decode.files import labels_of
from mil1553.analysis.decode.ticks.lines import TickCsv, TickJsonLines, TickLines
from mil1553.analysis.decode.ticks.rows import Rows
from mil1553.analysis.decode.ticks.sampler import Sampler
from mil1553.analysis.decode.ticks.table import TickTable
from mil1553.io.base.sink import Sink
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.writing.split import Parts
from mil1553.util.prefetch import prefetch

_LINES: dict[str, type[TickLines]] = {"csv": TickCsv, "jsonl": TickJsonLines}


def write_table(
    output: str, format: str, force: bool, sampler: Sampler, stream: Stream, notify: Notify
) -> None:
    with Sink(output, force, stream.identities) as sink:
        _refuse_too_many_columns(sink.name, format, sampler.decoder, is_split=False)
        files = _Files(sampler.decoder, [TickTable(sampler.decoder)], [sink], lambda _: None)
        files.write(format, prefetch(sampler.rows(stream, notify)))


def write_tables(
    output: str, format: str, force: bool, sampler: Sampler, stream: Stream, notify: Notify
) -> list[int]:
    """Write a file for each message, named after `output`. Return the number of rows in each."""
    decoder = sampler.decoder
    _refuse_too_many_columns(output, format, decoder, is_split=True)
    tables = [TickTable(decoder, message) for message in range(len(decoder.messages))]
    parts = Parts(output, "message", force, stream)
    with parts:
        sinks = []
        for label in labels_of(decoder):
            sinks.append(parts.create(label))
            parts.set_aside(sinks[-1])
        files = _Files(decoder, tables, sinks, parts.set_aside)
        files.write(format, prefetch(sampler.rows(stream, notify)))
        for sink in sinks:
            parts.seal(sink)  # a full disk must show before the first file appears
    parts.note_stale_files(notify)
    return files.counts


def _refuse_too_many_columns(name: str, format: str, decoder: Decoder, is_split: bool) -> None:
    if format == "parquet":
        from mil1553.analysis.decode import parquet

        parquet.refuse_too_many_columns(name, decoder, is_split)


class _Files:
    """Tables that share out a decoder's columns, each with its file. `set_aside` is called after each write."""

    def __init__(
        self,
        decoder: Decoder,
        tables: Sequence[TickTable],
        sinks: Sequence[Sink],
        set_aside: Callable[[Sink], None],
    ) -> None:
        self.counts = [0] * len(tables)  # of rows
        self._decoder, self._tables, self._sinks, self._set_aside = decoder, tables, sinks, set_aside

    def write(self, format: str, every_rows: Iterable[Rows]) -> None:
        if format == "parquet":
            self._write_parquet(every_rows)
        else:
            self._write_lines(_LINES[format](self._decoder, is_split=False), every_rows)

    def _write_lines(self, lines: TickLines, every_rows: Iterable[Rows]) -> None:
        for table, sink in zip(self._tables, self._sinks, strict=True):
            if header := lines.header(table):
                sink.write(header)
                self._set_aside(sink)
        columns = [table.indices for table in self._tables]
        for rows in every_rows:
            for index, (text, count) in enumerate(lines.of_ticks(rows, columns)):
                if count:
                    self._sinks[index].write(text.data)
                    self._set_aside(self._sinks[index])
                    self.counts[index] += count

    def _write_parquet(self, every_rows: Iterable[Rows]) -> None:
        from mil1553.analysis.decode import parquet

        whole = TickTable(self._decoder)
        # The groups of all the files fill at once, so they share the memory of one.
        group_rows = parquet.group_rows_for(sum(len(table.schema) for table in self._tables))
        with ExitStack() as stack:
            files = [
                stack.enter_context(closing(parquet.GroupedFile(sink, table.schema, group_rows)))
                for table, sink in zip(self._tables, self._sinks, strict=True)
            ]
            for rows in every_rows:
                for index, batch in enumerate(whole.record_batches(rows, self._tables)):
                    files[index].add(batch)
                    self._set_aside(files[index].sink)
                    self.counts[index] += len(batch)
            for file in files:
                file.finish()
                self._set_aside(file.sink)
