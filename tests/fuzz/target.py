from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tests.fuzz.mutate import mutated


class Target(NamedTuple):
    """A parser to fuzz."""

    originals: Callable[[], dict[str, bytes]]  # valid files of our own making, by file name
    run: Callable[[Path], object]  # uses one as a user would; it may raise mil1553.Error, and nothing else
    quick: int = 100  # the number of cases in the test suite
    mutate: Callable = mutated  # for a format whose checksums or nesting would turn most cases away
