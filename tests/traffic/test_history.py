"""The history fields, on captures small enough to work out by hand."""

import random
from dataclasses import replace

import numpy as np
import pytest

import mil1553
from mil1553 import Message
from mil1553.model.batch import Batch
from mil1553.traffic.history import followed, names
from tests.helpers.command import run

MS = 10**6
NAV = (0x2C22, 0x2800)  # 05 T 01 02, and its status word
SILENT = {"errors": ("message", "no_response")}


def nav(ms, *data, **others):
    return Message(round(ms * MS), (*NAV, *(data or (1, 2))), **others)


def other(ms, **others):
    return Message(round(ms * MS), (0x3821, 7, 0x3800), **others)


def selected(messages, where):
    return [message.number for message in mil1553.read(messages, where=where)]


def history(messages, size):
    batches = (Batch.from_messages(messages[at : at + size]) for at in range(0, len(messages), size))
    return Batch.concat(list(followed(batches))).history


def in_ms(messages, name):
    """A column in ms, with None for unknown. It must not depend on where batches end."""
    whole = getattr(history(messages, len(messages)), name)
    for size in (1, 2, 3):
        assert np.array_equal(getattr(history(messages, size), name), whole)
    return [None if ns < 0 else ns / MS for ns in whole.tolist()]


def test_an_interval_is_to_the_same_message_on_either_bus():
    messages = [nav(0), other(1), nav(20, bus="B"), nav(21, channel=1), nav(22, source=1), nav(45), other(46)]
    assert in_ms(messages, "interval_ns") == [None, None, 20, None, None, 25, 45]


def test_a_retry_has_no_interval_and_does_not_move_the_next():
    failed = [Message(round(ms * MS), NAV[:1], **SILENT) for ms in (20, 20.1)]
    messages = [nav(0), *failed, nav(20.2, bus="B"), nav(40)]
    assert in_ms(messages, "interval_ns") == [None, 20, None, None, 20]
    assert selected(messages, "retry") == [3, 4]


@pytest.mark.parametrize(
    ("between", "at_ms", "is_retry"),
    [
        ([], 2.019, True),  # 2 ms after the one word that was sent
        ([], 2.02, False),
        ([other(0.1)], 0.2, False),
        ([other(0.1, channel=3)], 0.2, True),
        ([Message(50_000, (0x2800, 1, 2), errors=("word_count",))], 0.2, True),  # the late answer
    ],
)
def test_a_retry_follows_its_failure_at_once(between, at_ms, is_retry):
    messages = [Message(0, NAV[:1], **SILENT), *between, nav(at_ms)]
    assert selected(messages, "retry") == [len(messages)] * is_retry


def test_a_message_after_a_fall_of_the_clock_is_no_retry():
    assert selected([Message(50 * MS, NAV[:1], **SILENT), nav(0)], "retry") == []


def test_a_record_that_the_monitor_garbled_is_no_failure_to_retry():
    doubled = Message(0, (0x2C22, *NAV, 9, 9), rt_rt=True, errors=("format",))
    assert selected([doubled, nav(0.2)], "retry") == []


def test_a_busy_terminal_is_retried_and_a_sound_transfer_is_not():
    assert selected([Message(0, (0x2C22, 0x2808)), nav(0.1), nav(0.2)], "retry") == [2]


@pytest.mark.parametrize(
    ("breaking", "expected"),
    [
        (other(30, marks=("data_lost",)), None),
        (other(30, marks=("data_lost",), channel=1), 20),
        (other(30, marks=("clock_step",), channel=1), None),
        (other(30, marks=("clock_step",), source=1), 20),
        (other(30, marks=("time_doubtful",)), 20),
    ],
)
def test_no_time_is_measured_across_a_break(breaking, expected):
    messages = [nav(0), nav(20, 3, 4), breaking, nav(40, 3, 4), nav(60, 3, 4), nav(80), nav(100)]
    assert in_ms(messages, "interval_ns")[3:5] == [expected, 20]
    assert in_ms(messages, "unchanged_ns")[3:] == [expected, expected and 40, 0, 20]


def test_a_doubtful_or_falling_stamp_gives_no_interval():
    messages = [nav(0), nav(900, marks=("time_doubtful",)), nav(40), nav(60), nav(50), nav(70)]
    assert in_ms(messages, "interval_ns") == [None, None, None, 20, None, 20]


def test_a_doubled_command_is_the_message_that_was_sent():
    doubled = Message(20 * MS, (0x2C22, *NAV, 9, 9), rt_rt=True, errors=("format",))
    messages = [nav(0), doubled, nav(40)]
    assert selected(messages, 'message == "0:05 T 01 02"') == [1, 2, 3]
    assert in_ms(messages, "interval_ns") == [None, 20, 20]
    assert selected(messages, "changed") == []


@pytest.mark.parametrize(
    ("answer", "expected"), [((0x2800, 1, 2), None), ((0x3800, 1, 2), 40), ((0x2800, 1), 40)]
)
def test_an_answer_whose_command_the_monitor_missed_makes_no_long_interval(answer, expected):
    lone = [Message(ms * MS, answer, errors=("word_count",)) for ms in (40, 70)]
    messages = [nav(0), nav(20), lone[0], nav(60), lone[1], nav(80)]
    assert in_ms(messages, "interval_ns") == [None, 20, None, expected, None, 20]
    assert selected(messages, "not message") == [3, 5]


@pytest.mark.parametrize(("extra_words", "expected"), [(0, None), (1, None), (2, 40)])
def test_a_missed_command_may_be_in_the_first_interval_and_run_into_the_next_command(extra_words, expected):
    lone = Message(20 * MS, (0x2800, 1, 2, *[0x3821] * extra_words), errors=("word_count",))
    assert in_ms([nav(0), lone, nav(40)], "interval_ns") == [None, None, expected]


def test_data_are_compared_with_the_last_valid_data():
    invalid = nav(60, 7, 7, errors=("invalid_word",))
    unknown = Message(80 * MS, (*NAV, None, 8))
    messages = [nav(0), nav(20), nav(40, 1, 3), invalid, unknown, nav(100, 1, 3), nav(120, 0, 3)]
    assert selected(messages, "changed") == [3, 7]
    assert in_ms(messages, "unchanged_ns") == [None, None, 0, None, None, 60, 0]


@pytest.mark.parametrize("index", range(32))
def test_a_change_of_any_word_is_seen(index):
    data = [[0] * 32, [0] * index + [0x100] + [0] * (31 - index)]
    messages = [Message(at, (0x2C20, 0x2800, *words)) for at, words in enumerate([*data, data[1]])]
    assert selected(messages, "changed") == [2]


def test_a_message_is_named_by_source_channel_and_commands():
    pair = Message(0, (0x3822, 0x2C22, 0x2800, 1, 2, 0x3800), rt_rt=True, channel=4)
    messages = [pair, nav(1, channel=4), nav(2, channel=4, source=2)]
    assert selected(messages, 'message == "4:07 R 01 02 / 05 T 01 02"') == [1]
    assert selected(messages, 'message in {"4:05 T 01 02", "2:4:05 T 01 02"}') == [2, 3]
    assert selected(messages, 'message matches "^4:.*05 T"') == [1, 2]
    assert selected(messages, "tx.rt == 5 and tx.sa == 1 and not rx.rt") == [2, 3]
    assert selected(messages, "rx.rt == 7 and rx.sa == 1") == [1]


@pytest.mark.parametrize("text", ["nav", "05 T 01 02", "4:5 T 1 2", "4:05 t 01 02"])
def test_a_name_that_no_message_can_have_is_refused(text):
    with pytest.raises(mil1553.Error, match='as in "4:09 T 02 11"'):
        mil1553.read([], where=f'message == "{text}"')


@pytest.mark.parametrize(
    "test", ["== 25ms", "== 0.025", "== 25000us", "in {21ms..1s}", "> 2e-2", "in {25ms, 3}"]
)
def test_an_interval_takes_a_unit(test):
    assert selected([nav(0), nav(20), nav(45)], f"interval {test}") == [3]


def test_a_filter_never_changes_an_interval():
    messages = [nav(0), nav(20, bus="B"), nav(40), nav(60, bus="B")]
    assert selected(messages, "bus == A and interval == 20ms") == [3]
    assert [each.number for each in mil1553.read(messages, start="50ms", where="interval == 20ms")] == [4]


def test_messages_beyond_the_limit_have_a_name_and_no_history():
    count = names.MAX_MESSAGES + 1
    one = Batch.from_messages([nav(0)])[np.zeros(2 * count, int)]
    one.header["source"], one.header["channel"] = np.divmod(np.arange(2 * count) % count, 1000)
    (batch,) = followed([replace(one, time_ns=np.arange(2 * count))])
    assert batch.history.has_message.all()
    assert batch.history.interval_ns[count:].tolist() == [count] * (count - 1) + [-1]


@pytest.mark.parametrize("name", ["errors-8ch.c10", "damaged.c10"])
def test_history_does_not_depend_on_where_batches_end(recordings, name):
    messages = list(mil1553.read(recordings / name))[:8000]
    whole = history(messages, len(messages))
    cut = history(messages, random.Random(1).randrange(90, 110))
    assert whole.retry.any() or name == "damaged.c10"
    for column, values in vars(whole).items():
        assert np.array_equal(getattr(cut, column), values), column


def test_the_ends_of_a_transfer_say_which_message_is_meant(recordings):
    def count(where):
        return len(selected(recordings / "errors-8ch.c10", f"channel == 5 and {where}"))

    assert (count("rt == 5 and sa == 2 and tr == 1"), count("tx.rt == 5 and tx.sa == 2")) == (84, 14)
    # This message came 112 times and was never missed, though the monitor often doubled its command.
    assert count('message == "5:22 T 02 02" and interval in {15ms..25ms}') == 111


def test_fields_lists_the_history():
    assert {"message", "interval", "tx.rt"} <= {
        line.split()[0] for line in run("fields").out.splitlines() if line
    }
