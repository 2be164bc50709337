"""The options and the behaviour that all commands that write a capture share."""

import functools
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from mil1553.io import registry
from mil1553_cli.common import Command, force_option, options, say

if TYPE_CHECKING:
    from mil1553.io.capture import Notify, Stream


@dataclass
class Writing:
    output: str | None
    format: str | None
    force: bool
    user_link_type: int

    def write(self, stream: "Stream", notify: "Notify") -> None:
        from mil1553.errors import counted
        from mil1553.io.output import output_format, write_stream
        from mil1553.linktype import USER_LINK_TYPES

        output = self.output or "-"
        if output == "-" and sys.stdout.isatty() and not output_format(output, self.format).is_text:
            raise click.UsageError(
                "Binary output would go to the terminal. Use -o FILE, a pipe, or --to jsonl."
            )
        count = write_stream(
            output, stream, notify, self.format, self.force, USER_LINK_TYPES[self.user_link_type]
        )
        if output != "-" and sys.stderr.isatty():
            say(f"wrote {counted(count, 'message')} to {output}")


def writing(command: Command) -> Command:
    """Adds the writing options, and passes them on as the argument `out`."""

    @options(
        click.option("-o", "--output", metavar="OUT", help="The file to write, or - for standard output."),
        click.option(
            "--to", metavar="FORMAT", help=f"Output format, if not OUT's: {', '.join(registry.WRITABLE)}."
        ),
        force_option,
        click.option(
            "--link-type",
            type=click.Choice([f"USER{number}" for number in range(16)], case_sensitive=False),
            default="USER6",
            metavar="USER0..USER15",
            help="The link type of pcapng and pcap output.  [default: USER6]",
        ),
    )
    @functools.wraps(command)
    def run(
        *args: Any, output: str | None, to: str | None, force: bool, link_type: str, **others: Any
    ) -> None:
        command(*args, out=Writing(output, to, force, int(link_type.removeprefix("USER"))), **others)

    return run
