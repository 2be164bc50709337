"""4.4.3.1: no command word brings an invalid transmission, and the terminal still answers afterwards."""

import pytest

from mil1553.bus.wire import Burst
from mil1553.sim import Terminal
from mil1553.sim.machine import Machine

# Table I, from the standard's text: each code's T/R bit, and the codes that may be broadcast.
DIRECTION = dict.fromkeys([*range(9), 16, 18, 19], 1) | dict.fromkeys([17, 20, 21], 0)
MAY_BROADCAST = {1, 3, 4, 5, 6, 7, 8, 17, 20, 21}
RECEIVE, TRANSMIT = dict.fromkeys(range(1, 16), range(1, 9)), range(10, 31)


def permitted(word, address, detects):
    """The data words to send with it, the status it leaves, and the length of the answer."""
    rt, tr, sa, code = word >> 11, word >> 10 & 1, word >> 5 & 31, word & 31
    if sa in (0, 31):
        count, legal = code // 16, DIRECTION.get(code) == tr and (rt != 31 or code in MAY_BROADCAST)
    else:
        count = code or 32
        legal = (sa >= 10 and rt != 31) if tr else (sa == 30 or (sa <= 15 and count <= 8))
    refused = detects and not legal
    bits = 0x400 * refused | 0x10 * (rt == 31)
    length = (1 + count * (tr and not refused)) * (rt == address)
    return count * (1 - tr), address << 11 | bits, length


@pytest.mark.parametrize("detects", [True, False])
def test_4_4_3_1_every_command_word(detects):
    described = [
        Terminal(rt, receive=RECEIVE, transmit=TRANSMIT, detects_illegal=detects) for rt in range(31)
    ]
    for word in range(0x10000):
        address = (word >> 11) % 31
        terminal = Machine(described[address])
        count, status, length = permitted(word, address, detects)
        reply = terminal.hear(Burst(0, 0, [word] + [0x1234] * count, 1))
        if length:
            assert (reply.words[0], len(reply.words)) == (status, length), hex(word)
            assert (reply.bus, reply.command_syncs, reply.defects) == (0, 1, {})
            assert 4000 <= reply.start_ns - 20_000 * (1 + count) + 2000 <= 12_000
        else:
            assert reply is None, hex(word)
        assert terminal.hear(Burst(10**6, 0, [address << 11 | 0x402], 1)).words == [status], hex(word)
        assert terminal.hear(Burst(2 * 10**6, 0, [address << 11 | 0x541], 1)).words == [address << 11, 0]


def test_4_4_3_1_no_other_address_is_heard():
    terminal = Machine(Terminal(5, broadcast=False))
    assert not any(terminal.hear(Burst(0, 0, [word], 1)) for word in range(0x10000) if word >> 11 != 5)
    assert terminal.hear(Burst(0, 0, [0x2C12], 1)).words == [0x2800, 0]
