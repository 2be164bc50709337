"""The files that we ship for Wireshark, and the seal that tells an untouched copy from an edited one."""

from hashlib import sha256
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has these folders inside the package; a checkout has them alongside.
_SHIPPED = _PACKAGE if (_PACKAGE / "dissectors").is_dir() else _PACKAGE.parent
DISSECTORS, SAMPLES = _SHIPPED / "dissectors", _SHIPPED / "pcaps"
PLUGIN = DISSECTORS / "mil1553.lua"
PART_IN_VIEW = DISSECTORS / "part_in_view.lua"
PROFILE_NAME = "MIL-STD-1553"
_SEAL = " mil1553 seal "


def sealed(text: str, comment: str) -> str:
    """`text`, with a last line that holds its checksum."""
    return f"{text}{comment}{_SEAL}{sha256(text.encode()).hexdigest()[:16]}\n"


def is_sealed(text: str) -> bool:
    """Is this just as some version of mil1553 wrote it?"""
    body, newline, last = text.removesuffix("\n").rpartition("\n")
    return text == sealed(body + newline, last.partition(_SEAL)[0])


def read(path: Path) -> str:
    return path.read_text("utf-8", errors="replace")


def profile_files(configuration: Path) -> dict[Path, str]:
    """Where each file of the profile belongs in a configuration folder, and its text."""
    return {
        profile_folder(configuration) / name: sealed(read(DISSECTORS / "profile" / name), "#")
        for name in ("preferences", "colorfilters")
    }


def layout_file(configuration: Path) -> tuple[Path, str]:
    """The profile's first column widths. Wireshark rewrites the file each time that it closes."""
    return profile_folder(configuration) / "recent", read(DISSECTORS / "profile" / "recent")


def profile_folder(configuration: Path) -> Path:
    return configuration / "profiles" / PROFILE_NAME
