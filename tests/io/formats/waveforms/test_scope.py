import numpy as np
import pytest

import mil1553
from mil1553.errors import Error
from mil1553.io.formats.waveforms.scope import preamble
from tests.helpers.bus_signals import sampled, transmission
from tests.helpers.command import records
from tests.helpers.waveform_files import (
    LAYOUTS,
    LECROY,
    LEVELS,
    PLAIN,
    VOLTS,
    WORDS,
    assert_the_message,
    read,
    table,
)

REAL = [
    ("trace1", [0x0BC1, 0x0055, 0x0800], 128.83, 6.87),
    ("trace2", [0x0FC1, 0x0800, 0x0014], 131.73, 6.95),
]


@pytest.mark.parametrize(("name", "words", "sync_us", "response_us"), REAL)
@pytest.mark.parametrize(("extension", "options"), [("csv", []), ("f32", ["--sample-rate", "100M"])])
def test_the_real_traces(shared, name, words, sync_us, response_us, extension, options):
    [found] = records("convert", shared / "captures" / "waveform" / f"{name}.{extension}", *options)
    assert (found["words"], found["errors"]) == (words, [])
    assert float(found["time"][17:-1]) * 1e6 + 1.5 == pytest.approx(sync_us, abs=0.02)
    assert found["gaps_ns"][0] / 1000 == pytest.approx(response_us, abs=0.02)


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    assert_the_message(read(LAYOUTS[name])[0])


@pytest.mark.parametrize("comma", [",", ", "])
@pytest.mark.parametrize("width", [1, 2])
def test_a_row_for_each_change(comma, width):
    states = [(int(level > 0), int(level < 0))[:width] for level in [0] * 10 + LEVELS + [0]]
    rows = [(f"{n * 5e-7:.9f}", *state) for n, state in enumerate(states) if not n or state != states[n - 1]]
    rows = [("Time [s]", "Channel 0", "Channel 1")[: width + 1], *rows, ("1.0", *states[-1])]
    assert_the_message(read("".join(comma.join(map(str, row)) + "\n" for row in rows))[0])


def test_segments():
    rows = table("", "{t:e},{v}") * 2
    messages, _ = read(LECROY.format(2, "#1,01-May-2021 10:00:00,0\n#2,01-May-2021 10:00:02,2.5\n") + rows)
    assert [message.time_ns for message in messages] == pytest.approx([5000, 2_500_005_000], abs=30)
    messages, said = read("points/segment = 1480\nx-axis,1\nsecond,Volt\n" + rows)
    assert [list(message.words) for message in messages] == [WORDS] * 2
    assert "starts again" in said


@pytest.mark.parametrize(
    ("row", "options", "expected"),
    [
        ("{p},{m}", {}, "took CH1 minus CH2 as bus A"),
        ("{m},{p}", {}, "polarity of CH1 minus CH2 is swapped"),
        ("{hum},{v}", {}, "took CH2 as bus A;"),
        ("{v},{v}", {}, "took CH1 as bus A;"),
        ("{p},{m}", {"traces": "2"}, "polarity of CH2 is swapped"),
    ],
)
def test_it_says_what_it_took(row, options, expected):
    messages, said = read(table("TIME,CH1,CH2\n", "{t:e}," + row), **options)
    assert_the_message(messages)
    assert expected in said


def test_two_buses():
    first, second = np.pad(VOLTS, (0, 2000)), np.pad(VOLTS, (2000, 0))
    rows = "".join(f"{n * 5e-8:e},{a},{b}\n" for n, (a, b) in enumerate(zip(second, first, strict=True)))
    messages, said = read("TIME,CH1,CH2\n" + rows)
    assert [(message.bus, list(message.words)) for message in messages] == [("B", WORDS), ("A", WORDS)]
    assert "CH1 as bus A and CH2 as bus B" in said


def test_a_bad_line_costs_only_itself():
    lines = PLAIN.splitlines()
    lines[500] = "garbled"
    messages, said = read("\n".join(lines))
    assert [list(message.words) for message in messages] == [WORDS]
    assert "skipped line 501" in said


def test_an_idle_trace_says_why():
    messages, said = read(table("time,value\n", "{t:e},{hum}"))
    assert (messages, "found no words" in said) == ([], True)


@pytest.mark.parametrize(
    ("data", "options", "why"),
    [
        (table("Time,CH1\n", "{n}e-6,{v}"), {}, "too few to decode"),
        (table("CH1\n", "{v}"), {}, "--sample-rate"),
        (PLAIN, {"traces": "CH9"}, "no trace 'CH9'; it holds value"),
        (PLAIN, {"sample_rate": "fast"}, "not a sample rate"),
    ],
    ids=range(4),
)
def test_refusals(data, options, why):
    with pytest.raises(Error, match=why):
        read(data, **options)


@pytest.mark.parametrize(
    "data",
    [
        table("time,altitude\n", "{n},{v}").encode(),
        table("", "{n}e-3,{v},{hum}").encode(),
        table("id,flag\n", "0,1").encode(),
        table("", "{v}").encode(),
        VOLTS.tobytes(),
        b"",
    ],
    ids=range(6),
)
def test_other_tables_are_not_claimed(data):
    assert not preamble.recognise(data)


def columns(names, *traces):
    rows = (",".join(map(str, [n * 5e-8, *row])) for n, row in enumerate(zip(*traces, strict=True)))
    return "\n".join([f"Time,{names}", *rows])


SPIKE = 80.0 * (np.arange(len(VOLTS)) == 20)


@pytest.mark.parametrize(
    ("names", "traces", "taken"),
    [
        ("CH1,CH2,MATH", [VOLTS / 2, -VOLTS / 2, VOLTS], "CH1 minus CH2"),
        ("CH1,CH2,CH3,CH4", [VOLTS, -VOLTS, VOLTS / 2, -VOLTS / 2], "CH1 minus CH2"),
        ("CH1,CH2", [VOLTS, np.roll(VOLTS, 3) / 3], "CH1"),
        ("CH1,CH2,CH3", [VOLTS, np.roll(VOLTS, 5), np.roll(VOLTS, 10)], "CH1"),
        ("CH1,CH2", [VOLTS + SPIKE, SPIKE - VOLTS], "CH1 minus CH2"),
    ],
)
def test_several_probes_on_one_bus(names, traces, taken):
    messages, said = read(columns(names, *traces))
    assert_the_message(messages)
    assert said == f"took {taken} as bus A; --traces chooses otherwise"


def test_other_words_at_the_same_time_are_another_bus():
    other = [0x3061, 0x1235, 0x3000]
    levels = [*transmission(other[:2]), *[0] * 8, *transmission(other[2:])]
    messages, _ = read(columns("CH1,CH2", VOLTS, sampled(levels, 20e6, shape="trapezoid")))
    assert {message.bus: list(message.words) for message in messages} == {"A": WORDS, "B": other}


def test_buses_named_by_their_letters_need_no_notice():
    messages, said = read(columns("Bus A (V),Bus B (V)", np.pad(VOLTS, (2000, 0)), np.pad(VOLTS, (0, 2000))))
    assert ([message.bus for message in messages], said) == (["B", "A"], "")


@pytest.mark.parametrize("name", ["bench.csv", "bench.txt", "bench.dat"])
def test_a_waveform_option_makes_unknown_text_a_waveform(tmp_path, name):
    path = tmp_path / name
    path.write_text(table("left,right\n", "0,{v}"))
    assert_the_message(list(mil1553.read(path, sample_rate="20M", on_notice=lambda _: None)))
    path.write_text(table("left,right\n", "{n},{v}"))
    with pytest.raises(Error, match="too few to decode"):
        list(mil1553.read(path, traces="right"))


def test_a_waveform_option_does_not_make_binary_data_text():
    with pytest.raises(Error, match="any known format"):
        read(bytes(range(256)), sample_rate="20M")


def test_a_segment_of_a_few_slow_samples():
    assert_the_message(read(PLAIN + "1.00000,0\n1.00009,0\n")[0])
