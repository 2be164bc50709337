import json

import pytest

import mil1553
from mil1553 import Message
from tests.helpers.command import SAMPLES, run

FLIGHT = SAMPLES / "flight.c10"


@pytest.mark.parametrize("command", ["info", "check", "stats", "diff"])
def test_more_channels_than_the_limit_are_refused(tmp_path, command):
    path = tmp_path / "wide.pcapng"
    mil1553.write(path, [Message(n, [0x2C01, 0x2800], channel=n) for n in range(4097)])
    done = run(command, *[path] * (1 + (command == "diff")), status=2)
    assert "more than the limit of 4,096 channels" in done.err


def keys(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys, value.values()))
    return set().union(*map(keys, value)) if isinstance(value, list) else set()


@pytest.mark.parametrize(
    ("page", "arguments", "status"),
    [
        ("stats", ["info"], 0),
        ("stats", ["stats"], 0),
        ("check", ["check"], 1),
        ("diff", ["diff", SAMPLES / "errors.pcapng"], 1),
        ("diff", ["diff", "--summary", SAMPLES / "errors.pcapng"], None),
    ],
)
def test_every_json_key_is_in_the_manual(page, arguments, status):
    found = json.loads(run(*arguments, FLIGHT, "--json", status=status).out)
    for by_name in ("formats", "error_flags", "marks", "packet_counts"):
        found.pop(by_name, None)
    manual = (SAMPLES.parent / "docs" / "reference" / f"{page}.md").read_text("utf-8")
    assert {key for key in keys(found) if f"`{key}`" not in manual} == set()


def test_info_and_stats_give_the_same_keys_the_same_values():
    info, stats = (json.loads(run(name, FLIGHT, "--json").out) for name in ("info", "stats"))
    for brief, full in zip(info["channels"], stats["channels"], strict=True):
        terminals = [{key: each[key] for key in ("rt", "silences")} for each in full["terminals"]]
        assert brief.pop("terminals") == [each for each in terminals if each["rt"] != 31]
        assert brief.items() <= full.items()
    assert (info["messages"], info["errors"]) == (stats["messages"], stats["errors"]) == (554, 100)


def test_info_counts_every_packet_and_leaves_blame_to_check(tmp_path):
    counts = json.loads(run("info", FLIGHT, "--json").out)["packet_counts"]
    assert any("1553" in kind for kind in counts)
    healthy = Message(0, [0x2C02, 0x2800])
    silent, flagged = Message(0, [0x2C02]), Message(0, healthy.words, errors=["invalid_word"])
    for number, message in enumerate([healthy, silent, flagged]):
        mil1553.write(tmp_path / f"{number}.pcapng", [message])
        last = run("info", tmp_path / f"{number}.pcapng").out.splitlines()[-1]
        assert ("`mil1553 check` says who is at fault" in last) == (message is not healthy)
