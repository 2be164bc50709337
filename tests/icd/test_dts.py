"""Mode codes and buses of a DTS1553 file."""

import json

import pytest

import mil1553
from mil1553 import Message
from mil1553.icd import load_icd
from mil1553.icd.buses import BusFinder
from mil1553.model.batch import Batch
from mil1553.protocol.words import command_word
from mil1553.util.times import SECOND
from tests.helpers.command import SAMPLES, cli, run

FLIGHT = SAMPLES / "flight.c10"


def definition(bus, rt, sa, **more):
    return {
        "msg_data": {"lru_addr": [rt, 0], "lru_subaddr": [sa, 0], "bus": bus, **more},
        "word_elem": {"w": {"offset": 0, "cnt": 1, "schema": "UNSIGNED16", "msbval": 0}},
    }


def dts(supplement=None, **messages):
    return json.dumps(
        {"translatable_message_definitions": messages, "supplemental_bus_map_command_words": supplement}
    )


def sent(rt, sa, channel=0, code=1, value=0, time_ns=0):
    return Message(time_ns, (command_word(rt, 1, sa, code), rt << 11, value), channel=channel)


@pytest.mark.parametrize(
    ("sa", "more", "values"),
    [
        (0, {"command": [0x2C13, 0], "mode_code": True}, [19, 3119]),
        (0, {"command": [0x2C10, 0]}, [16, 3116]),
        (31, {"command": [0x2FF3, 0], "mode_code": True}, [3119]),
        (31, {"command": [0x2FF3, 0], "wrdcnt": 1}, [3119]),
        (31, {"command": [0x2FF3, 0], "wrdcnt": 19}, [3116, 3118, 3119]),  # data, as 1553A allows
        (0, {}, [16, 18, 19, 3116, 3118, 3119]),
    ],
)
def test_a_mode_code_matches_only_itself(saved, sa, more, values):
    capture = saved([sent(5, s, code=code, value=100 * s + code) for s in (0, 31) for code in (16, 18, 19)])
    notices = []
    table = mil1553.decode(capture, saved(dts(m=definition("AV", 5, sa, **more))), on_notice=notices.append)
    assert table["m.w"].to_pylist() == values
    assert ("every mode code" in str(notices)) == (not more)


def test_a_received_mode_code(saved):
    sync = definition("AV", 0, 0, command=[0, 0x2811], lru_addr=[0, 5], mode_code=True)
    capture = saved([Message(0, (0x2800 | code, code, 0x2800)) for code in (17, 20)])
    assert mil1553.decode(capture, saved(dts(m=sync)))["m.w"].to_pylist() == [17]


UNLISTED = [sent(30, 30)]


@pytest.fixture
def find(saved):
    def find(text, names=(), batches=(UNLISTED,), given=()):
        """The bus of each channel, by its number."""
        found, names = {}, {(0, number): name for number, name in enumerate(names, 1)}
        finder = BusFinder(load_icd(saved(text), given), names, found, find.notes.append)
        find.at_first = None
        for _ in finder.follow(Batch.from_messages(list(batch)) for batch in batches):
            find.at_first = dict(found) if find.at_first is None else find.at_first
        return {channel: bus for (_, channel), bus in found.items()}

    find.notes = []
    return find


@pytest.mark.parametrize(
    ("buses", "names", "expected"),
    [
        (["bus_1", "bus_2"], ["bus_2MUX", "BUS_1mux"], {1: "bus_2", 2: "bus_1"}),
        (["bus_1", "bus_10"], ["bus_10MUX", "bus_1MUX", "bus_11MUX"], {1: "bus_10", 2: "bus_1"}),
        (["AV", "NAV"], ["NAVMUX", "AVMUX"], {1: "NAV", 2: "AV"}),
        (["A", "B"], ["Bus A", "Bus B", "RADAR"], {1: "A", 2: "B"}),
        (["AV", "WPN"], ["AV spare", "av", "AV to WPN"], {2: "AV"}),
    ],
)
def test_buses_by_name(find, buses, names, expected):
    assert find(dts(**{bus: definition(bus, 5, 3) for bus in buses}), names) == expected


THREE = {"a": definition("X", 5, 3), "b": definition("X", 6, 1), "c": definition("Y", 5, 3)}


def test_buses_by_command_words(find):
    text = dts({"Y": [[0x3C21, 0]]}, **THREE)  # RT 7 sends from subaddress 1
    batches = [[sent(5, 3, 1), sent(5, 3, 2), sent(5, 3, 3)], [sent(6, 1, 2), sent(7, 1, 1, code=9)]]
    assert find(text, batches=batches) == {1: "Y", 2: "X"}
    assert len(find.at_first) == 2
    assert "took channel 1 for the bus Y, by 2 command words" in find.notes[0]
    assert "channel 3 fit X and Y alike" in find.notes[2]


def test_a_channel_that_shares_a_few_addresses_is_not_taken(find):
    assert find(
        dts(d=definition("X", 7, 1), **THREE), batches=[[sent(6, 1, 1), sent(7, 1, 1), sent(7, 1, 2)]]
    ) == {1: "X"}
    assert "--icd-bus Y=2" in find.notes[-1]


@pytest.mark.parametrize("known", [{"names": ["X MUX"]}, {"given": ["X=1"]}])
def test_a_bus_that_is_known_to_be_elsewhere_settles_a_tie(find, known):
    batch = [sent(5, 3, 1), sent(5, 3, 2), sent(5, 3, 3), sent(6, 1, 3)]
    found = find(dts(**THREE), batches=[batch], **known)
    assert {channel for channel, bus in found.items() if bus == "Y"} == {2}


def test_messages_do_not_wait_for_ever(find):
    batches = [[sent(5, 3, 1, time_ns=n * SECOND)] for n in range(9)] + [[sent(6, 1, 1, time_ns=9 * SECOND)]]
    assert find(dts(**THREE), batches=batches) == {1: "X"}
    assert not find.at_first
    assert "not for its first messages" in find.notes[0]


@pytest.mark.parametrize(
    ("buses", "reason"), [(("AVION", "STORE"), "its name"), (("P", "Q"), "1 command word")]
)
def test_every_command_finds_the_same_channels(saved, tmp_path, buses, reason):
    icd = saved(dts(nav=definition(buses[0], 5, 3), store=definition(buses[1], 9, 1)))
    wanted = [FLIGHT, "--icd", icd, "-Y", "icd.nav.w == 12003"]
    done = run("decode", *wanted)
    assert done.out.count("\n") == 2
    assert f"took channel 2 (Avionics) for the bus {buses[0]}, by {reason}" in done.err
    assert run("show", *wanted).out.count("\n") == 1
    assert cli(tmp_path / "home", "open", *wanted)[0].count("\n") == 1
    run("report", FLIGHT, "--icd", icd, "--signal", "nav.w", "-o", tmp_path / "report.html")
    assert "12297" in (tmp_path / "report.html").read_text("utf-8")


def test_the_buses_found_for_one_icd_do_not_bind_the_next(tmp_path):
    for name, rts in (("one.yaml", (5, 6)), ("swapped.yaml", (6, 5))):
        (tmp_path / name).write_text(dts(a=definition("X", rts[0], 1), b=definition("Y", rts[1], 1)))
    messages = [sent(5, 1, 1), sent(6, 1, 2)]
    capture = mil1553.read(messages, icd=tmp_path / "one.yaml")
    assert mil1553.decode(capture, tmp_path / "swapped.yaml").num_rows == 2
