"""Follows each recurring message through time. docs/reference/history.md gives the rules.

A `Follower` sees every message of the input, before any filter, and gives each batch its `history`. Those columns stay
with the rows from then on, so that filters, tables, `check` and `stats` all read the same values.

`names` says which message a row is. `breaks` finds where data was lost or the clock stepped, and `retries` the
repeats of a failed transfer. `intervals` times the rest, with `missed` to tell where the monitor lost a command, and
`changes` compares their data. The dissector's history.lua follows the same rules.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mil1553.model.batch import Batch
from mil1553.model.batch.history import HistoryColumns, Retry
from mil1553.traffic.artefacts import ArtefactFinder, sent_commands
from mil1553.traffic.facts import Facts
from mil1553.traffic.history.breaks import Breaks
from mil1553.traffic.history.changes import Changes
from mil1553.traffic.history.intervals import Intervals
from mil1553.traffic.history.names import MAX_MESSAGES, MessageNumbers
from mil1553.traffic.history.retries import Retries
from mil1553.util.runs import Numbering, Runs

__all__ = ["Follower", "followed"]


class Follower:
    """Gives the batches of one stream their history. Comparing the data words is extra work, and can be left out."""

    def __init__(self, compares_data: bool = True) -> None:
        self._artefacts = ArtefactFinder()
        self._channels = Numbering(MAX_MESSAGES)
        self._messages = MessageNumbers()
        self._breaks = Breaks()
        self._retries = Retries()
        self._intervals = Intervals()
        self._changes = Changes() if compares_data else None
        self._count = 0

    def follow(self, batch: Batch) -> Batch:
        """The next batch, with its history. One that has it already, from an earlier stage, keeps that."""
        if batch.history is not None and (self._changes is None or batch.history.changed is not None):
            return batch
        facts = Facts(batch)
        artefacts = self._artefacts.add(facts)
        sent = sent_commands(facts, artefacts)
        positions = np.arange(self._count, self._count + len(batch))
        self._count += len(batch)
        channels = self._channels.of(batch.channel_key)
        messages = self._messages.of(batch, *sent)
        last_break = self._breaks.last(facts, channels, positions)

        retry = self._retries.add(facts, channels, messages, artefacts)
        arrivals = Runs(messages, retry == Retry.NO)
        times = self._intervals.add(facts, artefacts, sent, arrivals, positions, last_break)
        history = HistoryColumns(artefacts, *sent, retry, *times)
        if self._changes:
            changed, unchanged_ns = self._changes.add(batch, artefacts, messages, positions, last_break)
            history = replace(history, changed=changed, unchanged_ns=unchanged_ns)
        return batch.with_history(history)


def followed(batches: Iterable[Batch], compares_data: bool = True) -> Iterator[Batch]:
    """The stage that gives a stream its history."""
    return map(Follower(compares_data).follow, batches)
