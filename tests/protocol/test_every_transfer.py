"""Every complete transfer that we make or read parses with its Construct definition, into the parts that we report."""

import io
import json
import random
from dataclasses import replace

import pytest
from construct import ConstructError
from hypothesis import given
from hypothesis import strategies as st

import mil1553
from mil1553 import scapy
from mil1553.model.message import layout_of, monitor_flags
from mil1553.protocol.artefacts import artefact
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.formats import FORMATS, INVALID
from mil1553.protocol.words import COMMAND, STATUS
from tests.helpers import monitors
from tests.helpers.scenarios import simulated

TEN = {
    *("bc_rt", "rt_bc", "rt_rt", "mode", "mode_tx", "mode_rx"),
    *("bcast_bc_rt", "bcast_rt_rt", "bcast_mode", "bcast_mode_rx"),
}
BUSY_OR_MESSAGE_ERROR = 0x0408  # bit times 16 and 9
EDITION_A_RT = 31  # in 1553A it is an address like any other


def parsed_words(parsed, part):
    """The role and the value of each word of one parsed part."""
    if part == "data":
        return [("data", word) for word in parsed.data]
    role, fields = ("command", COMMAND) if part.endswith("command") else ("status", STATUS)
    return [(role, sum(parsed[part][name] << field.shift for name, field in fields.items()))]


def assert_parses(message, edition_a=NO_TERMINALS):
    """A word whose value the source left out is parsed as zero."""
    entry = FORMATS[message.format]
    words = [word or 0 for word in message.words]
    data = b"".join(word.to_bytes(2, "big") for word in words)
    try:
        parsed = entry.definition.parse(data, channel=message.channel, edition_a=edition_a)
    except ConstructError as error:
        pytest.fail(f"{message} [{data.hex(' ', 2)}] does not parse as {entry.name}: {error}")
    found = [word for part in entry.sequence for word in parsed_words(parsed, part)]
    assert found == list(zip(message.roles, words, strict=True)), message
    assert message.silent_rt is None, message
    return parsed


def assert_all_parse_and_come_from_their_senders(messages, edition_a=NO_TERMINALS):
    for message in messages:
        parsed = assert_parses(message, edition_a)
        addresses = {
            "receiver": parsed.command.rt,
            "transmitter": parsed.get("transmit_command", parsed.command).rt,
        }
        for part in FORMATS[message.format].parts:
            if part.name.endswith("status"):
                assert parsed[part.name].rt == addresses[part.sender], message


def is_complete(message):
    """Whether nothing excuses a message from parsing. The number of its words is not looked at."""
    if message.errors or {"salvaged", "bad_checksum"} & set(message.marks) or message.format == INVALID:
        return False
    if None in message.words[:2] and message.rt_rt:
        return False  # the source left a command out
    if any((status or 0) & BUSY_OR_MESSAGE_ERROR for status in message.statuses) and not message.data:
        return False  # 4.3.3.5.3.8, 4.4.3.4
    return not artefact(layout_of(message), message.words, monitor_flags(message))


def complete_in(file, **options):
    return list(filter(is_complete, mil1553.read(file, on_notice=lambda _: None, **options)))


def assert_each_distinct_parses(messages):
    for message in {(each.words, each.roles, each.format): each for each in messages}.values():
        assert_parses(message)


def random_order(chance, format):
    """A message of a scenario's schedule in this format, among RTs 1 to 30. Its mode codes are from table I."""
    receiver, transmitter = chance.sample(range(1, 31), 2)
    if format.startswith("bcast_"):
        receiver = "broadcast"
    ends = {
        "to": {"rt": receiver, "sa": chance.randint(1, 30)},
        "from": {"rt": transmitter, "sa": chance.randint(1, 30)},
    }
    data = [chance.getrandbits(16) for _ in range(chance.choice([1, 2, 3, 31, 32]))]
    return {
        "bc_rt": {"to": ends["to"], "data": data},
        "rt_bc": {"from": ends["from"], "wc": len(data)},
        "rt_rt": {**ends, "wc": len(data)},
        "mode": {"rt": receiver, "mode": chance.choice([1, 5, 6, 7]), "sa": chance.choice([0, 31])},
        "mode_tx": {"rt": transmitter, "mode": chance.choice([16, 18, 19])},
        "mode_rx": {"rt": receiver, "mode": 17, "data": data[:1]},
    }[format.removeprefix("bcast_")]


def simulate(folder, terminals, orders):
    schedule = [order | {"at": f"{number}ms"} for number, order in enumerate(orders)]
    scenario = {"version": 1, "duration": f"{len(orders)}ms", "terminals": terminals, "schedule": schedule}
    return simulated(folder, json.dumps(scenario))[0]


@pytest.fixture(scope="module")
def traffic(tmp_path_factory):
    """The formats that a random schedule asks for, and the messages that the simulator makes of it."""
    chance = random.Random(1553)
    asked = sorted(TEN) * 12
    chance.shuffle(asked)
    terminals = [
        {"rt": rt, "data": {sa: [chance.getrandbits(16) for _ in range(3)] for sa in range(1, 30)}}
        for rt in range(1, 31)
    ]
    orders = [random_order(chance, format) for format in asked]
    return asked, simulate(tmp_path_factory.mktemp("traffic"), terminals, orders)


def test_the_simulator(traffic):
    asked, messages = traffic
    assert [message.format for message in messages] == asked
    assert_all_parse_and_come_from_their_senders(messages)


def test_the_simulator_with_a_1553a_terminal(tmp_path):
    at_31 = {"rt": EDITION_A_RT, "sa": 31}
    orders = [
        {"to": at_31, "data": [1, 2]},
        {"from": at_31, "wc": 2},
        {"to": at_31, "from": {"rt": 5, "sa": 1}, "wc": 2},
        {"rt": EDITION_A_RT, "mode": 17},
    ]
    messages = simulate(tmp_path, [{"rt": 5}, {"rt": EDITION_A_RT, "edition": "1553A"}], orders)
    assert [message.format for message in messages] == ["bc_rt", "rt_bc", "rt_rt", "mode"]
    assert_all_parse_and_come_from_their_senders(messages, Terminals.parse(EDITION_A_RT))


@given(
    addresses=st.lists(st.integers(0, 30), min_size=2, max_size=2, unique=True),
    sa=st.integers(1, 30),
    words=st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=32),
    without_data=st.sampled_from([1, 5, 6, 7]),
    transmitting=st.sampled_from([16, 18, 19]),
)
def test_scapy_and_its_socket(addresses, sa, words, without_data, transmitting):
    rt, other = addresses
    packets = {
        "bc_rt": scapy.bc_rt(rt, sa, words),
        "rt_bc": scapy.rt_bc(rt, sa, words),
        "rt_rt": scapy.rt_rt(rt, sa, other, sa, words),
        "mode": scapy.mode(rt, without_data),
        "mode_tx": scapy.mode_tx(rt, transmitting, words[0]),
        "mode_rx": scapy.mode_rx(rt, 17, words[0]),
        "bcast_bc_rt": scapy.bcast_bc_rt(sa, words),
        "bcast_rt_rt": scapy.bcast_rt_rt(sa, other, sa, words),
        "bcast_mode": scapy.bcast_mode(without_data),
        "bcast_mode_rx": scapy.bcast_mode_rx(17, words[0]),
    }
    assert packets.keys() == TEN
    bus = scapy.BusSocket(addresses)
    for format, packet in packets.items():
        built, answered = packet.to_message(), bus.sr1(packet).to_message()
        assert built.format == answered.format == format
        assert_all_parse_and_come_from_their_senders([built, answered])


@pytest.mark.parametrize("format", ["pcapng", "pcap", "chapter10", "csv", "jsonl", "parquet", "vcd", "scope"])
def test_each_format_that_we_write_and_read_back(traffic, tmp_path, format):
    asked, messages = traffic
    if format == "scope":  # its samples are slow to write, so one transfer of each format, close together
        short = {message.format: message for message in messages if len(message.words) < 8}
        asked = list(short)
        messages = [replace(each, time_ns=200_000 * n) for n, each in enumerate(short.values())]
    mil1553.write(tmp_path / "out", messages, format=format, on_notice=lambda _: None)
    found = complete_in(tmp_path / "out", format=format)
    assert [message.format for message in found] == asked
    assert set(asked) == TEN
    assert_all_parse_and_come_from_their_senders(found)


def test_an_analysers_export(traffic, tmp_path):
    """It lists commands, status words and data apart, so the reader must put them back in bus order."""
    asked, messages = traffic
    lines = ["Time (us),Command,Command 2,Status,Status 2,Data"]
    for message in messages:
        cells = [f"0x{word:04X}" for word in message.commands] + [""] * (2 - len(message.commands))
        cells += [f"0x{word:04X}" for word in message.statuses] + [""] * (2 - len(message.statuses))
        data = " ".join(f"0x{word:04X}" for word in message.data)
        lines.append(",".join([str(message.time_ns // 1000), *cells, data]))
    (tmp_path / "export.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    found = complete_in(tmp_path / "export.csv")
    assert [message.format for message in found] == asked
    assert_all_parse_and_come_from_their_senders(found)


@pytest.mark.parametrize("name", monitors.FILES)
def test_the_vendors_files(name):
    options, header, records = monitors.FILES[name]
    found = complete_in(io.BytesIO(header + b"".join(records)), **options)
    assert {"bc_rt", "rt_rt"} <= {message.format for message in found}
    assert_all_parse_and_come_from_their_senders(found)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        # From the captures' README: the messages, less those with errors, and a margin for damage and artefacts.
        ("chapter10/clean-dated.c10", 858),
        ("chapter10/errors-8ch.c10", 17_000),
        ("chapter10/mixed-no-year.c10", 440),
        ("chapter10/damaged.c10", 300),
        ("chapter10/udp-stream.pcap", 340),
        ("text/mixed-no-year.idmp1553.txt", 400),
        ("waveform/trace1.csv", 1),
        ("waveform/trace2.csv", 1),
    ],
)
def test_the_real_recordings(shared, name, least):
    found = complete_in(shared / "captures" / name)
    assert len(found) >= least
    assert_each_distinct_parses(found)


@pytest.mark.parametrize(
    ("suffix", "left_out", "missing"),
    [
        # SOURCES.md: the only mode command with a transmitted data word has a code that takes none.
        ("mie", {"mode-code-tx-data"}, {"mode_tx"}),
        # The tables also have no column for a second command.
        ("csv", {"mode-code-tx-data", "rt-to-rt", "rt-to-rt-broadcast"}, {"mode_tx", "rt_rt", "bcast_rt_rt"}),
    ],
)
def test_ddcs_files(shared, suffix, left_out, missing):
    found = []
    for path in (shared / "captures" / "ddc").glob(f"*.{suffix}"):
        if path.stem not in left_out:
            options = {"tick": "1us"} if path.stem == "standard-timestamps" else {}
            found += complete_in(path, **options)
    assert {message.format for message in found} == TEN - missing
    assert_each_distinct_parses(found)
