"""Reads an export from its header to its last row.

The first rows wait in a spool until they prove the base of the words, the units and the order of dates.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain

from mil1553.errors import ReadError, counted
from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.base.spool import Spool
from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser import cells, columns, likeness, mapping
from mil1553.io.formats.exports.analyser.evidence import Evidence, questions
from mil1553.io.formats.exports.analyser.messages import Messages
from mil1553.io.formats.exports.analyser.rows import RowReader
from mil1553.io.formats.tables import records
from mil1553.model.batch import Batch
from mil1553.util import csv_columns, csv_table
from mil1553.util.csv_columns import Table

MAX_ROW = 2**16
_ROWS_AT_ONCE = 1000  # that are examined before asking whether they settle the open questions
_MOST_HELD = 2 * 2**20  # bytes of rows in memory; the rest wait on disk
_SUMMARY = re.compile(
    rf"\W{{0,100}}({csv_table.TOTALS}|summary|count|averages?|end of|number of|\d+ (messages|rows|records))\b",
    re.IGNORECASE,
)
_NOT_1553 = (
    "is not a table of 1553 messages: its cells do not look like 1553 words."
    " If it is one, describe it with --mapping; for a waveform, give --from scope"
)


def _find_header(source: Source, first: list[csv_table.Line], given: mapping.Mapping) -> csv_table.HeaderRow:
    """The header row. Failing one with the wanted headings, the likeliest row, for the error to speak of."""
    names = given.names()

    def has_mapped_names(row: list[str]) -> bool:
        return names <= set(map(mapping.plain, row))

    for is_header in (
        has_mapped_names if names else columns.is_header,
        lambda row: len(row) > 1 and bool(names.intersection(map(mapping.plain, row))),
        lambda row: len(columns.usual(row)) > 1,
        lambda row: sum(map(bool, row)) > 2,
        lambda row: sum(map(bool, row)) > 1,
    ):
        if header := csv_table.find_header(iter(first), is_header):
            return header
    raise source.error(
        f"is not a table of 1553 messages: none of its first {csv_table.MOST_TITLE_LINES} lines has headings"
        f" for 2 to {csv_table.MOST_COLUMNS:,} columns."
        " An export needs them, also with --mapping; for a waveform, give --from scope"
    )


def _is_summary(line: str, header: csv_table.HeaderRow, places: columns.Places) -> bool:
    """Whether a line is one such as "Total,2". A message that is named "Total fuel" has a time and a command."""
    if not _SUMMARY.match(line) or line.count('"') % 2:
        return False
    padded = line + header.separator * (len(header.headings) - 1 - line.count(header.separator))
    row = next(csv_table.rows(iter([(0, padded)]), header), None)
    if not row or row.problem:
        return False
    time, command = (
        "".join(row.cells[place] for role in roles for place in places.get(role, ()))
        for roles in (["time"], ["command", "rt", "words"])
    )
    return not command or bool(_SUMMARY.match(time)) or not re.search(r"\d", time)


def _body(
    lines: Iterable[csv_table.Line | None],
    header: csv_table.HeaderRow,
    places: columns.Places,
    on_summary: Callable[[str], None] = lambda _: None,
) -> Iterator[csv_table.Line | None]:
    """The lines that hold messages, without rows of totals. None is a pause, as `csv_columns.tables` takes it.

    Where the words come last, many analysers end a row with its last word. Such a row is filled up.
    """
    data = places.get("data") or places.get("words", [])
    width = header.width
    may_be_short = len(data) > 1 and max(data) == width - 1
    first_word = min(data, default=0)
    has_told = False
    for numbered in lines:
        if not numbered:
            yield None
            continue
        number, line = numbered
        if _is_summary(line, header, places):
            if not has_told:
                yield None  # so that notices about the rows above come first
                on_summary(f"left out line {number:,}, {line[:40]!r}, and any other row of totals")
            has_told = True
            continue
        if may_be_short:
            count = line.count(header.separator) + 1
            if first_word <= count < width and line.strip(header.separator + " "):
                line += (header.separator + cells.ABSENT) * (width - count)
        yield number, line


def _gather_evidence(tables: Iterator[Table], evidence: Evidence, held: Spool) -> None:
    """Show rows to `evidence`, and keep them in `held`, until no further row could settle a question."""
    wanted = _ROWS_AT_ONCE
    for table in tables:
        held.put(table)
        while len(table) >= wanted:
            evidence.add(table[:wanted])
            if not evidence.more_rows_may_settle():
                return
            table, wanted = table[wanted:], _ROWS_AT_ONCE
        evidence.add(table)
        wanted -= len(table)


class _Export:
    """An export's header and the roles of its columns, found from its first lines or given by a mapping."""

    def __init__(self, source: Source, first: list[csv_table.Line], given: mapping.Mapping) -> None:
        self._source = source
        self._given = given
        self.header = _find_header(source, first, given)
        self.headings = self.header.headings
        self.places = given.places(self.headings) if given.columns else columns.usual(self.headings)
        body = _body(iter(first[self.header.line :]), self.header, self.places)
        self._sample = likeness.sample(filter(None, body), self.header)
        self.looks_like_1553 = "mapping" in source.options or self._sample_looks_like_1553()

    def _sample_looks_like_1553(self) -> bool:
        has_all_columns = not columns.missing(self.places)
        if has_all_columns and (not self._sample or likeness.has_commands(self._sample, self.places)):
            return True
        return likeness.has_words(self._sample)

    def refusal(self, why: str, settings: dict[str, str], unsettled: list[str]) -> ReadError:
        """An error that proposes a mapping, unless the table seems to be about something else."""
        if not self.looks_like_1553:
            return self._source.error(_NOT_1553)
        proposal = mapping.proposal(self.headings, self.places, settings, unsettled)
        return self._source.error(f"{why}. {proposal}")

    def check_columns(self) -> None:
        line, settings = self.header.line, self._given.settings
        if lacking := columns.missing(self.places):
            why = f"is not a table of 1553 messages as it stands: no heading on line {line:,} is known for"
            raise self.refusal(f"{why} {lacking}", settings, ["command", "status", "data", "time_unit"])
        for role, found in self.places.items():
            if len(found) > 1 and role not in columns.SEVERAL:
                raise self.refusal(f"line {line:,}: more than one column could be the {role}", settings, [])
        sampled_times = [row[self.places["time"][0]] for row in self._sample]
        if not self._source.tick_ns() and sampled_times and all(map(stamps.COUNTER.fullmatch, sampled_times)):
            raise self._source.error(f"its times are {stamps.NEEDS_TICK}")

    def settle(self, evidence: Evidence) -> dict[str, str]:
        """The bases, units and date order to read the rows by. Refuses an export that leaves one open."""
        assumed = evidence.assumed_bases()
        settings = evidence.settings() | assumed
        if unsettled := [key for key in evidence.unsettled() if key not in settings]:
            raise self.refusal(questions(unsettled), settings, unsettled)
        if evidence.repeats_command and evidence.count > 1 and not self._given.columns:
            self.places["words"] = self.places.pop("data")
            raise self.refusal("its data starts with the command, so it may hold all the words", settings, [])
        if assumed:
            self._source.note(f"read its {' and '.join(assumed)} words as hexadecimal, like its other words")
        return settings

    def note_columns(self) -> None:
        source = self._source
        if not self.looks_like_1553:
            source.note("its cells do not look like 1553 words, so it may be some other table")
        if not self._given.columns:
            records.note_ignored(source, "columns", set(columns.ignored(self.headings, self.places).values()))
            for heading in filter(columns.is_result, self.headings):
                source.note(f"read the column {heading[:40]!r} as errors, where 0, no and false mean none")
        _note_absent(source, self.places)


def read(source: Source) -> Iterator[Batch]:
    given = mapping.load(source.options["mapping"]) if "mapping" in source.options else mapping.Mapping()
    lines = text.Lines(source)
    first = lines.take(csv_table.MOST_TITLE_LINES)
    export = _Export(source, first, given)
    export.check_columns()
    header, places = export.header, export.places
    body = _body(chain(first[header.line :], lines.with_pauses()), header, places, source.note)
    tables = csv_columns.tables(body, header, MAX_ROW)
    evidence = Evidence(export.headings, places, given.settings)
    with closing(Spool(source.error, in_memory=_MOST_HELD)) as held:
        _gather_evidence(tables, evidence, held)
        settings = export.settle(evidence)
        export.note_columns()
        reader = RowReader(source, places, settings, evidence, given.buses, source.tick_ns())
        messages = Messages(source, lines, header, places, reader)
        yield from records.full_batches(map(messages.of, chain(held.items(), tables)))
    try:
        messages.collector.finish()
    except ReadError as error:
        raise export.refusal(str(error).removeprefix(f"{source.name}: "), settings, []) from None
    _note_assumptions(source, reader)


def _note_assumptions(source: Source, reader: RowReader) -> None:
    """Tell what was assumed about the times, and which words were left out."""
    clock = reader.clock
    if clock.is_undated:
        source.note(stamps.NO_DATE)
    if clock.elapsed_day is not None:
        source.note(stamps.FROM_DAY_ZERO)
    if source.tick_ns() and clock.count is None:
        source.note("its times are not a hexadecimal counter, so --tick was not used")
    if clock.counter_fell:
        source.note("its time counter goes back or wraps round, and its times go back with it")
    if reader.left_out:
        source.note(
            f"left out data words beyond the count, or after no response, in {counted(reader.left_out, 'row')}"
        )


def _note_absent(source: Source, places: columns.Places) -> None:
    """Tell what follows from each usual column that the export lacks."""
    if "bus" not in places:
        source.note("has no bus column, so every message is shown on bus A")
    if not places.keys() & {"format", "command2"} and not {"rt2", "sa2"} <= places.keys():
        source.note(
            "has no type or second command column, so any RT-to-RT transfer is read as another format"
        )
    if "words" not in places:
        for role in ("status", "data"):
            if role not in places:
                source.note(f"has no {role} column, so its {role} words are unknown")
        if not places.keys() & {"command", "wc"}:
            source.note("has no word count column, so each command is given the number of words listed")
