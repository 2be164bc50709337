"""The options and the behaviour that all reading commands share."""

import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

from mil1553.errors import Notice
from mil1553.io import registry
from mil1553_cli import progress

if TYPE_CHECKING:
    from mil1553.icd import Icd
    from mil1553.io.input import Input
    from mil1553.io.stream import Stream

FOUND_SOMETHING, BAD_INPUT = 1, 2
Command = Callable[..., None]


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    progress.clear()
    click.echo(f"mil1553: {printable(text)}", err=True)


def options(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda f, decorate: decorate(f), reversed(decorators), command)


def format_options(table: dict[str, tuple[str, str]]) -> list[Callable[[Command], Command]]:
    return [
        click.option(f"--{name.replace('_', '-')}", metavar=form, help=text)
        for name, (form, text) in table.items()
    ]


def taken_options(arguments: dict[str, Any], table: dict[str, tuple[str, str]]) -> registry.Options:
    return registry.chosen_options({name: arguments.pop(name) for name in table}, table)


@dataclass
class Reading:
    """How the user asked for inputs to be read, and what was met in them."""

    format: str | None
    year: int | None
    edition_a: tuple[str, ...]
    where: str | None
    context: int
    icd: "Icd | None" = None
    include_invalid: bool = False
    options: registry.Options = ()
    notices: list[Notice] = field(default_factory=list)

    def notify(self, notice: Notice) -> None:
        self.notices.append(notice)
        say(str(notice))

    @property
    def input(self) -> "Input":
        from mil1553.io.input import Input

        return Input(
            self.format,
            self.year,
            self.edition_a,
            self.where,
            self.context,
            self.icd,
            self.include_invalid,
            options=self.options,
        )

    @contextmanager
    def open(
        self,
        paths: Sequence[str],
        prints: bool = False,
        offsets_ns: Sequence[int] = (),
        named: Sequence[str] | None = None,
        ahead: bool = True,
    ) -> Iterator["Stream"]:
        """`prints` is for a command that writes to standard output as it reads.

        Reading `ahead` on a second thread only slows work that holds the interpreter lock throughout.
        """
        from mil1553.io.prefetch import prefetch

        if "-" in paths and sys.stdin.isatty():
            raise click.UsageError("- reads standard input, but nothing is piped in.")
        if list(paths).count("-") > 1:
            raise click.UsageError("Standard input can be read only once.")
        stream = self.input.open(paths, self.notify, offsets_ns, named)
        with (
            closing(stream),
            progress.following(stream.through(prefetch if ahead else iter), prints) as followed,
        ):
            yield followed


icd_options = options(
    click.option(
        "--icd",
        metavar="FILE",
        help="What the data words mean: YAML, CSV or DTS1553. Filters can use its signals.",
    ),
    click.option(
        "--icd-bus",
        multiple=True,
        metavar="NAME=CHANNEL",
        help="The channel of a bus that a DTS1553 file names.",
    ),
)


def loaded_icd(path: str | None, buses: Sequence[str] = ()) -> "Icd | None":
    if path is None:
        if buses:
            raise click.UsageError("--icd-bus needs --icd FILE.")
        return None
    from mil1553.icd import load_icd

    return load_icd(path, buses)


def reading(command: Command) -> Command:
    """Adds the reading options, and passes them on as a first argument of type Reading."""

    @options(
        click.option(
            "--from", "from_", metavar="FORMAT", help=f"Input format: {', '.join(registry.FILE_FORMATS)}."
        ),
        click.option(
            "-Y", "--where", metavar="EXPR", help="Only the messages that match this display filter."
        ),
        click.option(
            "-C",
            "--context",
            type=click.IntRange(0),
            default=0,
            metavar="N",
            help="With a filter: also the N messages before and after each match, on its channel.",
        ),
        click.option("--year", type=int, metavar="YEAR", help="The year of a recording that holds none."),
        click.option(
            "--edition-a",
            multiple=True,
            metavar="[CHANNEL:]RT",
            help="Terminals that follow 1553A, such as 5,2:7 or 3:* for all of channel 3.",
        ),
        icd_options,
        *format_options(registry.READ_OPTIONS),
        click.option("--strict", is_flag=True, help="Exit with 1 if the input is damaged."),
    )
    @functools.wraps(command)
    def run(from_: str | None, strict: bool, **others: Any) -> None:
        how = Reading(from_, *(others.pop(name) for name in ("year", "edition_a", "where", "context")))
        how.options = taken_options(others, registry.READ_OPTIONS)
        how.icd = loaded_icd(others.pop("icd"), others.pop("icd_bus"))
        command(how, **others)
        if strict and any(notice.damage for notice in how.notices):
            sys.stdout.flush()
            sys.exit(FOUND_SOMETHING)

    return run


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
force_option = click.option("--force", is_flag=True, help="Overwrite an existing output.")
