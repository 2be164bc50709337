from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mil1553.errors import Error
from mil1553.filter import compile_filter, context
from mil1553.model.batch import Batch
from mil1553.model.message import Message

ON_BUS_B = compile_filter("bus == B")
_ROWS = st.lists(st.tuples(st.integers(0, 1), st.integers(1, 2), st.sampled_from("AAAAB")), max_size=60)


def _batches(rows, cuts):
    messages = [Message(0, [n], source=s, channel=c, bus=bus) for n, (s, c, bus) in enumerate(rows)]
    whole = replace(Batch.from_messages(messages), number=np.arange(len(rows)))
    return [whole[first:end] for first, end in pairwise([0, *sorted(cuts), len(rows)])]


def _selected(rows, cuts, reach):
    batches = list(ON_BUS_B.select(_batches(rows, cuts), reach))
    assert all(len(batch) and (batch.word(0) == batch.number).all() for batch in batches)
    return [number for batch in batches for number in batch.number.tolist()]


@settings(max_examples=200)
@given(_ROWS, st.lists(st.integers(0, 60)), st.integers(0, 4))
def test_neighbours_on_the_same_source_and_channel(rows, cuts, reach):
    expected = set()
    for number, row in enumerate(rows):
        if row[2] == "B":
            channel = [n for n, other in enumerate(rows) if other[:2] == row[:2]]
            at = channel.index(number)
            expected.update(channel[max(at - reach, 0) : at + reach + 1])
    assert _selected(rows, cuts, reach) == sorted(expected)


@given(_ROWS, st.lists(st.integers(0, 60)), st.integers(1, 3))
def test_the_horizon_does_not_depend_on_the_cuts(rows, cuts, reach):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(context, "HORIZON", 3)
        assert _selected(rows, cuts, reach) == _selected(rows, [], reach) == _selected(rows, range(60), reach)


def test_an_idle_channel_holds_up_only_so_much(monkeypatch):
    monkeypatch.setattr(context, "HORIZON", 20)
    batches = iter(_batches([(0, 1, "A")] + [(0, 2, "B")] * 99, range(10, 100, 10)))
    assert next(ON_BUS_B.select(batches, 1)).number.tolist() == list(range(1, 30))
    assert len(list(batches)) == 7


def test_too_much_context_is_refused():
    with pytest.raises(Error, match="0 to 10,000"):
        ON_BUS_B.select([], 10_001)
