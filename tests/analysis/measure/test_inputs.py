"""`measure` reads whatever decoding reads, as decoding does, and refuses the rest."""

import gzip
import io
import re

import numpy as np
import pytest

import mil1553
from tests.helpers import waveform_files as files
from tests.helpers.analogue import COMMAND, DATA, STATUS, Sent, csv, message, trace
from tests.helpers.command import SAMPLES
from tests.helpers.measuring import measured, of_file, run, sender, verdicts


@pytest.mark.parametrize("layout", files.LAYOUTS)
def test_each_layout_gives_volts(layout):
    found = of_file("-", input=files.LAYOUTS[layout])
    amplitudes = [each["amplitude"] for each in found["buses"][0]["transmitters"]]
    if layout in ("pico", "over range"):  # whose tops are marked as out of range
        assert [each["verdict"] for each in amplitudes] == ["cannot tell"] * 2
    else:
        assert [each["value"] for each in amplitudes] == pytest.approx([6, 6])


@pytest.mark.parametrize(
    "heading",
    [
        "t (s),CH1 (mV)",
        "Time,Channel A [mV]",
        "time,bus_mV",
        "Time,A\n(s),(mV)",
        "Time,CH1mV",
        "Time,Millivolts",
    ],
)
def test_millivolts(heading):
    found = of_file("-", input=csv(1000 * trace(message(volts=4), 20e6), rate=20e6, heading=heading))
    assert sender(found)["amplitude"]["value"] == pytest.approx(4)


def test_two_buses_on_pairs_in_a_compressed_pipe():
    a = trace([*message(volts=4, silence_ns=150_000), *message({"volts": 0.9}, volts=4)], 20e6)
    b = trace(message({"volts": 7}, volts=3), 20e6, lead_ns=130_000)
    b = np.pad(b, (0, len(a) - len(b)))
    text = csv(1 + a / 2, 1 - a / 2, b / 2, -b / 2, rate=20e6, heading="Time,CH1,CH2,CH3,CH4")
    assert [each.bus for each in mil1553.read(io.BytesIO(text.encode()))] == ["A", "B", "A"]
    found = of_file("-", input=gzip.compress(text.encode()))
    worst = [sender(found, bus=bus)["amplitude"] for bus in (0, 1)]
    assert [(each["value"], each["packet"]) for each in worst] == [
        (pytest.approx(0.9), 3),
        (pytest.approx(7), 2),
    ]
    alone = of_file("-", "--traces", "CH3", input=text)
    assert [bus["bus"] for bus in alone["buses"]] == ["A"]
    assert sender(alone)["amplitude"]["value"] == pytest.approx(3.5)


def test_segments():
    text = "Time,CH1\n"
    for index, volts in enumerate((4, 0.9, 5)):
        text += csv(trace(message({"volts": volts}, volts=4), 20e6), rate=20e6, heading="", start=index * 0.5)
    amplitude = sender(of_file("-", input=text))["amplitude"]
    assert (amplitude["packet"], amplitude["seen"]) == (
        2,
        {"least": pytest.approx(0.9), "most": pytest.approx(5)},
    )


def test_rt_to_rt_has_three_transmitters(tmp_path):
    commands = [Sent((0x2861,), volts=3, silence_ns=0), Sent((0x3C21,), volts=3)]
    found = measured(tmp_path, trace([*commands, Sent((0x3800, 0x1234), volts=5), Sent((STATUS,), volts=7)]))
    amplitudes = {each["rt"]: each["amplitude"]["value"] for each in found["buses"][0]["transmitters"]}
    assert amplitudes == pytest.approx({None: 3, 7: 5, 5: 7})


def test_a_filter_chooses_messages_and_keeps_their_numbers(tmp_path):
    samples = trace([each for volts in (0.9, 3, 2, 15) for each in message({"volts": volts}, volts=9)], 20e6)
    amplitude = sender(measured(tmp_path, samples, "-Y", "frame.number in {2, 3}", rate=20e6))["amplitude"]
    assert (amplitude["value"], amplitude["packet"], amplitude["verdict"]) == (pytest.approx(2), 3, "pass")
    assert sender(measured(tmp_path, samples, "--until", "200us", rate=20e6))["words"] == 2


def test_an_analogue_sigrok_session():
    members = {"logic-1": files.LOGIC, "analog-1-17-1": files.VOLTS}
    session = files.session(files.PROBES + "analog17=A0\n", members)
    assert sender(of_file("-", "--traces", "A0", input=session))["amplitude"]["value"] == pytest.approx(6)


def real_dump(parts, step_ns):
    """A dump of a real variable, with a line only where it changes. `parts` has samples by their start."""
    text = "$timescale 1ns $end\n$var real 64 ! bus $end\n$enddefinitions $end\n#0\nr0 !\n"
    for start_ns, samples in parts.items():
        changes = np.flatnonzero(np.diff(samples, prepend=0))
        text += "".join(f"#{start_ns + at * step_ns}\nr{samples[at]:.6g} !\n" for at in changes.tolist())
    return text + f"#{start_ns + len(samples) * step_ns}\n"


def test_a_real_variable_with_long_silences():
    parts = {3: trace(message()), 9_000_000_003: trace(message({"rise_ns": 96, "ringing": 0.5}))}
    found = of_file("-", "--probe", "load", input=real_dump(parts, 10))
    assert verdicts(found, "fail") | verdicts(found, "cannot tell") == {("rise_time", 5)}
    terminal = sender(found)
    assert (terminal["rise_time"]["value"], terminal["rise_time"]["packet"]) == (pytest.approx(96, abs=2), 2)
    assert terminal["distortion"]["value"] == pytest.approx(0.5, rel=0.02)


def test_a_real_variable_that_jumps_has_edges_that_are_too_fast():
    levels = 10.0 * np.array([0] * 20 + files.LEVELS + [0] * 20)
    found = of_file("-", "--probe", "load", input=real_dump({0: levels}, 500))
    assert {name for name, _ in verdicts(found, "fail")} == {"rise_time", "fall_time"}


LOGIC_CSV = csv(files.SQUARE > 0, files.SQUARE < 0, rate=20e6, heading="Time,rx_p,rx_n")
CHANGES = "".join(
    line + "\n"
    for before, line in zip(["", *LOGIC_CSV.splitlines()], LOGIC_CSV.splitlines(), strict=False)
    if before[-3:] != line[-3:]
)
SPLIT = csv(
    5 * np.repeat(files.COMMANDS, 10), 5 * np.repeat(files.ANSWERS, 10), rate=20e6, heading="Time,rx,tx"
)


@pytest.mark.parametrize(
    ("data", "options", "text"),
    [
        (LOGIC_CSV, (), "has only logic levels on rx_p minus rx_n"),
        (CHANGES, (), "has only logic levels"),
        (files.session(files.PROBES, {"logic-1": files.LOGIC}), (), "has only logic levels"),
        (files.vcd(files.pair("rx_p,rx_n", files.COMMANDS)), (), "has only logic levels"),
        ((SAMPLES / "errors.pcapng").read_bytes(), (), "holds messages, not a waveform"),
        (SPLIT, (), "has bus A on rx together with tx"),
        (files.PLAIN, ("--sample-rate", "50M"), "has no words to measure"),
        (files.PLAIN, ("-Y", "frame.number == 2"), "has no message that matches the filter"),
        (files.PLAIN, ("--scale", "0"), "must be at least"),
        (files.PLAIN, ("--scale", "nan"), "is not a voltage"),
        (files.PLAIN, ("--instrument-noise", "-1"), "is not a voltage"),
        (files.PLAIN, ("-o", "eye.jpg"), "must end in .svg, .png or .pdf"),
    ],
    ids=range(12),
)
def test_refusals(data, options, text):
    done = run("-", *options, input=data)
    assert done.exit_code == 2
    assert text in done.output


def test_the_picture_shows_the_worst_word_and_keeps_an_existing_file(tmp_path):
    path, picture = tmp_path / "$x$ <b>.f32", tmp_path / "eye.svg"
    trace([*message(volts=4), *message({"volts": 21, "late_ns": {9: 170}}, volts=4)], 50e6).tofile(path)
    arguments = (path, "--sample-rate", "50M", "-o", picture)
    picture.write_text("mine")
    assert (run(*arguments).exit_code, picture.read_text()) == (2, "mine")
    assert run(*arguments, "--force").exit_code == 1
    texts = " ".join(re.findall(r">([^<>]+)</text>", picture.read_text(encoding="utf-8")))
    for text in (
        "$x$ &lt;b&gt;.f32",
        "bus A: 8 words",
        "crossings: ±150 ns",
        "packet 2, bus A, RT 5",
        "FAIL",
    ):
        assert text in texts


def test_no_trace_gives_a_traceback(tmp_path):
    rng = np.random.default_rng(5)
    whole = trace([*message(ringing=1, tail=0.3), Sent((COMMAND, *DATA), last={"held": 5})], 20e6, noise=0.01)
    wild = (np.nan, np.inf, -np.inf, 0, 3e38, 1e20, 1e11, 1e-40, 7)
    statuses = set()
    for case in range(150):
        samples = whole[rng.integers(2500) * (case % 2) : rng.integers(2500, len(whole))].copy()
        for _ in range(rng.integers(4)):
            begin = rng.integers(len(samples))
            part = samples[begin : begin + rng.choice([1, 3, 20, 400, 9000])]
            with np.errstate(all="ignore"):
                part[:] = (rng.choice(wild), part * rng.choice(wild), -part, part + rng.normal(0, 4))[
                    rng.integers(4)
                ]
        samples[:: rng.choice([1, 1, 1, 4, 5])].tofile(tmp_path / "a.f32")
        rate = rng.choice(["20M", "20M", "20M", "17M", "5M", "4M"])
        options = [(), ("--json",), ("--probe", "load"), ("--scale", "1e6"), ("--scale", "1e-9")][
            rng.integers(5)
        ]
        statuses.add(run(tmp_path / "a.f32", "--sample-rate", rate, *options).exit_code)
    assert statuses == {0, 1, 2}
