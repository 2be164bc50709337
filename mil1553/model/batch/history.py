"""What earlier messages say of each row of a batch. `mil1553.traffic.history` works it out, and gives the rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from mil1553.util.ragged import Array

UNKNOWN = -1  # in place of a time, a command word or a truth value


class Retry(IntEnum):
    NO = 0
    SAME_BUS = 1
    OTHER_BUS = 2


@dataclass(frozen=True, eq=False)
class HistoryColumns:
    """Each array has one value for each row. Those on data are None unless they were asked for."""

    artefacts: Array  # int8: a traffic.artefacts.Artefact
    first_command: Array  # int64: the word that was really sent, or UNKNOWN if the row is no message
    second_command: Array  # int64: the same, for RT-to-RT
    retry: Array  # int8: a Retry
    unseen_ns: Array  # int64: since the message was last recorded, or UNKNOWN
    may_be_missed: Array  # bool: the monitor may have missed the message in that time
    interval_ns: Array  # int64: `unseen_ns`, but UNKNOWN where a message was probably missed
    changed: Array | None = None  # int8: 1, 0, or UNKNOWN if there are no two sets of valid data to compare
    unchanged_ns: Array | None = None  # int64, or UNKNOWN

    @classmethod
    def concat(cls, parts: Sequence["HistoryColumns | None"]) -> "HistoryColumns | None":
        """The rows of all the parts, with the columns that all of them have."""
        known = [vars(part) for part in parts if part is not None]
        if len(known) < len(parts):
            return None
        names = [name for name in known[0] if all(part[name] is not None for part in known)]
        return cls(**{name: np.concatenate([part[name] for part in known]) for name in names})

    def __getitem__(self, rows: Array | slice) -> "HistoryColumns":
        return HistoryColumns(
            **{name: column[rows] for name, column in vars(self).items() if column is not None}
        )

    @property
    def has_message(self) -> Array:
        """Whether a command was really sent."""
        found: Array = self.first_command != UNKNOWN
        return found
