"""One HTML page that explains a capture. docs/report.md describes it."""

from collections.abc import Sequence

from mil1553.analysis.check import BusMap, Checker, result
from mil1553.analysis.report.page import Content, render
from mil1553.analysis.report.timeline import Timeline
from mil1553.analysis.report.traces import Trace, choose
from mil1553.analysis.stats import Statistics
from mil1553.errors import Notice
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.ragged import Array

__all__ = ["Report", "choose"]


class Report:
    def __init__(self, checker: Checker, bus_map: BusMap, traces: Sequence[Trace] = (), unplotted: int = 0):
        """`unplotted` counts the ICD's signals that have no trace."""
        self._checker, self._bus_map, self._traces, self._unplotted = checker, bus_map, traces, unplotted
        self._statistics, self._timeline = Statistics(), Timeline()
        self._began = ""

    def add(self, batch: Batch, selected: Array | None = None) -> None:
        """Only `selected` rows are reported, but all are evidence."""
        self._checker.add(batch, selected)
        if counted := self._statistics.add(batch, selected):
            if not self._began:
                (first,) = counted.facts.batch[:1]
                self._began = times.listed(first.time_ns, first.time_basis).partition(".")[0]
            self._timeline.add(counted)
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
        """`opener` is the command that opens the capture in Wireshark."""
        return render(
            Content(
                file=file,
                where=where,
                began=self._began,
                notices=notices,
                check=result(self._checker, self._bus_map, metadata, opener),
                stats=self._statistics.result(metadata),
                bus_map=self._bus_map,
                timeline=self._timeline,
                traces=self._traces,
                unplotted=self._unplotted,
            )
        )
