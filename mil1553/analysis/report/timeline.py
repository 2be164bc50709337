"""The report's timelines: for each channel, the few frames around its first error, or else its first frames."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mil1553.analysis.stats import Counted
from mil1553.analysis.stats.names import message_text
from mil1553.model.batch import join_channel_key
from mil1553.protocol.words import RT
from mil1553.traffic.artefacts import NO_COMMAND, Artefact
from mil1553.util import times
from mil1553.util.distinct import rows_by
from mil1553.util.ragged import Array

_MOST_CHANNELS = 1024
_MESSAGES_KEPT = 800  # for each channel
_MESSAGES_BEFORE_ERROR = 200  # of those
_FRAMES_SHOWN = 8
_SHORTEST_SHOWN_NS = 50 * times.MILLISECOND
_SHOWN_WITHOUT_FRAMES_NS = 200 * times.MILLISECOND

# The columns that are kept of each message.
_TIME, _DURATION, _STATE, _BUS, _PACKET, _FIRST_COMMAND, _SECOND_COMMAND = range(7)
_NO_RESPONSE = 2  # as a state; 1 is any other error, and 0 is none. page.js names them.


@dataclass
class _Excerpt:
    """The messages of one channel that its timeline may show."""

    kept: Array
    recent: Array  # what would lead up to an error in the next batch
    error_at: int | None = None  # the first error's row in `kept`

    def add(self, messages: Array) -> None:
        if self.error_at is None:
            joined = np.concatenate([self.recent, messages])
            errors = np.flatnonzero(messages[:, _STATE])
            if len(errors):
                first_error = len(self.recent) + int(errors[0])
                self.error_at = min(first_error, _MESSAGES_BEFORE_ERROR)
                self.kept = joined[first_error - self.error_at :][:_MESSAGES_KEPT].copy()
                return
            self.recent = joined[-_MESSAGES_BEFORE_ERROR:].copy()
        room = _MESSAGES_KEPT - len(self.kept)
        if room > 0:
            self.kept = np.concatenate([self.kept, messages[:room]])


class ChannelTimelines:
    """Keeps an excerpt of each channel, and gives it in the form that page.js draws."""

    def __init__(self) -> None:
        self._excerpts: dict[int, _Excerpt] = {}  # by channel key

    def add(self, counted: Counted) -> None:
        facts, batch = counted.facts, counted.facts.batch
        is_silent = facts.flagged("no_response") & (counted.artefacts == Artefact.NONE)
        state = np.where(is_silent, _NO_RESPONSE, facts.has_errors)
        packet = np.zeros(len(batch), np.int64) if batch.number is None else batch.number
        columns = (counted.elapsed_ns, facts.duration_ns, state, facts.bus, packet, *counted.sent)
        messages = np.stack(columns, axis=1, dtype=np.int64)
        for key, rows in rows_by(batch.channel_key):
            if key not in self._excerpts and len(self._excerpts) < _MOST_CHANNELS:
                self._excerpts[key] = _Excerpt(messages[:0].copy(), messages[:0].copy())
            if key in self._excerpts:
                self._excerpts[key].add(messages[rows])

    def plot(self, channel: dict[str, Any]) -> dict[str, Any] | None:
        """The timeline of this channel of the statistics, which name its messages. None beyond the limit."""
        excerpt = self._excerpts.get(join_channel_key(channel["source"], channel["channel"]))
        if excerpt is None:
            return None
        span_ns = _span_ns(channel["minor_frame_ns"])
        time_ns = excerpt.kept[:, _TIME]
        start_ns = max(time_ns.min(), time_ns[excerpt.error_at or 0] - span_ns // 3)  # the error a third in
        shown = excerpt.kept[(time_ns >= start_ns) & (time_ns < start_ns + span_ns)]
        summaries = {tuple(entry["commands"]): message_text(entry) for entry in channel["schedule"]}
        distinct, which = np.unique(shown[:, [_FIRST_COMMAND, _SECOND_COMMAND]], axis=0, return_inverse=True)
        commands = [tuple(word for word in pair if word != NO_COMMAND) for pair in distinct.tolist()]
        return {
            "at_error": excerpt.error_at is not None,
            "start_s": int(start_ns) / times.SECOND,
            "rts": [RT.of(words[0]) if words else None for words in commands],
            "texts": [summaries.get(words) or _in_hexadecimal(words) for words in commands],
            "kind": which.ravel().tolist(),
            "us": ((shown[:, _TIME] - start_ns) // times.MICROSECOND).tolist(),
            "length_us": (shown[:, _DURATION] // times.MICROSECOND).tolist(),
            "state": shown[:, _STATE].tolist(),
            "bus": shown[:, _BUS].tolist(),
            "packet": shown[:, _PACKET].tolist(),
        }


def _span_ns(minor_frame_ns: int | None) -> int:
    """How much time a timeline shows."""
    if not minor_frame_ns:
        return _SHOWN_WITHOUT_FRAMES_NS
    return min(max(_FRAMES_SHOWN * minor_frame_ns, _SHORTEST_SHOWN_NS), times.DAY)


def _in_hexadecimal(command_words: tuple[int, ...]) -> str:
    return " ".join(f"{word:04X}" for word in command_words) if command_words else "no command"
