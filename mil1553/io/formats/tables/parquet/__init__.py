"""Parquet, as docs/reference/tables.md describes.

`reader` has pyarrow read record batches, which `rows` turns into messages, within the bounds of `sizes`; `writer` does
the reverse. The capture's metadata is in the `footer`. `time_order` reads the times alone. Files of any format are
offered to `recognise`, so it stands here, apart from pyarrow.
"""

MAGIC = b"PAR1"


def recognise(head: bytes) -> bool:
    return head.startswith(MAGIC)
