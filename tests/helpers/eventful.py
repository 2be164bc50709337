"""Traffic in which everything happens that a message's history depends on."""

import random
from dataclasses import replace

from mil1553.model.message import Message
from tests.helpers.vectors import broken_messages

START_NS = 1_717_243_200 * 10**9
_YEAR_NS = 365 * 86_400 * 10**9
_BUSY, _MESSAGE_ERROR = 0x0008, 0x0400
# Each as its words, the places of its data words, and of its last status word.
_SCHEDULE = [
    ([0x2862, 1, 2, 0x2800], [1, 2], 3),
    ([0x2C62, 0x2800, 1, 2], [2, 3], 1),
    ([0x3461, 0x3000, 1], [2], 1),
    ([0x3082, 0x2C82, 0x2800, 1, 2, 0x3000], [3, 4], 5),
    ([0x2C02, 0x2800], [], 1),
    ([0x2811, 1, 0x2800], [1], 2),
    ([0xF821, 1], [1], None),
]
# To the nanosecond, on either side of the limits for a reply and for the retry of one word.
_STEPS_NS = [60_001, 123_457, 700_003] * 6 + [0, 2_019_999, 2_020_000, 19_999_999, 20_000_000, -1, -900_000]


def _records(rng):
    """What a monitor records of one transfer, and of any further attempts."""
    words, data, status = rng.choice(_SCHEDULE)
    words = [rng.choice([word] * 7 + [7]) if at in data else word for at, word in enumerate(words)]
    good = Message(0, words, rt_rt=len(words) == 6)
    unanswered = replace(good, words=words[: status or 1], errors=("no_response",))
    answer = Message(0, words[status or 0 :], errors=rng.choice([(), ("word_count",), ("format",)]))
    flag = rng.choice([_BUSY, _MESSAGE_ERROR])
    refused = replace(good, words=[word | flag if at == status else word for at, word in enumerate(words)])
    mishaps = [
        [unanswered, replace(good, bus="B")],
        [unanswered, unanswered, good],
        [unanswered, answer, good],
        [unanswered, replace(answer, words=[answer.words[0] | 0x0021], errors=("word_count",))],
        [refused, good],
        [answer],
        [Message(0, [words[0], *words], rt_rt=True, errors=rng.choice([(), ("format",)])), good],
        [replace(good, rt_rt=True)],
        [replace(good, words=[None if at in data else word for at, word in enumerate(words)])],
        [
            replace(
                good, marks=(rng.choice(["data_lost", "clock_step", "time_doubtful", "salvaged", "edited"]),)
            )
        ],
    ]
    return rng.choice(mishaps) if rng.random() < 0.3 else [good]


def eventful_messages(count, seed=1):
    """A few messages that recur on four buses, with retries, artefacts, marks, noise and leaps of the clock."""
    rng, noise = random.Random(seed), broken_messages(count // 20, seed)
    messages, time_ns = [], START_NS
    while len(messages) < count:
        source, channel = rng.choice([0, 0, 0, 2]), rng.choice([1, 1, 3])
        if rng.random() < 0.002:
            time_ns += _YEAR_NS
        for record in [rng.choice(noise)] if rng.random() < 0.05 else _records(rng):
            time_ns += rng.choice(_STEPS_NS)
            messages.append(replace(record, time_ns=time_ns, source=source, channel=channel))
    return messages
