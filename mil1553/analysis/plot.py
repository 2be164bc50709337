"""Draws one message as the bus carries it, with its words labelled.

The trace is encoded from the recorded words and times. A long message is wrapped into rows, whose horizontal unit
is the microsecond, which is also one bit time.
"""

import io
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mil1553.bus.waveform.encode import Note, SentWords, edges, half_bits, sent_words
from mil1553.errors import Error
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail, layout_of
from mil1553.protocol.timing import BIT_NS, SYNC_BITS, WORD_BITS
from mil1553.protocol.words import RT, STATUS, STATUS_FLAGS
from mil1553.util import times

_COLOURS = {"command": "#1f5fa8", "status": "#1d7a46", "data": "#5b6470", None: "#8a6d1f"}
FAULT = "#c62828"
INK = "#1b1f24"
_ROW_US = 92  # four words and two responses
_MARGIN_US = 2
_ROW_INCHES, _TITLE_INCHES, _WIDTH_INCHES = 2.0, 0.9, 15
_MOST_WORDS = 72
_RAMP_US = 0.12  # how long an edge is drawn
# Heights, where the trace runs from -1 to 1.
_SHADE_BOTTOM, _SHADE_TOP = -1.75, 1.25
_FAULT_LINE, _BIT_LINE, _ARROW_LINE, _MEANING_LINE, _HEADING_LINE = -2.02, -1.45, 1.4, 1.78, 2.55
STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "mil1553", "font.size": 9, "text.parse_math": False}


def find(batches: Iterable[Batch], packet: int | None) -> tuple[Batch, int] | None:
    """The packet with this number, or else the first, as a batch of one row, and its number."""
    seen = 0
    for batch in batches:
        numbers = seen + 1 + np.arange(len(batch)) if batch.number is None else batch.number
        seen += len(batch)
        rows = np.flatnonzero(numbers == packet) if packet else np.arange(len(batch))
        if len(rows):
            return batch[rows[:1]], int(numbers[rows[0]])
    return None


def picture(batch: Batch, number: int, format: str, note: Note) -> bytes:
    """An image file of this batch's one message, which is packet `number`."""
    (message,) = batch
    if not message.words:
        raise Error(f"packet {number} has no words to draw")
    words = sent_words(batch, note)
    if len(message.words) > _MOST_WORDS:
        note(f"only the first {_MOST_WORDS} of {len(message.words):,} words are drawn")
        words = words.take(np.arange(_MOST_WORDS))
    rows = _rows(words)
    with rc_context(STYLE):
        height = _TITLE_INCHES + _ROW_INCHES * len(rows)
        figure = Figure((_WIDTH_INCHES, height), layout="constrained")
        time = times.listed(message.time_ns, message.time_basis)
        title = f"Packet {number}, channel {message.channel}, bus {message.bus}, {time}\n{message}"
        figure.suptitle(title, x=0.01, ha="left", size=12, color=INK)
        lefts = [_left_us(words, row[0]) for row in rows]
        span = max(words.end_ns[row[-1]] / BIT_NS - left for row, left in zip(rows, lefts, strict=True))
        for row, left, axes in zip(rows, lefts, figure.subplots(len(rows), squeeze=False)[:, 0], strict=True):
            _draw_trace(axes, words, left, left + max(span, 2 * WORD_BITS) + _MARGIN_US, row[-1])
            for index in row:
                _WordDrawing(axes, message, words, index).draw()
                _draw_silence(axes, message, words, index)
        axes.set_xlabel("µs from the first bit. Drawn from the recorded words and times, not measured.")
        output = io.BytesIO()
        figure.savefig(output, format=format, dpi=110, metadata={"Date": None} if format == "svg" else None)
    return output.getvalue()


def _rows(words: SentWords) -> list[list[int]]:
    """The indexes of the words in each row of the picture."""
    rows = [[0]]
    for index in range(1, len(words.row)):
        row_start_ns = words.start_ns[rows[-1][0]]
        if words.end_ns[index] - row_start_ns > _ROW_US * BIT_NS:
            rows.append([])
        rows[-1].append(index)
    return rows


def _left_us(words: SentWords, index: int) -> float:
    """Where a row that starts with this word begins, with room for the silence before it."""
    silence_us = (words.start_ns[index] - words.end_ns[index - 1]) / BIT_NS if index else 0
    return float(words.start_ns[index] / BIT_NS - min(silence_us, WORD_BITS) - _MARGIN_US)


def _draw_trace(axes: Axes, words: SentWords, left_us: float, right_us: float, last: int) -> None:
    """Draw the bus's level, up to the end of the word `last`."""
    time_ns, levels = edges(words)
    corners = (time_ns[:, None] / BIT_NS + [-_RAMP_US / 2, _RAMP_US / 2]).ravel()
    x = np.concatenate([[-_MARGIN_US], corners, [corners[-1] + _ROW_US]])
    y = np.concatenate([[0, 0], np.repeat(levels, 2)])
    shown = x < (np.inf if last == len(words.row) - 1 else words.end_ns[last] / BIT_NS + _RAMP_US)
    axes.plot(x[shown], y[shown], color=INK, linewidth=1.1)
    axes.set(xlim=(left_us, right_us), ylim=(-2.3, 2.9))
    axes.set_yticks([-1, 0, 1], ["−", "0", "+"])
    axes.spines[["top", "right", "left"]].set_visible(False)


class _WordDrawing:
    """Shades and labels one word. Positions along it are in bit times from its start."""

    def __init__(self, axes: Axes, message: Message, words: SentWords, index: int) -> None:
        self._axes, self._message, self._index = axes, message, index
        self._word = words.take(np.array([index]))
        self._start_us = words.start_ns[index] / BIT_NS
        self._bit_times = int(words.bit_times[index])
        self._colour = _COLOURS[message.roles[index]]

    def draw(self) -> None:
        self._draw_bits()
        self._draw_headings()
        self._draw_faults()

    def _draw_bits(self) -> None:
        count, colour = self._bit_times, self._colour
        self._shade(0, count, colour, 0.07)
        self._shade(0, min(SYNC_BITS, count), colour, 0.16)
        self._write(SYNC_BITS / 2, _BIT_LINE, "sync", colour, size=8)
        (halves,) = half_bits(self._word)
        for bit in range(SYNC_BITS, count):
            first_half, second_half = halves[2 * bit], halves[2 * bit + 1]
            is_known = self._message.words[self._index] is not None and first_half != second_half
            self._write(bit + 0.5, _BIT_LINE, f"{first_half > 0:d}" if is_known else "?", INK, size=8)
        boundaries = self._start_us + np.arange(SYNC_BITS, count)
        self._axes.vlines(boundaries, _SHADE_BOTTOM, _SHADE_TOP, color="white", linewidth=0.6, zorder=1)
        if count >= WORD_BITS:
            self._shade(WORD_BITS - 1, WORD_BITS, colour, 0.16)
            self._write(WORD_BITS - 0.5, _FAULT_LINE, "P", colour, size=8)

    def _draw_headings(self) -> None:
        role = self._message.roles[self._index] or "no role"
        value = self._message.words[self._index]
        digits = "????" if value is None else f"{value:04X}"
        meaning = textwrap.fill(_meaning(self._message, self._index), 46)
        middle = self._bit_times / 2
        self._write(
            middle, _HEADING_LINE, f"{role.capitalize()} {digits}", self._colour, size=11, weight="bold"
        )
        self._write(middle, _MEANING_LINE, meaning, self._colour, size=8.5)

    def _draw_faults(self) -> None:
        count, bit = self._bit_times, int(self._word.manchester_bit[0])
        end_of_bit_count = count if count > WORD_BITS else count + 0.3  # missing bits are shaded past the end
        # Each fault's label, and where its shading begins and ends.
        faults = {
            "parity": ("parity error", WORD_BITS - 1, WORD_BITS),
            "inverted_sync": ("inverted sync", 0, SYNC_BITS),
            "manchester": (f"Manchester error in bit time {bit}", bit - 1, bit),
            "bit_count": (f"{count} bit times", min(count - 1, WORD_BITS), end_of_bit_count),
        }
        detail = self._message.details[self._index] if self._message.details else WordDetail()
        found = [faults[name] for name in detail.faults if name in faults]
        for _, begin, end in found:
            self._shade(begin, end, FAULT, 0.35)
        self._write(count / 2, _FAULT_LINE, ", ".join(label for label, _, _ in found), FAULT, weight="bold")

    def _shade(self, begin: float, end: float, colour: str, alpha: float) -> None:
        span = [self._start_us + begin, self._start_us + end]
        self._axes.fill_between(span, _SHADE_BOTTOM, _SHADE_TOP, color=colour, alpha=alpha, linewidth=0)

    def _write(self, at: float, height: float, text: str, colour: str, **style: Any) -> None:
        x = self._start_us + at
        self._axes.text(x, height, text, color=colour, ha="center", va="center", in_layout=False, **style)


def _meaning(message: Message, index: int) -> str:
    """What one word says, as in 'RT 5, transmit, subaddress 3, count 2'."""
    layout = layout_of(message)
    role, value = message.roles[index], message.words[index]
    if value is None or role is None:
        return ""
    if role == "data":
        return f"word {index - layout.data_start + 1} of {layout.data_asked}, decimal {value}"
    if role == "status":
        flags = [
            field.title.lower()
            for field in (*STATUS_FLAGS.values(), STATUS["reserved"])
            if value & field.mask
        ]
        return ", ".join([f"RT {RT.of(value)}", *(flags or ["no flags"])])
    command = layout.commands[index]
    who = "Broadcast" if command.broadcast else f"RT {command.rt}"
    what = f"subaddress {command.sa}, count {command.data_words}"
    if command.mode is not None:
        what = f"mode code {command.mode}: {command.mode_title}"
    return f"{who}, {'transmit' if command.tr else 'receive'}, {what}"


def _draw_silence(axes: Axes, message: Message, words: SentWords, index: int) -> None:
    """Mark the silence before a word: a response time, or a gap that should not be there."""
    silence_ns = words.start_ns[index] - words.end_ns[index - 1] if index else 0
    if silence_ns <= 0:
        return
    begin, end = words.end_ns[index - 1] / BIT_NS, words.start_ns[index] / BIT_NS
    statuses = layout_of(message).statuses
    if index in statuses:
        # 4.3.3.8 measures from the middle of the parity bit to the middle of the sync.
        begin, end = begin - 0.5, end + SYNC_BITS / 2
        colour = _COLOURS["status"]
        gap_ns = message.gaps_ns[statuses.index(index)]
        text = "response\n" + ("unknown" if gap_ns is None else f"{gap_ns / times.MICROSECOND:g} µs")
    else:
        colour = FAULT
        text = f"gap\n{silence_ns / times.MICROSECOND:g} µs"
    begin = max(begin, axes.get_xlim()[0])
    arrow = {"arrowstyle": "<->", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (begin, _ARROW_LINE), (end, _ARROW_LINE), arrowprops=arrow)
    axes.text((begin + end) / 2, 1.55, text, color=colour, ha="center", va="bottom", size=8.5)
