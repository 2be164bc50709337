"""Runs a scenario that a test writes out."""

from textwrap import dedent

from mil1553.sim import simulate
from tests.helpers import released

US, MS = 1_000, 1_000_000
VERSION_1 = released.VERSION_1 / "scenario.yaml"


def saved(folder, text):
    path = folder / "scenario.yaml"
    path.write_text(dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def simulated(folder, text, **options):
    """The messages, and the text of each notice."""
    capture = simulate(saved(folder, text), on_notice=lambda _: None, **options)
    return list(capture), [notice.text for notice in capture.notices]
