"""Reading a layout: quantities as people write them, and each mistake with its line."""

import math
import re

import pytest

from mil1553.errors import Error
from mil1553.network import settings, units
from mil1553.network.reader import read_layout
from tests.conftest import ROOT
from tests.helpers.layouts import read_text, yaml_of

TWO = yaml_of([0, 50])  # the next line is the fifth


def mistakes(folder, text):
    with pytest.raises(Error) as raised:
        read_text(folder, text)
    return str(raised.value).replace(f"{folder / 'bus.yaml'}: ", "").splitlines()


@pytest.mark.parametrize(
    ("kind", "value", "spellings"),
    [
        (
            units.LENGTH,
            10,
            "10ft|10 FT|10 ft.|10'|10\u2019|10\u2032|10 feet|120in|120\"|120\u2033|1e1ft|10.ft",
        ),
        (units.LENGTH, 10, "3.048m|3,0480 m|304,8 cm|3048mm|3.048\xa0Metres|0.003048km"),
        (units.LENGTH, 10.5, "10' 6\"|10'6\"|10'-6\"|10ft 6in|10 feet 6 inches|10,5ft"),
        (units.LENGTH, 0.125, ".125ft|0,125ft"),
        (units.LENGTH, 0, "0|0.0|-0|0m"),
        (units.OHMS, 78, "78|78 ohm|78 Ohms|78\u03a9|78 \u2126|78R|0.078k"),
        (units.OHMS, 1e6, "1M|1 Mohm|1meg|1000 k\u03a9"),
        (units.VOLTS, 20, "20|20V|20 Vpp|20 V p-p|20000mV"),
        (units.NANOSECONDS, 160, "160ns|160 NS|0.16us|0.16 \xb5s|0.16 \u03bcs"),
        (units.HENRIES, 6.4e-3, "6.4mH|6.4 MH|6400uH|0.0064H"),
        (units.FARADS, 53e-12, "53pF|53 PF|0.053nF"),
        (units.NS_PER_FT, 1.524, "1.524ns/ft|5ns/m|5 ns per metre|152.4 ns / 100 ft|5us/km"),
        (units.OHMS_PER_FT, 0.052, "0.052 ohm/ft|52 m\u03a9/ft|52 ohms/1000ft"),
        (units.DB_PER_100_FT, 0.6096, "0.6096dB/100ft|0.6096 dB/100'|2dB/100m|0.02 dB/m|20dB/km"),
        (units.RATIO, 1.25, "1.25|1:1.25|1.25:1|1 : 0.8|4:5|1:1,25"),
    ],
)
def test_quantities_as_people_write_them(kind, value, spellings):
    for text in spellings.split("|"):
        assert units.parse(text, kind) == value, text


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("  - {name: A, at: 101ft, stub: 1ft}", "at is 101ft, beyond the end of a bus of 100ft"),
        ("  - {name: A, at: 30, stub: 1ft}", "at is 30, which needs a unit, as in 10ft or 3m"),
        (
            "  - {name: A, at: 30 furlongs, stub: 1ft}",
            "at must be written like 10ft or 3m, not '30 furlongs'",
        ),
        ("  - {name: A, at: 3,5m, stub: 1ft}", "'5m' stands alone; a comma ends a value here"),
        ("  - {name: A, at: '1,200 m', stub: 1ft}", "at has 1,200, which could be 1200 or 1.200"),
        ("  - {name: A, at: -1ft, stub: 1ft}", "at must be from 0 to 2000 ft, not '-1ft'"),
        ("  - {name: A, at: 0, stub: 200.1ft}", "stub must be from 0 to 200 ft"),
        ("  - {name: A}", "a terminal needs the settings at and stub"),
        ("  - A", "a terminal must be written like {name: BC"),
        ("  - {name: t1, at: 0, stub: 0}", "two terminals are named t1; the first is on line 4"),
        (
            '  - {name: "A\\e[2J", at: 0, stub: 0}',
            "the name 'A\\x1b[2J' has a character that cannot be shown",
        ),
        (f"  - {{name: {'A' * 65}, at: 0, stub: 0}}", "a name must have from 1 to 64 characters"),
        ("  - {name: A, at: 0, stub: 0, rt: 31}", "rt must be a whole number from 0 to 30"),
        ("  - {name: A, at: 0, stub: 0, fault: shorted}", "fault cannot be 'shorted'; did you mean short?"),
        ("  - {name: A, at: 0, stub: 0, couplng: direct}", "no setting 'couplng'; did you mean coupling?"),
        ("  - {name: A, at: 0, stub: 0, coupling: direct, coupler: {ratio: 1}}", "stub has no coupler"),
        ("terminators: [78]", "terminators must list the two ends"),
        ("terminators: 78, 78", "terminators must list the two ends"),
        ("terminators: [78,5, 78,5]", "write decimals with a point"),
        ("terminators: [78, -78]", "must be from 0 to 1 Mohm, not '-78'; write open if there is none"),
        ("cable: {impedance: nan}", "impedance must be written like 78"),
        ("cable: {delay: 1.6}", "delay is 1.6, which needs a unit, as in 1.6ns/ft"),
        ("cable: {delay: 1.6ns/m}", "delay must be from 1 ns/ft to 3 ns/ft"),
        ("cable: 78", "cable must be a mapping"),
        ("coupler: {ratio: '1:0'}", "ratio must be from 0.25 to 4"),
        ("coupler: {inductance: 0}", "not '0'; write none if there is none"),
        ("transceiver: {rise_time: 49ns}", "rise_time must be from 50 ns to 400 ns"),
        ("transceiver: {rise_time: 401ns}", "rise_time must be from 50 ns to 400 ns"),
        ("version: 2\nlater: 1", "it needs a newer mil1553"),
    ],
)
def test_a_mistake_is_reported_once_with_its_line(tmp_path, more, expected):
    [mistake] = mistakes(tmp_path, TWO + more)
    assert mistake.startswith("line 5: ") and expected in mistake


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("A, rt: 5", "B, rt: 5", "RT 5"),
        ("RT5", "B, rt: 5", "RT 5, since a name implies it"),
        ("RT5", "rt 05", "RT 5, since a name implies it"),
        ("A, controller: true", "B, controller: yes", "the controller"),
        ("bc", "B, controller: true", "the controller, since a name implies it"),
    ],
)
def test_two_terminals_cannot_share_an_address_or_the_controllers_role(tmp_path, first, second, expected):
    text = TWO.replace("T0", first).replace("T1", second)
    assert mistakes(tmp_path, text) == [f"line 4: two terminals are {expected}; the first is on line 3"]


def test_a_terminal_that_is_repeated_by_an_alias_is_a_duplicate(tmp_path):
    [mistake] = mistakes(tmp_path, TWO + "  - &a {name: A, at: 0, stub: 0}\n  - *a")
    assert "two terminals are named A" in mistake


def test_all_mistakes_are_reported_at_once_and_none_causes_another(tmp_path):
    text = "length: 100\nterminals:\n- {name: A, at: 5ft, stub: 3, rt: x}\n- {name: B, at: 9ft, stubb: 1ft}\n"
    found = mistakes(tmp_path, text)
    assert [line.split()[1:3] for line in found[:3]] == [["1:", "length"], ["3:", "stub"], ["3:", "rt"]]
    assert "did you mean stub?" in found[3]
    assert found[4:] == ["has 4 mistakes"]


def test_two_terminals_must_work(tmp_path):
    for text in (yaml_of([0]), TWO.replace("T1", "T1, fault: open")):
        [mistake] = mistakes(tmp_path, text)
        assert mistake.startswith("line 3: a layout needs two terminals with no fault")


def test_one_output_cannot_serve_both_couplings(tmp_path):
    text = TWO.replace("T1", "T1, coupling: direct") + "transceiver: {output: 8V}"
    [mistake] = mistakes(tmp_path, text)
    assert mistake.startswith("line 5: one output cannot suit both couplings")
    layout = read_text(tmp_path, text.replace("T0", "T0, transceiver: {output: 19}"))
    assert [stub.transceiver.output_volts for stub in layout.stubs] == [19, 8]


def test_the_stated_limits_are_reached_but_not_passed(tmp_path):
    layout = read_text(tmp_path, yaml_of([2000] * 64, stub="60.96m", length="609.6m"))
    assert {(stub.at_ft, stub.length_ft) for stub in layout.stubs} == {(2000, 200)}
    assert mistakes(tmp_path, yaml_of([0] * 65)) == [
        "line 67: there are 65 terminals, more than the limit of 64"
    ]
    assert mistakes(tmp_path, yaml_of([0, 0], length="2001ft"))[0].startswith("line 1: length must be from 0")


def test_names_imply_addresses_only_where_they_are_addresses(tmp_path):
    names = ["RT0", "rt-30", "RT31", "RT32", "RT5, rt: 6", "RT 5b", "PORT7"]
    text = TWO + "".join(f"  - {{name: {name}, at: 0, stub: 0}}\n" for name in names)
    assert [stub.rt for stub in read_text(tmp_path, text).stubs[2:]] == [0, 30, None, None, 6, None, None]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("cable: {impedance: 70}", (70, 70)),
        ("terminators: 75", (75, 75)),
        ("Terminators: [Open, 0]", (math.inf, 0)),
        ("terminators: [none, 1k]", (math.inf, 1000)),
    ],
)
def test_terminators(tmp_path, more, expected):
    assert read_text(tmp_path, TWO + more).terminators == expected


def test_the_manual_lists_every_setting():
    manual = (ROOT / "docs/reference/layouts.md").read_text("utf-8")
    tables = "".join(line for line in manual.splitlines() if line.startswith("|"))
    names = {*settings.LAYOUT, *settings.TERMINAL, *settings.CABLE, *settings.COUPLER, *settings.TRANSCEIVER}
    assert names <= set(re.findall(r"`(\w+)`", tables))


def test_a_name_may_be_in_any_script(tmp_path):
    name = "\u0646\u0645\u0627\u06cc\u0634\u200c\u06af\u0631"  # Persian, with a non-joiner
    assert read_text(tmp_path, TWO.replace("T0", name)).stubs[0].name == name


def test_a_file_saved_on_windows(tmp_path):
    path = tmp_path / "bus.yaml"
    path.write_bytes(f"{TWO}coupler: {{leakage: 3\xb5H}}\n".replace("\n", "\r\n").encode("utf-16"))
    assert read_layout(path).stubs[0].coupler.leakage_henries == 3e-6
