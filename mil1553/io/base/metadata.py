"""The facts that a capture states about itself, apart from its messages."""

from dataclasses import dataclass, field

MAX_TMATS = 8 * 2**20  # characters kept for one source
_MOST_RECORDS = 1000


@dataclass
class Metadata:
    """A capture's names and setup records. A reader adds them as it goes: those in a header by the first batch."""

    channel_names: dict[tuple[int, int], str] = field(default_factory=dict)  # by source and channel
    tmats: dict[int, list[str]] = field(default_factory=dict)  # the recorder's setup records, by source
    source_names: dict[int, str] = field(default_factory=dict)  # the file behind each source of a merge
    comments: list[str] = field(default_factory=list)
    # The name that the ICD has for each channel's bus, if any.
    bus_names: dict[tuple[int, int], str] = field(default_factory=dict)
    is_excerpt: bool = False  # whether messages are left out or blanked, while the TMATS describes them all

    def add_tmats(self, source: int, record: str) -> None:
        """Keep a setup record, unless it repeats another, as it does in a stream, or the limits are reached."""
        records = self.tmats.setdefault(source, [])
        if len(records) < _MOST_RECORDS and record not in records and sum(map(len, records)) < MAX_TMATS:
            records.append(record)


def channel_label(source: int, channel: int) -> str:
    return f"source {source} channel {channel}" if source else f"channel {channel}"
