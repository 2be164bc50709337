"""What every reader of a waveform ends with: the bursts that a receiver heard, made into messages."""

from collections.abc import Iterable, Iterator

from mil1553.batch import Batch, batched
from mil1553.monitor import Monitor, to_batch
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.wire import Burst


def messages_of(
    bursts: Iterable[Burst], precision_ns: int, channel: int = 0, edition_a: Terminals = NO_TERMINALS
) -> Iterator[Batch]:
    """The bursts, of one bus or of both, must be in the order of their start times."""
    monitor = Monitor(channel=channel, edition_a=edition_a)
    for some in batched(bursts):
        for burst in some:
            monitor.hear(burst)
        if transfers := monitor.take(some[-1].start_ns):
            yield to_batch(transfers, channel, precision_ns=precision_ns)
    if transfers := monitor.take():
        yield to_batch(transfers, channel, precision_ns=precision_ns)
