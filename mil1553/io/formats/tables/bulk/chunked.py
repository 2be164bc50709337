"""Lines of text for a reader that looks at many at once, and then skips those that it has dealt with."""

from collections.abc import Iterator

import numpy as np

from mil1553.io.base.source import Source
from mil1553.io.base.text import MAX_LINE, Lines, chunks
from mil1553.util.ragged import Array
from mil1553.util.text_columns import PADDING, Cells

# Than other readers' chunks: a line is ten times a packet, and each step in bulk has a fixed cost.
_LARGER = 3
_MOST_LINES = 24_000  # at once
_LONGEST_LINE = 2**16  # in bytes, of one that comes with others


class ChunkedLines(Lines):
    """The lines of a source, which can be taken one by one, or looked at `ahead` and skipped."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        if source.paths:  # a plain file, whose notices do not depend on where its reads end
            source.chunk = min(_LARGER * source.chunk, MAX_LINE)
        self.number = 0  # of the last line that was taken or skipped
        self._chunks = chunks(source)
        self._text = b""  # the present chunk, as UTF-8
        self._bounds: Array = np.zeros(1, np.int64)  # where each of its lines begins, and where the last ends
        self._before = 0  # the number of lines before it

    def _split(self) -> Iterator[tuple[int, str] | None]:
        while self._has_more():
            index = self.number - self._before
            self.number += 1
            yield self.number, self._text[self._bounds[index] : self._bounds[index + 1] - 1].decode()
            if self._is_used_up:
                yield None

    @property
    def _is_used_up(self) -> bool:
        """Whether every line of the present chunk was taken or skipped."""
        return self.number == self._before + len(self._bounds) - 1

    def _has_more(self) -> bool:
        """Whether there is another line. If the present chunk has none, this waits for the next."""
        if not self._is_used_up:
            return True
        chunk = next(self._chunks, "")
        if not chunk:
            self._text = b""  # at once, since a merge may read hundreds of files before the collector runs
            return False
        is_ended = chunk.endswith("\n")
        self._text = chunk.encode() if is_ended else chunk.encode() + b"\n"
        self._bounds = np.append(0, np.flatnonzero(np.frombuffer(self._text, np.uint8) == ord("\n")) + 1)
        self._before = self.number
        if not is_ended:
            self.unended = self._before + len(self._bounds) - 1
        return True

    def ahead(self) -> Cells | None:
        """Some of the next lines, without taking them; None at the end. In the text, a newline follows each."""
        if not self._has_more():
            return None
        bounds = self._bounds[self.number - self._before :][: _MOST_LINES + 1]
        if len(long_lines := np.flatnonzero(np.diff(bounds) > _LONGEST_LINE)):
            bounds = bounds[: max(long_lines[0], 1) + 1]
        text = self._text[bounds[0] : bounds[-1]] + b" " * PADDING  # so that no column need copy it
        return Cells(np.frombuffer(text, np.uint8), bounds[:-1] - bounds[0], np.diff(bounds) - 1)

    def skip_to(self, number: int) -> None:
        """Pass over the lines before this one, which must all have been seen `ahead`."""
        self.number = max(self.number, number - 1)
