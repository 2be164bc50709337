from dataclasses import replace
from itertools import product

import pytest

from mil1553 import Message, WordDetail
from mil1553.model.batch import Batch
from mil1553.model.message import layout_of
from mil1553.protocol.editions import Terminals
from mil1553.protocol.formats import FORMAT_NAMES
from tests.helpers.vectors import EDITION_A, LETTERS, VECTORS, broken_messages


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector.info)
def test_roles_follow_the_standard(vector):
    message = replace(vector.message, _edition_a=Terminals.parse(EDITION_A))
    roles = "".join(LETTERS[role] for role in message.roles)
    assert (roles, message.format, str(message), message.silent_rt) == vector[1:]


def test_vectors_cover_every_format():
    assert {vector.format for vector in VECTORS} == set(FORMAT_NAMES)


@pytest.mark.parametrize("edition_a", ["", EDITION_A])
def test_a_batch_classifies_as_single_messages_do(edition_a):
    batch = replace(Batch.from_messages(broken_messages(10_000)), edition_a=Terminals.parse(edition_a))
    layouts, kinds = batch.layout.distinct, batch.layout.kinds
    assert len(layouts) < len(batch)
    assert {layout.format for layout in layouts} == set(FORMAT_NAMES)
    for message, kind in zip(batch, kinds, strict=True):
        assert layouts[kind] == layout_of(replace(message)), message  # a copy is classified by itself


@pytest.mark.parametrize("commands", [(0x2862,), (0x2C62,), (0x2862, 0x3462), (0xF862,)])
def test_a_batch_tells_apart_transfers_that_differ_only_in_syncs_and_unknown_words(commands):
    words = (*commands, *[0x2800] * 7)[:7]
    messages = [
        Message(0, words, details=[WordDetail(sync=sync) for sync in ("command", *syncs)])
        for syncs in product(["command", "data", None], repeat=6)
    ]
    messages += [Message(0, some) for some in product(*((word, None) for word in words))]
    layouts = Batch.from_messages(messages).layout
    assert [layouts.of_row(row) for row in range(len(messages))] == list(map(layout_of, messages))
