"""The transfers that a tick may still need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mil1553.analysis.decode.decoder import Found
from mil1553.icd.matching import Payloads
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array


class Waiting(NamedTuple):
    """Pairs of a transfer and a message that it matches. The batch's times are those of the time line."""

    batch: Batch
    messages: Array  # indices into Decoder.messages
    known: Array  # a bit for each data word that the transfer has

    @classmethod
    def none(cls) -> "Waiting":
        return cls(Batch.concat([]), np.zeros(0, np.int64), np.zeros(0, np.int64))

    @classmethod
    def of(cls, found: Found) -> "Waiting":
        return cls(found.payloads.batch[found.rows], found.messages, found.payloads.known.take(found.rows))

    @classmethod
    def in_order(cls, parts: Sequence["Waiting"]) -> "Waiting":
        """All these pairs by time, and then in the order given."""
        joined = cls(
            Batch.concat([part.batch for part in parts if len(part.batch)]),
            np.concatenate([part.messages for part in parts]),
            np.concatenate([part.known for part in parts]),
        )
        time_ns = joined.batch.time_ns
        return joined.take(time_ns.argsort(kind="stable")) if (np.diff(time_ns) < 0).any() else joined

    def take(self, pairs: Array | slice) -> "Waiting":
        return Waiting(self.batch[pairs], self.messages[pairs], self.known[pairs])

    def cut(self, elapsed_ns: int) -> tuple["Waiting", "Waiting"]:
        """The pairs up to and at this time, and the later ones."""
        count = self.batch.time_ns.searchsorted(elapsed_ns, "right")
        return self.take(slice(count)), self.take(slice(count, None))

    def found(self) -> Found:
        return Found(Payloads(self.batch), np.arange(len(self.batch)), self.messages)
