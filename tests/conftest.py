import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


def skip_unless_ci(reason):
    """For what a clone may lack. Under CI it is a failure, or tests could stop running unnoticed."""
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip, where pytest's own -rs gives one for each test."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"{count} skipped: {reason}", yellow=True)


@pytest.fixture(scope="session")
def shared():
    """The standard, format notes and real recordings, which stand beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "captures").is_dir():
        skip_unless_ci(f"the real recordings and the standard are not in {folder} (no clone includes them)")
    return folder


@pytest.fixture(scope="session")
def recordings(shared):
    return shared / "captures" / "chapter10"
