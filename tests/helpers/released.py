"""Where the files that were stored with a release are kept."""

from pathlib import Path

VERSION_1 = Path(__file__).parents[1] / "released" / "version-1"
VERSION_1_DEVICES = VERSION_1.with_name("version-1-devices")
VERSION_1_LAYOUTS = VERSION_1.with_name("version-1-layouts")
VERSION_1_ADDITIONS = VERSION_1.with_name("version-1-additions")
