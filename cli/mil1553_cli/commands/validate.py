"""`mil1553 validate`: runs the RT Validation Test Plan against a terminal on the simulated bus."""

import json
import sys
from contextlib import redirect_stdout

import click

from mil1553.errors import Error, Notice
from mil1553_cli import progress
from mil1553_cli.console import FOUND_SOMETHING, give_verdict, printable, say
from mil1553_cli.notices import NoticePrinter
from mil1553_cli.options import Command, force_option, json_option

_UNDESCRIBED = (
    "with no --description, it was expected to take broadcasts and every mode code, "
    "and to detect illegal commands"
)


@click.command("validate", cls=Command)
@click.option("--rt", type=click.IntRange(0, 30), required=True, metavar="N", help="The terminal's address.")
@click.option("--device", "spec", metavar="DEVICE", help="Your terminal.  [default: the built-in one]")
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
@json_option
@click.option("--junit", metavar="FILE", help="Write JUnit XML, with a test case for each paragraph.")
@click.option("--html", metavar="FILE", help="Write one HTML page, which works offline.")
@click.option("--captures", metavar="DIR", help="Write a pcapng of each failure into this folder.")
@force_option
def command(
    rt: int,
    spec: str | None,
    description_path: str | None,
    quick: bool,
    paragraphs: tuple[str, ...],
    seed: int,
    as_json: bool,
    junit: str | None,
    html: str | None,
    captures: str | None,
    force: bool,
) -> None:
    """Test a remote terminal by the RT Validation Test Plan.

    This runs the protocol tests of MIL-HDBK-1553A section 100 on both buses, in simulation. The exit status
    is 1 if a paragraph fails, or if none could be run. A required paragraph that could not be run, as for want
    of a hook, is listed and does not change the status.

    \b
    mil1553 validate --rt 5 --quick
    mil1553 validate --rt 5 --device terminal.py:MyTerminal --description terminal.yaml
    mil1553 validate --rt 5 --device ./terminal --html rt5.html --captures failures
    """
    from mil1553.sim.devices.loading import load_device
    from mil1553.sim.terminal import Terminal
    from mil1553.validation.description import Description, read_description
    from mil1553.validation.plan import selected
    from mil1553.validation.reports.json_result import json_result
    from mil1553.validation.reports.outputs import Outputs
    from mil1553.validation.results import Validation
    from mil1553.validation.runner import run_plan
    from mil1553.validation.summary import summary

    description = (
        Description(Terminal(rt)) if description_path is None else read_description(description_path, rt)
    )
    count = len(selected(paragraphs))
    if as_json + [junit, html].count("-") > 1:
        raise click.UsageError("Only one of --json, --junit and --html can go to standard output.")
    is_for_program = as_json or "-" in (junit, html)
    prints = sys.stderr if is_for_program else sys.stdout  # a device's own, which would spoil the result
    with redirect_stdout(prints):
        terminal = description.terminal if spec is None else load_device(spec, rt)
    with Outputs(junit, html, captures, force) as outputs:
        with redirect_stdout(prints), progress.of_parts(count) as reach:

            def show(run: Validation, index: int) -> None:
                paragraph = run.paragraphs[index]
                reach(index, f"{paragraph.number} {paragraph.title}: {paragraph.messages:,} messages")

            run = run_plan(terminal, description, quick, paragraphs, seed, show)
        outputs.write(run, NoticePrinter().notify)
    errors = outputs.problems if run.error is None else [run.error, *outputs.problems]
    if as_json or not is_for_program:
        text = (
            json.dumps(json_result(run, outputs.captures), indent=2) if as_json else printable(summary(run))
        )
        give_verdict(text, found_something=False)
    if is_for_program and run.caveat:  # nobody sees the text that says so
        say(run.caveat)
    if errors:
        raise Error("; ".join(errors))
    if not run.passed:
        if spec is not None and description_path is None:
            NoticePrinter().notify(Notice(spec, _UNDESCRIBED))
        sys.exit(FOUND_SOMETHING)
