"""Reads raw samples: one trace of little-endian numbers, with no header. The user gives their rate and type."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from mil1553.io import registry
from mil1553.io.base.source import Source
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array
from mil1553.util.times import SECOND

_TYPES = {"f32": "<f4", "f64": "<f8", "s16": "<i2", "s8": "i1", "u8": "u1"}


def recognise(head: bytes) -> bool:
    """Nothing in the bytes tells; the extension or the user does."""
    return False


def read(source: Source) -> Iterator[Batch]:
    from mil1553.io.formats.waveforms.sampled import Segment, read_segments
    from mil1553.io.formats.waveforms.traces import parse_rate

    if "sample_rate" not in source.options:
        raise source.error("raw samples do not say their rate; give it, as in --sample-rate 100M")
    extension = PurePath(registry.without_compression(source.name.lower())).suffix[1:]
    kind = source.options.get("sample_type", extension).lower()
    if kind not in _TYPES:
        raise source.error(f"say what its numbers are, with --sample-type and one of {', '.join(_TYPES)}")
    step_ns = SECOND / parse_rate(source.options["sample_rate"])
    segment = Segment(0, step_ns, lambda: _chunks(source, np.dtype(_TYPES[kind])))
    yield from read_segments(source, ["the signal"], [segment])


def _chunks(source: Source, dtype: "np.dtype[np.generic]") -> Iterator[Array]:
    """The samples, as arrays of one column. A read may end inside a sample."""
    rest = b""
    size = 0  # bytes read
    while data := source.read():
        size += len(data)
        data = rest + data
        count = len(data) // dtype.itemsize
        rest = data[count * dtype.itemsize :]
        if rest and size != source.size and source.step_back(len(rest)):  # saves copying every later chunk
            size -= len(rest)
            rest = b""
        yield np.frombuffer(data, dtype, count).reshape(-1, 1)
    if rest:
        source.skipped(size - len(rest), size, "the last sample is cut short")
