"""Programs as devices. The programs are shell scripts, so that they start quickly and show the protocol bare."""

import gc
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

import mil1553
from mil1553 import Error
from mil1553.sim import Program
from mil1553.sim.devices.bus import DeviceBus
from tests.helpers.command import SAMPLES, run
from tests.helpers.hand_driven_bus import PARITY, TRANSMIT, burst, rt5, seen


def script(folder, hello="hello 1 busy", **actions):
    """A program that logs each event, runs the shell code given for it, and says that it is done."""
    cases = "".join(f"{event}) {code} ;;\n" for event, code in actions.items())
    (folder / "unit.sh").write_text(f"""
        echo $$ > pid
        read -r greeting; echo "$greeting" > log; echo '{hello}'
        while read -r event time rest; do
            echo $event $time $rest >> log
            case $event in {cases} esac
            echo done $time
        done
        echo closed >> log
    """)
    return "sh unit.sh"


def play(device, *bursts, others=()):
    with closing(DeviceBus([device, *others])) as bus:
        for each in bursts:
            bus.command(each)
        bus.run()
        return seen(bus.take(final=True))


def is_running(pid_file):
    """Whether the process is still there. One that has been killed is given a moment to go."""
    try:
        process = psutil.Process(int(pid_file.read_text()))
        for _ in range(500):
            if process.status() == psutil.STATUS_ZOMBIE:
                return False
            psutil.wait_procs([process], timeout=0.01)
    except psutil.NoSuchProcess:
        return False
    return True


def test_a_program_is_told_of_every_event(tmp_path):
    program = Program(script(tmp_path, power="echo wake 30000"), 5, directory=tmp_path)
    program.set_hook("busy", True)
    play(program, burst("2862 00AB 2222", at=10, bus="B", defects={1: PARITY}))
    assert (tmp_path / "log").read_text().splitlines() == [
        "hello 1 5",
        "hook 0 busy 1",
        "power 0",
        "activity 10000 B",
        "word 30000 B 10000 command 2862 valid",
        "wake 30000",
        "word 50000 B 30000 data 00AB parity",
        "word 70000 B 50000 data 2222 valid",
        "silence 70000 B",
        "closed",
    ]


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ("send A 24000 status 2800 data 5a01 0x5A02", (84, "2C62 2800 5A01 5A02", "")),
        ("send A 24000 command 2800\n\n# note\n send\tA next data 1 2\r", (84, "2C62 2800 0001 0002", "")),
        ("fault 2 parity\nsend A 24000 status 2800 data 1 2", (84, "2C62 2800 0001 0002", "invalid_word")),
        (
            "fault 0 too_many_bits amount=3\nsend A 24000 status 2800 data 1 2",
            (87, "2C62 2800 0001 0002", "invalid_word"),
        ),
        ("send A 24000 status 2800 data 1 2\nstop B", (84, "2C62 2800 0001 0002", "")),
        ("send A 24000 status 2800 data 1 2\nwake 64000", (64, "2C62 2800 0001", "word_count")),
        ("send A 24000 status 2800 data 1 2\nwake 64000\nwake never", (84, "2C62 2800 0001 0002", "")),
    ],
)
def test_a_terminal_sends_what_it_asks_to(tmp_path, answer, expected):
    command = script(tmp_path, silence=f"echo '{answer}'", wake="echo stop")
    [(_, end, _, words, errors)] = play(Program(command, 5, directory=tmp_path), burst(TRANSMIT))
    assert (end, words, errors) == expected


def test_a_controller_commands_and_can_become_a_terminal(tmp_path):
    command = script(tmp_path, power="echo send B 7000 command 2C62", silence="echo address 9")
    program = Program(command, directory=tmp_path)
    [(start, _, bus, words, errors)] = play(program, others=[rt5()])
    assert (start, bus, words, errors, program.rt) == (7, "B", "2C62 2800 5A01 5A02", "", 9)
    assert (tmp_path / "log").read_text().startswith("hello 1 -1\n")


def test_a_closed_program_starts_afresh_on_another_bus(tmp_path):
    program = Program(script(tmp_path, silence="echo send A 24000 status 2800"), 5, directory=tmp_path)
    assert play(program, burst("2C01")) == play(program, burst("2C01")) == [(0, 44, "A", "2C01 2800", "")]


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("exit 3", 'exited with status 3 before it had answered "silence 20000 A"'),
        ("kill -SEGV $$", "was ended by signal 11 (Segmentation fault) before"),
        ("printf 'send A'; exit", 'answered "silence 20000 A", after "send A" with no newline'),
        ("sleep 60", 'did not finish its answer to "silence 20000 A" in 0.5 s. Does it'),
        ("printf 'done 20000'; read line", 'in 0.5 s, after "done 20000" with no newline'),
        ("yes '# more'", "more than the limit of 10,000 lines"),
        ("cat /dev/zero", "a line may have up to 65,536 bytes"),
        ("printf 'Got \\033[2J\\377\\n'", r'with "Got \x1b[2J\xff": a line begins with one of hello, send'),
        ("echo send C next data 1", "a bus is A or B, not 'C'"),
        ("echo send A 2.4e4 data 1", "is a whole decimal number, not '2.4e4'"),
        ("echo send A next 2800", "after the time, write command WORD..."),
        ("echo send A next data 10000", "each word from 0 to FFFF"),
        ("echo send A next", "after the time"),
        ("echo send A 4000 data 1", '"send A 4000 data 1": cannot send at 4000 ns, which is 16000 ns ago'),
        ("echo wake", "write wake TIME"),
        ("echo stop A B", "write stop [BUS]"),
        ("echo address 31", "an address is from 0 to 30"),
        ("echo fault 0 parity", "a fault must be followed by the send"),
        ("echo fault 0 parity; echo fault 0 parity", "that word has a fault already"),
        ("echo fault 1 parity; echo send A next data 1", "the index of a faulty word"),
        ("echo fault 0 partiy", "parity"),
        ("echo done 0", "it is out of step"),
        ("echo hello 1", "it has said hello already"),
    ],
)
def test_a_failure_names_the_time_the_line_and_the_last_errors_and_ends_the_program(tmp_path, code, text):
    command = script(tmp_path, silence=f"sleep 60 >&- 2>&- & echo $! > child; seq 30 >&2; {code}")
    program = Program(command, 5, directory=tmp_path, timeout=0.5 if "0.5 s" in text else 30)
    bus = DeviceBus([program])
    bus.command(burst(TRANSMIT))
    with pytest.raises(Error) as raised:
        bus.run()
    first, _, *errors = str(raised.value).splitlines()
    assert first.startswith("sh unit.sh, at 20 µs: ") and text in first
    assert [int(line) for line in errors] == list(range(21, 31))
    assert not is_running(tmp_path / "pid") and not is_running(tmp_path / "child")
    with pytest.raises(Error, match="at 20 µs"):
        program.wake()


def test_the_capture_is_kept_up_to_a_crash(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = script(tmp_path, activity="[ $time -lt 30000000 ] || { echo overrun >&2; exit 9; }")
    said = run(
        "simulate", SAMPLES / "handbook.yaml", "--device", f"5={command}", "-o", "a.pcapng", status=2
    ).err
    first, _, last = said.splitlines()
    assert "exited with status 9" in first and first.endswith("the output has the messages up to then")
    assert last == "    overrun"
    times_ns = [message.time_ns for message in mil1553.read("a.pcapng")]
    assert (times_ns[0], times_ns[-1]) == (0, 40_000_000)  # the first minor frame after 30 ms


def test_a_program_that_answers_without_reading_cannot_block_the_bus(tmp_path):
    program = Program(["sh", "-c", "echo hello 1 busy; yes done 0"], 5, timeout=0.5)
    with pytest.raises(Error, match="did not finish its answer"):
        for _ in range(1_000_000):
            program.set_hook("busy", 1)


@pytest.mark.parametrize(
    ("hello", "text"),
    [
        ("hello 2", "speaks version 1 of the protocol"),
        ("hello 1 bussy", "there is no hook 'bussy'; did you mean"),
        ("done 0", "its first line must be hello 1"),
        ("Terminal v1.0 ready", "print anything else to standard error"),
    ],
)
def test_a_wrong_greeting_is_refused(tmp_path, hello, text):
    with pytest.raises(Error, match=f'answered "hello 1 5" with "{hello}": .*{text}'):
        Program(script(tmp_path, hello), 5, directory=tmp_path)
    assert not is_running(tmp_path / "pid")


def test_the_time_limit_comes_from_the_environment_and_runs_only_while_an_answer_is_due(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("MIL1553_DEVICE_TIMEOUT", "0.5")
    idle = Program(script(tmp_path), 5, directory=tmp_path)
    with pytest.raises(Error, match=r'"hello 1 5" in 0.5 s.* flush its output\?'):
        Program([sys.executable, "-ISc", "import os; print('hello 1'); os.read(0, 99); os.read(0, 99)"], 5)
    assert len(play(idle, burst(TRANSMIT))) == 1

    monkeypatch.setenv("MIL1553_DEVICE_TIMEOUT", "inf")
    assert (
        len(play(Program(script(tmp_path, power="sleep 0.8"), 5, directory=tmp_path), burst(TRANSMIT))) == 1
    )
    monkeypatch.setenv("MIL1553_DEVICE_TIMEOUT", "soon")
    with pytest.raises(
        Error, match="MIL1553_DEVICE_TIMEOUT is a number of seconds above 0, or inf, not 'soon'"
    ):
        Program("sh", 5)


def test_a_trace_shows_all_three_streams(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MIL1553_DEVICE_TRACE", "1")
    play(Program(script(tmp_path, power="echo cold >&2"), 5, directory=tmp_path))
    traced = capsys.readouterr().err.splitlines()
    traced.remove("! cold")
    assert traced == ["> hello 1 5", "< hello 1 busy", "> power 0", "< done 0"]


STUBBORN = ["sh", "-c", "echo $$ > pid; echo hello 1; exec sleep 60"]


def test_a_program_that_ignores_the_end_of_its_input_is_killed(tmp_path):
    program = Program(STUBBORN, 5, directory=tmp_path)
    program.close()
    assert not is_running(tmp_path / "pid")


def test_a_program_that_is_never_closed_goes_with_its_device_or_with_python(tmp_path):
    Program(STUBBORN, 5, directory=tmp_path)
    gc.collect()
    assert not is_running(tmp_path / "pid")
    code = f"from mil1553.sim import Program; kept = Program({STUBBORN}, 5)"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert not is_running(tmp_path / "pid")
