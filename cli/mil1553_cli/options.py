"""Options that several commands share, and the headings under which --help lists them."""

import functools
from collections.abc import Callable
from typing import Any

import click

Callback = Callable[..., None]
Decorator = Callable[[Callback], Callback]
OWN, READING, FORMATS = _HEADINGS = "Options", "Reading", "For some formats"

# Options that people guess, the one that a command must have for the hint to hold, and the hint.
_HINTS = (
    (
        "--filter --rt --sa --channel --bus --errors",
        "-Y",
        'Choose messages with a filter, as in -Y "rt == 5".',
    ),
    ("-n --packet --limit -c", "-Y", 'Choose packets with a filter, as in -Y "frame.number <= 38".'),
    ("-o --output", "--json", "This command prints; to keep that, add > FILE."),
    ("-o --output --to", "--offset", "`mil1553 convert` writes files."),
)


class _Option(click.Option):
    def __init__(self, *args: Any, heading: str, **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.heading = heading


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            names = {name for param in self.params for name in param.opts}
            for guesses, needed, hint in _HINTS:
                if error.option_name in guesses.split() and needed in names:
                    raise click.UsageError(f"No such option {error.option_name}. {hint}", ctx) from None
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        every = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        for heading in _HEADINGS:
            listed = (option for option in every if getattr(option, "heading", OWN) == heading)
            if records := [record for param in listed if (record := param.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records)


def parsed_by(
    parse: Callable[[str], object],
) -> Callable[[click.Context, click.Parameter, str | None], object]:
    """An option's callback. Given as its type, `parse` would have its explanation dropped by click 8.2."""

    def callback(context: click.Context, option: click.Parameter, text: str | None) -> object:
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def under(heading: str, *names: str, **settings: Any) -> Decorator:
    return click.option(*names, cls=_Option, heading=heading, **settings)


def options(*decorators: Decorator) -> Decorator:
    return lambda callback: functools.reduce(lambda f, decorate: decorate(f), reversed(decorators), callback)


def bundle(keyword: str, build: Callable[..., object], *decorators: Decorator) -> Decorator:
    """Adds the options, and passes the command one argument: what `build` makes of their values."""
    names = [str(param.name) for param in click.command("")(options(*decorators)(lambda: None)).params]

    def decorate(callback: Callback) -> Callback:
        @options(*decorators)
        @functools.wraps(callback)
        def run(*args: Any, **given: Any) -> None:
            built = build(**{name: given.pop(name) for name in names})
            callback(*args, **{keyword: built}, **given)

        return run

    return decorate


def format_options(table: dict[str, tuple[str, str]]) -> list[Decorator]:
    return [
        under(FORMATS, f"--{name.replace('_', '-')}", metavar=form, help=text)
        for name, (form, text) in table.items()
    ]


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
force_option = click.option("--force", is_flag=True, help="Overwrite an existing output.")
