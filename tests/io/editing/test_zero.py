"""--zero: what is blanked, what stays, and the warning about copies."""

import json
import random
import re
from dataclasses import replace

import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import Message, WordDetail
from mil1553.io.editing import stage
from mil1553.protocol.words import command_word
from tests.helpers.command import SAMPLES, run
from tests.helpers.editing import convert

MS = 1_000_000
SECRET = (0xC3A5, 0x9E37, 0x79B9, 0xD1B7)
TIME_OUT = ("message", "no_response")


def sent(at_ms, rt, data, sa=1, **others):
    return Message(round(at_ms * MS), (command_word(rt, 1, sa, len(data)), rt << 11, *data), **others)


def received(at_ms, rt, data, sa=1, **others):
    return Message(round(at_ms * MS), (command_word(rt, 0, sa, len(data)), *data, rt << 11), **others)


def words_of(text):
    return tuple(int(word, 16) for word in text.split())


def syncs(text):
    return [WordDetail(sync={"c": "command", "d": "data"}[letter]) for letter in text]


@pytest.mark.parametrize(
    ("before", "after", "others"),
    [
        ("2C62 2800 C3A5 9E37", "2C62 2800 0 0", {}),
        ("2862 C3A5 9E37 2905", "2862 0 0 2905", {}),
        ("2862 C3A5 9E37 3000", "2862 0 0 3000", {}),  # a status word with the wrong address
        ("2862 C3A5 9E37", "2862 0 0", {"errors": TIME_OUT}),
        ("3822 2C82 2800 C3A5 9E37 3800", "3822 2C82 2800 0 0 3800", {"rt_rt": True}),
        ("3822 2C82", "3822 2C82", {"rt_rt": True, "errors": TIME_OUT}),
        ("2C62 2C00", "2C62 2C00", {}),
        ("2811 C3A5 2800", "2811 0 2800", {}),
        ("2C62 2800 C3A5 9E37 79B9", "2C62 2800 0 0 0", {"errors": ("word_count",)}),
        # Data in the place of a command or a status word
        ("2863 C7A5 C137 79B9 2800", "2863 0 0 0 2800", {"rt_rt": True}),
        ("2863 C7A5 C117 79B9", "2863 0 0 0", {"rt_rt": True, "errors": TIME_OUT}),
        ("2C62 2C62 2800 C3A5 9E37", "2C62 2C62 2800 0 0", {"rt_rt": True, "errors": ("format",)}),
        ("2862 2862 C3A5 9E37 2800", "2862 2862 0 0 2800", {"rt_rt": True, "errors": ("format",)}),
        ("2800 C3A5 9E37", "2800 0 0", {"errors": ("word_count",)}),
        ("2863 C3A5 2917", "2863 0 0", {"errors": ("word_count",)}),
        ("2C63 C3A5 9E37 79B9", "2C63 0 0 0", {}),
        ("C3A5 9E37 79B9", "0 0 0", {"errors": ("sync",)}),
        ("C3A5 9E37", "0 0", {"details": syncs("dd")}),
        ("6042 2EE0 4117", "6042 0 0", {"details": syncs("ccd")}),
        ("6043 C3A5 9117 79B9", "6043 0 0 0", {"details": syncs("cdcd"), "errors": ("word_count",)}),
    ],
)
def test_only_true_commands_and_status_words_stay(tmp_path, before, after, others):
    message = Message(5, words_of(before), **others)
    convert([message], tmp_path / "out.pcapng", zero="word")
    assert list(mil1553.read(tmp_path / "out.pcapng")) == [
        replace(message, words=words_of(after), marks=("edited",))
    ]


@pytest.mark.parametrize("piece_words", [2**20, 2])
def test_the_rest_of_a_broken_message_is_blanked_with_it(tmp_path, monkeypatch, piece_words):
    monkeypatch.setattr(stage, "_PIECE_WORDS", piece_words)
    rest = Message(0, SECRET[:2], details=syncs("dd"))
    messages = [
        Message(0, [0x2C62], errors=TIME_OUT),
        sent(0.01, 6, [1], channel=2),
        Message(40_000, [0x2800, *SECRET[:2]], errors=("word_count",)),  # a late answer
        replace(rest, time_ns=200_000),
        sent(1, 7, [2]),
        replace(rest, time_ns=2 * MS),
    ]
    convert(messages, tmp_path / "out.pcapng", zero="tx.rt == 5")
    found = [m.words for m in mil1553.read(tmp_path / "out.pcapng")]
    assert found == [(0x2C62,), messages[1].words, (0x2800, 0, 0), (0, 0), messages[4].words, SECRET[:2]]


@pytest.mark.parametrize("extension", ["pcapng", "pcap", "c10", "csv", "jsonl", "parquet", "vcd"])
def test_the_bytes_do_not_depend_on_the_blanked_data(tmp_path, extension):
    outputs = []
    for first, second in ((SECRET, SECRET), ((1, 2, 3, 4), (5, 6, 7, 8))):
        messages = [
            sent(0, 5, first[:3], comments=[f"{first}"], tags=[(0x8001, bytes(str(first), "ascii"))]),
            sent(1, 6, [7]),
            sent(2, 5, second[:3], details=syncs("ccddd")),
            sent(3, 5, SECRET[:3]),  # its `changed` would say whether the one before had these words
            sent(4, 6, [7, 8]),
        ]
        convert(messages, tmp_path / f"out.{extension}", zero="rt == 5 and time < 2.5ms", where="data.1 != 0")
        outputs.append((tmp_path / f"out.{extension}").read_bytes())
    assert outputs[0] == outputs[1]


def test_filters_see_the_recorded_data_and_tables_do_not(tmp_path):
    messages = [sent(at, 5, [value]) for at, value in enumerate((1, 1, 2, 2, 3))]
    notices = convert(
        messages, tmp_path / "out.parquet", zero=["data.1 == 2", "data.1 == 3"], where="changed", context=1
    )
    table = pq.read_table(tmp_path / "out.parquet").to_pydict()
    assert table["data"] == [[1], [0], [0], [0]]
    assert (table["changed"], table["unchanged_for"]) == ([False, None, None, None], [None] * 4)
    assert "blanked 3 words in 3 messages:\n  channel 0, 05 T 01 01: 3 words in 3 messages" in notices
    assert "nothing was blanked" in convert(messages, tmp_path / "out.csv", zero="rt == 6")


def test_check_does_not_judge_blanked_data(tmp_path):
    messages = [sent(10 * at, 5, [at, 3 * at]) for at in range(400)]
    messages += [received(5000, 6, SECRET, sa=30), sent(5001, 6, SECRET, sa=30)]
    convert(messages, tmp_path / "out.pcapng", zero="time in {1..1.5} or tx.sa == 30")
    findings = json.loads(run("check", tmp_path / "out.pcapng", "--json", status=None).out)["findings"]
    assert {finding["rule"] for finding in findings} <= {"stopped", "dropout"}


def _named(notices):
    return set(re.findall(r"^  channel (\d+), (\d\d . \d\d) \d\d has words of", notices, re.MULTILINE))


def test_copies_are_found_and_chance_is_not(tmp_path):
    rng = random.Random(1)
    messages = []
    for frame in range(300):
        data = [rng.getrandbits(16) for _ in range(8)]
        common = [0, 0, 0xFFFF, 0xFFFF, 1, 2, 3, 4, 0xAAAA, 0x5555, 0xAAAA, 0x2020, 0x2020, 0x8000, frame, 0]
        messages += [
            received(frame, 1, [*data[4:], 9], channel=3),  # earlier, and on another channel
            sent(frame + 0.1, 12, data + common),
            received(frame + 0.2, 2, [frame, 0, *data]),  # shifted
            received(frame + 0.3, 3, [rng.getrandbits(16), *data[2:4]]),  # one value of two words
            received(frame + 0.4, 4, common),
            received(frame + 0.5, 6, [rng.getrandbits(16) for _ in range(32)]),
        ]
        if frame == 7:
            once = data[1:5]
    messages.append(received(900, 7, once))
    output = tmp_path / "out.pcapng"
    notices = convert(messages, output, zero="rt == 12", where="rt != 12")
    assert _named(notices) == {("3", "01 R 01"), ("0", "02 R 01"), ("0", "03 R 01"), ("0", "07 R 01")}
    advice = re.search('--zero "(.*)"', notices)[1]
    assert "warning" not in convert(messages, output, zero=["rt == 12", advice])
    assert {m.rt for m in mil1553.read(output) if not m.marks} == {4, 6}


def test_the_origin_of_a_copy_is_named_as_in_the_list_of_what_was_blanked(tmp_path):
    commands = command_word(5, 0, 9, 4), command_word(12, 1, 2, 4)
    messages = [Message(0, (*commands, 12 << 11, *SECRET, 5 << 11)), received(1, 6, SECRET)]
    notices = convert(messages, tmp_path / "out.pcapng", zero="tx.rt == 12")
    assert "06 R 01 04 has words of channel 0, 05 R 09 04 / 12 T 02 04, as in packet 2" in notices


def test_an_answer_with_no_command_is_pointed_out(tmp_path):
    messages = [sent(0, 12, [1, 2]), Message(50 * MS, [0x6000, *SECRET], errors=("word_count",))]
    notices = convert(messages, tmp_path / "out.pcapng", zero="tx.rt == 12")
    assert (
        'status of RT 12 with no command\n  To blank those too, add --zero "channel == 0 and cmd in {0x6000}"'
        in notices
    )


def test_the_relays_of_the_real_recording(tmp_path, shared):
    recording = shared / "captures" / "chapter10" / "errors-8ch.c10"
    notices = convert(recording, tmp_path / "out.pcapng", zero="tx.rt == 12", where="channel == 5")
    relays = {("5", "16 R 06"), ("5", "01 R 21"), ("5", "02 R 21")}
    assert _named(notices) == {*relays, ("5", "10 T 23")}  # the last has 11 words from RT 12 of channel 7
    relayed = bytes.fromhex("3700 3980 1400 3A15")
    assert relayed in (tmp_path / "out.pcapng").read_bytes()
    advice = re.search('--zero "(.*)"', notices)[1]
    convert(recording, tmp_path / "out.pcapng", zero=["tx.rt == 12", advice], where="channel == 5")
    assert relayed not in (tmp_path / "out.pcapng").read_bytes()


def test_a_folder_run_is_repeated_only_for_other_edits(tmp_path):
    command = ["convert", SAMPLES / "flight.c10", "-d", tmp_path, "-j", "1", "--to", "csv", "--zero"]
    assert "1 converted" in run(*command, "rt == 12").err
    assert "1 skipped" in run(*command, "rt == 12").err
    assert "blanked" in run(*command, "rt == 9").err
    assert {(m.rt, any(m.data)) for m in mil1553.read(tmp_path / "flight.csv") if "edited" in m.marks} == {
        (9, False)
    }
