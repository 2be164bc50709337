"""The options and the behaviour that all commands that write a capture share."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from mil1553.errors import counted
from mil1553.io import registry
from mil1553.io.reading.order import Order
from mil1553_cli.console import refuse_terminal, say
from mil1553_cli.options import FORMATS, bundle, force_option, format_options, under

if TYPE_CHECKING:
    from mil1553.io.base.stream import Notify, Stream
    from mil1553.io.writing.output import Output


@dataclass
class Writing:
    """How the user asked for the output to be written."""

    output: str | None
    format: str | None
    force: bool
    link_type: str
    split: str | None
    options: registry.Options = ()

    @property
    def settings(self) -> "Output":
        from mil1553.io.writing.output import Output, link_type_named

        return Output(self.format, self.force, link_type_named(self.link_type), self.options)

    @property
    def prints(self) -> bool:
        return self.output in (None, "-")

    @property
    def needs_history(self) -> bool:
        """Whether the output is a table, whose history must be worked out before any filter."""
        return self.settings.file_format(self.output or "-").needs_history

    @property
    def order(self) -> Order:
        """The order that the messages must come in. Only periods of time cannot be cut from any."""
        if not self.split:
            return Order.FILE
        from mil1553.io.writing.split import is_by_duration

        return Order.PROMPT if is_by_duration(self.split) else Order.FILE

    def write(self, stream: "Stream", notify: "Notify") -> None:
        output = self.output or "-"
        if self.split:
            from mil1553.io.writing.split import write_split

            if self.prints:
                raise click.UsageError("--split needs -o FILE, to name the parts after.")
            counts = write_split(output, self.split, stream, notify, self.settings)
            say(f"wrote {counted(sum(counts.values()), 'message')} to {counted(len(counts), 'file')}")
            return
        if self.prints and not self.settings.file_format(output).is_text:
            refuse_terminal()
        count = self.settings.write(output, stream, notify)
        if not self.prints and sys.stderr.isatty():
            say(f"wrote {counted(count, 'message')} to {output}")


def _writing(
    output: str | None, to: str | None, split: str | None, force: bool, link_type: str, **others: str | None
) -> Writing:
    return Writing(
        output, to, force, link_type, split, registry.chosen_options(others, registry.WRITE_OPTIONS)
    )


writing = bundle(
    "out",
    _writing,
    click.option("-o", "--output", metavar="OUT", help="The file to write, or - for standard output."),
    click.option(
        "--to", metavar="FORMAT", help=f"Output format, if not OUT's: {', '.join(registry.writable())}."
    ),
    click.option(
        "--split", metavar="BY", help="One file for each channel, terminal, or duration such as 10min."
    ),
    force_option,
    *format_options(registry.built_in_options(registry.WRITE_OPTIONS)),
    under(
        FORMATS,
        "--link-type",
        default="USER6",
        show_default=True,
        metavar="USER0..USER15",
        help="The link type of pcapng and pcap output.",
    ),
)
