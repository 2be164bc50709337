"""A scaled value is the double nearest to the exact result."""

import pytest

import mil1553
from mil1553.icd import load_icd
from tests.helpers import exact_signals
from tests.helpers.worked_signals import icd_text, message

DTS = """\
translatable_message_definitions:
  m:
    msg_data: {lru_addr: [5, 0], lru_subaddr: [3, 0], bus: AV}
    word_elem: {s: {offset: 0, cnt: 1, schema: UNSIGNED16, msbval: 3276.8}}
"""


def test_every_encoding_against_fractions(saved):
    text, messages, expected = exact_signals.cases(seed=1, signals=400, messages=120)
    table = mil1553.decode(saved(messages), saved(text))
    for name, values in expected.items():
        assert list(map(exact_signals.spelt, table[name].to_pylist())) == values, name


@pytest.mark.parametrize(
    "text",
    [
        icd_text("{word: 1, scale: 0.1}"),
        icd_text("{word: 1, scale: 1/10}"),
        icd_text("{word: 1, scale: 0.7, offset: -1.8}"),
        "Message;RT;SA;T/R;Signal;Word;Scale\nm;5;3;T;s;1;0,1",
        "Message,RT,SA,T/R,Signal,Word,MSB weight\nm,5,3,T,s,1,3276.8",
        DTS,
    ],
)
def test_three_tenths_in_every_kind_of_icd(saved, text):
    capture, icd = saved([message([3]), message([4])]), saved(text, "icd.txt")
    assert mil1553.decode(capture, icd, where="icd.m.s <= 0.3")["m.s"].to_pylist() == [0.3]


@pytest.mark.parametrize("number", ["1e-999999999", "1e999", f"1.{'0' * 80}1^999", "0^-1"])
def test_numbers_too_long_to_keep_exact(saved, number):
    with pytest.raises(mil1553.Error, match=r"line 3: .*must be a number"):
        load_icd(saved(icd_text(f"{{word: 1, offset: {number}}}")))
