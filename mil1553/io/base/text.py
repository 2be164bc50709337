"""Lines of text from a file as people save it, with any line ending and encoding."""

import io
from collections.abc import Iterator
from itertools import islice

from mil1553.io.base.source import Source
from mil1553.util.decoding import decoder

MAX_LINE = 8 * 2**20


def beginning(head: bytes, size: int = 65_536) -> str:
    return decoder(head).decode(head[:size])


def chunks(source: Source) -> Iterator[str]:
    """The text in pieces, with every line ending made a newline. Each but the last ends with one.

    A line beyond the limit is reported, and left empty.
    """
    decode = io.IncrementalNewlineDecoder(decoder(source.peek(4)), translate=True).decode
    rest, count, is_skipping = "", 0, False
    while data := source.read():
        end, newline, more = decode(data).partition("\n")
        if not is_skipping and len(rest := rest + end) > MAX_LINE:
            too_long = f"longer than the limit of {MAX_LINE:,} characters"
            if not count:
                raise source.error(f"line 1 is {too_long}")
            source.damage(f"skipped line {count + 1:,}: it is {too_long}")
            rest, is_skipping = "", True
        if newline:
            cut = more.rfind("\n") + 1
            yield rest + newline + more[:cut]
            rest, count, is_skipping = more[cut:], count + 1 + more.count("\n"), False
    if not is_skipping and (rest := rest + decode(b"", True)):
        yield rest


class Lines:
    """The lines of a source, each with its number."""

    def __init__(self, source: Source) -> None:
        self.unended = 0  # the number of the last line, once it is known to have no line ending
        self._source = source
        self._with_pauses = self._split()
        self._lines = filter(None, self._with_pauses)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return self._lines

    def with_pauses(self) -> Iterator[tuple[int, str] | None]:
        """The remaining lines, with None wherever the source must be read again, which may mean waiting."""
        return self._with_pauses

    def _split(self) -> Iterator[tuple[int, str] | None]:
        count = 0
        for chunk in chunks(self._source):
            lines = chunk.removesuffix("\n").split("\n")
            if not chunk.endswith("\n"):
                self.unended = count + len(lines)
            yield from enumerate(lines, count + 1)
            count += len(lines)
            yield None

    def take(self, count: int) -> list[tuple[int, str]]:
        """The next lines; fewer than `count` if they are very long."""
        taken, size = [], 0
        for line in islice(self._lines, count):
            taken.append(line)
            if (size := size + len(line[1])) > MAX_LINE:
                break
        return taken

    def doubt_the_last(self, what: str) -> None:
        """People leave out the last line ending, and so does a full disk."""
        self._source.note(
            f"line {self.unended:,} has no line ending: if the file was cut short there, {what} may be incomplete"
        )
