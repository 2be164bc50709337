"""What a capture says about itself, apart from its messages."""

from dataclasses import dataclass, field


@dataclass
class Metadata:
    """Readers fill it in as they go. What a file states up front is there by its first batch."""

    channel_names: dict[tuple[int, int], str] = field(default_factory=dict)  # by source and channel
    tmats: dict[int, str] = field(default_factory=dict)  # the recorder's setup record, by source
    comments: list[str] = field(default_factory=list)
