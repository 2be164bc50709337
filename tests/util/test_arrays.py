import numpy as np
import pytest

from mil1553.util import arrays
from mil1553.util.text_columns import choices

TEXTS = ["ab", "", "é", "cde", "f"]


@pytest.mark.parametrize("rows", [[], [0, 1, 2], [2, 3], [0, 1, 4], [4, 0, 3], [2, 2]], ids=str)
def test_cells_in_any_order_become_valid_arrow_strings(rows):
    texts = arrays.from_cells(choices(TEXTS, np.array(rows, int)))
    texts.validate(full=True)
    assert texts.to_pylist() == [TEXTS[row] for row in rows]


def test_truth_values_and_texts_may_be_null():
    flags = arrays.from_numpy(np.array([True, True, False]), known=np.array([True, False, True]))
    assert flags.to_pylist() == [True, None, False]
    assert arrays.from_texts(["a", None, ""]).to_pylist() == ["a", None, ""]
