"""What the tests of vendors' monitor files share."""

import io
import random

import numpy as np

import mil1553


def read(data, format=None, **options):
    capture = mil1553.read(io.BytesIO(data), format=format, **options)
    return list(capture), [notice.text for notice in capture.notices]


def claims_nothing_foreign(recognise):
    chance = np.random.default_rng(1553)
    heads = [b"", bytes(4096), b"\xff" * 4096, b"\x82\x08" * 2048, b"time,volts\n" + b"0.001,1.25\n" * 400]
    heads.append(b"".join(b"%d,abc,%d" % (n, n) + b" " * 120 + b"\n" for n in range(9)))
    for _ in range(100):
        noise = chance.normal(0, chance.choice([0.01, 1, 4, 2000]), 1024)
        heads += [chance.bytes(2048), *(noise.astype(kind).tobytes() for kind in ("<f4", "<f8", "<i2"))]
    assert not any(recognise(head[:size]) for head in heads for size in (64, 4096))


def finds_nothing_in_noise(before, after, format):
    expected = [message.words for message in read(before + after, format)[0]]
    messages, notices = read(before + random.Random(1).randbytes(1_500_001) + after, format)
    assert [message.words for message in messages] == expected
    assert f"skipped 1,500,001 bytes at byte {len(before):,}" in notices[-1]
