"""How the analyses identify channels and terminals, and how many channels they accept."""

from typing import Any

import numpy as np

from mil1553.errors import Error
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch, split_channel_key
from mil1553.protocol.words import RT
from mil1553.util.ragged import Array

MAX_CHANNELS = 4096
ADDRESSES: int = 2**RT.width


def terminal_keys(channel_key: Array, rt: Array) -> Array:
    """Channel and address as one number, since together they name a terminal. `divmod` by ADDRESSES undoes it."""
    keys: Array = channel_key * ADDRESSES + rt
    return keys


def channel_json(key: int, metadata: Metadata) -> dict[str, Any]:
    """How JSON names the channel with this `Batch.channel_key`."""
    source, channel = split_channel_key(key)
    return {
        "source": source,
        "channel": channel,
        "channel_name": metadata.channel_names.get((source, channel)),
    }


class ChannelLimit:
    """Refuses a capture with too many channels. An analysis keeps tables for each, so this bounds its memory."""

    def __init__(self) -> None:
        self._seen = np.zeros(0, np.int64)

    def add(self, batch: Batch) -> None:
        keys = batch.channel_key
        self._seen = np.union1d(self._seen, keys[~np.isin(keys, self._seen)])
        if len(self._seen) > MAX_CHANNELS:
            raise Error(
                f"the capture has more than the limit of {MAX_CHANNELS:,} channels; "
                "take some of them out with `mil1553 filter` first"
            )
