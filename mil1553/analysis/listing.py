"""One line of text for each message, spelled a column at a time."""

from typing import TYPE_CHECKING

import numpy as np

from mil1553.model import codec, word_text
from mil1553.model.batch import Batch
from mil1553.model.batch.details import UNKNOWN
from mil1553.model.linktype import FAULTS
from mil1553.model.message import Message, layout_of, monitor_flags
from mil1553.protocol.artefacts import artefact
from mil1553.protocol.flags import BUS, BUSES
from mil1553.protocol.roles import Layout
from mil1553.protocol.summary import word_name
from mil1553.util import times
from mil1553.util.distinct import distinct_rows
from mil1553.util.ragged import Array, spread, starts_of
from mil1553.util.text_columns import (
    Cells,
    choices,
    decimals,
    end_to_end,
    joined,
    lists,
    spaces,
    stamps,
    without_padding,
)

if TYPE_CHECKING:
    from mil1553.icd.names import Names

_MOST_FAULTS = 3
_NUMBER_WIDTH = 6
_SUMMARY_WIDTH = 32  # with the faults and marks
_NAMED_SUMMARY_WIDTH = 60
_COLUMN_GAP = 2
_OPENING, _CLOSING = 0, 5  # the places around a word's four digits
_WORD_WIDTH = 5  # with the space after it, and no brackets


def lines(batch: Batch, is_merged: bool, names: "Names | None" = None) -> str:
    """The messages' lines, each with its line end. A merged capture's lines name their source."""
    if not len(batch):
        return ""
    numbers = decimals(np.arange(1, len(batch) + 1) if batch.number is None else batch.number)
    time = stamps(batch.time_ns, _time, batch.time_basis)
    summaries, characters = _summaries(batch, is_merged, names)
    remarks = [*_faults(batch), _marks(batch)]
    characters += sum(remark.size for remark in remarks)
    has_words = batch.word_count > 0
    width = _NAMED_SUMMARY_WIDTH if names else _SUMMARY_WIDTH
    padding = spaces((np.maximum(width - characters, 0) + _COLUMN_GAP) * has_words)
    gap = b" " * _COLUMN_GAP
    start: list[Cells | bytes] = [spaces(_NUMBER_WIDTH - numbers.size), numbers, gap, time, gap]
    return str(joined([*start, summaries, *remarks, padding, _words(batch), b"\n"]).text.data, "utf-8")


def _time(time_ns: int, time_basis: int) -> str:
    return times.listed(time_ns, codec.TIME_BASIS_NAMES[time_basis])


def _summaries(batch: Batch, is_merged: bool, names: "Names | None") -> tuple[Cells, Array]:
    """Each row's source, channel, bus, names and summary, and the number of characters in the last two."""
    # Besides its kind and flags, a summary depends only on a message's status words.
    statuses = [batch.word(status.at) for status in batch.layout.statuses]
    if batch.details.has_any_unknown:
        statuses += [UNKNOWN.of(batch.details.flags_at(status.at)) for status in batch.layout.statuses]
    examples, which = distinct_rows(batch.layout.kinds, batch.flags, *statuses)
    messages = list(batch[examples])
    summaries = [str(message) for message in messages]

    message_names, named = names.of_transfers(batch) if names else ([], np.zeros_like(which))
    places, place = distinct_rows(batch.channel_key, BUS.of(batch.flags), which, named)
    rows = batch[places]
    columns = (rows.column("source"), rows.channel, BUS.of(rows.flags), which[places], named[places])
    layouts = [_layout_to_name(message) if names else None for message in messages]
    texts, characters = [], []
    for source, channel, bus, example, name in zip(*(column.tolist() for column in columns), strict=True):
        summary = summaries[example]
        if names and (layout := layouts[example]):
            label = names.label(source, channel, layout.commands, layout.format, message_names[name])
            summary = f"{label}  {summary}"
        texts.append(
            f"{f'src {source} ' if source or is_merged else ''}ch {channel:<2} {BUSES[bus]}  {summary}"
        )
        characters.append(len(summary))
    return choices(texts, place), np.array(characters).take(place)


def _layout_to_name(message: Message) -> Layout | None:
    """A message's layout, or None if it has no command or is a monitor's artefact, whose roles are wrong."""
    layout = layout_of(message)
    return layout if layout.commands and not artefact(layout, message.words, monitor_flags(message)) else None


def _faults(batch: Batch) -> list[Cells]:
    """The first few word faults of each row, as in ' <parity in data word 2>', and how many more there are."""
    rows, at, records = batch.details.faulty
    if not len(rows):
        return []
    masks = np.array([fault.mask for fault in FAULTS.values()])
    words, faults = np.nonzero(records["flags"][:, None] & masks)
    counts = np.bincount(rows[words], minlength=len(batch))
    shown_counts = np.minimum(counts, _MOST_FAULTS)
    shown = spread(starts_of(counts), shown_counts)
    kinds, at = batch.layout.kinds[rows[words[shown]]], at[words[shown]]

    examples, which = distinct_rows(kinds, at)
    layouts = (batch.layout.distinct[kind] for kind in kinds[examples].tolist())
    names = choices(map(word_name, layouts, at[examples].tolist()), which)
    remarks = joined([b" <", choices(FAULTS, faults[shown]), b" in ", names, b">"])
    left_out, chosen = np.unique(counts - shown_counts, return_inverse=True)
    more = choices((f" <{count} more>" if count else "" for count in left_out.tolist()), chosen)
    return [lists(remarks, shown_counts), more]


def _marks(batch: Batch) -> Cells:
    marks = batch.column("marks")
    examples, which = distinct_rows(marks)
    return choices(
        ("".join(f" <{name}>" for name in codec.mark_names(bits)) for bits in marks[examples].tolist()), which
    )


def _words(batch: Batch) -> Cells:
    """Each row's words in hexadecimal: status words in square brackets, and those with no role in round ones."""
    layout, counts = batch.layout, batch.word_count
    text = word_text.hexadecimal(*batch.word_runs(0, counts), b"\0", b"\0 \0")
    firsts = starts_of(counts)
    for status in layout.statuses:
        _bracket(text, (firsts + status.at)[status.is_present], b"[]")
    rows, at = layout.strays(counts)
    _bracket(text, firsts[rows] + at, b"()")
    bracketed = layout.status_count + np.bincount(rows, minlength=len(batch))
    cells = end_to_end(without_padding(text), counts * _WORD_WIDTH + 2 * bracketed)
    return cells._replace(size=np.maximum(cells.size - 1, 0))  # less the last space


def _bracket(text: Array, words: Array, brackets: bytes) -> None:
    text[words, _OPENING], text[words, _CLOSING] = brackets
