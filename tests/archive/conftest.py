import pytest

from tests.helpers.folders import alone, fill


@pytest.fixture(scope="session")
def slow(tmp_path_factory, recordings):
    """Three real recordings that take a moment each to become JSON Lines, and what they become."""
    recording = recordings / "errors-8ch.c10"
    folder = fill(tmp_path_factory.mktemp("slow"), {f"{name}.c10": recording.read_bytes() for name in "abc"})
    expected = alone(recording, "--to", "jsonl")
    return folder, {f"{name}.jsonl": expected for name in "abc"}
