"""`mil1553 validate`: runs the RT Validation Test Plan against a terminal on the simulated bus."""

import click

from mil1553.errors import Error
from mil1553_cli import progress
from mil1553_cli.console import give_verdict, printable
from mil1553_cli.options import Command


@click.command("validate", cls=Command)
@click.option("--rt", type=click.IntRange(0, 30), required=True, metavar="N", help="The terminal's address.")
@click.option("--device", "spec", metavar="SPEC", help="Your terminal.  [default: the built-in one]")
@click.option("--description", "description_path", metavar="FILE", help="What it implements, in YAML.")
@click.option("--quick", is_flag=True, help="Send a sample of about 3,000 messages, not a million.")
@click.option(
    "--paragraph",
    "paragraphs",
    multiple=True,
    metavar="NUMBER",
    help="Run only this paragraph and those under it, such as 5.2.1.3. May be repeated.",
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="Seeds the data words and the sample."
)
def command(
    rt: int,
    spec: str | None,
    description_path: str | None,
    quick: bool,
    paragraphs: tuple[str, ...],
    seed: int,
) -> None:
    """Test a remote terminal by the RT Validation Test Plan.

    This runs the protocol tests of MIL-HDBK-1553A section 100 on both buses, in simulation. The exit status
    is 1 if a paragraph fails, or if none could be run.

    \b
    mil1553 validate --rt 5 --quick
    mil1553 validate --rt 5 --device terminal.py:MyTerminal --description terminal.yaml
    """
    from mil1553.sim.devices.loading import load_device
    from mil1553.sim.terminal import Terminal
    from mil1553.validation.description import Description, read_description
    from mil1553.validation.plan import selected
    from mil1553.validation.results import Validation
    from mil1553.validation.runner import run_plan
    from mil1553.validation.summary import summary

    description = (
        Description(Terminal(rt)) if description_path is None else read_description(description_path, rt)
    )
    count = len(selected(paragraphs))
    terminal = description.terminal if spec is None else load_device(spec, rt)
    with progress.of_parts(count) as reach:

        def show(run: Validation, index: int) -> None:
            paragraph = run.paragraphs[index]
            reach(index, f"{paragraph.number} {paragraph.title}: {paragraph.messages:,} messages")

        run = run_plan(terminal, description, quick, paragraphs, seed, show)
    give_verdict(printable(summary(run)), found_something=not run.passed and run.error is None)
    if run.error is not None:
        raise Error(run.error)
