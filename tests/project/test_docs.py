"""The manual's commands run as written: each page in a folder of its own, its blocks in order.

A `sh` block must succeed. In a `console` block, commands follow "$ " and must print the lines shown, and `check` and
`diff` must find something. A page's `python` blocks are one script.
The blocks that install are run by test_distribution.py.
"""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.helpers import tshark
from tests.helpers.command import SAMPLES

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# tshark stands in for the window. It takes the same arguments, and fails on the same scripts.
_WINDOW = f"""#!/bin/sh
for argument; do
    shift
    case $argument in
    -k) ;;
    -g) set -- "$@" -c ;;  # read up to the packet that the window would go to
    *) set -- "$@" "$argument" ;;
    esac
done
{shlex.quote(shutil.which(tshark.TSHARK) or "tshark")} "$@" | grep "BC→RT" >/dev/null
"""


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def runnable(page):
    found = [(kind, code) for kind, code in blocks(page) if kind in ("sh", "console", "python")]
    # These two are the set-up itself.
    return [(kind, code) for kind, code in found if "pip " not in code and "tests/run" not in code]


def on_loopback(code):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return code.replace("0.0.0.0:4400", f"127.0.0.1:{probe.getsockname()[1]}")


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=name_of)
def test_the_examples_run_as_written(page, tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "pcaps")
    window = tmp_path / ".bin" / "wireshark"
    window.parent.mkdir()
    window.write_text(_WINDOW, "utf-8")
    window.chmod(0o755)
    environment = tshark.environment(tmp_path) | {"DISPLAY": ":0"}
    environment["PATH"] = os.pathsep.join(
        map(str, [window.parent, Path(sys.executable).parent, environment["PATH"]])
    )

    def run(*command, statuses=(0,)):
        done = subprocess.run(
            ["timeout", "120", *command], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode in statuses, f"{command[-1]}\n{done.stderr}"
        assert "Traceback" not in done.stderr
        assert "Lua" not in done.stderr.replace("no Lua dissector", "")
        return done.stdout + done.stderr

    for kind, code in runnable(page):
        if kind == "sh":
            run("bash", "-eo", "pipefail", "-c", on_loopback(code))
        for command, shown in re.findall(
            r"^\$ (.*)\n((?:[^$].*\n)*)", code * (kind == "console"), re.MULTILINE
        ):
            status = 2 if shown.startswith("mil1553: error") else int(command.split()[1] in ("check", "diff"))
            printed = run("bash", "-o", "pipefail", "-c", command, statuses=(status,))
            assert shown in printed
    if script := [code for kind, code in runnable(page) if kind == "python"]:
        (tmp_path / "page.py").write_text("\n".join(script), "utf-8")
        run(sys.executable, "page.py")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_command_hides_in_a_block_that_is_not_run(page):
    command = re.compile(r"^(\$ )?(mil1553|cli/run|tshark|python|pip|uv) ", re.MULTILINE)
    others = [
        code for kind, code in blocks(page) if (kind, code) not in runnable(page) and command.search(code)
    ]
    assert len(others) == {"README.md": 1, "docs/guide/install.md": 3}.get(name_of(page), 0)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_to_every_page():
    links = [
        (page, (page.parent / file).resolve() if file else page, anchor)
        for page in PAGES
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    ]
    assert [
        link for link in links if not link[1].exists() or (link[2] and link[2] not in anchors(link[1]))
    ] == []
    assert {target for page, target, _ in links if page == PAGES[0]} >= set(PAGES[1:])
