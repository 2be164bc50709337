"""Worked values: a signal in our YAML (with bit_numbering msb1), its data words, and its value."""

from mil1553 import Message
from mil1553.protocol.words import command_word


def _each(signal, values):
    return [(signal, [int(word, 16) for word in words.split()], value) for words, value in values.items()]


WORKED = [
    *_each("{word: 1, msb_weight: 0.5}", {"C000": 0.75}),
    *_each("{word: 1, msb_weight: 32768}", {"04D2": 1234}),
    *_each("{word: 1, type: signed, msb_weight: 4096}", {"FF38": -50}),
    *_each("{word: 1, words: 2, msb_weight: 32768}", {"0001 8000": 1.5}),
    *_each("{word: 1, words: 2, type: signed, msb_weight: 0.5}", {"E000 0000": -0.25}),
    *_each("{word: 1, bits: 4..7, msb_weight: 8}", {"1A00": 13}),
    *_each("{word: 1, words: 2, bits: 13..4, msb_weight: 128}", {"0003 4000": 52}),
    *_each("{word: 1..2, bits: 13..20}", {"0003 4000": 52}),
    *_each("{word: 1, bits: 5..12, type: signed, msb_weight: 32}", {"0F60": -5, "0800": -64}),
    *_each("{word: 1, bits: 9..16, type: ascii}", {"4F4B": "K"}),
    *_each("{word: 1, words: 3, type: ascii}", {"4F4B 0121 2000": "OK?!"}),
    *_each("{word: 1, bit: 1, type: boolean}", {"8F60": True, "7FFF": False}),
    *_each("{word: 1, type: ieee32}", {"C146 0000": -12.375}),
    *_each("{word: 1, type: ieee32, word_order: low_first}", {"0000 C146": -12.375}),
    *_each("{word: 1, type: ieee64}", {"4059 1000 0000 0000": 100.25}),
    *_each("{word: 1, type: dec32}", {"4080 0000": 1, "C246 0000": -12.375, "0000 0000": 0}),
    *_each("{word: 1, type: dec64}", {"43C8 8000 0000 0000": 100.25}),
    *_each("{word: 1, type: caps}", {"0081 0000 0000": 1, "0084 0000 C600": -12.375}),
    *_each("{word: 1, type: dts16}", {"0051": 80, "8032": -768}),
    *_each(
        "{word: 1, type: 1750a32}",
        {
            "4000 0001": 1,
            "4000 0000": 0.5,
            "4000 00FF": 0.25,
            "8000 0000": -1,
            "5000 0004": 10,
            "6300 0004": 12.375,
            "9D00 0004": -12.375,
            "9FFF FF04": -12.000001907348633,
            "7FFF FF7F": 1.7014116317805963e38,
            "4000 0080": 2**-129,
        },
    ),
    *_each(
        "{word: 1, type: 1750a48}",
        {
            "4000 0001 0000": 1,
            "4000 0001 0001": 1 + 2**-38,
            "A000 00FF 0000": -0.375,
            "6400 0007 8000": 100 + 2**-17,
        },
    ),
    *_each("{word: 1, type: signed, msb_weight: 90}", {"4000": 90, "8000": -180, "C000": -90}),
    *_each("{word: 1, scale: 180/2^15}", {"C000": 270}),
    *_each("{word: 1, type: bcd}", {"1234": 1234, "12A4": None}),  # None: no value
    *_each("{word: 1, type: sign_magnitude}", {"8005": -5, "0005": 5}),
    *_each("{word: 2, scale: 0.5, offset: -40}", {"0000 0064": 10, "0064": None}),
    *_each("{word: 1, words: 4}", {"FFFF FFFF FFFF FFFF": 2**64 - 1}),
    *_each("{word: 1, words: 4, type: signed}", {"8000 0000 0000 0001": 1 - 2**63}),
]


def icd_text(signal):
    """An ICD in which the signal is icd.m.s."""
    return f"bit_numbering: msb1\nmessages:\n  m: {{rt: 5, sa: 3, direction: transmit, signals: {{s: {signal}}}}}\n"


def message(words, **others):
    return Message(0, (command_word(5, 1, 3, len(words)), 5 << 11, *words), **others)
