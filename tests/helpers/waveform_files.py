"""One message, and the traces of a bus, as the files of oscilloscopes, sigrok and HDL simulators."""

import io
import zipfile

import numpy as np
import pytest

import mil1553
from tests.helpers.bus_signals import sampled, transmission

WORDS = [0x2861, 0x1234, 0x2800]
LEVELS = [*transmission(WORDS[:2]), *[0] * 8, *transmission(WORDS[2:])]  # 4 us of silence: a response in 6 us
VOLTS = sampled(LEVELS, 20e6, shape="trapezoid")
HUM = np.sin(np.arange(len(VOLTS)) / 90)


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
SQUARE = sampled(LEVELS, 20e6)
LOGIC = ((SQUARE > 0) << 2 | (SQUARE < 0) << 9 | np.arange(len(SQUARE)) // 10 % 2).astype("<u2")
PROBES = "capturefile=logic-1\nunitsize=2\ntotal probes=16\nprobe1=CLK\nprobe3=D2\nprobe10=D9\n"


def session(settings, members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", f"[device 1]\nsamplerate = 20 MHz\n{settings}")
        for name in sorted(members):
            archive.writestr(name, members[name].tobytes())
    return file.getvalue()


LENGTH = 1400  # half bits


def line(*sent, length=LENGTH):
    """A level for each half bit, from pairs of a time in µs and the levels that start then."""
    levels = np.zeros(length, int)
    for time_us, burst in sent:
        levels[2 * time_us : 2 * time_us + len(burst)] = burst
    return levels


def command(time_us, rt=5, data=0x1111):
    return time_us, transmission([rt << 11 | 0x61, data])


def status(command_us, rt=5, silence_us=4):
    return command_us + 40 + silence_us, transmission([rt << 11])


def pair(names, levels):
    positive, negative = names.split(",")
    return {positive: levels > 0, negative: levels < 0}


def changes(wires):
    table = np.column_stack(list(wires.values())).astype(int)
    moved = np.diff(table, axis=0, prepend=-1) != 0
    return [(row, table[row], moved[row]) for row in np.flatnonzero(moved.any(axis=1))]


def vcd(wires, step=5):
    """A trace of numbers, and not of truth values, is a 2-bit vector."""
    text = "$timescale 100 ns $end\n"
    for code, (name, values) in enumerate(wires.items()):
        *scopes, leaf = name.split(".")
        text += "".join(f"$scope module {scope} $end " for scope in scopes)
        text += f"$var wire {1 if values.dtype == bool else 2} c{code} {leaf} $end"
        text += " $upscope $end" * len(scopes) + "\n"
    text += "$enddefinitions $end\n"
    for row, values, moved in changes(wires):
        text += f"#{step * row}\n" + "".join(f"b{values[code]:b} c{code}\n" for code in np.flatnonzero(moved))
    return text + "#9000000\n"


COMMANDS, ANSWERS = line(command(10), command(200)), line(status(10), status(200))
