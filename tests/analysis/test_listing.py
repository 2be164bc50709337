"""The listing, which is spelled by column, against the same lines spelled for one message at a time."""

import pytest

from mil1553.analysis.listing import lines
from mil1553.model.batch import Batch
from mil1553.model.message import layout_of
from mil1553.protocol.summary import word_name
from mil1553.util import times
from tests.helpers.vectors import varied_messages

BRACKETS = {"command": "{}", "data": "{}", "status": "[{}]", None: "({})"}


def line(number, message, is_merged):
    faults = [
        f"{fault} in {word_name(layout_of(message), index)}"
        for index, detail in enumerate(message.details)
        for fault in detail.faults
    ]
    if len(faults) > 3:
        faults[3:] = [f"{len(faults) - 3} more"]
    summary = str(message) + "".join(f" <{remark}>" for remark in (*faults, *message.marks))
    words = " ".join(
        BRACKETS[role].format("????" if word is None else f"{word:04X}")
        for word, role in zip(message.words, message.roles, strict=True)
    )
    time = times.listed(message.time_ns, message.time_basis)
    source = f"src {message.source} " if message.source or is_merged else ""
    return (
        f"{number:>6}  {time}  {source}ch {message.channel:<2} {message.bus}  {summary:<32}  {words}".rstrip()
    )


@pytest.mark.parametrize(("count", "is_merged"), [(0, False), (1, False), (5000, False), (300, True)])
def test_every_line(count, is_merged):
    messages = varied_messages(count)
    expected = [line(number, message, is_merged) for number, message in enumerate(messages, 1)]
    assert lines(Batch.from_messages(messages), is_merged).split("\n") == [*expected, ""]
