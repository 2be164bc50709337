"""The function `mil1553.sim.simulate`, which runs a scenario a slice of simulated time at a time."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from mil1553.bus.monitor import to_batch
from mil1553.errors import Error, Notice, counted
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Notify, Stream, log_notice
from mil1553.io.reading.capture import Capture
from mil1553.model.batch import Batch, numbered
from mil1553.protocol.editions import Terminals
from mil1553.sim.arguments import terminals_from, unmatched_names
from mil1553.sim.bus import Bus
from mil1553.sim.controller import Controller
from mil1553.sim.faults import Faults, faults_from
from mil1553.sim.injector import unused_fault_notices
from mil1553.sim.pacing import pacer
from mil1553.sim.scenario.reader import Scenario, read_scenario
from mil1553.sim.scenario.values import FOREVER
from mil1553.sim.terminal import edition_a_among
from mil1553.util import times

# Slices start short, so that even a bus that is slow to simulate gives output at once.
_FIRST_SLICE_NS = 100 * times.MICROSECOND
_LONGEST_SLICE_NS = 200 * times.MILLISECOND
_LAST_NS = times.LATEST - times.DAY  # leaves the last message time to end


class Simulation(NamedTuple):
    """A scenario on its bus. It runs as the stream is read."""

    stream: Stream
    is_endless: bool


def simulate(
    scenario: str | os.PathLike[str],
    *,
    icd: str | os.PathLike[str] | None = None,
    duration_ns: float | None = None,
    silence: str | int | Iterable[str | int] = (),
    faults: Faults = (),
    seed: int | None = None,
    speed: float | None = None,
    on_notice: Notify = log_notice,
) -> Capture:
    """Run a scenario file, and return what the monitor sees.

    `icd`, `duration_ns` and `seed` replace the scenario's, and `faults` add to its own. `math.inf` runs for ever.
    """
    pace = pacer(speed)
    notices: list[Notice] = []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        on_notice(notice)

    simulation = simulated(scenario, duration_ns, silence, faults, seed, notify, icd)
    return Capture(simulation.stream.through(pace), notices)


def simulated(
    path: str | os.PathLike[str],
    duration_ns: float | None,
    silence: str | int | Iterable[str | int],
    faults: Faults,
    seed: int | None,
    notify: Notify,
    icd: str | os.PathLike[str] | None = None,
) -> Simulation:
    """Read a scenario and set up its bus. The arguments are those of `simulate`."""
    if duration_ns is not None and not (isinstance(duration_ns, Real) and duration_ns > 0):
        raise Error(f"the duration must be a number of nanoseconds above 0, not {duration_ns!r:.40}")
    silent = terminals_from(silence)
    added_faults = faults_from(faults)
    scenario = read_scenario(path, icd)
    channel = scenario.channel
    every_fault = scenario.faults + added_faults
    duration_ns = duration_ns or scenario.duration_ns
    bus = Bus(
        [terminal for terminal in scenario.terminals if (channel, terminal.rt) not in silent],
        every_fault,
        channel=channel,
        time_out_ns=scenario.policy.time_out_ns,
        seed=scenario.seed if seed is None else seed,
        edition_a=edition_a_among(scenario.terminals),
    )
    end_ns = int(min(duration_ns, _LAST_NS - (scenario.start_ns or 0)))
    controller = Controller(bus, scenario.policy, scenario.schedule, end_ns)

    def batches() -> Iterator[Batch]:
        for notice in scenario.notices:
            notify(notice)
        for text in _notices_before(scenario, silent):
            notify(Notice(scenario.file, text))
        controller.start()
        yield from _run(bus, scenario)
        for text in [*_notices_after(controller), *unused_fault_notices(every_fault, [bus.injector])]:
            notify(Notice(scenario.file, text))

    names = {(0, channel): scenario.name} if scenario.name else {}
    return Simulation(Stream(numbered(batches()), Metadata(names)), duration_ns >= FOREVER)


def _run(bus: Bus, scenario: Scenario) -> Iterator[Batch]:
    """Run the bus until it has no more events, and yield the messages of each slice of time."""
    time_basis = "elapsed" if scenario.start_ns is None else "dated"
    count = 0
    slice_ns = _FIRST_SLICE_NS
    while (next_ns := bus.next_event_ns) is not None:
        bus.run(next_ns + slice_ns)
        slice_ns = min(2 * slice_ns, _LONGEST_SLICE_NS)
        if transfers := bus.take(final=bus.next_event_ns is None):
            batch = to_batch(transfers, scenario.channel, time_basis)
            number = count + 1 + np.arange(len(batch))
            count += len(batch)
            time_ns = batch.time_ns + (scenario.start_ns or 0)
            yield replace(batch, time_ns=time_ns, number=number, edition_a=bus.edition_a)


def _notices_before(scenario: Scenario, silence: Terminals) -> Iterator[str]:
    for rt, line in scenario.absent.items():
        yield f"line {line}: RT {rt} is not among the terminals, so it will not answer"
    for name in unmatched_names(
        silence, ((scenario.channel, terminal.rt) for terminal in scenario.terminals)
    ):
        yield f"there is no terminal {name} to silence"


def _notices_after(controller: Controller) -> Iterator[str]:
    if controller.first_late_ns is not None:
        yield (
            f"{counted(controller.late_frames, 'minor frame')} began late, by up to "
            f"{times.duration_text(controller.most_late_ns)}, since the bus was still in use; "
            f"the first was due at {times.duration_text(controller.first_late_ns)}"
        )
    if controller.timed:
        yield f"the run ended before the time of {counted(len(controller.timed), 'aperiodic message')}"
