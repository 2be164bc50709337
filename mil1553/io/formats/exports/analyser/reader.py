"""Reads an export from its header to its last row."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain, islice

from mil1553.errors import ReadError, counted
from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.base.spool import Spool
from mil1553.io.formats.exports import stamps
from mil1553.io.formats.exports.analyser import cells, columns, likeness, mapping
from mil1553.io.formats.exports.analyser.evidence import Evidence, questions
from mil1553.io.formats.exports.analyser.rows import Rows
from mil1553.io.formats.tables import records
from mil1553.model.batch import Batch
from mil1553.util import csv_table

MAX_ROW = 2**16
_ROWS_WEIGHED = 1000  # at a time
_MOST_HELD = 2 * 2**20  # in memory; the rest wait on disk
_SUMMARY = re.compile(
    rf"\W{{0,100}}({csv_table.TOTALS}|summary|count|averages?|end of|number of|\d+ (messages|rows|records))\b",
    re.IGNORECASE,
)
_NOT_1553 = (
    "is not a table of 1553 messages: its cells do not look like 1553 words."
    " If it is one, describe it with --mapping; for a waveform, give --from scope"
)


def _header(source: Source, first: list[csv_table.Line], given: mapping.Mapping) -> csv_table.HeaderRow:
    """Failing the one that is wanted, the likeliest, for the error to speak of."""
    names = given.names()
    for is_header in (
        (lambda row: names <= set(map(mapping.plain, row))) if names else columns.is_header,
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
    lines: Iterator[csv_table.Line],
    header: csv_table.HeaderRow,
    places: columns.Places,
    on_summary: Callable[[str], None] = lambda _: None,
) -> Iterator[csv_table.Line]:
    """The lines of messages. Where the words come last, many tools end a row with its last word."""
    data = places.get("data") or places.get("words", [])
    width = header.width
    may_be_short = len(data) > 1 and max(data) == width - 1
    has_told = False
    for number, line in lines:
        if _is_summary(line, header, places):
            if not has_told:
                on_summary(f"left out line {number:,}, {line[:40]!r}, and any other row of totals")
            has_told = True
            continue
        count = line.count(header.separator) + 1
        is_short = may_be_short and min(data) <= count < width and line.strip(header.separator + " ")
        yield number, line + (header.separator + cells.ABSENT) * (width - count) if is_short else line


def _within_limit(row: csv_table.Row) -> csv_table.Row:
    if sum(map(len, row.cells)) <= MAX_ROW:
        return row
    return csv_table.Row(row.line, [], f"it is longer than the limit of {MAX_ROW:,} characters")


def _weigh(rows: Iterator[csv_table.Row], evidence: Evidence, held: Spool) -> None:
    """Sets rows aside until they prove what they can."""
    while True:
        count = 0
        for row in islice(rows, _ROWS_WEIGHED):
            count += 1
            held.put(row)
            if row.cells:
                evidence.add(row.cells)
        if not count or not evidence.more_rows_may_settle():
            return


def _watch_ignored(source: Source, row: csv_table.Row, ignored: dict[int, str]) -> None:
    """Warns once for each column, which then leaves `ignored`."""
    for place in [at for at in ignored if row.cells[at] and cells.names_an_error(row.cells[at].lower())]:
        source.note(
            f"line {row.line:,}: the ignored column {ignored.pop(place)[:40]!r} holds {row.cells[place][:40]!r},"
            " so errors may be missed; name it under `errors` in a --mapping"
        )


def read(source: Source) -> Iterator[Batch]:
    given = mapping.load(source.options["mapping"]) if "mapping" in source.options else mapping.Mapping()
    lines = text.Lines(source)
    first = lines.take(csv_table.MOST_TITLE_LINES)
    header = _header(source, first, given)
    headings = header.headings
    places = given.places(headings) if given.columns else columns.usual(headings)

    sample = likeness.sample(_body(iter(first[header.line :]), header, places), header)
    is_likely = (
        "mapping" in source.options
        or (not columns.missing(places) and (not sample or likeness.has_commands(sample, places)))
        or likeness.has_words(sample)
    )

    def refusal(why: str, settings: dict[str, str], unsettled: list[str]) -> ReadError:
        if not is_likely:
            return source.error(_NOT_1553)
        return source.error(f"{why}. {mapping.proposal(headings, places, settings, unsettled)}")

    if lacking := columns.missing(places):
        why = f"is not a table of 1553 messages as it stands: no heading on line {header.line:,} is known for"
        raise refusal(f"{why} {lacking}", given.settings, ["command", "status", "data", "time_unit"])
    for role, found in places.items():
        if len(found) > 1 and role not in columns.SEVERAL:
            raise refusal(
                f"line {header.line:,}: more than one column could be the {role}", given.settings, []
            )
    tick_ns = source.tick_ns()
    if sample and not tick_ns and all(stamps.COUNTER.fullmatch(row[places["time"][0]]) for row in sample):
        raise source.error(f"its times are {stamps.NEEDS_TICK}")
    body = _body(chain(first[header.line :], lines), header, places, source.note)
    rows = map(_within_limit, csv_table.rows(body, header))
    evidence = Evidence(headings, places, given.settings)
    with closing(Spool(source.error, in_memory=_MOST_HELD)) as held:
        _weigh(rows, evidence, held)
        borrowed = evidence.borrowed()
        settings = evidence.settings() | borrowed
        if unsettled := [key for key in evidence.unsettled() if key not in settings]:
            raise refusal(questions(unsettled), settings, unsettled)
        if evidence.repeats_command and evidence.count > 1 and not given.columns:
            places["words"] = places.pop("data")
            raise refusal("its data starts with the command, so it may hold all the words", settings, [])
        if borrowed:
            source.note(f"read its {' and '.join(borrowed)} words as hexadecimal, like its other words")
        if not is_likely:
            source.note("its cells do not look like 1553 words, so it may be some other table")
        used = {place for found in places.values() for place in found}
        ignored = {at: each for at, each in enumerate(headings) if each and at not in used}
        if not given.columns:
            records.note_ignored(source, "columns", set(ignored.values()))
            for heading in filter(columns.is_result, headings):
                source.note(f"read the column {heading[:40]!r} as errors, where 0, no and false mean none")
        _note_absent(source, places)
        reader, messages = (
            Rows(source, places, settings, evidence, given.buses, tick_ns),
            records.Collector(source),
        )
        for row in chain(held.items(), rows):
            try:
                if row.problem:
                    raise ValueError(row.problem)
                _watch_ignored(source, row, ignored)
                messages.add(reader.message(row.cells))
                if row.line == lines.unended and len(row.cells) - 1 in used:
                    lines.doubt_the_last("its last cell")
            except ValueError as error:
                messages.reject(f"line {row.line:,}", error)
            if messages.is_full:
                yield messages.take()
    yield messages.take()
    try:
        messages.finish()
    except ReadError as error:
        if not is_likely:
            raise source.error(_NOT_1553) from None
        raise ReadError(f"{error}. {mapping.proposal(headings, places, settings, [])}") from None
    if reader.clock.is_undated:
        source.note(stamps.NO_DATE)
    if reader.clock.elapsed_day is not None:
        source.note(stamps.FROM_DAY_ZERO)
    if tick_ns and reader.clock.count is None:
        source.note("its times are not a hexadecimal counter, so --tick was not used")
    if reader.clock.counter_fell:
        source.note("its time counter goes back or wraps round, and its times go back with it")
    if reader.left_out:
        source.note(
            f"left out data words beyond the count, or after no response, in {counted(reader.left_out, 'row')}"
        )


def _note_absent(source: Source, places: columns.Places) -> None:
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
