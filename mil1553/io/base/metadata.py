"""What a capture says about itself, apart from its messages."""

from dataclasses import dataclass, field

MAX_TMATS = 8 * 2**20  # characters kept for one source
_MOST_RECORDS = 1000


@dataclass
class Metadata:
    """Readers fill it in as they go. What a file states up front is there by its first batch."""

    channel_names: dict[tuple[int, int], str] = field(default_factory=dict)  # by source and channel
    tmats: dict[int, list[str]] = field(default_factory=dict)  # the recorder's setup records, by source
    source_names: dict[int, str] = field(default_factory=dict)  # the file behind each source of a merge
    comments: list[str] = field(default_factory=list)
    # The name that the ICD has for each channel's bus, if any.
    bus_names: dict[tuple[int, int], str] = field(default_factory=dict)

    def add_tmats(self, source: int, record: str) -> None:
        """Streams repeat their record, so each distinct one is kept once, and only so many."""
        records = self.tmats.setdefault(source, [])
        if len(records) < _MOST_RECORDS and record not in records and sum(map(len, records)) < MAX_TMATS:
            records.append(record)


def channel_label(source: int, channel: int) -> str:
    return f"source {source} channel {channel}" if source else f"channel {channel}"
