"""Episodes, such as gaps in a message's arrivals: their totals by key, with the first few of each key and the last."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mil1553.analysis.groups import Groups
from mil1553.model.batch import Batch
from mil1553.model.linktype import TIME_BASIS
from mil1553.protocol.flags import BUS
from mil1553.util.ragged import Array
from mil1553.util.runs import Runs

FIRST_PLACES = 5  # a finding names this many of its packets
_FEW_SAMPLES = 4096  # are not worth thinning


class Place(NamedTuple):
    """One message of the capture. Arrays hold places as rows, with these columns."""

    sequence: int  # by which places are ordered
    packet: int
    time_ns: int
    time_basis: int  # an index into codec.TIME_BASIS_NAMES
    bus: int


class Episode(NamedTuple):
    start: Place  # the last message before it
    length_ns: int


# Episodes that are alike: their `count`, how many were `on_bus_b`, and the `total`, `least` and `most` of their
# lengths; then the first few and the last.
EpisodeGroup = tuple[dict[str, Any], list[Episode]]


def single_episode(start: Place, length_ns: int) -> EpisodeGroup:
    totals = {"count": 1, "on_bus_b": start.bus} | dict.fromkeys(("total", "least", "most"), length_ns)
    return totals, [Episode(start, length_ns)]


def no_places(count: int) -> Array:
    return np.zeros((count, len(Place._fields)), np.int64)


def places_of(batch: Batch, rows: Array) -> Array:
    numbers = rows + 1 if batch.number is None else batch.number[rows]
    sequence = numbers if batch.sequence is None else batch.sequence[rows]
    time_basis = TIME_BASIS.of(batch.header["timing"][rows])
    columns = (sequence, numbers, batch.time_ns[rows], time_basis, BUS.of(batch.flags[rows]))
    return np.stack(columns, axis=1, dtype=np.int64)


def places_before(batch: Batch, runs: Runs, indexes: Array, memory: Array) -> Array:
    """As `Runs.before` for the places of the rows, but only at these indexes."""
    numbers = runs.numbers[indexes]
    is_first = (indexes == 0) | (runs.numbers[indexes - 1] != numbers)
    places = np.where(is_first[:, None], memory[numbers], places_of(batch, runs.rows[indexes - 1]))
    memory[runs.distinct] = places_of(batch, runs.rows[runs.lasts])
    return places


class Episodes:
    """Episodes by key, in memory that grows with the number of keys alone."""

    def __init__(self) -> None:
        self._totals = Groups()
        self._samples = [np.zeros((0, 2 + len(Place._fields)), np.int64)]  # key, length and place
        self._count = self._thinned_count = 0

    def add(self, keys: Array, starts: Array, length_ns: Array, **totals: Array) -> None:
        """Add episodes, in order within each key. `totals` are further columns to sum."""
        on_bus_b = starts[:, Place._fields.index("bus")]
        total_ns = length_ns.astype(float)  # wild stamps would make a sum of integers wrap
        self._totals.add(keys, total=total_ns, least=length_ns, most=length_ns, on_bus_b=on_bus_b, **totals)
        self._samples.append(np.column_stack([keys, length_ns, starts]))
        self._count += len(keys)
        if self._count + len(self._samples) > 2 * self._thinned_count + _FEW_SAMPLES:
            self._thin()

    def _thin(self) -> Array:
        """Keep only the first few samples of each key and the last. Returns them, in order of key."""
        samples = np.concatenate(self._samples)
        runs = Runs(samples[:, 0])
        is_kept = np.arange(len(runs)) - np.repeat(runs.starts, runs.lengths) < FIRST_PLACES
        is_kept[runs.lasts] = True
        self._samples = [samples[runs.rows[is_kept]]]
        self._count = self._thinned_count = len(self._samples[0])
        return self._samples[0]

    def between(self, first_key: int, end_key: int) -> Iterator[EpisodeGroup]:
        """The totals and the samples of each key in this range."""
        samples = self._thin() if len(self._samples) > 1 else self._samples[0]
        for key, totals in self._totals.between(first_key, end_key):
            begin, end = samples[:, 0].searchsorted([key, key + 1])
            yield (
                totals,
                [Episode(Place(*start), length_ns) for _, length_ns, *start in samples[begin:end].tolist()],
            )
