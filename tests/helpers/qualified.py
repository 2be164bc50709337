"""A worked ICD with validity, limits, codes for no value, a checksum and layouts, and transfers for each."""

from mil1553 import Message
from mil1553.protocol.words import command_word

ICD = """\
bit_numbering: lsb0
messages:
  nav:
    rt: 5
    sa: 3
    direction: transmit
    checksum: {word: 4, type: sum}
    signals:
      ok: {word: 1, bit: 0, type: boolean}
      alt: {word: 2, scale: 0.1, unit: ft, min: 0.3, max: 50, valid_if: ok, values: {65535: not available}}
      gear: {word: 3, values: {0: up, 1: down}, no_value: {7: failed}, max: 2}
  fuel:
    rt: 6
    sa: 1
    direction: receive
    rate: 10Hz
    when: {page: fuel}
    signals:
      page: &page {word: 1, bits: 15..12, values: {1: fuel, 2: oil, 3: spare}}
      mass: {word: 2, max: 100}
  oil:
    rt: 6
    sa: 1
    direction: receive
    rate: 30Hz
    when: {page: [2, spare]}
    signals: {page: *page, heat: {word: 2, type: signed}}
"""


def nav(ok, alt, gear, error=0, time_ms=0):
    words = (ok, alt, gear, (ok + alt + gear + error) & 0xFFFF)
    return Message(time_ms * 10**6, (command_word(5, 1, 3, 4), 5 << 11, *words))


def page(header, value, time_ms=0):
    return Message(time_ms * 10**6, (command_word(6, 0, 1, 2), header, value, 6 << 11))


MESSAGES = [
    nav(1, 3, 0, time_ms=1),  # exactly at the minimum
    nav(0, 9999, 1, time_ms=2),  # invalid, and so not out of limits
    nav(1, 65535, 7, time_ms=3),  # neither is available
    nav(1, 9999, 1, error=1, time_ms=4),
    nav(1, 501, 3, time_ms=5),  # both beyond their limits
    nav(1, 2, 1, time_ms=6),
    page(0x1001, 101, time_ms=7),
    page(0x2002, 0xFFFF, time_ms=8),
    page(0x9003, 500, time_ms=9),  # no such layout
]
