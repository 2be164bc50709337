"""Traffic whose payloads are known, with errors, retries and missed messages, for the tests of `words`."""

import math
import random
import struct
from functools import reduce
from operator import xor

from mil1553.analysis.words import Explorer
from mil1553.icd.bus_map import BusMap
from mil1553.icd.names import Names
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.model.message import Message

MS = 10**6
FRAME_NS = 20 * MS


def transmitted(time_ns, rt, sa, data, **settings):
    command = rt << 11 | 1 << 10 | sa << 5 | len(data) % 32
    return Message(time_ns, (command, rt << 11, *(word & 0xFFFF for word in data)), **settings)


def received(time_ns, rt, sa, data, **settings):
    command = rt << 11 | sa << 5 | len(data) % 32
    return Message(time_ns, (command, *(word & 0xFFFF for word in data), rt << 11), **settings)


def checksum_1760(words):
    """MIL-STD-1760E B.4.1.1.2.2, on strings of bits."""

    def right(word, places):
        bits, places = f"{word:016b}", places % 16
        return int(bits[16 - places :] + bits[: 16 - places], 2)

    return right(reduce(xor, (right(word, at) for at, word in enumerate(words))), -len(words))


CHECKSUMS = {
    "1760": checksum_1760,
    "sum": sum,
    "negated_sum": lambda words: -sum(words),
    "inverted_sum": lambda words: ~sum(words),
    "xor": lambda words: reduce(xor, words),
}


def explored(messages, round_size=10**6):
    """The verdicts on the words of each message, by its name."""
    explorer = Explorer(round_size)
    size = min(round_size, 1000)
    for begin in range(0, len(messages), size):
        explorer.add(Batch.from_messages(messages[begin : begin + size]))
    found = explorer.result(Metadata(), Names(BusMap(), {}))
    return {entry["message"]: entry["words"] for entry in found["messages"]}


def rarer_verdicts():
    """Traffic with what the sample flight lacks: flags, a float, a checksum and a shared run of constants."""
    constants = [0x3700, 0x3980, 0x1400]
    messages = []
    for n in range(200):
        as_float = struct.unpack(">HH", struct.pack(">f", 500 * math.sin(n / 30)))
        data = [*constants, (n // 13 % 2) << 9 | (n // 31 % 2) << 3, *as_float]
        messages.append(transmitted(n * FRAME_NS, 1, 1, [*data, sum(data)]))
        messages.append(received(n * FRAME_NS + MS, 2, 1, constants))
    return messages


def _sources(chance):
    """For each word of a terminal's message, its value in frame n, and what should be said of it."""
    start, value, step = chance.randrange(65536), chance.randrange(65536), chance.choice([1, 2, 3, 10, 100])
    wrap, every = chance.choice([10, 12, 16]), chance.choice([2, 3, 4])
    period, size = chance.uniform(150, 400), chance.uniform(3000, 20000)

    def noise(bits=16):
        return chance.getrandbits(bits)

    return [
        (lambda n: value, {"kind": "constant", "value": value}),
        (lambda n: start + step * n, {"kind": "counter", "step": step, "every": 1}),
        (lambda n: start - n, {"kind": "counter", "step": -1}),
        (lambda n: n % wrap, {"kind": "counter", "step": 1, "wrap": wrap}),
        (lambda n: noise(8) << 8 | (start + n) % 256, {"kind": "counter", "step": 1}),
        (lambda n: (start + n) % 256 << 8 | noise(8), {"kind": "counter", "step": 1}),
        (lambda n: noise() & 0xFF0F | n % 16 << 4, {"kind": "counter", "mask": 0xF0, "wrap": 16}),
        (lambda n: start + n // every, {"kind": "counter", "step": 1, "every": every}),
        (lambda n: round(size * math.sin(n * math.tau / period)) + noise(3), {"kind": "smooth"}),
        *((lambda n, bits=bits: noise(bits), None) for bits in (16, 16, 8, 4, 2)),
    ]


def flight(seed, frames, error_rate=0.02):
    """The messages, and what should be said of each word by its message's name and its number. None is noise."""
    chance = random.Random(seed)
    terminals = {rt: _sources(chance) for rt in range(1, 6)}
    messages, truth = [], {}

    def send(make, time_ns, rt, sa, data, channel):
        luck = chance.random() / error_rate
        if luck < 2:  # spoilt, and in half the cases tried again
            spoilt = [chance.getrandbits(16) for _ in data]
            messages.append(
                make(time_ns, rt, sa, spoilt, channel=channel, errors=("message", "invalid_word"))
            )
        if luck < 1:
            messages.append(make(time_ns + MS // 2, rt, sa, data, channel=channel, bus="B"))
        elif luck > 3:  # the monitor misses those from 2 to 3
            messages.append(make(time_ns, rt, sa, data, channel=channel))

    for n in range(frames):
        for (rt, sources), (kind, checksum) in zip(terminals.items(), CHECKSUMS.items(), strict=True):
            time_ns = n * FRAME_NS + rt * 3 * MS
            data = [source(n) & 0xFFFF for source, _ in sources]
            send(transmitted, time_ns + chance.randrange(50_000), rt, 1, [*data, checksum(data)], 1)
            name = f"1:{rt:02} T 01 15"
            truth[name] = [*(said for _, said in sources), {"kind": "checksum", "type": kind}]
            copies = [{"kind": "copy", "origin": name, "origin_word": word} for word in (9, 10)]
            send(received, time_ns + MS, 10 + rt, 2, [data[8], data[9], data[0], data[2]], 1)
            truth[f"1:{10 + rt} R 02 04"] = [*copies, sources[0][1], sources[2][1]]
            if n % 2:
                send(received, time_ns + 2 * MS, 20 + rt, 3, [data[8], data[9], chance.getrandbits(16)], 2)
                truth[f"2:{20 + rt} R 03 03"] = [*copies, None]
    return sorted(messages, key=lambda message: message.time_ns), truth
