"""Each rule for a layout, just inside and just outside the limit that the standard or the handbook gives."""

import re

import pytest

from mil1553.network.findings import RULES, findings_of
from mil1553.network.reader import read_layout
from tests.conftest import ROOT
from tests.helpers.command import SAMPLES
from tests.helpers.layouts import read_text, yaml_of

TWO = yaml_of([0, 100])
# A third terminal, on line 5, with the settings that follow.
THIRD = TWO + "  - {name: X, at: 50ft, stub: 1ft, "
DIRECT = THIRD + "coupling: direct, "
STUB = TWO + "  - {name: X, at: 50ft, stub: "
ONLY_R = "transceiver: {input_inductance: none, input_capacitance: none, input_resistance: ?}}"
ONLY_C = "transceiver: {input_inductance: none, input_resistance: open, input_capacitance: ?}}"
ONLY_L = "transceiver: {input_capacitance: none, input_resistance: open, input_inductance: ?}}"


def found(folder, text):
    return findings_of(read_text(folder, text))


def rules(folder, text):
    return {finding.rule for finding in found(folder, text)}


@pytest.mark.parametrize(
    ("rule", "paragraph", "text", "inside", "outside"),
    [
        ("missing_terminator", "4.5.1.4", TWO + "terminators: [78, ?]", "78", "open"),
        ("wrong_terminator", "4.5.1.4", TWO + "terminators: [?, 78]", "76.44 79.56", "76.43 79.57 0"),
        ("wrong_terminator", "4.5.1.4", TWO + "cable: {impedance: 70}\nterminators: ?", "68.6 71.4", "78"),
        ("cable_impedance", "4.5.1.2", TWO + "cable: {impedance: ?}", "70 85", "69.9 85.1"),
        (
            "cable_capacitance",
            "4.5.1.1",
            TWO + "cable: {delay: ?}",
            "2.34ns/ft",
            "2.35ns/ft",
        ),  # 30 pF of 78 Ω
        ("cable_loss", "4.5.1.3", TWO + "cable: {loss: ?}", "1.5dB/100ft 4.92dB/100m", "4.93dB/100m"),
        # 1.5 dB is 0.1727 Np, which is R / 2·Z0 for 26.94 Ω.
        ("cable_loss", "4.5.1.3", TWO + "cable: {resistance: ?ohm/100ft}", "26.9", "27"),
        ("turns_ratio", "4.5.1.5.1.1", THIRD + "coupler: {ratio: ?}}", "1.3677 1.4523", "1.367 1.453 0.707"),
        # The handbook's own limits (40.6.4.2), each part alone.
        (
            "coupler_impedance",
            "4.5.1.5.1.1.1",
            THIRD + "coupler: {capacitance: none, inductance: ?}}",
            "6.4mH 6.37mH none",
            "6.36mH",
        ),
        (
            "coupler_impedance",
            "4.5.1.5.1.1.1",
            THIRD + "coupler: {inductance: none, capacitance: ?}}",
            "53pF",
            "53.1pF",
        ),
        ("isolation", "4.5.1.5.1.2", THIRD + "isolation: ?}", "57.33 59.67", "57.32 59.68 55"),
        ("isolation", "4.5.1.5.2.1", DIRECT + "isolation: ?}", "53.9 56.1", "53.8 56.2 58.5"),
        ("output", "4.5.2.1.1.1", THIRD + "transceiver: {output: ?}}", "18 27", "17.9 27.1"),
        ("output", "4.5.2.2.1.1", DIRECT + "transceiver: {output: ?}}", "6 9", "5.9 9.1"),
        ("rise_time", "4.5.2.1.1.2", THIRD + "transceiver: {rise_time: ?}}", "100ns 0.3us", "99ns 301ns"),
        ("rise_time", "4.5.2.2.1.2", DIRECT + "transceiver: {rise_time: ?}}", "100ns 300ns", "99ns 301ns"),
        ("input_impedance", "4.5.2.1.2.3", THIRD + ONLY_R, "1k open", "999"),
        ("input_impedance", "4.5.2.1.2.3", THIRD + ONLY_C, "159pF", "160pF"),  # 50.3.4.2
        ("input_impedance", "4.5.2.1.2.3", THIRD + ONLY_L, "2.13mH", "2.12mH"),
        ("input_impedance", "4.5.2.2.2.3", DIRECT + ONLY_R, "1890", "1889"),  # with its 110 Ω
        ("stub_fault", "40.8.1", THIRD + "fault: ?}", "none", "open short shorted_cable terminator"),
        ("long_stub", "4.5.1.5.1", STUB + "?}", "20ft 6.096m 240in", "20.01ft 6.097m"),
        ("long_stub", "4.5.1.5.1", STUB.replace("100ft", "30.48m", 1) + "?}", "20ft 6.096m", "6.097m"),
        ("long_stub", "4.5.1.5.2", STUB + "?, coupling: direct}", "1ft 12in 30.48cm", "12.1in"),
        ("direct_coupling", "30.10.5", THIRD + "coupling: ?}", "transformer", "direct"),
        ("bus_delay", "40.10.1", yaml_of([0, 9], length="?"), "625ft 190.5m", "626ft"),
        (
            "bus_delay",
            "40.10.1",
            yaml_of([0, 9], length="?", more="cable: {delay: 2ns/ft}"),
            "500ft",
            "501ft",
        ),
        ("long_bus", "40.10.7", yaml_of([0, 9], stub="2ft", length="?"), "200ft 60.96m", "201ft"),
        ("long_bus", "40.10.7", yaml_of([0, 9], length="?"), "400ft", "401ft"),
        (
            "long_bus",
            "40.10.7",
            STUB.replace("100ft", "300ft", 1) + "1ft, coupling: ?}",
            "transformer",
            "direct",
        ),
        ("crowding", "40.10.7", yaml_of([0] * 12 + ["?"], stub="2ft"), "33", "32.9"),
        ("crowding", "40.10.7", yaml_of([51] * 8 + ["?"], stub="2ft", length="101ft"), "1 101", "1.1 100.9"),
        ("crowding", "40.10.7", yaml_of([0] * 30 + ["?"], length="400ft"), "33", "32.9"),
        ("stub_loading", "40.10.7", yaml_of(range(13), stub="?"), "10ft 3.048m", "10.1ft"),
        ("stub_spacing", "40.10.2", STUB + "?}", "25ft 7.62m", "25.1ft"),
        (
            "stub_spacing",
            "40.10.2",
            yaml_of([], "") + "- {name: A, at: 20.1m, stub: 1.1m}\n- {name: B, at: ?, stub: 0}",
            "22.3m 17.9m 20.1m",
            "22.29m",
        ),
        ("collocated_stubs", "40.10.2", yaml_of([5, "?"]), "5.1", "5"),
    ],
)
def test_a_limit(tmp_path, rule, paragraph, text, inside, outside):
    for value in inside.split():
        assert rule not in rules(tmp_path, text.replace("?", value)), value
    for value in outside.split():
        findings = found(tmp_path, text.replace("?", value))
        assert [each.paragraph for each in findings if each.rule == rule] == [paragraph], value


def test_typical_parts_and_the_sample_raise_nothing(tmp_path):
    assert findings_of(read_layout(SAMPLES / "network.yaml")) == []
    assert rules(tmp_path, DIRECT + "}") == {"direct_coupling"}
    assert rules(tmp_path, yaml_of(range(0, 96, 8), stub="4ft")) == set()


def test_a_few_terminals_may_have_stubs_over_10_feet(tmp_path):
    assert "stub_loading" not in rules(tmp_path, yaml_of(range(12), stub="20ft"))


def test_the_transceiver_of_a_faulty_stub_is_not_judged(tmp_path):
    assert rules(tmp_path, THIRD + "fault: open, transceiver: {output: 1V}}") == {"stub_fault"}


def test_many_terminals_give_one_short_finding_that_lists_them_all(tmp_path):
    findings = found(tmp_path, yaml_of(range(0, 96, 3), more="transceiver: {output: 28V}"))
    [finding] = findings
    assert (finding.severity, finding.line) == ("error", 35)  # after the 32 terminals
    assert finding.terminals == tuple(f"T{number}" for number in range(32))
    assert finding.text.endswith("18 to 27 V, but is 28 V at T0, 28 V at T1, 28 V at T2 and 29 more")


def test_a_finding_has_the_line_of_the_setting_that_causes_it(tmp_path):
    text = """length: 100ft
cable:
  impedance: 78
  loss: 2dB/100ft
coupler: {ratio: 1}
transceiver:
  output: 20V
  rise_time: 90ns
terminals:
  - {name: A, at: 0ft, stub: 1ft}
  - name: B
    at: 100ft
    stub: 25ft
    isolation: 50
    transceiver: {output: 30V}
"""
    assert {each.rule: each.line for each in found(tmp_path, text)} == {
        "cable_loss": 4,
        "turns_ratio": 5,
        "rise_time": 8,
        "long_stub": 13,
        "isolation": 14,
        "output": 15,
    }


def test_findings_come_errors_first_with_their_lines_in_the_layouts_unit(tmp_path):
    text = yaml_of([0, 0], stub="7m", length="30m", more="terminators: [78, open]\ncable: {loss: 6dB/100m}")
    findings = found(tmp_path, text)
    assert [(each.rule, each.severity, each.line) for each in findings] == [
        ("missing_terminator", "error", 5),
        ("cable_loss", "error", 6),
        ("long_stub", "warning", 3),
        ("collocated_stubs", "note", 3),
    ]
    assert findings[0].text.endswith("open at 30 m")
    assert "at most 4.9213 dB/100 m, but is 6 dB/100 m" in findings[1].text
    assert "at most 6.096 m long, but is 7 m at T0 and 7 m at T1" in findings[2].text


def test_the_manual_lists_every_rule_with_its_severity():
    manual = (ROOT / "docs/reference/layouts.md").read_text("utf-8")
    listed = re.findall(r"^\| `(\w+)` \| (error|warning|note) \|", manual, re.MULTILINE)
    assert listed == [(name, rule.severity) for name, rule in RULES.items()]
