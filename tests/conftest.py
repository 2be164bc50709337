import os
import shutil
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent
_QUIET_CHROMIUM = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)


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


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, else Playwright's. A snap will not do, since it has a /tmp of its own."""
    from playwright.sync_api import sync_playwright  # slow, and few tests need it

    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        if not path or path.startswith("/snap/"):
            path = shutil.which(playwright.chromium.executable_path)
        if not path:
            skip_unless_ci(
                "there is no Chromium, other than a snap: run `uv run playwright install chromium`"
            )
        yield playwright.chromium.launch(executable_path=path, args=_QUIET_CHROMIUM.split())
