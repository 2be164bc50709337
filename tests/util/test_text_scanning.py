from random import Random

import numpy as np

from mil1553.util import text_scanning
from mil1553.util.text_columns import choices


def column(texts):
    return choices(texts, np.arange(len(texts)))


def test_distinct_texts_of_any_size():
    random = Random(1)
    texts = [
        "".join(random.choices("a\0é", k=random.choice((0, 1, 4, 8, 9, 40, 70)))) for _ in range(1000)
    ] * 2
    found, which = text_scanning.distinct(column(texts))
    assert sorted(found) == sorted(set(texts))
    assert [found[code] for code in which] == texts


def test_a_text_is_read_once_for_all_columns():
    read = []
    values = text_scanning.CellValues(lambda text: read.append(text) or len(text))
    for texts in (
        ["bb", "", "a\0", "bb", "8 bytes!"],
        ["a", "8 bytes!", "ccc", "", "a\0"],
        ["ccc", "a", "bb"],
    ):
        assert values.of(column(texts)).tolist() == list(map(len, texts))
    assert sorted(read) == ["", "8 bytes!", "a", "a\0", "bb", "ccc"]


def test_split():
    items, rows = text_scanning.split(column(["a, bc", "", ",", "d"]), b",")
    assert (text_scanning.texts_of(items), rows.tolist()) == (["a", "bc", "d"], [0, 0, 3])


def test_containing():
    assert text_scanning.containing(column(["", "1x", "2", "y"]), "[xy]").tolist() == [
        False,
        True,
        False,
        True,
    ]
