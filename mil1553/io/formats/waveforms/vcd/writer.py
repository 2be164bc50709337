"""Writes a positive and a negative wire for each bus, as a transceiver's receiver gives them."""

from collections.abc import Iterator

import numpy as np

from mil1553.bus.waveform.encode import Line
from mil1553.io.formats.waveforms.edges import WaveformWriter
from mil1553.protocol.flags import BUSES
from mil1553.util.ragged import Array

_AT_ONCE = 2**13  # edges of one line


def _code(number: int) -> str:
    """A wire's short name. It has only letters, which no reader takes for a time or a keyword."""
    rest, letter = divmod(number, 26)
    return (_code(rest - 1) if rest else "") + chr(ord("A") + letter)


def _header(lines: list[Line], codes: list[tuple[str, str]]) -> str:
    """The declarations, with a scope for each channel, and every wire low at time 0."""
    head = ["$version mil1553 $end", "$timescale 1ns $end", "$scope module mil1553 $end"]
    for (source, channel, bus), pair in zip(lines, codes, strict=True):
        if bus == 0:
            prefix = f"source_{source}_" if source else ""
            head.append(f"$scope module {prefix}channel_{channel} $end")
        for code, pole in zip(pair, "pn", strict=True):
            head.append(f"$var wire 1 {code} bus_{BUSES[bus].lower()}_{pole} $end")
        if bus == len(BUSES) - 1:
            head.append("$upscope $end")
    head += ["$upscope $end", "$enddefinitions $end", "#0", "$dumpvars"]
    head += [*(f"0{code}" for pair in codes for code in pair), "$end", ""]
    return "\n".join(head)


class FileWriter(WaveformWriter):
    def finish(self) -> None:
        channels = self.channels or [(0, 0)]
        lines = [(*channel, bus) for channel in channels for bus in range(len(BUSES))]
        codes = [(_code(2 * n), _code(2 * n + 1)) for n in range(len(lines))]
        self.sink.write(_header(lines, codes).encode())
        # Three texts for each line: its two wires at the levels -1, 0 and 1.
        changes = np.array(
            [f"{level > 0:d}{p}\n{level < 0:d}{n}\n" for p, n in codes for level in (-1, 0, 1)], object
        )
        previous = 0
        for time_ns, kinds in _merged([self._pieces(line, 3 * n + 1) for n, line in enumerate(lines)]):
            texts = changes[kinds]
            new = np.flatnonzero(np.diff(time_ns, prepend=previous))
            texts[new] = np.array([f"#{time}\n" for time in time_ns[new].tolist()], object) + texts[new]
            self.sink.write("".join(texts.tolist()).encode())
            previous = time_ns[-1]
        self.sink.write(f"#{self.duration_ns}\n".encode())

    def _pieces(self, line: Line, idle: int) -> Iterator[Array]:
        """A line's edges as rows of a time and an index into the texts of changes, where `idle` is level 0."""
        for time_ns, levels in self.edges(line):
            for at in range(0, len(time_ns), _AT_ONCE):
                some = slice(at, at + _AT_ONCE)
                yield np.column_stack([time_ns[some], levels[some].astype(np.int64) + idle])


def _merged(lines: list[Iterator[Array]]) -> Iterator[tuple[Array, Array]]:
    """The times and indexes of all the lines' pieces, in time order."""
    held = {line: rows for line in lines if (rows := next(line, None)) is not None}
    while held:
        until_ns = min(rows[-1, 0] for rows in held.values())
        ready = []
        for line, rows in list(held.items()):
            count = rows[:, 0].searchsorted(until_ns, "right")
            ready.append(rows[:count])
            rest = rows[count:] if count < len(rows) else next(line, None)
            if rest is None:
                del held[line]
            else:
                held[line] = rest
        rows = np.concatenate(ready)
        order = rows[:, 0].argsort(kind="stable")
        yield rows[order, 0], rows[order, 1]
