"""The options and the output that `simulate` and `replay` share."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import click

from mil1553.util.system import stop_signals
from mil1553_cli.listing import print_messages
from mil1553_cli.options import options
from mil1553_cli.writing import Writing

if TYPE_CHECKING:
    from mil1553.io.base.stream import Notify, Stream


def _devices(context: click.Context, option: click.Parameter, items: tuple[str, ...]) -> dict[str | int, str]:
    devices: dict[str | int, str] = {}
    for item in items:
        place, _, device = item.partition("=")
        if not device:
            raise click.BadParameter(
                "say what it stands for, as in 5=unit.py:Radar or controller=bc.py:Mission"
            )
        if place in devices:
            raise click.BadParameter(f"{place} is given twice")
        devices[place] = device
    return devices


simulating = options(
    click.option(
        "--device",
        "devices",
        multiple=True,
        callback=_devices,
        metavar="[CHANNEL:]RT=DEVICE",
        help="Your own terminal: FILE.py:CLASS, an HDL design or a program. With controller for RT, your own controller.",
    ),
    click.option("--silence", multiple=True, metavar="[CHANNEL:]RT", help="Terminals that never answer."),
    click.option(
        "--fault", "faults", multiple=True, metavar="FAULT", help="A fault, such as 'parity rt=5 every=10'."
    ),
    click.option("--seed", type=int, metavar="N", help="Seeds the faults that strike by probability."),
    click.option("--speed", type=float, metavar="FACTOR", help="Pace the output: 1 is real time."),
)


@contextmanager
def _stopping(numbers: tuple[int, ...], stopped: threading.Event) -> Iterator[Callable[[], bool]]:
    """Set `stopped` at one of these signals, and give its test. A second signal has its usual effect."""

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
    stream: "Stream", speed: float | None, out: Writing, notify: "Notify", stop: threading.Event | None = None
) -> None:
    """Write or list the simulated messages, at the pace asked for.

    An endless run has a `stop`. Ctrl-C sets that, and the output is kept.
    """
    from mil1553.io.base.stream import kept_if_broken_off
    from mil1553.sim.models import models_blamed
    from mil1553.sim.pacing import pacer

    signals = (signal.SIGINT, *stop_signals()) if stop else ()
    with (
        closing(stream),
        _stopping(signals, stop or threading.Event()) as is_stopped,
        models_blamed(),
        kept_if_broken_off(stream) as kept,
    ):
        paced = kept.through(pacer(speed, is_stopped=is_stopped))
        if out.output or out.format or out.split:
            out.write(paced.live() if out.prints else paced, notify)
        else:
            print_messages(paced)
