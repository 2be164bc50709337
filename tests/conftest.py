from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The standard, format notes and real recordings, which stand beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "captures").is_dir():
        pytest.fail(f"the real recordings are missing: expected them under {folder}")
    return folder


@pytest.fixture(scope="session")
def recordings(shared):
    return shared / "captures" / "chapter10"
