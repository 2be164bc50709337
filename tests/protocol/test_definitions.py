import re

import pytest
from construct import ConstructError

from mil1553.protocol.editions import EDITION_A, EDITION_B, Terminals, read_command
from mil1553.protocol.formats import FORMATS, sequence_of
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.summary import command_text
from mil1553.protocol.timing import bus_time_ns
from mil1553.protocol.words import CommandWord, StatusWord, parity


@pytest.mark.parametrize(
    ("word", "fields", "text"),
    [
        ("0890", {"rt": 1, "tr": 0, "sa": 4, "wc": 16}, "01 R 04 16"),  # the tutorial's 01 R 04 10
        ("0bc1", {"rt": 1, "tr": 0, "sa": 30, "wc": 1}, "01 R 30 01"),  # the oscilloscope traces
        ("0fc1", {"rt": 1, "tr": 1, "sa": 30, "wc": 1}, "01 T 30 01"),
        ("6901", {"rt": 13, "tr": 0, "sa": 8, "wc": 1}, "13 R 08 01"),  # as idmp1553 prints it
        ("f822", {"rt": 31, "tr": 0, "sa": 1, "wc": 2}, "31 R 01 02"),
        ("2c60", {"rt": 5, "tr": 1, "sa": 3, "wc": 32}, "05 T 03 32"),
        ("2c00", {"rt": 5, "tr": 1, "sa": 0, "mode": 0}, "05 T 00 00"),
        ("2ff3", {"rt": 5, "tr": 1, "sa": 31, "mode": 19}, "05 T 31 19"),
    ],
)
def test_known_command_words(word, fields, text):
    assert CommandWord.build(fields).hex() == word
    parsed = CommandWord.parse(bytes.fromhex(word))
    assert {name: parsed[name] for name in ("rt", "tr", "sa", "wc", "mode")} == {
        "wc": None,
        "mode": None,
    } | fields
    assert command_text(read_command(int(word, 16))) == text


@pytest.mark.parametrize("wrong", [{"rt": 32}, {"wc": 0}, {"wc": 33}, {"sa": 0}, {"tr": 2}])
def test_a_field_that_does_not_fit_is_refused(wrong):
    with pytest.raises(ConstructError):
        CommandWord.build({"rt": 1, "tr": 0, "sa": 4, "wc": 16} | wrong)


@pytest.mark.parametrize(
    ("flag", "bit_time"),
    {
        "message_error": 9,
        "instrumentation": 10,
        "service_request": 11,
        "broadcast_received": 15,
        "busy": 16,
        "subsystem_flag": 17,
        "bus_control_accepted": 18,
        "terminal_flag": 19,
    }.items(),
)
def test_status_bits_stand_at_the_bit_times_of_4_3_3_5_3(flag, bit_time):
    assert StatusWord.build({"rt": 5, flag: True}) == (0x2800 | 1 << 19 - bit_time).to_bytes(2, "big")


def test_parity_is_that_of_the_oscilloscope_traces():
    assert [parity(word) for word in (0x0BC1, 0x0055, 0x0800, 0x0FC1, 0x0014)] == [1, 1, 0, 0, 1]


EXAMPLES = {
    "bc_rt": "2862 1111 2222 2800",
    "rt_bc": "2c62 2800 1111 2222",
    "rt_rt": "3822 2c62 2800 1111 2222 3800",
    "mode": "2c02 2800",
    "mode_tx": "2c10 2800 1111",
    "mode_rx": "2811 1111 2800",
    "bcast_bc_rt": "f822 1111 2222",
    "bcast_rt_rt": "f822 2c62 2800 1111 2222",
    "bcast_mode": "fc01",
    "bcast_mode_rx": "f811 1111",
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_format_parses_and_builds_its_own_example_and_no_other(name):
    definition, data = FORMATS[name].definition, bytes.fromhex(EXAMPLES[name])
    parsed = definition.parse(data)
    assert list(parsed.get("data", [])) == [
        int(w, 16) for w in EXAMPLES[name].split() if w in ("1111", "2222")
    ]
    assert definition.build(parsed) == data
    for other in EXAMPLES.keys() - {name}:
        with pytest.raises(ConstructError):
            definition.parse(bytes.fromhex(EXAMPLES[other]))


BC = ("controller", None)


@pytest.mark.parametrize(
    ("commands", "edition", "format", "turns"),
    [
        # Figures 6 and 7. A turn is its sender, that sender's address, and its number of words.
        ("2862", EDITION_B, "bc_rt", [(*BC, 3), ("receiver", 5, 1)]),
        ("2c60", EDITION_B, "rt_bc", [(*BC, 1), ("transmitter", 5, 33)]),
        ("3822 2c62", EDITION_B, "rt_rt", [(*BC, 2), ("transmitter", 5, 3), ("receiver", 7, 1)]),
        ("2c02", EDITION_B, "mode", [(*BC, 1), ("transmitter", 5, 1)]),
        ("2c10", EDITION_B, "mode_tx", [(*BC, 1), ("transmitter", 5, 2)]),
        ("2811", EDITION_B, "mode_rx", [(*BC, 2), ("receiver", 5, 1)]),
        ("f822", EDITION_B, "bcast_bc_rt", [(*BC, 3)]),
        ("f822 2c62", EDITION_B, "bcast_rt_rt", [(*BC, 2), ("transmitter", 5, 3)]),
        ("fc01", EDITION_B, "bcast_mode", [(*BC, 1)]),
        ("f811", EDITION_B, "bcast_mode_rx", [(*BC, 2)]),
        # No terminal answers a broadcast (4.3.3.6.7), whatever it asks for.
        ("fc22", EDITION_B, "invalid", [(*BC, 1)]),
        ("fc10", EDITION_B, "invalid", [(*BC, 1)]),
        ("3822 fc22", EDITION_B, "invalid", [(*BC, 2), ("receiver", 7, 1)]),
        ("3821 2c10", EDITION_B, "invalid", [(*BC, 2), ("transmitter", 5, 2), ("receiver", 7, 1)]),
        # 1553A has no broadcast, no data with a mode code, and data at subaddress 31.
        ("f822", EDITION_A, "bc_rt", [(*BC, 3), ("receiver", 31, 1)]),
        ("2c10", EDITION_A, "mode", [(*BC, 1), ("transmitter", 5, 1)]),
        ("2fe2", EDITION_A, "rt_bc", [(*BC, 1), ("transmitter", 5, 3)]),
    ],
)
def test_who_sends_what(commands, edition, format, turns):
    sequence = sequence_of(*(read_command(int(word, 16), edition) for word in commands.split()))
    assert sequence.format == format
    assert [(turn.sender, turn.rt, turn.words) for turn in sequence.turns] == turns
    addresses = {sender: rt for sender, rt, _ in turns}
    assert (sequence.opening_rt, sequence.closing_rt) == (
        addresses.get("transmitter"),
        addresses.get("receiver"),
    )
    assert sequence.answering == tuple(rt for _, rt, _ in turns[1:])


def test_mode_codes_are_those_of_table_i(shared):
    text = (shared / "standard" / "MIL-STD-1553B.txt").read_text(encoding="utf-8")
    rows = re.findall(r"^(1|0|1 or 0)\t([01]{5})\t(.+)\t(YES|NO)\t(YES|NO|TBD)$", text, re.MULTILINE)
    assert len(rows) == 19
    for tr, code, title, data, broadcast in rows:
        mode = MODE_CODES[int(code, 2)]
        assert mode.code == int(code, 2)
        assert mode.title.lower().startswith(title.lower())
        assert mode.tr == {"1": 1, "0": 0}.get(tr)
        assert (mode.has_data, mode.broadcast) == (data == "YES", {"YES": True, "NO": False}.get(broadcast))


@pytest.mark.parametrize(
    ("name", "silent", "microseconds"),
    [
        ("bc_rt", None, (72, 692)),
        ("bc_rt", "closing_status", (52, 672)),
        ("rt_bc", None, (72, 692)),
        ("rt_bc", "opening_status", (32, 32)),
        ("rt_rt", None, (122, 742)),
        ("rt_rt", "opening_status", (52, 52)),
        ("rt_rt", "closing_status", (102, 722)),
        ("mode", None, (52,)),
        ("mode", "opening_status", (32,)),
        ("mode_tx", None, (72,)),
        ("mode_tx", "opening_status", (32,)),
        ("mode_rx", None, (72,)),
        ("mode_rx", "closing_status", (52,)),
        ("bcast_bc_rt", None, (42, 662)),
        ("bcast_rt_rt", None, (92, 712)),
        ("bcast_rt_rt", "opening_status", (52, 52)),
        ("bcast_mode", None, (22,)),
        ("bcast_mode_rx", None, (42,)),
    ],
)
def test_wire_times_are_those_of_the_published_table(name, silent, microseconds):
    for count, expected in zip((1, 32), microseconds, strict=False):
        assert bus_time_ns(name, count, response_ns=12_000, silent=silent) == expected * 1000


def test_a_terminal_is_a_channel_and_an_address():
    terminals = Terminals.parse(["5, 2:7", "3:*"])
    assert [t in terminals for t in [(9, 5), (2, 7), (4, 7), (3, 30), (2, 6)]] == [
        True,
        True,
        False,
        True,
        False,
    ]


@pytest.mark.parametrize("text", ["32", "a", "1:2:3", "70000:1", "-1"])
def test_a_bad_terminal_is_named(text):
    with pytest.raises(ValueError, match=re.escape(repr(text))):
        Terminals.parse(text)
