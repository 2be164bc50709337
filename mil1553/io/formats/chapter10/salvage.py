"""Takes the messages that can still be trusted out of a 1553 packet that is cut or does not add up."""

import struct

from mil1553.io.formats.chapter10 import structure
from mil1553.io.formats.chapter10.structure import MESSAGE_HEADER, Packet

_message_header = struct.Struct("<QHHH").unpack_from
MOST_SALVAGED_BYTES = 2 * 64  # well over the longest legal message
MAX_SPAN_NS = 100 * structure.PACKET_SPAN_NS


class _Body:
    def __init__(self, packet: Packet) -> None:
        self._data = packet.data
        self.begin = structure.body_offset(packet.flags) + structure.CSDW_SIZE
        self.end = min(self.begin - structure.CSDW_SIZE + packet.data_length, len(packet.data))
        self._reference, self._span = packet.rtc, MAX_SPAN_NS // structure.TICK_NS
        self._wraps = not packet.flags & structure.SECONDARY_STAMPS
        if not self._wraps:
            self._reference = int.from_bytes(packet.data[structure.HEADER_SIZE :][:8], "little")
            time_format = packet.flags & structure.TIME_FORMAT
            # The two absolute formats count seconds or hundredths in their upper half.
            self._span = {structure.IEEE_1588_TIME: 10 << 32, structure.CHAPTER_4_TIME: 1000 << 32}.get(
                time_format, MAX_SPAN_NS
            )

    def message_end(self, position: int) -> int | None:
        """Where the message here would end, if what stands here looks like the header of one."""
        if position + MESSAGE_HEADER.itemsize > self.end:
            return None
        stamp, _, _, size = _message_header(self._data, position)
        distance = stamp - self._reference
        if self._wraps and stamp < structure.RTC_MODULUS:
            distance = structure.rtc_difference(stamp, self._reference)
        if abs(distance) > self._span or size % 2 or not 0 < size <= MOST_SALVAGED_BYTES:
            return None
        return position + MESSAGE_HEADER.itemsize + int(size)


def salvage(packet: Packet) -> list[int]:
    """Where the trustworthy messages start. One counts only if its length leads to another, or to the end."""
    body, found = _Body(packet), []
    position = body.begin
    while position < body.end:
        end = body.message_end(position)
        if end is not None and end <= body.end and (body.message_end(end) or _is_last(packet, body, end)):
            found.append(position)
            position = end
        elif packet.ending == structure.CONFIRMED:
            position += 2
        else:
            break  # bytes may be missing here, and what follows may be another channel's
    return found


def _is_last(packet: Packet, body: _Body, end: int) -> bool:
    if packet.ending == structure.CUT:
        return end + MESSAGE_HEADER.itemsize > body.end
    return end == body.end
