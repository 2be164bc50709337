import sys
from random import Random

import pytest

from mil1553.util import arrays, csv_columns, csv_table

PLAIN = ["", "a", "b", "c", "12", " x y ", "é", '"q"', '" q,r; "', ' "q" ', '""', "\x01"]
ODD = ['"', '"x', 'x"', '"a""b"', '"a"b', "\t", "\xa0x", "x\u3000", "\ufeffa", "\x1a", "\0", "\x1f", "x" * 50]
ODD += ['"a, ""b"" "', ' "a ""b"""', '"a" "b"', '\t"q"', '"q"\t', '" "']
LONGEST = 40


def split_in_bulk(lines, header):
    tables = csv_columns.tables(lines, header, LONGEST)
    return [table.row(index) for table in tables for index in range(len(table))]


@pytest.mark.parametrize("separator", [",", ";", "\t", "§"])
@pytest.mark.parametrize("headings", [["a", "b", "c"], ["a", "", "c", ""]])
def test_rows_are_those_of_csv_table(separator, headings):
    random = Random(1)
    header = csv_table.HeaderRow(1, separator, headings)
    for _ in range(60):
        cells = PLAIN * random.choice((1, 10)) + ODD
        texts = [
            separator.join(random.choices(cells, k=random.choice((0, 2, 3, 3, 3, 4, 5)))) for _ in range(40)
        ]
        texts.insert(random.randrange(40), separator.join(headings))
        lines = list(enumerate(texts, 2))
        expected = [
            row
            if sum(map(len, row.cells)) <= LONGEST
            else csv_table.Row(row.line, [], "it is longer than the limit of 40 characters")
            for row in csv_table.rows(iter(lines), header)
        ]
        for _ in range(random.choice((0, 5))):
            lines.insert(random.randrange(len(lines)), None)
        assert split_in_bulk(lines, header) == expected


def test_plain_lines_are_not_split_one_by_one(monkeypatch):
    monkeypatch.delattr(csv_table, "split_row")
    lines = enumerate(["1,,3", ' 1 , "x, y" ,é', '"","2","3",,'], 2)
    found = split_in_bulk(lines, csv_table.HeaderRow(1, ",", ["a", "b", "c"]))
    assert [row.cells for row in found] == [["1", "", "3"], ["1", "x, y", "é"], ["", "2", "3"]]


def test_rows_before_a_pause_do_not_wait_for_the_next_line():
    lines = iter([(2, "1,2,3"), (3, '4,"open'), None, (4, 'closed",6')])
    tables = csv_columns.tables(lines, csv_table.HeaderRow(1, ",", ["a", "b", "c"]), LONGEST)
    assert next(tables).lines.tolist() == [2]
    assert next(lines) == (4, 'closed",6')


def test_pyarrow_strips_what_python_strips():
    characters = [chr(code) for code in range(sys.maxunicode + 1) if chr(code).isspace()]
    characters = [each for each in [*characters, "\u180e", "\u200b", "\x7f"] if each not in "\r\n"]
    cells = [f"{each}x{each}" for each in characters]
    lines = arrays.from_texts(f"{cell},1" for cell in cells)
    (column,) = csv_columns.split_plain_lines(lines, csv_table.HeaderRow(1, ",", ["a", "b"]), [0])
    assert column.to_pylist() == [cell.strip() for cell in cells]


@pytest.mark.parametrize("other", ["", "1", "1,2,3", "1,\r2", "\ufeff1,2"])
def test_a_line_that_is_not_plain_keeps_its_place_among_lines_without_quotes(other):
    lines = arrays.from_texts([other, "a,b", other, other, "c,d", other])
    (column,) = csv_columns.split_plain_lines(lines, csv_table.HeaderRow(1, ",", ["x", "y"]), [1])
    assert column.to_pylist() == ["", "b", "", "", "d", ""]
