"""Puts the plugin, the profile and the extcap launcher into the user's Wireshark folders, and takes them out again."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from mil1553.errors import WriteError
from mil1553.icd import Icd
from mil1553.icd.bus_map import BusMap
from mil1553.io.base.sink import Sink
from mil1553.wireshark import files
from mil1553.wireshark.launcher import launcher
from mil1553.wireshark.locations import Folders
from mil1553.wireshark.script import has_bus_map, has_icd, script

FileOutcome = tuple[str, Path]  # what was done to a file, in words, and the file
KEPT = "kept"


def _is_edited(path: Path) -> bool:
    """Whether a file is there that the user has changed, or that we did not write."""
    return path.exists() and not files.is_sealed(files.read(path))


def _contents(folders: Folders, icd: Icd | None = None, bus_map: BusMap | None = None) -> dict[Path, str]:
    """The text of each file that belongs in these folders."""
    plugin = script(icd, bus_map=bus_map)
    contents = {folders.plugins / files.PLUGIN.name: plugin} | files.profile_files(folders.configuration)
    if folders.extcap:
        name, text = launcher()
        contents[folders.extcap / name] = text
    return contents


def write(path: Path, text: str) -> None:
    """Write a text file, replacing any that is there, and making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".bat":
        text = text.replace("\n", "\r\n")  # cmd.exe loses its place in a file whose lines end otherwise
    with Sink(path, force=True) as sink:
        sink.write(text.encode())


def install(
    folders: Folders, force: bool = False, icd: Icd | None = None, bus_map: BusMap | None = None
) -> Iterator[FileOutcome]:
    """Write the files. Unless `force`, an edited profile file is kept, and an edited plugin is an error."""
    plugin = folders.plugins / files.PLUGIN.name
    if not force and _is_edited(plugin):
        raise WriteError(f"{plugin}: has been edited, or is not ours; use --force to overwrite it")
    if icd is None and plugin.exists() and has_icd(files.read(plugin)):
        yield "removed the ICD from", plugin
    if bus_map is None and plugin.exists() and has_bus_map(files.read(plugin)):
        yield "removed the bus map from", plugin
    for path, text in _contents(folders, icd, bus_map).items():
        if not force and _is_edited(path):
            yield KEPT, path
        else:
            write(path, text)
            if path.parent == folders.extcap:
                path.chmod(0o755)
            yield "installed", path
    recent, text = files.recent_file(folders.configuration)
    if not recent.exists():
        write(recent, text)


def uninstall(folders: Folders, force: bool = False) -> Iterator[FileOutcome]:
    """Remove the files. Unless `force`, an edited file is kept, and so is the whole of an edited profile."""
    profile = files.profile_folder(folders.configuration)
    keeps_profile = not force and any(map(_is_edited, files.profile_files(folders.configuration)))
    if keeps_profile:
        yield KEPT, profile
    for path in _contents(folders):
        if keeps_profile and path.parent == profile:
            continue
        if not force and _is_edited(path):
            yield KEPT, path
        elif path.exists():
            path.unlink()
            yield "removed", path
    recent, _ = files.recent_file(folders.configuration)
    if list(profile.glob("*")) == [recent]:
        recent.unlink()
    with contextlib.suppress(OSError):  # it is absent, or holds the user's files
        profile.rmdir()
