"""Reading analysers' CSV exports beside a peer: `python -m benchmarks.read_exports [MESSAGES]`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import mil1553
from benchmarks.convert import against_peer
from benchmarks.harness import MIL1553, Measurement, best, beyond_start_up, report_memory, workspace
from benchmarks.recordings import MESSAGES_PER_COPY, SECONDS_PER_COPY, repeated
from mil1553 import Message
from mil1553.protocol.words import CODE, MAX_DATA_WORDS, RT, SA, TR
from mil1553.util import times

MESSAGES = 1_000_000
TARGET = 0.1
_DATA_HEADINGS = [f"WD{number:02}" for number in range(1, MAX_DATA_WORDS + 1)]


class Shape(NamedTuple):
    """One way to export messages. A row is its time, and then its other cells."""

    separator: str
    headings: list[str]
    time: Callable[[int], str]
    cells: Callable[[Message], list[str]]


def _spelled(words: tuple[int | None, ...], form: str, columns: int = 0) -> list[str]:
    """The words as text, with empty cells to fill so many columns."""
    cells = ["" if word is None else form.format(word) for word in words]
    return (cells + [""] * columns)[:columns] if columns else cells


def _errors(message: Message) -> str:
    return " ".join(message.errors).replace("_", " ")


def _fields(message: Message) -> list[int]:
    return [field.of(message.words[0] or 0) for field in (RT, TR, SA, CODE)]


def _in_32_columns(message: Message) -> list[str]:
    rt, tr, sa, _ = _fields(message)
    return [
        *(str(rt), f"{sa}{'RT'[tr]}"),
        *_spelled(message.data, "{:04X}", MAX_DATA_WORDS),
        *_spelled(message.statuses, "{:04X}", 1),
        *_spelled(message.words, "{:04X}", 1),
        *(message.bus, f"{message.time_ns % times.SECOND / times.SECOND:.6f}", _errors(message)),
    ]


def _quoted(message: Message) -> list[str]:
    cells = [
        *(str(message.channel), message.bus),
        *_spelled(message.commands, "0x{:04X}", 2),
        *_spelled(message.statuses, "0x{:04X}", 2),
        *(f"{gap_ns / times.MICROSECOND}" if gap_ns else "" for gap_ns in message.gaps_ns),
        *(_errors(message) or "OK", ", ".join(_spelled(message.data, "0x{:04X}"))),
    ]
    return [f'"{cell}"' for cell in cells]


def _in_decimal(message: Message) -> list[str]:
    return [
        *map(str, _fields(message)),
        *(message.bus, _errors(message)),
        *_spelled(message.statuses, "{}", 1),
        *_spelled(message.data, "{}"),  # the row ends with its last word
    ]


def _in_bus_order(message: Message) -> list[str]:
    kind = "RT-RT" if message.rt_rt else "other"
    return [str(message.channel), message.bus, kind, " ".join(_spelled(message.words, "{:04x}"))]


def _unproven(message: Message) -> list[str]:
    """No status word ever shows its base, so that the whole file is searched for evidence."""
    return [*_spelled(message.words, "{:04X}", 1), "0800", " ".join(_spelled(message.data, "{:04X}"))]


SHAPES = {
    "IRIG time, 32 columns": Shape(
        ",",
        ["TIME_STAMP", "RT", "MSG", *_DATA_HEADINGS, "STAT", "CMD", "BUS", "DELTA", "ERROR"],
        lambda time_ns: times.listed(time_ns, "year_assumed")[:-3],
        _in_32_columns,
    ),
    "ISO time, quoted cells": Shape(
        ",",
        [
            *("Time", "Ch", "Bus", "Cmd1", "Cmd2", "Status1", "Status2"),
            *("Resp1 (us)", "Resp2 (us)", "Error", "Data"),
        ],
        lambda time_ns: f'"{times.to_iso(time_ns)}"',
        _quoted,
    ),
    "seconds, decimal fields": Shape(
        ";",
        ["Time (s)", "RT", "T/R", "SA", "WC", "Bus", "Error", "Status (dec)", *_DATA_HEADINGS],
        lambda time_ns: f"{time_ns % times.DAY / times.SECOND}".replace(".", ","),
        _in_decimal,
    ),
    "time of day, raw words": Shape(
        "\t", ["Time", "Ch", "Bus", "Type", "Raw Words"], times.clock_text, _in_bus_order
    ),
    "evidence to the end": Shape(",", ["Time", "Cmd", "Status", "Data"], times.clock_text, _unproven),
}


def write_export(path: Path, shape: Shape, messages: list[Message], copies: int) -> None:
    """Write the messages so many times over, with their time advancing as in the repeated recording."""
    rows = [(message.time_ns, shape.separator.join(["", *shape.cells(message)])) for message in messages]
    with path.open("w", encoding="ascii") as file:
        file.write(shape.separator.join(shape.headings) + "\n")
        for copy in range(copies):
            shift_ns = copy * SECONDS_PER_COPY * times.SECOND
            file.writelines(f"{shape.time(time_ns + shift_ns)}{rest}\n" for time_ns, rest in rows)


def _convert(export: Path, shape: Shape, messages: list[Message], copies: int, runs: int) -> Measurement:
    write_export(export, shape, messages, copies)
    output = export.with_suffix(".pcapng")
    return best([MIL1553, "convert", export, "-o", output], runs, writes=output)


def main(wanted: int) -> None:
    with workspace() as folder:
        recording, export = folder / "in.c10", folder / "export.csv"
        repeated(recording, MESSAGES_PER_COPY)
        messages = list(mil1553.read(recording, on_notice=lambda _: None))
        count = repeated(recording, wanted)
        copies = count // len(messages)
        compare = against_peer(recording, count)
        for name, shape in SHAPES.items():
            tiny = _convert(export, shape, messages[:100], copies=1, runs=2)
            usual = _convert(export, shape, messages, copies, runs=1)
            compare(f"export: {name}", beyond_start_up(usual, tiny), TARGET)
        tenth = _convert(export, shape, messages, max(1, copies // 10), runs=1)
        report_memory(f"export: {name}", tenth, usual)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else MESSAGES)
