"""Chapter 10, pcapng and pcap, and Wireshark's own reader of Chapter 10."""

import io
import struct
from functools import partial

import mil1553
from tests.fuzz.mutate import mutated
from tests.fuzz.target import Target
from tests.fuzz.using import as_json, command
from tests.helpers import chapter10
from tests.helpers.damage import RECORDINGS
from tests.helpers.file_handler import agrees_with_tshark

_FILES_PER_TSHARK = 60  # it takes longer to start than to read them all


def _originals(extension):
    found = {
        name: b"".join(part.data for part in parts)
        for name, parts in RECORDINGS.items()
        if name.endswith(extension)
    }
    return found | ({"joined.c10": chapter10.JOINED} if extension == ".c10" else {})


def _use(path):
    for output in ("pcapng", "chapter10", "jsonl"):
        mil1553.write(io.BytesIO(), mil1553.read(path), format=output)
    command("show", path)
    as_json("info", path)


def _resealed(original, random):
    """Mends the checksums after the damage, so that absurd values get past them."""
    data, at = bytearray(mutated(original, random)), -1
    while 0 <= (at := data.find(b"\x25\xeb", at + 1)) <= len(data) - 24:
        if random.random() < 0.05:
            data[at + random.randrange(2, 22)] = random.randrange(256)
        struct.pack_into("<H", data, at + 22, sum(struct.unpack_from("<11H", data, at)) % 2**16)
        end, flags = at + int.from_bytes(data[at + 4 : at + 8], "little"), data[at + 14]
        size, body = (0, 1, 2, 4)[flags & 3], at + (36 if flags & 0x80 else 24)
        if size and body + size <= end <= len(data):
            total = sum(int.from_bytes(data[n : n + size], "little") for n in range(body, end - size, size))
            data[end - size : end] = (total % 256**size).to_bytes(size, "little")
    return bytes(data)


def _joined(original, random):
    others = random.choices(sorted(_originals(".c10").values()), k=_FILES_PER_TSHARK)
    return b"".join(random.choice((mutated, _resealed))(data, random) for data in (original, *others))


TARGETS = {
    "chapter10": Target(partial(_originals, ".c10"), _use, 60),
    "chapter10_resealed": Target(partial(_originals, ".c10"), _use, 60, _resealed),
    "pcapng": Target(partial(_originals, ".pcapng"), _use, 60),
    "pcap": Target(partial(_originals, ".pcap"), _use, 60),
    "file_handler": Target(lambda: {"joined.c10": chapter10.JOINED}, agrees_with_tshark, 3, _joined),
}
