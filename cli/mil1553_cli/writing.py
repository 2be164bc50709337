"""The options and the behaviour that all commands that write a capture share."""

import functools
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from mil1553.errors import counted
from mil1553.io import registry
from mil1553_cli.common import Command, force_option, format_options, options, say, taken_options

if TYPE_CHECKING:
    from mil1553.io.output import Output
    from mil1553.io.stream import Notify, Stream


@dataclass
class Writing:
    output: str | None
    format: str | None
    force: bool
    user_link_type: int
    split: str | None
    options: registry.Options = ()

    @property
    def settings(self) -> "Output":
        from mil1553.io.output import Output
        from mil1553.linktype import USER_LINK_TYPES

        return Output(self.format, self.force, USER_LINK_TYPES[self.user_link_type], self.options)

    @property
    def prints(self) -> bool:
        return self.output in (None, "-")

    def write(self, stream: "Stream", notify: "Notify") -> None:
        output = self.output or "-"
        if self.split:
            from mil1553.io.split import write_split

            if self.prints:
                raise click.UsageError("--split needs -o FILE, to name the parts after.")
            counts = write_split(output, self.split, stream, notify, self.settings)
            say(f"wrote {counted(sum(counts.values()), 'message')} to {counted(len(counts), 'file')}")
            return
        if self.prints and sys.stdout.isatty() and not self.settings.file_format(output).is_text:
            raise click.UsageError(
                "Binary output would go to the terminal. Use -o FILE, a pipe, or --to jsonl."
            )
        count = self.settings.write(output, stream, notify)
        if not self.prints and sys.stderr.isatty():
            say(f"wrote {counted(count, 'message')} to {output}")


def writing(command: Command) -> Command:
    """Adds the writing options, and passes them on as the argument `out`."""

    @options(
        click.option("-o", "--output", metavar="OUT", help="The file to write, or - for standard output."),
        click.option(
            "--to", metavar="FORMAT", help=f"Output format, if not OUT's: {', '.join(registry.WRITABLE)}."
        ),
        click.option(
            "--split", metavar="BY", help="One file for each channel, terminal, or duration such as 10min."
        ),
        *format_options(registry.WRITE_OPTIONS),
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
        *args: Any, output: str | None, to: str | None, force: bool, split: str | None, **others: Any
    ) -> None:
        user_link_type = int(others.pop("link_type").removeprefix("USER"))
        out = Writing(output, to, force, user_link_type, split, taken_options(others, registry.WRITE_OPTIONS))
        command(*args, out=out, **others)

    return run
