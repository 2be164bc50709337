"""Whatever takes a capture takes any iterable of messages or packets, and gives what the file would."""

import pytest

import mil1553
from mil1553 import Message
from mil1553.pyshark import open_capture, words
from mil1553.scapy import MIL1553, BusSocket, Command, bc_rt, mode, rt_bc
from mil1553.sim import Terminal, replay
from tests.helpers.command import SAMPLES

FLIGHT = SAMPLES / "flight.c10"
FORMS = {
    "capture": lambda: mil1553.read(FLIGHT),
    "replay": lambda: replay(FLIGHT),
    "list": lambda: list(mil1553.read(FLIGHT)),
    "tuple": lambda: tuple(mil1553.read(FLIGHT)),
    "generator": lambda: (message for message in mil1553.read(FLIGHT)),
    "packets": lambda: map(MIL1553.from_message, mil1553.read(FLIGHT)),
}


@pytest.fixture
def icd(tmp_path):
    path = tmp_path / "icd.yaml"
    path.write_text(
        "bit_numbering: lsb0\nmessages:\n  nav: {rt: 5, direction: transmit, sa: 3, signals: {alt: {word: 1}}}\n"
    )
    return path


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_the_file_does(form, icd):
    options = {"where": "bus == A && icd.nav.alt", "start": 0.5, "until": 1.5}
    table, selected = mil1553.decode(FLIGHT, icd, **options), list(mil1553.read(FLIGHT, icd=icd, **options))
    assert 0 < len(table) == len(selected) < 100
    assert mil1553.decode(FORMS[form](), icd, **options) == table
    assert list(mil1553.read(FORMS[form](), icd=icd, **options)) == selected
    assert list(replay(FORMS[form](), silence=5)) == list(replay(FLIGHT, silence=5))


def test_what_a_socket_captured(icd):
    bus = BusSocket(5)
    assert len(mil1553.decode(bus.captured, icd)) == len(list(mil1553.read(bus.captured))) == 0
    bus.terminal(5).subsystem.data[3] = [9]
    bus.send([rt_bc(5, 3), mode(5, 2)])
    assert mil1553.decode(bus.captured, icd, long=True)["value"].to_pylist() == [9]
    with open_capture(bus.captured, where="mode == 2") as capture:
        assert [words(packet) for packet in capture] == [[0x2C02, 0x2800]]


def test_a_1553a_terminal_stays_one():
    bus = BusSocket(Terminal(5, edition="1553A"))
    bus.send(rt_bc(5, 31, wc=2))
    assert [(m.format, m.marks) for m in replay(bus.captured)] == [("rt_bc", ())]
    with open_capture(bus.captured) as capture:
        assert [packet.mil1553.format for packet in capture] == ["rt_bc"]
    assert [m.format for m in mil1553.read(rt_bc(5, 31, wc=2), edition_a=5)] == ["rt_bc"]


def test_one_message_or_packet_needs_no_list(tmp_path):
    message = Message(5, [0x2C02, 0x2800])
    assert list(replay(message)) == [message]
    assert mil1553.write(tmp_path / "one.pcapng", message) == 1
    assert [m.rt for m in mil1553.read(mode((1, 3), 2))] == [1, 2, 3]


def test_a_list_of_inputs_is_merged_or_joined():
    messages = list(mil1553.read(FLIGHT))
    merged = list(mil1553.read([FLIGHT] * 3, offsets_ns=[0, 7, 9]))
    assert list(mil1553.read([messages, FLIGHT, mil1553.read(FLIGHT)], offsets_ns=[0, 7, 9])) == merged
    assert list(mil1553.read([messages[:9], messages[9:]], join=True)) == messages
    assert len(list(replay([FLIGHT, FLIGHT]))) == 2 * len(messages)


def test_a_capture_keeps_its_place_its_names_and_its_file_safe(tmp_path):
    mil1553.write(path := tmp_path / "in.pcapng", mil1553.read(FLIGHT))
    capture = mil1553.read(path)
    next(capture)
    rest = mil1553.read(capture)
    assert (next(rest).number, rest.channel_names) == (2, capture.channel_names) and rest.channel_names
    with pytest.raises(mil1553.WriteError):
        mil1553.write(path, rest, force=True)


def test_an_iterable_is_read_as_it_is_asked_for():
    messages = (Message(n * 10**6, [0x2C02, 0x2800]) for n in range(20_000))
    assert next(replay(messages)).words == (0x2C02, 0x2800)
    assert next(messages, None) is not None


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        (None, "a capture is a path"),
        ([], "no input"),
        ([Message(0, []), "a.c10"], "the messages: message 2 is a str"),
        ([FLIGHT, Message(0, [])], "input 2 is a Message"),
        ([Message(0, []), Message(0, [65536])], "message 2: a word must be"),
        ([Command()], "message 1 is a Command"),
        (BusSocket(5).sr(bc_rt(5, 1))[0], "message 1 is a QueryAnswer"),
    ],
)
def test_what_is_no_capture_is_named(given, complaint):
    with pytest.raises(mil1553.Error, match=complaint):
        list(mil1553.read(given))


def test_no_messages_are_an_empty_capture(icd):
    capture = replay([])
    assert list(capture) == [] and "holds no 1553 messages" in capture.notices[0].text
    assert len(mil1553.decode([], icd)) == 0
