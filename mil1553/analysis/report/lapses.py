"""The report's timeline of a whole channel: where its messages stopped, dropped out, froze, or were not as stated."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np

from mil1553.analysis.schedule.episodes import Place
from mil1553.analysis.schedule.lapses import Lapse
from mil1553.analysis.stats import Counted
from mil1553.icd.names import Names
from mil1553.model.batch import join_channel_key, split_channel_key
from mil1553.util import times

MOST_LANES = 64
_MOST_STEPS = 10_000  # of the recorder's clock
_THROUGHOUT = ("missing", "off_rate")


class LapseTimelines:
    """Follows the steps of the recorder's clock, so that a lapse can be drawn on the page's own time axis."""

    def __init__(self) -> None:
        # From each of these messages on, its stamp less the time since the first message.
        self._sequences: list[int] = []
        self._offsets_ns: list[int] = []

    def add(self, counted: Counted) -> None:
        batch = counted.facts.batch
        rows = np.flatnonzero(~batch.is_time_doubtful)
        offsets_ns = (batch.time_ns - counted.elapsed_ns)[rows]
        last_ns = self._offsets_ns[-1:] or offsets_ns[:1] + 1
        steps = np.flatnonzero(np.diff(offsets_ns, prepend=last_ns))[: _MOST_STEPS - len(self._sequences)]
        self._sequences += (rows if batch.sequence is None else batch.sequence[rows])[steps].tolist()
        self._offsets_ns += offsets_ns[steps].tolist()

    def _seconds(self, place: Place) -> float:
        step = max(bisect_right(self._sequences, place.sequence) - 1, 0)
        offset_ns = self._offsets_ns[step] if self._offsets_ns else place.time_ns
        return max(place.time_ns - offset_ns, 0) / times.SECOND

    def plot(
        self, lapses: Sequence[Lapse], names: Names, channel: dict[str, Any], duration_ns: int
    ) -> list[dict[str, Any]]:
        """A mark for each episode that was kept on this channel of the statistics, for the first MOST_LANES lapses."""
        key = join_channel_key(channel["source"], channel["channel"])
        marks = []
        for lapse in [lapse for lapse in lapses if lapse.channel_key == key][:MOST_LANES]:
            episodes = sorted(episode for _, group in lapse.groups for episode in group)
            for start, length_ns in episodes:
                is_throughout = lapse.rule in _THROUGHOUT
                start_s = 0 if is_throughout else self._seconds(start)
                marks.append(
                    {
                        "lane": _lane(lapse, names),
                        "rule": lapse.rule,
                        "packet": start.packet,
                        "left": start_s,
                        "right": start_s + (duration_ns if is_throughout else length_ns) / times.SECOND,
                    }
                )
        return marks


def _lane(lapse: Lapse, names: Names) -> str:
    if lapse.definition:
        return lapse.definition.name
    if not lapse.message:
        return "every message"
    name = names.message(*split_channel_key(lapse.channel_key), lapse.message.commands)
    return f"{lapse.message.summary} {name or ''}".strip()
