"""The standard streams, and the exit status."""

import os
import sys
from collections.abc import Iterable
from typing import TextIO

import click

from mil1553.util.system import is_closed_pipe
from mil1553_cli import progress

# Exit statuses
FOUND_SOMETHING = 1
BAD_INPUT = 2


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a file cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Print a line on standard error."""
    progress.clear()
    try:
        click.echo(f"mil1553: {printable(text)}", err=True)
    except OSError:
        drop(sys.stderr)  # the work goes on though nobody listens


def give_verdict(text: str, found_something: bool) -> None:
    """Print a result, and exit with 1 if it `found_something`, even if a pipe's reader has stopped early."""
    give_verdict_in_parts([text], found_something)


def give_verdict_in_parts(parts: Iterable[str], found_something: bool) -> None:
    """`give_verdict`, for a result that is too large to hold. Each part is followed by a line end."""
    try:
        for part in parts:
            click.echo(part)
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        drop(sys.stdout)
    if found_something:
        sys.exit(FOUND_SOMETHING)


def drop(stream: TextIO) -> None:
    """Discard all further output to a stream that has failed. Python would flush it again at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def refuse_terminal() -> None:
    if sys.stdout.isatty():
        raise click.UsageError("Binary output would go to the terminal. Use -o FILE, or a pipe.")
