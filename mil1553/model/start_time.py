"""The instant of a message that its time stamp marks."""

import numpy as np

from mil1553.model import linktype as lt
from mil1553.model.codec import STAMP_NAMES
from mil1553.protocol.timing import BIT_NS, SYNC_BITS, WORD_NS
from mil1553.util.ragged import Array
from mil1553.util.times import MILLISECOND

SLACK_NS = MILLISECOND  # stamps may fall by this much: longer than a message, whose stamp may mark either end
_INTO_FIRST_WORD = {
    "first_word_end": WORD_NS,
    "first_sync": SYNC_BITS * BIT_NS // 2,
    "first_parity": WORD_NS - BIT_NS // 2,
}
_OFFSETS = np.array([_INTO_FIRST_WORD.get(name, 0) for name in STAMP_NAMES])


def stamp_offsets(timing: Array, durations_ns: Array) -> Array:
    """How long after its first bit each message is stamped."""
    stamps = lt.STAMP.of(timing)
    return np.where(stamps == STAMP_NAMES.index("end"), durations_ns, _OFFSETS[stamps])
