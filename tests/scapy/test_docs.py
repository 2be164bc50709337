"""The pages' Python blocks run as written, each page as one script."""

import re
import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.helpers import tshark


@pytest.mark.parametrize("page", ["guide/cookbook.md", "reference/scapy.md"])
def test_the_blocks_run(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    assert len(blocks) >= 3
    (tmp_path / "page.py").write_text("\n".join(blocks), "utf-8")
    done = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env=tshark.environment(tmp_path),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
