"""The live interfaces, installed under a throwaway HOME and run by the real tshark."""

import os
import platform
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

import mil1553
from mil1553.model.message import Message
from mil1553.util.times import SECOND
from mil1553.wireshark import files
from mil1553.wireshark.launcher import launcher
from tests.helpers import chapter10 as c10
from tests.helpers import tshark
from tests.helpers.command import MIL1553, SAMPLES, run
from tests.helpers.udp import format_1


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    run("wireshark", "install", env=tshark.environment(folder))
    return folder


@pytest.fixture
def slow(tmp_path):
    """Its last message is an hour away, so the others can only arrive while it runs."""
    path = tmp_path / "flight (2) $a 'é'.jsonl"
    mil1553.write(
        path, [Message(s * SECOND // 10, (0x2C02, 0x2800), gaps_ns=(6000, None)) for s in (0, 5, 36_000)]
    )
    return path


def capture(home, interface, *arguments, **settings):
    """The lines that tshark prints, and its complaints."""
    preferences = [f"-oextcap.mil1553_{interface}.{name}:{value}" for name, value in settings.items()]
    done = subprocess.run(
        [tshark.TSHARK, "-n", "-i", f"mil1553-{interface}", "-Tfields", *preferences, *arguments],
        env=tshark.environment(home),
        capture_output=True,
        encoding="utf-8",
        timeout=60,
    )
    complaints = [line for line in done.stderr.splitlines() if "error" in line.lower() or "Traceback" in line]
    return done.stdout.splitlines(), complaints


def script(home):
    (path,) = home.rglob("extcap/mil1553")
    return path


def test_the_default_scenario_runs_until_stopped(home):
    lines, complaints = capture(home, "simulate", "-c3000", "-eframe.time_relative", "-emil1553.rt", speed=20)
    assert (len(lines), complaints) == (3000, [])
    assert float(lines[-1].split()[0]) > 1.6  # the scenario's own duration
    assert all(len(line.split()) == 2 for line in lines)


def test_the_default_replay_with_silence_and_faults(home):
    fields = ("-emil1553.silent_rt", "-emil1553.fault.parity")
    faults = "parity rt=7 every=1000000; parity rt=5"
    lines, complaints = capture(home, "replay", *fields, speed=20, silence=9, fault=faults)
    recorded = list(mil1553.read(SAMPLES / "flight.c10"))
    assert (len(lines), complaints) == (len(recorded), [])
    assert [line.startswith("9\t") for line in lines] == [message.rt == 9 for message in recorded]
    assert all(line.split("\t")[1] for line, message in zip(lines, recorded, strict=True) if message.rt == 5)


def test_stopping_ends_a_replay_cleanly(home, slow):
    assert capture(home, "replay", "-c2", "-emil1553.cmd", file=slow) == (["0x2c02"] * 2, [])


def test_a_udp_stream_on_loopback(home):
    datagrams = format_1([c10.time(0), c10.bus(2, *range(60)), c10.bus(3, 70, words=[0x0C21])])
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    arguments = ("-c61", "-eframe.time_epoch", "-emil1553.channel", "-emil1553.cmd")
    with ThreadPoolExecutor() as pool, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        shown = pool.submit(capture, home, "udp", *arguments, address=f"127.0.0.1:{address[1]}")
        # Nothing says when the port is bound. Duplicates are ignored, and the pause lets the messages out.
        while wait([shown], 3).not_done:
            for datagram in datagrams:
                sender.sendto(datagram, address)
    expected = [f"1534420800.{100 * n:09}\t2\t0x2c61" for n in range(60)]
    assert shown.result() == ([*expected, "1534420800.000007000\t3\t0x0c21"], [])


def test_a_silent_udp_stream_can_be_stopped(home):
    assert capture(home, "udp", "-aduration:1", "-emil1553.cmd", address=f"127.0.0.1:{free_port()}")[0] == []


def test_udp_listens_nowhere_unless_told(home):
    lines, (complaint,) = capture(home, "udp", "-c1", "-emil1553.cmd")
    assert lines == []
    assert "give the address and port" in complaint


def test_damage_is_no_error(home, recordings):
    lines, complaints = capture(home, "replay", "-emil1553.cmd", file=recordings / "damaged.c10", speed=1e6)
    assert (len(lines), complaints) == (len(list(mil1553.read(recordings / "damaged.c10"))), [])


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        ((), {"file": "absent.yaml"}, "absent.yaml"),
        ((), {"speed": "fast"}, "speed"),
        (("-fudp",), {}, "capture filter"),
    ],
)
def test_an_error_is_one_line(home, arguments, settings, cause):
    lines, (complaint,) = capture(home, "simulate", "-c1", "-emil1553.cmd", *arguments, **settings)
    assert lines == []
    assert "mil1553: error: " in complaint
    assert cause in complaint


@pytest.mark.parametrize("signalled", [True, False], ids=["signal", "closed pipe"])
def test_either_way_of_stopping_is_silent(home, tmp_path, signalled):
    os.mkfifo(tmp_path / "pipe")
    call = [script(home), "--capture", "--extcap-interface", "mil1553-simulate", "--fifo", tmp_path / "pipe"]
    with subprocess.Popen(call, stderr=subprocess.PIPE) as process:
        with (tmp_path / "pipe").open("rb") as pipe:
            assert len(pipe.read(2000)) == 2000
            if signalled:
                process.terminate()
                pipe.read()
        assert (process.communicate(timeout=30)[1], process.returncode) == (b"", 0)


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.parametrize("interface", ["udp", "replay", "simulate"])
def test_a_quiet_capture_ends_once_its_pipe_is_closed(home, tmp_path, slow, interface):
    """On Windows, Wireshark sends no signal."""
    port = free_port()
    options = {
        "udp": ["--address", f"127.0.0.1:{port}"],
        "replay": ["--file", slow, "--speed", "0.0001"],
        "simulate": ["--speed", "0.0000001"],
    }[interface]
    os.mkfifo(tmp_path / "pipe")
    call = [
        script(home),
        "--capture",
        "--extcap-interface",
        f"mil1553-{interface}",
        "--fifo",
        tmp_path / "pipe",
    ]
    with subprocess.Popen([*call, *options], stderr=subprocess.PIPE) as process:
        try:
            with (tmp_path / "pipe").open("rb") as pipe:
                assert pipe.read(4) == b"\n\r\r\n"
                time.sleep(1)  # for the first message, which is due at once
                assert process.poll() is None
            assert (process.communicate(timeout=2)[1], process.returncode) == (b"", 0)
        finally:
            process.kill()
    with socket.socket(type=socket.SOCK_DGRAM) as successor:
        successor.bind(("127.0.0.1", port))


def test_a_capture_with_quiet_spells_saves_only_its_messages(home, tmp_path, slow):
    saved = tmp_path / "saved.pcapng"
    capture(home, "replay", "-c2", "-emil1553.cmd", "-w", saved, file=slow, speed=0.3)
    read = mil1553.read(saved)
    assert ([message.time_ns for message in read], read.notices) == ([0, SECOND // 2], [])


def test_a_pipe_delivers_packets_as_they_fall_due(home, slow):
    source = subprocess.Popen([MIL1553, "replay", slow, "--speed", "1", "-o", "-"], stdout=subprocess.PIPE)
    try:
        shown = subprocess.run(
            [tshark.TSHARK, "-n", "-i", "-", "-c2", "-Tfields", "-emil1553.cmd"],
            stdin=source.stdout,
            env=tshark.environment(home),
            capture_output=True,
            timeout=60,
        )
        assert shown.stdout.split() == [b"0x2c02"] * 2
        assert source.poll() is None
    finally:
        source.kill()
        source.communicate()


def test_the_launcher_quotes_its_python(tmp_path, monkeypatch):
    python = tmp_path / "it's 100% $HOME `é`"
    python.write_text('#!/bin/sh\nprintf %s "$3"\n')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    assert subprocess.check_output(["sh", "-c", launcher()[1], "launcher", "a b"]) == b"a b"
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    monkeypatch.setattr(sys, "executable", r"C:\R&D 100%\python.exe")
    name, text = launcher()
    assert name == "mil1553.bat"
    assert '\n"C:\\R&D 100%%\\python.exe" -c ' in text
    assert files.is_sealed(text)


def test_a_real_recording_with_its_long_tmats_can_be_piped(home, recordings):
    piped = subprocess.check_output([MIL1553, "replay", recordings / "clean-dated.c10", "-o", "-"])
    command = [tshark.TSHARK, "-n", "-i", "-", "-c858", "-Tfields", "-emil1553.format"]
    shown = subprocess.run(
        command, input=piped, env=tshark.environment(home), capture_output=True, timeout=60
    )
    assert len(shown.stdout.split()) == 858
