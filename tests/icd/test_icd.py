import csv
import io
import json
import re

import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import Message, WordDetail, decode
from mil1553.analysis.decode.decoder import Decoder
from mil1553.icd import load_icd
from mil1553.icd.model import field_names
from mil1553.model.batch import Batch
from tests.helpers.command import SAMPLES, records, run
from tests.helpers.worked_signals import WORKED, icd_text, message

FLIGHT, FLIGHT_ICD = SAMPLES / "flight.c10", SAMPLES / "flight.icd.yaml"
HEAD = "Message,RT,SA,T/R,Signal,Word"


def example(path, language):
    return re.search(f"```{language}\n(.*?)```", path.read_text("utf-8"), re.S)[1]


@pytest.mark.parametrize(("signal", "words", "value"), WORKED)
def test_worked_values(saved, signal, words, value):
    table = decode(saved([message(words)]), saved(icd_text(signal)))
    assert table["m.s"].to_pylist() == ([] if value is None else [value])


@pytest.mark.parametrize(
    "place",
    [
        "msb0, bits: 3-6",
        "msb1, bits: 4..7",
        "lsb0, bits: 12..9",
        "lsb1, bits: 10..13",
        "bit_times, bits: [7, 10]",
    ],
)
def test_bit_numberings(saved, place):
    icd = saved(icd_text(f"{{word: 1, bit_numbering: {place}}}"))
    assert decode(saved([message([0xFBFF])]), icd)["m.s"].to_pylist() == [13]


@pytest.mark.parametrize("key", ["offset", "off", "false"])
def test_dts1553(saved, shared, key):
    icd = saved(example(shared / "formats" / "icd.md", "yaml").replace("offset", key))
    data = (0xE000, 0, 0x6300, 4, 0x8F60, 0x4F4B)
    to_terminal = Message(1, (0x3826, 0x2C66, 0x2800, *data, 0x3800), rt_rt=True)
    [row] = decode(saved([message(data), to_terminal]), icd).drop_columns("time").to_pylist()
    assert list(row.values())[4:] == [-45, 12.375, True, -5, 79]


def test_dts1553_buses(saved):
    entry = (
        "  {0}:\n    msg_data: {{lru_addr: [{1}, 0], lru_subaddr: [{2}, 0], bus: {0}}}\n"
        "    word_elem: {{w: {{off: 0, cnt: 1, schema: UNSIGNED16, msbval: 0}}}}\n"
    )
    icd = saved(
        "translatable_message_definitions:\n" + entry.format("AVIONICS", 5, 3) + entry.format("W", 9, 2)
    )
    done = run("decode", FLIGHT, "--icd", icd, "-Y", "icd.avionics.w == 12003 or rt == 9")
    assert done.out.count("\n") == 2
    assert "no channel is named W" in done.err
    icd = saved(icd.read_text().replace("[2, 0]", "[1, 0]"))
    assert decode(FLIGHT, icd, icd_buses=["w=3", "avionics=3"])["W.w"].to_pylist() == [255] * 100


def test_invalid_messages(saved):
    faulty = (WordDetail(), WordDetail(), WordDetail(faults=("parity",)))
    capture = saved(
        [
            message([1]),
            message([2], errors=("sync",)),
            message([3], marks=("bad_checksum",)),
            message([4], marks=("salvaged",)),
            message([5], details=faulty),
            Message(0, (0x2C62, 0x2800, 6)),
            Message(0, (0x2C61, 0x2808, 7)),
            Message(0, (0x2C61, 0x2C00, 8)),
            message([None]),
            Message(0, (0x2C61,), errors=("no_response",)),
        ]
    )
    icd, notices = saved(icd_text("{word: 1}")), []
    assert decode(capture, icd, on_notice=notices.append)["m.s"].to_pylist() == [1]
    assert [re.search(r"\d+ \w+", notice.text)[0] for notice in notices] == ["8 invalid", "1 value"]
    table = decode(capture, icd, include_invalid=True)
    assert table["m.s"].to_pylist() == [1, 2, 3, 4, 5, 6, 7, 8]
    assert table["valid"].to_pylist() == [True] + [False] * 7


def test_either_end_of_rt_to_rt(saved):
    ends = {"a": "rt: 5, sa: 4, direction: transmit", "b": "rt: 7, sa: 1, direction: receive"}
    ends["c"] = ends["b"] + ", channel: 3"
    icd = saved(
        "messages:\n" + "".join(f" {k}: {{{v}, signals: {{s: {{word: 1}}}}}}\n" for k, v in ends.items())
    )
    table = decode(FLIGHT, icd, long=True)
    assert table["message"].to_pylist() == ["a", "b"] * 100
    assert table["value"].to_pylist() == [12_000 + 3 * (n // 2) for n in range(200)]


@pytest.mark.parametrize("layout", [[], ["--long"]])
def test_the_formats_agree(tmp_path, layout):
    command = ["decode", FLIGHT, "--icd", FLIGHT_ICD, *layout]
    run(*command, "-o", tmp_path / "out.parquet")
    table = pq.read_table(tmp_path / "out.parquet")
    rows = table.drop_columns("time").to_pylist()
    _, *lines = csv.reader(io.StringIO(run(*command).out))
    for row, record, line in zip(rows, records(*command), lines, strict=True):
        assert row == {key: record.get(key) for key in row}
        for value, cell in zip(row.values(), line[1:], strict=True):
            assert value == (cell if isinstance(value, str) else json.loads(cell or "null"))
    if not layout:
        assert table["nav.altitude"].drop_null().to_pylist() == list(range(12_000, 12_300, 3))
        assert table["stores.state"].drop_null().to_pylist() == ["ready"] * 100
        assert table.schema.field("nav.altitude").metadata == {b"unit": b"ft"}


def test_signals_in_filters():
    found = mil1553.read(FLIGHT, icd=FLIGHT_ICD, where="icd.nav.altitude > 12290")
    assert [each.data[0] for each in found] == [12291, 12294, 12297]
    assert (
        len(
            records(
                "filter", "icd.display.altitude", FLIGHT, "--icd", FLIGHT_ICD, "-Y", "icd.display.heading"
            )
        )
        == 50
    )
    assert decode(FLIGHT, FLIGHT_ICD, signals=["alt*"]).column_names[5:] == [
        "nav.altitude",
        "display.altitude",
    ]


@pytest.mark.parametrize("name", ["=1+1", "</script>", '"]] os.exit()', "a,b;@c"])
@pytest.mark.parametrize("layout", [[], ["--long"]])
def test_hostile_names_stay_text(saved, name, layout):
    text = json.dumps(name)
    signals = f"{{{text}: {{word: 1, unit: {text}, values: {{1: {text}}}}}, t: {{word: 2, type: ascii}}}}"
    icd = saved(f"messages: {{{text}: {{rt: 5, sa: 3, direction: transmit, signals: {signals}}}}}")
    command = ["decode", saved([message([1, 0x3D31])]), "--icd", icd, *layout]
    header, *rows = csv.reader(io.StringIO(run(*command).out))
    assert {len(row) for row in rows} == {len(header)}
    assert rows[0][4].replace("'", "") == name
    assert not any(re.search("(^|;)[=@]", cell) for row in (header, *rows) for cell in row)
    assert records(*command)[0]["message"] == name


def test_field_names_are_distinct():
    assert field_names("p", ["A b", "a_b", "a_b_2", "高度", "=é"]) == [
        "p.a_b_3",
        "p.a_b",
        "p.a_b_2",
        "p.unnamed",
        "p.e",
    ]


def test_the_manuals_two_examples_agree(saved):
    page = SAMPLES.parent / "docs" / "reference" / "icd.md"
    expected = load_icd(saved(example(page, "yaml"))).messages
    sheet = example(page.with_name("icd-sheets.md"), "csv")
    european = sheet.replace("0=off; 1=aligning; 2=ready", '"0=off; 1=aligning; 2=ready"').replace(",", ";")
    for text in (sheet, european.replace("0.005", "0,005"), sheet.replace(",,,,,head", "NAV,5,03,tx,,head")):
        assert load_icd(saved(text, "icd.txt")).messages == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD}\nm,5,32,T,s,1", "line 2: .*sa must be a whole number from 0 to 31"),
        (f"{HEAD},Bits\nm,5,3,T,s,1,1..4", "line 2: .*bit_numbering"),
        (f"{HEAD},Bits (msb0)\nm,5,3,T,s,1,8", "line 2: .*place or a count"),
        (f"{HEAD},Bits (msb0)\nm,5,3,T,s,1,12-May", "line 2: .*date"),
        (f"{HEAD},LSB\nm,5,3,T,s,1,4", "line 1: .*place or a weight"),
        (f"{HEAD},Scael\nm,5,3,T,s,1,4", "line 1: .*'scale'"),
        (f'{HEAD},Scale\nm,5,3,T,s,1,"1,024"', "line 2: .*thousands"),
        (f"{HEAD}\nm,5,3,T,s,0", "line 2: .*from 1"),
        (f"{HEAD}\nm,5,3,T,s,1\nm,6,3,T,t,1", "line 3: .*rt 6 here"),
        (f"{HEAD}\nm,5,3,T,s,1\n,,,,s,2", "line 3: .*twice"),
        (icd_text("{word: 32, type: ieee32}"), "line 3: .*word 33"),
        (icd_text("{word: 1, type: int16}"), r"line 3: .*did you mean signed\?"),
        (icd_text("{word: 1, type: uint32}"), "line 3: .*did you mean unsigned, with words: 2"),
        (icd_text("{word: 1, scale: 1/0}"), "line 3: .*number"),
        (icd_text("{word: 1, values: {010: a}}"), "line 3: .*binary or decimal"),
        ("version:\xa01\nmessages: {}", "line 1: .*no-break space"),
        ("version: 2\nmessages: {}", "line 1: this is an ICD of version 2; it needs a newer mil1553"),
        pytest.param(icd_text(f"{{word: 1, scale: {'1' * 101}}}"), "line 3: .*number", id="long number"),
    ],
)
def test_mistakes_name_their_line(saved, text, cause):
    with pytest.raises(mil1553.Error, match=f"icd.txt: {cause}"):
        load_icd(saved(text, "icd.txt"))


@pytest.mark.parametrize("name", ["icd.txt", "icd.csv"])
@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ('<?xml version="1.0"?>\n<icd note="a: b"/>', "XML"),
        ("\ufeff\n<Bus>\n <Message>a: b</Message>\n</Bus>", "XML"),
        ('<?xml version="1.0"?>\n<Tmats xmlns="urn:x"/>', "TMATS in XML"),
        ("G\\106:07;\nB-1\\DLN:NAV;", "a TMATS setup record"),
        ("COMMENT: bench;\r\nG\\PN: Test;", "a TMATS setup record"),
        ("<!DOCTYPE html><table>", "an HTML page"),
        ("%PDF-1.7\n", "a PDF document"),
        ("PK\x03\x04\0", "a ZIP archive that is cut short"),
        ("%\xeb\0\0\xac\0\0\0", "a binary file"),
    ],
)
def test_other_kinds_of_file_are_named(saved, name, text, kind):
    with pytest.raises(mil1553.Error, match=f"{name}: is {kind}.*; .*YAML.*CSV.*DTS1553"):
        load_icd(saved(text, name))


@pytest.mark.parametrize("text", ["Some notes", "[1, 2]"])
def test_other_text_is_told_the_kinds_that_are_read(saved, text):
    with pytest.raises(mil1553.Error, match=r"has neither .*YAML.*CSV.*DTS1553"):
        load_icd(saved(text))


def test_what_spreadsheets_leave_in_a_sheet(saved):
    icd = load_icd(saved(f"{HEAD},Scale,Unit\nm,5,3,T,s,1,#N/A,ft\0\nTotal,5,3,,,1,,", "icd.csv"))
    assert [signal.field for each in icd.messages for signal in each.signals] == ["icd.m.s"]
    assert re.search("#N/A .* line 2.*line 3, a row of totals", str(icd.notes))


def test_bnr_is_twos_complement(saved):
    icd = saved(f"{HEAD},Type\nm,5,3,T,a,1,BNR\n,,,,b,1,UBNR", "icd.csv")
    [row] = decode(saved([message([0xFF38])]), icd).select(["m.a", "m.b"]).to_pylist()
    assert row == {"m.a": -200, "m.b": 65_336}


def repeated(messages, signals):
    listed = ", ".join(f"s{number}: {{word: 1}}" for number in range(signals))
    first = f"messages:\n m: &m {{rt: 5, sa: 3, direction: T, signals: {{{listed}}}}}\n"
    return first + "".join(f" m{number}: *m\n" for number in range(1, messages))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: repeated(1, 65_537), "65,536 signals"),
        (lambda: repeated(257, 1), "256 messages have the terminal and subaddress of m256"),
        (lambda: f"{HEAD}\n" + "m,5,3,T,s,1\n" * 65_537, "line 65538: .*65,536 signals"),
        (lambda: f"{HEAD},Unit\nm,5,3,T,s,1,{'x' * 65_537}", "line 2: .*65,536 characters"),
        (lambda: f"{HEAD},Channel\n" + f"m,5,3,T,s,1,{'1 ' * 30_000}\n" + "\n".join(f"{n},,,,s,1," for n in range(9)),
         "250,000 named values and channels"),
    ],
)  # fmt: skip
def test_limits(saved, text, cause):
    with pytest.raises(mil1553.Error, match=cause):
        load_icd(saved(text(), "icd.txt"))


def test_a_transfer_that_matches_many_messages_is_decoded_in_small_pieces(saved):
    decoder = Decoder(load_icd(saved(repeated(64, 1))))
    batch = Batch.from_messages([message([number]) for number in range(5000)])
    sizes = [len(piece.batch) for piece in decoder.pieces([batch], {})]
    assert sum(sizes) == 64 * 5000 and max(sizes) * 64 <= 2**23


def test_parquet_has_a_limit_on_columns(saved, tmp_path):
    done = run("decode", FLIGHT, "--icd", saved(repeated(1, 8193)), "-o", tmp_path / "a.parquet", status=2)
    assert "limit of 8,192 columns in Parquet; use --long" in done.err
    assert not (tmp_path / "a.parquet").exists()


def test_a_message_may_be_called_totals(saved):
    icd = load_icd(saved(f"{HEAD}\nnav,4,3,T,alt,1\nTotals,5,3,T,,\n,,,,fuel,1\n", "icd.csv"))
    assert [(each.name, [signal.name for signal in each.signals]) for each in icd.messages] == [
        ("nav", ["alt"]),
        ("Totals", ["fuel"]),
    ]
