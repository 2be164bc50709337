"""What the suite does where the real recordings or tshark are absent."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

THREE_TESTS = """
def test_standard(shared): pass
def test_recording(recordings): pass
def test_neither(): pass
"""


def run(*command, folder, **settings):
    inherited = {name: value for name, value in os.environ.items() if name not in ("CI", "PYTEST_ADDOPTS")}
    return subprocess.run(command, cwd=folder, env=inherited | settings, capture_output=True, text=True)


def run_pytest(*arguments, **options):
    return run(sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *arguments, **options)


@pytest.fixture
def clone(tmp_path):
    """Our conftest.py and three tests, with nothing beside them."""
    tests = tmp_path / "clone" / "tests"
    tests.mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "conftest.py", tests)
    (tests / "test_three.py").write_text(THREE_TESTS)
    return tests.parent


def test_without_the_recordings_their_tests_are_skipped_with_a_count_and_the_reason(clone):
    done = run_pytest("-n", "2", folder=clone)
    assert done.returncode == 0
    assert f"2 skipped: the real recordings and the standard are not in {clone.parent}/shared" in done.stdout
    assert "1 passed, 2 skipped" in done.stdout


def test_under_ci_they_fail_until_the_recordings_are_there(clone):
    done = run_pytest(folder=clone, CI="true")
    assert done.returncode == 1
    assert "1 passed, 2 errors" in done.stdout
    (clone.parent / "shared" / "captures").mkdir(parents=True)
    assert "3 passed" in run_pytest(folder=clone, CI="true").stdout


def test_the_ci_script_counts_as_ci_wherever_it_runs(clone):
    (clone / ".ci").mkdir()
    shutil.copy(ROOT / ".ci" / "run", clone / ".ci")
    (clone / ".ci" / "setup").write_text("install_missing() { :; }; uv() { :; }; luacheck() { :; }")
    (clone / "tests" / "run").write_text(f"#!/bin/sh\nexec '{sys.executable}' -m pytest\n")
    (clone / "tests" / "run").chmod(0o755)
    assert "1 passed, 2 errors" in run(".ci/run", folder=clone).stdout


def test_a_missing_tshark_is_a_failure():
    tests = "tests/wireshark/test_dissector.py::test_other_user_link_types_are_shared"
    done = run_pytest(tests, "-x", folder=ROOT, CI="true", MIL1553_TSHARK="absent-tshark")
    assert done.returncode == 1
    assert "No such file or directory: 'absent-tshark'" in done.stdout
