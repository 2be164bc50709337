"""`mil1553 wireshark`: installs the dissector into Wireshark, removes it, or writes it to a file."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mil1553_cli.bus_map import bus_map_option
from mil1553_cli.console import say
from mil1553_cli.options import force_option
from mil1553_cli.reading import icd_options, loaded_icd

if TYPE_CHECKING:
    from mil1553.icd import Icd
    from mil1553.icd.bus_map import BusMap


@click.group("wireshark")
def command() -> None:
    """Install, remove or locate the Wireshark dissector."""


@command.command()
@click.option("--force", is_flag=True, help="Also overwrite files that you have changed.")
@bus_map_option
@icd_options
def install(force: bool, map_path: str | None, **icd_settings: Any) -> None:
    """Install the dissector, its profile and the live interfaces.

    They go into this user's Wireshark folders. An ICD or a bus map that was installed earlier is removed,
    unless it is given again.
    """
    from mil1553.wireshark.install import install
    from mil1553.wireshark.locations import root_warning, targets

    loaded = _load(icd_settings)
    bus_map = _load_bus_map(map_path)
    found = targets()
    for folders in found.folders:
        _report(install(folders, force, loaded, bus_map))
    say("restart Wireshark, and choose MIL-STD-1553 under Edit > Configuration Profiles")
    for note in found.notes:
        say(note)
    if warning := root_warning():
        say(warning)


@command.command()
@click.option("--force", is_flag=True, help="Also remove files that you have changed.")
def uninstall(force: bool) -> None:
    """Remove the dissector, the profile and the live interfaces."""
    from mil1553.wireshark.install import uninstall
    from mil1553.wireshark.locations import flatpak_folders, personal_folders

    outcomes = [*uninstall(personal_folders(), force), *uninstall(flatpak_folders(), force)]
    _report(outcomes)
    if not outcomes:
        say("nothing was installed")


@command.command()
def path() -> None:
    """Print the path of the dissector.

    tshark loads it with -X lua_script:PATH.
    """
    from mil1553.wireshark.files import PLUGIN

    click.echo(PLUGIN)


@command.command()
@click.option("-o", "--output", required=True, metavar="OUT.lua", help="The file to write.")
@bus_map_option
@icd_options
@force_option
def script(output: str, map_path: str | None, force: bool, **icd_settings: Any) -> None:
    """Write the dissector, an ICD and a bus map as one Lua file.

    Load it with tshark -X lua_script:OUT.lua, or copy it to the plugins folder of another PC.
    """
    from mil1553.io.base.sink import Sink
    from mil1553.wireshark.script import script

    text = script(_load(icd_settings), bus_map=_load_bus_map(map_path))
    with Sink(output, force) as sink:
        sink.write(text.encode())


def _load(icd_settings: dict[str, Any]) -> "Icd | None":
    """Load the ICD, if one is given, and print its notes."""
    if not (icd := loaded_icd(**icd_settings)):
        return None
    from mil1553.icd.buses import for_any_capture

    icd = for_any_capture(icd)
    for note in icd.notes:
        say(note)
    return icd


def _load_bus_map(path: str | None) -> "BusMap | None":
    from mil1553.icd.bus_map import load_bus_map

    return load_bus_map(path) if path else None


def _report(outcomes: Iterable[tuple[str, Path]]) -> None:
    """Say what was done to each file."""
    from mil1553.wireshark.install import KEPT

    for outcome, file in outcomes:
        why = ", which you have changed (--force overrides)" if outcome == KEPT else ""
        say(f"{outcome} {file}{why}")
