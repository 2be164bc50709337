"""The files that we ship for Wireshark, and the seal that tells an untouched copy from an edited one.

The seal is a comment on the last line, with a checksum of the lines above it.
"""

from hashlib import sha256
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has these folders inside the package; a checkout has them alongside.
_SHIPPED = _PACKAGE if (_PACKAGE / "dissectors").is_dir() else _PACKAGE.parent
DISSECTORS = _SHIPPED / "dissectors"
SAMPLES = _SHIPPED / "pcaps"
PLUGIN = DISSECTORS / "mil1553.lua"
PART_IN_VIEW = DISSECTORS / "part_in_view.lua"
PROFILE_NAME = "MIL-STD-1553"
_SEAL = " mil1553 seal "


def sealed(text: str, comment: str) -> str:
    """The text with its seal. `comment` is what starts a comment in its language."""
    return f"{text}{comment}{_SEAL}{sha256(text.encode()).hexdigest()[:16]}\n"


def is_sealed(text: str) -> bool:
    """Whether this text is exactly as some version of mil1553 wrote it."""
    body, newline, last_line = text.removesuffix("\n").rpartition("\n")
    comment = last_line.partition(_SEAL)[0]
    return text == sealed(body + newline, comment)


def read(path: Path) -> str:
    return path.read_text("utf-8", errors="replace")


def profile_files(configuration: Path) -> dict[Path, str]:
    """Where each file of the profile belongs in a configuration folder, and its text."""
    return {
        profile_folder(configuration) / name: sealed(read(DISSECTORS / "profile" / name), "#")
        for name in ("preferences", "colorfilters")
    }


def recent_file(configuration: Path) -> tuple[Path, str]:
    """The path and the text of the profile's initial column widths. Wireshark rewrites that file when it closes."""
    return profile_folder(configuration) / "recent", read(DISSECTORS / "profile" / "recent")


def profile_folder(configuration: Path) -> Path:
    return configuration / "profiles" / PROFILE_NAME
