import subprocess
import sys
from random import Random

import pytest

from mil1553.util.decoding import decoder

ROWS = "2024-06-01T12:00:00,0x2C62 0x2800,\n" * 200
EIGHT_BIT = ["utf-8", "utf-8-sig", "cp1252"]
UTF_16 = ["utf-16", "utf-16-le", "utf-16-be"]


def decoded(data):
    return decoder(data).decode(data, final=True)


@pytest.mark.parametrize("encoding", [*EIGHT_BIT, *UTF_16, "utf-32"])
@pytest.mark.parametrize(
    "text", ["gap: 4µs\n", "unit: °\n", "name: Höhe\n", ROWS + "5 µs, 3 €\n"], ids=range(4)
)
def test_one_character_beyond_ascii_early_or_late(encoding, text):
    assert decoded(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", *UTF_16, "utf-32"])
def test_a_head_that_ends_inside_a_character(encoding):
    text = "time,words,note\n1,2,€€€€€€"
    data = text.encode(encoding)
    for cut in range(1, 9):
        assert decoder(data[:-cut]).decode(data) == text


@pytest.mark.parametrize("encoding", [*EIGHT_BIT, *UTF_16])
@pytest.mark.parametrize("junk", [Random(1).randbytes(100), bytes(512), b"\xff" * 100], ids=range(3))
@pytest.mark.parametrize("at", [0, 200])
def test_damage_does_not_change_the_text_after_it(encoding, junk, at):
    data = bytearray((ROWS + "Höhe\n").encode(encoding))
    data[at : at + len(junk)] = junk
    assert decoded(bytes(data)).endswith(ROWS[1000:] + "Höhe\n")


def test_damage_after_the_mark_of_utf_32():
    data = bytearray(ROWS.encode("utf-32"))
    data[200:208] = b"\xff" * 8
    assert decoded(bytes(data)).endswith(ROWS[100:])


def test_the_detector_is_not_imported_for_plain_text_or_a_recording():
    script = """
import io, sys, mil1553
from tests.helpers.command import SAMPLES
for location in (SAMPLES / "flight.c10", SAMPLES / "errors.pcapng", io.BytesIO(b"time,words\\n2024-06-01,0x1\\n")):
    assert list(mil1553.read(location))
print("charset_normalizer" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
