"""Decoded values as Arrow arrays."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from mil1553.analysis.decode.decoder import Values
from mil1553.icd.model import Signal
from mil1553.icd.values import NO_LABEL, Family
from mil1553.util.arrays import from_numpy, from_texts
from mil1553.util.ragged import Array


def is_text(signal: Signal) -> bool:
    return signal.type == "text" or bool(signal.labels)


class Speller:
    """Makes arrays of values, with each text and label as `quote` spells it."""

    def __init__(self, quote: Callable[[str], str] = str) -> None:
        self._quote = quote
        self._labels: dict[Family, pa.Array] = {}
        self._code_names: dict[Family, pa.Array] = {}

    def array(self, values: Values) -> pa.Array:
        """Strings if the signals are text or have labels, and else numbers or truth values."""
        if values.labels is not None:
            return self._labelled(values, values.labels)
        if values.family.example.type == "text":
            options, chosen = np.unique(values.values, return_inverse=True)
            return from_texts(map(self._quote, options.tolist())).take(from_numpy(chosen, values.exists))
        return from_numpy(values.values, values.exists)

    def texts(self, values: Values) -> pa.Array | None:
        """A long table's `text`: that of `array`, or the name of a code for no value. None if it is all null."""
        texts = self.array(values) if is_text(values.family.example) else None
        if values.codes is None:
            return texts
        if values.family not in self._code_names:
            self._code_names[values.family] = from_texts(map(self._quote, values.family.code_names))
        chosen = from_numpy(np.maximum(values.codes, 0), values.codes != NO_LABEL)
        names = self._code_names[values.family].take(chosen)
        return names if texts is None else texts.fill_null(names)

    def _labelled(self, values: Values, indices: Array) -> pa.Array:
        """Each value's label. A number that has none is given in digits, with no quotes."""
        if values.family not in self._labels:
            self._labels[values.family] = from_texts(map(self._quote, values.family.labels))
        options = self._labels[values.family]
        if len(unlabelled := np.flatnonzero(indices == NO_LABEL)):
            indices = indices.copy()
            indices[unlabelled] = len(options) + np.arange(len(unlabelled))
            options = pa.concat_arrays([options, from_numpy(values.values[unlabelled]).cast(pa.string())])
        return options.take(from_numpy(indices, values.exists))
