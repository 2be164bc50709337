"""Users' own dissectors, on the table mil1553.payload."""

from pathlib import Path

import pytest

from mil1553.model.codec import encode
from mil1553.model.message import Message
from mil1553.wireshark.files import PLUGIN
from tests.helpers import tshark

EXAMPLE = Path(__file__).parents[2] / "examples" / "payload_dissector.lua"
REPORT = [0x2C62, 0x2800, 0xFF78, 0x8000]  # -136 sixteenths of a degree, and icing
MESSAGES = [
    Message(0, REPORT, channel=4),
    Message(0, [0x2C62, 0x2800, 0x0140, 0], channel=2),
    Message(0, [0x3082, *REPORT, 0x3000], rt_rt=True),
    Message(0, REPORT, errors=("invalid_word",)),
    Message(0, [0x2C62, 0x2808]),  # busy
    Message(0, [0x2C62, 0x2800, None, 0]),
    Message(0, [0x2862, 0xFF78, 0x8000, 0x2800]),  # received, not transmitted
]


@pytest.fixture
def capture(tmp_path):
    return tshark.write_packets(tmp_path / "a.pcap", map(encode, MESSAGES))


@pytest.mark.parametrize("first, second", [(PLUGIN, EXAMPLE), (EXAMPLE, PLUGIN)])
def test_the_example_gets_the_valid_data_of_its_message(capture, first, second):
    script = ("-X", f"lua_script:{second}")
    rows = tshark.columns(capture, ["%m", "%Cus:weather.temperature", "%i"], *script, plugin=first)
    assert [row[1] for row in rows] == ["-8.5", "20", "-8.5", "", "", "", ""]
    assert rows[0][2] == "05 T 03 02 RT→BC, -8.5 °C"
    assert tshark.numbers(capture, "weather.icing == 1", "-2", *script, plugin=first) == [1, 3]


@pytest.mark.parametrize("key, numbers", [("4:05 T 03 02", [1]), ("06 R 04 02", [3])])
def test_a_key_may_name_a_channel_or_the_receiver(capture, tmp_path, key, numbers):
    script = tmp_path / "own.lua"
    script.write_text(EXAMPLE.read_text("utf-8").replace('add("05 T 03 02"', f'add("{key}"'), "utf-8")
    assert tshark.numbers(capture, "weather", "-X", f"lua_script:{script}") == numbers
