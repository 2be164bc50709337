"""Puts a controller device in place of the recorded controller.

This is a stage after the `player`, which lets the messages of those channels through unplayed. Here they are taken
out, and only tell each `recollection` how its terminal stood. What the device and the terminals say instead is merged
with the other channels by time. The buses run a second behind the reading, so that a terminal has data even before
the recorded controller first asked for it.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from mil1553.bus.monitor import HeardTransfer
from mil1553.model.batch import Batch
from mil1553.model.linktype import MARKS
from mil1553.model.stopwatch import Stopwatch
from mil1553.protocol.words import BROADCAST
from mil1553.sim.device_run import DeviceRun, EndingBus
from mil1553.sim.injector import Injector
from mil1553.sim.replaying import faulty, rebuild
from mil1553.sim.replaying.channel import Changes
from mil1553.sim.replaying.recollection import LOOK_AHEAD_NS, RecalledTerminal, observations
from mil1553.sim.replaying.recorded import channel_of
from mil1553.sim.replaying.timing import LONGEST_SILENCE_NS, times_of
from mil1553.traffic.facts import Facts
from mil1553.traffic.history import Follower
from mil1553.util import times
from mil1553.util.ragged import Array

_STEP_NS = 100 * times.MILLISECOND  # of the output; the buses keep a step ahead, to finish its transfers


class _ControlledChannel:
    """One channel under a controller device. Its bus's time zero is `zero_ns` on the clock of the Takeover."""

    def __init__(self, sample: Batch, zero_ns: int, changes: Changes, run: DeviceRun) -> None:
        number = int(sample.channel[0])
        devices = changes.terminal_devices(number, run)
        taken = {device.rt for device in devices}
        self.terminals: dict[int, RecalledTerminal] = {}
        for rt in range(BROADCAST + 1):
            is_edition_a = (number, rt) in sample.edition_a
            if rt not in taken and (number, rt) not in changes.silence and (rt < BROADCAST or is_edition_a):
                self.terminals[rt] = RecalledTerminal(number, rt, is_edition_a, changes.model_at(number, rt))
        maker = changes.devices.controller(number)
        assert maker
        self.bus = EndingBus(
            [*self.terminals.values(), *devices, run.make(maker, None)],
            changes.faults,
            channel=number,
            seed=changes.seed,
            edition_a=sample.edition_a,
        )
        self.sample = sample.compacted()
        self.zero_ns = zero_ns
        self._finished: list[HeardTransfer] = []

    def run(self, until_ns: int) -> None:
        self.bus.run(min(until_ns - self.zero_ns, self.bus.end_ns))
        self.collect()
        for terminal in self.terminals.values():  # or those that are never addressed would keep everything
            terminal.recollection.catch_up(self.bus.now_ns - _STEP_NS)

    def collect(self, final: bool = False) -> None:
        self._finished += self.bus.take(final)

    def take(self, before_ns: int) -> list[HeardTransfer]:
        count = bisect_left(self._finished, before_ns - self.zero_ns, key=attrgetter("start_ns"))
        taken = self._finished[:count]
        del self._finished[:count]
        return taken


class Takeover:
    """The replay of all the channels that have a controller device.

    Its clock starts at the capture's first message, and leaves out the steps of the recorder's clock.
    """

    def __init__(self, changes: Changes, run: DeviceRun) -> None:
        self.channels: dict[int, _ControlledChannel] = {}  # by Batch.channel_key
        self._changes = changes
        self._run = run
        self._follower = Follower(compares_data=False)
        self._stopwatch = Stopwatch()
        self._previous_ns: int | None = None  # the latest start that is not in doubt, in the capture's time
        self._read_ns = 0  # how far the capture has been read, by the clock
        self._written_ns = 0
        self._waiting = Batch.concat([])  # the other channels' rows that have not been written
        self._waiting_ns: Array = np.zeros(0, np.int64)  # the clock at each of those
        # From each of these readings of the clock on, the capture's time is that much more.
        self._steps_ns: list[int] = []
        self._offsets_ns: list[int] = []

    def play(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for batch in batches:
            self._add(batch)
            yield from self._run_until(self._read_ns - LOOK_AHEAD_NS - 2 * _STEP_NS)
        for channel in self.channels.values():
            channel.bus.end_ns = self._read_ns + 1 - channel.zero_ns
        yield from self._run_until(self._read_ns + _STEP_NS)
        for channel in self.channels.values():
            channel.bus.wind_down()
        yield from self._rest()

    @property
    def injectors(self) -> list[Injector]:
        return [channel.bus.injector for channel in self.channels.values()]

    def notices(self) -> Iterator[str]:
        found = {channel_of(key) for key in self.channels}
        for number in self._changes.devices.controllers:
            if number is not None and number not in found:
                yield f"there is no channel {number} for the controller"

    def salvage(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """After a failure, yield what has been heard so far, with the last `batches` of the other channels."""
        for channel in self.channels.values():
            channel.bus.abandon()
        for batch in batches:
            self._keep_others(batch, self._clock_of(batch)[1])
        yield from self._rest()

    # From the capture.

    def _add(self, batch: Batch) -> None:
        starts_ns, reached_ns = self._clock_of(batch)
        rows = np.flatnonzero(self._keep_others(batch, reached_ns))
        if not len(rows):
            return
        controlled, starts_ns = self._follower.follow(replace(batch[rows], history=None)), starts_ns[rows]
        keys = controlled.channel_key
        for first in np.sort(np.unique(keys, return_index=True)[1]).tolist():
            if int(keys[first]) not in self.channels:
                sample = batch[rows[first : first + 1]]
                channel = _ControlledChannel(sample, int(starts_ns[first]), self._changes, self._run)
                self.channels[int(keys[first])] = channel
        for row, rt, topic, value in observations(Facts(controlled)):
            channel = self.channels[int(keys[row])]
            if terminal := channel.terminals.get(rt):
                terminal.recollection.add(int(starts_ns[row]) - channel.zero_ns, topic, value)

    def _keep_others(self, batch: Batch, reached_ns: Array) -> Array:
        """Keep the rows of the other channels until they are written. Return a mask of the rest."""
        is_controlled = self._changes.is_controlled(batch)
        if not is_controlled.all():
            others = replace(batch[~is_controlled], history=None)
            self._waiting = Batch.concat([self._waiting, others] if len(self._waiting) else [others])
            self._waiting_ns = np.append(self._waiting_ns, reached_ns[~is_controlled])
        return is_controlled

    def _clock_of(self, batch: Batch) -> tuple[Array, Array]:
        """The clock at each row's start, and the furthest that it has come by that row."""
        recorded = times_of(batch, faulty.defects_by_row(batch))
        timed = np.flatnonzero(~recorded.is_doubtful)
        steps_ns = np.zeros(len(batch), np.int64)
        is_step = np.zeros(len(batch), bool)
        if len(timed):
            starts_ns = recorded.start_ns[timed]
            if self._previous_ns is None:
                is_step[timed[0]] = True
                self._previous_ns = int(starts_ns[0])
            steps_ns[timed] = np.diff(starts_ns, prepend=self._previous_ns)
            self._previous_ns = int(starts_ns[-1])
            is_step[timed] |= batch.column("marks")[timed] & MARKS["clock_step"].mask > 0
        is_step |= (steps_ns > LONGEST_SILENCE_NS) | (steps_ns < -LOOK_AHEAD_NS)
        steps_ns[is_step] = 0
        clock_ns = self._stopwatch.advance(steps_ns)
        reached_ns = np.maximum.accumulate(np.maximum(clock_ns, self._read_ns))
        self._read_ns = int(reached_ns[-1])
        self._steps_ns += reached_ns[is_step].tolist()
        self._offsets_ns += (recorded.start_ns - clock_ns)[is_step].tolist()
        return clock_ns, reached_ns

    # To the output.

    def _run_until(self, until_ns: int) -> Iterator[Batch]:
        while self._written_ns + _STEP_NS <= until_ns:
            for channel in self.channels.values():
                channel.run(self._written_ns + 2 * _STEP_NS)
            self._written_ns += _STEP_NS
            yield from self._output(self._written_ns)

    def _rest(self) -> Iterator[Batch]:
        for channel in self.channels.values():
            channel.collect(final=True)
        yield from self._output(times.LATEST)

    def _output(self, before_ns: int) -> Iterator[Batch]:
        """Yield all that begins before this time by the clock."""
        count = int(np.searchsorted(self._waiting_ns, before_ns))
        parts, clocks_ns = [], []
        if count:
            parts, clocks_ns = [self._waiting[:count]], [self._waiting_ns[:count]]
            self._waiting, self._waiting_ns = self._waiting[count:], self._waiting_ns[count:]
        for channel in self.channels.values():
            if transfers := channel.take(before_ns):
                clock_ns = channel.zero_ns + np.array([transfer.start_ns for transfer in transfers], np.int64)
                parts.append(
                    rebuild.like(channel.sample, transfers, channel.zero_ns + self._offset_at(clock_ns))
                )
                clocks_ns.append(clock_ns)
        if parts:
            merged = Batch.concat(parts)[np.argsort(np.concatenate(clocks_ns), kind="stable")]
            yield replace(merged, number=None)

    def _offset_at(self, clock_ns: Array) -> Array:
        """What to add to these readings of the clock, to give the capture's time."""
        latest_step = np.maximum(np.searchsorted(self._steps_ns, clock_ns, "right") - 1, 0)
        offsets_ns: Array = np.array(self._offsets_ns or [0], np.int64)[latest_step]
        return offsets_ns
