import io

import numpy as np
import pytest

import mil1553
from mil1553.errors import Error
from mil1553.io.formats.waveforms import scope
from tests.helpers.bus_signals import sampled, transmission
from tests.helpers.command import records

WORDS = [0x2861, 0x1234, 0x2800]
LEVELS = [*transmission(WORDS[:2]), *[0] * 8, *transmission(WORDS[2:])]  # 4 us of silence: a response in 6 us
VOLTS = sampled(LEVELS, 20e6, shape="trapezoid")
HUM = np.sin(np.arange(len(VOLTS)) / 90)
REAL = [
    ("trace1", [0x0BC1, 0x0055, 0x0800], 128.83, 6.87),
    ("trace2", [0x0FC1, 0x0800, 0x0014], 131.73, 6.95),
]


def read(data, **options):
    notices = []
    data = data.encode() if isinstance(data, str) else data
    messages = list(mil1553.read(io.BytesIO(data), on_notice=notices.append, **options))
    return messages, " ".join(notice.text for notice in notices)


def table(header, row, volts=VOLTS):
    times = np.arange(len(volts)) * 50e-9 - 20e-6
    return header + "".join(
        row.format(n=n, t=t, us=t * 1e6, v=v, mv=v * 1000, p=v / 2, m=-v / 2, hum=HUM[n % len(HUM)]) + "\n"
        for n, (t, v) in enumerate(zip(times, volts, strict=True))
    )


def assert_the_message(messages):
    [message] = messages
    assert (list(message.words), list(message.errors)) == (WORDS, [])
    assert (message.time_ns, message.gaps_ns[0]) == pytest.approx((5000, 6000), abs=30)


@pytest.mark.parametrize(("name", "words", "sync_us", "response_us"), REAL)
@pytest.mark.parametrize(("extension", "options"), [("csv", []), ("f32", ["--sample-rate", "100M"])])
def test_the_real_traces(shared, name, words, sync_us, response_us, extension, options):
    [found] = records("convert", shared / "captures" / "waveform" / f"{name}.{extension}", *options)
    assert (found["words"], found["errors"]) == (words, [])
    assert float(found["time"][17:-1]) * 1e6 + 1.5 == pytest.approx(sync_us, abs=0.02)
    assert found["gaps_ns"][0] / 1000 == pytest.approx(response_us, abs=0.02)


PLAIN = table("time,value\n", "{t:.9f},{v:.3f}")
LECROY = "LECROYWR8,1,Waveform\nSegments,{},SegmentSize,9\nSegment,TrigTime,TimeSinceSegment1\n{}Time,Ampl\n"
LAYOUTS = {
    "plain": PLAIN,
    "no header": table("", "{t:e},{v}"),
    "remarks": table("Time,Note,CH1\n", "{t:e},checked,{v}"),
    "spaces": table("", " {t:e}   {v}"),
    "utf-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "tds": table("", ",,,{t:16.12f}, {v:9.5f},")
    .replace(",,,", "Record Length,1.5e+03,,", 1)
    .replace("\n,,,", "\nSample Interval,5.0e-08,,", 1)
    .replace("\n,,,", "\nSource,CH1,,", 1),
    "mso, rounded": table(
        "Model,MSO44\nSample Interval,5e-08\nRecord Length,1480\n,\n\nTIME,CH1,CH2\n", "{t:.6f},{hum},{v}"
    ),
    "rounded": table("time,value\n", "{t:.7f},{v}"),
    "infiniivision": table("x-axis,1,2\nsecond,Volt,Volt\n", "{t:+.5E},{p:+.3E},{m:+.3E}"),
    "empty cells": table("x-axis,1,2\nsecond,Volt,Volt\n", "{t:+.5E},,{v:+.3E}"),
    "infiniium": table(
        "Points:,1480\nXInc:,5E-08\nXOrg:,-2E-05\nDate:,1 MAY 2021\nTime:,10:00:00\n", "{t:e}, {v}"
    ),
    "ds1000z": table("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2e-05,5e-08,\n", "{n},{v},{hum},"),
    "old rigol": table(",CH1,CH2\nSecond,Volt,Volt\n", "{t:e},{p},{m}, "),
    "rigol screen": table("Time(s),CH1V\n", "{t:e},{v}"),
    "rigol memory": table("CH1V,CH2V,t0 =-2e-05, tInc = 5e-08,\n", "{p},{m},,"),
    "siglent": table(
        "Record Length,Analog:1480\nSample Interval,CH1:5E-08\nHorizontal Units,us\nSource,CH1\nSecond,Volt\n",
        " {t:.11f},{v}",
    ),
    "lecroy": table(LECROY.format(1, "#1,01-May-2021 10:00:00,0\n"), "{t:e},{v}"),
    "pico": table("Zeit;Kanal A;Kanal B\n(us);(V);(mV)\n\n", "{us:.3f};{hum:.3f};{mv:.1f}")
    .replace(".", ",")
    .replace("3000,0", "∞"),
    "over range": PLAIN.replace("3.000", "9.9E+37"),
    "digilent": table(
        "#Digilent WaveForms Oscilloscope Acquisition\n#Sample rate: 2e+07Hz\n\nTime (s),Channel 1 (V)\n",
        "{t},{v}",
    ),
    "uneven": "time,V(bus)\n"
    + "".join(
        f"{n * 5e-8},{VOLTS[n]}\n" for n in range(len(VOLTS)) if np.ptp(VOLTS[max(n - 1, 0) : n + 2]) or not n
    ),
}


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
    assert not scope.recognise(data)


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
