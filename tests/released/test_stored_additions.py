"""What the second release added to stored files is read in every later one. version-1-additions/ is never made anew."""

import json
import os
import shutil
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Message
from mil1553.sim import simulate
from tests.helpers import tshark
from tests.helpers.command import records, run
from tests.helpers.packages import register
from tests.helpers.released import VERSION_1_ADDITIONS as KEPT
from tests.helpers.scenarios import MS

NOON = 1_717_243_200 * 10**9


def at(milliseconds, *words, **more):
    return Message(NOON + milliseconds * MS, words, channel=2, stamp="start", **more)


def in_turn(*transfers):
    """A message of each list of words, every 20 ms."""
    return [at(20 * index, *words) for index, words in enumerate(transfers)]


def values_of(table):
    """The cells of each row that hold a signal's value."""
    return [
        {name: value for name, value in row.items() if "." in name and value is not None}
        for row in table.to_pylist()
    ]


# Packets 1 and 3 to 6 of folder-run/in/flight.pcapng, with the data of packet 4 blanked.
EDITED = [
    at(0, 0x2C62, 0x2800, 1, 2),
    at(20, 0x2C62, 0x2900, 1, 3),
    at(30, 0x3022, 0, 0, 0x3000, marks=["edited"]),
    at(40, 0x2C62, errors=["message", "no_response"]),
    at(41, 0x2C62, 0x2800, 1, 3, bus="B"),
]
# The checksums are worked by hand, by the rule of MIL-STD-1760E.
DESCRIBED = in_turn(
    (0x2C64, 0x2800, 0x8000, 6000, 4, 0x5DCC),
    (0x2C64, 0x2800, 0x0000, 6000, 4, 0x5DC8),  # not good
    (0x2C64, 0x2800, 0x8000, 65535, 255, 0xFE05),  # the codes for no value
    (0x2C64, 0x2800, 0x8000, 32768, 4, 0x000E),  # too high
    (0x2C64, 0x2800, 0x8000, 6000, 4, 0x0000),  # a wrong checksum
    (0x3423, 0x3000, 1, 900, 0),
    (0x3423, 0x3000, 2, 0xFFFB, 0),
    (0x3423, 0x3000, 2, 0xFFFB, 1),  # failed
)
ICDS = {
    "icd.yaml": {},
    "icd.csv": {},
    "icd.xlsx": {"icd_sheets": ["Signals"], "icd_columns": {"Ident": "signal"}},
}


@pytest.mark.parametrize("extension", ["pcapng", "pcap", "jsonl", "csv", "parquet"])
def test_an_edited_capture_or_a_table_with_history(extension):
    capture = mil1553.read(KEPT / f"edited.{extension}")
    messages = list(capture)
    assert (messages, capture.notices) == (EDITED, [])
    assert [message.number for message in messages] == [1, 2, 3, 4, 5]  # by row, whatever `number` holds


def test_wireshark_shows_the_mark_of_an_edit():
    assert tshark.numbers(KEPT / "edited.pcapng", "mil1553.mark.edited") == [3]


def test_a_part_that_was_saved_from_wireshark():
    unedited = replace(EDITED[2], words=(0x3022, 7, 8, 0x3000), marks=())
    assert list(mil1553.read(KEPT / "part.pcapng")) == [*EDITED[:2], unedited, *EDITED[3:]]
    packets = tshark.fields(KEPT / "part.pcapng", ["frame.packet_id"])
    assert [int(packet["frame.packet_id"][0]) for packet in packets] == [1, 3, 4, 5, 6]


@pytest.mark.parametrize("name", ICDS)
def test_an_icds_validity_and_layouts(name):
    """The CSV gives `targets` no code for no value. Only in the YAML does `failed` govern its whole message."""
    rows = values_of(mil1553.decode(DESCRIBED, KEPT / name, **ICDS[name]))
    for row in rows:
        row.pop("air.check", None)  # a spreadsheet gives its checksum word as a signal too
    assert rows == [
        {"air.good": True, "air.altitude": 12000, "air.targets": 4},
        {"air.good": False, "air.targets": 4},
        {"air.good": True, "air.targets": 255} if name == "icd.csv" else {"air.good": True},
        {"air.good": True, "air.altitude": 65536, "air.targets": 4},
        {"fuel.page": "fuel", "fuel.mass": 900},
        {"oil.page": "oil", "oil.temperature": -5, "oil.failed": False},
        {"oil.failed": True} if name == "icd.yaml" else {"oil.page": "oil", "oil.failed": True},
    ]


@pytest.mark.parametrize("name", ICDS)
def test_an_icds_limits_checksum_and_rate(name):
    found = {each["rule"]: each for each in mil1553.check(DESCRIBED, icd=KEPT / name, **ICDS[name])}
    too_high = found["out_of_limits"]
    assert (too_high["packets"], too_high["unit"]) == ([4], "ft")
    assert too_high["limits"] == [0, 60000]
    assert found["bad_checksum_word"]["packets"] == [5]
    [missing] = mil1553.check(in_turn(*[(0x3423, 0x3000, 1, 900, 0)] * 9), icd=KEPT / name, **ICDS[name])
    assert (missing["rule"], missing["message_name"], missing["period_ns"]) == ("missing", "air", 20 * MS)


def test_the_other_checksums_of_an_icd():
    right = {0x3823: 9, 0x3843: 0xFFF7, 0x3863: 0xFFF6, 0x3883: 5}  # of the words 3 and 6, by their command
    messages = in_turn(*((command, 3, 6, word, 0x3800) for command in right for word in right.values()))
    passed = mil1553.read(
        messages,
        icd=KEPT / "icd.yaml",
        where=" or ".join(
            f"icd.{name}.bad_checksum_word == 0" for name in ("sum", "negated", "inverted", "xor")
        ),
    )
    assert [(message.words[0], message.words[3]) for message in passed] == list(right.items())


@pytest.mark.parametrize(
    ("option", "name", "illegal"), [("icd", "icd.yaml", [2, 3, 5, 6, 7]), ("bus_map", "bus-map.yaml", [2, 7])]
)
def test_the_legal_commands_of_an_icd_and_a_bus_map(option, name, illegal):
    messages = in_turn(
        (0x2C64, 0x2800, 0x8000, 6000, 4, 0x5DCC),
        (0x2C61, 0x2800, 0),  # another word count
        (0x28A1, 0, 0x2800),  # subaddress 5
        (0x2C02, 0x2800),  # mode code 2
        (0x2BA1, 0, 0x2800),  # subaddress 29
        (0x2C04, 0x2800),  # mode code 4
        (0x2BC1, 0, 0x2800),  # subaddress 30
    )
    [finding] = [
        each for each in mil1553.check(messages, **{option: KEPT / name}) if each["rule"] == "illegal_command"
    ]
    assert (finding["packets"], finding["rt_name"]) == (illegal, "INU")


def test_the_rates_of_a_bus_map():
    messages = in_turn(*[(0x2C64, 0x2800, 0, 0, 0, 0)] * 30)
    findings = mil1553.check(messages, bus_map=KEPT / "bus-map.yaml")
    assert {(each["rule"], each["message_name"], each["period_ns"]) for each in findings} == {
        ("off_rate", "air", 10 * MS),
        ("missing", "status", 10 * MS),
    }


def test_a_draft_icd():
    messages = in_turn((0x2C64, 0x2800, 100, 0xBEEF, 8, 0xBE83), (0x2C64, 0x2800, 103, 0xBEEF, 8, 0))
    assert values_of(mil1553.decode(messages, KEPT / "draft.yaml")) == [
        {
            "ch2_rt05_t03.w01_counter": 100,
            "ch2_rt05_t03.w02_constant": 0xBEEF,
            "ch2_rt05_t03.w03_bit3": True,
            "ch2_rt05_t03.w03_bit0": False,
            "ch2_rt05_t03.w04_checksum": 0xBE83,
        }
    ]


def test_a_scenario_with_signals():
    """The altitude has a scale of 2. The last word of `air` is its checksum."""
    assert [(each.time_ns // MS, each.rt, *each.data[:3]) for each in simulate(KEPT / "scenario.yaml")] == [
        (0, 5, 0x8000, 500, 14),
        (10, 6, 1, 900),
        (20, 5, 0x8000, 500, 10),
        (40, 5, 0x8000, 750, 6),
        (50, 6, 1, 800),
        (60, 5, 0x8000, 500, 10),
        (70, 6, 2, 0xFFFB, 0),
    ]


def test_a_scenario_with_faults_of_single_bits():
    held, wrong_sync, wrong_data, noisy = simulate(KEPT / "faults.yaml")
    assert (held.details[1].faults, held.details[1].manchester_bit) == (("manchester",), 4)
    assert wrong_sync.details[1].faults == ("inverted_sync",)
    assert (wrong_data.words, wrong_data.errors) == ((0x2821, 0x0FF0, 0x2800), ())
    assert [bool(detail.faults) for detail in noisy.details] == [False, False, True]


def test_a_payload_dissector():
    script = ("-X", f"lua_script:{KEPT / 'payload.lua'}")
    rows = tshark.columns(KEPT / "part.pcapng", ["%m", "%Cus:kept.second"], *script)
    assert [row[1] for row in rows] == ["2", "3", "8", "", "3"]


def test_a_format_plug_in(tmp_path):
    package = shutil.copytree(KEPT / "plug-in", tmp_path / "package")  # Python writes beside it
    path = os.pathsep.join([str(package), *filter(None, [os.environ.get("PYTHONPATH")])])
    (tmp_path / "bench").write_text("KEPT\n2C02\n?\n3402\n")
    found = records("convert", tmp_path / "bench", "--kept-channel", 7, env=os.environ | {"PYTHONPATH": path})
    assert [(each["channel"], each["words"]) for each in found] == [(7, [0x2C02]), (7, [0x3402])]


def test_a_folder_run_knows_its_earlier_output(tmp_path, monkeypatch):
    """Its record was made with a span and with edits. Were it not understood, the output would be in the way."""
    archive = shutil.copytree(KEPT / "folder-run", tmp_path / "archive")
    [record] = json.loads(next((archive / "out" / ".mil1553").glob("*.json")).read_text())["made"]
    for folder, stamp in (("in", "input_stamp"), ("out", "output_stamp")):  # git keeps no times
        os.utime(archive / folder / "flight.pcapng", ns=(0, record[stamp][1]))
    # Another version converts again, so the command must take itself for the one that made the record.
    register(tmp_path, "mil1553", "0.1.0")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    options = ("--start", "15ms", "--until", "35ms", "--zero", "rx.rt == 6", "--no-tmats")
    assert "0 converted, 1 skipped" in run("convert", "in", "-d", "out", *options, cwd=archive).err
    assert list(mil1553.read(archive / "out" / "flight.pcapng")) == EDITED[1:3]
