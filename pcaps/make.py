"""Makes the sample captures in this folder: `python pcaps/make.py [FOLDER]`."""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import mil1553
from mil1553 import Message, WordDetail
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Stream
from mil1553.io.writing.output import Output
from mil1553.model.batch import Batch
from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.timing import WORD_NS
from mil1553.protocol.words import BROADCAST, StatusWord, command_word
from mil1553.util import times

START = times.midnight(2024, 6, 1) + 12 * 3600 * times.SECOND
RESPONSES_NS = (6_200, 6_800)  # of the first status word and the second
NAMES = {2: "Avionics", 3: "Stores"}


def receive(rt: int, sa: int, count: int) -> int:
    return command_word(rt, 0, sa, count)


def transmit(rt: int, sa: int, count: int) -> int:
    return command_word(rt, 1, sa, count)


def status(rt: int, **flags: bool) -> int:
    return int.from_bytes(StatusWord.build({"rt": rt, **flags}), "big")


def seen(words: Sequence[int | None], *errors: str, rt_rt: bool = False, bus: str = "A") -> Message:
    """A message as a monitor would note it, with a response time for each status word."""
    flagged = ("message", *errors) if errors else ()
    message = Message(0, tuple(words), channel=2, bus=bus, rt_rt=rt_rt, errors=flagged, stamp="start")
    gaps_ns: list[int | None] = [None, None]
    for index in range(len(message.statuses)):
        gaps_ns[index] = RESPONSES_NS[index]
    return replace(message, gaps_ns=(gaps_ns[0], gaps_ns[1]))


def formats() -> Iterator[Message]:
    """A complete transfer in each of the ten formats."""
    yield seen([receive(5, 3, 2), 0x1111, 0x2222, status(5)])
    yield seen([transmit(5, 3, 2), status(5), 0x1234, 0x5678])
    yield seen([receive(7, 1, 2), transmit(5, 3, 2), status(5), 0x1234, 0x5678, status(7)], rt_rt=True)
    yield seen([transmit(5, 0, 2), status(5)])
    yield seen([transmit(5, 0, 19), status(5), 0x0000])
    yield seen([receive(5, 0, 17), 0x0040, status(5)])
    yield seen([receive(BROADCAST, 1, 2), 0x1111, 0x2222])
    yield seen([receive(BROADCAST, 1, 2), transmit(5, 3, 2), status(5), 0x1234, 0x5678], rt_rt=True)
    yield seen([transmit(BROADCAST, 0, 1)])
    yield seen([receive(BROADCAST, 0, 17), 0x0041])


def mode_codes() -> Iterator[Message]:
    """A transfer for each row of table I."""
    for mode in MODE_CODES:
        if mode.tr == 0:
            yield seen([receive(5, 0, mode.code), 0x0001, status(5)])
        elif mode.has_data:
            yield seen([transmit(5, 0, mode.code), status(5), 0x0001])
        else:
            yield seen([transmit(5, 0, mode.code), status(5)])


def errors() -> Iterator[Message]:
    """A transfer for each way in which one can go wrong."""
    yield seen([receive(5, 3, 2), 0x1111, 0x2222], "no_response")
    yield seen([transmit(5, 3, 2)], "no_response")
    pair = [receive(7, 1, 2), transmit(5, 3, 2)]
    yield seen(pair, "no_response", rt_rt=True)
    yield seen([*pair, status(5), 0x1234, 0x5678], "no_response", rt_rt=True)
    yield seen([transmit(5, 3, 2), status(5, busy=True)])
    yield seen([transmit(5, 9, 2), status(5, message_error=True)])
    yield seen([transmit(5, 3, 2), status(5), 0x1234], "word_count")
    yield seen([receive(5, 3, 2), 0x1111, 0x2222, 0x3333], "no_response", "word_count")
    yield seen([receive(BROADCAST, 1, 2), 0x1111, 0x2222, status(5, broadcast_received=True)], "format")
    yield seen([transmit(5, 3, 2), status(6), 0x1234, 0x5678], "format")
    yield seen([transmit(BROADCAST, 3, 2)], "format")
    yield seen([], "invalid_word")
    for error, fault in (
        ("invalid_word", WordDetail(faults=("parity",))),
        ("invalid_word", WordDetail(faults=("manchester",), manchester_bit=9)),
        ("invalid_word", WordDetail(faults=("bit_count",), extra_bits=-1)),
        ("sync", WordDetail(faults=("inverted_sync",))),
        ("format", WordDetail(faults=("gap",), gap_ns=4_000)),
    ):
        message = seen([receive(5, 3, 2), 0x1111, 0x2222], "no_response", error, bus="B")
        yield replace(message, details=(WordDetail(), WordDetail(), fault))


def flight() -> Iterator[Message]:
    """Two seconds of two buses at 50 Hz. RT 12 stops answering after one, and is retried on bus B."""
    for frame in range(100):
        altitude, heading = 12_000 + 3 * frame, round(0x4000 + 900 * math.sin(frame / 16))
        avionics = [
            seen([receive(BROADCAST, 0, 17), frame]),
            seen([transmit(5, 3, 4), status(5), altitude, heading, 0x0190, frame]),
            seen([receive(7, 1, 2), transmit(5, 4, 2), status(5), altitude, heading, status(7)], rt_rt=True),
        ]
        words = [receive(12, 2, 2), altitude, heading]
        dead = [seen(words, "no_response"), seen(words, "no_response", bus="B")]
        avionics += dead if frame >= 50 else [seen([*words, status(12)])]
        stores = [seen([transmit(9, 1, 3), status(9, service_request=frame % 25 == 2), 0x00FF, 0, frame])]
        if frame % 25 == 2:
            stores.append(seen([transmit(9, 0, 16), status(9), 0x0004]))
        for channel, messages in zip(NAMES, (avionics, stores), strict=True):
            time_ns = START + (20 * frame + 2 * (channel - 2)) * times.MILLISECOND
            for message in messages:
                yield replace(message, time_ns=time_ns, channel=channel)
                time_ns += (len(message.words) + 3) * WORD_NS


def record(path: Path, messages: Iterable[Message]) -> None:
    """Write a recording with named channels, and a counter that starts at zero."""
    counted = [replace(message, counter_ns=message.time_ns - START) for message in messages]
    metadata = Metadata({(0, channel): name for channel, name in NAMES.items()})
    Output(force=True).write(path, Stream(iter([Batch.from_messages(counted)]), metadata), print)


def main(folder: Path) -> None:
    for name, messages in (("formats", formats()), ("mode-codes", mode_codes()), ("errors", errors())):
        timed = (
            replace(message, time_ns=START + n * times.MILLISECOND) for n, message in enumerate(messages)
        )
        mil1553.write(folder / f"{name}.pcapng", timed, force=True)
    record(folder / "flight.c10", flight())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
