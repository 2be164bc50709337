import resource
import tempfile

import numpy as np
import pytest

from mil1553.errors import ReadError
from mil1553.io.base.spool import Spool
from tests.helpers.command import SAMPLES, run

KINDS = [{}, {"in_memory": 100}, {"holds_handle": False}]


@pytest.mark.parametrize("kind", KINDS)
def test_bytes_can_be_read_between_writes(kind):
    spool = Spool(ReadError, **kind)
    assert [spool.write(b"abc"), spool.read(1, 1), spool.write(b"d" * 200)] == [0, b"b", 3]
    assert (spool.read(0, 5), spool.size) == (b"abcdd", 203)


@pytest.mark.parametrize("kind", KINDS)
def test_objects_come_back_in_order_and_nothing_is_left(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    spool = Spool(ReadError, **kind)
    spool.put("first")
    spool.put(np.arange(1000, dtype=">u2"))
    first, words = spool.items()
    assert (first, words.tobytes()[-2:]) == ("first", b"\x03\xe7")
    del spool
    assert not list(tmp_path.iterdir())


def test_a_split_can_have_more_spools_than_handles():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (200, hard))
    try:
        spools = [Spool(ReadError, holds_handle=False) for _ in range(300)]
        for number, spool in enumerate(spools):
            spool.put(number)
        assert [next(spool.items()) for spool in spools] == list(range(300))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


@pytest.mark.parametrize(
    ("given", "wanted"), [("pcapng", "vcd"), ("vcd", "pcapng"), ("scope", "pcapng"), ("parquet", "pcapng")]
)
def test_a_full_disk_is_one_clear_error(given, wanted, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # the limit would cut it short
    data = run(
        "convert", SAMPLES / "errors.pcapng", "-Y", "frame.number < 6", "--to", given, "-o", "-"
    ).stdout
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))  # noqa: E731
    done = run("convert", "-", "--to", wanted, "-o", "-", input=data, preexec_fn=limit, status=2)
    assert "cannot use a temporary file: file too large; the variable TMPDIR" in done.err
