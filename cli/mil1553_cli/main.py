"""The entry point: finds the command, and turns every way of stopping into a clean exit."""

import io
import signal
import sys
from importlib import import_module
from typing import NoReturn

import click

from mil1553.errors import Error, ManyMistakes, cause, internal_error
from mil1553.util.system import is_closed_pipe, stop_signals
from mil1553_cli.console import BAD_INPUT, drop, say
from mil1553_cli.tuning import tune_process

# Each is a module in commands/. They import numpy only once they run.
COMMANDS = (
    "open",
    "convert",
    "filter",
    "show",
    "info",
    "fields",
    "stats",
    "check",
    "words",
    "decode",
    "report",
    "plot",
    "measure",
    "diff",
    "simulate",
    "replay",
    "validate",
    "network",
    "wireshark",
)
_SIGNALLED = 128  # plus a signal's number is the exit status, as in a shell


class _Commands(click.Group):
    """The group of all commands. It imports a command only when asked for it, and prints its errors."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"mil1553_cli.commands.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except ManyMistakes as error:
            _fail(*error.lines)
        except Error as error:
            _fail(str(error))
        except KeyboardInterrupt:
            say("interrupted")
            sys.exit(_SIGNALLED + signal.SIGINT)
        except OSError as error:
            drop(sys.stdout)
            if not is_closed_pipe(error):  # whose reader has all that it wants
                _fail(f"{error.filename or 'standard output'}: {cause(error)}")
        except (click.ClickException, click.exceptions.Exit):
            raise
        except MemoryError:
            _fail("out of memory")
        except Exception as error:  # Python would exit with 1, which a test rig takes for findings
            _fail(internal_error(error))


def _fail(*lines: str) -> NoReturn:
    for line in lines:
        say(f"error: {line}")
    sys.exit(BAD_INPUT)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="mil1553", prog_name="mil1553")
def commands() -> None:
    """The Wireshark toolkit for the MIL-STD-1553 bus.

    A command that reads takes a capture in any supported format, or - for standard input.
    """


def main() -> None:
    tune_process()
    for stop in stop_signals():  # so that unfinished files are removed
        signal.signal(stop, lambda number, _: sys.exit(_SIGNALLED + number))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    # On Windows click would also expand $a and %a% in file names.
    commands(prog_name="mil1553", windows_expand_args=False)
