"""How much memory Arrow values take once they are unpacked, which a small file can make very large."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mil1553.util import arrays
from mil1553.util.ragged import Array

_BYTES_PER_VALUE = 16
_TEXTS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def unpacked_sizes(array: pa.Array) -> Array:
    """Roughly the bytes that each value takes, with the texts of a dictionary written out."""
    kind = array.type
    own = np.full(len(array), _BYTES_PER_VALUE)
    if pa.types.is_dictionary(kind):
        if not len(array.dictionary):
            return own
        return unpacked_sizes(array.dictionary).take(arrays.integers(array.indices))
    if pa.types.is_struct(kind):
        return sum(map(unpacked_sizes, array.flatten()), own)
    if arrays.is_list(kind):
        counts = arrays.lengths(array)
        if pa.types.is_primitive(kind.value_type):
            own *= 1 + counts
            return own
        ends = np.cumsum(counts)
        sums = np.append(0, np.cumsum(unpacked_sizes(array.flatten())))
        sizes: Array = own + sums[ends] - sums[ends - counts]
        return sizes
    if kind in _TEXTS:
        own += arrays.sizes(array)
    return own


def most_unpacked(array: pa.Array) -> int:
    """A size that none of the `unpacked_sizes` exceeds. It is much cheaper to find."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return most_unpacked(array.dictionary)
    if pa.types.is_struct(kind):
        return _BYTES_PER_VALUE + sum(most_unpacked(array.field(index)) for index in range(kind.num_fields))
    if arrays.is_list(kind):
        return _BYTES_PER_VALUE + _greatest(pc.list_value_length(array)) * most_unpacked(array.values)
    return _BYTES_PER_VALUE + (_greatest(pc.binary_length(array)) if kind in _TEXTS else 0)


def _greatest(numbers: pa.Array) -> int:
    return int(arrays.integers(numbers).max(initial=0))
