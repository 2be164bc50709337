"""The orders in which a consumer can ask for an input's messages."""

from enum import Enum, auto


class Order(Enum):
    """What is done about an input whose time runs backwards. With all but FILE, such a table is sorted."""

    FILE = auto()  # nothing, but a table gets a notice
    SEQUENCE = auto()  # for a consumer that ignores the times themselves: other inputs pass as they are
    TIME = auto()  # other inputs get a notice
    PROMPT = auto()  # as TIME, for a consumer with running output: a live feed is not held until it ends
