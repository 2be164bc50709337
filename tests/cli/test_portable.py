"""Where operating systems differ. Needs only the installed package and pytest, so it also runs on Windows."""

import os
import shutil
import struct
import subprocess
import sys
import time

import pytest

import mil1553
from mil1553.wireshark.install import write
from mil1553.wireshark.launcher import launcher
from tests.helpers.command import MIL1553, SAMPLES, run

FLIGHT = SAMPLES / "flight.c10"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_standard_streams_are_binary():
    words = [0x0D0A, 0x0A0A, 0x1A1A]  # line ends, and the end of a DOS text file
    mil1553.write("in.pcap", [mil1553.Message(0, words)])
    with open("in.pcap", "rb") as file:  # noqa: PTH123
        piped = run("convert", "-", "--to", "pcap", input=file.read()).stdout
    assert piped[24 + 16 + 40 :] == struct.pack(">3H", *words)


def test_a_batch_starts_its_processes_and_keeps_any_names(tmp_path):
    (tmp_path / "Flüge 飛行 %TEMP%").mkdir()
    for name in ("a $x.c10", "é&b.c10"):
        shutil.copy(FLIGHT, tmp_path / "Flüge 飛行 %TEMP%" / name)
    assert "2 converted" in run("convert", "Flüge*", "-d", "out", "-j", "2", "--to", "parquet").err
    assert "2 skipped" in run("convert", "Flüge*", "-d", "out", "--to", "parquet").err
    assert len(list(mil1553.read(tmp_path / "out" / "Flüge 飛行 %TEMP%" / "é&b.parquet"))) == 554


@pytest.mark.parametrize("command", ["show", "info", "stats"])
def test_text_is_utf_8_whatever_the_code_page(command):
    text = run(command, FLIGHT, env=os.environ | {"PYTHONIOENCODING": "cp437"}).stdout.decode("utf-8")
    assert {"show": "→", "info": "×", "stats": "µ"}[command] in text


@pytest.mark.parametrize("command", [["show"], ["convert", "-o", "-"]])
def test_a_closed_pipe_is_no_error(tmp_path, command):
    (tmp_path / "long.c10").write_bytes(FLIGHT.read_bytes() * 40)
    with subprocess.Popen(
        [MIL1553, *command, "long.c10"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert [line for line in process.stderr if b"clock steps" not in line] == []
    assert process.returncode == 0


def test_the_null_device_takes_output(tmp_path):
    run("convert", FLIGHT, "-o", os.devnull)
    assert not os.listdir(tmp_path)


def test_an_output_that_is_open_elsewhere(tmp_path):
    (tmp_path / "out.jsonl").write_text("earlier")
    with (tmp_path / "out.jsonl").open() as held:
        done = run("convert", FLIGHT, "-o", "out.jsonl", "--force", status=2 if os.name == "nt" else 0)
        assert held.read() == "earlier"
    assert ("open in another program" in done.err) == (os.name == "nt")
    assert os.listdir(tmp_path) == ["out.jsonl"]


def test_a_kill_in_mid_write_leaves_nothing_that_looks_finished(tmp_path):
    command = [sys.executable, "-m", "mil1553_cli", "convert", "-", "-o", "out.pcapng"]
    capture = run("convert", FLIGHT, "-o", "-").stdout
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        while not any(os.stat(name).st_size for name in os.listdir()):  # noqa: PTH116
            process.stdin.write(capture)
            process.stdin.flush()
            time.sleep(0.05)
        process.kill()
    [left] = os.listdir(tmp_path)
    assert left.startswith(".out.pcapng.")
    assert left.endswith(".part")
    assert "found no capture" in run("show", ".", status=2).err


def test_the_launcher_captures(tmp_path):
    name, text = launcher()
    script = tmp_path / "ext cap" / name
    write(script, text)
    script.chmod(0o755)
    assert b"{value=mil1553-replay}" in subprocess.check_output([script, "--extcap-interfaces"])
    capture = ["--capture", "--extcap-interface", "mil1553-replay", "--fifo", "a fifo", "--speed", "1000"]
    subprocess.run([script, *capture], check=True)
    assert len(list(mil1553.read("a fifo"))) == 554
