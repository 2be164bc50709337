"""The options and the output that `simulate` and `replay` share."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from mil1553.util.system import stop_signals
from mil1553_cli.listing import print_messages
from mil1553_cli.options import options
from mil1553_cli.writing import Writing

if TYPE_CHECKING:
    from mil1553.io.base.stream import Notify, Stream

simulating = options(
    click.option("--silence", multiple=True, metavar="[CHANNEL:]RT", help="Terminals that never answer."),
    click.option(
        "--fault", "faults", multiple=True, metavar="FAULT", help="A fault, such as 'parity rt=5 every=10'."
    ),
    click.option("--seed", type=int, metavar="N", help="Seeds the faults that strike by probability."),
    click.option("--speed", type=float, metavar="FACTOR", help="Pace the output: 1 is real time."),
)


@contextmanager
def _stopping(numbers: tuple[int, ...]) -> Iterator[Callable[[], bool]]:
    """Give a function that says whether one of these signals has come. A second signal has its usual effect."""
    stopped = threading.Event()

    def stop(*_: object) -> None:
        stopped.set()
        while handlers:
            signal.signal(*handlers.popitem())

    handlers = {number: signal.getsignal(number) for number in numbers}
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield stopped.is_set
    finally:
        stop()


def deliver(
    stream: "Stream", speed: float | None, out: Writing, notify: "Notify", is_endless: bool = False
) -> None:
    """Write or list the simulated messages, at the pace asked for. Ctrl-C ends an endless run, and keeps its output."""
    from mil1553.sim.models import models_blamed
    from mil1553.sim.pacing import pacer

    with _stopping((signal.SIGINT, *stop_signals()) if is_endless else ()) as is_stopped, models_blamed():
        paced = stream.through(pacer(speed, is_stopped=is_stopped))
        if out.output or out.format or out.split:
            out.write(paced.live() if out.prints else paced, notify)
        else:
            print_messages(paced)
