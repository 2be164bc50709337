"""Writes a capture as one terminal of a layout would receive it: an oscilloscope's CSV, which our readers take.

Each word is sent from its own terminal's stub, at its recorded time. Buses A and B both have the layout's wiring. Long
silences are left out, so the file has segments, and its size follows the traffic and not the clock.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mil1553.bus.waveform.encode import Line, SentWords, edges
from mil1553.bus.waveform.ramps import EDGE_OF_RAMP, Ramps
from mil1553.errors import Notice
from mil1553.io.base.writer import Destination
from mil1553.io.formats.waveforms.edges import IDLE_NS, EdgeStore
from mil1553.io.formats.waveforms.scope.reader import MOST_SEGMENTS, PAUSE
from mil1553.io.formats.waveforms.scope.writer import BLOCK, FileWriter
from mil1553.model.batch import Batch
from mil1553.network.layout import CableLayout
from mil1553.network.paths import AS_LAID_OUT, Solver
from mil1553.network.placing import Placing
from mil1553.network.reception import LONGEST_NS, Reception
from mil1553.util.ragged import Array
from mil1553.util.times import SECOND

_AFTER_NS = 2 * IDLE_NS  # that is kept after a word: its delay, its echoes and its tail
_LEAST_SKIPPED_NS = 2 * PAUSE * SECOND  # so that a reader starts a segment
_DECIMALS = 4  # of a volt
_MESSAGES_AT_A_TIME = 2048  # between checks of the limits, so that a long capture is refused at once


class TraceWriter(FileWriter):
    """Writes what arrives at the far end of the receiver's stub."""

    advice_if_too_long = "choose a stretch with --start and --until or with -Y, or lower --wave-rate"

    def __init__(self, destination: Destination, layout: CableLayout, receiver: int) -> None:
        super().__init__(destination)
        self._layout, self._receiver = layout, receiver
        self._reception = Reception(layout, receiver)
        self._placing = Placing(layout, receiver)
        self._sent: EdgeStore[tuple[Line, int]] = EdgeStore(self.sink.error)
        self._segments_ns = np.zeros((0, 2), np.int64)  # the start and end of each, in the time of the words
        self.on_samples: Callable[[int], None] = lambda _: None  # told how many have been written

    def write(self, batch: Batch) -> None:
        for begin in range(0, len(batch), _MESSAGES_AT_A_TIME):
            super().write(batch[begin : begin + _MESSAGES_AT_A_TIME])
            if len(self._segments_ns) > MOST_SEGMENTS:
                raise self.sink.error(
                    f"the capture has more than the limit of {MOST_SEGMENTS:,} separate stretches of traffic; "
                    "choose some with --start and --until or with -Y"
                )

    def keep(self, line: Line, words: SentWords) -> None:
        super().keep(line, words)
        stubs = self._placing.stubs_of(words.sender)
        for index in np.unique(stubs).tolist():
            if self._layout.stubs[index].fault is None:
                self._sent.add((line, index), *edges(words.take(stubs == index)))
        around_words = np.column_stack([words.start_ns - IDLE_NS, words.end_ns + _AFTER_NS])
        self._segments_ns = _merged(np.concatenate([self._segments_ns, around_words]))

    @property
    def _segments(self) -> Array:
        """The first sample of each segment, and the one after its last."""
        samples: Array = np.ceil((self._segments_ns - self.start_ns) * (self.rate / SECOND))
        return samples.astype(np.int64)

    @property
    def sample_count(self) -> int:
        return int(np.diff(self._segments).sum())

    def finish(self) -> None:
        for text in (*self._placing.assumptions(), *self._too_weak()):
            self.destination.notify(Notice(self._layout.file, text))
        super().finish()

    def times(self) -> Iterator[Array]:
        at_once = min(BLOCK, int(LONGEST_NS * self.rate / SECOND))
        written = 0
        for first, past in self._segments.tolist():
            for begin in range(first, past, at_once):
                samples = np.arange(begin, min(begin + at_once, past))
                yield samples * (SECOND / self.rate)
                written += len(samples)
                self.on_samples(written)

    def sampler(self, line: Line) -> Callable[[Array], Array]:
        signals = {
            index: Ramps(self._edges_of(line, index), stub.transceiver.edge_ns / EDGE_OF_RAMP)
            for index, stub in enumerate(self._layout.stubs)
            if (line, index) in self._sent.keys
        }
        # Adding zero makes -0.0 plain 0.
        return lambda time_ns: self._reception.volts(signals, time_ns).round(_DECIMALS) + 0.0

    def _edges_of(self, line: Line, stub: int) -> Iterator[tuple[Array, Array]]:
        for time_ns, levels in self._sent.read((line, stub)):
            yield time_ns - self.start_ns, levels

    def _too_weak(self) -> Iterator[str]:
        """Name the senders that a terminal need not hear, since our decoder, which knows no probe's scale, may."""
        stubs = self._layout.stubs
        senders = [
            index for index in self._placing.used if index != self._receiver and not stubs[index].fault
        ]
        if not senders:
            return
        heard = stubs[self._receiver].coupling.input_volts
        weakest = Solver(self._layout).figures(AS_LAID_OUT, senders, self._receiver).weakest
        names = [stubs[senders[row]].name for row in np.flatnonzero(weakest < heard.low)]
        if names:
            yield (
                f"{', '.join(names)} can arrive at {stubs[self._receiver].name} under the {heard.low:g} V that a "
                f"terminal must hear ({heard.paragraph}); the trace has no noise, so its words may decode even so"
            )


def _merged(stretches_ns: Array) -> Array:
    """These stretches of time, in order, with those joined that are too close to leave out what is between."""
    starts, ends = stretches_ns[stretches_ns[:, 0].argsort(kind="stable")].T
    ends = np.maximum.accumulate(ends)
    is_apart = starts[1:] - ends[:-1] >= _LEAST_SKIPPED_NS
    return np.column_stack([starts[np.append(True, is_apart)], ends[np.append(is_apart, True)]])
