import struct

import pytest

from mil1553.io.formats.vendors import abaco
from tests.helpers.abaco import CASES, END, RECEIVE, build
from tests.helpers.vendors import claims_nothing_foreign, finds_nothing_in_noise, read

both = pytest.mark.parametrize("new", [False, True])


@both
def test_bus_order_without_stale_fields(new):
    messages, notices = read(build(new, *(case[0] for case in CASES)))
    assert [(m.words, m.gaps_ns) for m in messages] == [case[1:] for case in CASES]
    second = messages[1]
    assert (second.time_ns, second.bus, second.stamp, second.errors) == (2_000_000, "B", "first_parity", ())
    assert messages[-2].errors == ("message", "no_response", "word_count")
    assert "how many" in messages[-2].comments[0]
    assert not notices


@pytest.mark.parametrize(("new", "flags"), [(True, 0x05050042), (False, 0x0C050042)])
def test_parity_error_and_silent_receiver(new, flags):
    (message,), _ = read(build(new, (flags, [0x2822, 0x3422], [0x3000, 0], [1, 2], 0x42)), "abaco")
    assert (message.words, message.silent_rt) == ((0x2822, 0x3422, 0x3000, 1, 2), 5)
    assert message.errors == ("message", "no_response", "invalid_word")
    assert [detail.faults for detail in message.details] == [(), (), (), ("parity",), ()]


@both
def test_damage_gives_up_every_good_record(new):
    data, size = bytes(build(new, RECEIVE)), 162 if new else 128
    start = len(data) - size
    data = data[:start] + b"".join(
        struct.pack("<III", n, END, n * 1000) + data[start + 12 :] for n in range(1, 20_001)
    )
    at = start + 4095 * size
    messages, notices = read(data[: at + 50] + data[at + 57 : -5], "abaco")
    assert [m.time_ns // (1000 if new else 10**6) for m in messages] == [
        *range(1, 4096),
        *range(4097, 20_000),
    ]
    assert f"skipped {size - 7} bytes at byte {at:,}" in notices[0]
    assert "cut short" in notices[1]


def test_foreign_files():
    claims_nothing_foreign(abaco.recognise)


def test_a_long_damaged_stretch():
    data = bytes(build(False, *[RECEIVE] * 6))
    finds_nothing_in_noise(data[:384], data[384:], "abaco")


def test_a_1553a_terminal_has_no_mode_data_and_no_broadcast():
    data = build(True, (0x200000, [0x2811], [0x2800], []), (0, [0xF821], [0x0000], [3]))
    assert [m.words for m in read(data, edition_a="5, 31")[0]] == [(0x2811, 0x2800), (0xF821, 3, 0)]


@both
def test_where_no_command_was_seen_the_stale_one_is_not_taken(new):
    messages, _ = read(build(new, RECEIVE, (1 << 22, [0x2822], [0x2800], [1, 2]), RECEIVE))
    assert (messages[1].words, messages[1].gaps_ns) == ((None,), (None, None))
