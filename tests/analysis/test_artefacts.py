"""What `check` calls the monitor's artefact gives `stats` and the report nothing of its own."""

import json
from dataclasses import replace

import pytest

import mil1553
from mil1553 import Message
from tests.helpers.analyses import MS, built, data, stats
from tests.helpers.checks import blame, check
from tests.helpers.command import run

TRANSMIT, RT_RT = [0x2C42, 0x2800, 1, 2], [0x3822, 0x2C42, 0x2800, 1, 2, 0x3800]
MISREAD = {"rt_rt": True, "errors": ["format", "no_response"], "gaps_ns": (12_500, None)}
TIMED = {"stamp": "start", "precision_ns": 100}
any_cut = pytest.mark.parametrize("size", [1, 7, 1000])


def frames(words, misread):
    """Thirty frames at 50 Hz. The monitor records every third as `misread`."""
    sound = Message(0, words, rt_rt=words == RT_RT, gaps_ns=(6000, None))
    return [replace(misread if n % 3 == 1 else sound, time_ns=n * 20 * MS) for n in range(30)]


@any_cut
@pytest.mark.parametrize(
    ("words", "misread", "rule", "count"),
    [
        (TRANSMIT, Message(0, [0x2C42, *TRANSMIT], **MISREAD), "doubled_command", 30),
        (RT_RT, Message(0, [0x3822, *RT_RT], **MISREAD), "doubled_command", 30),
        ([0x2842, 1, 2, 0x2800], Message(0, [0x2842, 1, 2, 0x2800], rt_rt=True), "rt_rt_flag", 30),
        (TRANSMIT, Message(0, TRANSMIT[1:], errors=["word_count"]), "status_as_command", 20),
        (TRANSMIT, Message(0, [*TRANSMIT[1:], 0x3C01], errors=["word_count"]), "status_as_command", 20),
        (RT_RT, Message(0, RT_RT[2:], errors=["word_count"]), "status_as_command", 20),
        (
            [0x2C41, 0x2800, 0x2FE1],
            Message(0, [0x2800, 0x2FE1], gaps_ns=(12_500, None)),
            "status_as_command",
            20,
        ),
    ],
)
def test_a_misread_message_is_one_row_with_no_dropout(words, misread, rule, count, size):
    messages = frames(words, misread)
    assert blame(check(messages)) == {(rule, "monitor")}
    [channel] = stats(messages, size)["channels"]
    [entry] = channel["schedule"]
    assert entry["commands"] == words[: 2 if words == RT_RT else 1]
    assert (entry["messages"], entry["rate_hz"], entry["dropouts"], channel["artefacts"]) == (
        count,
        50,
        0,
        10,
    )
    assert [t["rt"] for t in channel["terminals"]] == ([5, 7] if words == RT_RT else [5])
    terminal = channel["terminals"][0]
    assert (terminal["messages"], terminal["silences"], len(terminal["subaddresses"])) == (count, 0, 1)
    assert terminal["response_time_ns"]["most"] == 6000
    timeline = data(built(messages, size))["channels"][0]["timeline"]
    assert set(timeline["texts"]) - {"no command"} == {entry["summary"]}


@any_cut
def test_a_real_dropout_stays_among_artefacts(size):
    messages = frames(TRANSMIT, Message(0, TRANSMIT[1:], errors=["word_count"]))
    messages[13] = replace(messages[13], words=[0x2800, 1, 2, 3, 4])  # too long to be this message's answer
    messages[16] = replace(messages[16], words=[0x3800, 1, 2])  # another terminal's
    del messages[22]
    [entry] = stats(messages, size)["channels"][0]["schedule"]
    assert (entry["rate_hz"], entry["dropouts"], entry["missed"]) == (50, 3, 3)


def timed_out_then_answered(after_ns):
    """The status word has the service request bit, so only the message before shows what it is."""
    return [
        Message(0, [0x2C42], errors=["no_response"], channel=1, **TIMED),
        Message(1000, [0x3C01, 0x3800], channel=2, **TIMED),
        Message(after_ns, [0x2900, 1, 2], errors=["word_count"], channel=1, **TIMED),
    ]


@any_cut
@pytest.mark.parametrize(("after_ns", "silences"), [(25_000, 0), (60_000, 1)])
def test_a_false_time_out_is_no_silence(after_ns, silences, size):
    channel = stats(timed_out_then_answered(after_ns), size)["channels"][0]
    assert [entry["summary"] for entry in channel["schedule"]] == ["05 T 02 02"]
    assert [(t["messages"], t["silences"]) for t in channel["terminals"]] == [(1, silences)]


def test_what_a_filter_leaves_out_is_still_evidence(tmp_path):
    def selected(name, *options):
        return json.loads(run("stats", tmp_path / name, "--json", *options).out)["channels"][0]

    mil1553.write(tmp_path / "reply.pcapng", timed_out_then_answered(25_000))
    for options in (("-Y", "frame.number == 1"), ("--until", "20us")):
        assert selected("reply.pcapng", *options)["terminals"][0]["silences"] == 0
    for options in (("-Y", "frame.number == 3"), ("--start", "20us")):
        channel = selected("reply.pcapng", *options)
        assert (channel["artefacts"], channel["schedule"], channel["terminals"]) == (1, [], [])
        page = data(run("report", tmp_path / "reply.pcapng", "-o", "-", *options).stdout)
        assert page["channels"][0]["terminals"] == []
    mil1553.write(tmp_path / "lone.pcapng", frames(TRANSMIT, Message(0, TRANSMIT[1:], errors=["word_count"])))
    assert selected("lone.pcapng", "-Y", "sa == 2")["schedule"][0]["dropouts"] == 0


def test_the_real_recording(recordings):
    [channel] = json.loads(run("stats", recordings / "errors-8ch.c10", "-Y", "channel == 5", "--json").out)[
        "channels"
    ]
    [entry] = [entry for entry in channel["schedule"] if "22 T 02 02" in entry["summary"]]
    assert (entry["messages"], entry["dropouts"]) == (112, 0)
    # The monitor missed the command of 37 of these 56, and recorded the answer alone.
    [entry] = [entry for entry in channel["schedule"] if entry["summary"] == "09 T 01 21"]
    assert (entry["messages"], round(entry["rate_hz"]), entry["dropouts"]) == (19, 25, 0)
    assert not [entry for entry in channel["schedule"] if "R 00 00" in entry["summary"]]
    assert max(terminal["response_time_ns"]["most"] for terminal in channel["terminals"]) <= 12_000
    assert sum(terminal["silences"] for terminal in channel["terminals"]) == 0
