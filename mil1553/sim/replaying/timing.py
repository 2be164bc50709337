"""When each recorded message began and ended, from its stamp, its words and its response times."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.start_time import stamp_offsets
from mil1553.protocol.timing import GAP_OVERLAP_NS, TIME_OUT_NS, WORD_NS
from mil1553.sim.replaying.faulty import Defects, added_ns
from mil1553.sim.terminal import DEFAULT_RESPONSE_NS
from mil1553.util import times
from mil1553.util.ragged import Array

# Devices work through every silence, so they are spared a longer one, which is more likely a step of the clock.
LONGEST_SILENCE_NS = 60 * times.SECOND


class RecordedTimes(NamedTuple):
    """Columns with one row for each message."""

    start_ns: Array
    duration_ns: Array
    responses_ns: tuple[Array, Array]  # by turn; the default where none was recorded
    time_out_ns: Array  # allows every silence in the message, since the recorder evidently waited that long
    is_doubtful: Array  # the stamp is marked so, or a response time is impossible


def times_of(batch: Batch, defects: Mapping[int, Defects | None]) -> RecordedTimes:
    """Work out the times of a batch's messages. `defects` are by row."""
    duration_ns = batch.word_count.astype(np.int64) * WORD_NS
    responses_ns = []
    for turn, name in enumerate(("gap1_ns", "gap2_ns")):
        recorded_ns = batch.column(name).astype(np.int64)
        is_answered = batch.layout.status_count > turn
        response_ns = np.where(
            is_answered & (recorded_ns != lt.UNKNOWN_GAP), recorded_ns, DEFAULT_RESPONSE_NS
        )
        duration_ns += np.where(is_answered, response_ns - GAP_OVERLAP_NS, 0)
        responses_ns.append(response_ns)
    first_ns, second_ns = responses_ns
    longest_ns = np.maximum(first_ns, second_ns)
    for row, found in defects.items():
        if found:
            duration_ns[row] += added_ns(found)
            longest_gap_ns = max(defect.gap_ns or 0 for defect in found.values())
            longest_ns[row] = max(longest_ns[row], longest_gap_ns + GAP_OVERLAP_NS)
    return RecordedTimes(
        start_ns=batch.time_ns - stamp_offsets(batch.header["timing"], duration_ns),
        duration_ns=duration_ns,
        responses_ns=(first_ns, second_ns),
        time_out_ns=np.maximum(longest_ns + 1, TIME_OUT_NS),
        is_doubtful=(np.minimum(first_ns, second_ns) < GAP_OVERLAP_NS) | batch.is_time_doubtful,
    )
