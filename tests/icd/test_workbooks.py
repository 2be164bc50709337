"""Workbooks as suppliers lay them out. Most describe the same two messages, whose values are worked out here."""

import csv
import io
from collections import Counter

import pytest

import mil1553
from mil1553 import Message
from mil1553.icd import load_icd
from mil1553.sim import simulate
from tests.helpers.command import run
from tests.helpers.workbooks import (
    DATE,
    FIRST_SHEET,
    HEAD,
    RAISED,
    STRUCK,
    Formula,
    Merged,
    Runs,
    Styled,
    replaced,
    struck,
    workbook,
)

# 05 T 03 02 and 06 R 01 01
TRAFFIC = [Message(0, (0x2C62, 0x2800, 0xC000, 0x8003)), Message(10**6, (0x3021, 0x0064, 0x3000))]
# 0xC000 is -16384, at 180/2^15 a step. The last two bits of 0x8003 are 3. 0x64 is 100, at 0.1 a step.
VALUES = {"nav.heading": -90, "nav.state": 3, "fuel.mass": 10}
COLUMNS = ["Signal", "Word", "Bit (msb0)", "Type", "Scale"]
HEADING = ["heading", 1, None, "signed", 180 / 2**15]
STATE, MASS = ["state", 2, "14..15"], ["mass", 1, None, None, 0.1]
NAV, FUEL, SAME = ["nav", 5, 3, "T"], ["fuel", 6, 1, "R"], [None] * 4
HEADINGS = HEAD[:4] + COLUMNS
PLAIN = [HEADINGS, NAV + HEADING, NAV + STATE, FUEL + MASS]
OLD = [HEADINGS, ["nav", 5, 3, "T", "heading", 2]]
REVISIONS = [["Rev", "Date", "Description"], ["B", Styled(45_000, DATE), "Scale of mass"]]


def heading_with(scale):
    return {"ICD": [HEADINGS, NAV + HEADING[:4] + [scale], *PLAIN[2:]]}


LAYOUTS = {
    "plain": {"ICD": PLAIN},
    "a title and a revision block, and a margin": {
        "ICD": [[Merged("Interface control document", 1, 9)], [], *REVISIONS, [], *([None, *row] for row in PLAIN)]
    },
    "a cover, and a history that lists signals": {"Cover": REVISIONS, "Change log": OLD, "ICD": PLAIN},
    "columns of the supplier's own": {
        "ICD": [["Status", "Owner", *HEADINGS], *(["Agreed", "INS", *row] for row in PLAIN[1:])]
    },
    "merged addresses": {
        "ICD": [HEADINGS, [Merged(cell, 2) for cell in NAV] + HEADING, SAME + STATE, FUEL + MASS]
    },
    "headings on two rows": {
        "ICD": [
            [*(Merged(cell, 2) for cell in HEAD), Merged("Bits (msb0)", 1, 2), None, Merged("Type", 2), Merged("Scale", 2)],
            [*[None] * 6, "MSB", "LSB"],
            [*NAV, "heading", 1, 0, 15, "signed", "180/2^15"],
            [*NAV, "state", 2, 14, 15],
            [*FUEL, "mass", 1, 0, 15, None, 0.1],
        ]
    },
    "repeated headings, subtitles and footnotes": {
        "ICD": [HEADINGS, ["Navigation data"], *PLAIN[1:3], HEADINGS, PLAIN[3], [], ["Note 1: see the text."]]
    },
    "numbers stored as text": {
        "ICD": [
            HEADINGS,
            ["nav", "05", "3 ", "T", "heading", "01", None, "signed", "0.0054931640625"],
            [*NAV, "state", "2", "14-15"],
            ["fuel", "6", "1", "R", "mass", "1", None, None, "0.1"],
        ]
    },
    "a formula with its result": heading_with(Formula("=180/POWER(2,15)", 180 / 2**15)),
    "a constant formula that was never calculated": heading_with(Formula("=180/2^15", 0)),
    "a raised power": heading_with(Runs(["180/2", Styled("15", RAISED)])),
    "a struck number and its correction": heading_with(Runs([Styled("3", STRUCK), "180/2^15"])),
    "struck rows": {
        "ICD": [HEADINGS, struck(["old", 5, 3, "T", "gone", 1]), *PLAIN[1:], FUEL + struck(["mass", 2])]
    },
    "a struck row that gave the address": {
        "ICD": [*PLAIN[:3], struck([*FUEL, "volume", 1]), SAME + MASS]
    },
    "spares": {
        "ICD": [*PLAIN, [*FUEL, "Spare", "2-32"], [*FUEL, "SPARE"], [*FUEL, "growth", 3, None, "Reserved"]]
    },
    "a sheet for each message": {
        "nav": [HEADINGS[1:], NAV[1:] + HEADING, NAV[1:] + STATE],
        "fuel": [HEADINGS[1:], FUEL[1:] + MASS],
    },
    "a sheet for each message, and a list of them": {
        "nav": [COLUMNS, HEADING, STATE],
        "fuel": [COLUMNS, MASS, ["Note: dry mass is left out."]],
        "Index": [HEAD[:4], NAV, FUEL],
    },
    "a list of messages, and one of signals": {
        "Messages": [HEAD[:4], NAV, FUEL],
        "Signals": [["Message", *COLUMNS], ["nav", *HEADING], ["fuel", *MASS], ["nav", *STATE]],
    },
    "title blocks, with values beside their labels": {
        "M1": [["Message name:", "nav"], ["RT address:", 5], ["Subaddress:", 3], ["T/R:", "T"], COLUMNS, HEADING, STATE],
        "M2": [["Message", "fuel", "RT", 6, "SA", 1, "Direction", "Receive"], [], COLUMNS, MASS],
    },
    "title blocks, with values below or after their labels": {
        "M1": [HEAD[:4], NAV, [], COLUMNS, HEADING, STATE],
        "fuel": [["RT: 6", "Subaddress: 1"], ["Direction = BC to RT"], ["Word", "Signal", "Scale", "Unit"],
                 [1, "mass", 0.1], ["All weights are dry."]],
    },
}  # fmt: skip


@pytest.fixture
def values(saved):
    def decode(book, **options):
        table = mil1553.decode(saved(TRAFFIC), saved(book), long=True, **options)
        return {f"{row['message']}.{row['signal']}": row["value"] for row in table.to_pylist()}

    return decode


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(values, layout):
    assert values(workbook(LAYOUTS[layout])) == VALUES


@pytest.mark.parametrize("layout", ["plain", "a raised power", "struck rows"])
def test_strings_stored_in_their_cells(values, layout):
    assert values(workbook(LAYOUTS[layout], inline=True)) == VALUES


def test_hidden_rows_are_read_but_hidden_sheets_only_on_request(values, saved):
    book = workbook({"Draft": OLD, "ICD": PLAIN}, hidden=["Draft"], hidden_rows=[3])
    assert values(book) == VALUES
    assert load_icd(saved(book)).notes == ("read the sheet ICD, and not Draft (hidden)",)
    assert values(book, icd_sheets="draft") == {"nav.heading": 0x8003}
    with pytest.raises(mil1553.Error, match=r"no sheet 'Rev C'; the sheets are Draft \(hidden\), ICD"):
        values(book, icd_sheets=["Rev C"])


@pytest.mark.parametrize(
    ("title", "value"),
    [
        ("Bit 0 is the MSB", 3),
        ("Bit 15 = most significant bit", 2),
        ("LSB is bit 0", 2),
        ("Bit numbering: MSB = 1, LSB = 16", 1),
        ("Numbering: lsb1", 0),
    ],
)
@pytest.mark.parametrize("place", ["title", "footnote", "cover"])
def test_bit_numbering_in_words(values, title, value, place):
    table = [[*HEAD, "Bits"], [*NAV, "top", 2, "14..15"]]
    # Of 0x8003, bits 14 and 15 are 11 in msb0, 01 in msb1, 10 in lsb0 and 00 in lsb1.
    sheets = {
        "title": {"ICD": [[title], *table]},
        "footnote": {"ICD": [*table, [title]]},
        "cover": {"Cover": [[title]], "ICD": table},
    }
    assert values(workbook(sheets[place])) == {"nav.top": value}


def test_a_title_block_can_have_a_label_ignored(values):
    book = workbook({"fuel": [["RT: 6", "SA: 1", "T/R: R", "Mode: cruise"], COLUMNS, MASS]})
    assert values(book, icd_columns="Mode=ignore") == {"fuel.mass": 10}


def test_a_second_title_block_is_not_taken_for_a_subtitle(values):
    columns, first = ["Word", "Signal", "Type", "Unit"], ["Terminal: 5", "Subaddress: 3", "T/R: T"]
    with pytest.raises(mil1553.Error, match="sheet ICD, row 4: a second title block"):
        values(workbook({"ICD": [first, columns, [1, "a"], ["Subaddress: 4"], columns, [1, "b"]]}))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([Merged(cell, 2) for cell in [*NAV, "state", 1]], [None] * 6),
        ([*NAV, "state", 1], [None] * 6),
        ([*NAV, "state", 1], [*NAV, None, 1]),
    ],
)
def test_named_values_on_rows_of_their_own(saved, first, second):
    rows = [[*HEAD, "Values"], [*first, "0 = off"], [*second, "1 = on"]]
    [message] = load_icd(saved(workbook({"ICD": rows}))).messages
    assert [signal.labels for signal in message.signals] == [((0, "off"), (1, "on"))]


def test_in_csv_such_rows_give_a_note(saved):
    icd = load_icd(saved(f"{','.join(HEAD)},Values\nnav,5,3,T,state,1,0 = off\n,,,,,,1 = on", "icd.csv"))
    assert icd.messages[0].signals[0].labels == ((0, "off"),)
    assert icd.notes == ("took no named values, for want of a signal, from 1 row, first on line 3",)


def test_a_sheet_names_its_message_only_if_it_has_one(values):
    assert values(workbook(LAYOUTS["a sheet for each message"]), icd_sheets="fuel") == {"fuel.mass": 10}
    with pytest.raises(mil1553.Error, match="there is no column 'message'"):
        values(workbook({"ICD": [row[1:] for row in PLAIN]}))


def test_two_revisions_need_a_choice(values):
    book = workbook({"Rev A": OLD, "Rev B": PLAIN})
    with pytest.raises(
        mil1553.Error, match=r"sheet Rev B, row 1: .* Rev A again; choose one with --icd-sheet$"
    ):
        values(book)
    assert values(book, icd_sheets="Rev B") == VALUES


def test_columns_are_named_by_the_user(values, saved):
    book = workbook({"ICD": [["Block", "Abonné", "SA", "Sens", "Ident", "Mot", *COLUMNS[2:]], *PLAIN[1:]]})
    with pytest.raises(
        mil1553.Error, match=r"--icd-column 'HEADING=signal'; not understood: Abonné, Sens, Ident"
    ):
        values(book)
    named = {"abonné": "rt", "Sens": "direction", "Ident": "signal", "Mot": "word"}
    assert values(book, icd_columns=named) == VALUES
    options = [f"--icd-column={heading}={column}" for heading, column in named.items()]
    assert "icd.fuel.mass" in run("fields", "--icd", saved(book), "--icd-sheet=ICD", *options).out
    with pytest.raises(mil1553.Error, match="no column has the heading 'wort'"):
        values(book, icd_columns=named | {"Wort": "word"})


def test_one_run_lists_every_mistake_with_its_cell(saved):
    rows = [
        HEADINGS,
        ["nav", 55, 3, "T", "a", 1, Styled(46_154, DATE)],  # 5-12, as Excel took it in 2026
        [*SAME, "b", 40, None, "sined"],
        [*SAME, "c", Formula("=F3+1", 0)],
        [*SAME, "d", 4, None, None, Formula("=1/K9", "#DIV/0!")],
        [*SAME, "e", 5, None, None, Styled(0.5, STRUCK)],
        [*SAME, "f", 6, None, None, Runs(["0.5", Styled("2", RAISED)])],
    ]
    block = [["RT", 6], ["SA", Formula("=Index!B2", 0)], ["T/R", "R"], COLUMNS, MASS, STATE]
    icd = saved(workbook({"ICD": rows, "fuel": block}))
    lines = run("fields", "--icd", icd, status=2).err.splitlines()
    expected = [
        ("ICD, row 2, column G (Bit (msb0))", "the date or time 2026-05-12"),
        ("ICD, row 2, column B (RT)", "from 0 to 31, not '55'"),
        ("ICD, row 3, column H (Type)", "did you mean signed?"),
        ("ICD, row 3, column F (Word)", "from 1 to 32"),
        ("ICD, row 4, column F (Word)", "never calculated"),
        ("ICD, row 5, column I (Scale)", "#DIV/0!"),
        ("ICD, row 6, column I (Scale)", "struck-through"),
        ("ICD, row 7, column I (Scale)", "not '0.5²'"),
        ("fuel, row 2, column B (SA)", "never calculated"),
    ]
    for place, cause in expected:
        assert any(f"icd.xlsx: sheet {place}: " in line and cause in line for line in lines), (place, lines)
    assert len(lines) == len(expected) + 1 and lines[-1].endswith("has 9 mistakes")


def test_a_mistake_in_every_row_does_not_hide_another(saved):
    rows = "".join(f"m,5,3,T,s{number},33\n" for number in range(50))
    with pytest.raises(mil1553.Error) as raised:
        load_icd(saved(f"{','.join(HEAD)}\n{rows}n,32,3,T,s,1", "icd.csv"))
    *lines, other, total = str(raised.value).splitlines()
    assert len(lines) == 10 and lines[-1].endswith("(the same in 40 more places)")
    assert "line 52: column B (RT)" in other and "has 51 mistakes" in total


def test_yaml_has_its_mistakes_listed_too(saved):
    text = "messages:\n a: {rt: 40, sa: 1, direction: T}\n b: {rt: 1, sa: 1, direction: T, colour: red}"
    with pytest.raises(mil1553.Error, match=r"line 2: rt .*\n.*line 3: .*'colour'.*\n.*has 2 mistakes"):
        load_icd(saved(text))


def test_a_formula_with_no_stored_result_is_not_an_empty_cell(values):
    book = replaced(workbook(heading_with(Formula("=K1*2", 77))), FIRST_SHEET, b"<v>77</v>", b"")
    with pytest.raises(mil1553.Error, match=r"row 2, column I \(Scale\): .*never calculated"):
        values(book)


def test_a_bus_is_found_by_its_name(saved):
    captures = []
    for channel, name in enumerate(["UAR-41", "UAR-4", "UAR-5"]):
        schedule = "terminals: [6]\nschedule: [{rate: 100, to: {rt: 6, sa: 1}, data: [1]}]"
        scenario = saved(f"name: {name}\nchannel: {channel}\n{schedule}", "bus.yaml")
        captures.append(scenario.with_name(f"{name}.pcapng"))
        mil1553.write(captures[-1], simulate(scenario))
    icd = saved(workbook({"ICD": [["Bus", *HEAD], ["uar 4", *FUEL, "s", 1]]}))
    assert set(mil1553.decode(captures, icd)["channel"].to_pylist()) == {1}


def test_a_bus_that_no_channel_is_named_after_gives_no_values(values, saved):
    book = workbook({"ICD": [["Bus", *PLAIN[0]], *(["Nav bus", *row] for row in PLAIN[1:])]})
    done = run("decode", saved(TRAFFIC), "--icd", saved(book))
    assert len(done.out.splitlines()) == 1 and "no channel is named Nav bus" in done.err
    assert values(book, icd_buses="nav bus=0") == VALUES
    assert values(book, icd_buses="nav bus=1") == {}


def test_a_column_of_sides_names_no_bus(values):
    assert values(workbook({"ICD": [["Bus", *PLAIN[0]], *(["A/B", *row] for row in PLAIN[1:])]})) == VALUES


def test_the_suppliers_workbook_applies_to_its_own_channel(shared):
    capture, icd = shared / "captures/chapter10/errors-8ch.c10", shared / "cases/supplier.xlsx"
    loaded = load_icd(icd)
    assert (len(loaded.messages), sum(len(each.signals) for each in loaded.messages)) == (132, 2225)
    assert "left out 264 spares" in loaded.notes
    rows = csv.DictReader(io.StringIO(run("decode", capture, "--icd", icd).out))
    # Of the 8,436 transfers that fit its addresses, 5,297 are on other buses.
    assert Counter(row["channel"] for row in rows) == {"5": 8436 - 5297}
