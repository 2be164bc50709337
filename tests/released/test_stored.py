"""What users stored with a release opens, whole, in every later one. The files in version-1/ are never made anew.

The scenario there is run by tests/sim/test_scenario.py.
"""

import json
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Message, WordDetail
from mil1553.archive.task_list import _recipe
from mil1553.io.reading.open import Input
from mil1553.io.writing.output import Output
from tests.helpers import tshark
from tests.helpers.command import SAMPLES, run
from tests.helpers.released import VERSION_1

NOON = 1_717_243_200 * 10**9
_RECORDED = {"channel": 2, "stamp": "start", "precision_ns": 100, "gap_precision_ns": 100}
PLAIN = [
    Message(NOON, [0x2862, 0x1234, 0xFFFE, 0x2800], gaps_ns=(6200, None), counter_ns=10**6, **_RECORDED),
    Message(NOON + 200_000, [0xF811, 7], bus="B", counter_ns=1_200_000, **_RECORDED),
    Message(
        NOON + 400_000,
        [0x2861, 0x3481, 0x3000, 0x0012],
        rt_rt=True,
        gaps_ns=(5000, None),
        errors=["message", "no_response"],
        counter_ns=1_400_000,
        **_RECORDED,
    ),
]
_FAULTY = WordDetail(
    sync="data",
    bus="B",
    faults=["manchester", "bit_count", "gap"],
    manchester_bit=7,
    extra_bits=-2,
    gap_ns=4000,
)
EVERYTHING = [
    *PLAIN,
    Message(
        NOON + 600_001,
        [0x2C61, None, 0x1E10],
        source=3,
        channel=65535,
        gaps_ns=(123_456, 7),
        errors=["format", "word_count", "sync", "invalid_word"],
        marks=[
            "data_lost",
            "bad_checksum",
            "clock_step",
            "not_simulated",
            "counter_sync_error",
            "salvaged",
            "time_doubtful",
        ],
        stamp="first_parity",
        time_basis="gps",
        reserved_flags=0x0001,
        details=[WordDetail(sync="command", faults=["parity", "inverted_sync"]), WordDetail(), _FAULTY],
        tags=[(0x8001, b"odd")],
        comments=['=é, "quoted"\nsecond line'],
    ),
    Message(5, [], time_basis="elapsed"),
]


@pytest.mark.parametrize("extension", ["pcapng", "pcap", "jsonl", "csv", "parquet", "c10"])
def test_a_capture(extension):
    expected = {"c10": PLAIN, "pcap": [replace(each, comments=()) for each in EVERYTHING]}.get(
        extension, EVERYTHING
    )
    capture = mil1553.read(VERSION_1 / f"capture.{extension}")
    assert list(capture) == expected
    assert capture.notices == []


@pytest.mark.parametrize("name", ["waveform.vcd", "waveform.csv"])
def test_a_waveform(name):
    assert [message.words for message in mil1553.read(VERSION_1 / name)] == [PLAIN[0].words]


@pytest.mark.parametrize("extension", ["pcapng", "parquet"])
def test_names_of_channels_and_sources(extension):
    found = json.loads(run("info", VERSION_1 / f"merged.{extension}", "--json").out)
    assert [source["file"] for source in found["sources"]] == ["flight.c10", "capture.c10"]
    assert [channel["channel_name"] for channel in found["channels"][:2]] == ["Avionics", "Stores"]


def test_wireshark_opens_a_capture():
    packets = tshark.fields(VERSION_1 / "capture.pcapng", ["channel", "word", "fault.manchester"])
    assert [[int(word, 0) for word in packet["word"]] for packet in packets] == [
        [word for word in message.words if word is not None] for message in EVERYTHING
    ]
    assert (packets[3]["channel"], packets[3]["fault.manchester"]) == (["65535"], ["1"])


@pytest.mark.parametrize("name", ["icd.yaml", "icd.csv"])
def test_an_icd(name):
    nav, *others = mil1553.decode(VERSION_1 / "capture.pcapng", VERSION_1 / name).to_pylist()
    expected = {"whole": 0x1234, "scaled": 99, "state": "ready"}
    if name == "icd.yaml":
        expected |= {"weighed": 0x1234 / 2, "both": 0xFFFE1234, "top": True, "digits": 1234}
        assert others[0]["sync.frame"] == 7
    assert {signal: nav[f"nav.{signal}"] for signal in expected} == expected


def test_a_bus_map():
    found = json.loads(
        run("check", SAMPLES / "flight.c10", "--bus-map", VERSION_1 / "bus-map.yaml", "--json").out
    )
    [silence] = [finding for finding in found["findings"] if finding["rule"] == "no_response"]
    assert (found["profile"], silence["rt_name"], silence["accepted"]) == ("notice2", "Radar", "waiver 14")


def test_a_mapping():
    [message] = mil1553.read(VERSION_1 / "export.csv", mapping=VERSION_1 / "mapping.yaml")
    assert (message.time_ns, message.bus, message.gaps_ns[0]) == (1_500_000, "B", 6000)
    assert message.words == (0x2862, 10, 20, 0x2800)


def test_a_batch_knows_the_recipe_in_its_records(monkeypatch):
    """The first release gave this one. Were it to change, every archive would be converted again."""
    monkeypatch.setattr("mil1553.archive.task_list.version", lambda _: "0.1.0")  # which is part of a recipe
    assert _recipe(Input(year=2018, where="rt == 5"), Output("pcapng")) == "366ddd6caad5b5878679e97e7daa30a3"
