import pytest

from mil1553.bus.waveform.senders import BY_CONTROLLER, BY_UNKNOWN, senders_of_words
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail

BC, NOBODY = BY_CONTROLLER, BY_UNKNOWN
DATA_SYNC = WordDetail(sync="data")
# Figures 6 and 7, then transfers that broke them.
TRANSFERS = {
    "BC to RT": (Message(0, (0x2862, 1, 2, 0x2800)), [BC, BC, BC, 5]),
    "RT to BC": (Message(0, (0x2C62, 0x2800, 1, 2)), [BC, 5, 5, 5]),
    "RT to RT": (Message(0, (0x3821, 0x2C61, 0x2800, 1, 0x3800)), [BC, BC, 5, 5, 7]),
    "mode code": (Message(0, (0x2C02, 0x2800)), [BC, 5]),
    "mode code, transmit": (Message(0, (0x2C10, 0x2800, 1)), [BC, 5, 5]),
    "mode code, receive": (Message(0, (0x2811, 1, 0x2800)), [BC, BC, 5]),
    "broadcast": (Message(0, (0xF861, 1)), [BC, BC]),
    "broadcast RT to RT": (Message(0, (0xF821, 0x2C61, 0x2800, 1)), [BC, BC, 5, 5]),
    "broadcast mode code": (Message(0, (0xFC01,)), [BC]),
    "broadcast mode code with data": (Message(0, (0xF811, 1)), [BC, BC]),
    "a status with the wrong address": (Message(0, (0x2C61, 0x3000, 1)), [BC, 5, 5]),
    "an answer to a broadcast": (Message(0, (0xF861, 1, 0x2800)), [BC, BC, NOBODY]),
    "a status whose command was not heard": (Message(0, (0x3800,), errors=("no_response",)), [7]),
    "the same, with data": (Message(0, (0x3800, 1), errors=("no_response", "word_count")), [7, 7]),
    "a wrong sync that nobody answers": (
        Message(0, (0x1111, 2), errors=("no_response", "sync")),
        [NOBODY] * 2,
    ),
    "a wrong sync in an answered message": (Message(0, (0x2861, 1, 0x2800), errors=("sync",)), [BC, BC, 5]),
    "data with no command": (Message(0, (1, 2), details=(DATA_SYNC, DATA_SYNC)), [NOBODY, NOBODY]),
}


@pytest.mark.parametrize(("message", "expected"), TRANSFERS.values(), ids=TRANSFERS)
def test_each_word_has_its_sender(message, expected):
    assert senders_of_words(Batch.from_messages([message])).tolist() == expected


def test_a_batch_gives_its_messages_words_in_turn():
    messages, senders = zip(*TRANSFERS.values(), strict=True)
    found = senders_of_words(Batch.from_messages(list(messages)))
    assert found.tolist() == [sender for of_message in senders for sender in of_message]
