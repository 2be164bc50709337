"""Recordings that are long enough to be opened in parts, or left early. Message n (from 0) is at n ms, and holds n."""

import struct

from tests.helpers.chapter10 import SECOND, message, packet, time, tmats

PER_SECOND = 1000
_PER_PACKET = 100
_TICKS = SECOND // PER_SECOND


def digits(seconds, day=16):
    """A time packet's body for so many seconds after midnight, in August 2018."""
    days, seconds = divmod(seconds, 86_400)
    return f"00 {seconds % 60:02} {seconds // 60 % 60:02} {seconds // 3600:02} {day + days:02} 08 18 20"


def flight(seconds, clock=lambda second: 12 * 3600 + second, padding=0):
    """`clock` is the time of day at each second. `padding` is the bytes of video that follow it."""
    parts = [tmats()]
    video = packet(9, 0x40, 0, bytes(padding), flags=0) if padding else b""
    for second in range(seconds):
        parts.append(time(second * SECOND, digits(clock(second)), sequence=second))
        for first in range(second * PER_SECOND, (second + 1) * PER_SECOND, _PER_PACKET):
            messages = (
                message(n * _TICKS, (0x2C62, 0x2800, n >> 16, n & 0xFFFF))
                for n in range(first, first + _PER_PACKET)
            )
            body = struct.pack("<I", 1 << 30 | _PER_PACKET) + b"".join(messages)
            parts.append(packet(2, 0x19, first * _TICKS, body, flags=0, sequence=first // _PER_PACKET))
        parts.append(video)
    return b"".join(parts)


def held(message):
    """The n that a message of a flight holds."""
    return message.data[0] << 16 | message.data[1]
