"""Draws one message as the bus carries it, with its words labelled."""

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
_FAULT, _INK = "#c62828", "#1b1f24"
_ROW_US, _MARGIN_US = 92, 2  # four words and two responses
_ROW_INCHES, _TITLE_INCHES, _WIDTH_INCHES = 2.0, 0.9, 15
_MOST_WORDS = 72
_RAMP_US = 0.12
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "mil1553", "font.size": 9, "text.parse_math": False}


def find(batches: Iterable[Batch], packet: int | None) -> tuple[Batch, int] | None:
    """That packet, or the first, and its number."""
    seen = 0
    for batch in batches:
        numbers = seen + 1 + np.arange(len(batch)) if batch.number is None else batch.number
        seen += len(batch)
        if len(rows := np.flatnonzero(numbers == (packet or numbers))[:1]):
            return batch[rows], int(numbers[rows[0]])
    return None


def picture(batch: Batch, number: int, format: str, note: Note) -> bytes:
    """The batch holds one message."""
    (message,) = batch.classified()
    if not message.words:
        raise Error(f"packet {number} has no words to draw")
    words = sent_words(batch, note)
    if len(message.words) > _MOST_WORDS:
        note(f"only the first {_MOST_WORDS} of {len(message.words):,} words are drawn")
        words = words.take(np.arange(_MOST_WORDS))
    rows: list[list[int]] = [[0]]
    for index in range(1, len(words.row)):
        if words.end_ns[index] - words.start_ns[rows[-1][0]] > _ROW_US * BIT_NS:
            rows.append([])
        rows[-1].append(index)
    with rc_context(_STYLE):
        height = _TITLE_INCHES + _ROW_INCHES * len(rows)
        figure = Figure((_WIDTH_INCHES, height), layout="constrained")
        time = times.listed(message.time_ns, message.time_basis)
        title = f"Packet {number}, channel {message.channel}, bus {message.bus}, {time}\n{message}"
        figure.suptitle(title, x=0.01, ha="left", size=12, color=_INK)
        lefts = [_left_us(words, row[0]) for row in rows]
        span = max(words.end_ns[row[-1]] / BIT_NS - left for row, left in zip(rows, lefts, strict=True))
        for row, left, axes in zip(rows, lefts, figure.subplots(len(rows), squeeze=False)[:, 0], strict=True):
            _trace(axes, words, left, left + max(span, 2 * WORD_BITS) + _MARGIN_US, row[-1])
            for index in row:
                _word(axes, message, words, index)
                _silence(axes, message, words, index)
        axes.set_xlabel("µs from the first bit. Drawn from the recorded words and times, not measured.")
        output = io.BytesIO()
        figure.savefig(output, format=format, dpi=110, metadata={"Date": None} if format == "svg" else None)
    return output.getvalue()


def _left_us(words: SentWords, index: int) -> float:
    silence_us = (words.start_ns[index] - words.end_ns[index - 1]) / BIT_NS if index else 0
    return float(words.start_ns[index] / BIT_NS - min(silence_us, WORD_BITS) - _MARGIN_US)


def _trace(axes: Axes, words: SentWords, left_us: float, right_us: float, last: int) -> None:
    time_ns, levels = edges(words)
    corners = (time_ns[:, None] / BIT_NS + [-_RAMP_US / 2, _RAMP_US / 2]).ravel()
    x, y = np.r_[-_MARGIN_US, corners, corners[-1] + _ROW_US], np.r_[0, 0, np.repeat(levels, 2)]
    shown = x < (np.inf if last == len(words.row) - 1 else words.end_ns[last] / BIT_NS + _RAMP_US)
    axes.plot(x[shown], y[shown], color=_INK, linewidth=1.1)
    axes.set(xlim=(left_us, right_us), ylim=(-2.3, 2.9))
    axes.set_yticks([-1, 0, 1], ["−", "0", "+"])
    axes.spines[["top", "right", "left"]].set_visible(False)


def _word(axes: Axes, message: Message, words: SentWords, index: int) -> None:
    role, value = message.roles[index], message.words[index]
    detail = message.details[index] if message.details else WordDetail()
    start, count, colour = words.start_ns[index] / BIT_NS, int(words.bit_times[index]), _COLOURS[role]

    def shade(begin: float, end: float, colour: str, alpha: float) -> None:
        axes.fill_between([start + begin, start + end], -1.75, 1.25, color=colour, alpha=alpha, linewidth=0)

    def write(at: float, height: float, text: str, colour: str, **style: Any) -> None:
        axes.text(start + at, height, text, color=colour, ha="center", va="center", in_layout=False, **style)

    shade(0, count, colour, 0.07)
    shade(0, min(SYNC_BITS, count), colour, 0.16)
    write(SYNC_BITS / 2, -1.45, "sync", colour, size=8)
    halves = half_bits(words.take(np.array([index])))[0]
    for bit in range(SYNC_BITS, count):
        is_known = value is not None and halves[2 * bit] != halves[2 * bit + 1]
        write(bit + 0.5, -1.45, f"{halves[2 * bit] > 0:d}" if is_known else "?", _INK, size=8)
    axes.vlines(start + np.arange(SYNC_BITS, count), -1.75, 1.25, color="white", linewidth=0.6, zorder=1)
    if count >= WORD_BITS:
        shade(WORD_BITS - 1, WORD_BITS, colour, 0.16)
        write(WORD_BITS - 0.5, -2.02, "P", colour, size=8)
    heading = f"{(role or 'no role').capitalize()} {'????' if value is None else f'{value:04X}'}"
    write(count / 2, 2.55, heading, colour, size=11, weight="bold")
    write(count / 2, 1.78, textwrap.fill(_meaning(message, index), 46), colour, size=8.5)

    bit, extra = int(words.manchester_bit[index]), count - WORD_BITS
    faults = {
        "parity": ("parity error", WORD_BITS - 1, WORD_BITS),
        "inverted_sync": ("inverted sync", 0, SYNC_BITS),
        "manchester": (f"Manchester error in bit time {bit}", bit - 1, bit),
        "bit_count": (f"{count} bit times", min(count - 1, WORD_BITS), count if extra > 0 else count + 0.3),
    }
    found = [faults[name] for name in detail.faults if name in faults]
    for _, begin, end in found:
        shade(begin, end, _FAULT, 0.35)
    write(count / 2, -2.02, ", ".join(text for text, _, _ in found), _FAULT, weight="bold")


def _meaning(message: Message, index: int) -> str:
    layout, role, value = layout_of(message), message.roles[index], message.words[index]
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


def _silence(axes: Axes, message: Message, words: SentWords, index: int) -> None:
    if not index or (silence_ns := words.start_ns[index] - words.end_ns[index - 1]) <= 0:
        return
    begin, end = words.end_ns[index - 1] / BIT_NS, words.start_ns[index] / BIT_NS
    statuses = layout_of(message).statuses
    if index in statuses:
        # 4.3.3.8 measures from the middle of the parity bit to the middle of the sync.
        begin, end, colour = begin - 0.5, end + SYNC_BITS / 2, _COLOURS["status"]
        gap_ns = message.gaps_ns[statuses.index(index)]
        text = "response\n" + ("unknown" if gap_ns is None else f"{gap_ns / 1000:g} µs")
    else:
        text, colour = f"gap\n{silence_ns / 1000:g} µs", _FAULT
    begin = max(begin, axes.get_xlim()[0])
    arrow = {"arrowstyle": "<->", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (begin, 1.4), (end, 1.4), arrowprops=arrow)
    axes.text((begin + end) / 2, 1.55, text, color=colour, ha="center", va="bottom", size=8.5)
