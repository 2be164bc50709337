from dataclasses import replace

import click

from mil1553_cli.common import Reading, reading
from mil1553_cli.many import Many, many
from mil1553_cli.writing import Writing, writing


@click.command("filter")
@click.argument("expression", metavar="EXPR")
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@reading
@writing
@many
def command(how: Reading, expression: str, paths: tuple[str, ...], out: Writing, inputs: Many) -> None:
    """List or write the messages that match a Wireshark display filter.

    \b
    mil1553 filter 'rt == 5 and error' flight.ch10
    mil1553 filter 'silent_rt == 5' archive/ -o silent.csv

    `mil1553 fields` lists the fields.
    """
    if how.where is not None:
        for part in (expression, how.where):
            replace(
                how.input, where=part
            ).compiled()  # each alone, so that a mistake is shown where it was made
        expression = f"({expression}) and ({how.where})"
    how.where = expression
    inputs.process(paths, how, out)
