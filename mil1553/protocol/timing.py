"""The standard's times, in nanoseconds, and how long a transfer holds the bus."""

from mil1553.protocol.formats import CONTROLLER, DATA, FORMATS

BIT_NS = 1_000  # 4.3.3.3
SYNC_BITS = 3  # 4.3.3.5.1.1
WORD_BITS = 20  # 4.3.3.4
WORD_NS = WORD_BITS * BIT_NS
MIN_GAP_NS = 4_000  # 4.3.3.7
TIME_OUT_NS = 14_000  # 4.3.3.9
FAIL_SAFE_NS = 800_000  # 4.4.1.3
RESET_NS = 5_000_000  # 30.4.3
SELF_TEST_NS = 100_000_000  # 30.4.4
RT_RT_TIME_OUT_NS = 57_000  # 30.9
RT_RT_TOLERANCE_NS = 3_000  # either side of that
# Gaps run from the middle of the parity bit to the middle of the next sync (figure 8),
# so this much of each is not silence.
GAP_OVERLAP_NS = (1 + SYNC_BITS) * BIT_NS // 2
# 30.9 measures from the receive command's parity bit to the sync of the first data word. That takes in the
# transmit command, the transmitter's response time and its status word. So a receiver must wait for a response
# time up to the first of these, and must not wait beyond the second.
RT_RT_WORDS_NS = 2 * WORD_NS
RT_RT_AWAITED_RESPONSE_NS = RT_RT_TIME_OUT_NS - RT_RT_TOLERANCE_NS - RT_RT_WORDS_NS
RT_RT_LATEST_RESPONSE_NS = RT_RT_TIME_OUT_NS + RT_RT_TOLERANCE_NS - RT_RT_WORDS_NS


def bus_time_ns(
    format: str,
    data_words: int,
    response_ns: int,
    gap_ns: int = MIN_GAP_NS,
    silent: str | None = None,
    time_out_ns: int = TIME_OUT_NS,
) -> int:
    """How long a transfer holds the bus, with the gap after it. `silent` names a part that never comes."""
    time_ns, sender = 0, CONTROLLER
    for part in FORMATS[format].parts:
        if part.name == silent:
            return time_ns + time_out_ns - GAP_OVERLAP_NS
        if part.sender != sender:
            sender = part.sender
            time_ns += response_ns - GAP_OVERLAP_NS
        time_ns += WORD_NS * (data_words if part.name == DATA else 1)
    return time_ns + gap_ns - GAP_OVERLAP_NS
