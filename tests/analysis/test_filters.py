"""A finding's filter selects exactly its messages, or the first five, on the command line and in tshark."""

import json
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Message
from mil1553.filter import compile_filter
from mil1553.model.batch import Batch, numbered
from tests.helpers import tshark
from tests.helpers.command import SAMPLES, run

REQUEST, SILENT = Message(0, [0x2C01, 0x2900]), Message(0, [0x3401], errors=["no_response"])


def findings_of(path, *options, status=0):
    return json.loads(run("check", path, "--json", *options, status=status).out)["findings"]


def assert_exact(path, findings):
    assert findings
    messages = list(mil1553.read(path))
    [batch] = numbered([Batch.from_messages(messages)])
    selected = []
    for finding in findings:
        numbers = batch.number[compile_filter(finding["filter"]).mask(batch)].tolist()
        assert numbers[:5] == finding["packets"], finding
        assert len(numbers) == (finding["count"] if finding["filter_is_complete"] else 5), finding
        selected += numbers
    # One run of tshark for all, since each takes seconds on a real recording.
    either = " || ".join(f"({finding['filter']})" for finding in findings)
    assert tshark.numbers(path, either) == sorted(set(selected))


def written(tmp_path, messages):
    spaced = [replace(message, time_ns=second * 10**9) for second, message in enumerate(messages)]
    mil1553.write(tmp_path / "a.pcapng", spaced)
    return tmp_path / "a.pcapng"


@pytest.mark.parametrize(
    ("message", "look_alike", "status"),
    [
        (REQUEST, replace(REQUEST, errors=["invalid_word"]), 1),
        (REQUEST, replace(REQUEST, marks=["bad_checksum"]), 0),
        (REQUEST, Message(0, [0x2821, 0x3C21, 0x3900, 1, 0x2800], rt_rt=True), 0),  # RT 7's request
        (SILENT, Message(0, [0x3022, 1], errors=["no_response"]), 1),  # rightly silent
        (
            Message(0, [0x2821, 1, 0x2800], errors=["invalid_word"]),
            Message(0, [0x2C21, 0x2C21], rt_rt=True, errors=["invalid_word"]),
            0,
        ),
    ],
)
def test_a_message_with_the_same_fields_is_not_selected(tmp_path, message, look_alike, status):
    path = written(tmp_path, [look_alike, *[message] * 7])
    findings = findings_of(path, status=status)
    assert_exact(path, findings)
    assert [finding["filter_is_complete"] for finding in findings if finding["count"] == 7] == [False]
    assert "similar: mil1553.channel == 0" in run("check", path, "--all", status=status).out


@pytest.mark.parametrize("options", [("-Y", "frame.number != 3"), ("--start", "3s"), ("--until", "15s")])
def test_nor_is_one_that_was_left_out(tmp_path, options):
    path = written(tmp_path, [REQUEST, SILENT, REQUEST, SILENT] * 5)
    assert_exact(path, findings_of(path, *options, status=1))


def test_nor_that_of_another_recorder(tmp_path):
    path = written(
        tmp_path, [replace(message, source=n) for message in (REQUEST, SILENT) for n in (0, 1)] * 6
    )
    findings = findings_of(path, status=1)
    assert_exact(path, findings)
    assert [finding["filter_is_complete"] for finding in findings] == [True] * 4


@pytest.mark.parametrize("name", ["flight.c10", "errors.pcapng"])
def test_the_samples(name):
    assert_exact(SAMPLES / name, findings_of(SAMPLES / name, status=1))


def test_the_real_recording(recordings):
    assert_exact(recordings / "errors-8ch.c10", findings_of(recordings / "errors-8ch.c10", status=1))
