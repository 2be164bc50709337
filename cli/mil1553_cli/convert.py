import click

from mil1553_cli.common import Reading, reading
from mil1553_cli.writing import Writing, writing


@click.command("convert")
@click.argument("path", metavar="IN")
@reading
@writing
def command(how: Reading, path: str, out: Writing) -> None:
    """Convert a capture to another format.

    \b
    mil1553 convert flight.ch10 -o flight.pcapng
    mil1553 convert flight.ch10 --to jsonl
    """
    if not out.output and not out.format:
        raise click.UsageError("Say where to write: -o FILE, or -o - for standard output.")
    with how.open(path, prints=out.output in (None, "-")) as stream:
        out.write(stream, how.notify)
