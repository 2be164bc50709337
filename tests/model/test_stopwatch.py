import pytest

from mil1553 import Message
from mil1553.model.batch import Batch
from mil1553.model.stopwatch import LONGEST_NS, Stopwatch
from mil1553.util import times

DECADES = 40 * 365 * times.DAY


@pytest.mark.parametrize("size", [1, 3, 100])
@pytest.mark.parametrize("jump_ns", [DECADES, times.LATEST])
def test_repeated_jumps_stop_at_the_limit_and_do_not_wrap(size, jump_ns):
    # Each rise counts, and each fall is taken for a restart.
    messages = [Message(n % 2 * jump_ns, [0xFC01]) for n in range(40)]
    stopwatch = Stopwatch()
    batches = (Batch.from_messages(messages[at : at + size]) for at in range(0, len(messages), size))
    elapsed = [time for batch in batches for time in stopwatch.read(batch).tolist()]
    assert elapsed == [min((n + 1) // 2 * jump_ns, LONGEST_NS) for n in range(40)]
