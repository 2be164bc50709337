"""Joins the words that a device sends on one bus into bursts."""

from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mil1553.bus.wire import Burst
from mil1553.sim.transmission import Transmission

if TYPE_CHECKING:
    from mil1553.sim.devices.port import Port

MAX_WORDS = 4096  # in one transmission
MAX_WAITING = 4096  # transmissions that have not ended


@dataclass(slots=True)
class _Run:
    """Words that the device sends with no gap, and what has become of them."""

    burst: Burst
    end_ns: int  # as the device means it
    word_count: int
    # None until the run is on the bus. Injected faults may then have moved it, split it or left nothing of it.
    transmissions: list[Transmission] | None = None


class Transmitter:
    """A device's transmitter on bus A or B.

    A run of words goes to the bus only once the call that began it is over, so that faults can strike all its words.
    """

    def __init__(self, port: "Port") -> None:
        self._port = port
        self._runs: deque[_Run] = deque()

    @property
    def free_ns(self) -> int:
        """When the last of the device's words ends."""
        return self._runs[-1].end_ns if self._runs else self._port.now_ns

    def send(self, burst: Burst) -> None:
        self._forget_ended_runs()
        if self._runs and self._runs[-1].end_ns == burst.start_ns:
            self._lengthen(self._runs[-1], burst)
        else:
            self._begin(burst)
        if self._runs[-1].word_count > MAX_WORDS:
            raise self._port.error(f"sends more than the limit of {MAX_WORDS:,} words with no gap")

    def stop(self) -> None:
        for run in self._runs:
            for transmission in run.transmissions or ():
                self._port.bus.break_off(transmission)
            run.transmissions = []
        self._runs.clear()

    def _begin(self, burst: Burst) -> None:
        if len(self._runs) == MAX_WAITING:
            raise self._port.error(f"has more than the limit of {MAX_WAITING:,} transmissions waiting")
        run = _Run(burst, burst.end_ns, len(burst.words))
        self._runs.append(run)
        self._port.bus.queue_wake(self._port.now_ns, lambda _: self._put_on_bus(run))

    def _put_on_bus(self, run: _Run) -> None:
        if run.transmissions is None:
            run.transmissions = self._port.bus.transmit(self._port, run.burst)

    def _lengthen(self, run: _Run, burst: Burst) -> None:
        run.end_ns = burst.end_ns
        run.word_count += len(burst.words)
        if run.transmissions is None:
            run.burst.append(burst)
        elif run.transmissions and not self._port.bus.lengthen(run.transmissions[-1], burst):
            run.transmissions += self._port.bus.transmit(self._port, burst)

    def _forget_ended_runs(self) -> None:
        now_ns = self._port.now_ns
        while self._runs and self._runs[0].end_ns < now_ns:
            if any(each.end_ns > now_ns for each in self._runs[0].transmissions or ()):
                break
            self._runs.popleft()
