"""What the dissector keeps from earlier packets must not show in later ones."""

import random
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from mil1553.model.codec import encode
from mil1553.model.fields import FIELDS
from mil1553.model.message import Message
from tests.helpers import tshark
from tests.helpers.vectors import broken_messages

# The dissector keeps nothing about a packet with a tag, so one gives the tree that is worked out afresh.
TAG = (999, b"")
# Kinds with the same header, which differ in the silent terminal, the word count or the mode code alone.
UNANSWERED = [0x2C62, 0x3462, 0x2C63, 0x2C01, 0x2C02]
GOOD = Message(0, [0x2862, 0x1111, 0x2222, 0x2800])


@pytest.fixture(scope="module")
def messages():
    """Each kind of transfer four times, with other values of all that may vary within a kind."""
    rng = random.Random(1)
    untagged = [
        message for message in broken_messages(600) if len(encode(message)) == 40 + 2 * len(message.words)
    ]
    untagged += [Message(0, [command]) for command in UNANSWERED]
    return [
        replace(
            message,
            gaps_ns=(rng.choice([None, 0, 6200]), rng.choice([None, 7100])),
            counter_ns=rng.choice([None, 0, 2**40]),
            precision_ns=rng.choice([None, 100]),
            gap_precision_ns=rng.choice([None, 100]),
        )
        for _ in range(4)
        for message in untagged
    ]


@pytest.fixture(scope="module")
def captures(messages, tmp_path_factory):
    """The messages as they are, and each with a tag."""
    folder = tmp_path_factory.mktemp("repeats")
    tagged = [replace(message, tags=(TAG,)) for message in messages]
    return (
        tshark.write_packets(folder / "plain.pcap", map(encode, messages)),
        tshark.write_packets(folder / "tagged.pcap", map(encode, tagged)),
    )


def outline(item):
    """An item of PDML with all under it, less the tag, and the expert items, which a tag can change."""
    left_out = ("mil1553.tag", "mil1553.expert", "_ws.expert")
    children = [outline(child) for child in item if not child.get("name").startswith(left_out)]
    return item.attrib if item.tag != "proto" else item.get("showname"), children


def test_a_repeated_kind_has_the_tree_of_a_new_one(messages, captures):
    plain, tagged = (
        ElementTree.fromstring(tshark.run("-r", path, "-T", "pdml")).findall(".//proto[@name='mil1553']")
        for path in captures
    )
    assert len(plain) == len(messages) > 500
    for ours, afresh in zip(plain, tagged, strict=True):
        assert outline(ours) == outline(afresh)


@pytest.mark.parametrize("passes", [[], ["-2"]])
def test_a_repeated_shape_has_the_values_of_a_new_one(messages, captures, passes):
    columns = [f"%Cus:mil1553.{name}" for name in FIELDS if name != "tag"]
    plain, tagged = (tshark.columns(path, columns, *passes) for path in captures)
    assert len(plain) == len(messages)
    assert plain == tagged


def test_a_packet_cut_short_is_not_taken_for_a_known_kind(tmp_path):
    whole = encode(GOOD)
    path = tshark.write_packets(
        tmp_path / "a.pcap", [whole, *(whole[:size] for size in range(16, len(whole)))]
    )
    assert tshark.numbers(path, "not mil1553.expert.truncated") == [1]


def test_a_very_long_packet_may_repeat(tmp_path):
    babble = encode(Message(0, [0x2862, *[0x1111] * 50_000]))
    path = tshark.write_packets(tmp_path / "a.pcap", [babble] * 3)
    assert tshark.numbers(path, "count(mil1553.word) == 50001") == [1, 2, 3]
