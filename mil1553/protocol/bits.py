"""Masks and shifts, read off the Construct definitions, for code that cannot afford to parse."""

from typing import Any, NamedTuple, TypeVar

from construct import Construct

Bits = TypeVar("Bits", bound=Any)  # an int, or a numpy array of them


class BitField(NamedTuple):
    """A named run of bits in a word."""

    name: str
    title: str
    shift: int
    width: int
    mask: int

    def of(self, word: Bits) -> Bits:
        """The field's value in a word, or in each word of an array."""
        value: Bits = (word & self.mask) >> self.shift
        return value


def bit_fields(definition: Construct) -> dict[str, BitField]:
    """The named fields of a BitStruct, most significant first."""
    fields = {}
    shift = definition.sizeof() * 8
    for member in definition.subcon.subcons:
        width = member.sizeof()
        shift -= width
        if member.name and width:
            fields[member.name] = BitField(member.name, member.docs, shift, width, (2**width - 1) << shift)
    return fields
