"""Where Wireshark's programs and personal folders are."""

import os
import platform
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple


class Folders(NamedTuple):
    plugins: Path
    configuration: Path
    extcap: Path


def find_program(name: str) -> str | None:
    """ "wireshark" or "tshark": on PATH, else where the installers put it."""
    if platform.system() == "Windows":
        roots = (os.environ.get(root) for root in ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)"))
        usual = [Path(root, "Wireshark", f"{name}.exe") for root in roots if root]
    else:
        program = Path("Applications/Wireshark.app/Contents/MacOS", name.replace("wireshark", "Wireshark"))
        usual = ["/" / program, Path.home() / program]
    return shutil.which(name) or next((str(path) for path in usual if path.is_file()), None)


def personal_folders() -> Folders:
    reported, usual = _reported_folders(), _usual_folders()
    configuration = Path(reported.get("Personal configuration") or usual.configuration)
    # Wireshark 4.0 lists only its global extcap folder, but also looks in the configuration folder.
    extcap = configuration / "extcap" if "Extcap path" in reported else usual.extcap
    return Folders(
        Path(reported.get("Personal Lua Plugins") or usual.plugins),
        configuration,
        Path(reported.get("Personal Extcap path") or extcap),
    )


def _reported_folders() -> dict[str, str]:
    tshark = find_program("tshark")
    try:
        listing = (
            subprocess.run([tshark, "-G", "folders"], capture_output=True, timeout=60) if tshark else None
        )
    except (OSError, subprocess.TimeoutExpired):
        return {}
    lines = os.fsdecode(listing.stdout).splitlines() if listing else []
    return {name: folder.strip() for name, _, folder in (line.partition(":") for line in lines)}


def _usual_folders() -> Folders:
    home, chosen = Path.home(), os.environ.get("WIRESHARK_CONFIG_DIR")
    if platform.system() == "Windows":
        configuration = Path(chosen or Path(os.environ.get("APPDATA") or home, "Wireshark"))
        return Folders(configuration / "plugins", configuration, configuration / "extcap")
    configuration = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config", "wireshark")
    if not configuration.is_dir() and (home / ".wireshark").is_dir():
        configuration = home / ".wireshark"
    library = home / ".local/lib/wireshark"
    return Folders(library / "plugins", Path(chosen or configuration), library / "extcap")


def root_warning() -> str | None:
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        return "Wireshark may load no Lua dissector when run as root; if so, run this as an ordinary user"
    return None
