"""Writes one stream to several files: by channel, by terminal or by duration. They appear together or not at all."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from mil1553.errors import Notice, WriteError, counted
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.base.writer import Writer
from mil1553.io.writing.left_out import note_left_out
from mil1553.io.writing.output import Output
from mil1553.model.batch import Batch
from mil1553.model.stopwatch import Stopwatch
from mil1553.util import times
from mil1553.util.ragged import Array

MAX_FILES = 10_000
_KEPT_OPEN = 64
_NO_TERMINAL = 32  # no address has this value
_TERMINAL_KEYS = 64  # on each channel


def _groups(keys: Array, rows: Array) -> Iterator[tuple[int, Array]]:
    """Each distinct key, with its rows in order."""
    order = np.lexsort((rows, keys))
    distinct, firsts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(rows[order], firsts[1:]), strict=True)


def _channel_label(key: int, merged: bool) -> str:
    return f"src{key >> 16}-ch{key & 0xFFFF}" if merged or key >> 16 else f"ch{key}"


def _by_channel(batch: Batch, merged: bool) -> Iterator[tuple[str, Array]]:
    return (
        (_channel_label(key, merged), rows) for key, rows in _groups(batch.channel_key, np.arange(len(batch)))
    )


def _by_terminal(batch: Batch, merged: bool) -> Iterator[tuple[str, Array]]:
    """The label and the rows of each terminal. An RT-to-RT transfer goes to both of its terminals."""
    layout = batch.layout
    first, last = (
        np.where(layout.command_count, rt, _NO_TERMINAL) for rt in (layout.first_rt, layout.last_rt)
    )
    rows = np.append(np.arange(len(batch)), np.flatnonzero(first != last))
    for key, chosen in _groups(
        batch.channel_key[rows] * _TERMINAL_KEYS + np.append(first, last[first != last]), rows
    ):
        channel_key, rt = divmod(key, _TERMINAL_KEYS)
        terminal = "no-command" if rt == _NO_TERMINAL else f"rt{rt}"
        yield f"{_channel_label(channel_key, merged)}-{terminal}", chosen


class _ByDuration:
    """Divides batches into periods from the first message on. Where the clock restarts, the periods count on."""

    def __init__(self, duration_ns: int) -> None:
        self._duration_ns = duration_ns
        self._stopwatch = Stopwatch()
        self._period = 0

    def __call__(self, batch: Batch, merged: bool) -> Iterator[tuple[str, Array]]:
        elapsed = self._stopwatch.read(batch)
        # A message that is out of order stays in the file then being written.
        periods = np.maximum.accumulate(np.maximum(elapsed // self._duration_ns, self._period))
        self._period = int(periods[-1])
        return ((f"{period:04}", rows) for period, rows in _groups(periods, np.arange(len(batch))))


def _labelled(path: Path, label: str) -> Path:
    """out.pcapng.gz becomes out-ch2.pcapng.gz."""
    zipped = path.suffix if path.suffix.lower() == ".gz" else ""
    bare = path.with_name(path.name.removesuffix(zipped))
    return bare.with_name(f"{bare.stem}-{label}{bare.suffix}{zipped}")


def write_split(
    path: str | os.PathLike[str], by: str, stream: Stream, notify: Notify, output: Output
) -> dict[Path, int]:
    """Write a file for each "channel", "terminal" or duration, and return the number of messages in each."""
    divide = _divider(by)
    file_format = output.file_format(path)  # refuses a bad name before anything is read
    counts: dict[Path, int] = {}
    writers: dict[Path, Writer] = {}
    with ExitStack() as files:
        for batch in stream:
            for label, rows in divide(batch, bool(stream.metadata.source_names)):
                target = _labelled(Path(path), label)
                if target not in writers:
                    if len(counts) >= MAX_FILES:
                        raise WriteError(
                            f"{path}: splitting by {by} would make more than {MAX_FILES:,} files"
                        )
                    if isinstance(divide, _ByDuration):  # earlier periods are over
                        _finish(writers)
                    writers[target] = output.writer(
                        files.enter_context(output.sink(target, stream)), stream, notify
                    )
                writers[target].write(batch[rows])
                counts[target] = counts.get(target, 0) + len(rows)
                if len(writers) > _KEPT_OPEN:
                    writers[target].sink.release_handle()
        _finish(writers)
    note_left_out(stream, file_format, os.fspath(path), notify)
    _note_stale_files(Path(path), counts.keys(), notify)
    return dict(sorted(counts.items()))


_NAMED_DIVIDERS = {"channel": _by_channel, "terminal": _by_terminal}


def is_by_duration(by: str) -> bool:
    return by.lower() not in _NAMED_DIVIDERS


def _divider(by: str) -> Callable[[Batch, bool], Iterator[tuple[str, Array]]]:
    """A function that gives the label and the rows of each file that a batch goes to."""
    named = _NAMED_DIVIDERS.get(by.lower())
    if named:
        return named
    try:
        duration_ns = times.parse_duration(by)
    except ValueError:
        duration_ns = 0
    if duration_ns <= 0:
        raise WriteError(f"cannot split by {by!r}: give channel, terminal, or a duration such as 10min")
    return _ByDuration(duration_ns)


def _note_stale_files(path: Path, written: Iterable[Path], notify: Notify) -> None:
    """Give a notice if other files are named like parts of this split, as those of an earlier one are."""
    before, _, after = _labelled(path, "\0").name.partition("\0")
    # A label begins with a digit, "ch" or "src".
    siblings = path.parent.glob(f"{glob.escape(before)}[0-9cs]*{glob.escape(after)}")
    if stale := sorted(set(siblings).difference(written)):
        notify(Notice(str(stale[0]), f"is not part of this split, like {counted(len(stale), 'file')} in all"))


def _finish(writers: dict[Path, Writer]) -> None:
    while writers:
        writer = writers.popitem()[1]
        writer.finish()
        writer.sink.seal()
