import numpy as np
import pytest

from mil1553.util.distinct import distinct_rows, ranked

VALUES = {
    "few": np.array([0, 1, 2], np.uint8),
    "truth": np.array([False, True]),
    "negative": np.array([-128, -1, 127], np.int8),
    "spread": np.array([0, 70_000, 2**32 - 1], np.uint32),
    "extreme": np.array([-(2**63), 0, 2**63 - 1], np.int64),
    "high": np.array([2**64 - 3, 2**64 - 1], np.uint64),
    "constant": np.array([7]),
}


@pytest.mark.parametrize("names", [*([name] for name in VALUES), [*VALUES], ["spread"] * 5])
def test_rows_share_a_group_exactly_when_they_agree(names):
    random = np.random.default_rng(1)
    columns = [random.choice(VALUES[name], 500) for name in names]
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    examples, which = distinct_rows(*columns)
    assert len(examples) == len(set(rows))
    assert [rows[examples[group]] for group in which] == rows


@pytest.mark.parametrize("count", [1, 900, 100_000])  # the last has more values than the hash table has slots
@pytest.mark.parametrize("dtype", [np.int16, np.int64, np.uint64])
def test_ranks_are_those_that_sorting_gives(count, dtype):
    random = np.random.default_rng(1)
    limits = np.iinfo(dtype)
    values = random.choice(random.integers(limits.min, limits.max, count, dtype), 60_000)
    for found, expected in zip(ranked(values), np.unique(values, return_inverse=True), strict=True):
        assert np.array_equal(found, expected)
