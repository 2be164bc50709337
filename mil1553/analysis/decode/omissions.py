"""Counts what a table of signals leaves out, and says why."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mil1553.errors import counted
from mil1553.icd.values import NO_LABEL
from mil1553.util.ragged import Array

_REMEDY = "--include-invalid decodes what is there"


@dataclass
class Omissions:
    """The numbers of messages and of values that were left out, by cause."""

    invalid_messages: int = 0
    bad_checksums: int = 0
    unknown_layouts: int = 0
    missing_values: int = 0
    invalid_values: int = 0
    codes: int = 0

    def add(self, exists: Array, is_withheld: Array, code_indices: Array | None, keeps_codes: bool) -> None:
        """Count the values of one family that do not exist, from the columns of its `Readings`."""
        if not (absent := len(exists) - int(np.count_nonzero(exists))):
            return
        withheld = int(np.count_nonzero(is_withheld))
        codes = 0 if code_indices is None else int(np.count_nonzero(code_indices != NO_LABEL))
        self.missing_values += absent - withheld
        self.invalid_values += withheld - codes
        self.codes += 0 if keeps_codes else codes

    def remarks(self) -> Iterator[str]:
        """A notice for each cause that occurred."""
        for count, noun, why in (
            (self.invalid_messages, "invalid message", f"; {_REMEDY}"),
            (self.bad_checksums, "message", f" with a bad checksum word; {_REMEDY}"),
            (self.unknown_layouts, "message", " whose header fits no layout of the ICD"),
            (self.missing_values, "value", " with a word missing or unknown, or a bad BCD digit"),
            (self.invalid_values, "value", f" whose valid_if does not hold; {_REMEDY}"),
            (self.codes, "value", " with a code for no value; --long gives the code's name"),
        ):
            if count:
                yield f"left out {counted(count, noun)}{why}"
