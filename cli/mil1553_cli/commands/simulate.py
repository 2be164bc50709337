"""`mil1553 simulate`: runs a scenario file on the simulated bus."""

import click

from mil1553.errors import Notice
from mil1553_cli.console import say
from mil1553_cli.options import Command, duration_or_forever, parsed_by
from mil1553_cli.simulating import deliver, simulating
from mil1553_cli.writing import Writing, writing


def _notify(notice: Notice) -> None:
    say(str(notice))


@click.command("simulate", cls=Command)
@click.argument("path", metavar="SCENARIO")
@click.option(
    "--duration",
    callback=parsed_by(duration_or_forever),
    metavar="DURATION",
    help="How long to run, such as 10s or forever.  [default: as the scenario says]",
)
@click.option(
    "--icd",
    metavar="FILE",
    help="The ICD whose messages and signals it names.  [default: as the scenario says]",
)
@simulating
@writing
def command(
    path: str,
    out: Writing,
    duration: float | None,
    icd: str | None,
    devices: dict[str | int, str],
    silence: tuple[str, ...],
    faults: tuple[str, ...],
    seed: int | None,
    speed: float | None,
) -> None:
    """Run a YAML scenario on a simulated bus.

    A scenario holds the terminals, the controller's schedule and any faults. With no -o, the result is
    listed.

    \b
    mil1553 simulate pcaps/handbook.yaml -o handbook.pcapng
    mil1553 simulate pcaps/handbook.yaml --silence 4 --fault 'parity rt=3 every=10'
    """
    from mil1553.sim.scenario.api import simulated

    run = simulated(path, duration, silence, faults, seed, _notify, icd, devices)
    deliver(run.stream, speed, out, _notify, run.stop)
