"""Reads a spreadsheet, one row a signal, by recasting it as our own YAML.

A `table` is the cells of one sheet as text. It comes from a CSV file, or from a `workbook`, whose `archive` is
measured before openpyxl sees it, and whose strings may be `rich_text`. `choice` picks the sheets that hold signals,
and adds what the `title_block` of each says. `columns` says what each column is, and `numbering` how the titles count
bits. `messages` groups the rows, each a `record`, less their `asides`, and has `signals` turn them into settings. Every
setting keeps its cell, so a mistake that `own` finds names the sheet, row and column. Last, `meanings` adds limits,
validity, layouts and checksums.

A CSV file that an earlier release read must decode as it did. So a column that was not used then can give a note,
but not a mistake.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mil1553.errors import ReadError
from mil1553.icd import buses, own, parts
from mil1553.icd.model import Icd
from mil1553.icd.sheet import choice
from mil1553.icd.sheet.columns import NO_HEADER, Vocabulary
from mil1553.icd.sheet.messages import Messages
from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.table import Table, from_csv
from mil1553.util.mistakes import Mistakes

Channels = Mapping[str, tuple[int, ...]]  # those that the user gave, by the bus's name in lower case


def read_csv(text: str, file: str, vocabulary: Vocabulary, channels: Channels) -> Icd:
    if not (table := from_csv(text, file, vocabulary.is_header)):
        raise ReadError(f"{file}: {NO_HEADER}")
    return _read([table], vocabulary, channels, Notes())


def read_workbook(
    data: bytes, file: str, vocabulary: Vocabulary, channels: Channels, sheets: Sequence[str]
) -> Icd:
    """The ICD in an .xlsx file. `sheets` names those to use, or is empty for all that hold signals."""
    from mil1553.icd.sheet.workbook import Workbook  # openpyxl is slow to import

    notes = Notes()
    tables = choice.tables(Workbook(data, file), sheets, vocabulary, notes)
    return _read(tables, vocabulary, channels, notes)


def _read(tables: list[Table], vocabulary: Vocabulary, channels: Channels, notes: Notes) -> Icd:
    vocabulary.check_all_found(tables)
    with Mistakes(tables[0].file) as mistakes:
        messages = Messages(vocabulary, mistakes, notes)
        for table in tables:
            with mistakes.collected():
                messages.add(table)
        root = messages.root(tables[0])
        icd = own.read(root, mistakes)
    completed = parts.with_fields(root, messages.completed(icd.messages))  # a checksum has a field too
    icd = replace(icd, messages=completed, notes=notes.texts())
    return buses.placed(icd, channels, may_vote=messages.has_csv_bus_column)
