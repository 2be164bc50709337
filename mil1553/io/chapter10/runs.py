"""Unwraps the recorder's counter, and tells a reset of it from a packet that is merely late."""

from collections.abc import Iterable, Iterator

from mil1553 import times
from mil1553.io.chapter10 import layout
from mil1553.io.chapter10.layout import Packet

WINDOW_NS = times.SECOND  # a recorder writes each packet within this time
_WINDOW = WINDOW_NS // layout.TICK_NS
# Late packets in a row that mean a reset. Where there are time packets, the next one will tell sooner.
_PATIENCE, _PATIENCE_WITH_TIME_PACKETS = 3, 128


def unwrapped(packets: Iterable[Packet]) -> Iterator[tuple[Packet, int] | None]:
    """Each packet with its counter in ticks, continued past the wrap. None stands between two runs."""
    ticks: int | None = None
    front = previous = 0  # the front is the most that two packets in a row have reached
    time_channel = last_time = None
    late: list[tuple[Packet, int]] = []
    after_setup = False
    for packet in packets:
        if packet.data_type == layout.TMATS:  # its counter is often zero
            after_setup = True
            yield packet, 0
            continue
        if ticks is None:
            ticks = front = previous = packet.rtc
        ticks = front + layout.rtc_difference(packet.rtc, front)
        if packet.data_type == layout.MIL_STD_1553:
            after_setup = False
            if ticks < front - _WINDOW:
                late.append((packet, ticks))
                if len(late) < (_PATIENCE if last_time is None else _PATIENCE_WITH_TIME_PACKETS):
                    continue
                yield None
                yield from late
                late, front, previous, last_time = [], ticks, ticks, None
                continue
        elif time_channel in (None, packet.channel):
            # Time packets are never late, and one just after a setup record may open another recording.
            restarts = last_time is not None and (
                ticks < last_time or (after_setup and not last_time < ticks <= front + 2 * _WINDOW)
            )
            if restarts:
                yield None
                front = previous = ticks
            time_channel, last_time = packet.channel, ticks
        if late:
            yield from late
            late = []
        if ticks > front and previous > front:
            front = min(ticks, previous)
        previous = ticks
        yield packet, ticks
    yield from late
