"""Writes one stream to several files: by channel, by terminal or by duration.

`Parts` holds the files of any split, also those of `decode`. They appear together or not at all.
"""

import glob
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from mil1553.errors import Notice, WriteError, counted
from mil1553.io.base.sink import Sink
from mil1553.io.base.stream import Notify, Stream
from mil1553.io.base.writer import Writer
from mil1553.io.writing.left_out import note_left_out
from mil1553.io.writing.output import Output, batches_for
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


class Parts(ExitStack):
    """The files of one split, each named after `path` and a label. They appear when the `with` block ends."""

    def __init__(self, path: str | os.PathLike[str], by: str, force: bool, stream: Stream) -> None:
        super().__init__()
        self._path, self._by, self._force, self._stream = path, by, force, stream
        self._created: set[Path] = set()
        self._unsealed = 0
        if not Path(path).name:
            raise WriteError(f"{path}: a split needs the name of a file, to name the parts after")

    def path_of(self, label: str) -> Path:
        return _labelled(Path(self._path), label)

    def create(self, label: str) -> Sink:
        if len(self._created) >= MAX_FILES:
            raise WriteError(
                f"{self._path}: splitting by {self._by} would make more than {MAX_FILES:,} files"
            )
        self._created.add(self.path_of(label))
        self._unsealed += 1
        return self.enter_context(Sink(self.path_of(label), self._force, self._stream.identities))

    def set_aside(self, sink: Sink) -> None:
        """To be called after writing to a file, so that only a few are open at once."""
        if self._unsealed > _KEPT_OPEN:
            sink.release_handle()

    def seal(self, sink: Sink) -> None:
        """End the writing of one file."""
        sink.seal()
        self._unsealed -= 1

    def note_stale_files(self, notify: Notify, labels: str = "*") -> None:
        """Give a notice of other files with labels that match this wildcard, as those of an earlier split do."""
        before, _, after = self.path_of("\0").name.partition("\0")
        siblings = Path(self._path).parent.glob(f"{glob.escape(before)}{labels}{glob.escape(after)}")
        if stale := sorted(set(siblings) - self._created):
            others = f", nor {'is' if len(stale) == 2 else 'are'} {counted(len(stale) - 1, 'more file')}"
            text = "is not part of this split" + (others if len(stale) > 1 else "")
            notify(Notice(str(stale[0]), text))


def write_split(
    path: str | os.PathLike[str], by: str, stream: Stream, notify: Notify, output: Output
) -> dict[Path, int]:
    """Write a file for each "channel", "terminal" or duration, and return the number of messages in each."""
    divide = _divider(by)
    file_format = output.file_format(path)  # refuses a bad name before anything is read
    counts: dict[str, int] = {}
    writers: dict[str, Writer] = {}
    parts = Parts(path, by, output.force, stream)
    with parts:
        for batch in batches_for(file_format, stream):
            for label, rows in divide(batch, bool(stream.metadata.source_names)):
                if label not in writers:
                    if isinstance(divide, _ByDuration):  # earlier periods are over
                        _finish(writers, parts)
                    writers[label] = output.writer(parts.create(label), stream, notify)
                writers[label].write(batch[rows])
                counts[label] = counts.get(label, 0) + len(rows)
                parts.set_aside(writers[label].sink)
        _finish(writers, parts)
    note_left_out(stream, file_format, os.fspath(path), notify)
    parts.note_stale_files(notify, "[0-9cs]*")  # a label begins with a digit, "ch" or "src"
    return dict(sorted((parts.path_of(label), count) for label, count in counts.items()))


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


def _finish(writers: dict[str, Writer], parts: Parts) -> None:
    while writers:
        writer = writers.popitem()[1]
        writer.finish()
        parts.seal(writer.sink)
