import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mil1553
from mil1553 import Message
from mil1553.io.formats.tables.csv.cells import text_cell
from tests.helpers.strategies import messages

NOON = 1_534_440_383_000_123_400
# RT 1 sends two words from subaddress 4. Then RT 3 is to send one to RT 5, which does not answer.
ANSWERED = Message(
    NOON, [0x0C82, 0x0800, 0x1E10, 0x0012], channel=2, gaps_ns=(6200, None), counter_ns=2**64 - 2
)
SILENT = Message(
    NOON + 1, [0x2841, 0x1CE1, 0x1800, None], bus="B", rt_rt=True, errors=["message", "no_response"],
    gaps_ns=(5000, 14000), comments=["=1+1;=2, é\n"],
)  # fmt: skip
BOTH = [ANSWERED, SILENT]


def written(some):
    file = io.BytesIO()
    mil1553.write(file, some, format="csv")
    return file.getvalue().decode()


def read(data, **options):
    capture = mil1553.read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)
    return list(capture), [notice.text for notice in capture.notices]


def resaved(change=list, **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows(map(change, csv.reader(io.StringIO(written(BOTH)))))
    return file.getvalue()


def test_the_cells_of_two_worked_messages():
    assert written(BOTH).split("\r\n")[:2] == [
        "time,file,source,channel,bus,format,rt,tr,sa,wc,mode,tx_rt,tx_sa,silent_rt,errors,gaps_ns,commands,statuses,"
        "data,words,rt_rt,marks,comments,details,tags,reserved_flags,counter_ns,precision_ns,gap_precision_ns,stamp,"
        "time_basis,message,interval,changed,unchanged_for,retry,status_flags,number",
        "2018-08-16T17:26:23.000123400Z,,0,2,A,rt_bc,1,1,4,2,,,,,,6200,0x0C82,0x0800,0x1E10 0x0012,"
        "0x0C82 0x0800 0x1E10 0x0012,false,,,,,0,18446744073709551614ns,,,unknown,dated,2:01 T 04 02,,,,false,,1",
    ]
    row = list(csv.DictReader(io.StringIO(written(BOTH))))[1]
    assert [row[key] for key in ("rt", "sa", "tx_rt", "tx_sa", "silent_rt")] == ["5", "2", "3", "7", "5"]
    assert (row["data"], row["gaps_ns"], row["errors"]) == ("0x????", "5000|14000", "message no_response")
    assert row["comments"] == r'["=1+1\u003b=2, \u00e9\n"]'


@given(st.lists(messages(), max_size=5))
def test_nothing_is_lost(some):
    assert read(written(some))[0] == some


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("2024-06-01.c10", "2024-06-01.c10"),
        ("=A1", "'=A1"),
        ("\t@x", "' @x"),
        ("a;+b", '"a;\'+b"'),
        ("-a\n=b", "'-a =b"),
        ("1E10", "'1E10"),
        ("0012", "'0012"),
        ('a,"b"', '"a,""b"""'),
    ],
)
def test_text_stays_text(text, cell):
    assert text_cell(text) == cell


def test_a_merge_names_its_files_as_text(tmp_path):
    inputs = [tmp_path / "=cmd.pcapng", tmp_path / "vol é.pcapng"]
    for path, message in zip(inputs, BOTH, strict=True):
        mil1553.write(path, [message])
    table = written(mil1553.read(inputs))
    assert table.startswith("\ufeff")
    assert list(pd.read_csv(io.StringIO(table))["file"]) == ["'=cmd.pcapng", "vol é.pcapng"]


WAYS = {
    "semicolons": lambda: resaved(delimiter=";"),
    "tabs in UTF-16": lambda: resaved(delimiter="\t").encode("utf-16"),
    "sep line": lambda: "\ufeffsep=~\n" + resaved(delimiter="~"),
    "all quoted": lambda: resaved(quoting=csv.QUOTE_ALL, lineterminator="\r"),
    "reordered": lambda: resaved(reversed),
    "titles and gaps": lambda: 'Flight "12,,\n\n' + written(BOTH).replace("\r\n", "\n,,,\n\n"),
    "headings": lambda: written(BOTH).replace("time_basis", " Time Basis").replace("words", "WORDS"),
    "truth": lambda: written(BOTH).replace("true", "WAHR").replace("false", "FALSE"),
    "joined files": lambda: written(BOTH[:1]) + written(BOTH[1:]),
    "pandas": lambda: pd.read_csv(io.StringIO(written(BOTH))).to_csv(),
}


@pytest.mark.parametrize("way", WAYS)
def test_as_people_save_it(way):
    assert read(WAYS[way]()) == (BOTH, [])


def test_a_column_of_remarks_may_span_lines():
    table = 'time,words,note\n1970-01-01,0x1,"a\nb"\n1970-01-01,2,\n'
    found, notices = read(table)
    assert found == [Message(0, [1])]
    assert notices[0] == "ignored the columns 'note'"
    assert notices[1].startswith("skipped line 4: ")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1970-01-01,0012,,", "decimal or hexadecimal"),
        ("1970-01-01,0x10000,,", "a word must be"),
        ("01/02/2018,0x1,,", "is not a time"),
        ("1970-01-01,0x1,1.84467E+19,", "rounded by a spreadsheet"),
        ("1970-01-01,0x1,18446744073709500000,", "rounded by a spreadsheet"),
        ("1970-01-01,0x1,,6.000", "thousands separator"),
        ("1970-01-01,0x1,,6 200", "thousands separator"),
        ("1970-01-01,0x1", "this row has 2"),
        ("1970-01-01,0x1,,6,200", "this row has 5"),
        ('1970-01-01,"0x1,,', "not closed"),
    ],
)
def test_a_bad_row_is_named_and_the_others_are_kept(row, cause):
    table = f"time,words,counter_ns,gaps_ns\n{row}\n"
    found, [notice] = read(table + '1970-01-01,"0x2",7,|5\n')
    assert found == [Message(0, [2], counter_ns=7, gaps_ns=(None, 5))]
    assert notice.startswith("skipped line 2: ")
    assert cause in notice
    with pytest.raises(mil1553.ReadError, match="line 2: "):
        read(table)


@pytest.mark.parametrize(
    ("table", "cause"),
    [("a,b\n1,2\n", "headings 'time' and 'words'"), ("time,words,Words\n", "more than one")],
)
def test_another_table_is_refused(table, cause):
    with pytest.raises(mil1553.ReadError, match=cause):
        read(table, format="csv")


def test_the_longest_message():
    longest = Message(0, [7] * 0xFFFF, comments=["x"])
    assert read(written([longest]))[0] == [longest]


def test_a_stray_quote_does_not_join_whole_rows():
    rows = ["time,words,note", '2020-01-01,"0x1', "2020-01-01,0x2,", '2020-01-01,0x3",x', ""]
    assert (2,) in [message.words for message in mil1553.read(io.BytesIO("\n".join(rows).encode()))]


def test_a_truth_value_that_is_none_spoils_only_its_row():
    found, notices = read("time,words,rt_rt\n2024-06-01,0x2C02,maybe\n2024-06-01,0x2C02,no\n")
    assert len(found) == 1 and "line 2: rt_rt 'maybe' must be true or false" in str(notices)
