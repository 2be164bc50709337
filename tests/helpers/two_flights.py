"""Makes flights with a known schedule, random aperiodic messages and random errors, and compares them."""

from dataclasses import dataclass, replace

import numpy as np

from mil1553 import Message
from mil1553.analysis.diff.summary import compare_summaries
from mil1553.analysis.stats import Statistics
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch
from mil1553.protocol.words import command_word

SECOND, US = 10**9, 1_000
BUSY = 0x0008


@dataclass(frozen=True)
class Sent:
    """A message that terminal `rt` transmits."""

    rt: int
    sa: int
    hz: float
    words: int = 2
    to: int | None = None  # the receiver, for RT-to-RT
    burst: int = 0  # if not 0, it comes at random, this many times in a row
    silent: float = 0.001  # how often the transmitter is; the controller then retries once
    busy: float = 0
    skipped: float = 0
    response_ns: int = 6_000
    until: float = 1  # as a share of the flight


SCHEDULE = {
    "nav": Sent(5, 1, 50),
    "air": Sent(5, 2, 25),
    "radar": Sent(6, 1, 50),
    "handover": Sent(6, 2, 25, to=7),
    "display": Sent(7, 1, 12.5),
    "fuel": Sent(8, 1, 25),
    "health": Sent(8, 2, 1),
    "keys": Sent(9, 1, 2, burst=1),
    "rare": Sent(9, 2, 0.02, burst=1),
    "upload": Sent(9, 3, 0.02, burst=40),
}


def changed(names, **changes):
    return SCHEDULE | {name: replace(SCHEDULE[name], **changes) for name in names.split()}


def _outcomes(sent):
    """The message as it is answered, unanswered, and answered busy."""
    commands = [command_word(sent.rt, 1, sent.sa, sent.words)]
    answer, gaps = [sent.rt << 11, *[0] * sent.words], [sent.response_ns, None]
    if sent.to is not None:
        commands.insert(0, command_word(sent.to, 0, sent.sa, sent.words))
        answer.append(sent.to << 11)
        gaps[1] = 6_000
    return [
        Message(0, commands + answer, gaps_ns=gaps, rt_rt=sent.to is not None),
        Message(0, commands, errors=["message", "no_response"], rt_rt=sent.to is not None),
        Message(0, [*commands, sent.rt << 11 | BUSY], gaps_ns=[gaps[0], None], rt_rt=sent.to is not None),
    ]


def flight(schedule, seconds, seed, channel=1):
    """The result of `stats`."""
    random = np.random.default_rng(seed)
    kinds, times, rows = [], [], []
    for slot, sent in enumerate(schedule.values()):
        if sent.burst:
            starts = random.uniform(0, seconds, random.poisson(sent.hz * seconds))
            at = (np.unique(starts // 0.02)[:, None] + np.arange(sent.burst)).ravel() * 0.02
        else:
            at = np.arange(0, seconds * sent.until, 1 / sent.hz)
        at = at[(random.random(len(at)) >= sent.skipped) & (at < seconds)]
        time_ns = (at * SECOND).astype(np.int64) + slot * 900 * US + random.integers(0, 30 * US, len(at))
        for _attempt in range(2):
            is_silent = random.random(len(time_ns)) < sent.silent
            times.append(time_ns)
            rows.append(len(kinds) + np.where(is_silent, 1, 2 * (random.random(len(time_ns)) < sent.busy)))
            time_ns = time_ns[is_silent] + 100 * US
        kinds += [replace(message, channel=channel) for message in _outcomes(sent)]
    time_ns, rows = np.concatenate(times), np.concatenate(rows)
    order = np.argsort(time_ns)
    batch = Batch.from_messages(kinds)[rows[order]]
    return statistics_of(replace(batch, time_ns=time_ns[order]))


def statistics_of(batch):
    found = Statistics()
    found.add(batch)
    return {"file": "flight"} | found.result(Metadata())


def named(a, b):
    """The kind of each difference, with its message, or else its terminal."""
    found = compare_summaries(a, b)["differences"]
    return [(each["kind"], each["summary"] or each["rt"]) for each in found]
