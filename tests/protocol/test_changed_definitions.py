"""A changed definition changes what everything does, so the definitions are the only source of the formats.

2862 is RT 5, receive, subaddress 3, two words; 2800 is the status word of RT 5.
"""

import pytest

from mil1553 import Message, scapy
from mil1553.model.codec import encode
from mil1553.protocol import formats
from mil1553.protocol.editions import read_command
from mil1553.protocol.formats import FORMATS, RECEIVER, TRANSMITTER, Sent, define
from mil1553.protocol.rules import broken_by
from mil1553.protocol.timing import bus_time_ns
from mil1553.wireshark.bundle import generated_files
from mil1553.wireshark.files import PLUGIN
from tests.helpers import tshark

UNANSWERED = (0x2862, 0x1111, 0x2222)
UNANSWERED_PAIR = (0x2862, 0x3C22)  # RT 7 is to send to RT 5
WRONG_DIRECTION = (0x2801, 0x2800)  # mode code 1 with the T/R bit clear, and its answer


@pytest.fixture
def redefine():
    """A function that gives a format another definition, for the length of a test."""
    original = dict(FORMATS)

    def use(entries):
        FORMATS.update(entries)
        formats.parts_due.cache_clear()
        formats.sequence_of.cache_clear()

    yield lambda name, definition: use({name: FORMATS[name]._replace(definition=definition)})
    use(original)


def drop_the_status_of_bc_rt(redefine):
    redefine("bc_rt", define(*FORMATS["bc_rt"].parts[:-1]))


def swap_the_terminals_of_rt_rt(redefine):
    other = {TRANSMITTER: RECEIVER, RECEIVER: TRANSMITTER}
    parts = [
        Sent(other.get(part.sender, part.sender), part.name, part.subcon, part.kind)
        for part in FORMATS["rt_rt"].parts
    ]
    redefine("rt_rt", define(*parts))


def demand_the_transmit_bit_of_mode(redefine):
    command, status = FORMATS["mode"].parts
    stricter = Sent(command.sender, command.name, command.subcon, command.kind._replace(tr=1))
    redefine("mode", define(stricter, status))


def change_all_three(redefine):
    drop_the_status_of_bc_rt(redefine)
    swap_the_terminals_of_rt_rt(redefine)
    demand_the_transmit_bit_of_mode(redefine)


def examples():
    """A message that each of the three changes bears on. They are new, since a message keeps its layout."""
    return [Message(0, UNANSWERED), Message(0, UNANSWERED_PAIR, rt_rt=True), Message(0, WRONG_DIRECTION)]


BEFORE = [("bc_rt", 5), ("rt_rt", 7), ("mode", None)]  # each example's format, and its silent terminal
AFTER = [("bc_rt", None), ("rt_rt", 5), ("invalid", None)]


def test_the_classifier(redefine):
    assert [(message.format, message.silent_rt) for message in examples()] == BEFORE
    change_all_three(redefine)
    assert [(message.format, message.silent_rt) for message in examples()] == AFTER


def test_the_dissector(redefine, tmp_path):
    capture = tshark.write_packets(tmp_path / "a.pcap", map(encode, examples()))

    def dissected():
        plugin = tmp_path / "plugin.lua"
        plugin.write_text(generated_files()[PLUGIN], encoding="utf-8")
        packets = tshark.fields(capture, ["format", "silent_rt"], plugin=plugin)
        return [(each["format"][0], next(map(int, each["silent_rt"]), None)) for each in packets]

    assert dissected() == BEFORE
    change_all_three(redefine)
    assert dissected() == AFTER


def test_scapy(redefine):
    def built():
        packets = scapy.bc_rt(5, 3, [0x1111, 0x2222]), scapy.rt_rt(5, 3, 7, 1, [1, 2])
        return [packet.to_message().words for packet in packets]

    assert built() == [(*UNANSWERED, 0x2800), (*UNANSWERED_PAIR, 0x3800, 1, 2, 0x2800)]
    change_all_three(redefine)
    assert built() == [UNANSWERED, (*UNANSWERED_PAIR, 0x2800, 1, 2, 0x3800)]


def test_the_bus_time(redefine):
    assert bus_time_ns("bc_rt", 1, response_ns=12_000) == 72_000
    drop_the_status_of_bc_rt(redefine)
    assert bus_time_ns("bc_rt", 1, response_ns=12_000) == 42_000  # as the published table has for a broadcast


def test_the_rules(redefine):
    pair = tuple(map(read_command, UNANSWERED_PAIR))
    assert broken_by(pair, "1553B") == []
    redefine("rt_rt", FORMATS["bcast_rt_rt"].definition)
    assert broken_by(pair, "1553B") == ["rt_rt_commands"]


def test_nothing_is_classified_without_the_definitions(redefine):
    for name in FORMATS:
        redefine(name, None)
    with pytest.raises(AttributeError, match="subcons"):
        str(Message(0, UNANSWERED))
