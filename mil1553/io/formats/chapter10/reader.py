"""From a recording's packets to dated messages in time order."""

from collections import deque
from collections.abc import Iterable, Iterator

from mil1553.errors import counted
from mil1553.io.base import source as sources
from mil1553.io.base.joined_source import JoinedSource
from mil1553.io.base.metadata import MAX_TMATS
from mil1553.io.base.reorder import Reorderer
from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import runs, scan, seams, structure, timeline, tmats
from mil1553.io.formats.chapter10.bodies import BodyDecoder
from mil1553.io.formats.chapter10.stamps import Calendar, has_no_source, is_marked_invalid
from mil1553.io.formats.chapter10.structure import Packet
from mil1553.model.batch import Batch
from mil1553.util import times

# Packets are decoded in groups cut by their own sizes, not by how the input was read.
# A merge shrinks the groups to bound its memory, which can move a message that is later than the window.
GROUP_BYTES = 2 * 2**20
PACKET_COST = 128  # the Python objects of a packet weigh more than a short one's bytes
RECENT_PACKETS = 8


def read(source: Source) -> Iterator[Batch]:
    packets = scan.packets(source)
    if isinstance(source, JoinedSource):
        packets = seams.mended(packets, source)
    return Recording(source).messages(packets)


class Recording:
    """The state of reading one recorder's packets.

    1553 packets are gathered in groups and decoded together. Their messages wait in a window until they are in the
    order of the recorder's counter, and are then dated from the time packets. A reset of the counter ends a run, and
    starts the ordering and the dating afresh. `number` is the `source` of the messages.
    """

    def __init__(self, source: Source, number: int = 0) -> None:
        self._source, self._number = source, number
        self._calendar = Calendar(source)
        self._doubtful_calendar = Calendar(source)  # so that a damaged time packet cannot change the year
        # Nor can one with no source. What its calendar has to say waits until it dates a message.
        self._sourceless_notes: list[str] = []
        self._sourceless_calendar = Calendar(source, self._sourceless_notes.append)
        self._decoder = BodyDecoder(source, self._calendar)
        self._timeline = timeline.Timeline()
        self._reorderer = Reorderer(source.chunk)
        self._packets: list[Packet] = []
        self._ticks: list[int] = []
        self._recent: deque[int] = deque(maxlen=RECENT_PACKETS)
        self._setup = bytearray()
        self._last_time_packet: Packet | None = None
        self._first_invalid = ""
        self._first_ns: int | None = None
        self._follows_unusable = False  # whether the latest time packet that was wanted gave no time
        self._said_no_source = self._said_xml = False
        # For the notices at the end
        self._has_mixed_stamps = self._has_time = False
        self._unusable_count = self._invalid_count = 0  # of time packets
        self._steps = 0
        self._elapsed = self._stragglers = 0  # messages with no date, and those too far out of order

    def messages(self, packets: Iterable[Packet]) -> Iterator[Batch]:
        """The dated messages of these packets, in time order."""
        weight = 0
        most = GROUP_BYTES * self._source.chunk // sources.CHUNK
        for item in runs.unwrapped(runs.one_time_channel(packets, self._source)):
            if item is None:
                yield from self._end_run()
                weight = 0
                continue
            packet, ticks = item
            if packet.data_type == structure.PAUSE:
                yield Batch.concat([])
                continue
            if self._setup and packet.data_type != structure.TMATS:
                self._publish_setup()
            if packet.data_type == structure.MIL_STD_1553:
                self._packets.append(packet)
                self._ticks.append(ticks)
                if packet.flags & structure.HAS_SECONDARY:
                    self._take_secondary_header(packet, ticks * structure.TICK_NS)
                weight += len(packet.data) + PACKET_COST
                if weight >= most:
                    yield from self._end_group()
                    weight = 0
                if not packet.flags & structure.HAS_SECONDARY:
                    continue  # it has added no reference
            elif packet.data_type == structure.TMATS:
                self._take_setup(packet)
            else:
                self._take_time(packet, ticks * structure.TICK_NS)
            if self._timeline.is_full:
                yield from self._end_group(last=True)
                self._timeline.forget()
                weight = 0
        yield from self._end_run()
        self._report()

    def flush(self, everything: bool) -> Iterator[Batch]:
        """Gives up what is outside the window, without waiting for a full group; or all that is held."""
        return self._end_group(everything)

    def _end_group(self, last: bool = False) -> Iterator[Batch]:
        """Decode the gathered packets, and yield the messages that have left the window, or all if `last`."""
        self._publish_setup()
        until = times.LATEST if last else -times.LATEST
        if self._packets:
            self._decode_group()
            if not last and self._recent and (self._timeline.can_date or self._is_overdue()):
                # The earliest of several packets, so that a wild stamp does not move the window.
                until = min(self._recent) - runs.WINDOW_NS
        for batch in self._reorderer.release(until):
            while self._sourceless_notes and self._timeline.rank == timeline.SOURCELESS_TIME_PACKET:
                self._source.note(self._sourceless_notes.pop(0))
            yield self._timeline.date(batch)

    def _decode_group(self) -> None:
        pending, firsts = self._decoder.decode(self._packets, self._ticks, self._timeline, self._number)
        self._packets, self._ticks = [], []
        self._reorderer.add(pending)
        self._recent.extend(pending.time_ns[firsts[-RECENT_PACKETS:]].tolist())

    def _is_overdue(self) -> bool:
        """Whether a live stream has waited long enough for its first time packet."""
        if self._first_ns is None:
            self._first_ns = self._recent[0]
        return self._source.is_live and min(self._recent) - self._first_ns > 3 * runs.WINDOW_NS

    def _end_run(self) -> Iterator[Batch]:
        yield from self._end_group(last=True)
        self._steps += self._timeline.steps
        self._elapsed += self._timeline.elapsed
        self._stragglers += self._reorderer.stragglers
        self._recent.clear()
        self._decoder.forget_sequence()
        self._has_mixed_stamps |= self._timeline.mixed
        self._has_time |= self._timeline.rank is not None
        self._timeline, self._reorderer = timeline.Timeline(self._timeline), Reorderer(self._source.chunk)

    def _take_setup(self, packet: Packet) -> None:
        """Gather a TMATS packet. A record may run over several."""
        if packet.checksum_holds is False:
            self._source.damage(f"TMATS at byte {packet.offset:,} fails its checksum; used anyway")
        if room := MAX_TMATS - len(self._setup):
            self._setup += packet.body[structure.CSDW_SIZE :][:room]
            if len(self._setup) == MAX_TMATS or packet.data_length > MAX_TMATS:
                self._source.note(f"only the first {MAX_TMATS:,} bytes of TMATS are kept")

    def _publish_setup(self) -> None:
        """Add the gathered TMATS record, and the channel names in it, to the metadata."""
        if self._setup:
            record, metadata = tmats.decode(bytes(self._setup)), self._source.metadata
            metadata.add_tmats(self._number, record)
            if tmats.is_xml(record) and not self._said_xml:
                self._said_xml = True
                self._source.note("its TMATS is in XML, from which no channel names are read")
            for channel, name in tmats.channel_names(record).items():
                metadata.channel_names.setdefault((self._number, channel), name)
            self._setup.clear()

    def _take_time(self, packet: Packet, clock: int) -> None:
        """Tie the counter to a time packet's time, unless a better kind of reference has been met."""
        rank, calendar = timeline.TIME_PACKET, self._calendar
        follows_loss = False
        fails = packet.checksum_holds is False
        if fails or packet.ending == structure.DOUBTFUL:
            what = "fails its checksum" if fails else "runs into damage"
            self._source.damage(f"{packet} {what}; it is used only if there is no other")
            rank, calendar = timeline.DAMAGED_TIME_PACKET, self._doubtful_calendar
        elif any(packet.body):
            last = self._last_time_packet or packet
            self._last_time_packet = packet
            follows_loss = last.channel == packet.channel and (packet.sequence - last.sequence) % 256 > 1
            if has_no_source(packet):
                rank, calendar = timeline.SOURCELESS_TIME_PACKET, self._sourceless_calendar
                self._note_no_source(packet)
                self._follows_unusable |= self._timeline.rank == timeline.TIME_PACKET
        is_wanted = self._timeline.wants(rank, clock)
        if is_wanted:  # a packet that gives no time is as good as lost
            follows_loss |= self._follows_unusable
            self._follows_unusable = True
        if is_marked_invalid(packet):
            self._invalid_count += 1
            self._first_invalid = self._first_invalid or str(packet)
        elif is_wanted:
            try:
                self._timeline.tie(rank, clock, calendar.time_packet(packet), follows_loss)
                self._follows_unusable = False
            except ValueError as error:
                self._unusable_count += 1
                if self._unusable_count == 1:
                    self._source.note(f"ignored {packet}: {error}")

    def _note_no_source(self, packet: Packet) -> None:
        if not self._said_no_source:
            self._said_no_source = True
            self._source.note(
                f'{packet} gives its time source as "none", so its time may be wrong; '
                "such packets are used only if there is no other"
            )

    def _take_secondary_header(self, packet: Packet, clock: int) -> None:
        wanted = self._timeline.wants(timeline.SECONDARY_HEADER, clock)
        if wanted and (time := self._calendar.secondary_header(packet)):
            self._timeline.tie(timeline.SECONDARY_HEADER, clock, time)

    def _report(self) -> None:
        """Give the notices that count something over the whole recording."""
        note = self._source.note
        if self._unusable_count > 1:
            note(f"ignored {counted(self._unusable_count - 1, 'more time packet')}")
        if self._invalid_count and self._has_time:  # else the next notice says it all
            more = f" and {self._invalid_count - 1:,} more" if self._invalid_count > 1 else ""
            note(f"ignored {self._first_invalid}{more}: the recorder marked the time invalid")
        if self._elapsed:
            note(
                f"no time packet dates {counted(self._elapsed, 'message')}; their time counts from 1970-01-01"
            )
        if self._steps:
            note(f"the clock steps or restarts {counted(self._steps, 'time')}; see the mark clock_step")
        if self._has_mixed_stamps:
            note(
                "some stamps are counter readings and some absolute times; where those disagree, order is by counter"
            )
        if wild := self._decoder.wild_stamps:
            note(f"{counted(wild, 'stamp')} far from their packets' time; see the mark time_doubtful")
        if self._stragglers:
            note(f"could not sort {counted(self._stragglers, 'message')}: too far out of order in the file")
        if gaps := self._decoder.sequence_gaps:
            note(
                f"1553 packets are missing in {counted(gaps, 'place')}, by their numbers; see the mark data_lost"
            )
