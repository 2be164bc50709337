"""One HTML page that explains a capture, and needs no other file or network.

`Report` hands each batch to the check and the statistics. It also keeps a few frames of each channel in `timeline`,
the time axis for `lapses`, and the ICD's signals over time in `traces`.
At the end, `verdict` sums up the findings by the party at fault, and
`page` fills the template `page.html`. In the browser, `page.js` draws the plots.
"""

from collections.abc import Sequence
from functools import partial

from mil1553.analysis.check import BusMap, Checker, result
from mil1553.analysis.report.lapses import LapseTimelines
from mil1553.analysis.report.page import Content, render
from mil1553.analysis.report.timeline import ChannelTimelines
from mil1553.analysis.report.traces import Trace, choose
from mil1553.analysis.stats import Statistics
from mil1553.analysis.stats.names import add_names
from mil1553.errors import Notice
from mil1553.icd.names import Names
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.protocol.editions import NO_TERMINALS
from mil1553.traffic.history import Follower
from mil1553.util import times
from mil1553.util.ragged import Array

__all__ = ["Report", "choose"]


class Report:
    """Gathers what the page shows. `unplotted` counts the ICD's signals that have no trace."""

    def __init__(self, checker: Checker, bus_map: BusMap, traces: Sequence[Trace] = (), unplotted: int = 0):
        self._checker = checker
        self._bus_map = bus_map
        self._traces = traces
        self._unplotted = unplotted
        self._statistics = Statistics()
        self._timelines = ChannelTimelines()
        self._lapse_timelines = LapseTimelines()
        self._follower = Follower()
        self._edition_a = NO_TERMINALS
        self._began = ""  # the first message's time, to the second

    def add(self, batch: Batch, selected: Array | None = None) -> None:
        """Take in the next batch. Only `selected` rows are reported, but all are evidence."""
        batch = self._follower.follow(batch)  # once, for both
        self._edition_a = batch.edition_a
        self._checker.add(batch, selected)
        if counted := self._statistics.add(batch, selected):
            if not self._began:
                (first,) = counted.facts.batch[:1]
                self._began = times.listed(first.time_ns, first.time_basis).partition(".")[0]
            self._timelines.add(counted)
            self._lapse_timelines.add(counted)
            for trace in self._traces:
                trace.add(counted.facts.batch, counted.elapsed_ns)

    def html(
        self,
        file: str,
        metadata: Metadata,
        notices: Sequence[Notice],
        where: str | None,
        opener: str | None = None,
    ) -> bytes:
        """The finished page. `where` is the filter, and `opener` is the command that opens the capture in Wireshark."""
        check = result(self._checker, self._bus_map, metadata, opener)
        names = Names(self._bus_map, metadata.bus_names)
        stats = self._statistics.result(metadata)
        add_names(stats, names, self._edition_a)
        return render(
            Content(
                file=file,
                where=where,
                began=self._began,
                notices=notices,
                check=check,
                stats=stats,
                timelines=self._timelines,
                lapses_of=partial(self._lapse_timelines.plot, self._checker.lapses, names),
                traces=self._traces,
                unplotted=self._unplotted,
            )
        )
