"""Reading: finds the whole messages inside one 1553 packet that is cut short or does not add up.

`scan` deals with damage between packets, and `bodies` with packets that are intact. Here the sizes in the
message headers may be wrong, so a message counts only if its header is plausible and its size leads to another
such header, or to the end of the body.
"""

import struct

from mil1553.io.formats.chapter10 import structure
from mil1553.io.formats.chapter10.structure import MESSAGE_HEADER, Packet
from mil1553.util import times

_message_header = struct.Struct("<QHHH").unpack_from
MOST_SALVAGED_BYTES = 2 * 64  # well over the longest legal message
MAX_SPAN_NS = 100 * structure.PACKET_SPAN_NS  # how far a plausible stamp may be from its packet's time
# The same span in the two absolute formats, which count seconds or hundredths in their upper 32 bits.
_MAX_SPAN_BY_FORMAT = {
    structure.IEEE_1588_TIME: (MAX_SPAN_NS // times.SECOND) << 32,
    structure.CHAPTER_4_TIME: (MAX_SPAN_NS // (10 * times.MILLISECOND)) << 32,
}


class _Body:
    """The body of a damaged packet, in which to try positions. They are byte offsets into the packet."""

    def __init__(self, packet: Packet) -> None:
        self._data = packet.data
        self._is_cut = packet.ending == structure.CUT
        body_offset = structure.body_offset(packet.flags)
        self.begin = body_offset + structure.CSDW_SIZE
        self.end = min(body_offset + packet.data_length, len(packet.data))
        self._has_counter_stamps = not packet.flags & structure.SECONDARY_STAMPS
        # The packet's own time and the span allowed around it, both in the unit of the stamps.
        if self._has_counter_stamps:
            self._packet_stamp = packet.rtc
            self._span = MAX_SPAN_NS // structure.TICK_NS
        else:
            self._packet_stamp = int.from_bytes(packet.data[structure.HEADER_SIZE :][:8], "little")
            self._span = _MAX_SPAN_BY_FORMAT.get(packet.flags & structure.TIME_FORMAT, MAX_SPAN_NS)

    def is_boundary(self, position: int) -> bool:
        """Whether a message may end here: another one follows, or the body ends."""
        if position > self.end:
            return False
        if self.message_end(position) is not None:
            return True
        if self._is_cut:
            return position + MESSAGE_HEADER.itemsize > self.end
        return position == self.end

    def message_end(self, position: int) -> int | None:
        """Where a message at this position would end, or None if no plausible message header stands there."""
        if position + MESSAGE_HEADER.itemsize > self.end:
            return None
        stamp, _, _, size = _message_header(self._data, position)
        distance = stamp - self._packet_stamp
        if self._has_counter_stamps and stamp < structure.RTC_MODULUS:
            distance = structure.rtc_difference(stamp, self._packet_stamp)
        if abs(distance) > self._span or size % 2 or not 0 < size <= MOST_SALVAGED_BYTES:
            return None
        return position + MESSAGE_HEADER.itemsize + int(size)


def salvage(packet: Packet) -> list[int]:
    """Return the byte offsets in the packet at which whole messages start."""
    body = _Body(packet)
    starts = []
    position = body.begin
    while position < body.end:
        end = body.message_end(position)
        if end is not None and body.is_boundary(end):
            starts.append(position)
            position = end
        elif packet.ending == structure.CONFIRMED:
            position += 2  # try the next word
        else:
            break  # bytes may be missing here, and what follows may be another channel's
    return starts
