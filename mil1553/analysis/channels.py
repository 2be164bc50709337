"""What all analyses share about channels."""

from typing import Any

import numpy as np

from mil1553.errors import Error
from mil1553.io.base.metadata import Metadata
from mil1553.model.batch import Batch

MAX_CHANNELS = 4096


def channel_keys(key: int, metadata: Metadata) -> dict[str, Any]:
    """How JSON names the channel with this `Batch.channel_key`."""
    source, channel = divmod(key, 2**16)
    return {
        "source": source,
        "channel": channel,
        "channel_name": metadata.channel_names.get((source, channel)),
    }


class ChannelLimit:
    """An analysis keeps tables for each channel, so their number bounds its memory."""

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
