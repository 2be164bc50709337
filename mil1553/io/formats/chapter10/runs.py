"""Reading: unwraps the recorder's counter, and cuts the packets into runs wherever that counter restarts.

A *run* is a stretch of packets whose counter readings can be compared. This module works on the counter alone;
`timeline` then dates the messages of each run.

A reading far behind the others may mean a restart, or only a packet that was written late. Such packets are
held back until that is clear. They were merely late if a packet comes that is on time; the counter has
restarted if a time packet goes back, or if too many late packets come in a row.
"""

from collections.abc import Iterable, Iterator

from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import stamps, structure
from mil1553.io.formats.chapter10.structure import Packet
from mil1553.util import times

WINDOW_NS = times.SECOND  # a recorder writes each packet within this time
WINDOW_TICKS = WINDOW_NS // structure.TICK_NS
SILENCE_TICKS = 5 * WINDOW_TICKS  # time packets come at least once a second
# Late packets in a row that mean a restart. Where there are time packets, the next one will tell sooner.
PATIENCE = 3
PATIENCE_WITH_TIME_PACKETS = 128
MOST_LATE_BYTES = PATIENCE_WITH_TIME_PACKETS * structure.MAX_PACKET  # only packets of illegal size reach it
LONGEST_RUN_TICKS = 2**52  # 14 years, which Lua still counts exactly
_UNTIMED = (structure.TMATS, structure.PAUSE)


def one_time_channel(packets: Iterable[Packet], source: Source) -> Iterator[Packet]:
    """Drop the time packets of all channels but one.

    The first channel with a valid time is followed until it falls silent or a new setup record comes. A channel
    with no time source gives way to one that has one.
    """
    latest: Packet | None = None  # the latest time packet of the channel that is followed
    ignored = set()
    for packet in packets:
        if packet.data_type == structure.TMATS:
            latest = None
        elif packet.data_type in structure.TIME_TYPES and not stamps.is_marked_invalid(packet):
            if latest and packet.channel != latest.channel and not _takes_over(packet, latest):
                if packet.channel not in ignored:
                    ignored.add(packet.channel)
                    source.note(
                        f"time is taken from channel {latest.channel}, not from channel {packet.channel}"
                    )
                continue
            latest = packet
        yield packet


def _takes_over(packet: Packet, latest: Packet) -> bool:
    """Whether this time packet's channel replaces the one that sent `latest`."""
    if abs(structure.rtc_difference(packet.rtc, latest.rtc)) >= SILENCE_TICKS:
        return True
    return stamps.has_no_source(latest) and not stamps.has_no_source(packet)


def unwrapped(packets: Iterable[Packet]) -> Iterator[tuple[Packet, int] | None]:
    """Yield each packet with its counter in ticks, continued past the wrap, and None between two runs."""
    # The furthest that two packets in a row have reached, so that one wild reading does not move it.
    front: int | None = None
    previous_ticks = 0
    time_ticks: int | None = None  # the counter of the latest time packet
    time_channel = 0  # and its channel
    channel_ticks: dict[int, int] = {}  # the counter of each channel's latest 1553 packet
    late: list[tuple[Packet, int]] = []  # held back
    late_bytes = 0
    after_setup = False
    for packet in packets:
        if packet.data_type in _UNTIMED:  # the counter of TMATS is often zero
            after_setup |= packet.data_type == structure.TMATS
            yield packet, 0
            continue
        if front is None:
            front = previous_ticks = packet.rtc
        ticks = front + structure.rtc_difference(packet.rtc, front)

        restarts = False
        if packet.data_type == structure.MIL_STD_1553:
            # A slow channel's packets may all be late, but its own counter never goes back.
            if ticks < front - WINDOW_TICKS and (late or ticks < channel_ticks.get(packet.channel, front)):
                late_bytes += len(packet.data)
                patience = PATIENCE if time_ticks is None else PATIENCE_WITH_TIME_PACKETS
                if len(late) + 1 < patience and late_bytes < MOST_LATE_BYTES and not after_setup:
                    late.append((packet, ticks))
                    continue
                restarts = True
                time_ticks = None
            channel_ticks[packet.channel] = ticks
            after_setup = False
        elif not stamps.is_marked_invalid(packet):
            if time_ticks is not None:
                # Time packets are never late, unless another channel has taken over.
                slack = 0 if packet.channel == time_channel else WINDOW_TICKS
                goes_back = ticks < time_ticks - slack
                runs_on = time_ticks < ticks <= front + 2 * WINDOW_TICKS
                # A setup record may open another recording.
                restarts = goes_back or (after_setup and not runs_on)
            time_ticks, time_channel = ticks, packet.channel
            after_setup = False

        if restarts or ticks > LONGEST_RUN_TICKS:
            yield None
            # Each run counts its own wraps, so that no file can make the numbers grow without end.
            time_ticks = packet.rtc if time_ticks == ticks else None
            front = previous_ticks = ticks = packet.rtc
            late = [(held, ticks + structure.rtc_difference(held.rtc, ticks)) for held, _ in late]
            channel_ticks = {}
        if late:
            yield from late
            channel_ticks.update((held.channel, held_ticks) for held, held_ticks in late)
            late = []
            late_bytes = 0
        if ticks > front and previous_ticks > front:
            front = min(ticks, previous_ticks)
        previous_ticks = ticks
        yield packet, ticks
    yield from late
