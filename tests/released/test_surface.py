"""A program written against a release keeps working. Lines may be added to surface.txt, and never taken out."""

import re
from importlib import import_module
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.released.surface import MODULES, PARTS, command

PROMISED = Path(__file__).with_name("surface.txt").read_text("utf-8").splitlines()


@pytest.mark.parametrize("part", PARTS)
def test_the_surface_is_the_one_promised(part):
    promised = {line.removeprefix(f"{part}: ") for line in PROMISED if line.startswith(f"{part}: ")}
    present = set(PARTS[part]())
    assert promised
    assert not promised - present, "a promise is broken"
    assert not present - promised, "this would be kept for good; if that is meant, add it to surface.txt"


def test_the_manual_lists_every_public_name_and_option():
    listing = (ROOT / "docs" / "reference" / "python.md").read_text("utf-8")
    names = [name for module in MODULES for name in import_module(module).__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", listing)] == []
    manual = " ".join(page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
    flags = {flag for line in command() for flag in re.findall(r" (--[\w-]+)", line)}
    assert [flag for flag in sorted(flags) if not re.search(rf"{flag}(?![\w-])", manual)] == []
