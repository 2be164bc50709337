"""Puts the plugin, the profile and the extcap launcher into the user's Wireshark folders, and takes them out again."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from mil1553.errors import WriteError
from mil1553.icd import Icd
from mil1553.io.base.sink import Sink
from mil1553.wireshark import files
from mil1553.wireshark.launcher import launcher
from mil1553.wireshark.locations import Folders
from mil1553.wireshark.script import has_icd, script

Outcome = tuple[str, Path]  # what became of a file
KEPT = "kept"


def _is_users(path: Path) -> bool:
    return path.exists() and not files.is_sealed(files.read(path))


def _contents(folders: Folders, icd: Icd | None = None) -> dict[Path, str]:
    contents = {folders.plugins / files.PLUGIN.name: script(icd)} | files.profile_files(folders.configuration)
    if folders.extcap:
        name, text = launcher()
        contents[folders.extcap / name] = text
    return contents


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with Sink(path, force=True) as sink:
        # cmd.exe loses its place in a batch file whose lines end otherwise.
        sink.write((text.replace("\n", "\r\n") if path.suffix == ".bat" else text).encode())


def install(folders: Folders, force: bool = False, icd: Icd | None = None) -> Iterator[Outcome]:
    """A profile file that the user has changed is kept. A changed plugin is an error."""
    plugin = folders.plugins / files.PLUGIN.name
    if not force and _is_users(plugin):
        raise WriteError(f"{plugin}: has been edited, or is not ours; use --force to overwrite it")
    if icd is None and plugin.exists() and has_icd(files.read(plugin)):
        yield "removed the ICD from", plugin
    for path, text in _contents(folders, icd).items():
        if not force and _is_users(path):
            yield KEPT, path
        else:
            write(path, text)
            if path.parent == folders.extcap:
                path.chmod(0o755)
            yield "installed", path
    layout, text = files.layout_file(folders.configuration)
    if not layout.exists():
        write(layout, text)


def uninstall(folders: Folders, force: bool = False) -> Iterator[Outcome]:
    """A profile that the user has changed is kept whole."""
    profile = files.profile_folder(folders.configuration)
    keeps_profile = not force and any(map(_is_users, files.profile_files(folders.configuration)))
    if keeps_profile:
        yield KEPT, profile
    for path in _contents(folders):
        if keeps_profile and path.parent == profile:
            continue
        if not force and _is_users(path):
            yield KEPT, path
        elif path.exists():
            path.unlink()
            yield "removed", path
    layout, _ = files.layout_file(folders.configuration)
    if list(profile.glob("*")) == [layout]:
        layout.unlink()
    with contextlib.suppress(OSError):
        profile.rmdir()
