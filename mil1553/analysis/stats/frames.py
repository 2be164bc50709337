"""The load of each channel's fullest minor frame.

The frame's length is known only at the end, and its phase drifts against the recorder's clock. So frames are not cut
by time, but at a message that comes once in each: the *opener*. Since any recurring message may prove to be that,
each keeps the *stretches* from one of its occurrences to the next in which the bus was busiest, one for each range of
lengths. At the end the schedule names the opener, whose stretches are the frames.
"""

from typing import Any, NamedTuple

import numpy as np

from mil1553.model.linktype import MARKS
from mil1553.protocol.editions import read_command
from mil1553.protocol.mode_codes import SYNCHRONIZE, SYNCHRONIZE_WITH_DATA
from mil1553.traffic.artefacts import NO_COMMAND, SentCommands
from mil1553.traffic.facts import Facts
from mil1553.util import times
from mil1553.util.ragged import Array
from mil1553.util.runs import Runs

_BINS_PER_OCTAVE, _BINS = 4, 256  # the ranges of lengths, which keep one frame apart from two
_LONGEST_FRAME = 1.5  # in minor frames: a longer stretch lacks an opener
_ONCE_A_FRAME = 0.1  # of a frame: how far off an opener's period may be
_NEARLY_ALWAYS = 0.98  # of the commonest possible opener's count
_NEARLY_AS_STEADY = 0.01  # of a frame: jitter beyond that of the steadiest possible opener
_JOINS = MARKS["data_lost"].mask | MARKS["clock_step"].mask  # parts of two frames may meet at these


class _Point(NamedTuple):
    """Where a message stands on its channel. Arrays hold points as columns, with these rows."""

    elapsed_ns: int
    time_ns: int
    busy_ns: int  # the bus time of all earlier messages
    joins: int  # so far


class _Stretch(NamedTuple):
    """A part of a channel's traffic. Arrays hold stretches as columns, with these rows."""

    elapsed_ns: int  # of its first message
    time_ns: int
    length_ns: int
    busy_ns: int


class _Channel(NamedTuple):
    first: _Point
    end: _Point  # the last message, with its own bus time counted


class _Messages:
    """The first and last points of each recurring message, and its totals, by its number."""

    def __init__(self) -> None:
        self.numbers: dict[tuple[int, ...], int] = {}  # by channel key and command words
        self.first = np.zeros((len(_Point._fields), 0), np.int64)
        self.last = self.first.copy()
        self.count = np.zeros(0, np.int64)
        self.pauses_ns = self.count.copy()  # the total time since the stamp before

    def make_room(self, count: int) -> None:
        if (more := count - len(self.count)) > 0:
            self.first, self.last = (np.pad(both, ((0, 0), (0, more))) for both in (self.first, self.last))
            self.count, self.pauses_ns = (np.pad(both, (0, more)) for both in (self.count, self.pauses_ns))


class Frames:
    """The busiest stretches of each recurring message."""

    def __init__(self) -> None:
        self._channels: dict[int, _Channel] = {}
        self._messages = _Messages()
        self._keys = np.zeros(0, np.int64)  # a message's number and a range of lengths, in order
        self._busiest = np.zeros((len(_Stretch._fields), 0), np.int64)  # for each of those keys

    def add(self, facts: Facts, sent: SentCommands, elapsed_ns: Array, numbers: Array, recurs: Array) -> None:
        """Count one batch. `numbers` name the recurring messages where `recurs`, which is false for retries."""
        points, pauses_ns = self._points(facts, elapsed_ns)
        rows = np.flatnonzero(recurs)
        if not len(rows):
            return
        runs = Runs(numbers[rows])
        order, firsts, lasts = runs.rows, runs.starts, runs.lasts
        rows = rows[order]
        numbers, points = numbers[rows].astype(np.int64), points.take(rows, axis=1)
        own = numbers[firsts]

        messages = self._messages
        messages.make_room(int(own[-1]) + 1)
        new = firsts[messages.count[own] == 0]
        for number, row in zip(numbers[new].tolist(), rows[new].tolist(), strict=True):
            words = (int(commands[row]) for commands in sent if commands[row] != NO_COMMAND)
            messages.numbers[(int(facts.batch.channel_key[row]), *words)] = number
        messages.first[:, numbers[new]] = messages.last[:, numbers[new]] = points[:, new]

        earlier = np.roll(points, 1, axis=1)
        earlier[:, firsts] = messages.last[:, own]
        messages.last[:, own] = points[:, lasts]
        messages.count[own] += lasts - firsts + 1
        messages.pauses_ns[own] += np.add.reduceat(pauses_ns[rows], firsts)
        self._keep_busiest(numbers, earlier, points)

    def _points(self, facts: Facts, elapsed_ns: Array) -> tuple[Array, Array]:
        """Each row's point, and the time since the stamp before it on its channel."""
        batch = facts.batch
        runs = Runs(batch.channel_key)
        order, firsts, lasts = runs.rows, runs.starts, runs.lasts
        duration_ns, is_join = facts.duration_ns[order], facts.marks[order] & _JOINS > 0
        busy_ns, joins = np.cumsum(duration_ns) - duration_ns, np.cumsum(is_join)
        own_ns = elapsed_ns[order]
        earlier_ns = np.roll(own_ns, 1)
        keys = batch.channel_key[order[firsts]].tolist()
        for key, first, last in zip(keys, firsts.tolist(), lasts.tolist(), strict=True):
            if key not in self._channels:
                start = _Point(int(own_ns[first]), int(batch.time_ns[order[first]]), 0, 0)
                self._channels[key] = _Channel(start, start)
            start, end = self._channels[key]
            earlier_ns[first] = end.elapsed_ns
            busy_ns[first : last + 1] += end.busy_ns - busy_ns[first]
            joins[first : last + 1] += end.joins - joins[first] + is_join[first]
            all_busy_ns = int(busy_ns[last] + duration_ns[last])
            end = _Point(int(own_ns[last]), int(batch.time_ns[order[last]]), all_busy_ns, int(joins[last]))
            self._channels[key] = _Channel(start, end)

        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        points = np.stack([elapsed_ns, batch.time_ns, busy_ns[place], joins[place]])
        return points, (own_ns - earlier_ns)[place]

    def _keep_busiest(self, numbers: Array, starts: Array, ends: Array) -> None:
        """Keep those of the stretches between these points that are busier than any before of their kind."""
        length_ns, _, busy_ns, joins = ends - starts
        keys = numbers * _BINS + (np.log2(np.maximum(length_ns, 1)) * _BINS_PER_OCTAVE).astype(np.int64)
        is_busier = (length_ns > 0) & (joins == 0)
        if len(self._keys):
            at = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
            is_busier &= (self._keys[at] != keys) | (busy_ns > self._busiest[-1][at])
        rows = np.flatnonzero(is_busier)
        if not len(rows):
            return
        found = np.vstack([starts[:2, rows], length_ns[rows], busy_ns[rows]])
        keys, stretches = np.append(self._keys, keys[rows]), np.hstack([self._busiest, found])
        runs = Runs(keys)
        order, firsts, lasts = runs.rows, runs.starts, runs.lasts
        busy_ns = stretches[-1][order]
        most_ns = np.repeat(np.maximum.reduceat(busy_ns, firsts), lasts - firsts + 1)
        busiest = np.flatnonzero(busy_ns == most_ns)
        kept = order[busiest[busiest.searchsorted(firsts)]]  # of equals, the earliest
        self._keys, self._busiest = keys[kept], stretches[:, kept]

    def fullest(
        self, key: int, schedule: list[dict[str, Any]], frame_ns: int | None
    ) -> dict[str, Any] | None:
        """The fullest frame of the channel with this key, as the result gives it."""
        if not frame_ns:
            return None
        found: list[tuple[float, _Stretch]] = []
        covered: list[tuple[int, int]] = []  # the first and last times that each better opener measures
        for number in self._openers(key, schedule, frame_ns):
            first, last = (
                _Point(*both[:, number].tolist()) for both in (self._messages.first, self._messages.last)
            )
            loads = self._loads(number, frame_ns)
            if not covered:
                loads += _loads_at_ends(self._channels[key], first, last, frame_ns)
            # Another opener stands in only before the better ones start, or after they stop.
            found += [
                (load, stretch)
                for load, stretch in loads
                if not any(start_ns <= stretch.elapsed_ns <= end_ns for start_ns, end_ns in covered)
            ]
            covered.append((first.elapsed_ns - frame_ns, last.elapsed_ns + frame_ns))
        if not found:
            return None
        load, stretch = max(found, key=lambda each: (each[0], -each[1].elapsed_ns))
        return {
            "percent": round(100 * min(load, 1.0), 2),
            "elapsed_ns": stretch.elapsed_ns,
            "time": times.to_iso(stretch.time_ns),
        }

    def _openers(self, key: int, schedule: list[dict[str, Any]], frame_ns: int) -> list[int]:
        """The numbers of the messages that come once a frame, with the likeliest to start the frame first."""
        messages = self._messages
        entries = {
            messages.numbers[(key, *entry["commands"])]: entry
            for entry in schedule
            if entry["period_ns"] and abs(entry["period_ns"] / frame_ns - 1) <= _ONCE_A_FRAME
        }
        if not entries:
            return []
        enough = _NEARLY_ALWAYS * max(messages.count[number] for number in entries) - 1
        regular = {number for number in entries if messages.count[number] >= enough}
        steady_ns = min(entries[number]["jitter_ns"] for number in regular) + _NEARLY_AS_STEADY * frame_ns

        def fitness(number: int) -> tuple[bool, bool, bool, float]:
            entry = entries[number]
            synchronizes = read_command(entry["commands"][0]).mode in (SYNCHRONIZE, SYNCHRONIZE_WITH_DATA)
            mean_pause_ns = float(messages.pauses_ns[number] / messages.count[number])
            return number in regular, entry["jitter_ns"] <= steady_ns, synchronizes, mean_pause_ns

        return sorted(entries, key=fitness, reverse=True)

    def _loads(self, number: int, frame_ns: int) -> list[tuple[float, _Stretch]]:
        """The stretches that were kept for a message, each with its load. One of several frames gives their mean."""
        begin, end = self._keys.searchsorted([number * _BINS, (number + 1) * _BINS])
        loads = []
        for stretch in map(_Stretch._make, self._busiest[:, begin:end].T.tolist()):
            is_one_frame = stretch.length_ns < _LONGEST_FRAME * frame_ns
            loads.append((stretch.busy_ns / (frame_ns if is_one_frame else stretch.length_ns), stretch))
        return loads


def _loads_at_ends(
    channel: _Channel, first: _Point, last: _Point, frame_ns: int
) -> list[tuple[float, _Stretch]]:
    """The stretches before an opener's first occurrence and after its last, each with its load."""
    loads = []
    for start, end in ((channel.first, first), (last, channel.end)):
        if start.joins == end.joins:
            length_ns, busy_ns = end.elapsed_ns - start.elapsed_ns, end.busy_ns - start.busy_ns
            stretch = _Stretch(start.elapsed_ns, start.time_ns, length_ns, busy_ns)
            loads.append((busy_ns / max(length_ns, frame_ns), stretch))
    return loads
