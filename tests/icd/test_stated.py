"""What an ICD or a bus map states besides signals: rates, names and legal commands."""

import json

import pytest

import mil1553
from mil1553 import Message
from mil1553.errors import ReadError
from mil1553.icd import load_icd
from mil1553.icd.bus_map import load_bus_map
from tests.helpers.checks import with_fault
from tests.helpers.command import SAMPLES, run

FLIGHT = SAMPLES / "flight.c10"


def written(tmp_path, text, name="a.yaml"):
    (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / name


def nav(settings):
    return f"messages:\n  nav: {{rt: 5, sa: 3, direction: T, {settings}}}"


@pytest.mark.parametrize("load", [load_icd, load_bus_map])
@pytest.mark.parametrize(
    "text, rate",
    [
        ("50Hz", 50),
        ("50", 50),
        ("12.5 hz", 12.5),
        ("20ms", 50),
        ("2 s", 0.5),
        ("0", None),
        ("aperiodic", None),
    ],
)
def test_a_rate(tmp_path, load, text, rate):
    assert load(written(tmp_path, nav(f"rate: {text}"))).messages[0].rate_hz == rate


@pytest.mark.parametrize("text", ["fast", "-5", "50 Hx", "1e999", "0.1us", "[50]", '"?"', "50/25"])
def test_a_rate_that_is_none(tmp_path, text):
    with pytest.raises(ReadError, match=r"a\.yaml: line 2: rate"):
        load_icd(written(tmp_path, nav(f"rate: {text}")))


@pytest.mark.parametrize(
    "heading, cells, rate, is_noted",
    [
        ("Rate (Hz)", ["50", ""], 50, False),
        ("Update rate", ["", "12,5"], 12.5, False),
        ("Rate", ["1.25E+01", ""], 12.5, False),
        ("Frequency", ["50 Hz", "20ms"], 50, False),
        ("Period [ms]", ["40", "40.0"], 25, False),
        ("Period (sec)", ["2", ""], 0.5, False),
        ("Rate", ["Async", "N/A"], None, False),
        ("Rate", ["On demand", "0"], None, False),
        ("Period", ["20", ""], None, True),
        ("Rate", ["1,000", ""], None, True),
        ("Rate", ["see note 3", ""], None, True),
        ("Rate", ["50", "25"], None, True),
    ],
)
def test_a_sheet_s_rate(tmp_path, heading, cells, rate, is_noted):
    text = f"Message;RT;SA;T/R;Signal;Word;{heading}\nnav;5;3;T;a;1;{cells[0]}\n;;;;b;2;{cells[1]}\n"
    icd = load_icd(written(tmp_path, text, "a.csv"))
    assert icd.messages[0].rate_hz == rate
    assert ["took no rate for 1 message, first on line" in note for note in icd.notes] == [True] * is_noted


@pytest.mark.parametrize(
    "text, rate, notes", [("12.5", 12.5, 0), ("0", None, 0), ("-1", None, 0), ("x", None, 1)]
)
def test_the_rate_and_names_of_dts1553(tmp_path, text, rate, notes):
    data = f"lru_addr: [5, 6], lru_subaddr: [3, 1], lru_name: [INS, HUD], bus: A, rate: {text}"
    icd = load_icd(written(tmp_path, f"translatable_message_definitions:\n  N: {{msg_data: {{{data}}}}}"))
    assert (icd.messages[0].rate_hz, len(icd.notes)) == (rate, notes)
    assert icd.terminals.names == {(None, 5): "INS", (None, 6): "HUD"}


def test_the_bus_map_wins_and_the_icd_fills_in(tmp_path):
    icd = "terminals: {5: {name: A, receive: [1], transmit: [2]}, 6: B}\n" + nav("rate: 50")
    bus_map = "terminals: {'2:*': {name: C, receive: [3]}}\n" + nav("").replace("nav", "mine")
    joined = load_bus_map(written(tmp_path, bus_map)).joined(load_icd(written(tmp_path, icd, "icd.yaml")))
    assert [(message.name, message.rate_hz) for message in joined.messages] == [("mine", 50)]
    assert [joined.name_of(*terminal) for terminal in [(2, 5), (1, 5), (1, 6), (2, 31)]] == [
        "C",
        "A",
        "B",
        None,
    ]
    assert joined.legal_commands(2, 5)[:3] == ({3}, {2}, None)


def test_an_icd_without_signals_decodes_nothing(tmp_path):
    assert "defines no signal" in run("decode", FLIGHT, "--icd", written(tmp_path, nav("")), status=2).err


LISTS = """terminals:
  5: {name: INU, receive: [1, 4-7], transmit: {2: [1]}, mode_codes: [2]}
  "1:6": {receive: [], wrap_around: false}
  "2:*": {receive: [2]}
  31: {mode_codes: [1]}
"""
# Each message, and the terminals whose commands in it are illegal.
COMMANDED = [
    (Message(0, [0x2821, 1, 0x2800]), []),
    (Message(0, [0x28E1, 1, 0x2800]), []),
    (Message(0, [0x2841, 1, 0x2800]), [5]),
    (Message(0, [0x2C41, 0x2800, 1]), []),
    (Message(0, [0x2C42, 0x2800, 1, 2]), [5]),
    (Message(0, [0x2FE2, 0x2800]), []),
    (Message(0, [0x2C01, 0x2800]), [5]),
    (Message(0, [0x2BC1, 1, 0x2800]), []),  # wrap-around
    (Message(0, [0x33C1, 1, 0x3000], channel=1), [6]),
    (Message(0, [0x3021, 1, 0x3000]), []),
    (Message(0, [0x3021, 0x2C21, 0x2800, 1, 0x3000], rt_rt=True), [5]),
    (Message(0, [0x3021, 0x2C21, 0x2800, 1, 0x3000], rt_rt=True, channel=1), [5, 6]),
    (Message(0, [0xF821, 1], channel=2), []),
    (Message(0, [0xFC03]), [31]),
    (with_fault([0x2841, 1], "CD", 0, "parity"), []),  # an invalid command is not an illegal one
    (Message(0, [0x2841, 1], errors=("message", "invalid_word", "no_response")), []),
]


@pytest.mark.parametrize("option", ["--bus-map", "--icd"])
def test_illegal_commands(tmp_path, option):
    mil1553.write(tmp_path / "a.pcapng", [message for message, _ in COMMANDED])
    checked = run("check", tmp_path / "a.pcapng", option, written(tmp_path, LISTS), "--json", status=1)
    findings = [each for each in json.loads(checked.out)["findings"] if each["rule"] == "illegal_command"]
    found = sorted((packet, each["addressed_rt"]) for each in findings for packet in each["packets"])
    assert found == [(packet, rt) for packet, (_, rts) in enumerate(COMMANDED, 1) for rt in rts]
    first = findings[0]
    assert (first["severity"], first["culprit"], first["rt_name"]) == ("error", "controller", "INU")
    assert f"{option} " in first["open"]


def test_stats_and_the_report_give_names(tmp_path):
    options = ["--bus-map", written(tmp_path, "terminals: {5: <INU>}\n" + nav(""))]
    channel = json.loads(run("stats", FLIGHT, *options, "--json").out)["channels"][0]
    assert [terminal["rt_name"] for terminal in channel["terminals"]] == ["<INU>", None, None, None]
    assert [entry["summary"][:7] for entry in channel["schedule"] if entry["message_name"] == "nav"] == [
        "05 T 03"
    ]
    assert "<INU> → BC  nav" in run("stats", FLIGHT, *options).out
    page = run("report", FLIGHT, *options, "-o", "-").out
    assert "&lt;INU&gt; → BC  nav" in page and "<INU>" not in page
