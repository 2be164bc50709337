"""Unwraps the recorder's counter, and tells a reset of it from a packet that is merely late."""

from collections.abc import Iterable, Iterator

from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import stamps, structure
from mil1553.io.formats.chapter10.structure import Packet
from mil1553.util import times

WINDOW_NS = times.SECOND  # a recorder writes each packet within this time
WINDOW_TICKS = WINDOW_NS // structure.TICK_NS
SILENCE_TICKS = 5 * WINDOW_TICKS  # time packets come at least once a second
# Late packets in a row that mean a reset. Where there are time packets, the next one will tell sooner.
PATIENCE, PATIENCE_WITH_TIME_PACKETS = 3, 128
MOST_LATE_BYTES = PATIENCE_WITH_TIME_PACKETS * structure.MAX_PACKET  # only packets of illegal size reach it
LONGEST_RUN_TICKS = 2**52  # 14 years, which Lua still counts exactly


def one_time_channel(packets: Iterable[Packet], source: Source) -> Iterator[Packet]:
    """Keeps to the first time channel with a valid time, until it falls silent or a new setup record comes.

    A channel with no time source gives way to one that has one.
    """
    chosen: Packet | None = None
    ignored = set()
    for packet in packets:
        if packet.data_type == structure.TMATS:
            chosen = None
        elif packet.data_type in (structure.TIME_1, structure.TIME_2) and not stamps.is_marked_invalid(
            packet
        ):
            is_alive = (
                chosen is not None and abs(structure.rtc_difference(packet.rtc, chosen.rtc)) < SILENCE_TICKS
            )
            if chosen and is_alive and packet.channel != chosen.channel and not _is_better(packet, chosen):
                if packet.channel not in ignored:
                    ignored.add(packet.channel)
                    source.note(
                        f"time is taken from channel {chosen.channel}, not from channel {packet.channel}"
                    )
                continue
            chosen = packet
        yield packet


def _is_better(packet: Packet, chosen: Packet) -> bool:
    return stamps.has_no_source(chosen) and not stamps.has_no_source(packet)


def unwrapped(packets: Iterable[Packet]) -> Iterator[tuple[Packet, int] | None]:
    """Each packet with its counter in ticks, continued past the wrap. None stands between two runs."""
    front: int | None = None  # the most that two packets in a row have reached
    previous = 0
    last_time: int | None = None
    time_channel = 0  # that of `last_time`
    latest: dict[int, int] = {}  # by channel
    late: list[tuple[Packet, int]] = []
    late_bytes = 0
    after_setup = False
    for packet in packets:
        if packet.data_type in (structure.TMATS, structure.PAUSE):  # the counter of TMATS is often zero
            after_setup |= packet.data_type == structure.TMATS
            yield packet, 0
            continue
        if front is None:
            front = previous = packet.rtc
        ticks = front + structure.rtc_difference(packet.rtc, front)
        restarts = False
        if packet.data_type == structure.MIL_STD_1553:
            # A slow channel's packets may all be late, but its own counter never goes back.
            if ticks < front - WINDOW_TICKS and (late or ticks < latest.get(packet.channel, front)):
                late.append((packet, ticks))
                patience = PATIENCE if last_time is None else PATIENCE_WITH_TIME_PACKETS
                late_bytes += len(packet.data)
                if len(late) < patience and late_bytes < MOST_LATE_BYTES and not after_setup:
                    continue
                restarts, last_time = True, None
                late.pop()
            after_setup, latest[packet.channel] = False, ticks
        elif not stamps.is_marked_invalid(packet):
            # Time packets are never late, and one just after a setup record may open another recording.
            if last_time is not None:
                slack = 0 if packet.channel == time_channel else WINDOW_TICKS  # another channel took over
                restarts = ticks < last_time - slack or (
                    after_setup and not last_time < ticks <= front + 2 * WINDOW_TICKS
                )
            after_setup, last_time, time_channel = False, ticks, packet.channel
        if restarts or ticks > LONGEST_RUN_TICKS:
            yield None
            # Each run counts its own wraps, so that no file can make the numbers grow without end.
            last_time = packet.rtc if last_time == ticks else None
            ticks = packet.rtc
            late = [(held, ticks + structure.rtc_difference(held.rtc, ticks)) for held, _ in late]
            front, previous, latest = ticks, ticks, {}
        if late:
            yield from late
            latest.update((held.channel, held_ticks) for held, held_ticks in late)
            late, late_bytes = [], 0
        if ticks > front and previous > front:
            front = min(ticks, previous)
        previous = ticks
        yield packet, ticks
    yield from late
