"""Captures of damaged link-type packets, through tshark and through every analysis."""

import struct
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

from mil1553.icd import load_icd
from mil1553.model import linktype as lt
from mil1553.model.codec import encode
from mil1553.protocol.rules import PROFILES
from mil1553.util.times import SECOND
from mil1553.wireshark.script import script
from tests.fuzz.definitions import every_encoding
from tests.fuzz.mutate import mutated
from tests.fuzz.target import Target
from tests.fuzz.using import as_json, command
from tests.helpers import tshark
from tests.helpers.checks import legal_traffic, simulated
from tests.helpers.vectors import EDITION_A, broken_messages
from tests.helpers.worked_signals import WORKED, message

_FOLDER = tempfile.TemporaryDirectory()
_RECORD = struct.Struct("<4I")
_FILE_HEADER = 24
_FILTERS = (
    "mil1553.rt == 5 || mil1553.data.2 || mil1553.stray || mil1553.tag || mil1553.fault",  # from a kind's list
    "mil1553.response_time > 12 || mil1553.icd.m.wide > 1 || mil1553.word.gap_ns",
)


@cache
def _icd():
    (path := Path(_FOLDER.name, "icd.yaml")).write_text(every_encoding())
    path.with_suffix(".lua").write_text(script(load_icd(path)), "utf-8")
    return path


def _originals(count):
    messages = [*simulated(legal_traffic(count // 3, 1)), *broken_messages(count // 2)]
    messages += [replace(message(words), channel=9) for _, words, _ in WORKED] * (count // 300)
    path = tshark.write_packets(Path(_FOLDER.name, "original.pcap"), map(encode, messages))
    return {"packets.pcap": path.read_bytes()}


def _packets(data):
    at = _FILE_HEADER
    while at < len(data):
        size = _RECORD.unpack_from(data, at)[2]
        at += _RECORD.size + size
        yield data[at - size : at]


def _damaged(packet, random):
    kind = random.randrange(1000)
    if kind < 500:
        return mutated(packet, random)[: lt.MAX_PACKET]
    if kind < 999:
        member, offset = lt.HEADER.fields[random.choice(lt.HEADER.names[2:])]
        size = member.itemsize
        value = random.choice((bytes(size), b"\xff" * size, b"\x7f" * size, random.randbytes(size)))
        return packet[:offset] + value + packet[offset + size :]
    count, offset = random.choice((37, 1000, 3000)), lt.HEADER.fields["word_count"][1]
    return packet[:offset] + count.to_bytes(2, "big") + packet[offset + 2 :] + random.randbytes(2 * count)


def _mutate(data, random):
    """The pcap records stay whole, or a reader would stop at the first."""
    harm, wild = random.choice((0.02, 0.5, 1)), random.choice((0, 0.01, 0.5))
    step_ns, time_ns = random.choice((0, 1, 50_000, 10**6, 10**14)), random.choice((0, 2**60))
    records = [data[:_FILE_HEADER]]
    for original in _packets(data):
        packet = _damaged(original, random) if random.random() < harm else original
        time_ns += step_ns
        stamp_ns = random.choice((0, 2**32 * SECOND - 1, random.getrandbits(61)))
        seconds, rest = divmod(stamp_ns if random.random() < wild else time_ns, SECOND)
        records += [_RECORD.pack(seconds, rest, len(packet), len(packet)), packet]
    return b"".join(records)


def _profile(path):
    return PROFILES[path.stat().st_size % len(PROFILES)]


def _dissect(path):
    """`tshark.run` fails on a Lua error in the tree, and on any complaint."""
    preferences = ("statistics:TRUE", f"profile:{_profile(path)}", f"edition_a:{EDITION_A}")
    options = ["-r", path, *(f"-omil1553.{preference}" for preference in preferences)]
    plugin = _icd().with_suffix(".lua")
    tree = tshark.run(*options, "-V", plugin=plugin)
    assert "Dissector bug" not in tree and "[Malformed Packet" not in tree
    for expression in _FILTERS:
        assert not tshark.run("-r", path, "-Y", f"_ws.lua.error && ({expression} || frame)", plugin=plugin)


def _analyse(path):
    original = Path(_FOLDER.name, "original.pcap")
    count = as_json("info", path)["messages"]
    assert command("show", path).count(b"\n") == count
    assert as_json("check", path, "--profile", _profile(path))["messages"] == count
    statistics = as_json("stats", path, "--edition-a", EDITION_A)
    assert statistics["messages"] == count and statistics["duration_ns"] >= 0
    for name in ("info", "check", "stats"):
        command(name, path)
    for options in ([], ["--align"], ["--ignore-time", "--ignore-data"]):
        assert as_json("diff", path, original, *options)["messages_a"] == count
    command("diff", original, path, "--limit", 100)
    assert not as_json("diff", path, path)["differ"]
    assert as_json("diff", "--summary", path, original)["messages_a"] == count
    command("diff", "--summary", original, path)
    command("decode", path, "--icd", _icd(), "--include-invalid")
    command("decode", path, "--icd", _icd(), "--include-invalid", "--rate=1/3")
    command("report", path, "--icd", _icd(), "-o", "-")


TARGETS = {
    "tshark": Target(lambda: _originals(2000), _dissect, 1, _mutate),
    "analyses": Target(lambda: _originals(300), _analyse, 3, _mutate),
}
