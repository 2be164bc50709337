"""mil1553.pyshark, with the real tshark."""

import subprocess
import sys
import tempfile

import pytest

import mil1553
from mil1553.errors import Error
from mil1553.model.message import Message
from mil1553.pyshark import open_capture, words
from tests.helpers.command import SAMPLES
from tests.helpers.vectors import VECTORS


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path / "scratch"


def test_every_word_is_reached_in_order(tmp_path, scratch):
    messages = [vector.message for vector in VECTORS] + [Message(0, (0x2822, None, 0, None)), Message(0, ())]
    mil1553.write(tmp_path / "a.jsonl", messages)
    with open_capture(tmp_path / "a.jsonl") as capture:
        assert [words(packet) for packet in capture] == [list(message.words) for message in messages]
    assert list(scratch.iterdir()) == []


def test_two_at_once_and_left_early(scratch):
    path = SAMPLES / "flight.c10"
    number, wanted = next((n, m) for n, m in enumerate(mil1553.read(path), 1) if m.format == "rt_bc")
    with open_capture(path) as whole, open_capture(path, display_filter='mil1553.format == "rt_bc"') as some:
        for packet in (whole[number - 1], next(iter(some))):
            assert (int(packet.number), words(packet)) == (number, list(wanted.words))
    assert list(scratch.iterdir()) == []


def test_read_options(tmp_path):
    mil1553.write(tmp_path / "a.pcap", [Message(0, (0x2821, 1, 0x2800)), Message(1, (0xF821, 1, 0xF800))])
    with open_capture(tmp_path / "a.pcap", where="rt == 31", edition_a="31") as capture:
        assert [packet.mil1553.format for packet in capture] == ["bc_rt"]  # 1553A has no broadcast


def test_a_bad_filter_is_not_an_empty_capture():
    capture = open_capture(SAMPLES / "formats.pcapng", display_filter="mil1553.nonsense == 1")
    with capture, pytest.raises(Error, match="nonsense"):
        list(capture)


def test_what_is_missing_is_named(tmp_path, scratch, monkeypatch):
    with pytest.raises(Error, match="absent"):
        open_capture(tmp_path / "absent")
    assert list(scratch.iterdir()) == []
    script = "import sys; sys.modules['pyshark'] = None; import mil1553.pyshark"
    assert (
        b"pip install pyshark" in subprocess.run([sys.executable, "-c", script], capture_output=True).stderr
    )
    monkeypatch.setenv("PATH", "")
    with pytest.raises(Error, match="tshark was not found"):
        open_capture(SAMPLES / "formats.pcapng")
