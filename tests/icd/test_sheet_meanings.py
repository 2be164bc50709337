"""A sheet's columns for validity, layouts, limits, checksums and codes for no value."""

import csv
import io

import pytest

import mil1553
from mil1553.icd import load_icd
from tests.helpers.command import run
from tests.helpers.workbooks import workbook
from tests.helpers.worked_signals import message

SHEET = """\
Message,RT,SA,T/R,Signal,Word,Bit (lsb0),Type,Scale,Min,Max,Valid if,When,Values
air,5,3,T,good,1,15,flag,,,,,,
,,,,page,1,1..0,,,,,,,1=height; 2=heat
,,,,altitude,2,,,2,0,60000,good,page = height,65535 = not available
,,,,heat,2,,signed,,,,,page = 2,
,,,,check,3,,Checksum xor,,,,,,
"""


@pytest.fixture(params=["csv", "xlsx"])
def sheet(request, saved):
    def save(text):
        if request.param == "csv":
            return saved(text, "icd.csv")
        return saved(workbook({"ICD": list(csv.reader(io.StringIO(text)))}))

    return save


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([0x8001, 0x0064, 0x8065], [(200, None)]),
        ([0x0001, 0x0064, 0x0065], [(None, None)]),  # not good
        ([0x8001, 0xFFFF, 0x7FFE], [(None, None)]),  # not available
        ([0x8002, 0xFFFF, 0x7FFD], [(None, -1)]),  # the other page
        ([0x8001, 0x0064, 0x8066], []),  # a wrong checksum
    ],
)
def test_values(saved, sheet, words, expected):
    rows = mil1553.decode(saved([message(words)]), sheet(SHEET)).to_pylist()
    assert [(row["air.altitude"], row["air.heat"]) for row in rows] == expected


def test_findings(saved, sheet):
    capture = saved([message([0x8001, 0x7531, 0xF530]), message([0x8001, 0, 0])])  # 60,002 ft
    found = run("check", capture, "--icd", sheet(SHEET), "--json", status=1).out
    assert '"out_of_limits"' in found and '"bad_checksum_word"' in found


def test_each_layout_as_a_message(saved, sheet):
    text = (
        "Message,RT,SA,T/R,Signal,Word,Page\n"
        "fuel,5,3,T,id,1,id = 1\n,,,,mass,2,\n"
        "oil,5,3,T,id,1,\n,,,,heat,2,id = 2 or 3"
    )
    table = mil1553.decode(saved([message([page, 7]) for page in (3, 1, 4)]), sheet(text))
    assert table["message"].to_pylist() == ["oil", "fuel"]


@pytest.mark.parametrize(
    ("cell", "limits"),
    [("-90 to 90", (-90, 90)), ("±90 deg", (-90, 90)), ("0-360", (0, 360)), ("[-1.5..-1]", (-1.5, -1))],
)
def test_ranges(sheet, cell, limits):
    [signal] = (
        load_icd(sheet(f"Message,RT,SA,T/R,Signal,Word,Type,Unit,Range\nm,5,3,T,s,1,signed,deg,{cell}"))
        .messages[0]
        .signals
    )
    assert (signal.minimum, signal.maximum) == limits


def test_prose_gives_a_note_and_the_value(saved, sheet):
    icd = sheet(
        "Message,RT,SA,T/R,Signal,Word,Type,Max,Validity\nm,5,3,T,s,1,,TBD,see 3.2\n,,,,c,2,Checksum,,"
    )
    assert mil1553.decode(saved([message([7, 0])]), icd)["m.s"].to_pylist() == [7]
    notes = " ".join(load_icd(icd).notes)
    assert "took no limits" in notes and "took no validity" in notes and "tests no checksum" in notes


@pytest.mark.parametrize(
    ("bits", "codes", "word", "expected", "is_noted"),
    [
        ("1..0", "00 = off; 01 = align; 10 = nav", 0b10, "nav", False),
        ("7..4", "0001 = align; 0010 = nav; 1000 = test", 0b0010_0000, "nav", False),
        ("1..0", "10 = nav; 11 = test", 0b11, "test", False),
        ("7..0", "1 = align; 10 = nav; 11 = test", 10, "nav", False),
        ("7..0", "01 = align; 02 = fault; 10 = nav", 10, "nav", False),
        ("7..0", "00 = off; 01 = align; 10 = nav", 10, "nav", True),
    ],
)
def test_codes_with_a_digit_for_each_bit_are_binary(saved, sheet, bits, codes, word, expected, is_noted):
    icd = sheet(f"Message,RT,SA,T/R,Signal,Word,Bits (lsb0),Values\nm,5,3,T,s,1,{bits},{codes}")
    assert mil1553.decode(saved([message([word])]), icd)["m.s"].to_pylist() == [expected]
    assert ("could be binary" in " ".join(load_icd(icd).notes)) == is_noted


@pytest.mark.parametrize(
    ("words", "kind", "data"),
    [
        ('"1,2"', "1750A Float", [0x6300, 0x0004]),
        ("1 & 2", "MIL-STD-1750A floating point", [0x6300, 0x0004]),
        ('"1, 2 and 3"', "1750A extended", [0x6300, 0x0004, 0]),
        ("1+2", "IEEE 754 single precision", [0x4146, 0]),
        ("1..4", "IEEE-754 Double", [0x4028, 0xC000, 0, 0]),
    ],
)
def test_floats_and_lists_of_words_as_suppliers_write_them(saved, sheet, words, kind, data):
    icd = sheet(f"Message,RT,SA,T/R,Signal,Word,Type\nm,5,3,T,s,{words},{kind}")
    assert mil1553.decode(saved([message(data)]), icd)["m.s"].to_pylist() == [12.375]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ('"1,3",,', "a range such as"),
        ('"2,1",,', "a range such as"),
        ("1..2,,Floating point", "type cannot be"),
        ("1,3..0,", "a title such as 'Bit 0 is the MSB'"),
    ],
)
def test_what_stays_open_is_refused(sheet, row, problem):
    with pytest.raises(mil1553.Error, match=problem):
        load_icd(sheet(f"Message,RT,SA,T/R,Signal,Word,Bits,Type\nm,5,3,T,s,{row}"))
