"""Transfers that the Python classifier and the Lua dissector are both tested on.

VECTORS are worked out from MIL-STD-1553B 4.3.3.6 and figures 3, 6 and 7. Roles are spelled
C(ommand), S(tatus), D(ata) and - for none. 2862 is RT 5, receive, subaddress 3, two words;
2C62 is its transmit twin; 3482 is RT 6, transmit, subaddress 4; 2800 and 3000 are their statuses.
"""

import random
from dataclasses import replace
from typing import NamedTuple

from mil1553.model import codec
from mil1553.model.linktype import FAULTS, MARKS, STAMPS, TIME_BASES
from mil1553.model.message import Message, WordDetail
from mil1553.protocol.flags import ERRORS

EDITION_A = "7:*, 3:5, 9"  # the terminals that follow 1553A, here and in `broken_messages`
LETTERS = {"command": "C", "status": "S", "data": "D", None: "-"}


class Vector(NamedTuple):
    message: Message
    roles: str
    format: str
    info: str
    silent_rt: int | None


def _vector(words, roles, format, info, silent_rt=None, syncs="", **observed):
    values = [None if word == "?" else int(word, 16) for word in words.split()]
    details = [WordDetail(sync={"c": "command", "d": "data"}[sync]) for sync in syncs]
    return Vector(Message(0, values, details=details, **observed), roles, format, info, silent_rt)


_TIMED_OUT = {"errors": ("message", "no_response")}
_MISCOUNTED = {"errors": ("message", "word_count")}
_PAIR = "05 R 03 02 / 06 T 04 02 RT→RT"
_RECEIVE, _TRANSMIT = "05 R 03 02 BC→RT", "05 T 03 02 RT→BC"
_BROADCAST = "31 R 01 02 Broadcast BC→RT"

# fmt: off
VECTORS = [
    # The ten formats.
    _vector("2862 1111 2222 2800", "CDDS", "bc_rt", _RECEIVE),
    _vector("2C62 2800 1111 2222", "CSDD", "rt_bc", _TRANSMIT),
    _vector("2862 3482 3000 1111 2222 2800", "CCSDDS", "rt_rt", _PAIR, rt_rt=True),
    _vector("2C02 2800", "CS", "mode", "05 T 00 02 Mode: Transmit status word"),
    _vector("2FF3 2800 1111", "CSD", "mode_tx", "05 T 31 19 Mode RT→BC: Transmit BIT word"),
    _vector("2811 1111 2800", "CDS", "mode_rx", "05 R 00 17 Mode BC→RT: Synchronize with data word"),
    _vector("F822 1111 2222", "CDD", "bcast_bc_rt", _BROADCAST),
    _vector("F822 3482 3000 1111 2222", "CCSDD", "bcast_rt_rt", "31 R 01 02 / 06 T 04 02 Broadcast RT→RT",
            rt_rt=True),
    _vector("FC01", "C", "bcast_mode", "31 T 00 01 Broadcast mode: Synchronize"),
    _vector("F811 1111", "CD", "bcast_mode_rx",
            "31 R 00 17 Broadcast mode BC→RT: Synchronize with data word"),
    _vector("2C60 2800" + " 0001" * 32, "CS" + "D" * 32, "rt_bc", "05 T 03 32 RT→BC"),
    # No response.
    _vector("2C62", "C", "rt_bc", f"{_TRANSMIT}, no response", 5, **_TIMED_OUT),
    _vector("2C62", "C", "rt_bc", f"{_TRANSMIT}, no response", 5),
    _vector("2862 1111 2800", "CDD", "bc_rt", f"{_RECEIVE}, no response", 5, **_TIMED_OUT),
    _vector("2862 3482", "CC", "rt_rt", f"{_PAIR}, no response from RT 6", 6, rt_rt=True, **_TIMED_OUT),
    _vector("2862 3482 3000 1111 2222", "CCSDD", "rt_rt", f"{_PAIR}, no response from RT 5", 5,
            rt_rt=True, **_TIMED_OUT),
    _vector("0022 0005 0006", "CDD", "bc_rt", "00 R 01 02 BC→RT, no response", 0),
    # Status only: busy (4.3.3.5.3.8), or an illegal command (4.4.3.4).
    _vector("2C62 2808", "CS", "rt_bc", f"{_TRANSMIT}, status only, status: busy"),
    _vector("2C62 2C00", "CS", "rt_bc", f"{_TRANSMIT}, status only, status: message error"),
    _vector("2862 3482 3008", "CCS", "rt_rt", f"{_PAIR}, no response from RT 5, status only, status: busy", 5,
            rt_rt=True, **_TIMED_OUT),
    # Too few words, and too many.
    _vector("2862 1111", "CD", "bc_rt", f"{_RECEIVE}, no response, too few data words (1 of 2)", 5,
            **_TIMED_OUT),
    _vector("2C62 2800 1111", "CSD", "rt_bc", f"{_TRANSMIT}, word count error, too few data words (1 of 2)",
            **_MISCOUNTED),
    _vector("2862 1111 2222 3333", "CDDD", "bc_rt",
            f"{_RECEIVE}, word count error, too many data words (3 of 2)", **_MISCOUNTED),
    _vector("2C60 2800" + " 0001" * 33, "CS" + "D" * 33, "rt_bc",
            "05 T 03 32 RT→BC, too many data words (33 of 32)"),
    _vector("2C02 2800 1111", "CS-", "mode", "05 T 00 02 Mode: Transmit status word, 1 stray word"),
    # A status word that is not due, or is another terminal's.
    _vector("F822 1111 2222 2810", "CDDS", "bcast_bc_rt",
            f"{_BROADCAST}, status word after broadcast, status: broadcast command received"),
    _vector("2862 1111 2222 3000", "CDDS", "bc_rt", f"{_RECEIVE}, status from RT 6"),
    # None of the ten.
    _vector("", "", "invalid", "No words"),
    _vector("FC22", "C", "invalid", "31 T 01 02 Invalid format"),
    _vector("1111 2222", "--", "invalid", "No command word, 2 stray words", syncs="dd"),
    # The RT-to-RT flag was lost; values were left out; sync types are known.
    _vector("2862 3482 3000 1111 2222 2800", "CCSDDS", "rt_rt", _PAIR),
    _vector("2862 1111 2222 ?", "CDDS", "bc_rt", _RECEIVE),
    _vector("2862 1111 2800", "CDD", "bc_rt", f"{_RECEIVE}, no response", 5, syncs="cdd"),
    _vector("2862 1111 2222 2800 AAAA 2800", "CDDS--", "bc_rt", f"{_RECEIVE}, 2 stray words", syncs="cddcdd"),
    _vector("2862 3482 3000 1111 2222 2800 3000", "CCSDDS-", "rt_rt", f"{_PAIR}, 1 stray word",
            syncs="cccddcc", rt_rt=True),
    # The monitor's artefacts: no status flag is read from them, and no terminal is called silent.
    _vector("2C62 2C62 2800 1111 2222 2C1F", "CCSDDD", "invalid", "Command recorded twice: 05 T 03 02",
            rt_rt=True, syncs="cccddd"),
    _vector("2862 2862", "CC", "invalid", "Command recorded twice: 05 R 03 02 (monitor's flags: no response)", 5,
            rt_rt=True, **_TIMED_OUT),
    _vector("2800 644F", "CS", "mode",
            "Status word recorded as a command: 05 R 00 00 (monitor's flags: word count error)", **_MISCOUNTED),
    _vector("2862 3482 340F 2800", "CCSS", "rt_rt", "RT-to-RT flag that the words contradict: 05 R 03 02",
            rt_rt=True),
    # The same word is a real command if it is answered, or goes to a 1553A terminal.
    _vector("2800 2808", "CS", "mode", "05 R 00 00 Mode: Dynamic bus control, status: busy"),
    _vector("4800", "C", "mode", "09 R 00 00 Mode: Dynamic bus control, no response", 9, channel=7),
    # 1553A: 31 is an ordinary address and subaddress, and no mode code has a data word.
    _vector("F822 1111 2222 F800", "CDDS", "bc_rt", "31 R 01 02 BC→RT", channel=7),
    _vector("2FE2 2800 1111 2222", "CSDD", "rt_bc", "05 T 31 02 RT→BC", channel=3),
    _vector("4C13 4800", "CS", "mode", "09 T 00 19 Mode: Mode code 19"),
]
# fmt: on


def broken_messages(count, seed=1553):
    """Transfers of every format, most of them then damaged, with and without details of each word."""
    rng = random.Random(seed)
    return [_broken(rng, number * 1000) for number in range(count)]


def _transfer(rng):
    """Its words, each with its sync type, and whether it is RT-to-RT."""

    def address():
        return rng.choice([0, 5, 5, 6, 9, 31])

    def command(rt, tr):
        return [(rt << 11 | tr << 10 | rng.choice([0, 31, 1, 3, 3, 3]) << 5 | code, "command")]

    def status(rt):
        return [(rt << 11 | rng.choice([0, 0, 0, 8, rng.getrandbits(11)]), "command")]

    code = rng.choice([1, 2, 2, 3, 17, rng.randrange(32)])
    rt, other, rt_rt = address(), address(), rng.random() < 0.35
    tr = rng.random() < (0.1 if rt_rt else 0.5)
    words = command(rt, tr)
    size = int(code >= 16) if words[0][0] >> 5 & 31 in (0, 31) else code or 32
    data = [(rng.choice([rng.getrandbits(16), address() << 11]), "data") for _ in range(size)]
    closing = status(rt) if rt != 31 or rng.random() < 0.3 else []
    if rt_rt:
        return words + command(other, rng.random() < 0.9) + status(other) + data + closing, True
    return words + (status(rt) + data if tr else data + closing), False


def _broken(rng, time_ns):
    def some(names, chance):
        return tuple(name for name in names if rng.random() < chance)

    words, rt_rt = _transfer(rng)
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        at = rng.randrange(len(words) + 1)
        extra = (rng.choice([rng.getrandbits(16), 0x2800]), rng.choice(["command", "data"]))
        before, after = words[:at], words[at:]
        words = rng.choice(
            [before, words[:-1], before + after[1:], [*before, extra, *after], [*words, extra]]
        )
    details = [
        WordDetail(
            sync=rng.choice([sync, sync, sync, None]),
            bus=rng.choice([None, "A", "B"]),
            faults=some(FAULTS, 0.02),
            manchester_bit=rng.choice([None, None, 7]),
            extra_bits=rng.choice([0, 0, -2, 3]),
            gap_ns=rng.choice([None, 0, 4100]),
        )
        for _, sync in (words if rng.random() < 0.25 else ())
    ]
    unknown = rng.choice([0] * 7 + [0.3])
    return Message(
        time_ns,
        [None if rng.random() < unknown else word for word, _ in words],
        source=rng.randrange(2),
        channel=rng.choice([1, 1, 3, 7, 65535]),
        bus=rng.choice("AB"),
        rt_rt=rt_rt != (rng.random() < (0.3 if rt_rt else 0.04)),
        gaps_ns=(rng.choice([None, 6200, rng.randrange(40_000)]), rng.choice([None, 0, 11_900])),
        errors=rng.choice([(), (), ("no_response",), some(ERRORS, 0.3)]),
        marks=some(MARKS, 0.03),
        stamp=rng.choice(list(STAMPS)),
        time_basis=rng.choice(list(TIME_BASES)),
        precision_ns=rng.choice([None, 100]),
        gap_precision_ns=rng.choice([None, 100]),
        counter_ns=rng.choice([None, 0, 2**64 - 2]),
        details=details,
        tags=rng.choice([()] * 15 + [((700, b"odd"), (9, b""))]),
    )


def varied_messages(count):
    """Broken messages that also differ in every other field, as they come back from a file."""
    rng = random.Random(count)

    def usually(usual, *others):
        return rng.choice(others) if rng.random() < 0.1 else usual

    varied = [
        replace(
            message,
            time_ns=usually(1_717_243_200 * 10**9 + message.time_ns * 999, 0, 2**63 - 1),
            source=usually(0, 1, 65_535),
            channel=usually(message.channel, 10, 65_535),
            marks=usually((), ("data_lost",), ("bad_checksum", "bit_15")),
            stamp=usually("start", "end", "value_15"),
            time_basis=usually("dated", "year_assumed", "elapsed"),
            precision_ns=usually(100, None, 2**32 - 1),
            counter_ns=usually(message.time_ns, None, 2**64 - 2),
            reserved_flags=usually(0, 1, 0xC1C7),
            details=tuple(
                usually(each, replace(each, faults=("parity", "manchester", "gap")))
                for each in message.details
            ),
            tags=usually((), ((2, b""),), ((7, b"abc"), (65_535, b"\xff"))),
            comments=usually((), ("Höhe; =1",), ('a "b"\n', "")),
        )
        for message in broken_messages(count)
    ]
    return [codec.decode(each.time_ns, codec.encode(each), each.comments) for each in varied]
