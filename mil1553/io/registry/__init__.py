"""The list of file formats, and ways to find one in it.

Each family under io/formats declares its formats in its `__init__.py`, in the form that `declaration` gives.
`plug_ins` makes the same declarations for the formats that other packages supply. This module only collects them.
Looking for plug-ins takes time, so every search tries the built-in formats first.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from importlib import import_module
from operator import attrgetter
from typing import TYPE_CHECKING

from mil1553.io.registry.declaration import FileFormat, Option

if TYPE_CHECKING:
    from mil1553.io.registry.plug_ins import PlugIns

_FAMILIES = ("packets", "tables", "chapter10", "waveforms", "exports", "vendors")
_COMPRESSION_SUFFIXES = ("gz", "lz4", "zst")
DEFAULT_OUTPUT = "pcapng"  # where neither --to nor an extension names a format

Options = tuple[tuple[str, str], ...]  # the name and value of each format option that the user gave
OptionsOf = Callable[[FileFormat], tuple[Option, ...]]
READ_OPTIONS: OptionsOf = attrgetter("read_options")
WRITE_OPTIONS: OptionsOf = attrgetter("write_options")


@cache
def _declared() -> list[FileFormat]:
    families = [import_module(f"mil1553.io.formats.{family}") for family in _FAMILIES]
    return [file_format for family in families for file_format in family.FORMATS]


@cache
def built_in() -> dict[str, FileFormat]:
    """Our own formats of files, by name."""
    return {each.name: each for each in _declared() if not each.url_prefix}


def writable() -> dict[str, FileFormat]:
    return {name: each for name, each in built_in().items() if each.writer}


@cache
def plugged_in() -> "PlugIns":
    """The formats that other packages supply. The first call imports those packages."""
    from mil1553.io.registry.plug_ins import PlugIns

    return PlugIns(_declared())


def all_formats() -> Iterator[FileFormat]:
    """The built-in formats, then the plug-ins, which are not looked for if the caller stops before them."""
    yield from built_in().values()
    yield from plugged_in().formats.values()


def by_name(name: str) -> FileFormat | None:
    """The format that the user means. Its extensions name it too: 'ch10' is 'chapter10'."""
    name = name.lower()
    return next((each for each in all_formats() if name == each.name or f".{name}" in each.extensions), None)


def of_source(name: str) -> FileFormat | None:
    """The format that `Source.format` names, which may be that of a live stream. None for the empty name."""
    if not name:
        return None
    return next((each for each in _declared() if each.name == name), None) or by_name(name)


def by_url(location: object) -> FileFormat | None:
    """The format of a live stream; None if the location is not the URL of one."""
    if not isinstance(location, str):
        return None
    return next(
        (each for each in _declared() if each.url_prefix and location.startswith(each.url_prefix)), None
    )


def by_extension(name: str) -> FileFormat | None:
    name = name.lower().removesuffix(".gz")
    return next((each for each in all_formats() if name.endswith(each.extensions)), None)


def without_compression(name: str) -> str:
    """'flight.pcapng.lz4' holds 'flight.pcapng'."""
    stem, dot, suffix = name.rpartition(".")
    return stem if dot and suffix.lower() in _COMPRESSION_SUFFIXES else name


def claimed_by(input_name: str) -> FileFormat | None:
    """As `by_extension`, for an input, which may come in more kinds of compression than are written."""
    return by_extension(without_compression(input_name))


def no_such_format(name: str) -> str:
    """The error for a name that `by_name` does not find."""
    return f"{name!r} is not a format; the formats are {format_names()}{plug_in_problems()}"


def format_names() -> str:
    return ", ".join(each.name for each in all_formats())


def plug_in_problems() -> str:
    """What is wrong with any plug-in, to be appended to an error that it may explain."""
    return "".join(f"; {problem}" for problem in plugged_in().problems)


def built_in_options(options_of: OptionsOf) -> dict[str, Option]:
    return {option.name: option for each in built_in().values() for option in options_of(each)}


def chosen_options(given: Mapping[str, object], options_of: OptionsOf) -> Options:
    """The format options among a call's keyword arguments. Raises TypeError for one that no format has."""
    unknown = given.keys() - built_in_options(options_of).keys()
    if unknown:
        unknown -= {option.name for each in plugged_in().formats.values() for option in options_of(each)}
    if unknown:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}{plug_in_problems()}")
    return tuple((name, str(value)) for name, value in sorted(given.items()) if value is not None)


def paths_among(options: Options) -> list[str]:
    """The files that these reading options name."""
    known = built_in_options(READ_OPTIONS)
    return [value for name, value in options if value and name in known and known[name].is_path]
