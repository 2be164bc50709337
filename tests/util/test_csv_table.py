import pytest

from mil1553.util import csv_table

NOT_CLOSED = "a quotation mark is not closed"


def rows(*lines):
    """The cells or the problem of each row, by its line. The header, a,b,c, is line 1."""
    header = csv_table.HeaderRow(1, ",", ["a", "b", "c"])
    return {row.line: row.problem or row.cells for row in csv_table.rows(enumerate(lines, 2), header)}


@pytest.mark.parametrize(
    ("lines", "cells"),
    [
        (['1,"x, ""y""",3'], ["1", 'x, "y"', "3"]),
        (['1, "x" ,3'], ["1", "x", "3"]),
        (['1,5" disk,3'], ["1", '5" disk', "3"]),
        (['"x', 'y",2,3'], ["x\ny", "2", "3"]),
        (['1,2,"x, y', "", 'z"'], ["1", "2", "x, y\n\nz"]),
        (['1,"x', 'y","z', 'w"'], ["1", "x\ny", "z\nw"]),
    ],
)
def test_quoted_cells(lines, cells):
    assert rows(*lines, "7,8,9") == {2: cells, 2 + len(lines): ["7", "8", "9"]}


@pytest.mark.parametrize("stray", ['"1,2,3', '1,"2,3', '1,2,"3', '1,"2'])
@pytest.mark.parametrize("later", ["7,8,9", '7,"8",9', '7,8,9"'])
def test_a_stray_quote_costs_only_its_line(stray, later):
    found = rows(stray, "", "4,5,6", later)
    assert (found[2], found[4], found[5][:2]) == (NOT_CLOSED, ["4", "5", "6"], ["7", "8"])


def test_two_stray_quotes_do_not_make_one_row_of_two():
    assert rows('1,2,"3', '4,5,6"') == {2: NOT_CLOSED, 3: ["4", "5", '6"']}


def test_a_cell_runs_over_at_most_20_further_lines():
    assert len(rows('1,2,"x', *["y"] * 19, 'z"')) == 1
    assert rows('1,2,"x', *["y"] * 20, 'z"')[2] == NOT_CLOSED
