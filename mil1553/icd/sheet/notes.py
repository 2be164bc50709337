"""What the user should know about how a spreadsheet was read."""

from collections import Counter

from mil1553.errors import counted


class Notes:
    """Notes in the order in which they arose. One that holds for many rows is given once, with their count."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], str] = {}  # the first place, by text and noun
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, text: str) -> None:
        self._first.setdefault((text, ""), "")

    def count(self, text: str, noun: str, place: str) -> None:
        """Count one more case of a note that reads: `text` 3 `noun`s, first on `place`."""
        self._first.setdefault((text, noun), place)
        self._counts[text, noun] += 1

    def texts(self) -> tuple[str, ...]:
        return tuple(
            f"{text} {counted(self._counts[text, noun], noun)}, first on {place}" if noun else text
            for (text, noun), place in self._first.items()
        )
