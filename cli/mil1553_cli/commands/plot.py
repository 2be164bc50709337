"""`mil1553 plot`: draws the waveform of one message."""

from pathlib import PurePath

import click

from mil1553.errors import Error, Notice
from mil1553_cli.console import refuse_terminal
from mil1553_cli.options import PICTURE_FORMATS, Command, force_option
from mil1553_cli.reading import Reading, reading_matches


@click.command("plot", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option(
    "-n",
    "--packet",
    type=click.IntRange(1),
    metavar="PACKET",
    help="The message to draw, by the number that `show` gives it.",
)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="The file to write, or - for standard output.",
)
@click.option("--to", metavar="FORMAT", help="svg, png or pdf.  [default: by OUT's extension]")
@force_option
@reading_matches
def command(
    how: Reading, paths: tuple[str, ...], packet: int | None, output: str, to: str | None, force: bool
) -> None:
    """Draw a message's waveform with its words labelled.

    Without -n it draws the first message, or the first that matches -Y.

    \b
    mil1553 plot flight.ch10 -n 38 -o message.svg
    """
    default_format = "svg" if output == "-" else PurePath(output).suffix[1:]
    format = (to or default_format).lower()
    if format not in PICTURE_FORMATS:
        raise click.UsageError(
            "The output's name must end in .svg, .png or .pdf, or --to must name one of them."
        )
    if format != "svg" and output == "-":
        refuse_terminal()
    from mil1553.analysis.plot import find, picture
    from mil1553.io.base.sink import Sink

    with (
        how.open(how.one_recording(paths), ahead=False) as stream,
        Sink(output, force, stream.identities) as sink,
    ):
        found = find(stream, packet)
        if not found:
            what = f"packet {packet}" if packet else "message"
            if how.input.selects:
                what += " that matches the filter"
            raise Error(f"{stream.sources[0].name}: has no {what}")
        sink.write(picture(*found, format, lambda text: how.notify(Notice(sink.name, text))))
