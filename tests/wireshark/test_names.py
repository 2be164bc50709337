"""Names from a bus map or an ICD, in `show` and in tshark."""

import re
from dataclasses import replace

import pytest

from mil1553 import Message
from mil1553.model.codec import encode
from tests.helpers import tshark
from tests.helpers.command import SAMPLES, cli, run
from tests.helpers.vectors import VECTORS, broken_messages

BUS_MAP = r"""
terminals:
  5: INU
  6: Radar
  "2:5": Spare INU
  "3:*": Store
  "4:31": Everyone
  9: {edition: 1553A}
  10: "50% \"é\" %s ]] \e[31m\tж\u202e"
  11: LONG
messages:
  nav: {rt: 5, sa: 1, direction: T, channel: 0}
  aim: {rt: 6, sa: 2, direction: R}
  tick: {rt: broadcast, mode: 1, direction: R}
  self test: {rt: 5, mode: 3, direction: T}
""".replace("LONG", "x" * 5000)
ICD = """
terminals: {5: Not this, 7: Display}
messages:
  not this: {rt: 5, sa: 1, direction: T, signals: {height: {word: 1}}}
  page: {rt: 7, sa: 1, direction: R}
"""
_SILENT = {"errors": ("message", "no_response")}
WORKED = [
    (Message(0, [0x2C21, 0x2800, 1]), "INU → BC  nav  05 T 01 01 RT→BC"),
    (Message(0, [0x2C21], **_SILENT), "INU → BC  nav  05 T 01 01 RT→BC, no response"),
    (Message(0, [0x2C21, 0x2800, 1], channel=2), "Spare INU → BC  not this  05 T 01 01 RT→BC"),
    (Message(0, [0x2821, 1, 0x2800]), "BC → INU  05 R 01 01 BC→RT"),
    (Message(0, [0x3041, 0x2C21, 0x2800, 1, 0x3000], rt_rt=True), "INU → Radar  nav  06 R 02 01 / 05 T 01 01 RT→RT"),
    (Message(0, [0x3041, 0x4421, 0x4000, 1, 0x3000], rt_rt=True), "RT 8 → Radar  aim  06 R 02 01 / 08 T 01 01 RT→RT"),
    (Message(0, [0x3821, 1, 0x3800]), "BC → Display  page  07 R 01 01 BC→RT"),
    (Message(0, [0x4021, 1, 0x4000], channel=3), "BC → Store  08 R 01 01 BC→RT"),
    (Message(0, [0xF821, 1], channel=3), "BC → Broadcast  31 R 01 01 Broadcast BC→RT"),
    (Message(0, [0xF821, 1], channel=4), "BC → Everyone  31 R 01 01 Broadcast BC→RT"),
    (Message(0, [0x2C03, 0x2800]), "BC → INU  self test  05 T 00 03 "),
    (Message(0, [0x4FE1, 0x4800, 1]), "RT 9 → BC  09 T 31 01 RT→BC"),  # 1553A has data at subaddress 31
    (Message(0, [0x5021, 1, 0x5000]), 'BC → 50% "é" %s ]] [31m ж  10 R 01 01 BC→RT'),
    (Message(0, [0x5821, 1, 0x5800]), f"BC → {'x' * 59}…  11 R 01 01 BC→RT"),
]  # fmt: skip


@pytest.fixture
def options(tmp_path):
    (tmp_path / "bus.yaml").write_text(BUS_MAP, "utf-8")
    (tmp_path / "icd.yaml").write_text(ICD)
    return ["--bus-map", tmp_path / "bus.yaml", "--icd", tmp_path / "icd.yaml"]


def plugin_with(tmp_path, *options):
    run("wireshark", "script", *options, "-o", tmp_path / "named.lua")
    return tmp_path / "named.lua"


def listed(*arguments):
    """Each line of a listing, from its summary on."""
    return [re.split(r"ch \d+ +[AB]  ", line, maxsplit=1)[1] for line in run(*arguments).out.splitlines()]


def test_show_and_info_give_the_worked_names_and_agree_on_all_else(tmp_path, options):
    others = [*(vector.message for vector in VECTORS), *broken_messages(600)]
    messages = [message for message, _ in WORKED] + [replace(message, time_ns=0) for message in others]
    capture = tshark.write_packets(tmp_path / "a.pcap", map(encode, messages))
    lines = listed("show", capture, *options)
    rows = tshark.columns(capture, ["%i", "%s", "%m", "%d"], plugin=plugin_with(tmp_path, *options))
    for (_, expected), (info, source, _, destination) in zip(WORKED, rows, strict=False):
        assert info.startswith(expected)
        assert expected.startswith(f"{source} → {destination}  ")
    for line, (info, *_) in zip(lines, rows, strict=True):
        assert re.fullmatch(re.escape(info) + r"( <.*>)?(  +[\[(]?[0-9A-F?]{4}.*)?", line)
    assert any(line.startswith("RT ? → ") for line in lines)


def test_filter_open_and_the_installed_plugin_give_names(tmp_path, options):
    capture = tshark.write_packets(tmp_path / "a.pcap", [encode(WORKED[0][0])])
    expected = WORKED[0][1]
    assert listed("filter", "rt == 5", capture, *options)[0].startswith(expected)
    assert expected in cli(tmp_path, "open", capture, *options)[0]
    cli(tmp_path, "wireshark", "install", *options[:2])
    assert tshark.columns(capture, ["%i"], home=tmp_path, plugin=None) == [[expected]]
    assert "removed the bus map" in cli(tmp_path, "wireshark", "install")[1]
    assert tshark.columns(capture, ["%i"], home=tmp_path, plugin=None) == [["05 T 01 01 RT→BC"]]


def test_signals_stand_above_the_words(tmp_path, options):
    capture = tshark.write_packets(tmp_path / "a.pcap", [encode(WORKED[0][0])])
    tree = tshark.run("-r", capture, "-T", "pdml", plugin=plugin_with(tmp_path, *options))
    assert tree.index("mil1553.icd.not_this.height") < tree.index('"mil1553.rt"')


def test_a_profile_and_its_exceptions_apply_and_no_names_change_nothing(tmp_path):
    (tmp_path / "bus.yaml").write_text("profile: 1553A\nterminals: {5: {edition: 1553B}}")
    messages = [Message(0, [0x4FE1, 0x4800, 1]), Message(0, [0x2FE1, 0x2800])]
    capture = tshark.write_packets(tmp_path / "a.pcap", map(encode, messages))
    options = ["--bus-map", tmp_path / "bus.yaml"]
    infos = [info for (info,) in tshark.columns(capture, ["%i"], plugin=plugin_with(tmp_path, *options))]
    for data, mode in (infos, listed("show", capture, *options)):
        assert data.startswith("09 T 31 01 RT→BC")
        assert mode.startswith("05 T 31 01 ") and "Synchronize" in mode


def test_the_names_of_dts1553_follow_its_buses(tmp_path):
    (tmp_path / "dts.yaml").write_text(
        "translatable_message_definitions:\n"
        "  NAV: {msg_data: {lru_addr: [5, 0], lru_subaddr: [3, 0], lru_name: [INS, MC], bus: Avionics}}\n"
        "  ARM: {msg_data: {lru_addr: [9, 0], lru_subaddr: [1, 0], lru_name: [Pylon, MC], bus: Stores}}\n"
        "  ODD: {msg_data: {lru_addr: [7, 0], lru_subaddr: [9, 0], lru_name: [Elsewhere, MC], bus: Stores}}\n"
    )
    for command in ("show", "open"):
        text = cli(tmp_path, command, SAMPLES / "flight.c10", "--icd", tmp_path / "dts.yaml")[0]
        assert "INS → BC  NAV  05 T 03" in text and "Pylon → BC  ARM" in text
        assert "RT 7" in text and "Elsewhere" not in text
