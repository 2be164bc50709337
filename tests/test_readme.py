import os
import re
import shutil
import subprocess
import sys

from tests import tshark
from tests.command import SAMPLES

ROOT = SAMPLES.parent


def test_the_examples_run_as_written(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "pcaps")
    environment = tshark.environment(tmp_path)
    environment["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), environment["PATH"]])  # noqa: PTH120
    blocks = re.findall(
        r"```(sh|python)\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert len(blocks) == 3
    for language, code in blocks:
        command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "no response" in done.stdout


def test_every_link_in_the_manual_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
    assert {(page.parent / link).resolve() for page, link in links if page.name == "README.md"} >= set(
        pages[1:]
    )
