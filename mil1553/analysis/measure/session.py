"""Gives each bus of a trace a meter, and each word that it measures to the transmitter that the messages name."""

from collections import defaultdict, deque

import numpy as np

from mil1553.analysis.measure.kept import KeptSamples
from mil1553.analysis.measure.meter import Meter
from mil1553.analysis.measure.result import Bus, Result
from mil1553.analysis.measure.setup import Setup
from mil1553.analysis.measure.tally import Tally
from mil1553.bus.waveform.senders import senders_of_words
from mil1553.io.base.source import Source
from mil1553.io.base.spool import Spool
from mil1553.io.formats import waveforms
from mil1553.model.batch import Batch
from mil1553.protocol.flags import BUS, BUSES
from mil1553.util.ragged import Array

# What the messages say of one word.
_LABEL = np.dtype([("sender", "i1"), ("is_selected", "?"), ("packet", "i8")])


class _Attribution:
    """Pairs a bus's measured words with those of its messages. They are the same words, but either may come first."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.labels: deque[Array] = deque()
        self.tallies: dict[int, Tally] = defaultdict(Tally)

    def catch_up(self) -> None:
        count = min(sum(map(len, self.labels)), sum(map(len, self.meter.rows)))
        if not count:
            return
        labels, rows = _taken(self.labels, count), _taken(self.meter.rows, count)
        for sender in np.unique(labels["sender"][labels["is_selected"]]).tolist():
            is_its = labels["is_selected"] & (labels["sender"] == sender)
            self.tallies[sender].add(rows[is_its], labels["packet"][is_its])


def _taken(parts: deque[Array], count: int) -> Array:
    """Remove the first `count` rows from these parts, and return them."""
    rows = np.concatenate(parts)
    parts.clear()
    parts.append(rows[count:].copy())
    return rows[:count]


class Measurement:
    """Measures the trace of a source that is open but not yet read. Give it every batch, and then ask for the result."""

    def __init__(self, source: Source, setup: Setup, keeps_samples: bool = False) -> None:
        """A picture needs `keeps_samples`."""
        if source.format not in [each.name for each in waveforms.FORMATS]:
            raise source.error(
                "holds messages, not a waveform; measuring takes an analogue trace from an oscilloscope or a simulator"
            )
        self.kept = KeptSamples(Spool(source.error)) if keeps_samples else None
        self._source, self._setup = source, setup
        self._buses: dict[int, _Attribution] = {}
        self._has_messages = False
        source.probe_for = self._meter_for

    def _meter_for(self, bus: int) -> Meter:
        self._buses[bus] = _Attribution(Meter(self._setup, self.kept))
        return self._buses[bus].meter

    def add(self, batch: Batch, is_selected: Array | None = None) -> None:
        """Take the next messages. Only the words of the selected ones count."""
        assert batch.number is not None
        self._has_messages = True
        row = np.repeat(np.arange(len(batch)), batch.word_count)
        labels = np.zeros(len(row), _LABEL)
        labels["sender"] = senders_of_words(batch)
        labels["is_selected"] = True if is_selected is None else is_selected[row]
        labels["packet"] = batch.number[row]
        for bus, attribution in self._buses.items():
            is_on_bus = BUS.of(batch.flags) == bus
            if is_on_bus.any():
                attribution.meter.idle.noise.see_packets(batch.time_ns[is_on_bus], batch.number[is_on_bus])
                attribution.labels.append(labels[is_on_bus[row]])
            attribution.catch_up()

    def result(self) -> Result:
        """The figures. Raises an error if the trace has neither words nor an idle bus."""
        buses = []
        for bus, attribution in sorted(self._buses.items()):
            attribution.catch_up()
            buses.append(Bus.judged(BUSES[bus], attribution.meter, attribution.tallies, self._setup))
        if not any(bus.transmitters for bus in buses):
            if self._has_messages:
                raise self._source.error("has no message that matches the filter")
            if not any(map(self._is_idle, buses)):
                raise self._source.error("has no words to measure")
        return Result(self._source.name, self._setup, buses)

    def _is_idle(self, bus: Bus) -> bool:
        """Whether a bus with no words shows only noise, and no signal that could not be decoded."""
        noise = bus.noise.worst
        most = self._setup.coupling.input_noise_rms_volts.high
        return noise is not None and noise.value <= most and not bus.undecoded_ns
