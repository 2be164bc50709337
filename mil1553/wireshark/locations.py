"""Finds Wireshark's programs, and the personal folders from which it loads plugins, profiles and extcaps.

The folders are those that `tshark -G folders` reports, or else the usual ones for this operating system.
"""

import os
import platform
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

_FLATPAK = "org.wireshark.Wireshark"
_NOT_FOUND = (
    "warning: Wireshark was not found, so these are only the folders that it usually reads. Compare them with "
    "Help > About > Folders; for a portable Wireshark, set WIRESHARK_CONFIG_DIR to its Personal configuration, "
    "and install again"
)
_NO_LUA = "warning: this Wireshark was built without Lua, so it cannot load the dissector"
_SANDBOXED = "Flatpak's Wireshark cannot start programs outside its sandbox, so it gets no live interfaces"


class Folders(NamedTuple):
    """The personal folders of one Wireshark."""

    plugins: Path
    configuration: Path
    extcap: Path | None  # None for a Wireshark that cannot start our Python


class Targets(NamedTuple):
    """Where to install, and what the user should know about that."""

    folders: list[Folders]
    notes: list[str]


def find_program(name: str) -> str | None:
    """The path of `wireshark` or `tshark`: on PATH, or else where the installers put it."""
    if platform.system() == "Windows":
        roots = (os.environ.get(root) for root in ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)"))
        usual = [Path(root, "Wireshark", f"{name}.exe") for root in roots if root]
    else:
        program = Path("Applications/Wireshark.app/Contents/MacOS", name.replace("wireshark", "Wireshark"))
        usual = ["/" / program, Path.home() / program]
    return shutil.which(name) or next((str(path) for path in usual if path.is_file()), None)


def targets() -> Targets:
    """The folders of each Wireshark that this user has; with none, the usual ones."""
    found = Targets([], [])
    if find_program("tshark") or find_program("wireshark"):
        reported = _reported_folders()
        found.folders.append(_as_reported(reported))
        if "Personal configuration" in reported and "Personal Lua Plugins" not in reported:
            found.notes.append(_NO_LUA)
    if _has_flatpak():
        found.folders.append(flatpak_folders())
        found.notes.append(_SANDBOXED)
    return found if found.folders else Targets([_usual_folders()], [_NOT_FOUND])


def _has_flatpak() -> bool:
    """Whether Flatpak's Wireshark is here: its program, for this user or for all, or the settings that it has made."""
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
    installations = (
        os.environ.get("FLATPAK_USER_DIR") or data / "flatpak",
        os.environ.get("FLATPAK_SYSTEM_DIR") or "/var/lib/flatpak",
    )
    folders = [_flatpak_home(), *(Path(installation, "app", _FLATPAK) for installation in installations)]
    return bool(shutil.which(_FLATPAK)) or any(map(os.path.isdir, folders))


def _flatpak_home() -> Path:
    return Path.home() / ".var/app" / _FLATPAK


def flatpak_folders() -> Folders:
    """The folders of Flatpak's Wireshark.

    Its sandbox may hide ~/.local/lib, but Wireshark also loads Lua from its configuration folder.
    """
    configuration = _flatpak_home() / "config/wireshark"
    return Folders(configuration / "plugins", configuration, None)


def personal_folders() -> Folders:
    """The folders of the Wireshark that `find_program` finds."""
    return _as_reported(_reported_folders())


def _as_reported(reported: dict[str, str]) -> Folders:
    """The folders that tshark reported, with the usual ones for any that it left out."""
    usual = _usual_folders()
    configuration = Path(reported.get("Personal configuration") or usual.configuration)
    # Wireshark 4.0 lists only its global extcap folder, but also looks in the configuration folder.
    extcap = configuration / "extcap" if "Extcap path" in reported else usual.extcap
    if reported.get("Personal Extcap path"):
        extcap = Path(reported["Personal Extcap path"])
    return Folders(Path(reported.get("Personal Lua Plugins") or usual.plugins), configuration, extcap)


def _reported_folders() -> dict[str, str]:
    """The output of `tshark -G folders`, by the title of each line. It is empty if tshark cannot be run."""
    tshark = find_program("tshark")
    if not tshark:
        return {}
    try:
        listing = subprocess.run([tshark, "-G", "folders"], capture_output=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        return {}
    lines = (line.partition(":") for line in os.fsdecode(listing).splitlines())
    return {title: folder.strip() for title, _, folder in lines}


def _usual_folders() -> Folders:
    """The folders that Wireshark uses by default on this operating system."""
    home = Path.home()
    chosen = os.environ.get("WIRESHARK_CONFIG_DIR")
    if platform.system() == "Windows":
        chosen = chosen or os.environ.get("WIRESHARK_APPDATA")  # its older name, which only Windows has
        configuration = Path(chosen or Path(os.environ.get("APPDATA") or home, "Wireshark"))
        return Folders(configuration / "plugins", configuration, configuration / "extcap")
    configuration = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config", "wireshark")
    if not configuration.is_dir() and (home / ".wireshark").is_dir():
        configuration = home / ".wireshark"
    library = home / ".local/lib/wireshark"
    return Folders(library / "plugins", Path(chosen or configuration), library / "extcap")


def root_warning() -> str | None:
    """A warning for a user who is root, or None for any other."""
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        return "Wireshark may load no Lua dissector when run as root; if so, run this as an ordinary user"
    return None
