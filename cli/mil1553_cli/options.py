"""Options that several commands share, and the headings under which --help lists them."""

import functools
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import click

from mil1553.io.registry.declaration import Option
from mil1553.util.times import parse_duration
from mil1553_cli import plug_ins
from mil1553_cli.console import say

Callback = Callable[..., None]
Decorator = Callable[[Callback], Callback]
OWN, READING, FORMATS = "Options", "Reading", "For some formats"
_HEADINGS = (OWN, READING, FORMATS)

# Options that people guess, the one that a command must have for the hint to hold, and the hint.
_HINTS = (
    (
        "--filter --rt --sa --channel --bus --errors",
        "-Y",
        'Choose messages with a filter, as in -Y "tx.rt == 5".',
    ),
    ("-n --packet --limit -c", "-Y", 'Choose packets with a filter, as in -Y "frame.number <= 38".'),
    ("-o --output", "--json", "This command prints; to keep that, add > FILE."),
    ("-o --output --to", "--offset", "`mil1553 convert` writes files."),
)
PICTURE_FORMATS = ("svg", "png", "pdf")


class _Option(click.Option):
    def __init__(self, *args: Any, heading: str, **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.heading = heading


class Command(click.Command):
    """A command whose --help has headings, which takes plug-ins' options, and gives hints for guessed ones."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with suppress(click.NoSuchOption):
            return super().parse_args(ctx, list(args))  # a copy, since click consumes the list
        problems = plug_ins.add_options(self) if self._reads_captures() else []
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            for problem in problems:
                say(problem)
            for guesses, needed, hint in _HINTS:
                if error.option_name in guesses.split() and self._has_option(needed):
                    raise click.UsageError(f"No such option {error.option_name}. {hint}", ctx) from None
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        ours = [
            param
            for param in self.get_params(ctx)
            if isinstance(param, click.Option) and not isinstance(param, plug_ins.PlugInOption)
        ]
        for heading in _HEADINGS:
            listed = (option for option in ours if getattr(option, "heading", OWN) == heading)
            records = list(filter(None, (option.get_help_record(ctx) for option in listed)))
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
        if self._reads_captures():
            plug_ins.write_help(self, ctx, formatter)

    def _has_option(self, flag: str) -> bool:
        return any(flag in param.opts for param in self.params)

    def _reads_captures(self) -> bool:
        return self._has_option("--from")


def parsed_by(
    parse: Callable[[str], object],
) -> Callable[[click.Context, click.Parameter, str | None], object]:
    """A callback that parses an option's text. As the option's type, `parse` would lose its error's text in click 8.2."""

    def callback(context: click.Context, option: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def duration_or_forever(text: str) -> float:
    """A duration in nanoseconds, which may be infinite."""
    return math.inf if text.lower() == "forever" else parse_duration(text)


def under(heading: str, *names: str, **settings: Any) -> Decorator:
    """An option that --help lists under this heading."""
    return click.option(*names, cls=_Option, heading=heading, **settings)


def options(*decorators: Decorator) -> Decorator:
    """Several option decorators as one."""

    def decorate(callback: Callback) -> Callback:
        for decorator in reversed(decorators):
            callback = decorator(callback)
        return callback

    return decorate


def bundle(keyword: str, build: Callable[..., object], *decorators: Decorator) -> Decorator:
    """Adds the options, and passes the command one argument: what `build` makes of their values."""
    dummy = click.command("")(options(*decorators)(lambda: None))  # from which to learn the options' names
    names = [str(param.name) for param in dummy.params]

    def decorate(callback: Callback) -> Callback:
        @options(*decorators)
        @functools.wraps(callback)
        def run(*args: Any, **given: Any) -> None:
            built = build(**{name: given.pop(name) for name in names})
            callback(*args, **{keyword: built}, **given)

        return run

    return decorate


def format_options(declared: Mapping[str, Option]) -> list[Decorator]:
    """The command line's form of the options that the formats declare."""
    return [under(FORMATS, each.flag, metavar=each.metavar, help=each.help) for each in declared.values()]


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
force_option = click.option("--force", is_flag=True, help="Overwrite an existing output.")
