"""Recordings whose every packet is known from the building, and what must survive damage to them."""

import struct
from itertools import accumulate
from random import Random
from typing import NamedTuple

from mil1553 import Message
from mil1553.model import codec
from tests.helpers import chapter10 as c10
from tests.helpers import pcap_files as files
from tests.helpers.chapter10 import NOON_NS, NOON_S, SECOND

STRETCH = 100
FILLS = {
    "random": lambda at: Random(at).randbytes(STRETCH),
    "zeros": lambda _: bytes(STRETCH),
    "ones": lambda _: b"\xff" * STRETCH,
    "text": lambda at: (b"MIL-STD-1553 flight 12\r\n" * 9)[at % 24 :][:STRETCH],
}
DAMAGES = ("cut", "front", *FILLS)


class Part(NamedTuple):
    data: bytes
    messages: tuple = ()
    tells_time: bool = False  # while one such part is untouched, every message has its right time
    checksum_size: int = 0
    body_at: int = 24


def damaged(data, damage, at):
    """The new bytes, and the range of the old ones that was lost."""
    if damage == "cut":
        return data[:at], range(at, len(data))
    if damage == "front":
        return data[at:], range(at)
    return (data[:at] + FILLS[damage](at) + data[at + STRETCH :])[: len(data)], range(at, at + STRETCH)


def _content(message):
    return message.channel, message.words, message.bus, message.errors, message.gaps_ns, message.counter_ns


def _passes_checksum(data, part):
    size, body = part.checksum_size, data[part.body_at :]
    if not size:
        return True
    *numbers, stored = (int.from_bytes(body[at : at + size], "little") for at in range(0, len(body), size))
    return sum(numbers) % 256**size == stored


def assert_survives(parts, damage, at, read):
    """`read` turns the damaged bytes into messages."""
    data, lost = damaged(b"".join(part.data for part in parts), damage, at)
    untouched, could_tell, is_time_told = [], True, False
    for part, end in zip(parts, accumulate(len(part.data) for part in parts), strict=True):
        begin = end - len(part.data)
        if not lost or end <= lost.start or begin >= lost.stop:
            untouched += part.messages
            is_time_told |= part.tells_time
        elif damage in FILLS and part.messages and _passes_checksum(data[begin:end], part):
            could_tell = False
    found = read(data, bool(untouched))
    by_content = {_content(message): message for message in found}
    for message in untouched:
        assert _content(message) in by_content, f"lost {message!r}"
        got = by_content[_content(message)]
        admits = "time_doubtful" in got.marks or got.time_basis != message.time_basis
        assert got.time_ns == message.time_ns or (admits and not is_time_told), (
            f"{got.time_ns} {got.marks} for {message.time_ns}"
        )
    if could_tell:
        true = {_content(message) for part in parts for message in part.messages}
        unmarked = [_content(m) for m in found if not {"bad_checksum", "salvaged"} & set(m.marks)]
        assert len(set(unmarked)) == len(unmarked)
        assert set(unmarked) <= true, f"invented {set(unmarked) - true}"


def _words(random):
    """Some spell a sync or our magic."""
    spelt = random.choice(((), (), (0xEB25,), (0x3135, 0x3533, 0x0100), (0,) * 8))
    return (*(random.randrange(2**16) for _ in range(random.choice((1, 3, 3, 26)))), *spelt)


def _time_packet(kind, second, rtc, **options):
    if kind in ("ntp", "ptp"):
        body = (1, NOON_S + second + 2_208_988_800, 0) if kind == "ntp" else (0x21, NOON_S + second, 0)
        return c10.packet(1, 0x12, rtc, struct.pack("<III", *body), **options)
    date, csdw = ("28 02", 0) if kind == "day" else ("16 08 18 20", 0x200)
    return c10.time(rtc, f"00 {second:02} 00 12 {date}", csdw, **options)


def chapter10(time="date", checksum=3, seconds=3, one_time_packet=False, stamps=None, first=5000, step=0):
    """Two buses and video. `step` seconds are added to the clock after the first two."""
    random, size = Random(1), (0, 1, 2, 4)[checksum]
    basis = {"day": "year_assumed", "ptp": "tai"}.get(time, "dated")
    noon = NOON_NS - (17_167 * 86_400 * 10**9 if time == "day" else 0)  # 1971 for 2018
    parts = [Part(c10.tmats("G\\106:07;\r\nR-1\\TK1-1:2;\r\nR-1\\DSI-1:Navigation;\r\n" * 2))]
    for second in range(seconds):
        rtc, shown = first + second * SECOND, second + step * (second > 1)
        if not (second and one_time_packet):
            data = _time_packet(time, shown, rtc, flags=checksum, sequence=second)
            parts.append(Part(data, tells_time=not step))
        for channel in (2, 3):
            ticks = [1000 * n + channel for n in range(1, 4)]
            messages = [
                Message(
                    noon + shown * 10**9 + 100 * tick,
                    _words(random),
                    channel=channel,
                    time_basis="tai" if stamps == "1588" else basis,
                    counter_ns=None if stamps == "1588" else (rtc + tick) % 2**48 * 100,
                )
                for tick in ticks
            ]
            absolute = [(NOON_S + shown << 32) + 100 * tick for tick in ticks]
            written = absolute if stamps == "1588" else [(rtc + tick) % 2**48 for tick in ticks]
            body = struct.pack("<I", 1 << 30 | len(ticks))
            body += b"".join(c10.message(stamp, m.words) for stamp, m in zip(written, messages, strict=True))
            flags = checksum | {None: 0, "counter": 0x04, "1588": 0x44}[stamps]
            secondary = stamps and struct.pack("<Q", absolute[0])
            data = c10.packet(channel, 0x19, rtc + ticks[0], body, flags, second, secondary)
            parts.append(Part(data, tuple(messages), False, size, 36 if stamps else 24))
        parts.append(Part(c10.packet(9, 0x40, rtc, b"\x25\xeb" + random.randbytes(120), checksum, second)))
    return parts


def _messages(start_ns, count=14, basis="dated"):
    random = Random(start_ns)
    return [
        Message(start_ns + n * 123_456_000, _words(random), channel=n % 2, time_basis=basis, counter_ns=n)
        for n in range(1, count + 1)
    ]


def pcapng(order="<", resolutions=(9, 9), start_ns=NOON_NS, basis="dated", ethernet=False, offset=None):
    """An interface for each of two channels. With `ethernet`, a foreign one comes first."""
    parts = [Part(files.section_header(order, b"TMATS of source 0, part 1:\nG\\106:07;"))]
    if ethernet:
        parts.append(Part(files.interface(order, 1)))
    for n, message in enumerate(_messages(start_ns, basis=basis)):
        resolution, number = resolutions[n % 2], n % 2 + ethernet
        if n < 2:
            data = files.interface(order, 153, resolution, offset, b"a long name " * 9 * n)
            parts.append(Part(data, tells_time=not n and resolutions[0] == resolutions[1]))
        ticks = (message.time_ns - (offset or 0) * 10**9) // 10 ** (9 - resolution)
        data = files.packet_block(order, number, ticks, codec.encode(message), b"look" * (n == 5))
        parts.append(Part(data, (message,), tells_time=basis == "dated" and not offset))
        if ethernet and n % 5 == 0:
            parts.append(Part(files.packet_block(order, 0, start_ns // 1000, files.udp_frame(b"odd"))))
    return parts


def pcap(order="<", tick_ns=1, start_ns=NOON_NS):
    parts = [Part(files.file_header(order, tick_ns), tells_time=True)]
    for message in _messages(start_ns):
        parts.append(
            Part(files.record(order, tick_ns, message.time_ns, codec.encode(message)), (message,), True)
        )
    return parts


def stream(container):
    """A capture of Chapter 10 over UDP, one packet to a datagram. The checksums are inside."""
    head = files.file_header("<", 1000, 1) if container == "pcap" else files.section_header("<")
    parts = [Part(head)] + [Part(files.interface("<", 1))] * (container == "pcapng")
    for number, part in enumerate(chapter10()):
        frame = files.udp_frame(struct.pack("<I", number << 8 | 1) + part.data)
        if container == "pcap":
            data = files.record("<", 1000, NOON_NS + 1000 * number, frame)
        else:
            data = files.packet_block("<", 0, NOON_NS // 1000 + number, frame)
        parts.append(part._replace(data=data, checksum_size=0))
    return parts


RECORDINGS = {
    "dated.c10": chapter10(),
    "one-time-packet.c10": chapter10(one_time_packet=True, checksum=2),
    "day-of-year.c10": chapter10("day", checksum=1),
    "no-checksums.c10": chapter10("day", checksum=0),
    "ntp-wrap.c10": chapter10("ntp", first=2**48 - SECOND - 1500),
    "ptp.c10": chapter10("ptp", checksum=0),
    "secondary.c10": chapter10(one_time_packet=True, stamps="counter"),
    "absolute.c10": chapter10(stamps="1588"),
    "step.c10": chapter10(seconds=4, step=20),
    "little.pcapng": pcapng(),
    "big.pcapng": pcapng(">", (6, 6)),
    "merged.pcapng": pcapng(resolutions=(6, 9), ethernet=True),
    "elapsed.pcapng": pcapng(start_ns=0, basis="elapsed", ethernet=True),
    "offset.pcapng": pcapng(resolutions=(7, 7), offset=NOON_S),
    "sections.pcapng": pcapng() + pcapng(">", (6, 6), NOON_NS + 10**11),
    "stream.pcapng": stream("pcapng"),
    "little.pcap": pcap(),
    "big.pcap": pcap(">", 1000),
    "elapsed.pcap": pcap(start_ns=0),
    "stream.pcap": stream("pcap"),
}
# What is left of a recording cannot show that the clock stepped before its first time packet.
CASES = [
    (name, damage) for name in RECORDINGS for damage in DAMAGES if (name, damage) != ("step.c10", "front")
]
