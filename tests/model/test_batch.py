"""A batch's messages and word details, against the messages that it was made from."""

import copy
import pickle
from dataclasses import FrozenInstanceError, asdict, replace

import numpy as np
import pytest

import mil1553
from mil1553 import Message, WordDetail
from mil1553.model import codec
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch, enlarged, numbered
from tests.helpers.vectors import varied_messages

MESSAGES = varied_messages(5000)


@pytest.fixture(scope="module")
def read():
    (batch,) = numbered([Batch.from_messages(MESSAGES)])
    return list(batch)


def test_messages_made_in_bulk_are_those_that_were_stored(read):
    assert read == MESSAGES
    assert list(map(repr, read)) == list(map(repr, MESSAGES))  # so no number is numpy's
    assert [message.number for message in read] == list(range(1, len(MESSAGES) + 1))
    assert [(m.data, m.roles, str(m)) for m in read] == [(m.data, m.roles, str(m)) for m in MESSAGES]


def test_they_are_frozen_dataclasses_like_any_other(read):
    for message, made in zip(read[:300], MESSAGES, strict=False):
        assert hash(message) == hash(made)
        assert asdict(message) == asdict(made)
        assert Message(**vars(message)) == made
        assert pickle.dumps(message) == pickle.dumps(replace(message))
        for other in (pickle.loads(pickle.dumps(message)), copy.copy(message), copy.deepcopy(message)):
            assert (other, other.number, other.data) == (made, message.number, made.data)
        assert replace(message, words=(0x2C61, 0x2800, 7), details=(), rt_rt=False, errors=()).data == (7,)
        with pytest.raises(FrozenInstanceError):
            message.channel = 1


def test_only_one_message_of_each_group_is_decoded(recordings, monkeypatch):
    decoded = []
    decode = codec.decode
    monkeypatch.setattr(codec, "decode", lambda *given: decoded.append(1) or decode(*given))
    assert sum(1 for _ in mil1553.read(recordings / "errors-8ch.c10")) == 21_849
    assert len(decoded) < 2000


def test_detail_columns():
    details = Batch.from_messages(MESSAGES).details
    faulty = [(row, at) for row, m in enumerate(MESSAGES) for at, each in enumerate(m.details) if each.faults]
    unknown = [(row, at) for row, m in enumerate(MESSAGES) for at, word in enumerate(m.words) if word is None]
    assert faulty and unknown
    assert list(zip(details.faulty.row, details.faulty.at, strict=True)) == faulty
    assert list(zip(details.unknown.row, details.unknown.at, strict=True)) == unknown
    assert details.without_plain_rows()[1].tolist() == [len(message.details) for message in MESSAGES]


def test_details_are_part_of_a_kind():
    def message(first_sync, data):
        details = [WordDetail(sync=first_sync), WordDetail(sync="data"), WordDetail(sync="command")]
        return Message(0, (0x2861, data, 0x2800), details=details)

    layout = Batch.from_messages([message(sync, n) for n in range(50) for sync in ("command", "data")]).layout
    assert sorted(each.format for each in layout.distinct) == ["bc_rt", "invalid"]


def test_giving_rows_details():
    plain = [Message(0, (1, 2)), Message(1, (3,)), Message(2, (4,))]
    records = np.array(
        [(0x20, 0, 0, lt.UNKNOWN_GAP), (0x02, 0, 0, lt.UNKNOWN_GAP), (0, 0, -2, 50)], lt.DETAIL
    )
    assert list(Batch.from_messages(plain).with_details(np.array([0, 2]), records)) == [
        replace(plain[0], details=[WordDetail(faults=["parity"]), WordDetail(sync="data")]),
        plain[1],
        replace(plain[2], details=[WordDetail(extra_bits=-2, gap_ns=50)]),
    ]


def test_small_batches_are_joined_in_order():
    small = [Batch.from_messages(MESSAGES)] * 10
    large = list(enlarged(small))
    assert [len(batch) for batch in large] == [35_000, 15_000]
    assert list(large[1]) == MESSAGES * 3


def test_layouts_that_are_passed_on_are_those_that_classifying_gives():
    batch = Batch.from_messages(MESSAGES)
    parts = [batch.classified_part(rows) for rows in (slice(40), np.arange(4999, 0, -7), slice(0))]
    for passed_on in (*parts, Batch.classified_concat(parts)):
        classified = replace(passed_on).layout
        assert passed_on.layout.distinct == classified.distinct
        assert passed_on.layout.kinds.tolist() == classified.kinds.tolist()
