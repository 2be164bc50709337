import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import mil1553
import mil1553.sim
from mil1553.errors import Error
from mil1553.protocol.formats import FORMATS
from tests.helpers.command import HELPERS, SAMPLES, run
from tests.helpers.waveform_files import LEVELS, WORDS

BENCH = [
    ((0x2862, 0x1111, 0xFFFF, 0x2800), (4000, None)),
    ((0x2C62, 0x2800, 0x0000, 0x8001), (12000, None)),
    ((0x3821, 0x2C61, 0x2800, 0xABCD, 0x3800), (5500, 7250)),
    ((0x2C02, 0x2800), (6000, None)),
    ((0x2FF3, 0x2800, 0x00FF), (8000, None)),
    ((0x2811, 0x0040, 0x2800), (9000, None)),
    ((0xF821, 0x5555), (None, None)),
    ((0xF821, 0x2C61, 0x2800, 0xAAAA), (10000, None)),
    ((0xFC01,), (None, None)),
    ((0xF811, 0x0041), (None, None)),
]


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    for command in (["iverilog", "-o", "bench", HELPERS / "formats_tb.v"], ["vvp", "bench"]):
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)
    return folder / "formats.vcd"


def heard(path, **options):
    return [(message.words, message.gaps_ns) for message in mil1553.read(path, **options)]


@pytest.mark.parametrize("traces", [None, "rx_n,rx_p", "both", "volts", "single", "resting_low"])
def test_the_verilog_bench_decodes_to_the_ten_formats(dump, traces):
    messages = list(mil1553.read(dump, traces=traces))
    assert [(message.words, message.gaps_ns) for message in messages] == BENCH
    assert {message.format for message in messages} == set(FORMATS)
    assert not any(message.errors for message in messages)
    assert [message.time_ns for message in messages[:2]] == [10_000, 94_000]


def test_a_guess_among_traces_is_said(dump):
    assert "formats_tb.rx_p minus formats_tb.rx_n as bus A" in run("show", dump).err
    assert "no 1553 words on formats_tb.clk" in run("show", dump, "--traces", "clk").err


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: re.sub(r"(?m)^(#\d+)$", r"\g<1>0000", text).replace("10ps", "1 fs"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", " "),
        lambda text: text.replace("#1000000\n", "$comment #5 1! $end\n#1000000\n"),
    ],
)
def test_other_spellings(dump, tmp_path, respell):
    assert respell(dump.read_text()) != dump.read_text()
    (tmp_path / "dump").write_bytes(respell(dump.read_text()).encode())
    assert heard(tmp_path / "dump") == BENCH


def test_damage_is_reported_and_the_rest_is_read(dump, tmp_path):
    path, notices = tmp_path / "damaged.vcd", []
    path.write_text(dump.read_text().replace("#1000000\n", "?? #3\n#1000000\n") + "#1")
    assert heard(path, on_notice=notices.append) == BENCH
    assert sum(notice.damage for notice in notices) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("$timescale 1ns $end $var wire 1 ! a", "no .enddefinitions"),
        ("$var wire 1 ! a $end $enddefinitions $end", "no unit of time"),
        ("$timescale soon $end", "is not a time"),
        ("$timescale 1ns $end $var wire 8 ! a $end $enddefinitions $end", "holds no wire"),
    ],
)
def test_bad_headers(tmp_path, text, cause):
    (tmp_path / "bad.vcd").write_text(text)
    with pytest.raises(Error, match=cause):
        heard(tmp_path / "bad.vcd")


def seen(message):
    faults = [
        (at, d.faults, d.manchester_bit, d.extra_bits) for at, d in enumerate(message.details) if d.faults
    ]
    return message.channel, message.bus, len(message.words), message.format, faults


@pytest.mark.parametrize("name", ["formats", "errors"])
def test_the_samples_come_back(tmp_path, name):
    sent = [message for message in mil1553.read(SAMPLES / f"{name}.pcapng") if message.words]
    run("convert", SAMPLES / f"{name}.pcapng", "-o", tmp_path / "out.vcd")
    back = list(mil1553.read(tmp_path / "out.vcd"))
    assert list(map(seen, back)) == list(map(seen, sent))
    assert [(m.words, m.gaps_ns) for m in back] == [(m.words, m.gaps_ns) for m in sent]
    assert [m.time_ns - 20_000 for m in back] == [m.time_ns - sent[0].time_ns for m in sent]


@pytest.mark.parametrize(
    "fault",
    [
        "parity",
        "inverted_sync",
        "manchester",
        "too_few_bits",
        "too_many_bits",
        "gap",
        "too_few_words",
        "too_many_words",
        "early_response",
        "late_response",
        "no_response",
        "babble",
    ],
)
def test_simulated_faults_come_back(tmp_path, fault):
    sent = list(
        mil1553.sim.simulate(SAMPLES / "handbook.yaml", duration_ns=200_000_000, faults=[f"{fault} every=3"])
    )
    assert any(m.errors or not 4000 <= (m.gaps_ns[0] or 4000) <= 12_000 for m in sent)
    mil1553.write(tmp_path / "out.vcd", sent)
    back = list(mil1553.read(tmp_path / "out.vcd"))
    assert [(seen(m), m.errors, m.gaps_ns) for m in back] == [(seen(m), m.errors, m.gaps_ns) for m in sent]


def test_each_channel_has_its_wires(tmp_path):
    first = next(iter(mil1553.read(SAMPLES / "formats.pcapng")))
    other = replace(first, channel=9, bus="B", time_ns=first.time_ns - 250)
    mil1553.write(tmp_path / "two.vcd", [first, other])
    times = [int(time) for time in re.findall(r"#(\d+)", (tmp_path / "two.vcd").read_text())]
    assert times == sorted(set(times))
    with pytest.raises(Error, match="--traces"):
        heard(tmp_path / "two.vcd")
    traces = "channel_9.bus_a_p,channel_9.bus_a_n;channel_9.bus_b_p,channel_9.bus_b_n"
    (back,) = mil1553.read(tmp_path / "two.vcd", traces=traces)
    assert (back.channel, back.bus, back.words, back.time_ns) == (9, "B", first.words, 20_000)


@pytest.mark.parametrize(
    ("name", "words", "response_ns"),
    [("trace1", (0x0BC1, 0x0055, 0x0800), 6870), ("trace2", (0x0FC1, 0x0800, 0x0014), 6950)],
)
def test_a_real_bus_as_a_real_variable(shared, tmp_path, name, words, response_ns):
    volts = np.fromfile(shared / "captures" / "waveform" / f"{name}.f32", "<f4").tolist()
    changes = "".join(f"#{time}\nr{value} #\n" for time, value in enumerate(volts))
    path = tmp_path / "bus.vcd"
    path.write_text(f"$timescale 10 ns $end $var real 64 # v $end $enddefinitions $end\n{changes}")
    (message,) = mil1553.read(path)
    assert (message.words, message.errors) == (words, ())
    assert message.gaps_ns[0] == pytest.approx(response_ns, abs=50)


def test_one_wild_time_does_not_cost_what_follows(dump, tmp_path):
    path = tmp_path / "damaged.vcd"
    path.write_text(dump.read_text().replace("#1000000\n", "#99999999999\n#1000000\n"))
    assert heard(path) == BENCH


@pytest.mark.parametrize(("offset", "spike"), [(0, 900), (0, -900), (5, 900), (5, -900)])
def test_a_spike_does_not_move_the_threshold_of_a_real_variable(tmp_path, offset, spike):
    volts = [offset, spike, *(offset + level for level in [0] * 20 + LEVELS + [0])]
    changes = "".join(f"#{5 * time}\nr{value} #\n" for time, value in enumerate(volts))
    path = tmp_path / "bus.vcd"
    path.write_text(f"$timescale 100 ns $end $var real 64 # v $end $enddefinitions $end\n{changes}")
    assert heard(path) == [(tuple(WORDS), (6000, None))]
