"""The stage that holds a table until its order is known, and sorts it if need be."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from mil1553.errors import Error
from mil1553.io.base.source import CHUNK, Source
from mil1553.io.reading.disorder import TimeOrder
from mil1553.io.reading.order import Order
from mil1553.io.reading.sorting import external
from mil1553.io.reading.sorting.shelf import NoSpaceError, Shelf, in_blocks
from mil1553.io.reading.sorting.steps import FEW
from mil1553.io.reading.sorting.survey import Survey
from mil1553.model.batch import Batch
from mil1553.model.linktype import NO_COUNTER
from mil1553.util.prefetch import with_pauses
from mil1553.util.ragged import Array

# A pipe is a live feed once it has kept us waiting this long, and then longer than any program takes to print its rows.
LIVE_AFTER_SECONDS = 2.0
_MOST_LIVE_ROWS_PER_SECOND = 40_000
_SORTED = "was out of time order, so it was sorted; packet numbers still count its rows"
_STEPS_UNKNOWN = "its clock steps, and it has no one counter to sort by, so the order may be wrong there"


class HeldTable:
    """One table on its way over the shelf, which the inputs of a merge share."""

    def __init__(self, source: Source, shelf: Shelf, order: Order) -> None:
        self._source, self._shelf, self._order = source, shelf, order
        self._survey, self._falls = Survey(), TimeOrder()
        self._begin = self._end = shelf.size
        self._block_bytes = source.chunk

    def in_order(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """The table's batches. They are held to its end, unless it is in order so far and cannot wait."""
        # Tables are held one at a time, so even in a merge each can be parsed in whole chunks.
        self._source.chunk = CHUNK
        may_be_live = self._order is Order.PROMPT and self._source.size is None
        arrivals = with_pauses(batches) if may_be_live else batches
        unheld: list[Batch] = []
        try:
            has_ended = self._hold(arrivals, unheld, may_be_live)
            if not self._survey.is_in_order:
                self._sort()
        except NoSpaceError as error:
            no_space = Error(f"{self._source.name}: is out of time order, and cannot be sorted: {error}")
            if not self._survey.is_in_order:
                raise no_space from None
            yield from self._pass_on(unheld, arrivals, no_space)
            return
        if not has_ended:
            yield from self._pass_on(unheld, arrivals, None)
            return
        if not self._source.is_sorted:
            self._note_falls()
        self._source.shelved = partial(_stored, self._shelf, self._begin, self._end, self._source.is_sorted)
        yield from self._source.shelved()

    def _hold(self, arrivals: Iterator[Batch | None], unheld: list[Batch], may_be_live: bool) -> bool:
        """Shelve the batches, and return whether they ended. Blocks for which there is no space stay in `unheld`."""
        waited_before = 0.0  # the first row
        for batch in arrivals:
            if not self._survey.rows:
                waited_before = self._source.waited_seconds
            if batch is not None:
                self._look_at(batch)
                unheld += in_blocks(batch, self._block_bytes)
                while unheld:
                    self._put(unheld[0])
                    del unheld[0]
                self._source.on_progress()
            patience = LIVE_AFTER_SECONDS + self._survey.rows / _MOST_LIVE_ROWS_PER_SECOND
            is_live = may_be_live and self._source.waited_seconds - waited_before > patience
            if is_live and self._survey.is_in_order:
                return False
        return True

    def _look_at(self, batch: Batch) -> None:
        self._survey.add(batch)
        self._falls.add(batch)

    def _put(self, block: Batch) -> None:
        self._shelf.put(block)
        self._end = self._shelf.size

    def _pass_on(
        self, unheld: list[Batch], arrivals: Iterable[Batch | None], no_space: Error | None
    ) -> Iterator[Batch]:
        """Give up holding: yield what has come, and then the rest as it comes."""
        self._source.chunk = self._block_bytes
        yield from chain(self._shelf.blocks(self._begin, self._end), unheld)
        for batch in filter(None, arrivals):
            self._look_at(batch)
            if no_space and not self._survey.is_in_order:
                raise no_space
            yield batch
        self._note_falls()

    def _note_falls(self) -> None:
        if self._order is not Order.SEQUENCE:
            self._falls.note(self._source)

    def _sort(self) -> None:
        """Sort by time. Where times cannot be relied on, try the counter first: it may itself have restarted."""
        survey = self._survey
        has_unreliable_times = survey.has_steps or survey.has_doubtful_times
        has_one_counter = survey.has_counters and survey.has_one_source
        is_by_counter = has_unreliable_times and has_one_counter and self._sort_by(counter=True)
        if not is_by_counter:
            self._sort_by(counter=False)
        self._source.is_sorted = True
        doubt = ""
        if survey.has_steps and not is_by_counter:
            doubt = f"; {_STEPS_UNKNOWN}"
        elif 0 < self._falls.falls <= FEW and not survey.has_counters and not survey.is_reversed:
            doubt = f"; if instead its clock stepped back at packet {self._falls.first_fall:,}, the order is now wrong"
        self._source.note(_SORTED + doubt)

    def _sort_by(self, counter: bool) -> bool:
        """Sort the table on the shelf, and return whether its time then falls only at marked steps."""
        result = Survey(allows_unmarked_steps=False)
        for batch in external.sort(
            self._shelf, self._begin, partial(_keys, counter, self._survey.is_reversed)
        ):
            result.add(batch)
            for block in in_blocks(batch, self._block_bytes):
                self._put(block)
        return result.is_in_order


def _stored(shelf: Shelf, begin: int, end: int, is_sorted: bool) -> Iterator[Batch]:
    """A table's blocks on the shelf. Those of a sorted one get their ranks."""
    first = 1
    for block in shelf.blocks(begin, end):
        yield replace(block, rank=np.arange(first, first + len(block))) if is_sorted else block
        first += len(block)


def _keys(by_counter: bool, is_reversed: bool, batch: Batch) -> list[Array]:
    """The columns to sort by. Ties go as a merge and a recording order them, and then as the rows stood."""
    assert batch.number is not None
    counter, channel, number = batch.column("counter_ns"), batch.channel, batch.number
    if is_reversed:  # then the rows show the order of the channels too, unless a recorder's rule does
        channel, number = channel * (counter != NO_COUNTER), -number
    if by_counter:
        return [counter, channel, number]
    return [batch.time_ns, batch.column("source"), counter, channel, number]
