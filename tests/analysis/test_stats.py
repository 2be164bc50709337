import json
import statistics

import pytest

import mil1553
from mil1553 import Message
from tests.helpers.analyses import MS, stats
from tests.helpers.command import SAMPLES, run


def test_load_is_the_time_from_first_bit_to_last():
    # Three words, and 10 µs of silence for a response time of 12: 70 µs in every millisecond.
    messages = [Message(n * MS, [0x2C61, 0x2800, 0], gaps_ns=[12_000, None]) for n in range(1000)]
    found = stats([*messages, Message(1500 * MS, [0xFC01])])
    assert found["load_bin_ns"] == 100 * MS
    assert found["channels"][0]["load"]["percent"][:15] == [7.0] * 10 + [0] * 5


def test_a_long_capture_gets_wider_bins_and_a_wild_stamp_does_not():
    messages = [Message(n * 10**9, [0xFC01]) for n in range(3600)]
    messages.insert(5, Message(10**18, [0xFC01], marks=["time_doubtful"]))
    found = stats(messages, 100)
    assert (found["load_bin_ns"], len(found["channels"][0]["load"]["percent"])) == (6400 * MS, 563)


def test_rates_jitter_dropouts_and_the_minor_frame():
    fast = [n * 20 * MS + (n % 2) * 50_000 for n in range(200) if n not in (50, 100, 101, 102)]
    messages = [Message(time, [0x2C01, 0x2800]) for time in fast]
    messages += [Message(n * 80 * MS + MS, [0x3C01, 0x3800]) for n in range(50)]
    messages += [Message(time * MS + 2 * MS, [0x4C01, 0x4800]) for time in (7, 100, 1000, 1300, 3900)]
    [channel] = stats(sorted(messages, key=lambda message: message.time_ns))["channels"]
    first, second, third = channel["schedule"]
    assert (first["summary"], first["dropouts"], first["missed"]) == ("05 T 00 01", 2, 4)
    assert (first["rate_hz"], first["jitter_ns"]) == (pytest.approx(50, abs=0.01), 50_000)
    assert (second["rate_hz"], second["jitter_ns"], second["dropouts"]) == (12.5, 0, 0)
    assert (third["messages"], third["rate_hz"]) == (5, None)
    assert channel["minor_frame_ns"] == pytest.approx(20 * MS, abs=1000)


def test_retries_are_counted_and_do_not_change_the_rate():
    channel = json.loads(run("stats", SAMPLES / "flight.c10", "--json").out)["channels"][0]
    [radar] = [entry for entry in channel["schedule"] if entry["summary"] == "12 R 02 02"]
    assert (radar["messages"], radar["rate_hz"], radar["retries"]) == (
        150,
        50,
        {"same_bus": 0, "other_bus": 50},
    )
    assert [(t["rt"], t["messages"], t["silences"]) for t in channel["terminals"]] == [
        (5, 200, 0),
        (7, 100, 0),
        (12, 150, 100),
        (31, 100, 0),
    ]


def test_the_real_recording(recordings):
    messages = list(mil1553.read(recordings / "errors-8ch.c10"))
    found = stats(messages)
    assert stats(messages, 997) == found
    assert (found["messages"], found["errors"]) == (21_849, 4585)
    seventh = found["channels"][5]
    assert seventh["buses"] == {"A": {"messages": 4516, "errors": 7}, "B": {"messages": 140, "errors": 121}}
    times = [m.gaps_ns[0] for m in messages if m.channel == 8 and m.rt == 4]
    response = next(t for t in found["channels"][6]["terminals"] if t["rt"] == 4)["response_time_ns"]
    assert (response["least"], response["mean"], response["most"]) == (
        min(times),
        round(statistics.mean(times)),
        max(times),
    )
    assert sum(count for _, count in response["histogram"]) == len(times)


@pytest.mark.parametrize("name", ["no-1553", "clean-dated"])
def test_the_text(recordings, name):
    text = run("stats", recordings / f"{name}.c10", "--all").out
    assert text.startswith("0 messages" if name == "no-1553" else "858 messages, 0 with errors")


def test_messages_without_commands():
    assert "Channel 2: 17 messages" in run("stats", SAMPLES / "errors.pcapng").out
    assert stats([Message(0, [])])["channels"][0]["terminals"] == []
