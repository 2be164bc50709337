"""A file of lines or records that is cut, or has 100 bytes overwritten, gives up all that was not touched."""

import io
import os
from dataclasses import replace
from itertools import accumulate, pairwise
from random import Random

import pytest

import mil1553
from tests.helpers import chapter10 as c10
from tests.helpers import monitors, texts, udp

PLACES = int(os.environ.get("MIL1553_DAMAGE_PLACES", "60"))  # in each file; enough of them is every byte


def by_line(format, data, headings, encoding="utf-8"):
    lines = [line.encode(encoding) for line in data.decode().splitlines(keepends=True)]
    return {"format": format}, b"".join(lines[:headings]), lines[headings:]


TEXTS = {
    "jsonl": by_line("jsonl", texts.written("jsonl", texts.MESSAGES[::4]), 0),
    "jsonl, UTF-16": by_line("jsonl", texts.written("jsonl", texts.MESSAGES[::9]), 0, "utf-16-le"),
    "csv": by_line("csv", texts.written("csv", texts.MESSAGES[::2]), 1),
    "csv, words last": by_line(
        "csv", b"time,words\n" + b"2020-01-01T00:00:01,0x2C62 0x2800 0x1E10 0x0012\n" * 9, 1
    ),
    **{f"export, {name}": by_line("export", data, 1) for name, data in texts.EXPORTS.items()},
    **{f"idmp1553, {name}": by_line("idmp1553", data, 0) for name, data in texts.DUMPS.items()},
}
FILES = TEXTS | monitors.FILES


def read(data, options):
    capture = mil1553.read(io.BytesIO(data), on_notice=lambda _: None, **options)
    return list(capture), [notice.text for notice in capture.notices]


def unmarked(messages):
    return [replace(message, marks=()) for message in messages]


def places(begin, end):
    return Random(1553).sample(range(begin, end), min(PLACES, end - begin))


def parts(name):
    options, header, records = FILES[name]
    data = header + b"".join(records)
    messages = read(data, options)[0]
    assert len(messages) == len(records)
    return options, data, list(accumulate(map(len, records), initial=len(header))), messages


@pytest.mark.parametrize("name", FILES)
def test_a_cut(name):
    options, data, bounds, messages = parts(name)
    for cut in [*places(bounds[1], len(data)), *range(bounds[3] - 12, bounds[3])]:
        whole = sum(end <= cut for end in bounds[1:])
        found, notices = read(data[:cut], options)
        assert unmarked(found[:whole]) == unmarked(messages[:whole]), cut
        if found[whole:] not in ([], messages[whole : whole + 1]):
            assert "salvaged" in found[-1].marks or any("cut short" in text for text in notices), cut


@pytest.mark.parametrize("name", FILES)
def test_100_bytes_overwritten(name):
    options, data, bounds, messages = parts(name)
    before = 2 * (name in TEXTS)  # a line needs the line ending before it
    for at in places(bounds[0], len(data) - 100):
        junk = (Random(at).randbytes(100), Random(at).randbytes(100), bytes(100), b"\xff" * 100)[at % 4]
        found = iter(unmarked(read(data[:at] + junk + data[at + 100 :], options)[0]))
        for (begin, end), message in zip(pairwise(bounds), unmarked(messages), strict=True):
            assert (at < end and begin - before < at + 100) or message in found, (at, begin)


@pytest.mark.parametrize("send", [udp.format_1, udp.format_2, udp.format_3])
def test_a_capture_of_datagrams(send):
    packets = [
        c10.time(0),
        *(c10.bus(2, *range(99 * n, 99 * n + 1 + n % 3 * 9), words=[n], sequence=n) for n in range(12)),
    ]
    datagrams = send(packets, size=200)
    frames = [bytes(udp.over_ipv4(datagram)[0]) for datagram in datagrams]
    data = udp.pcap(frames)
    messages = read(data, {})[0]
    ends = [len(udp.pcap(frames[: n + 1])) for n in range(len(frames))]
    # Where each packet's bytes lie in the datagrams, as if those had no headers.
    heads = {
        udp.format_1: lambda d: 4 if d[0] == 1 else 12,
        udp.format_2: lambda _: 12,
        udp.format_3: lambda _: 8,
    }
    carried = list(accumulate((len(each) - heads[send](each) for each in datagrams), initial=0))
    spans = list(pairwise(accumulate(map(len, packets), initial=0)))[1:]

    def outside(begin, end):
        hit = [n for n, (a, b) in enumerate(pairwise([24, *ends])) if a < end and begin < b]
        first, last = carried[hit[0]], carried[hit[-1] + 1]
        return [m for m in messages if spans[m.words[0]][1] <= first or spans[m.words[0]][0] >= last]

    def seen(some):
        return {(m.words, m.counter_ns) for m in some}

    for at in places(ends[1], len(data) - 100):
        assert seen(read(data[:at], {})[0]) == seen(outside(at, len(data))), at
        found = read(data[:at] + Random(at).randbytes(100) + data[at + 100 :], {})[0]
        assert seen(found) >= seen(outside(at, at + 100)), at
        assert seen(m for m in found if not {"salvaged", "bad_checksum"} & set(m.marks)) <= seen(messages), at


@pytest.mark.parametrize("format", ["vcd", "scope"])
def test_a_waveform_loses_only_the_transfer_that_was_hit(format):
    sent = [mil1553.Message(100_000 * n, [0x2821, n, 0x2800], gaps_ns=(6000, None)) for n in range(5)]
    mil1553.write(file := io.BytesIO(), sent, format=format, wave_rate="10M")
    data, wanted = file.getvalue(), {message.words for message in sent}
    for at in places(len(data) // 4, len(data) - 100)[: PLACES // 4]:
        found = read(data[:at] + Random(at).randbytes(100) + data[at + 100 :], {})[0]
        assert len(wanted & {message.words for message in found}) >= len(sent) - 2, at  # it may span two
        assert read(data[:at], {})[0][0].words == sent[0].words, at
