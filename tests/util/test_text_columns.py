"""Columns joined in numpy, against the same texts joined in Python."""

import numpy as np
import pytest

from mil1553.util.text_columns import choices, joined


@pytest.mark.parametrize("end", [b"", b"\n", b"." * 100])
@pytest.mark.parametrize("longest", [1, 9, 300])
def test_no_cell_spills_into_its_neighbours(longest, end):
    random = np.random.default_rng(1)
    columns = [[letter * size for size in random.integers(0, longest + 1, 200)] for letter in "abc"]
    lines = joined([*(choices(column, np.arange(200)) for column in columns), end])
    assert lines.text.tobytes() == b"".join("".join(row).encode() + end for row in zip(*columns, strict=True))
