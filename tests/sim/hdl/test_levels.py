"""From words to the levels on the receive pins, and from those on the transmit pins to words."""

import random

import pytest

from mil1553.bus.waveform.encode import burst_edges
from mil1553.sim.devices.hdl.decoder import Decoder
from mil1553.sim.fault_effects import apply_to_word
from mil1553.sim.faults import faults_from
from tests.helpers.hand_driven_bus import burst
from tests.helpers.hdl import DATA_SYNC, edges, halves

# 2800 is 00101000 00000000, which has two ones, so its parity bit is a third.
STATUS = "+++---" + "-+-++--++--+-+-+" + "-+" * 8 + "+-"
DATA = halves(0x1234, DATA_SYNC)


def test_the_helper_spells_a_word_as_the_standard_does():
    assert halves(0x2800) == STATUS


@pytest.mark.parametrize(
    ("fault", "first_word"),
    [
        (None, STATUS),
        ("parity", STATUS[:-2] + "-+"),
        ("manchester bit=4 level=high", STATUS[:6] + "++" + STATUS[8:]),
        ("manchester bit=4 level=low", STATUS[:6] + "--" + STATUS[8:]),
        ("manchester bit=20 level=low", STATUS[:-2] + "--"),
        ("manchester bit=6", STATUS[:10] + "++" + STATUS[12:]),
        ("sync_pattern pattern=111001", "+++--+" + STATUS[6:]),
        ("sync_pattern pattern=011000", "-++---" + STATUS[6:]),
        ("too_few_bits amount=2", STATUS[:-4]),
        ("too_many_bits amount=3", STATUS + "-+-+-+"),
    ],
)
def test_faults_reach_the_pins_as_levels(fault, first_word):
    sent = burst("2800 1234", at=7)
    for each in faults_from(fault or ()):
        apply_to_word(each, sent, 0)
    assert list(zip(*burst_edges(sent), strict=True)) == edges(first_word + DATA, 7000)


def decoded(found_edges, look_every_ns=None):
    """Start in µs, sync, value, faults, Manchester bit and extra bits; of a valid word, only the first three."""
    (start_ns, level), *middle, (end_ns, _) = found_edges
    decoder = Decoder(start_ns, level)
    looks = list(range(start_ns, end_ns, look_every_ns)) if look_every_ns else []
    words = []
    for time_ns, level in middle:
        while looks and looks[0] <= time_ns:
            words += decoder.take_words(looks.pop(0))
        decoder.add_edge(time_ns, level)
    words += decoder.take_last_words(end_ns)
    return [
        (word.start_ns / 1000, "dc"[word.has_command_sync], word.value)
        + ((" ".join(flaw.faults), flaw.manchester_bit, flaw.extra_bits) if (flaw := word.defect) else ())
        for word in words
    ]


GOOD_STATUS, GOOD_DATA = (0, "c", 0x2800), (20, "d", 0x1234)


@pytest.mark.parametrize("look_every_ns", [None, 700])
@pytest.mark.parametrize(
    ("levels", "words"),
    [
        (STATUS + DATA, [GOOD_STATUS, GOOD_DATA]),
        (halves(0x2800, odd=False) + DATA, [(*GOOD_STATUS, "parity", None, 0), GOOD_DATA]),
        (STATUS[:6] + "--" + STATUS[8:] + DATA, [(*GOOD_STATUS, "manchester", 4, 0), GOOD_DATA]),
        ("++++--" + STATUS[6:] + DATA, [(*GOOD_STATUS, "manchester", 2, 0), GOOD_DATA]),
        (STATUS + "----++" + DATA[6:], [GOOD_STATUS, (*GOOD_DATA, "manchester", 2, 0)]),
        (STATUS[:-4] + DATA, [(*GOOD_STATUS, "bit_count", None, -2), (18, "d", 0x1234)]),
        (STATUS + "+--+" + DATA, [(*GOOD_STATUS, "bit_count", None, 2), (22, "d", 0x1234)]),
        (STATUS + "-+", [(*GOOD_STATUS, "bit_count", None, 1)]),
        (STATUS + "-", [(*GOOD_STATUS, "bit_count", None, 0)]),
        (STATUS[:-1], [(*GOOD_STATUS, "bit_count", None, -1)]),
        (STATUS + DATA[:14], [GOOD_STATUS, (20, "d", 0x1000, "bit_count", None, -13)]),
        ("+" * 80, [(0, "c", 0xFFFF, "manchester", 2, 0), (20, "c", 0xFFFF, "manchester", 2, 0)]),
    ],
)
def test_what_the_pins_send_is_decoded_strictly(levels, words, look_every_ns):
    assert decoded(edges(levels), look_every_ns) == words


@pytest.mark.parametrize(("shift_ns", "is_valid"), [(25, True), (-25, True), (26, False), (-26, False)])
def test_a_crossing_may_be_25_ns_out(shift_ns, is_valid):
    """4.5.2.1.1.2. The third edge is the crossing in the middle of bit time 4."""
    found = edges(STATUS)
    found[2] = (3500 + shift_ns, 1)
    assert decoded(found) == [GOOD_STATUS if is_valid else (*GOOD_STATUS, "manchester", 4, 0)]


@pytest.mark.parametrize(("half_ns", "is_valid"), [(500.5, True), (499.5, True), (502, False), (498, False)])
def test_the_bit_rate_may_be_a_thousandth_out(half_ns, is_valid):
    """4.3.3.3. At 0.4 %, no single pulse is 25 ns out."""
    words = decoded(edges(STATUS + 32 * DATA, half_ns=half_ns))
    assert [word[2] for word in words] == [0x2800] + 32 * [0x1234]
    assert {len(word) == 3 for word in words[:-1]} == {is_valid}


def test_a_word_is_timed_by_the_crossing_in_its_sync():
    found = edges(STATUS, 1000)
    assert decoded([(900, 1), *found[1:]]) == [(1, "c", 0x2800)]


def test_the_pins_may_change_one_after_the_other():
    first, *middle, last = edges(STATUS)
    apart = [edge for time_ns, level in middle for edge in [(time_ns - 30, 0), (time_ns + 30, level)]]
    assert decoded([first, *apart, last]) == [GOOD_STATUS]


def test_a_spike_spoils_its_bit():
    found = sorted([*edges(STATUS), (3200, 1), (3210, -1)])
    assert decoded(found)[0][3:5] == ("manchester", 3)


def test_any_edges_become_words_that_fill_their_time():
    rng = random.Random(1)
    for _ in range(300):
        found, level = [(0, 1)], 1
        for _ in range(rng.randrange(150)):
            level = -level
            found.append((found[-1][0] + rng.choice([500, 500, 1000, 1500, rng.randrange(1, 4000)]), level))
        end_ns = found[-1][0] + rng.randrange(1, 2000)
        words = decoded([*found, (end_ns, 0)], rng.choice([None, 1000]))
        last_bits = 20 + (words[-1][5] if len(words[-1]) > 3 else 0)
        assert abs(words[-1][0] + last_bits - end_ns / 1000) <= 1
