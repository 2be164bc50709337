"""Damages a file as disks, cables and people do."""

import re

_FIELDS = [
    value.to_bytes(size, order)
    for size in (1, 2, 4, 8)
    for order in ("little", "big")
    for value in (
        0,
        1,
        2 ** (8 * size - 1) - 1,
        2 ** (8 * size - 1),
        2 ** (8 * size) - 4,
        2 ** (8 * size) - 1,
    )
]
_NUMBERS = b"0 -1 1 31 32 33 255 65535 65536 4294967296 1000000000 0.5 1e-30 1e30 1e999 nan inf 0x".split()
_OTHERS = [
    b"",
    b"9" * 19,
    b"9" * 5000,
    *(text.encode() for text in ("²", "٣", "null", "true", "[]", "{}", '""')),
]
_MARKS = [bytes([mark]) for mark in b"\0\t\r\n \"'\\,;:#$&*!|-.=()[]{}<>%\xff"]
_TOKEN = re.compile(rb"[\w.]+")


def _span(data, random):
    start = random.randrange(len(data) + 1)
    if random.random() < 0.3:
        start %= 256  # where the headers are
    return slice(start, start + random.choice((1, 2, 4, 16, 100, 1000)))


def _flip(data, random):
    if data:
        data[_span(data, random).start % len(data)] ^= 1 << random.randrange(8)


def _overwrite(data, random):
    span = _span(data, random)
    size = len(data[span])
    data[span] = random.choice((random.randbytes(size), bytes(size), b"\xff" * size))


def _extreme_field(data, random):
    field = random.choice(_FIELDS)
    start = _span(data, random).start & -min(len(field), 4)
    data[start : start + len(field)] = field


def _cut(data, random):
    del data[random.randrange(len(data) + 1) :]


def _drop(data, random):
    del data[_span(data, random)]


def _copy(data, random):
    start = _span(data, random).start
    data[start:start] = data[_span(data, random)] * random.choice((1, 1, 2, 200))


def _token(data, random):
    if tokens := list(_TOKEN.finditer(bytes(data))):
        start, end = random.choice(tokens).span()
        data[start:end] = random.choice((random.choice(_NUMBERS + _OTHERS), random.choice(tokens)[0]))


def _mark(data, random):
    start = _span(data, random).start
    data[start : start + random.randrange(2)] = random.choice(_MARKS) * random.choice((1, 1, 1, 3000))


def _line(data, random):
    if lines := data.splitlines(keepends=True):
        line = lines.pop(random.randrange(len(lines)))
        for _ in range(random.randrange(3)):
            lines.insert(random.randrange(len(lines) + 1), line)
        data[:] = b"".join(lines)


_BINARY = (_flip, _flip, _overwrite, _extreme_field, _extreme_field, _cut, _drop, _copy)
_TEXT = (*_BINARY, *(_token,) * 10, *(_mark, _line) * 3)


def mutated(original, random):
    data = bytearray(original)
    for _ in range(random.choice((1, 1, 1, 2, 3, 8))):
        random.choice(_BINARY if b"\0" in original[:1000] else _TEXT)(data, random)
    return bytes(data)
