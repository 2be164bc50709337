"""Cut a recording anywhere, or overwrite any 100 bytes: tests/helpers/damage.py says what must survive."""

import gzip
import io
import os
import zlib
from random import Random

import pytest

import mil1553
from mil1553.io.base import source
from tests.helpers.damage import CASES, DAMAGES, RECORDINGS, assert_survives

PLACES = int(os.environ.get("MIL1553_DAMAGE_PLACES", 8))  # 3,000 tries every byte


def messages_of(file, must_open, **options):
    try:
        return list(mil1553.read(file, on_notice=lambda _: None, **options))
    except mil1553.ReadError:
        assert not must_open
        return []


def places(name, damage, count):
    size = sum(len(part.data) for part in RECORDINGS[name])
    return [0, 5, 21, *Random(name + damage).sample(range(size), min(count, size))]


@pytest.mark.parametrize(("name", "damage"), CASES)
def test_from_a_file(tmp_path, name, damage):
    def read(data, must_open):
        (tmp_path / name).write_bytes(data)
        return messages_of(tmp_path / name, must_open)

    for at in places(name, damage, PLACES):
        assert_survives(RECORDINGS[name], damage, at, read)


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("name", ["dated.c10", "sections.pcapng", "little.pcap", "stream.pcap"])
def test_a_pipe_gives_the_same_in_whatever_pieces(monkeypatch, name, damage):
    def read(data, must_open):
        format = name.partition(".")[2]
        whole = messages_of(io.BytesIO(data), must_open, format=format)
        near, far = os.pipe()
        os.write(far, data)  # less than any pipe holds
        os.close(far)
        with monkeypatch.context() as patch, os.fdopen(near, "rb") as pipe:
            patch.setattr(source, "CHUNK", 97)
            assert messages_of(pipe, must_open, format=format) == whole
        return whole

    for at in places(name, damage, PLACES // 4):
        assert_survives(RECORDINGS[name], damage, at, read)


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_content_shows_the_format_without_its_first_bytes(name):
    assert_survives(RECORDINGS[name], "text", 0, lambda data, _: messages_of(io.BytesIO(data), True))


@pytest.mark.parametrize("name", ["dated.c10", "little.pcapng", "little.pcap"])
def test_gzip_cut_short(name):
    zipped = gzip.compress(b"".join(part.data for part in RECORDINGS[name]))
    for size in Random(0).sample(range(len(zipped)), min(2 * PLACES, len(zipped))):
        left, file = zlib.decompressobj(wbits=31).decompress(zipped[:size]), io.BytesIO(zipped[:size])
        assert_survives(RECORDINGS[name], "cut", len(left), lambda _, must, f=file: messages_of(f, must))
