"""The function `mil1553.sim.simulate`, which runs a scenario a slice of simulated time at a time."""

import os
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

from mil1553.bus.monitor import HeardTransfer, to_batch
from mil1553.errors import Error, Notice
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Notify, Stream, log_notice
from mil1553.io.reading.capture import Capture
from mil1553.model.batch import Batch, numbered
from mil1553.protocol.editions import Terminals
from mil1553.sim.arguments import terminals_from, unmatched_names
from mil1553.sim.bus import Bus
from mil1553.sim.device_run import DeviceRun, EndingBus
from mil1553.sim.faults import Fault, Faults, faults_from
from mil1553.sim.injector import unused_fault_notices
from mil1553.sim.pacing import pacer
from mil1553.sim.plugging import DeviceChoices, GivenDevices, choices_from
from mil1553.sim.scenario.controllers import Controllers
from mil1553.sim.scenario.reader import Scenario, read_scenario
from mil1553.sim.scenario.values import FOREVER
from mil1553.sim.terminal import Terminal, edition_a_among
from mil1553.util import times

# Slices start short, so that even a bus that is slow to simulate gives output at once.
_FIRST_SLICE_NS = 100 * times.MICROSECOND
_LONGEST_SLICE_NS = 200 * times.MILLISECOND
_LONGEST_SLICE_WITH_DEVICES_NS = 20 * times.MILLISECOND
_LAST_NS = times.LATEST - times.DAY  # leaves the last message time to end


class Simulation(NamedTuple):
    """A scenario on its bus. It runs as the stream is read."""

    stream: Stream
    stop: threading.Event | None  # only for an endless run, which ends once this is set


def simulate(
    scenario: str | os.PathLike[str],
    *,
    icd: str | os.PathLike[str] | None = None,
    duration_ns: float | None = None,
    silence: str | int | Iterable[str | int] = (),
    faults: Faults = (),
    devices: GivenDevices | None = None,
    seed: int | None = None,
    speed: float | None = None,
    on_notice: Notify = log_notice,
) -> Capture:
    """Run a scenario file, and return what the monitor sees.

    `icd`, `duration_ns` and `seed` replace the scenario's, and `faults` add to its own. `math.inf` runs for ever.
    `devices` take the place of terminals or of the controller, as in {5: Radar, "controller": "bc.py:Mission"}.
    """
    pace = pacer(speed)
    notices: list[Notice] = []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        on_notice(notice)

    simulation = simulated(scenario, duration_ns, silence, faults, seed, notify, icd, devices)
    return Capture(simulation.stream.through(pace), notices)


def simulated(
    path: str | os.PathLike[str],
    duration_ns: float | None,
    silence: str | int | Iterable[str | int],
    faults: Faults,
    seed: int | None,
    notify: Notify,
    icd: str | os.PathLike[str] | None = None,
    devices: GivenDevices | None = None,
) -> Simulation:
    """Read a scenario and set up its bus. The arguments are those of `simulate`."""
    if duration_ns is not None and not (isinstance(duration_ns, Real) and duration_ns > 0):
        raise Error(f"the duration must be a number of nanoseconds above 0, not {duration_ns!r:.40}")
    silent = terminals_from(silence)
    added_faults = faults_from(faults)
    choices = choices_from(devices)
    scenario = read_scenario(path, icd, needs_schedule=not choices.controllers)
    _put_in_place(choices, scenario)
    channel = scenario.channel
    every_fault = scenario.faults + added_faults
    duration_ns = duration_ns or scenario.duration_ns
    end_ns = int(min(duration_ns, _LAST_NS - (scenario.start_ns or 0)))
    run = DeviceRun(choices)
    present = [each for each in scenario.terminals if (channel, each.rt) not in silent]
    controllers = Controllers(
        scenario, [each for each in present if each not in scenario.devices], every_fault
    )
    bus = _bus(scenario, present, controllers, every_fault, scenario.seed if seed is None else seed, run)
    stop = threading.Event()

    def batches() -> Iterator[Batch]:
        for notice in scenario.notices:
            notify(notice)
        for text in _notices_before(scenario, silent):
            notify(Notice(scenario.file, text))
        if isinstance(bus, EndingBus):
            bus.end_ns = end_ns
        controllers.start(bus, end_ns)
        for transfers in _run_with_devices(bus, stop) if isinstance(bus, EndingBus) else _run(bus):
            yield from _batch_of(transfers, bus, scenario)
        for text in [*controllers.notices(), *unused_fault_notices(every_fault, [bus.injector])]:
            notify(Notice(scenario.file, text))

    stream = Stream(batches(), Metadata({(0, channel): scenario.name} if scenario.name else {}))
    if run.has_devices:
        stream = run.watching(stream, partial(_salvage, bus, scenario))
    return Simulation(stream.through(numbered), stop if duration_ns >= FOREVER else None)


def _put_in_place(choices: DeviceChoices, scenario: Scenario) -> None:
    """Put the caller's devices in place of the scenario's terminals and controller. A new address is added."""
    channel = scenario.channel
    named_channels = [each for named, _ in choices.terminals for each, _ in named.members]
    for other in [*named_channels, *choices.controllers]:
        if other not in (None, channel):
            raise Error(
                f"{scenario.file}: its bus is channel {channel}, so no device can go on channel {other}"
            )
    scenario.controller = choices.controller(channel) or scenario.controller
    for rt, maker in choices.on_channel(channel).items():
        terminal = next((each for each in scenario.terminals if each.rt == rt), None)
        if terminal is None:
            terminal = Terminal(rt)
            scenario.terminals.append(terminal)
            scenario.absent.pop(rt, None)
        scenario.devices[terminal] = maker


def _bus(
    scenario: Scenario,
    present: list[Terminal],
    controllers: Controllers,
    faults: list[Fault],
    seed: int,
    run: DeviceRun,
) -> Bus:
    """The scenario's bus, with all on it that is not silenced. Only one with devices works word by word."""
    devices = [run.make(scenario.devices[each], each.rt) for each in present if each in scenario.devices]
    if scenario.controller:
        devices.append(run.make(scenario.controller, None))
    settings: dict[str, Any] = {
        "channel": scenario.channel,
        "time_out_ns": scenario.policy.time_out_ns,
        "seed": seed,
        "edition_a": edition_a_among(scenario.terminals),
    }
    if devices:
        return EndingBus([*controllers.stations, *devices], faults, **settings)
    return Bus(controllers.stations, faults, **settings)


def _run(bus: Bus) -> Iterator[list[HeardTransfer]]:
    """Run the bus until it has no more events, and yield the transfers of each slice of time."""
    slice_ns = _FIRST_SLICE_NS
    while (next_ns := bus.next_event_ns) is not None:
        bus.run(next_ns + slice_ns)
        slice_ns = min(2 * slice_ns, _LONGEST_SLICE_NS)
        yield bus.take(final=bus.next_event_ns is None)


def _run_with_devices(bus: EndingBus, stop: threading.Event) -> Iterator[list[HeardTransfer]]:
    """The same, but only until the bus's end. A device may keep it busy with no message, so this heeds `stop`."""
    slice_ns = _FIRST_SLICE_NS
    while (next_ns := bus.next_activity_ns) is not None and next_ns < bus.end_ns and not stop.is_set():
        bus.run(min(next_ns + slice_ns, bus.end_ns))
        slice_ns = min(2 * slice_ns, _LONGEST_SLICE_WITH_DEVICES_NS)
        yield bus.take()
    bus.wind_down()
    yield bus.take(final=True)


def _salvage(bus: Bus, scenario: Scenario) -> Iterator[Batch]:
    """The messages that the monitor has heard, but not handed on, when a device fails."""
    if isinstance(bus, EndingBus):
        bus.abandon()
    yield from _batch_of(bus.take(final=True), bus, scenario)


def _batch_of(transfers: list[HeardTransfer], bus: Bus, scenario: Scenario) -> Iterator[Batch]:
    """Yield the transfers as a batch, if there are any."""
    if transfers:
        batch = to_batch(transfers, scenario.channel, "elapsed" if scenario.start_ns is None else "dated")
        yield replace(batch, time_ns=batch.time_ns + (scenario.start_ns or 0), edition_a=bus.edition_a)


def _notices_before(scenario: Scenario, silence: Terminals) -> Iterator[str]:
    is_backups_too = scenario.backup and scenario.backup.schedule is scenario.schedule
    if not scenario.controller or is_backups_too:
        for rt, line in scenario.absent.items():
            yield f"line {line}: RT {rt} is not among the terminals, so it will not answer"
    elif scenario.schedule.frames or scenario.schedule.timed:
        yield "the controller is a device, so the schedule is not sent"
    for name in unmatched_names(
        silence, ((scenario.channel, terminal.rt) for terminal in scenario.terminals)
    ):
        yield f"there is no terminal {name} to silence"
