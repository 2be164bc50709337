"""Runs the selected paragraphs of the plan on both buses, and gives each its verdict."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace

from mil1553.errors import Error
from mil1553.protocol.flags import BUSES
from mil1553.protocol.words import BROADCAST
from mil1553.sim.arguments import listed, whole
from mil1553.sim.devices.device import Device
from mil1553.sim.models import models_blamed
from mil1553.sim.terminal import Terminal
from mil1553.validation.bench import MAX_FAILED_SEQUENCES, Bench, GivenUp
from mil1553.validation.description import Description, read_description
from mil1553.validation.plan import Test, selected
from mil1553.validation.results import FAIL, PASS, Paragraph, Validation
from mil1553.validation.stimuli import NotRun
from mil1553.validation.units import BuiltInUnit, DeviceUnit, Unit

# It is called after each sequence, with the results so far and the index of the paragraph in hand.
OnProgress = Callable[[Validation, int], None]


def validate(
    terminal: Device | Terminal,
    description: str | os.PathLike[str] | Terminal | None = None,
    *,
    quick: bool = False,
    paragraphs: str | Iterable[str] = (),
    seed: int = 0,
) -> Validation:
    """Run the plan's protocol tests against a device, or against the built-in terminal with these options.

    `description` says what it implements: a YAML file, or a Terminal with the same options. A device is closed
    afterwards. One that breaks down does not raise: the result has the `error`, and has not `passed`.
    """
    if not isinstance(terminal, Device | Terminal):
        raise Error(f"validate takes an instance of Device or Terminal, not {terminal!r:.60}")
    rt = whole("the rt of the terminal to validate", terminal.rt, 0, BROADCAST - 1)
    if description is None:
        description = terminal if isinstance(terminal, Terminal) else Terminal(rt)
    if isinstance(description, Terminal):
        described = Description(replace(description, rt=rt))
    else:
        described = read_description(description, rt)
    selection = tuple(map(str, listed(paragraphs)))
    return run_plan(terminal, described, quick, selection, whole("the seed", seed, 0, 2**64 - 1))


def run_plan(
    terminal: Device | Terminal,
    description: Description,
    is_quick: bool,
    selection: tuple[str, ...],
    seed: int,
    on_progress: OnProgress | None = None,
) -> Validation:
    unit: Unit = DeviceUnit(terminal) if isinstance(terminal, Device) else BuiltInUnit(terminal)
    run = Validation(
        terminal=unit.name,
        rt=description.terminal.rt,
        is_quick=is_quick,
        seed=seed,
        selection=selection,
        description=description.as_text(),
    )
    try:
        with models_blamed(), closing(unit.bus):
            tests = selected(selection)
            run.paragraphs = [
                Paragraph(
                    number=test.number, title=test.title, is_required=test.is_required(description.notice)
                )
                for test in tests
            ]
            for index, test in enumerate(tests):
                _run_paragraph(test, index, unit, description, run, on_progress)
    except Error as error:
        if not run.paragraphs:
            raise
        run.error = run.error or str(error)  # closing a device that has broken down may fail as well
        for paragraph in run.paragraphs:
            if paragraph.verdict not in (PASS, FAIL) and not paragraph.reason:
                paragraph.reason = "the run ended early"
    return run


def _run_paragraph(
    test: Test,
    index: int,
    unit: Unit,
    description: Description,
    run: Validation,
    on_progress: OnProgress | None,
) -> None:
    outcome = run.paragraphs[index]
    start_ns = unit.bus.now_ns

    def on_sequence() -> None:
        if on_progress:
            on_progress(run, index)

    try:
        with models_blamed():
            for bus in range(len(BUSES)):
                bench = Bench(
                    unit,
                    description,
                    outcome,
                    bus,
                    is_quick=run.is_quick,
                    seed=run.seed,
                    on_sequence=on_sequence,
                )
                reason = _run_on_bus(test, bench, is_named=test.is_named_in(run.selection))
                outcome.reason = outcome.reason or reason
    except Error as error:
        outcome.verdict = FAIL
        outcome.reason = run.error = str(error)
        raise
    finally:
        outcome.simulated_ns = unit.bus.now_ns - start_ns
    if outcome.failed_sequences:
        outcome.verdict, outcome.reason = FAIL, ""
    elif not outcome.reason:
        outcome.verdict = PASS


def _run_on_bus(test: Test, bench: Bench, is_named: bool) -> str:
    """Run a test. Return why it could not be run in full, or else nothing."""
    try:
        test.check_needs(bench, is_named)
        bench.cycle_power()
        test.run(bench)
    except NotRun as reason:
        return str(reason)
    except GivenUp:
        bench.note(f"given up after {MAX_FAILED_SEQUENCES} failed sequences")
    return bench.left_out or ""
