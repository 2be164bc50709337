"""Turns the sequence that failed into a `Failure`, with the messages that show it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mil1553.bus.monitor import HeardTransfer, to_batch
from mil1553.protocol.flags import BUSES
from mil1553.validation.criteria import Response
from mil1553.validation.results import Failure
from mil1553.validation.stimuli import Stimulus


class Step(NamedTuple):
    """A step that has begun."""

    number: int
    start_ns: int
    stimulus: Stimulus
    responses: Sequence[Response | str]  # those that pass

    @property
    def expected(self) -> str:
        return ", or ".join(map(str, self.responses))


def failure_of(
    bus: int, case: str, steps: Sequence[Step], failed: Step, came: str, transfers: Sequence[HeardTransfer]
) -> Failure:
    """The failure of one of a sequence's steps. `transfers` are what the monitor heard, from just before it."""
    comments = {
        (step.stimulus.bus, step.start_ns): _comment(step, came if step is failed else None) for step in steps
    }
    messages = []
    for transfer, message in zip(transfers, to_batch(transfers, 0) if transfers else (), strict=True):
        comment = comments.get((transfer.bus, transfer.start_ns))
        if transfer.start_ns < steps[0].start_ns:
            comment = "From the sequence before, which passed."
        messages.append(replace(message, comments=(comment,) if comment else ()))
    before = [step for step in steps if step.number == failed.number - 1]
    return Failure(
        bus=BUSES[bus],
        case=case,
        step=failed.number,
        sent=str(failed.stimulus),
        expected=failed.expected,
        came=came,
        time_ns=failed.start_ns,
        sent_before=str(before[-1].stimulus) if before else "",
        messages=tuple(messages),
    )


def _comment(step: Step, came: str | None) -> str:
    if came is None:
        return f"Step {step.number}: sent {step.stimulus}; expected {step.expected}."
    return f"Step {step.number} FAILED: sent {step.stimulus}; expected {step.expected}; came {came}."
