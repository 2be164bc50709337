"""pcapng, the format that keeps every field of a message and all metadata.

`walk` finds the blocks, whose layout is in `blocks`. `reader` turns them into batches, with the link types and
clocks from `interfaces` and the metadata from `labels`. `writer` does the reverse.
"""

from mil1553.io.formats.packets.pcapng.writer import FileWriter

__all__ = ["FileWriter"]
