"""Decodes the buses in a value change dump."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

import numpy as np

from mil1553.io.base import text
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses.reader import read_buses
from mil1553.io.formats.waveforms.traces import Buses, Tap, given_buses, listed, unclear
from mil1553.io.formats.waveforms.vcd.dump import Dump
from mil1553.io.formats.waveforms.vcd.header import REAL, VECTOR, Variable, candidates, read_header, wires_of
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array

_AT_ONCE = 2**16  # changes
_LATEST_NS = 2**53  # the receiver's times are floats
_OVER_RANGE = 1e30  # a real value this large is no voltage
_STATES = frozenset("01xXzZuUwWlLhH-")  # Verilog's four, and VHDL's nine
_HIGH, _LOW = frozenset("1hH"), frozenset("0lL")
_CHANNEL = re.compile(r"mil1553\.(?:source_\d+_)?channel_(\d{1,5})\.")


def read(source: Source) -> Iterator[Batch]:
    tokens = chain.from_iterable(map(str.split, text.chunks(source)))
    step_ns, declared = read_header(tokens, source)
    if not declared:
        raise source.error("holds no wire, 2-bit vector or real variable that could be a bus")
    variables, given = _chosen(declared, source)
    channels = {found[0]: int(found[1]) for each in variables if (found := _CHANNEL.match(each.name))}
    if len(channels) > 1 and not given:
        raise unclear(source, f"it holds several channels: {listed([each.name for each in variables])}")
    dump = Dump(variables, min(math.ceil(step_ns), 2**32 - 1), source)
    for changes in _changes(tokens, dump.kinds, step_ns, source):
        dump.add(*changes)
    channel = next(iter(channels.values()), 0) & 0xFFFF
    yield from read_buses(dump, given, source, channel)


def _chosen(declared: list[Variable], source: Source) -> tuple[list[Variable], Buses]:
    """The variables whose changes are needed, and the buses that --traces makes of them, if it is given."""
    known = declared + wires_of(declared)
    given = given_buses([each.name for each in known], source)
    if not given:
        return candidates(declared, source), []
    places: dict[int, int] = {}

    def place(index: int) -> int:
        return places.setdefault(index, len(places))

    buses = [
        [Tap(tuple(map(place, tap.traces)), None if tap.gate is None else place(tap.gate)) for tap in bus]
        for bus in given
    ]
    return [known[index] for index in places], buses


def _value(written: str, kind: str) -> float:
    """A change's value, as a `Dump` keeps it."""
    if kind == REAL:
        value = float(written)
        return value if abs(value) < _OVER_RANGE else 0
    last = written[-1:]
    if kind == VECTOR:
        upper_bit = 2 if written[-2:-1] in _HIGH else 0
        return upper_bit + 1 if last in _HIGH else upper_bit
    if last in _HIGH:
        return 1
    return -1 if last in _LOW else 0


def _skip_section(tokens: Iterator[str]) -> None:
    for token in tokens:
        if token == "$end":
            return


def _changes(
    tokens: Iterator[str], kinds: dict[str, str], step_ns: Fraction, source: Source
) -> Iterator[tuple[Array, Array, Array, float]]:
    """Changes of the codes in `kinds`: their times, places in `kinds` and values; then the time reached."""
    wanted = {code: (place, kind) for place, (code, kind) in enumerate(kinds.items())}
    scalars = {
        state + code: (place, _value(state, kind))
        for code, (place, kind) in wanted.items()
        for state in _STATES
        if kind != REAL
    }
    now = 0
    written_until = 0  # the last time whose changes were kept
    latest = int(_LATEST_NS / step_ns)
    changed: dict[int, float] = {}  # at the present time
    times: list[int] = []
    places: list[int] = []
    values: list[float] = []

    def keep() -> None:
        """Move the changes at the present time to the lists."""
        times.extend([now] * len(changed))
        places.extend(changed)
        values.extend(changed.values())
        changed.clear()

    def taken() -> tuple[Array, Array, Array, float]:
        """Empty the lists into arrays."""
        time_ns = np.rint(np.array([*times, now], float) * float(step_ns))
        columns = time_ns[:-1], np.array(places, int), np.array(values, float), float(time_ns[-1])
        for column in (times, places, values):
            column.clear()
        return columns

    for token in tokens:
        if change := scalars.get(token):
            changed[change[0]] = change[1]
            continue
        first = token[0]
        try:
            if first == "#":
                time = int(token[1:].removesuffix(".0"))
                if not written_until <= time <= latest:
                    source.damage(
                        f"skipped the time {token[:40]} after #{now}: it is earlier, or far too late"
                    )
                    continue
                if time < now:  # or one wild time would cost all that follows
                    source.damage(f"skipped the time #{now}: it is later than the next, #{time}")
                elif changed and time > now:
                    keep()
                    written_until = now
                    if len(times) >= _AT_ONCE:
                        yield taken()
                now = time
                continue
            if first in _STATES:
                written, code = first, token[1:]
            elif first in "bBrRsS":
                written, code = token[1:], next(tokens, "")
            elif first == "$":
                if token == "$comment":
                    _skip_section(tokens)
                continue
            else:
                raise ValueError
            if code in wanted:
                # A real variable is x while dumping is off.
                place, kind = wanted[code]
                changed[place] = 0 if written in ("x", "X") else _value(written, kind)
            elif not code:
                raise ValueError
        except ValueError:
            source.damage(f"skipped {token[:40]!r} after #{now}: it is neither a time nor a value change")
    keep()
    yield taken()
