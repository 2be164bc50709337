"""For each channel, the few frames around its first error, or else its first frames."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mil1553.analysis.artefacts import Artefact
from mil1553.analysis.stats import Counted
from mil1553.protocol.flags import NO_RESPONSE
from mil1553.protocol.words import RT
from mil1553.util import times
from mil1553.util.ragged import Array

_BEFORE, _KEPT, _CHANNELS = 200, 800, 1024
_FRAMES, _LEAST_NS, _UNFRAMED_NS = 8, 50 * times.MILLISECOND, 200 * times.MILLISECOND
_TIME, _DURATION, _STATE, _BUS, _PACKET, _FIRST, _SECOND = range(7)


@dataclass
class _Window:
    kept: Array
    recent: Array  # what would lead up to an error in the next batch
    error_at: int | None = None

    def add(self, rows: Array) -> None:
        if self.error_at is None:
            errors, joined = np.flatnonzero(rows[:, _STATE]), np.concatenate([self.recent, rows])
            if len(errors):
                at = len(self.recent) + int(errors[0])
                self.error_at = min(at, _BEFORE)
                self.kept = joined[at - self.error_at :][:_KEPT].copy()
                return
            self.recent = joined[-_BEFORE:].copy()
        if len(self.kept) < _KEPT:
            self.kept = np.concatenate([self.kept, rows[: _KEPT - len(self.kept)]])


class Timeline:
    def __init__(self) -> None:
        self._windows: dict[int, _Window] = {}

    def add(self, counted: Counted) -> None:
        facts, batch = counted.facts, counted.facts.batch
        is_silent = (facts.batch.flags & NO_RESPONSE.mask > 0) & (counted.artefacts == Artefact.NONE)
        state = np.where(is_silent, 2, facts.has_errors)
        packet = np.zeros(len(batch), np.int64) if batch.number is None else batch.number
        columns = (counted.elapsed_ns, facts.duration_ns, state, facts.bus, packet, *counted.sent)
        order = np.argsort(batch.channel_key, kind="stable")
        rows = np.stack(columns, axis=1, dtype=np.int64)[order]
        keys, starts = np.unique(batch.channel_key[order], return_index=True)
        for key, part in zip(keys.tolist(), np.split(rows, starts[1:]), strict=True):
            if key not in self._windows and len(self._windows) < _CHANNELS:
                self._windows[key] = _Window(part[:0].copy(), part[:0].copy())
            if key in self._windows:
                self._windows[key].add(part)

    def plot(self, channel: dict[str, Any]) -> dict[str, Any] | None:
        """`channel` is from the statistics, which name the messages."""
        window = self._windows.get(channel["source"] << 16 | channel["channel"])
        if window is None:
            return None
        frame_ns = channel["minor_frame_ns"]
        span_ns = min(max(_FRAMES * frame_ns, _LEAST_NS), times.DAY) if frame_ns else _UNFRAMED_NS
        time_ns = window.kept[:, _TIME]
        start_ns = max(time_ns.min(), time_ns[window.error_at or 0] - span_ns // 3)
        rows = window.kept[(time_ns >= start_ns) & (time_ns < start_ns + span_ns)]
        texts = {tuple(entry["commands"]): entry["summary"] for entry in channel["schedule"]}
        kinds, which = np.unique(rows[:, _FIRST:], axis=0, return_inverse=True)
        commands = [tuple(word for word in kind if word >= 0) for kind in kinds.tolist()]
        return {
            "at_error": window.error_at is not None,
            "start_s": int(start_ns) / times.SECOND,
            "rts": [RT.of(words[0]) if words else None for words in commands],
            "texts": [
                texts.get(words) or " ".join(f"{word:04X}" for word in words) or "no command"
                for words in commands
            ],
            "kind": which.ravel().tolist(),
            "us": ((rows[:, _TIME] - start_ns) // times.MICROSECOND).tolist(),
            "length_us": (rows[:, _DURATION] // times.MICROSECOND).tolist(),
            "state": rows[:, _STATE].tolist(),
            "bus": rows[:, _BUS].tolist(),
            "packet": rows[:, _PACKET].tolist(),
        }
