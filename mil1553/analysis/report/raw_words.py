"""A data word of one recurring message, as a signal that needs no ICD."""

import re
from typing import NamedTuple

import numpy as np

from mil1553.errors import Error
from mil1553.icd.model import WORD_BITS, Signal
from mil1553.model.batch import Batch
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.traffic.artefacts import Artefact
from mil1553.traffic.history.names import NAME, names_of
from mil1553.traffic.payloads import data_words, has_whole_data
from mil1553.util.ragged import Array

EXAMPLE = "2:05 T 03 04.w2"
_SPELLING = re.compile(rf"({NAME.pattern})(?:\.W| +WORDS? )([0-9]{{1,2}})(?:-([0-9]{{1,2}}))?(:SIGNED)?")


class RawWord(NamedTuple):
    message: str  # as the field `message` names it
    numbers: tuple[int, ...]  # of one word, or of the high word and then the low word
    is_signed: bool

    @classmethod
    def named(cls, text: str) -> "RawWord | None":
        """The word that a text such as '2:05 T 03 04.w2-3:signed' names; None if it is not of that form."""
        if not (found := _SPELLING.fullmatch(text.strip().upper())):
            return None
        message, high, low, signed = found.groups()
        numbers = tuple(int(number) for number in (high, low) if number)
        if not all(1 <= number <= MAX_DATA_WORDS for number in numbers):
            raise Error(f"{text.strip()!r}: data words are counted from 1 to {MAX_DATA_WORDS}")
        if low and abs(int(high) - int(low)) != 1:
            raise Error(
                f"{text.strip()!r}: a value of two words takes neighbours, with the high word named first"
            )
        return cls(message, numbers, bool(signed))

    @property
    def name(self) -> str:
        return f"{self.message}.w{'-'.join(map(str, self.numbers))}{':signed' if self.is_signed else ''}"

    @property
    def signal(self) -> Signal:
        return Signal(self.name, "", min(self.numbers))

    def read(self, batch: Batch) -> tuple[Array, Array, Array, Array]:
        """The valid transfers of the message, in the form of `Columns.read`. The batch needs its history."""
        assert batch.history is not None
        names, which = names_of(batch, batch.history)
        is_wanted = np.array([name == self.message for name in names], bool)[which]
        is_wanted &= has_whole_data(batch) & (batch.history.artefacts == Artefact.NONE)
        rows = np.flatnonzero(is_wanted & (batch.layout.data_count >= max(self.numbers)))
        words = data_words(batch, rows)
        high = words[:, self.numbers[0] - 1]
        values = (high.astype(np.int16) if self.is_signed else high).astype(np.int64)
        for number in self.numbers[1:]:
            values = values << WORD_BITS | words[:, number - 1]
        return rows, values, np.ones(len(rows), bool), np.zeros(len(rows), bool)
