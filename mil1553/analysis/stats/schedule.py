"""The schedule, inferred from the times between messages that have the same commands."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from mil1553.analysis.artefacts import SentCommands
from mil1553.analysis.facts import Facts
from mil1553.analysis.grouping import last_rows, previous_rows
from mil1553.analysis.stats.groups import Groups
from mil1553.model.linktype import MARKS
from mil1553.protocol.editions import Command, edition_of, read_command
from mil1553.protocol.formats import format_name
from mil1553.protocol.summary import command_text
from mil1553.protocol.words import STATUS_ONLY
from mil1553.util import times
from mil1553.util.ragged import Array

MAX_KINDS = 65_536  # of message, over all channels
_PER_OCTAVE, _BINS = 16, 1024  # intervals are kept as a histogram on a logarithmic scale
_NEAR = 0.25  # a dropout is within this much of a multiple of the period; twice this is still on time
_PERIODIC = 0.7  # the share of intervals that must be on time, or dropouts
_RETRY_WITHIN_NS = 2 * times.MILLISECOND  # after the end of the failed message
_BREAKS = MARKS["clock_step"].mask | MARKS["time_doubtful"].mask


class Schedule:
    def __init__(self) -> None:
        self.is_complete = True
        self._numbers: dict[int, int] = {}  # of each kind, by channel key and commands
        self._kinds: list[tuple[int, list[int], tuple[Command, ...]]] = []
        # When each kind was last sent, and at which place. The last entry stands for all beyond the limit.
        self._latest, self._latest_place = np.full((2, MAX_KINDS + 1), -1)
        # By channel: kind, bus and end of a last message that failed.
        self._failed: dict[int, tuple[int, int, int]] = {}
        self._counts, self._intervals = Groups(), Groups()

    def add(
        self,
        facts: Facts,
        sent: SentCommands,
        is_artefact: Array,
        elapsed_ns: Array,
        places: Array,
        last_unheard: Array,
    ) -> None:
        """`places` and `last_unheard` are from `Unheard`."""
        kinds = self._number(facts, sent)
        is_retry, other_bus = self._retries(facts, kinds, is_artefact, elapsed_ns)
        self._counts.add(
            kinds, errors=facts.has_errors, same_bus=is_retry & ~other_bus, other_bus=is_retry & other_bus
        )
        rows = np.flatnonzero(~is_retry)
        kinds, time, places = kinds[rows], np.maximum(elapsed_ns[rows], 0), places[rows]
        before = previous_rows(kinds)
        earlier = np.where(before >= 0, time[before], self._latest[kinds])
        is_doubtful = last_unheard[rows] > np.where(before >= 0, places[before], self._latest_place[kinds])
        is_last = np.flatnonzero(last_rows(before))
        self._latest_place[kinds[is_last]] = places[is_last]
        self._latest[kinds[is_last]] = time[is_last]
        known = (earlier >= 0) & (time > earlier) & (facts.marks[rows] & _BREAKS == 0)
        interval = (time - earlier)[known]
        bins = (np.log2(interval) * _PER_OCTAVE).astype(np.int64)
        squares = interval.astype(float) ** 2
        self._intervals.add(
            kinds[known] * _BINS + bins,
            total=interval,
            squares=squares,
            least=interval,
            most=interval,
            doubtful=is_doubtful[known],
        )

    def _number(self, facts: Facts, sent: SentCommands) -> Array:
        both = sent.first << 16 | np.maximum(sent.second, 0)
        keys = np.where(sent.first >= 0, facts.batch.channel_key << 32 | both, -1)
        distinct, which = np.unique(keys, return_inverse=True)
        firsts = np.full(len(distinct), len(keys))
        np.minimum.at(firsts, which, np.arange(len(keys)))  # `return_index` would take a slower sort
        for row in np.sort(firsts).tolist():
            if (key := int(keys[row])) != -1 and key not in self._numbers:
                if len(self._kinds) == MAX_KINDS:
                    self.is_complete = False
                    break
                words = [int(word[row]) for word in sent if word[row] >= 0]
                channel, edition_a = int(facts.batch.channel[row]), facts.batch.edition_a
                commands = tuple(read_command(word, edition_of(channel, word, edition_a)) for word in words)
                self._numbers[key] = len(self._kinds)
                self._kinds.append((int(facts.batch.channel_key[row]), words, commands))
        numbers: Array = np.array([self._numbers.get(key, MAX_KINDS) for key in distinct.tolist()])[which]
        return numbers

    def _retries(
        self, facts: Facts, kinds: Array, is_artefact: Array, elapsed_ns: Array
    ) -> tuple[Array, Array]:
        """A retry is the same message again, straight after it failed or was refused."""
        refused = (facts.opening.word | facts.closing.word) & STATUS_ONLY > 0
        failed = np.where((facts.has_errors | refused) & ~is_artefact, kinds, -1)
        now = np.stack([failed, facts.bus, elapsed_ns + facts.duration_ns])
        before = now[:, facts.previous]
        for row in np.flatnonzero(facts.previous < 0).tolist():
            before[:, row] = self._failed.get(int(facts.batch.channel_key[row]), (-1, 0, 0))
        for row in np.flatnonzero(facts.is_last).tolist():
            self._failed[int(facts.batch.channel_key[row])] = tuple(now[:, row].tolist())
        return (before[0] == kinds) & (elapsed_ns - before[2] < _RETRY_WITHIN_NS), before[1] != facts.bus

    def by_channel(self) -> dict[int, list[dict[str, Any]]]:
        histograms = defaultdict(list)
        for key, values in self._intervals:
            histograms[key // _BINS].append(values)
        channels = defaultdict(list)
        for number, values in self._counts:
            if number < MAX_KINDS:
                channel, words, commands = self._kinds[number]
                entry = {
                    "commands": words,
                    "summary": " / ".join(map(command_text, commands)),
                    "format": format_name(*commands),
                    "messages": values["count"],
                    "errors": values["errors"],
                    "retries": {"same_bus": values["same_bus"], "other_bus": values["other_bus"]},
                }
                span_ns = sum(values["total"] for values in histograms[number])
                intervals = sum(values["count"] for values in histograms[number])
                entry["mean_rate_hz"] = round(intervals * times.SECOND / span_ns, 3) if span_ns else None
                channels[channel].append(entry | _timing(histograms[number]))
        for entries in channels.values():
            entries.sort(
                key=lambda entry: (-round(entry["rate_hz"] or entry["mean_rate_hz"] or 0), entry["commands"])
            )
        return channels


def _mean_ns(entry: dict[str, int]) -> float:
    return entry["total"] / entry["count"]


def _usual_ns(histogram: list[dict[str, Any]]) -> float:
    """The median interval. The doubtful ones are left out, if at least two others remain."""
    counts = np.cumsum([entry["count"] - entry["doubtful"] for entry in histogram])
    if counts[-1] < 2:
        counts = np.cumsum([entry["count"] for entry in histogram])
    return _mean_ns(histogram[int(counts.searchsorted((counts[-1] + 1) // 2))])


def _timing(histogram: list[dict[str, Any]]) -> dict[str, Any]:
    """All None for a message that is not periodic.

    An interval is `doubtful` if the monitor may have missed this message in it. If it is long, it is no dropout.
    """
    intervals = sum(entry["count"] for entry in histogram)
    if intervals >= 2:
        usual = _usual_ns(histogram)
        near = [entry for entry in histogram if abs(_mean_ns(entry) / usual - 1) < 2 * _NEAR]
        count, total, squares = (sum(entry[name] for entry in near) for name in ("count", "total", "squares"))
        period = total / count
        dropouts = missed = unheard = unheard_ns = 0
        for entry in histogram:
            ratio = _mean_ns(entry) / period
            if ratio >= 2 - _NEAR and abs(ratio - round(ratio)) <= _NEAR:
                certain = entry["count"] - entry["doubtful"]
                dropouts += certain
                missed += certain * (round(ratio) - 1)
                unheard += entry["doubtful"]
                unheard_ns += entry["doubtful"] * entry["total"] // entry["count"]
        # Messages sent in bursts are regular too, but the bursts fill little of the time.
        fills_time = 2 * (total + unheard_ns) >= sum(entry["total"] for entry in histogram)
        if (fills_time or count >= 0.9 * intervals) and count + dropouts + unheard >= _PERIODIC * intervals:
            return {
                "period_ns": round(period),
                "rate_hz": round(times.SECOND / period, 3),
                "jitter_ns": int(round(math.sqrt(max(squares / count - period**2, 0)), -2)),
                "most_off_ns": round(max(period - near[0]["least"], near[-1]["most"] - period)),
                "dropouts": dropouts,
                "missed": missed,
            }
    return dict.fromkeys(("period_ns", "rate_hz", "jitter_ns", "most_off_ns", "dropouts", "missed"))


def minor_frame_ns(entries: list[dict[str, Any]]) -> int | None:
    """The shortest period of which nearly all the others are multiples."""
    periods = np.sort([entry["period_ns"] for entry in entries if entry["period_ns"]])
    for period in periods[np.append(True, periods[1:] > periods[:-1] * 1.02)] if len(periods) else ():
        ratios = periods / np.median(periods[(periods >= period) & (periods <= period * 1.02)])
        fits = (ratios > 0.9) & (np.abs(ratios - np.round(ratios)) <= np.minimum(0.02 * ratios, _NEAR))
        if fits.mean() >= 0.8:
            return round(float(np.median(periods[fits] / np.round(ratios[fits]))))
    return None
