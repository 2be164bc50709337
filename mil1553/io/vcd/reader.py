"""Decodes the buses in a value change dump."""

import heapq
import math
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from operator import attrgetter

import numpy as np

from mil1553.batch import Batch
from mil1553.io import text
from mil1553.io.edges import Spool
from mil1553.io.heard import messages_of
from mil1553.io.source import Source
from mil1553.io.vcd.header import REAL, VECTOR, WIRE, Variable, choose_buses, read_header
from mil1553.ragged import Array
from mil1553.waveform.pulses import centred, peaks_of_changes
from mil1553.waveform.receiver import Receiver

_AT_ONCE = 2**15  # changes
_LATEST_NS = 2**53  # the receiver's times are floats
_STATES = frozenset("01xXzZuUwWlLhH-")  # Verilog's four, and VHDL's nine
_HIGH, _LOW = frozenset("1hH"), frozenset("0lL")
_CHANNEL = re.compile(r"mil1553\.(?:source_\d+_)?channel_(\d{1,5})\.")


def read(source: Source) -> Iterator[Batch]:
    tokens = chain.from_iterable(map(str.split, text.chunks(source)))
    step_ns, variables = read_header(tokens, source)
    buses = choose_buses(variables, source)
    spool: Spool[int] = Spool(source.error)
    for time_ns, signals in _signals(tokens, buses, step_ns, source):
        for bus, signal in enumerate(signals.T):
            kept = np.append(np.diff(signal[:-1], prepend=np.inf) != 0, True)
            spool.add(bus, time_ns[kept], signal[kept])
    bursts = heapq.merge(
        *(Receiver(bus=bus).levels(_levels(spool, bus)) for bus in range(len(buses))),
        key=attrgetter("start_ns"),
    )
    ours = _CHANNEL.match(buses[0][0].name)
    channel = int(ours[1]) & 0xFFFF if ours else 0
    heard = False
    for batch in messages_of(bursts, min(math.ceil(step_ns), 2**32 - 1), channel, source.edition_a):
        heard = True
        yield batch
    if not heard:
        names = ", ".join(variable.name for variable in chain(*buses))
        source.note(f"no 1553 words on {names}; check --traces, and that a bit lasts 1 µs by its $timescale")


def _value(written: str, kind: str, is_alone: bool) -> float:
    if kind == REAL:
        value = float(written)
        return value if abs(value) < 1e30 else 0
    if kind == VECTOR:
        return (written[-2:-1] in _HIGH) - (written[-1:] in _HIGH)
    return (written[-1:] in _HIGH) - (is_alone and written[-1:] in _LOW)


def _signals(
    tokens: Iterator[str], buses: list[list[Variable]], step_ns: Fraction, source: Source
) -> Iterator[tuple[Array, Array]]:
    """Times, and a column for each bus with its signal from then on."""
    wanted = {v.code: (v.kind, len(bus) == 1 and v.kind == WIRE) for bus in buses for v in bus}
    values = dict.fromkeys(wanted, 0.0)
    weights = np.zeros((len(wanted), len(buses)))
    for column, bus in enumerate(buses):
        for variable, sign in zip(bus, (1, -1), strict=False):
            weights[list(wanted).index(variable.code), column] += sign
    now, written_until, latest, has_changed = 0, 0, int(_LATEST_NS / step_ns), False
    rows: list[tuple[float, ...]] = []

    scalars = {
        state + code: (code, _value(state, *how))
        for code, how in wanted.items()
        for state in _STATES
        if how[0] != REAL
    }

    def taken() -> tuple[Array, Array]:
        table = np.array(rows)
        rows.clear()
        return np.rint(table[:, 0] * float(step_ns)), table[:, 1:] @ weights

    for token in tokens:
        if change := scalars.get(token):
            values[change[0]], has_changed = change[1], True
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
                elif has_changed and time > now:
                    rows.append((float(now), *values.values()))
                    written_until, has_changed = now, False
                    if len(rows) == _AT_ONCE:
                        yield taken()
                now = time
                continue
            if first in _STATES:
                written, code = first, token[1:]
            elif first in "bBrRsS":
                written, code = token[1:], next(tokens, "")
            elif first == "$":
                if token == "$comment":
                    any(word == "$end" for word in tokens)
                continue
            else:
                raise ValueError
            if code in wanted:
                # A real variable is x while dumping is off.
                values[code] = 0 if written in ("x", "X") else _value(written, *wanted[code])
                has_changed = True
            elif not code:
                raise ValueError
        except ValueError:
            source.damage(f"skipped {token[:40]!r} after #{now}: it is neither a time nor a value change")
    rows.append((float(now), *values.values()))
    yield taken()


def _levels(spool: Spool[int], bus: int) -> Iterator[tuple[Array, Array]]:
    low, high = peaks_of_changes(spool.read(bus))
    # A real variable is 0 until it is first set, so only one that never goes negative has an offset.
    zero = 0 if low < 0 < high else (low + high) / 2
    _, threshold = centred(np.array([low, high]))
    for time_ns, signal in spool.read(bus):
        yield time_ns, (signal > zero + threshold).astype(np.int8) - (signal < zero - threshold)
