from collections.abc import Iterable
from pathlib import Path

import click

from mil1553_cli.common import say


@click.group("wireshark")
def command() -> None:
    """Install, remove or locate the Wireshark dissector."""


@command.command()
@click.option("--force", is_flag=True, help="Also overwrite files that you have changed.")
def install(force: bool) -> None:
    """Install the dissector, the MIL-STD-1553 profile and the live interfaces for this user."""
    from mil1553.wireshark.install import install
    from mil1553.wireshark.locations import personal_folders, root_warning

    _report(install(personal_folders(), force))
    say("restart Wireshark, and choose MIL-STD-1553 under Edit > Configuration Profiles")
    if warning := root_warning():
        say(warning)


@command.command()
@click.option("--force", is_flag=True, help="Also remove files that you have changed.")
def uninstall(force: bool) -> None:
    """Remove the dissector, the profile and the live interfaces."""
    from mil1553.wireshark.install import uninstall
    from mil1553.wireshark.locations import personal_folders

    outcomes = list(uninstall(personal_folders(), force))
    _report(outcomes)
    if not outcomes:
        say("nothing was installed")


@command.command()
def path() -> None:
    """Print the path of the dissector, for tshark -X lua_script:PATH."""
    from mil1553.wireshark.files import PLUGIN

    click.echo(PLUGIN)


def _report(outcomes: Iterable[tuple[str, Path]]) -> None:
    from mil1553.wireshark.install import KEPT

    for outcome, file in outcomes:
        say(f"{outcome} {file}" + (", which you have changed (--force overrides)" if outcome == KEPT else ""))
