import fcntl
import os
import pty
import resource
import select
import shutil
import signal
import struct
import subprocess
import sys
import termios
import time

import pytest

import mil1553
from tests.helpers.command import MIL1553, SAMPLES, heed_signals, records, run

FLIGHT = SAMPLES / "flight.c10"


def assert_one_line_error(done, name, cause):
    [line] = done.err.splitlines()
    assert line.startswith("mil1553: error: ")
    assert str(name) in line
    assert cause in line


def test_awkward_names(tmp_path):
    shutil.copy(FLIGHT, tmp_path / "flight (2) #1 $a.c10")
    done = run("convert", "flight (2) #1 $a.c10", "-o", "flight (2) #1 $a.pcapng", cwd=tmp_path)
    assert (done.out, done.err) == ("", "")
    assert records("convert", tmp_path / "flight (2) #1 $a.pcapng") == records("convert", FLIGHT)


def test_pipes_give_the_same_bytes_as_files(recordings, tmp_path):
    recording = recordings / "errors-8ch.c10"
    run("convert", recording, "-o", tmp_path / "out.pcapng")
    piped = run("convert", "-", "-o", "-", input=recording.read_bytes())
    assert piped.stdout == (tmp_path / "out.pcapng").read_bytes()
    assert run("convert", "-", "-o", "-", input=piped.stdout).stdout == piped.stdout


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.c10", b"", "is empty"),
        ("notes.txt", b"some text\n" * 10, "is not a capture in any known format"),
        ("notes.c10", b"some text\n" * 10, "holds no Chapter 10 packet"),
        ("notes.pcapng", b"some text\n" * 10, "holds no whole pcapng block"),
        ("notes.pcap", b"some text\n" * 10, "is not a pcap file"),
        ("notes.jsonl", b"some text\n" * 10, "line 1: not JSON"),
        ("missing.c10", None, "no such file"),
        (".", None, "found no capture"),
        ("/proc/self/mem", None, "cannot read"),  # unreadable even for root
    ],
)
def test_bad_input(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert_one_line_error(run("show", name, status=2, cwd=tmp_path), name, cause)
    run("convert", name, "-o", "out.pcapng", status=2, cwd=tmp_path)
    assert os.listdir(tmp_path) == ([] if content is None else [name])


def test_a_full_disk(tmp_path):
    assert_one_line_error(run("convert", FLIGHT, "-o", "/dev/full", status=2), "/dev/full", "no space left")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))  # noqa: E731
    done = run("convert", FLIGHT, "-o", tmp_path / "out.pcapng", status=2, preexec_fn=limit)
    assert_one_line_error(done, "out.pcapng", "cannot write")
    assert not os.listdir(tmp_path)


def test_an_output_is_replaced_only_with_force_and_an_input_never(tmp_path):
    output, link = tmp_path / "out.pcapng", tmp_path / "link.pcapng"
    output.write_bytes(b"precious")
    assert_one_line_error(run("convert", FLIGHT, "-o", output, status=2), output, "--force")
    assert output.read_bytes() == b"precious"
    run("convert", FLIGHT, "-o", output, "--force")
    link.symlink_to(output)
    assert_one_line_error(run("convert", output, "-o", link, "--force", status=2), link, "is also an input")
    assert len(list(mil1553.read(output))) == 554


def test_an_unknown_output_format_lists_the_known_ones(tmp_path):
    assert_one_line_error(
        run("convert", FLIGHT, "-o", tmp_path / "out.xyz", status=2), "out.xyz", "pcapng, pcap"
    )


def test_strict_makes_damage_exit_1(recordings):
    assert "bytes are missing" in run("info", recordings / "damaged.c10").err
    run("info", recordings / "damaged.c10", "--strict", status=1)
    run("info", recordings / "no-1553.c10", "--strict", status=0)


def test_year_and_link_type(recordings):
    assert records("convert", recordings / "mixed-no-year.c10", "--year", 2011)[0]["time"].startswith(
        "2011-12-09"
    )
    assert run("convert", FLIGHT, "--to", "pcap", "--link-type", "user0").stdout[20] == 147


def test_edition_a_has_no_broadcast():
    found = records("convert", SAMPLES / "formats.pcapng", "--edition-a", "2:31")
    assert (found[6]["format"], found[6]["silent_rt"]) == ("bc_rt", 31)


def test_show():
    lines = run(
        "show", SAMPLES / "errors.pcapng", env=os.environ | {"PYTHONIOENCODING": "ascii"}
    ).out.splitlines()
    assert (
        " ".join(lines[0].split())
        == "1 2024-06-01 12:00:00.000000000 ch 2 A 05 R 03 02 BC→RT, no response 2862 1111 2222"
    )
    assert lines[4].endswith("2C62 [2808]")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interruption_leaves_nothing(tmp_path, number):
    arguments = [MIL1553, "convert", "-", "-o", tmp_path / "out.pcapng"]
    with subprocess.Popen(
        arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=heed_signals
    ) as process:
        process.stdin.write((SAMPLES / "formats.pcapng").read_bytes())
        process.stdin.flush()
        while not os.listdir(tmp_path) and process.poll() is None:
            time.sleep(0.02)
        time.sleep(0.1)
        assert not (tmp_path / "out.pcapng").exists()
        process.send_signal(number)
        assert process.wait(30) == 128 + number
        assert process.stderr.read() in (b"", b"mil1553: interrupted\n")
    assert not os.listdir(tmp_path)


def test_long_work_shows_progress_on_a_terminal(tmp_path):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    arguments = [MIL1553, "convert", "-", "-o", tmp_path / "out.pcapng"]
    shown = b""
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=terminal) as process:
        for _ in range(300):
            process.stdin.write((SAMPLES / "formats.pcapng").read_bytes())
            process.stdin.flush()
            if select.select([screen], [], [], 0.1)[0] and b"B/s" in (shown := shown + os.read(screen, 4096)):
                break
    assert b"B/s" in shown


def test_help_imports_nothing_heavy():
    script = "from mil1553_cli.main import main; import atexit, sys; atexit.register(lambda: print(*sys.modules)); main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True
    )
    assert "convert" in done.stdout
    assert not {"numpy", "construct", "scapy", "pyarrow", "tqdm"} & set(done.stdout.split())


def closed_pipe():
    near, far = os.pipe()
    os.close(near)
    return os.fdopen(far, "wb")


def test_the_work_goes_on_when_nobody_reads_the_notices(tmp_path):
    (tmp_path / "cut.c10").write_bytes(FLIGHT.read_bytes()[:-9])
    with closed_pipe() as pipe:
        done = subprocess.run(
            [MIL1553, "convert", "cut.c10", "--strict", "-o", "a.pcap"], stderr=pipe, cwd=tmp_path
        )
    assert (done.returncode, (tmp_path / "a.pcap").exists()) == (1, True)


@pytest.mark.parametrize("command", [["check"], ["diff", SAMPLES / "formats.pcapng"]])
def test_a_verdict_outlives_a_closed_pipe(command):
    with closed_pipe() as pipe:
        assert subprocess.run([MIL1553, *command, FLIGHT], stdout=pipe).returncode == 1


def test_a_private_output_stays_private_when_it_is_replaced(tmp_path):
    (tmp_path / "out.pcap").touch(0o600)
    run("convert", FLIGHT, "-o", tmp_path / "out.pcap", "--force")
    assert (tmp_path / "out.pcap").stat().st_mode & 0o777 == 0o600
