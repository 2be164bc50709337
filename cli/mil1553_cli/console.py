"""What the command says on standard error, and its exit status."""

import click

from mil1553_cli import progress

FOUND_SOMETHING, BAD_INPUT = 1, 2


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    progress.clear()
    click.echo(f"mil1553: {printable(text)}", err=True)
