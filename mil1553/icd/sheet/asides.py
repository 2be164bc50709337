"""Deals with the rows that are neither a signal nor a message: totals, subtitles, footnotes and named values."""

import re
from itertools import pairwise

from mil1553.icd.sheet.notes import Notes
from mil1553.icd.sheet.record import Record
from mil1553.icd.sheet.signals import CountListed
from mil1553.util import csv_table

_TOTAL = re.compile(csv_table.TOTALS + ":?", re.IGNORECASE)
_WORDS = re.compile(r".*?[^\W\d]{3}", re.DOTALL)
_REMARK = re.compile(r"(?i:notes?\b)|[*†(\[]|(?:\S+\s+){4}")  # and so is not the name of a signal
_OF_VALUES = {"values", "coding"}


def without_asides(rows: list[Record], notes: Notes, count_listed: CountListed) -> list[Record]:
    """The rows without totals, subtitles and footnotes. One that only adds a named value joins the row above."""
    filled = [row for row in rows if row.cells]
    kept: list[Record] = []
    for row, below in pairwise([*filled, None]):
        assert row
        leads_signals = below and "signal" in below.cells and "message" not in below.cells
        has_signals = "signal" in row.cells or leads_signals
        is_only_a_name = not has_signals and set(row.cells) == {"message"}
        if not has_signals and _TOTAL.fullmatch(row.cells.get("message", "")):
            notes.add(f"left out {row.where()}, a row of totals")
        elif _is_remark(row) or (is_only_a_name and not _is_continued(row, below)):
            notes.count("left out", "subtitle or footnote", row.where())
        elif not (kept and _only_adds_values(row, kept[-1])):
            kept.append(row)
        elif row.table.is_csv:  # whose values must read as they did
            notes.count("took no named values, for want of a signal, from", "row", row.where())
        else:
            for column in _OF_VALUES & set(row.cells) - row.merged:
                count_listed(row, [row.cells[column]])
                kept[-1].cells[column] = f"{kept[-1].cells.get(column, '')}\n{row.cells[column]}".strip()
    return kept


def _only_adds_values(row: Record, above: Record) -> bool:
    """Whether a row goes on with the signal above it, and says nothing new but named values."""
    has_only_values = "signal" not in row.cells and bool(_OF_VALUES & set(row.cells))
    if "signal" not in above.cells or not (has_only_values or "signal" in row.merged):
        return False
    others = set(row.cells) - row.merged - _OF_VALUES - {"description"}
    return all(row.cells[column] == above.cells.get(column) for column in others)


def _is_remark(row: Record) -> bool:
    """Whether a workbook's row is only a sentence or a subtitle, in a first column that is not that of messages."""
    own = set(row.cells) - row.merged
    if row.table.is_csv or own - {"message"} != {min(row.places, key=row.places.__getitem__)} or len(own) > 1:
        return False
    [column] = own
    return bool((_REMARK if column == "signal" else _WORDS).match(row.cells[column]))


def _is_continued(row: Record, below: Record | None) -> bool:
    """Whether the row below belongs to the message that this one names."""
    return bool(below and below.cells.get("message", row.cells["message"]) == row.cells["message"])
