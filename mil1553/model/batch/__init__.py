"""Many messages as numpy columns, so that no Python object is made for each message.

`storage` has the `Batch`: the stored headers, and where each row's words lie in a shared pool.
`kinds` groups its rows into kinds that must have the same `Layout`, and classifies one row of each.
`layouts` spreads those few layouts back over the rows: `batch.layout.data_count` is a column with
what `layout.data_count` is for one message. `details` does the same for what is known of single words.
`history` holds what earlier messages say of each row. `messages` makes a `Message` of each row, for users' scripts.
"""

from mil1553.model.batch.storage import (
    OPAQUE_HEADER,
    WORD,
    Batch,
    batched,
    enlarged,
    join_channel_key,
    numbered,
    split_channel_key,
)

__all__ = [
    "OPAQUE_HEADER",
    "WORD",
    "Batch",
    "batched",
    "enlarged",
    "join_channel_key",
    "numbered",
    "split_channel_key",
]
