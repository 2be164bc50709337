import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers.command import SAMPLES
from tests.helpers.manual import blocks

ROOT = SAMPLES.parent
UV = Path(sys.executable).with_name("uv")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_samples_are_those_that_their_script_makes(tmp_path):
    run(sys.executable, SAMPLES / "make.py", tmp_path)
    made = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert made == {
        path.name: path.read_bytes() for path in SAMPLES.iterdir() if path.suffix in (".c10", ".pcapng")
    }


def unpack_sdist(folder):
    run(UV, "build", "--sdist", "--out-dir", folder, ROOT)
    shutil.unpack_archive(next(folder.glob("*.tar.gz")), folder / "the source")
    [source] = (folder / "the source").iterdir()
    return source


def test_the_readmes_first_command_installs_once_and_then_runs_from_anywhere(tmp_path):
    source = unpack_sdist(tmp_path)
    (tmp_path / "wireshark").symlink_to(shutil.which("tshark"))  # it stands in for the window
    environment = os.environ | {
        "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}",
        "WIRESHARK_CONFIG_DIR": str(tmp_path),
        "PIP_NO_COMPILE": "0",
    }
    readme = blocks(ROOT / "README.md")[0][1].splitlines()[0].removeprefix("$ ")
    first = subprocess.run(["sh", "-c", readme], cwd=source, env=environment, capture_output=True, text=True)
    assert first.returncode == 0, first.stderr
    assert first.stdout.count("no response") == 100

    [activate] = re.findall(r"run: (source .*)", first.stderr)
    found = run("bash", "-c", f"{activate} && command -v mil1553")
    assert found == f"{source}/cli/.venv/bin/mil1553\n"

    # With no index to ask, any further installing fails.
    offline = {"cwd": source / "pcaps", "env": environment | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": ""}}
    assert run("../cli/run", "open", "flight.c10", **offline) == first.stdout
    with (source / "pyproject.toml").open("a") as settings:
        settings.write("# changed\n")
    stale = subprocess.run(["../cli/run", "--version"], capture_output=True, text=True, **offline)
    assert stale.returncode == 2
    assert "pip could not install" in stale.stderr


def install_offline(folder):
    """By the commands of docs/guide/install.md, from the sdist."""
    source = unpack_sdist(folder)
    run(UV, "venv", "--seed", "--python", sys.executable, "env", cwd=folder)
    gather, install, for_windows = (code for _, code in blocks(ROOT / "docs" / "guide" / "install.md"))
    path = {"PATH": f"{folder / 'env' / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    run("sh", "-ec", gather + for_windows, cwd=source, env=os.environ | path)
    run("sh", "-ec", install, cwd=source, env=path | {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_COMPILE": "0"})
    assert any(source.glob("windows/numpy-*-win_amd64.whl"))
    shutil.rmtree(source)


def install_from_git(folder):
    run(UV, "venv", "--python", sys.executable, "env", cwd=folder)
    run(UV, "pip", "install", "--python", "env", f"git+{ROOT.as_uri()}", cwd=folder)


@pytest.mark.parametrize("install", [install_offline, install_from_git])
def test_a_clean_install_does_the_main_job_outside_the_checkout(tmp_path, install):
    install(tmp_path)
    [flight] = tmp_path.glob("env/**/mil1553/pcaps/flight.c10")
    assert (flight.parents[1] / "examples" / "c-terminal" / "terminal.c").is_file()
    place = {"cwd": tmp_path, "env": {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}}
    run("env/bin/mil1553", "convert", flight, "-o", "flight.pcapng", **place)
    dissector = run("env/bin/mil1553", "wireshark", "path", **place).strip()
    assert not Path(dissector).is_relative_to(ROOT)
    listed = run(
        "tshark",
        "-X",
        f"lua_script:{dissector}",
        "-r",
        "flight.pcapng",
        "-Y",
        "mil1553.silent_rt == 12",
        **place,
    )
    assert listed.count("no response") == 100
