import io
import re
import subprocess

import pytest

import mil1553
from mil1553 import Message, WordDetail
from mil1553.model import linktype
from mil1553.model.codec import encode
from tests.helpers.command import SAMPLES

SPECIFICATION = (SAMPLES.parent / "docs" / "reference" / "link-type.md").read_text(encoding="utf-8")
WORKED = [
    Message(
        0,
        [0x0C82, 0x0800, 0x1234, 0x5678],
        channel=2,
        gaps_ns=[6200, None],
        stamp="start",
        counter_ns=1_000_100_000,
        precision_ns=100,
        gap_precision_ns=100,
    ),
    Message(
        0,
        [0x2861, 0x1111],
        channel=3,
        bus="B",
        errors=["message", "no_response", "invalid_word"],
        time_basis="elapsed",
        details=[WordDetail(sync="command"), WordDetail(sync="data", faults=["parity"], gap_ns=0)],
    ),
]


def test_the_worked_bytes_of_the_specification():
    examples = re.findall(r"```hex\n(.*?)```", SPECIFICATION, re.DOTALL)
    for example, message in zip(examples, WORKED, strict=True):
        packet = bytes.fromhex(re.sub(r"#.*", "", example))
        file = io.BytesIO()
        mil1553.write(file, [message], format="pcap")
        assert file.getvalue()[24 + 16 :] == packet
        assert tuple(linktype.Packet.parse(packet).words) == message.words


def test_the_documented_capture_filter_works_in_tcpdump():
    expression = re.search(r"tcpdump -r \S+ '(.*)'", SPECIFICATION)[1]
    done = subprocess.run(
        ["tcpdump", "-r", "-", "--count", expression],
        input=(SAMPLES / "formats.pcapng").read_bytes(),
        capture_output=True,
        check=True,
    )
    assert done.stdout.split()[0] == b"5"  # of the ten formats, those whose first command is to RT 5


def test_details_for_some_of_the_words_are_refused():
    with pytest.raises(ValueError, match="one entry for each of the 2 words"):
        encode(Message(0, [0x2C02, 0x2800], details=[WordDetail(sync="command")]))
