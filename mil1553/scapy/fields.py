"""scapy fields that refuse what does not fit. The layers pack the bits, since a value may depend on other words."""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from scapy.fields import Field, FlagsField, FlagValue
from scapy.volatile import RandChoice, RandNum, VolatileValue

from mil1553.errors import Error
from mil1553.model.codec import integer
from mil1553.protocol.bits import BitField
from mil1553.protocol.mode_codes import MODE_CODES, RESET
from mil1553.protocol.words import MAX_DATA_WORDS
from mil1553.util.yamlfile import suggestion


class FieldError(Error, ValueError):
    """A value that a field cannot take. It is a ValueError too, as scapy's users expect."""


class _Computed:
    """A default that is None in every packet, which gets a deep copy, but that fuzz() does not pass over."""

    def __deepcopy__(self, memo: object) -> None:
        return None

    def __repr__(self) -> str:
        return "None"


COMPUTED_OR_FUZZED = _Computed()


def number(name: str, value: Any, most: int, least: int = 0) -> int:
    """The value as an int. Raises FieldError, naming the field, unless it is a whole number in range."""
    if type(value) is int and least <= value <= most:
        return value
    try:
        return integer(name, int(value) if isinstance(value, bool) else value, most, least)
    except ValueError as error:
        raise FieldError(str(error)) from None


class Checked(Field[Any, Any]):
    """A field that checks its value, or each of several: a range, a list, or a random value.

    `fuzzed` says whether scapy's fuzz() gives it random values.
    """

    __slots__ = ("fuzzed",)

    def __init__(self, name: str, default: Any = None, *, fuzzed: bool = False) -> None:
        self.fuzzed = fuzzed
        super().__init__(name, None)
        self.default = default

    def check(self, value: Any) -> Any:
        """A single value as it is to be kept. Raises FieldError if it does not fit."""
        raise NotImplementedError

    def any2i(self, pkt: Any, x: Any) -> Any:
        if x is None or isinstance(x, VolatileValue):
            return x
        if isinstance(x, tuple) and len(x) in (2, 3) and all(hasattr(end, "__index__") for end in x):
            values = range(x[0], x[1] + 1, *x[2:])
            if not values:
                raise FieldError(f"the range {x} of {self.name} is empty")
            self.check(values[0])
            self.check(values[-1])
            return x
        if isinstance(x, list | tuple | range | Iterator):
            return [self.any2i(pkt, each) for each in x]
        return self.check(x)

    def of(self, layer: Any) -> Any:
        """The field's value in a layer that is being built; None if it is to be computed."""
        value = layer.fields.get(self.name)
        if value is None:
            value = layer._bound_fields().get(self.name)
        if value is not None:
            return self.check(value)
        return None if self.default is COMPUTED_OR_FUZZED else self.default

    def randval(self) -> Any:
        return None


class Number(Checked):
    """A whole number from `least` to `most`."""

    __slots__ = ("least", "most")

    def __init__(self, name: str, default: Any, most: int, least: int = 0, *, fuzzed: bool = False) -> None:
        self.least, self.most = least, most
        super().__init__(name, default, fuzzed=fuzzed)

    def check(self, value: Any) -> int:
        return number(self.name, value, self.most, self.least)

    def randval(self) -> Any:
        return RandNum(self.least, self.most) if self.fuzzed else None


def bits(field: BitField, default: Any, *, fuzzed: bool = True) -> Number:
    """The scapy field for some bits of a word."""
    return Number(field.name, default, 2**field.width - 1, fuzzed=fuzzed)


class ModeCode(Number):
    """A mode code, as its number or its name. Case does not matter, and spaces or hyphens may join the words."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None, len(MODE_CODES) - 1, fuzzed=True)

    def check(self, value: Any) -> int:
        if not isinstance(value, str):
            return super().check(value)
        name = _mode_name(value)
        if name not in _MODES_BY_NAME:
            raise FieldError(f"no mode code is called {value!r:.40}; {suggestion(name, _MODES_BY_NAME)}")
        return _MODES_BY_NAME[name]


def _mode_name(title: str) -> str:
    return "_".join(title.lower().replace("-", " ").split())


# The titles of table I, and the one short form that everybody uses.
_MODES_BY_NAME = {_mode_name(row.title): row.code for row in MODE_CODES if not row.reserved} | {
    "reset": RESET
}


class Choice(Checked):
    """A name from a list, which may also be given by its index."""

    __slots__ = ("names",)

    def __init__(self, name: str, names: Sequence[str], default: str | None, *, fuzzed: bool = False) -> None:
        self.names = list(names)
        super().__init__(name, default, fuzzed=fuzzed)

    def check(self, value: Any) -> str:
        if not isinstance(value, str):
            return self.names[number(self.name, value, len(self.names) - 1)]
        if value not in self.names:
            known = ", ".join(name for name in self.names if not name.startswith("value_"))
            raise FieldError(f"{self.name} must be among {known}, not {value!r:.40}")
        return value

    def randval(self) -> Any:
        return RandChoice(*self.names) if self.fuzzed else None


class Flags(FlagsField):
    """Sixteen named bits, less those that are `taken` by other fields."""

    __slots__ = ("taken",)

    def __init__(self, name: str, names: Sequence[str], taken: int = 0) -> None:
        self.taken = taken
        super().__init__(name, 0, len(names), list(names))

    def any2i(self, pkt: Any, x: Any) -> Any:
        if isinstance(x, str | list | tuple | set):
            names = [name for name in x.split("+") if name] if isinstance(x, str) else x
            if unknown := [name for name in names if name not in self.names]:
                raise FieldError(f"{self.name} has no flag {unknown[0]!r:.40}")
            x = sum({1 << list(self.names).index(name) for name in names})
        elif isinstance(x, FlagValue):
            x = int(x)
        value = number(self.name, x or 0, 0xFFFF)
        if value & self.taken:
            raise FieldError(
                f"{self.name} cannot hold the bits {self.taken:#06x}, which are fields of their own"
            )
        return FlagValue(value, self.names)

    def randval(self) -> Any:
        return None


class Bytes(Checked):
    """A string of bytes."""

    def check(self, value: Any) -> bytes:
        if not isinstance(value, bytes | bytearray):
            raise FieldError(f"{self.name} must be bytes, not {value!r:.40}")
        return bytes(value)


class _RandomWords(VolatileValue[Any]):
    """A list in which some words are random; without one, 1 to 32 random words."""

    def __init__(self, words: list[Any] | None = None) -> None:
        self.words = words

    def _fix(self) -> list[Any]:
        if self.words is None:
            return [random.getrandbits(16) for _ in range(random.randint(1, MAX_DATA_WORDS))]
        return [word._fix() if isinstance(word, VolatileValue) else word for word in self.words]


class WordList(Checked):
    """A list of words, in which None stands for a word whose value is not known."""

    islist = 1

    def check(self, value: Any) -> list[Any]:
        if isinstance(value, str | bytes | bytearray | Mapping):
            raise FieldError(f"{self.name} must be a list of numbers, not {value!r:.40}")
        return [
            word if word is None or isinstance(word, VolatileValue) else number("a word", word, 0xFFFF)
            for word in (value if isinstance(value, Iterable) else [value])
        ]

    def any2i(self, pkt: Any, x: Any) -> Any:
        if x is None or isinstance(x, _RandomWords):
            return x
        words = self.check([x] if isinstance(x, VolatileValue) else x)
        return _RandomWords(words) if any(isinstance(word, VolatileValue) for word in words) else words

    def i2repr(self, pkt: Any, x: Any) -> str:
        if not isinstance(x, list | tuple):
            return repr(x)
        return f"[{', '.join(f'{word:#06x}' if isinstance(word, int) else repr(word) for word in x)}]"

    def randval(self) -> Any:
        return _RandomWords()
