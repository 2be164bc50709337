import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.fuzz import GROUPS


@pytest.mark.parametrize("group", GROUPS)
def test_damaged_input_gives_no_traceback_hang_or_runaway_memory(group):
    done = subprocess.run(
        [sys.executable, "-m", "tests.fuzz", group],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.findall(r"(\d+) failures", done.stdout) == ["0"] * len(done.stdout.splitlines()) != []
