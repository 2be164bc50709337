"""`mil1553 replay`: plays a capture through the simulator, with any changes to its terminals."""

import click

from mil1553.io.editing import Edits
from mil1553.io.reading.order import Order
from mil1553_cli.editing import editing_signals
from mil1553_cli.options import Command
from mil1553_cli.reading import Reading, reading
from mil1553_cli.simulating import deliver, simulating
from mil1553_cli.writing import Writing, writing


@click.command("replay", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@simulating
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="[CHANNEL:]RT=FILE.py:CLASS",
    help="Replace a recorded terminal with a simulated one, whose data come from this Subsystem class.",
)
@editing_signals
@writing
@reading
def command(
    how: Reading,
    paths: tuple[str, ...],
    edits: Edits,
    out: Writing,
    models: tuple[str, ...],
    devices: dict[str | int, str],
    silence: tuple[str, ...],
    faults: tuple[str, ...],
    seed: int | None,
    speed: float | None,
) -> None:
    """Replay a capture through a simulated bus.

    The controller's words go onto the bus at their recorded times, and simulated terminals answer as
    recorded. With no -o, the result is listed.

    \b
    mil1553 replay flight.ch10 --silence 5 -o without-5.pcapng
    mil1553 replay flight.ch10 --fault 'parity rt=5 every=10' -o faulty.pcapng
    """
    from mil1553.sim.models import load_model
    from mil1553.sim.replaying.api import Model, changes
    from mil1553.sim.replaying.player import replayed

    if not all("=" in item for item in models):
        raise click.BadParameter("name the terminal too, as in 5=unit.py:Radar", param_hint="--model")
    loaded: dict[str | int, Model] = {
        rt: load_model(name) for rt, _, name in (item.partition("=") for item in models)
    }
    wanted = changes(silence, faults, loaded, seed or 0, devices)
    how.edits = edits
    with how.open(how.one_recording(paths), prints=out.prints, ahead=False, order=Order.PROMPT) as stream:
        deliver(replayed(stream, wanted, how.notify), speed, out, how.notify)
