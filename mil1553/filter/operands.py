"""What a name in a filter stands for."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from mil1553.filter import moments
from mil1553.filter.columns import Columns, Found
from mil1553.filter.frame import FRAME_FIELDS
from mil1553.model.batch import Batch
from mil1553.model.fields import FIELDS, PROTOCOL, Field
from mil1553.util.ragged import Array

# The row of each occurrence, and its value. Its dtype must be the same for a batch of no rows.
Signal = Callable[[Batch], tuple[Array, Array]]


class Operand(NamedTuple):
    """Something that a filter can test: a field, a signal, or a count or bit mask of one."""

    name: str
    type: str  # as Field.type, or int64, time, seconds or protocol
    read: Callable[[Columns], Found]
    values: tuple[str, ...] = ()  # if any, what is read is an index into them

    @property
    def is_integer(self) -> bool:
        return "int" in self.type


def on_scale(scale: moments.Scale) -> Callable[[Columns], Found]:
    return lambda columns: columns.once(scale.__name__, lambda: Found(None, scale(columns)))


def _numbers(columns: Columns) -> Found:
    numbers = columns.batch.number
    return Found(None, (np.arange(1, len(columns) + 1) if numbers is None else numbers).astype(np.uint64))


def _field(field: Field) -> Operand:
    return Operand(field.name, field.type, partial(Columns.field, field=field), field.values)


def _frame(field: Field) -> Operand:
    scale = moments.since_start if field.name.endswith("relative") else moments.since_1970
    return Operand(field.name, field.type, _numbers if field.name == "frame.number" else on_scale(scale))


def _signal(name: str, signal: Signal) -> Operand:
    types = {"f": "double", "i": "int64", "u": "uint64", "b": "bool"}
    type = types.get(signal(Batch.concat([]))[1].dtype.kind, "string")

    def read(batch: Batch) -> Found:
        rows, values = signal(batch)
        return Found(rows, values.astype(str if type == "string" else type))

    return Operand(name, type, lambda columns: columns.once(name, lambda: read(columns.batch)))


class Names:
    """Looks up the names in a filter: our fields, Wireshark's frame fields, and an ICD's signals."""

    def __init__(self, signals: Mapping[str, Signal]) -> None:
        self._signals = {f"icd.{name.removeprefix('icd.')}": signal for name, signal in signals.items()}
        self._operands = {name: _field(field) for name, field in FIELDS.items()}
        self._operands[PROTOCOL] = Operand(PROTOCOL, "protocol", _numbers)
        for field in FRAME_FIELDS:
            self._operands[field.name] = self._operands[field.name.removeprefix("frame.")] = _frame(field)

    def all(self) -> list[str]:
        return [*self._operands, *self._signals]

    def find(self, word: str) -> Operand | None:
        name = word.removeprefix(f"{PROTOCOL}.")
        if name in self._signals and name not in self._operands:
            self._operands[name] = _signal(name, self._signals[name])
        return self._operands.get(name)
