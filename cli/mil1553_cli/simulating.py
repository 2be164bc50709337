"""What `simulate` and `replay` share."""

from typing import TYPE_CHECKING

import click

from mil1553_cli.common import options
from mil1553_cli.show import print_messages
from mil1553_cli.writing import Writing

if TYPE_CHECKING:
    from mil1553.io.stream import Notify, Stream

simulating = options(
    click.option("--silence", multiple=True, metavar="[CHANNEL:]RT", help="Terminals that never answer."),
    click.option(
        "--fault", "faults", multiple=True, metavar="FAULT", help="A fault, such as 'parity rt=5 every=10'."
    ),
    click.option("--seed", type=int, metavar="N", help="Seeds the faults that strike by probability."),
    click.option("--speed", type=float, metavar="FACTOR", help="Pace the output: 1 is real time."),
)


def deliver(stream: "Stream", speed: float | None, out: Writing, notify: "Notify") -> None:
    from mil1553.sim.models import models_blamed
    from mil1553.sim.pacing import pacer

    paced = stream.through(pacer(speed))
    with models_blamed():
        if out.output or out.format or out.split:
            out.write(paced.live() if out.prints else paced, notify)
        else:
            print_messages(paced)
