"""Makes large Chapter 10 recordings, by repeating the 1553 packets of a real one with their time advancing."""

import math
import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

import mil1553
from benchmarks.harness import RECORDINGS
from mil1553.io.base.source import Source
from mil1553.io.formats.chapter10 import build, scan, structure, tmats
from mil1553.io.formats.chapter10.salvage import salvage
from mil1553.io.formats.chapter10.time_code import TimeCode
from mil1553.io.reading.capture import remainder
from mil1553.io.writing.output import Output
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.util.ragged import gather, scatter, spread, starts_of
from mil1553.util.times import SECOND, midnight

MESSAGES_PER_COPY = 21_849
SECONDS_PER_COPY = 3  # the recording is 2.2 s long
_CHANNELS = 8  # in the real recording
_TIME_CHANNEL = 1
_VIDEO_CHANNEL = 1000
_VIDEO = 0x40  # the data type
_VIDEO_BYTES = 15_608  # in each packet's body
_STAMP = np.dtype("<u8")


def time_body(time_ns: int) -> bytes:
    """The body of a time packet."""
    return build.time_bodies(np.array([time_ns], np.int64), TimeCode()).tobytes()


def _bodies(one_per_packet: bool) -> Iterator[tuple[int, bytearray, list[int]]]:
    """The channel, body and message offsets of each 1553 packet of the real recording."""
    for packet in scan.packets(Source(RECORDINGS / "errors-8ch.c10", lambda _: None)):
        if packet.data_type == structure.MIL_STD_1553:
            body, starts = packet.body, [start - structure.HEADER_SIZE for start in salvage(packet)]
            if not one_per_packet:
                yield packet.channel, bytearray(body), starts
                continue
            csdw = struct.pack("<I", structure.TIME_TAGS.index("start") << structure.TIME_TAG_SHIFT | 1)
            for begin, end in zip(starts, [*starts[1:], len(body)], strict=True):
                yield packet.channel, bytearray(csdw + body[begin:end]), [structure.CSDW_SIZE]


def write_repeated(
    file: BinaryIO, messages: int, one_per_packet: bool = False, video: int = 0, channel_sets: int = 1
) -> int:
    """Write a recording of at least this many messages, and return how many it has.

    `one_per_packet` gives each message a packet of its own. `video` adds so many bytes of video for each byte of
    1553. `channel_sets` repeats the eight channels so many times, side by side.
    """
    bodies = [(channel, body, np.array(starts)) for channel, body, starts in _bodies(one_per_packet)]
    origin = min(int(gather(body, starts, _STAMP)[0]) for _, body, starts in bodies)
    sequence: Counter[int] = Counter()
    frame = build.packet(_VIDEO_CHANNEL, _VIDEO, 0, 0, np.random.default_rng(0).bytes(_VIDEO_BYTES))
    copies = math.ceil(messages / (MESSAGES_PER_COPY * channel_sets))
    file.write(build.packet(0, structure.TMATS, 0, 0, tmats.encode("G\\106:07;\r\n")))
    second = 0  # of the next time packet
    video_due = 0  # bytes
    for _ in range(copies):
        for channel, body, starts in bodies:
            stamps = gather(body, starts, _STAMP)
            rtc = int(stamps[0])
            while (time_rtc := origin + second * structure.TICKS_PER_SECOND) <= rtc:
                time = time_body(midnight(2024, 6, 1) + second * SECOND)
                file.write(build.packet(_TIME_CHANNEL, structure.TIME_1, second, time_rtc, time))
                second += 1
            for number in range(channel, channel + _CHANNELS * channel_sets, _CHANNELS):
                size = file.write(build.packet(number, structure.MIL_STD_1553, sequence[number], rtc, body))
                video_due += video * size
                sequence[number] += 1
            while video_due > 0:
                video_due -= file.write(frame)
            scatter(body, starts, stamps + np.uint64(SECONDS_PER_COPY * structure.TICKS_PER_SECOND))
    return copies * channel_sets * MESSAGES_PER_COPY


def repeated(
    path: Path, messages: int, one_per_packet: bool = False, video: int = 0, channel_sets: int = 1
) -> int:
    """`write_repeated`, to the file at this path."""
    with path.open("wb") as file:
        return write_repeated(file, messages, one_per_packet, video, channel_sets)


def with_details(recording: Path, path: Path) -> None:
    """Copy a recording to pcapng, giving every word its sync type, and one word of every message a fault."""
    with mil1553.read(recording, on_notice=lambda _: None) as capture:
        stream = remainder(capture)
        random = np.random.default_rng(0)
        faulty = stream.through(lambda batches: (_with_details(batch, random) for batch in batches))
        Output().write(path, faulty, lambda _: None)


def _with_details(batch: Batch, random: np.random.Generator) -> Batch:
    counts = batch.word_count
    rows = np.repeat(np.arange(len(batch)), counts)
    is_command, is_status, _ = batch.layout.roles(rows, spread(np.zeros_like(counts), counts))
    syncs = np.where(is_command | is_status, *map(lt.DETAIL_SYNCS.index, ("command", "data")))
    details = np.zeros(len(rows), lt.DETAIL)
    details["flags"] = syncs << lt.DETAIL_FLAGS["sync"].shift
    details["gap_ns"] = lt.UNKNOWN_GAP

    struck = starts_of(counts) + random.integers(counts)
    faults = random.choice(list(lt.FAULTS), len(batch))
    for name, fault in lt.FAULTS.items():
        details["flags"][struck[faults == name]] |= fault.mask
    details["manchester_bit"][struck[faults == "manchester"]] = 9
    details["extra_bits"][struck[faults == "bit_count"]] = 2
    details["gap_ns"][struck[faults == "gap"]] = 4000
    return batch.with_details(np.arange(len(batch)), details)
