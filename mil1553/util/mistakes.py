"""Collects the mistakes in a user's file, so that one run lists them all."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from mil1553.errors import ManyMistakes, counted
from mil1553.util.yamlfile import Mistake

MOST_LISTED = 100
MOST_ALIKE = 10  # listed with one cause, so that a mistake in every row does not hide the others
MOST_SOUGHT = 10_000


class Mistakes:
    """The mistakes found so far in one file. On leaving `with`, they are raised as one error."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._found: dict[str, Mistake] = {}  # by text, since an alias or a merged cell is read many times

    def __enter__(self) -> "Mistakes":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Mistake):
            self.add(error)
        if error is None or isinstance(error, Mistake):
            self.raise_any()

    def add(self, mistake: Mistake) -> None:
        self._found.setdefault(str(mistake), mistake.with_traceback(None))
        if len(self._found) >= MOST_SOUGHT:
            self.raise_any()

    @contextmanager
    def collected(self) -> Iterator[None]:
        """Leave the block at a mistake, and go on after it."""
        try:
            yield
        except Mistake as mistake:
            self.add(mistake)

    def raise_any(self) -> None:
        """Raise the mistakes in the order of the file, if there are any."""
        found = sorted(self._found.values(), key=lambda mistake: mistake.line)
        if len(found) == 1:
            raise found[0] from None
        if found:
            raise ManyMistakes(self._lines(found)) from None

    def _lines(self, found: list[Mistake]) -> list[str]:
        totals = Counter(mistake.cause for mistake in found)
        listed: Counter[str] = Counter()
        lines: list[str] = []
        for mistake in found:
            listed[mistake.cause] += 1
            if len(lines) == MOST_LISTED or listed[mistake.cause] > MOST_ALIKE:
                continue
            lines.append(str(mistake))
            if listed[mistake.cause] == MOST_ALIKE and (others := totals[mistake.cause] - MOST_ALIKE):
                lines[-1] += f" (the same in {counted(others, 'more place')})"
        count = f"{'at least ' if len(found) >= MOST_SOUGHT else ''}{len(found):,} mistakes"
        if len(lines) < len(found):
            count += f", of which {len(lines)} are listed: at most {MOST_LISTED}, and {MOST_ALIKE} alike"
        return [*lines, f"{self._file}: has {count}"]
