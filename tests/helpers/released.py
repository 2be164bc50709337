"""Where the files that were stored with a release are kept."""

from pathlib import Path

VERSION_1 = Path(__file__).parents[1] / "released" / "version-1"
