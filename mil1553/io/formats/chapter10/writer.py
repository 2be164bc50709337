"""Writes messages as a Chapter 10 recording."""

import os
from pathlib import Path

import numpy as np

from mil1553.io.base.metadata import channel_label
from mil1553.io.base.sink import Sink
from mil1553.io.base.source import STANDARD_STREAM
from mil1553.io.base.spool import Spool
from mil1553.io.base.writer import Destination, Writer
from mil1553.io.formats.chapter10 import build, channels, structure, time_code, tmats
from mil1553.io.formats.chapter10.channels import BusKey
from mil1553.io.formats.chapter10.clock import OutputClock, in_ticks
from mil1553.io.formats.chapter10.packing import MOST_WORDS, ROW, Packer
from mil1553.io.formats.chapter10.structure import MESSAGE_HEADER
from mil1553.io.formats.chapter10.time_code import TimeCode
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.ragged import Array, copy_runs, scatter, starts_of

_STAMPS = np.array([list(lt.STAMPS).index(stamp) for stamp in structure.TIME_TAGS])  # by time tag
_TIME_TAGS = np.full(2**lt.STAMP.width, structure.TIME_TAGS.index("unknown"))  # by stamp
_TIME_TAGS[_STAMPS] = range(len(_STAMPS))
_LONGEST_GAP = 0xFF
_MOVES_LISTED = 20
_IN_MEMORY = 2**18  # bytes: a split into many small files must not need a handle for each


def _spool_folder(sink: Sink) -> str | None:
    """The output's folder, if the output is a file. The system's temporary folder may be small, or in memory."""
    if sink.location == STANDARD_STREAM or not isinstance(sink.location, str | os.PathLike):
        return None
    path = Path(sink.location)
    return str(path.resolve().parent) if path.is_file() or not path.exists() else None


class FileWriter(Writer):
    """Keeps the encoded messages in a spool until `finish`, since the setup record must list every channel."""

    def __init__(self, destination: Destination) -> None:
        super().__init__(destination)
        self._spool = Spool(self.sink.error, in_memory=_IN_MEMORY, folder=_spool_folder(self.sink))
        self._clock = OutputClock()
        self._buses: set[BusKey] = set()

    def write(self, batch: Batch) -> None:
        time = in_ticks(batch.time_ns)
        self._check_limits(batch, time)
        self._report_losses(batch)
        self._spool.put(self._encoded(batch, time))

    def _check_limits(self, batch: Batch, time: Array) -> None:
        if time.max() >= times.midnight(times.YEARS.stop) // structure.TICK_NS:
            raise self.sink.error(f"cannot write a time after {times.YEARS[-1]}")
        if batch.word_count.max() > MOST_WORDS:
            raise self.sink.error(
                f"Chapter 10 cannot hold a message of over {MOST_WORDS:,} words; pcapng can"
            )
        self._buses.update(divmod(key, 2**16) for key in np.unique(batch.channel_key).tolist())
        if len(self._buses) > channels.MOST_BUSES:
            raise self.sink.error(f"Chapter 10 cannot hold over {channels.MOST_BUSES:,} buses; pcapng can")

    def _encoded(self, batch: Batch, time: Array) -> tuple[Array, Array]:
        """What the packer needs to know of each message, and the messages' bytes as they stand in a packet."""
        rows = np.empty(len(batch), ROW)
        rows["time"] = time
        rows["bus"] = batch.channel_key
        rows["rtc"], rows["lead"] = self._clock.place(batch, time)
        rows["time_tag"] = _TIME_TAGS[lt.STAMP.of(batch.header["timing"])]
        rows["size"] = MESSAGE_HEADER.itemsize + 2 * batch.word_count

        heads = np.empty(len(batch), MESSAGE_HEADER)
        heads["stamp"] = rows["rtc"]
        heads["flags"] = batch.flags
        heads["size"] = 2 * batch.word_count
        heads["gap1"] = self._gaps(batch.column("gap1_ns"))
        heads["gap2"] = self._gaps(batch.column("gap2_ns"))

        data = np.empty(int(rows["size"].sum()), np.uint8)
        starts = starts_of(rows["size"])
        copy_runs(data, starts + MESSAGE_HEADER.itemsize, batch.pool, 2 * batch.start, 2 * batch.word_count)
        data.view(np.uint16).byteswap(inplace=True)
        scatter(data, starts, heads)
        return rows, data

    def _gaps(self, gaps_ns: Array) -> Array:
        """Response times in steps of 0.1 µs, where 0 stands for none."""
        known = gaps_ns != lt.UNKNOWN_GAP
        steps = np.clip(
            (gaps_ns.astype(np.int64) + structure.GAP_NS // 2) // structure.GAP_NS, 1, _LONGEST_GAP
        )
        changed = gaps_ns[known & (steps * structure.GAP_NS != gaps_ns)]
        if (changed > _LONGEST_GAP * structure.GAP_NS).any():
            self.cannot_hold("response times over 25.5 µs, which are written as 25.5 µs")
        if (changed < _LONGEST_GAP * structure.GAP_NS).any():
            self.cannot_hold("response times finer than 0.1 µs, which are rounded")
        gaps: Array = steps * known
        return gaps

    def _report_losses(self, batch: Batch) -> None:
        """Tell of anything in the batch that Chapter 10 has no place for."""
        stamp = lt.STAMP.of(batch.header["timing"])
        time_step, gap_step = batch.column("precision_ns"), batch.column("gap_precision_ns")
        losses = {
            "times finer than 100 ns, which are rounded": batch.time_ns % structure.TICK_NS,
            "the source of a message": batch.header["source"],
            "marks": batch.header["marks"],
            "word faults and other details, tags, or unknown words, which are written as 0": batch.has_tags,
            "which instant these messages' stamps mark": _STAMPS[_TIME_TAGS[stamp]] != stamp,
            "a precision other than 100 ns": (time_step > 0) & (time_step != structure.TICK_NS)
            | (gap_step > 0) & (gap_step != structure.GAP_NS),
        }
        for what, where in losses.items():
            if where.any():
                self.cannot_hold(what)
        if batch.comments is not None and any(batch.comments):
            self.cannot_hold("packet comments")

    def finish(self) -> None:
        metadata = self.destination.metadata
        for what, is_lost in (
            ("the recorder's counter along with these times, which are kept", self._clock.changed_counter),
            ("the time basis along with these times, which are written as dated", self._clock.changed_basis),
            ("capture comments", metadata.comments),
            ("source names", metadata.source_names),
        ):
            if is_lost:
                self.cannot_hold(what)
        time_channel, ids = channels.assign(self._buses)
        self._report_moves(ids)
        records = [record for records in metadata.tmats.values() for record in records]
        # Where several recorders were merged, no one record speaks for all the times.
        is_one_recorder = len(records) == 1 and not any(source for source, _ in ids)
        code = time_code.for_basis(
            self._clock.basis, *tmats.stated_clock(records[0] if is_one_recorder else "")
        )
        time_channel, record = self._setup(records, time_channel, ids, code)
        self.sink.write(build.packet(0, structure.TMATS, 0, 0, tmats.encode(record)))
        if not ids:
            body = build.time_bodies(np.zeros(1, np.int64), code).tobytes()
            self.sink.write(build.packet(time_channel, structure.TIME_1, 0, 0, body))
        for packets in Packer(time_channel, ids, code).packets(self._spool.items()):
            self.sink.write(packets)
        self._spool.close()

    def _report_moves(self, ids: dict[BusKey, int]) -> None:
        """Tell of the buses that had to be given another channel id."""
        moves = [f"{channel_label(*bus)} is now channel {new}" for bus, new in ids.items() if new != bus[1]]
        if moves:
            more = f", and {len(moves) - _MOVES_LISTED:,} more" if len(moves) > _MOVES_LISTED else ""
            self.note(f"each bus needs its own channel id above 0: {', '.join(moves[:_MOVES_LISTED])}{more}")

    def _setup(
        self, records: list[str], time_channel: int, ids: dict[BusKey, int], code: TimeCode
    ) -> tuple[int, str]:
        """The time channel and the setup record: the input's if that still describes the file, or else new ones."""
        metadata = self.destination.metadata
        given = {ids[bus]: name for bus, name in metadata.channel_names.items() if bus in ids}
        if len(records) == 1 and all(bus == (0, new) for bus, new in ids.items()):
            described = tmats.time_channel(records[0], set(ids.values()), code)
            if described and given.items() <= tmats.channel_names(records[0]).items():
                self.note_tmats_kept()
                return described, tmats.with_bus_groups(records[0])
        if records:
            self.note(
                "the input's TMATS does not describe this file, so a new one replaces it; pcapng keeps it"
            )
        if any(tmats.as_value(name) != name for name in given.values()):
            self.cannot_hold("channel names with semicolons or control characters, or of such length")
        names = {new: tmats.as_value(given.get(new, "")) or channel_label(*bus) for bus, new in ids.items()}
        return time_channel, tmats.record(time_channel, names, code)
