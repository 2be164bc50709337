"""Scenario files, their mistakes, and the command."""

import re
import signal
import subprocess
import time

import pytest

import mil1553
from mil1553.errors import Error
from mil1553.sim import simulate
from mil1553.sim.faults import MESSAGE_FAULTS
from mil1553.util import yamlfile
from tests.conftest import ROOT
from tests.helpers.command import MIL1553, SAMPLES, heed_signals, records, run
from tests.helpers.scenarios import MS, VERSION_1, saved, simulated

HANDBOOK = SAMPLES / "handbook.yaml"
GOOD = "terminals:\n- rt: 1\nschedule:\n- {rate: 50, from: {rt: 1, sa: 1}, wc: 32}\n"


@pytest.mark.parametrize(
    ("more", "error"),
    [
        ("durration: 1s", "no setting 'durration'; did you mean duration"),
        ("duration: 5", "not a duration"),
        ("duration: -1s", "at least 1 µs"),
        ("version: 2\nnew_thing: 1", "needs a newer mil1553"),
        ("version: 27", "a scenario of version 27; it needs a newer mil1553"),
        ("start: yesterday", "not a time"),
        ("start: 1950-01-01", "years 1970 to 2261"),
        ("controller: {retry_on: [timeout]}", "cannot be 'timeout'"),
        ("controller: {gap: 1us}", "at least 2 µs"),
        (
            "- {rate: 20, rt: 1, mode: 1}",
            "20 Hz does not divide the 50 Hz .*16.6667 Hz or 25 Hz would.* to 100 Hz",
        ),
        ("- {rate: 0, rt: 1, mode: 1}", "a rate above 0"),
        ("- {rate: 0.0001, rt: 1, mode: 1}", "500,000 minor frames; the limit is 65,536"),
        ("- {rate: 25, frame: 3, rt: 1, mode: 1}", "frame must be a whole number from 1 to 2"),
        ("- {rt: 1, mode: 1}", "exactly one of rate, at and on_request"),
        ("- {at: 0, rt: 32, mode: 1}", "from 0 to 31"),
        ("- {at: 0, rt: 31, mode: 19}", "a broadcast cannot ask for data"),
        ("- {at: 0, from: {rt: 31, sa: 1}, wc: 1}", "a broadcast cannot ask for data"),
        ("- {at: 0, from: {rt: 1, sa: 1}, to: {rt: 1, sa: 2}, wc: 1}", "cannot send to itself"),
        ("- {at: 0, from: {rt: 1, sa: 31}, wc: 1}", "from 1 to 30"),
        ("- {at: 0, from: {rt: 1, sa: 1}}", "needs wc"),
        ("- {at: 0, from: {rt: 1, sa: 1}, data: [1]}", "the controller sends no data"),
        ("- {at: 0, to: {rt: 1, sa: 1}, wc: 1, data: [1, 2]}", "2 words here, but the message takes 1"),
        ("- {at: 0, to: {rt: 1, sa: 1}, data: [65536]}", "to 65535"),
        ("- {on_request: {rt: 2}, rt: 1, mode: 1}", "RT 2 is not among the terminals"),
        ("- {on_request: {rt: 1}, rt: 1, mode: 16}", "reads the vector word by itself"),
        ("faults: [{kind: party}]", "did you mean parity"),
        ("faults: [{kind: parity, flag: busy}]", "flag does not apply to parity"),
        pytest.param("- {rt: 1, mode: 1, at: [" + "0," * 65_537 + "]}", "limit of 65,536 times", id="at"),
        ("faults: [parity rt=40]", "rt must be"),
        ("faults: [{probability: 2,\n  kind: parity}]", "from 0 to 1"),
    ],
)
def test_a_mistake_is_reported_with_its_line(tmp_path, more, error):
    with pytest.raises(Error, match=rf"scenario\.yaml: line 5: .*{error}"):
        simulated(tmp_path, GOOD + more)


@pytest.mark.parametrize(
    ("terminal", "error"),
    [
        ("1", "RT 1 is on line 2 already"),
        ("31", "from 0 to 30"),
        pytest.param("{rt: 2, receive: [" + "1," * 65 + "]}", "limit of 64 entries", id="numbers"),
        pytest.param("{rt: 2, status: [" + "busy," * 1025 + "]}", "limit of 1,024 entries", id="status"),
        pytest.param("{rt: 2, model: " + "a" * 5000 + ".py:Unit}", "no such file", id="long name"),
        ("{rt: 2, model: 'json:JSONDecoder'}", "write FILE.py:CLASS"),
        ("{rt: 2, receive: [9-3]}", "not a rising range"),
        ("{rt: 2, data: {30: [1]}}", "wrap_around: false"),
        ("{rt: 2, data: {1: [1], 01: [2]}}", "subaddress 1 is given twice"),
        ("{rt: 2, status: [{flag: busy, start: 2s, until: 1s}]}", "until must be at least 2 s"),
        ("{rt: 2, model: 'none.py:Unit'}", "no such file"),
        ("{rt: 2, model: 'none.py:Unit', data: {1: 1}}", "with a model cannot have data"),
    ],
)
def test_a_mistake_in_a_terminal(tmp_path, terminal, error):
    with pytest.raises(Error, match=f"line 3: .*{error}"):
        simulated(tmp_path, GOOD.replace("schedule", f"- {terminal}\nschedule"))


def test_a_frame_that_cannot_fit_says_which_and_by_how_much(tmp_path):
    # Each takes 34 words, 4 µs of silence before the status and 2 µs after the data: 686 µs.
    text = GOOD.replace("50", "1000") + "- {rate: 250, frame: 3, to: {rt: 1, sa: 1}, wc: 32}"
    with pytest.raises(
        Error, match=r"line 5: minor frame 3 of 4 is 372 µs too long: 1\.372 ms for 2 messages"
    ):
        simulated(tmp_path, text)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "error"),
    [
        pytest.param("[" * 33 + "]" * 33, "nested deeper than the limit of 32", id="depth"),
        pytest.param("[" * 100_000, "line 1: .*nest", id="great depth"),
        pytest.param(BOMB, "more than the limit of 2,000,000 values", id="aliases"),
        pytest.param("schedule: &a [*a]", "an alias refers to what it stands in", id="cycle"),
        pytest.param("#" * (yamlfile.MAX_BYTES + 1), "larger than the limit", id="size"),
        pytest.param("schedule: [" + "1," * 4097 + "]", "limit of 4,096 entries", id="messages"),
        pytest.param("# nothing", "is empty", id="empty"),
        pytest.param("schedule:\n\t- 1", "line 2: .*has a tab", id="tabs"),
        pytest.param("hello", "must be a mapping", id="prose"),
    ],
)
def test_limits_and_files_that_are_no_scenario(tmp_path, text, error):
    path = tmp_path / "scenario.yaml"
    path.write_text(text)
    with pytest.raises(Error, match=error):
        simulate(path)


def test_terminal_settings_show_on_the_bus(tmp_path):
    text = """
        start: 2024-06-01T12:00:00Z
        channel: 7
        terminals:
          - {rt: 1, transmit: {1: [2]}, data: {1: [5, {step: -1}]}, bit_word: 0xBEEF, accepts_bus_control: yes}
          - {rt: 2, status: [terminal_flag, {flag: busy, start: 1ms, until: 2ms}], response_time: 9.5us}
        schedule:
          - {at: [0, 0], from: {rt: 1, sa: 1}, wc: 2}
          - {at: 0, from: {rt: 1, sa: 1}, wc: 3}
          - {at: 0, rt: 1, sa: 31, mode: 19}
          - {at: 0, rt: 1, mode: 0}
          - {at: [1ms, 2ms], from: {rt: 2, sa: 1}, wc: 1}
          - {at: 3ms, rt: 9, mode: 2}
    """
    messages, notices = simulated(tmp_path, text, silence="8")
    assert [m.words for m in messages] == [
        (0x0C22, 0x0800, 5, 0), (0x0C22, 0x0800, 5, 0xFFFF), (0x0C23, 0x0C00), (0x0FF3, 0x0800, 0xBEEF),
        (0x0C00, 0x0802), (0x1421, 0x1009), (0x1421, 0x1001, 0), (0x4C02,),
    ]  # fmt: skip
    last = messages[-2]
    assert (last.time_ns, last.time_basis) == (1_717_243_200_000 * MS + 2 * MS, "dated")
    assert (last.channel, last.gaps_ns) == (7, (9_500, None))
    assert notices == [
        "line 12: RT 9 is not among the terminals, so it will not answer",
        "there is no terminal 8 to silence",
    ]


def test_two_terminals_at_one_address_collide(tmp_path):
    text = GOOD.replace("schedule", "- {rt: 1, shares_address: true, response_time: 7us}\nschedule")
    assert all("invalid_word" in m.errors for m in simulated(tmp_path, text, duration_ns=MS)[0])


def test_a_third_terminal_at_one_address_is_refused(tmp_path):
    with pytest.raises(Error, match="line 4: RT 1 has more than the limit of 2 terminals"):
        simulated(tmp_path, GOOD.replace("schedule", "- {rt: 1, shares_address: true}\n" * 2 + "schedule"))


def test_version_1_still_runs():
    capture = simulate(VERSION_1)
    messages = list(capture)
    assert (capture.channel_names, capture.notices) == ({(0, 3): "Version 1"}, [])
    assert [((m.time_ns - 1_717_243_200_000 * MS) // MS, m.bus, *m.words) for m in messages[:7]] == [
        (0, "A", 0x2C22, 0x2800, 0x1234, 100),
        (1, "A", 0xF811, 9),
        (2, "A", 0x2FF3, 0x2800, 0xBEEF),
        (5, "A", 0x2C22, 0x2900, 0x1234, 102),
        (5, "B", 0x3022, 1, 0, 0x3001),
        (5, "A", 0x2C10, 0x2900, 7),
        (5, "A", 0x2D21, 0x2800, 0xFFFF),
    ]
    # Subaddress 31 carries data in 1553A. The twins collide, so it is retried on each bus.
    assert [(m.bus, m.format) for m in messages if m.rt == 8] == [(bus, "rt_bc") for bus in "AAB"]


def test_a_model_is_found_beside_the_scenario_and_its_failure_is_one_line(tmp_path):
    (tmp_path / "unit.py").write_text(
        "from mil1553.sim import Subsystem\n"
        "class Unit(Subsystem):\n"
        "    def transmit(self, sa, count, time_ns):\n"
        "        return [6 // (3 - time_ns // 20_000_000)]\n"
    )
    path = saved(tmp_path, GOOD.replace("- rt: 1", "- {rt: 1, model: unit.py:Unit}"))
    assert [m["data"][0] for m in records("simulate", path, "--duration", "60ms")] == [2, 3, 6]
    assert (
        "unit.py, line 4: ZeroDivisionError"
        in run("simulate", path, "-o", tmp_path / "o.pcapng", status=2).err
    )
    assert not (tmp_path / "o.pcapng").exists()


@pytest.mark.parametrize("kind", MESSAGE_FAULTS)
def test_the_controller_outlives_every_fault(kind):
    faults = [f"{kind} probability=0.3 until=300ms"]
    messages = list(simulate(HANDBOOK, faults=faults, duration_ns=400 * MS, on_notice=lambda _: None))
    assert [m.time_ns for m in messages] == sorted(m.time_ns for m in messages)
    assert [m.time_ns // MS for m in messages if m.words[0] == 0x1C30][-4:] == [320, 340, 360, 380]
    assert not any(m.errors for m in messages if m.time_ns >= 320 * MS)


def test_the_same_seed_gives_the_same_bytes():
    def output(seed):
        return run(
            "simulate", HANDBOOK, "--fault", "parity probability=0.2", "--seed", seed, "--to", "pcapng"
        ).stdout

    assert output(1) == output(1) != output(2)


def test_the_listing_is_numbered_throughout():
    numbers = [int(line.split()[0]) for line in run("simulate", HANDBOOK).out.splitlines()]
    assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) > 300


def test_an_endless_paced_run_feeds_a_pipe_and_ends_with_its_reader():
    command = [MIL1553, "simulate", HANDBOOK, "--duration", "forever", "--speed", "1", "--to", "jsonl"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b'"rt_bc"' in process.stdout.readline()
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(
    ("options", "status"), [(["forever"], 0), (["forever", "--speed", "1"], 0), (["1000h"], 130)]
)
def test_ctrl_c_keeps_the_output_of_an_endless_run_only(tmp_path, options, status):
    (tmp_path / "unit.py").write_text(
        "import pathlib, mil1553.sim\n"
        "class Unit(mil1553.sim.Subsystem):\n"
        "    def update(self, time_ns):\n"
        "        if time_ns > 30_000_000:\n"
        "            pathlib.Path('running').touch()\n"
    )
    path = saved(tmp_path, GOOD.replace("- rt: 1", "- {rt: 1, model: unit.py:Unit}"))
    with subprocess.Popen(
        [MIL1553, "simulate", path, "-o", "out.pcapng", "--duration", *options],
        cwd=tmp_path,
        preexec_fn=heed_signals,
    ) as process:
        while process.poll() is None and not (tmp_path / "running").exists():
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == status
    if status:
        assert not list(tmp_path.glob("*out*"))
    else:
        times = [message.time_ns for message in mil1553.read(tmp_path / "out.pcapng")]
        assert times and times == list(range(0, 20 * MS * len(times), 20 * MS))


def test_the_manuals_scenario_runs(tmp_path):
    text, *_ = re.findall(
        r"```yaml\n(.*?)```", (ROOT / "docs/reference/scenarios.md").read_text("utf-8"), re.DOTALL
    )
    messages, notices = simulated(tmp_path, text)
    assert not notices
    assert {m.format for m in messages} == {"rt_bc", "bc_rt", "rt_rt", "bcast_mode_rx", "mode", "mode_tx"}


def test_a_name_may_hold_any_text(tmp_path):
    name = "Prüfstand \U0001f469\u200d\U0001f527"
    assert simulate(saved(tmp_path, f"{GOOD}name: {name}")).channel_names == {(0, 0): name}
