"""`words`, on traffic whose payloads are known, and on the real recording."""

import csv
import json
import math
import random
import struct
from collections import Counter

import pytest

import mil1553
from mil1553.analysis.words import listing
from mil1553.analysis.words.draft import draft
from mil1553.icd import load_icd
from mil1553.model.message import Message
from tests.helpers.analyses import data
from tests.helpers.command import run
from tests.helpers.known_payloads import FRAME_NS, MS, explored, flight, received, transmitted

TOLD = ("constant", "counter", "checksum", "copy")


def has(verdict, **expected):
    return {key: verdict.get(key) for key in expected} == expected


def said_of(payload, count=600, round_size=100, frames=None):
    """The verdicts on one message whose data in frame n is payload(n)."""
    messages = [transmitted(n * FRAME_NS, 5, 1, payload(n)) for n in frames or range(count)]
    (words,) = explored(messages, round_size).values()
    return words


def saved(folder, messages):
    mil1553.write(folder / "in.pcapng", messages)
    return folder / "in.pcapng"


@pytest.mark.parametrize(
    ("seed", "frames", "round_size"),
    [(1, 40, 10**6), (2, 40, 10**6), (3, 100, 300), (4, 300, 10**6), (5, 1200, 4000)],
)
def test_known_payloads(seed, frames, round_size):
    messages, truth = flight(seed, frames)
    found = explored(messages, round_size)
    wanted, named = Counter(), Counter()
    for name, expected_words in truth.items():
        for expected, verdict in zip(expected_words, found[name], strict=True):
            if expected is None:
                assert verdict["kind"] not in TOLD, (name, verdict)
            else:
                wanted[expected["kind"]] += 1
                named[expected["kind"]] += has(verdict, **expected)
    for kind in (*TOLD, "smooth"):
        assert named[kind] >= 0.9 * wanted[kind] > 0, kind


@pytest.mark.parametrize("count", [8, 12, 30, 200])
def test_noise_is_nothing(count):
    chance = random.Random(count)
    messages = [
        transmitted(n * FRAME_NS + sa * 600_000, 5, sa, [chance.getrandbits(3 + at % 14) for at in range(32)])
        for n in range(count)
        for sa in range(1, 31)
    ]
    assert not {verdict["kind"] for words in explored(messages).values() for verdict in words} & set(TOLD)


def test_too_few_transfers():
    assert [verdict["kind"] for verdict in said_of(lambda n: [1, n], 7)] == ["unknown", "unknown"]
    assert [verdict["kind"] for verdict in said_of(lambda n: [1, n], 8)] == ["constant", "counter"]


def test_a_verdict_holds_for_the_whole_input():
    chance = random.Random(1)

    def payload(n):
        noise = chance.getrandbits(16)
        words = [7 + (n == 590), min(n, 500), n if n < 500 else noise, max(n, 200), chance.getrandbits(16)]
        return [*words, sum(words) if n < 500 else 0]

    assert not {verdict["kind"] for verdict in said_of(payload)} & set(TOLD)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (lambda n: 65500 + n, {"step": 1, "wrap": 65536, "mask": 0xFFFF, "breaks": 0}),
        (lambda n: 0x0E00 | n % 256, {"step": 1, "wrap": 256, "mask": 0xFF}),
        (lambda n: n << 8, {"step": 1, "wrap": 256, "mask": 0xFF00}),
        (lambda n: 1 + n % 50, {"step": 1, "wrap": 50}),
        (lambda n: -3 * n % 300, {"step": -3, "wrap": 300}),
        (lambda n: int(str(n % 100), 16), {"type": "bcd", "step": 1, "wrap": 100, "breaks": 0}),
        (lambda n: int(str(9999 - 3 * n), 16), {"type": "bcd", "step": -3, "wrap": None}),
        (lambda n: n % 10, {"type": None, "step": 1, "wrap": 10}),
        (lambda n: n // 5, {"step": 1, "every": 5, "wrap": None}),
        (lambda n: n + 1000 * (n > 300), {"step": 1, "breaks": 1}),
        (lambda n: int(n * 312.5), {"exact_step": False, "wrap": 65536}),
        (lambda n: n % 256 | (n > 400) << 15, {"mask": 0xFF, "breaks": 0, "other_bits": 0x8000}),
    ],
)
@pytest.mark.parametrize("misses", [False, True])
def test_counters(value, expected, misses):
    frames = [n for n in range(600) if not misses or n % 37 not in (20, 21, 30)]
    (verdict,) = said_of(lambda n: [value(n)], frames=frames)
    assert has(verdict, kind="counter", **expected), verdict


def test_in_bursts_a_counter_is_found_but_pages_in_turn_are_none():
    frames = [burst * 500 + at for burst in range(20) for at in range(3)]
    counter, page = said_of(lambda n: [frames.index(n), (0x4252, 0x4C4F, 0x494E)[n % 500]], frames=frames)
    assert has(counter, kind="counter", step=1) and page["kind"] != "counter"


def test_flags_and_smooth_values():
    def payload(n):
        wave = math.sin(n / 40)
        return [
            n % 2 << 15,
            (n // 7 % 2) << 9 | (n // 11 % 2) << 2,
            0,
            round(900 * wave),
            0,
            round(32768 + 900 * wave),
        ]

    toggle, two, _, signed, _, unsigned = said_of(payload)
    assert has(toggle, kind="flags", mask=0x8000) and has(two, kind="flags", mask=0x204)
    assert has(signed, kind="smooth", signed=True, least=-900, most=900)
    assert has(unsigned, kind="smooth", signed=False, least=31868, most=33668)


@pytest.mark.parametrize("size", [100_000, 5_000_000])
def test_values_of_two_words(size):
    def payload(n):
        value = round(size * math.sin(n / 40))
        other = round(size * (2 + math.cos(n / 50)))
        return [
            value >> 16,
            value,
            other,
            other >> 16,
            round(9000 * math.sin(n / 30)),
            1,
            (65300 + n) >> 16,
            65300 + n,
        ]

    words = said_of(payload)
    assert all(has(verdict, kind="smooth", high_word=1, low_word=2, signed=True) for verdict in words[:2])
    assert all(has(verdict, kind="smooth", high_word=4, low_word=3) for verdict in words[2:4])
    assert has(words[4], kind="smooth", high_word=None)
    assert has(words[7], kind="counter", high_word=7, low_word=8, step=1)


def float_words(value):
    return struct.unpack(">HH", struct.pack(">f", value))


def test_floats_are_told_from_integers():
    def payload(n):
        integer = round(0x42000000 + 0x3000000 * math.sin(n / 40))  # whose bits would be a likely float
        high, low = float_words(1000 + 900 * math.sin(n / 50))
        return [*float_words(30 * math.sin(n / 20 + 0.1)), 7, low, high, integer >> 16, integer]

    words = said_of(payload)
    assert has(words[0], kind="smooth", type="ieee32", high_word=1, low_word=2)
    assert has(words[3], kind="smooth", type="ieee32", high_word=5, low_word=4)
    assert has(words[5], kind="smooth", type=None)


def test_noise_in_a_small_range_is_unknown_with_that_range():
    chance = random.Random(1)
    near_zero, high, wide = said_of(
        lambda n: [chance.randint(-5, 3), chance.randint(40_000, 40_020), chance.getrandbits(16)]
    )
    assert has(near_zero, kind="unknown", least=-5, most=3)
    assert has(high, kind="unknown", least=40_000, most=40_020)
    assert has(wide, kind="unknown", least=None)


def test_a_late_copy_may_go_on_after_its_origin_ends():
    values = random.Random(1).sample(range(65536), 60)
    messages = [transmitted(n * FRAME_NS, 1, 1, [value]) for n, value in enumerate(values)]
    messages += [received(n * FRAME_NS + 130 * MS, 2, 1, [value]) for n, value in enumerate(values)]
    (verdict,) = explored(sorted(messages, key=lambda message: message.time_ns))["0:02 R 01 01"]
    assert has(verdict, kind="copy", delay_ns=130 * MS, wrong=0)


def test_a_checksum_with_a_few_wrong_and_spares_after_it():
    words = said_of(lambda n: [n * n, 5, n * n + 5 + (n == 300), 0])
    assert has(words[2], kind="checksum", type="sum", wrong=1)


def test_a_word_that_repeats_another_is_no_checksum():
    assert said_of(lambda n: [n * n, 0, n * n])[2]["kind"] != "checksum"


def test_a_chain_of_copies_leads_to_the_earliest():
    def value(n):
        return round(9000 * math.sin(n * math.tau / 25))  # so that each is also a late copy of the next

    messages = []
    for n in range(300):
        messages += [
            received(n * FRAME_NS, 3, 1, [value(n - 3), n, 9], channel=2),
            transmitted(n * FRAME_NS + MS, 1, 1, [value(n), n, 9], channel=1),
            received(n * FRAME_NS + 5 * MS, 2, 1, [value(n), n, 9], channel=1),
        ]
    found = explored(messages, 200)
    assert found["1:01 T 01 03"][0]["kind"] == "smooth"
    assert has(found["1:02 R 01 03"][0], kind="copy", origin="1:01 T 01 03", origin_word=1, delay_ns=4 * MS)
    assert has(found["2:03 R 01 03"][0], kind="copy", origin="1:01 T 01 03", delay_ns=59 * MS)
    assert all(
        [verdict["kind"] for verdict in words[1:]] == ["counter", "constant"] for words in found.values()
    )


@pytest.mark.parametrize(("begins", "ends", "is_copy"), [(0, 500, False), (300, 600, True)])
def test_a_copy_holds_to_the_end_and_may_begin_to_move_late(begins, ends, is_copy):
    chance = random.Random(1)
    messages = []
    for n in range(600):
        value = chance.getrandbits(16) if n >= begins else 0
        messages.append(transmitted(n * FRAME_NS, 1, 1, [value]))
        messages.append(received(n * FRAME_NS + MS, 2, 1, [value if n < ends else 0]))
    assert (explored(messages, 200)["0:02 R 01 01"][0]["kind"] == "copy") == is_copy


def test_a_run_of_constants_is_noted_but_is_no_copy():
    run_of_three = [0x3700, 0x3980, 0x1400]
    messages = []
    for n in range(20):
        messages += [
            transmitted(n * FRAME_NS, 12, 1, [n, *run_of_three, 0, 0, 0]),
            received(n * FRAME_NS + MS, 1, 1, [*run_of_three, 7]),
            received(n * FRAME_NS + 2 * MS, 2, 1, [0x1400, 0, 0, 0]),
        ]
    found = explored(messages)
    assert [verdict.get("same_as_word") for verdict in found["0:01 R 01 04"]] == [2, 3, 4, None]
    assert has(found["0:01 R 01 04"][0], kind="constant", same_as="0:12 T 01 07")
    assert not any("same_as" in verdict for verdict in found["0:02 R 01 04"])


def test_the_draft_decodes_every_kind_of_message(tmp_path):
    messages = []
    for n in range(100):
        value, time_ns = round(200_000 * math.sin(n / 20)), n * FRAME_NS
        words = [value >> 16 & 0xFFFF, value & 0xFFFF, n % 2 << 3]
        messages += [
            transmitted(time_ns, 5, 1, [*words, sum(words)]),
            transmitted(time_ns + MS, 5, 2, [n, 7, n * n, n + 7 + n * n]),
            transmitted(time_ns + 2 * MS, 5, 2, [n, 7, 1, 2, 3]),  # a variant, with no checksum
            Message(time_ns + 3 * MS, (0x3821, 0x2C81, 0x2800, 3 * n, 0x3800), rt_rt=True),
            Message(time_ns + 4 * MS, (0xF811, n)),  # synchronize with data word
            Message(time_ns + 5 * MS, (0x2C01, 0x2800)),  # and without
        ]
    capture, icd = saved(tmp_path, messages), tmp_path / "draft.yaml"
    run("words", capture, "--draft-icd", icd)
    assert icd.read_text().startswith("# INFERRED") and icd.read_text().count("  checksum: {word: 4") == 1
    rows = list(csv.DictReader(run("decode", capture, "--icd", icd, "-o", "-").out.splitlines()))

    def column(name):
        return [row[name] for row in rows if row[name]]

    assert column("ch0_rt05_t01.w01_smooth") == [str(round(200_000 * math.sin(n / 20))) for n in range(100)]
    assert len(column("ch0_rt05_t01.w03_bit3")) == 100
    assert column("ch0_rt05_t02.w05_constant") == ["3"] * 100
    assert column("ch0_rt05_t04.w01_counter") == [str(3 * n) for n in range(100)]
    assert column("ch0_rt31_r_mode17.w01_counter") == [str(n) for n in range(100)]


def test_the_draft_gives_floats_bcd_and_noise_around_zero_their_types(tmp_path):
    chance = random.Random(1)
    rows = [(n * n / 4, n, chance.randint(-5, 5)) for n in range(100)]
    messages = [
        transmitted(n * FRAME_NS, 5, 1, [*float_words(square), int(str(n), 16), noise])
        for square, n, noise in rows
    ]
    capture, icd = saved(tmp_path, messages), tmp_path / "draft.yaml"
    run("words", capture, "--draft-icd", icd)
    decoded = csv.DictReader(run("decode", capture, "--icd", icd, "-o", "-").out.splitlines())
    names = ("w01_smooth", "w03_counter", "w04")
    assert [tuple(float(row[f"ch0_rt05_t01.{name}"]) for name in names) for row in decoded] == rows


def test_the_draft_keeps_within_the_limits_of_an_icd(tmp_path):
    command = {"rt": 5, "tr": 1, "sa": 1, "mode": None, "tx_rt": None}
    entry = command | {
        "message": "m",
        "message_name": 'same: "#',
        "words": [{"word": 1, "kind": "unknown"}],
    }
    drafted = draft([entry | {"channel": channel, "transfers": channel} for channel in range(300)])
    (tmp_path / "draft.yaml").write_text(drafted.text)
    assert drafted.left_out == 44
    assert [message.channels for message in load_icd(tmp_path / "draft.yaml").messages] == [
        (channel,) for channel in range(44, 300)
    ]


def test_the_draft_follows_the_rules_for_outputs(tmp_path):
    capture = saved(tmp_path, [transmitted(n * FRAME_NS, 5, 1, [n]) for n in range(20)])
    icd = tmp_path / "draft.yaml"
    assert "no ICD to draft" in run("words", capture, "--draft-icd", icd, "-Y", "channel == 9", status=2).err
    assert not icd.exists()
    for name in ("draft.xlsx", "draft.CSV"):
        assert "is YAML" in run("words", capture, "--draft-icd", tmp_path / name, status=2).err
    run("words", capture, "--draft-icd", icd)
    assert "already exists" in run("words", capture, "--draft-icd", icd, status=2).err
    assert "also an input" in run("words", capture, "--draft-icd", capture, "--force", status=2).err
    assert "also an input" in run("words", capture, "--icd", icd, "--draft-icd", icd, "--force", status=2).err
    assert run("words", capture, "--draft-icd", "-").out == icd.read_text()


def test_names_are_shown(tmp_path):
    capture = saved(tmp_path, [transmitted(n * FRAME_NS, 5, 1, [n]) for n in range(20)])
    (tmp_path / "map.yaml").write_text("terminals: {5: INU}\nmessages: {nav: {rt: 5, sa: 1, direction: T}}")
    assert "INU → BC  nav" in run("words", capture, "--bus-map", tmp_path / "map.yaml").out


def test_the_report_plots_raw_words(tmp_path):
    messages = [transmitted(n * FRAME_NS, 5, 1, [-1, -n, 4][: 2 + n % 2]) for n in range(1, 7)]
    capture = saved(tmp_path, messages)
    names = ("0:05 T 01 02.w2", "0:05 t 01 03.w2:signed", "0:05 T 01 02.w1-2:signed", "0:05 T 01 03.w3-2")
    page = run("report", capture, "-o", "-", *(f"--signal={name}" for name in names)).stdout
    assert [signal["lines"][0]["most"] for signal in data(page)["signals"]] == [
        [65534, 65532, 65530],
        [-1, -3, -5],
        [-2, -4, -6],
        [0x4FFFF, 0x4FFFD, 0x4FFFB],
    ]
    assert "from 1 to 32" in run("report", capture, "-o", "-", "--signal=0:05 T 01 02.w33", status=2).err


def test_the_report_takes_a_word_as_it_is_listed_and_says_which_never_came(tmp_path):
    capture = saved(tmp_path, [transmitted(n * FRAME_NS, 5, 1, [n]) for n in range(3)])
    names = ("0:05 T 01 01 word 1", "0:05 T 01 01.w2", "0:06 T 01 01 words 1-2")
    result = run("report", capture, "-o", "-", *(f"--signal={name}" for name in names))
    assert data(result.stdout)["signals"][0]["lines"][0]["most"] == [0, 1, 2]
    assert "no valid value to plot for 0:05 T 01 01.w2, 0:06 T 01 01.w1-2" in result.err


def test_the_report_draws_limits(tmp_path):
    capture = saved(tmp_path, [transmitted(0, 5, 1, [1, 2])])
    signals = "{a: {word: 1, scale: 0.5, min: 1, max: 7.5}, b: {word: 2}}"
    (tmp_path / "icd.yaml").write_text(f"messages: {{m: {{rt: 5, sa: 1, direction: T, signals: {signals}}}}}")
    page = run("report", capture, "-o", "-", "--icd", tmp_path / "icd.yaml").stdout
    assert [signal["limits"] for signal in data(page)["signals"]] == [[1, 7.5], []]


def test_the_real_recording(recordings, tmp_path):
    recording, icd = recordings / "errors-8ch.c10", tmp_path / "draft.yaml"
    found = json.loads(run("words", recording, "--json", "--draft-icd", icd).out)
    lines = "\n".join(listing.lines(found, show_all=False)).splitlines()
    assert len(lines) <= 45
    assert any(line.startswith("  RT 12 on channel 5:") and "BC → RT" in line for line in lines)
    words = {entry["message"]: entry["words"] for entry in found["messages"]}
    assert has(words["5:09 T 04 22"][0], kind="counter", step=1, wrap=256)  # 00FE, 00FF, 0000 in `show`
    assert words["7:06 R 03 13"][6]["kind"] == "unknown"  # the letters BR, LO and IN in turn
    assert len(load_icd(icd).messages) > 500


def test_a_real_clock_with_a_digit_in_each_byte_is_no_flags(recordings):
    found = json.loads(run("words", recordings / "clean-dated.c10", "--json").out)
    words = {entry["message"]: entry["words"] for entry in found["messages"]}
    assert words["15:01 T 02 08"][2]["kind"] in ("counter", "smooth", "unknown")  # 0508, 0509, 0600
