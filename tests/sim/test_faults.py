"""Times are worked from figures 6 to 8: 20 µs a word, and 4 µs of silence before each status word."""

import pytest

import mil1553
from mil1553.bus.monitor import to_batch
from mil1553.errors import Error
from mil1553.sim import Fault
from mil1553.sim.faults import MESSAGE_FAULTS
from tests.helpers import tshark
from tests.helpers.command import run
from tests.helpers.hand_driven_bus import (
    FAULT_DETAILS,
    PAIR,
    PLACES,
    RECEIVE,
    TRANSMIT,
    US,
    Bench,
    burst,
    seen,
)

SENT = "2C62 2800 5A01 5A02"
MOVED = "2862 3482 3000 6A01 6A02"
# fmt: off
CASES = [
    ("parity", RECEIVE, [(0, 60, "A", RECEIVE, "no_response invalid_word")]),
    ("too_many_bits amount=3", TRANSMIT, [(0, 87, "A", SENT, "invalid_word")]),
    ("too_few_bits word=status", RECEIVE, [(0, 83, "A", f"{RECEIVE} 2800", "invalid_word")]),
    ("inverted_sync word=command", TRANSMIT, [(0, 20, "A", "2C62", "no_response sync")]),
    ("manchester", PAIR, [(0, 104, "A", MOVED, "no_response invalid_word")]),
    ("sync_pattern pattern=111100", RECEIVE, [(0, 60, "A", RECEIVE, "no_response invalid_word")]),
    ("wrong_data", RECEIVE, [(0, 84, "A", "2862 1110 2222 2800", "")]),
    ("wrong_data word=data.2 mask=0xFF00", PAIR, [(0, 128, "A", "2862 3482 3000 6A01 9502 2800", "")]),
    ("wrong_data value=0", TRANSMIT, [(0, 84, "A", "2C62 2800 0000 5A02", "")]),
    ("wrong_data word=command mask=3", TRANSMIT, [(0, 64, "A", "2C61 2800 5A01", "")]),
    ("wrong_data", "2C01", [(0, 44, "A", "2C01 2800", "")]),
    ("gap word=data.2", RECEIVE, [(0, 64, "A", RECEIVE, "format no_response")]),
    ("gap word=command", TRANSMIT, [(4, 88, "A", SENT, "")]),
    ("gap word=status", TRANSMIT, [(0, 88, "A", SENT, "")]),
    ("too_few_words", RECEIVE, [(0, 40, "A", "2862 1111", "no_response word_count")]),
    ("too_few_words amount=9", TRANSMIT, [(0, 44, "A", "2C62 2800", "word_count")]),
    ("too_few_words", PAIR, [(0, 84, "A", MOVED[:-5], "no_response word_count")]),
    ("too_many_words", RECEIVE, [(0, 80, "A", f"{RECEIVE} AAAA", "no_response word_count")]),
    ("too_many_words", TRANSMIT, [(0, 104, "A", f"{SENT} AAAA", "word_count")]),
    ("too_many_words word=status", RECEIVE, [(0, 104, "A", f"{RECEIVE} 2800 AAAA", "word_count")]),
    ("status_address address=9", RECEIVE, [(0, 84, "A", f"{RECEIVE} 4800", "")]),
    ("status_address address=9", PAIR, [(0, 104, "A", "2862 3482 4800 6A01 6A02", "no_response")]),
    ("status_bit flag=terminal_flag rt=5", PAIR, [(0, 128, "A", f"{MOVED} 2801", "")]),
    ("early_response", TRANSMIT, [(0, 81, "A", SENT, "")]),
    ("late_response", TRANSMIT, [(0, 91, "A", SENT, "")]),
    ("late_response duration=14us", RECEIVE,
     [(0, 60, "A", RECEIVE, "no_response"), (72, 92, "A", "2800", "no_response")]),
    ("no_response", PAIR, [(0, 40, "A", "2862 3482", "no_response")]),
    ("no_response word=status.2", PAIR, [(0, 104, "A", MOVED, "no_response")]),
    ("no_response", "FC01", [(0, 20, "A", "FC01", "")]),
    ("wrong_bus", RECEIVE, [(0, 60, "A", RECEIVE, "no_response"), (64, 84, "B", "2800", "no_response")]),
    ("babble", RECEIVE, [(0, 864, "A", f"{RECEIVE} 2800" + " AAAA" * 39, "word_count")]),
    ("duplicate_terminal", TRANSMIT, [(0, 84, "A", SENT, "invalid_word")]),
]
# fmt: on


def heard(fault, words):
    return Bench(faults=[fault]).play(burst(words))


@pytest.mark.parametrize(("fault", "words", "expected"), CASES)
def test_what_the_monitor_records(fault, words, expected):
    assert seen(heard(fault, words)) == expected


def test_every_kind_has_a_case():
    assert {fault.split()[0] for fault, _, _ in CASES} == set(MESSAGE_FAULTS)


@pytest.mark.parametrize("fault", FAULT_DETAILS)
@pytest.mark.parametrize("words", PLACES)
def test_a_word_fault_lands_on_its_word(fault, words):
    for word, index in PLACES[words].items():
        # The monitor cannot know these: the first two are late words, and the third reads as a data word.
        if fault.startswith("gap") and not word.startswith("data"):
            continue
        if (fault, word) == ("inverted_sync", "command.2"):
            assert heard(f"{fault} word={word}", words)[0].progress.syncs == 1
            continue
        message = next(iter(to_batch(heard(f"{fault} word={word}", words), 0)))
        found = [
            (n, *d.faults, d.manchester_bit, d.extra_bits) for n, d in enumerate(message.details) if d.faults
        ]
        assert found == [(index, *FAULT_DETAILS[fault])], word


def test_faults_survive_pcapng_and_show_in_tshark(tmp_path):
    faults = [
        *FAULT_DETAILS,
        *(kind for kind in MESSAGE_FAULTS if kind not in {fault.split()[0] for fault in FAULT_DETAILS}),
    ]
    messages = [m for fault in faults for words in PLACES for m in to_batch(heard(fault, words), 1)]
    mil1553.write(path := tmp_path / "faults.pcapng", messages)
    assert list(mil1553.read(path)) == messages
    names = {f"fault.{name}": name for name, _, _ in FAULT_DETAILS.values()}
    errors = {
        f"error.{name}": name for name in ("no_response", "word_count", "sync", "invalid_word", "format")
    }
    packets = tshark.fields(path, [*names, *errors, "word.manchester_bit", "word.extra_bits"])
    for message, packet in zip(messages, packets, strict=True):
        for field, name in names.items():
            assert len(packet[field]) == sum(name in detail.faults for detail in message.details)
        assert {name for field, name in errors.items() if "1" in packet[field]} == set(message.errors) - {
            "message"
        }
    assert all(any("1" in packet[field] for packet in packets) for field in names | errors)
    assert {bits for packet in packets for bits in packet["word.extra_bits"]} == {"-2", "3"}
    assert ["7"] in [packet["word.manchester_bit"] for packet in packets]


@pytest.mark.parametrize(
    ("fault", "bit"),
    [
        ("manchester bit=4 level=high", 4),
        ("manchester bit=19 level=low", 19),
        ("sync_pattern pattern=100111", 1),
        ("sync_pattern pattern=001111", 2),
        ("sync_pattern pattern=000110", 3),
    ],
)
def test_held_levels_reach_a_waveform_as_a_manchester_error_at_their_bit_time(tmp_path, fault, bit):
    (message,) = to_batch(heard(f"{fault} word=data.2", TRANSMIT), 0)
    assert [(each.faults, each.manchester_bit) for each in message.details[2:]] == [
        ((), None),
        (("manchester",), bit),
    ]
    mil1553.write(tmp_path / "in.pcapng", [message])
    run("convert", tmp_path / "in.pcapng", "-o", tmp_path / "out.vcd")
    (decoded,) = mil1553.read(tmp_path / "out.vcd", on_notice=lambda _: None)
    assert decoded.words[:3] == (0x2C62, 0x2800, 0x5A01)
    if bit > 3:
        assert decoded.details[3].manchester_bit == bit
    else:  # a receiver finds no word without its sync
        assert (len(decoded.words), "word_count" in decoded.errors) == (3, True)


def struck(*faults, count=12, **options):
    bursts = [burst(TRANSMIT, 1000 * n, "AB"[n % 2]) for n in range(count)]
    return [n for n, t in enumerate(Bench(faults=faults, **options).play(*bursts)) if len(t.words) == 1]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("start=2ms until=5ms", [2, 3, 4]),
        ("count=2", [0, 1]),
        ("skip=3 count=2", [3, 4]),
        ("every=5", [4, 9]),
        ("bus=b every=2 skip=1", [5, 9]),
        ("RT=5, sa=3, tr=T, channel=0, count=1", [0]),
        *((other, []) for other in ("rt=6", "sa=4", "tr=r", "channel=1", "probability=0", "count=0")),
    ],
)
def test_triggers(settings, expected):
    assert struck(f"no_response {settings}") == expected


def test_probability_is_seeded_and_no_other_fault_moves_it():
    fault = "no_response probability=0.25"
    first = struck(fault, count=1000, seed=1)
    assert 200 < len(first) < 300
    assert first == struck("parity probability=0.5", fault, count=1000, seed=1)
    assert first != struck(fault, count=1000, seed=2)


def test_the_text_and_the_class_agree():
    assert Fault("gap word=data.2 duration=5us") == Fault("gap", word="data.2", duration_ns=5 * US)
    assert Fault("parity rt=2:5", count=1) == Fault("parity", channel=2, rt=5, count=1)
    assert Fault("parity rt=*:5 sa=0x10") == Fault("parity", rt=5, sa=16)
    assert Fault("cut_bus beyond=9, 5-7,bus=a") == Fault("cut_bus", beyond=[5, 6, 7, 9], bus="A")
    assert str(Fault("cut_bus", beyond={6, 5})) == "cut_bus beyond=5,6"
    assert str(Fault("GAP until=1us, rt=5 probability=0.5")) == "gap rt=5 until=1000ns probability=0.5"


@pytest.mark.parametrize(
    ("kind", "keywords"),
    [("parity rt=5", {"rt": 6}), ("parity", {"every": None}), ("parity", {"flag": "busy"}), (None, {})],
)
def test_wrong_keywords_are_refused(kind, keywords):
    with pytest.raises(Error, match=next(iter(keywords), "a fault is")):
        Fault(kind, **keywords)


@pytest.mark.parametrize("fault", ["babble amount=50", "too_many_words", "duplicate_terminal"])
def test_a_fault_that_adds_words_strikes_a_transmission_once(fault):
    assert seen(Bench(faults=[fault] * 1000).play(burst(TRANSMIT))) == seen(heard(fault, TRANSMIT))


def test_replies_that_were_superseded_are_not_kept():
    bus = Bench(faults="late_response duration=1s").bus
    for number in range(3000):
        bus.command(burst(TRANSMIT, 50 * number))
        bus.run(50 * (number + 1) * US)
    assert len(bus._events) < 1100
    bus.run()
    assert [t.words for t in bus.take(final=True)] == [[0x2C62]] * 3000 + [[0x2800, 0x5A01, 0x5A02]]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "needs a kind"),
        ("party", "did you mean parity"),
        ("parity gap", "kind twice"),
        ("parity evry=2", "did you mean every"),
        ("parity channel=1 rt=2:5", "channel twice"),
        ("parity rt=2:32", "is not a terminal"),
        ("parity bit=3", "bit does not apply to parity, only to manchester"),
        ("no_response duration=5us", "duration does not apply.*give until"),
        ("parity word=2", "status.2, data, data.1 to data.32"),
        ("gap amount=2", "amount does not apply"),
        ("status_bit address=2", "address does not apply"),
        ("status_address flag=busy", "flag does not apply"),
        ("babble amount=257", "1 to 256"),
        pytest.param("parity" + " " * 1000, "limit of 1,000 characters", id="long"),
        ("wrong_data mask=1 value=2", "cannot have a mask too"),
        ("wrong_data mask=0", "1 to 65"),
        ("cut_stub bus=A", "needs its rt"),
        ("no_power rt=5 bus=A", "bus does not apply to no_power, which takes rt, channel, start, until"),
        ("cut_bus every=2", "every does not apply"),
        ("cut_bus beyond=7-5", "lists addresses"),
        ("cut_bus beyond=30-32", "0 to 31"),
        ("bit_errors", "needs its rate"),
        ("bit_errors rate=2", "rate must be from 0 to 1"),
        ("parity rate=0.1", "only to bit_errors"),
        ("parity rt=32", "0 to 31"),
        ("parity word=data.33", "word cannot be"),
        ("parity probability=nan", "0 to 1"),
        ("gap duration=soon", "duration"),
        ("no_response word=data", "status or status.2"),
        ("too_few_words word=data", "starts a transmission"),
    ],
)
def test_a_mistake_is_named(text, complaint):
    with pytest.raises(Error, match=complaint):
        Fault(text)
