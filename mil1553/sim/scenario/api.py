"""`mil1553.sim.simulate`: runs a scenario, a slice of simulated time at a time."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mil1553 import times
from mil1553.batch import Batch
from mil1553.errors import Error, Notice, counted
from mil1553.io.capture import Capture
from mil1553.io.metadata import Metadata
from mil1553.io.stream import Notify, Stream, log_notice
from mil1553.monitor import to_batch
from mil1553.protocol.editions import EDITION_A, Terminals
from mil1553.sim.bus import Bus
from mil1553.sim.controller import Controller
from mil1553.sim.faults import Fault
from mil1553.sim.pacing import pacer
from mil1553.sim.replaying.api import changes
from mil1553.sim.scenario.reader import Scenario, read_scenario

_SLICE_NS = 200 * times.MILLISECOND
_LAST_NS = times.LATEST - times.DAY  # leaves the last message time to end


def simulate(
    scenario_path: str | os.PathLike[str],
    *,
    duration_ns: float | None = None,
    silence: str | int | Iterable[str | int] = (),
    faults: Iterable[Fault | str] = (),
    seed: int | None = None,
    speed: float | None = None,
    on_notice: Notify = log_notice,
) -> Capture:
    """Runs a scenario file, and returns what the monitor sees.

    `duration_ns` and `seed` replace the scenario's, and `faults` add to its own. `math.inf` runs for ever.
    """
    pace = pacer(speed)
    notices: list[Notice] = []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        on_notice(notice)

    return Capture(
        simulated(scenario_path, duration_ns, silence, faults, seed, notify).through(pace), notices
    )


def simulated(
    path: str | os.PathLike[str],
    duration_ns: float | None,
    silence: str | int | Iterable[str | int],
    faults: Iterable[Fault | str],
    seed: int | None,
    notify: Notify,
) -> Stream:
    if duration_ns is not None and not duration_ns > 0:
        raise Error("the duration must be above 0")
    wanted, scenario = changes(silence, faults, {}, 0), read_scenario(path)
    channel = scenario.channel
    bus = Bus(
        [terminal for terminal in scenario.terminals if (channel, terminal.address) not in wanted.silence],
        [*scenario.faults, *wanted.faults],
        channel=channel,
        time_out_ns=scenario.policy.time_out_ns,
        seed=scenario.seed if seed is None else seed,
        edition_a=Terminals(frozenset((None, t.address) for t in scenario.terminals if t.rules is EDITION_A)),
    )
    end_ns = int(min(duration_ns or scenario.duration_ns, _LAST_NS - (scenario.start_ns or 0)))
    controller = Controller(bus, scenario.policy, scenario.plan, end_ns)

    def batches() -> Iterator[Batch]:
        for text in _before(scenario, wanted.silence):
            notify(Notice(scenario.file, text))
        controller.start()
        yield from _run(bus, scenario)
        for text in _after(controller, bus, [*scenario.faults, *wanted.faults]):
            notify(Notice(scenario.file, text))

    return Stream(batches(), Metadata({(0, channel): scenario.name} if scenario.name else {}))


def _run(bus: Bus, scenario: Scenario) -> Iterator[Batch]:
    count = 0
    while (next_ns := bus.next_event_ns) is not None:
        bus.run(next_ns + _SLICE_NS)
        if transfers := bus.take(final=bus.next_event_ns is None):
            batch = to_batch(transfers, scenario.channel, "elapsed" if scenario.start_ns is None else "dated")
            number = count + 1 + np.arange(len(batch))
            count += len(batch)
            yield replace(batch, time_ns=batch.time_ns + (scenario.start_ns or 0), number=number)


def _before(scenario: Scenario, silence: Terminals) -> Iterator[str]:
    for rt, line in scenario.absent.items():
        yield f"line {line}: RT {rt} is not among the terminals, so it will not answer"
    for one in sorted((Terminals(frozenset([member])) for member in silence.members), key=str):
        if not any((scenario.channel, terminal.address) in one for terminal in scenario.terminals):
            yield f"there is no terminal {str(one).removeprefix('*:')} to silence"


def _after(controller: Controller, bus: Bus, faults: list[Fault]) -> Iterator[str]:
    if controller.first_late_ns is not None:
        yield (
            f"{counted(controller.late_frames, 'minor frame')} began late, by up to "
            f"{times.duration_text(controller.most_late_ns)}, since the bus was still in use; "
            f"the first was due at {times.duration_text(controller.first_late_ns)}"
        )
    if controller.timed:
        yield f"the run ended before the time of {counted(len(controller.timed), 'aperiodic message')}"
    struck = {
        id(fault) for fault, count in zip(bus.injector.faults, bus.injector.struck, strict=True) if count
    }
    yield from (f"the fault {fault.kind} struck no message" for fault in faults if id(fault) not in struck)
