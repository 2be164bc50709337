"""Runs the conformance check on messages, and makes traffic for it to judge."""

import random
from dataclasses import replace

import numpy as np

from mil1553 import Message
from mil1553.analysis.check import BusMap, Checker, result
from mil1553.bus.monitor import to_batch
from mil1553.bus.wire import Burst
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.model.message import WordDetail
from mil1553.protocol.editions import Terminals
from mil1553.sim import Terminal
from mil1553.sim.bus import Bus


def check(messages, profile="1553B", size=10**6, edition_a="", bus_map=None):
    bus_map = bus_map or BusMap()
    checker = Checker(profile, bus_map)
    for begin in range(0, len(messages), size):
        batch = Batch.from_messages(messages[begin : begin + size])
        numbers = np.arange(begin + 1, begin + 1 + len(batch))
        checker.add(replace(batch, number=numbers, edition_a=Terminals.parse(edition_a)))
    return result(checker, bus_map, Metadata())["findings"]


def blame(findings):
    return {(f["rule"], f["culprit"] if f["rt"] is None else f["rt"]) for f in findings}


def simulated(commands, faults=(), terminals=(5, 7), seed=0):
    bus = Bus([Terminal(t) if isinstance(t, int) else t for t in terminals], faults, seed=seed)
    for number, (side, words, syncs) in enumerate(commands):
        bus.run(number * 2_000_000)
        bus.command(Burst(bus.now_ns, side, list(words), syncs))
    bus.run()
    return list(to_batch(bus.take(final=True), 0))


RECEIVE, TRANSMIT, RT_RT = (0, [0x2862, 1, 2], 1), (0, [0x2C62], 1), (0, [0x3822, 0x2C62], 3)
WORD_FAULTS = {
    "parity": ("parity", "4.4.1.1"),
    "inverted_sync": ("inverted_sync", "4.4.1.1"),
    "manchester": ("manchester", "4.4.1.1"),
    "too_few_bits": ("bit_count", "4.4.1.1"),
    "too_many_bits": ("bit_count", "4.4.1.1"),
    "gap": ("gap", "4.4.1.2"),
    "too_few_words": ("too_few_words", "4.3.3.5.1.5"),
    "too_many_words": ("too_many_words", "4.3.3.5.1.5"),
}


def with_fault(words, syncs, index, fault, **others):
    """`syncs` has a C for each command or status word, and a D for each data word."""
    details = [
        WordDetail(sync={"C": "command", "D": "data"}[sync], faults=[fault] * (n == index))
        for n, sync in enumerate(syncs)
    ]
    return Message(0, words, details=details, rt_rt=syncs.startswith("CCC"), **others)


# Words, syncs, the invalid one, and the terminals that should have stayed silent, with the paragraph.
INVALID_COMMANDS = [
    ([0x2C21, 0x2800, 1], "CCD", 0, {(5, "4.4.3.3")}),
    ([0x2C21, 0x2C00], "CC", 0, {(5, "4.4.3.3")}),
    ([0x2821, 1, 0x2800], "CDC", 0, {(5, "4.4.3.3")}),
    ([0x2821, 1, 0x2C00], "CDC", 0, {(5, "4.4.3.3")}),
    ([0x2C02, 0x2800], "CC", 0, {(5, "4.4.3.3")}),
    ([0x2C10, 0x2800, 1], "CCD", 0, {(5, "4.4.3.3")}),
    ([0x2811, 1, 0x2800], "CDC", 0, {(5, "4.4.3.3")}),
    ([0x3821, 0x2C21, 0x2800, 1, 0x3800], "CCCDC", 0, {(7, "4.4.3.3")}),
    ([0x3821, 0x2C21, 0x2800, 1, 0x3800], "CCCDC", 1, {(5, "4.4.3.3"), (7, "4.4.3.6")}),
    ([0x3821, 0x2C21, 0x2800, 1], "CCCD", 0, set()),
    ([0xF821, 0x2C21, 0x2800, 1], "CCCD", 1, {(5, "4.4.3.3")}),
    ([0x2C21], "C", 0, set()),
    ([0x2C21, 0x2000, 1], "CCD", 0, set()),  # RT 4 heard its own address, so the monitor may have misheard
]


def legal_traffic(count, seed):
    rng = random.Random(seed)
    for _ in range(count):
        rt, side, count = rng.choice([5, 5, 7, 31]), rng.randrange(2), rng.choice([1, 2])
        sa, data = rng.choice([3, 30, 30]), [rng.randrange(2**16) for _ in range(count)]
        kind = rng.randrange(5)
        if kind == 0 and rt != 31:
            yield side, [rt << 11 | sa << 5 | count, *data], 1
        elif kind == 1 and rt != 31:
            yield side, [rt << 11 | 1 << 10 | sa << 5 | count], 1
        elif kind == 2 and rt != 31:
            yield side, [rt << 11 | sa << 5 | count, (12 - rt) << 11 | 1 << 10 | 30 << 5 | count], 3
        elif rng.random() < 0.2:
            yield side, [rt << 11 | rng.choice([17, 20, 21, 21]), rng.randrange(2)], 1
        else:
            codes = [1, 3, 4, 5, 5, 6, 7, 8] + [0, 2, 2, 2, 16, 18, 18, 18, 19] * (rt != 31)
            yield side, [rt << 11 | 1 << 10 | rng.choice([0, 31]) << 5 | rng.choice(codes)], 1
