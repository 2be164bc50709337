"""The dissector's history: against a worked example and the shell's, and however Wireshark comes to a packet."""

import json
import random
import struct
import subprocess
from pathlib import Path

import pytest

import mil1553
from mil1553.io.reading.open import Input
from mil1553.model.batch import Batch
from mil1553.model.codec import encode
from mil1553.model.fields import DURATIONS
from mil1553.model.message import Message
from mil1553.traffic.history import followed
from mil1553.traffic.history.names import names_of
from mil1553.wireshark.files import PLUGIN
from tests.helpers import tshark
from tests.helpers.eventful import START_NS, eventful_messages
from tests.helpers.vectors import EDITION_A

SHARED = ["message", "interval", "retry", "changed", "unchanged_for"]
LINKS = ["previous", "next", "retry_of"]
NAV = "4:05 T 03 02"


def nav(microseconds, *words, **more):
    return Message(START_NS + round(microseconds * 1000), [0x2C62, *words], channel=4, **more)


# Each with its message, interval, retry, changed, unchanged_for, previous, next and retry_of.
WORKED = [
    (nav(0, 0x2800, 1, 2), [NAV, "", "", "", "", "", "3", ""]),
    (Message(START_NS + 10**6, [0x2C02, 0x2800], source=1, channel=4), ["1:4:05 T 00 02", *[""] * 7]),
    (nav(20_000.001, 0x2800, 1, 0xABCD), [NAV, "0.020000001", "", "1", "0", "1", "4", ""]),
    (nav(40_000, errors=("no_response",)), [NAV, "0.019999999", "", "", "", "3", "6", ""]),
    (
        Message(START_NS + 40_050_000, [0x2800, 1, 2], channel=4, errors=("word_count",)),
        [""] * 8,
    ),  # its reply
    (nav(40_200, 0x2800, 1, 0xABCD, bus="B"), [NAV, "", "1", "", "0.020199999", "4", "7", "4"]),
    (nav(60_000, 0x2800, 1, 0xABCD), [NAV, "0.02", "", "", "0.039999999", "6", "8", ""]),
    (nav(80_000, 0x2800, 1, 0xABCD, marks=("data_lost",)), [NAV, "", "", "", "", "7", "", ""]),
]


def rounded(seconds):
    """The 15 digits that tshark 4.0 prints. Over weeks, Wireshark's doubles no longer hold each nanosecond."""
    return f"{seconds:.15g}" if seconds < 2**21 else f"{seconds:.4f}"


def normal(name, text):
    """A field's text, with a duration `rounded`."""
    return rounded(float(text)) if text and name in DURATIONS else text


def shown(path, names, *arguments, **options):
    """For each packet, the text of each field."""
    packets = tshark.fields(path, names, *arguments, **options)
    return [[normal(name, "".join(packet[name])) for name in names] for packet in packets]


def in_the_shell(path, edition_a=()):
    """The same, as the library has them."""
    batch = Batch.concat(list(followed(Input(edition_a=edition_a).open([path], lambda _: None))))
    history = batch.history
    names, which = names_of(batch, history)

    def seconds(column):
        return [rounded(time_ns / 10**9) if time_ns >= 0 else "" for time_ns in column.tolist()]

    def truths(column):
        return ["1" if value > 0 else "" for value in column]

    columns = [[names[index] or "" for index in which], seconds(history.interval_ns), truths(history.retry)]
    return [
        list(row)
        for row in zip(*columns, truths(history.changed), seconds(history.unchanged_ns), strict=True)
    ]


@pytest.fixture
def worked(tmp_path):
    mil1553.write(tmp_path / "worked.pcapng", [message for message, _ in WORKED])
    return tmp_path / "worked.pcapng"


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "eventful.pcapng"
    mil1553.write(path, eventful_messages(3000))
    return path


def test_a_worked_example(worked):
    assert shown(worked, SHARED + LINKS, "-2") == [values for _, values in WORKED]
    without_next = [[*values[:6], "", values[7]] for _, values in WORKED]
    assert shown(worked, SHARED + LINKS) == without_next


def test_data_words_read_in_decimal_and_with_their_former_value(tmp_path):
    values = [2, 2, 3, 0xABCD]  # the first tree of a kind is built directly, and later ones are compiled
    path = tshark.write_packets(tmp_path / "a.pcap", [encode(nav(0, 0x2800, 1, value)) for value in values])
    lines = [line.strip() for line in tshark.run("-r", path, "-V").splitlines()]
    assert [line for line in lines if line.startswith("Data word 1")] == ["Data word 1: 0x0001 (1)"] * 4
    assert [line for line in lines if line.startswith("Data word 2")] == [
        *["Data word 2: 0x0002 (2)"] * 2,
        "Data word 2: 0x0003 (3) [changed, was 0x0002 (2)]",
        "Data word 2: 0xabcd (43981) [changed, was 0x0003 (3)]",
    ]
    alone = tshark.run("-r", path, "-2", "-Y", "frame.number == 4", "-V")
    assert "Data word 2: 0xabcd (43981) [changed, was 0x0003 (3)]" in alone


@pytest.mark.parametrize("passes, edition_a", [([], ""), (["-2"], ""), ([], EDITION_A)])
def test_the_values_are_the_shells(eventful, passes, edition_a):
    expected = in_the_shell(eventful, edition_a or ())
    assert all(sum(bool(row[column]) for row in expected) > 100 for column in range(len(SHARED)))
    assert shown(eventful, SHARED, *passes, "-o", f"mil1553.edition_a:{edition_a or ' '}") == expected


@pytest.mark.parametrize("name", ["clean-dated", "errors-8ch", "mixed-no-year", "damaged"])
def test_the_values_of_real_recordings_are_the_shells(recordings, tmp_path, name):
    path = tmp_path / "real.pcapng"
    mil1553.write(path, mil1553.read(recordings / f"{name}.c10"))
    assert shown(path, SHARED, "-c", 3000) == in_the_shell(path)[:3000]


def test_a_wild_stamp_or_another_protocol_costs_no_precision(tmp_path):
    def record(time_ns, packet):
        return struct.pack("<4I", *divmod(time_ns, 10**9), len(packet), len(packet)) + packet

    good, records = encode(nav(0, 0x2800, 1, 2)), []
    for count in range(1, 20):
        time_ns = START_NS + count * 20_000_001
        between = b"foreign" if count % 3 else encode(Message(0, [0x2C02, 0x2800]))
        records += [record(time_ns, good), record(time_ns + 77 if count % 2 else count, between)]
    path = tshark.write_packets(tmp_path / "a.pcap", [])
    path.write_bytes(path.read_bytes() + b"".join(records))
    assert shown(path, ["interval", "previous"], "-2")[2::2] == [
        ["0.020000001", str(n)] for n in range(1, 37, 2)
    ]


def test_a_read_filter_changes_no_value_and_leaves_no_false_link(worked):
    kept = [values[:5] + [""] * 3 for message, values in WORKED if len(message.words) == 4]
    assert shown(worked, SHARED + LINKS, "-2", "-R", "mil1553.word_count == 4") == kept


@pytest.mark.parametrize("wanted_in_first_pass", [[], ["-Y", "mil1553.message or frame"]])
def test_a_capture_too_long_to_keep_lacks_only_next(eventful, tmp_path, wanted_in_first_pass):
    plugin = tmp_path / "small.lua"
    plugin.write_text(PLUGIN.read_text("utf-8").replace("100 * MEGABYTE", "50000"), "utf-8")
    expected = [[*values, ""] for values in in_the_shell(eventful)[:1500]]
    assert (
        shown(eventful, [*SHARED, "next"], "-c", 1500, "-2", *wanted_in_first_pass, plugin=plugin) == expected
    )


def _values_in(nodes):
    for node in nodes:
        name, _, value = node.get("f", "").partition(" == ")
        name = name.removeprefix("mil1553.")
        yield name, normal(name, value.strip('"').replace("True", "1"))
        yield from _values_in(node.get("n", []))


def test_packets_may_be_asked_for_in_any_order(eventful, tmp_path):
    """sharkd dissects whichever packet it is asked for, as the window does."""
    plugins = tmp_path / ".local" / "lib" / "wireshark" / "plugins"
    plugins.mkdir(parents=True)
    (plugins / PLUGIN.name).write_bytes(PLUGIN.read_bytes())
    rng = random.Random(1)
    numbers = [40, 7, 40, *rng.choices(range(1, 3001), k=100)]
    calls = [("load", {"file": str(eventful)})]
    calls += [("frame", {"frame": n, "proto": True}) for n in numbers]
    requests = (
        json.dumps({"jsonrpc": "2.0", "id": index, "method": method, "params": parameters}) + "\n"
        for index, (method, parameters) in enumerate(calls, 1)
    )
    sharkd = [Path(tshark.TSHARK).with_name("sharkd"), "-"]
    done = subprocess.run(
        sharkd,
        input="".join(requests),
        env=tshark.environment(tmp_path),
        capture_output=True,
        encoding="utf-8",
    )
    trees = [dict(_values_in(json.loads(line)["result"]["tree"])) for line in done.stdout.splitlines()[1:]]
    in_order = shown(eventful, SHARED + LINKS, "-2")
    assert [[tree.get(name, "") for name in SHARED + LINKS] for tree in trees] == [
        in_order[n - 1] for n in numbers
    ]
