"""A bus monitor (4.4.4): bursts of words in, messages out. It knows nothing but what is on the bus.

Read `states` first: it has the theory of operation and the state tables. `listener.Monitor` hears each burst,
and asks `superseding` whether it may be a new command. `progress` runs the tables, and `transfer.HeardTransfer`
keeps the words and times of one information transfer. `batches.to_batch` turns finished transfers into a `Batch`.
"""

from mil1553.bus.monitor.batches import to_batch
from mil1553.bus.monitor.listener import Monitor
from mil1553.bus.monitor.transfer import HeardTransfer

__all__ = ["HeardTransfer", "Monitor", "to_batch"]
