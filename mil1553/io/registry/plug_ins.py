"""Formats that other packages supply, through entry points in the group `mil1553.formats`.

An entry point's name is the format's. It points to a module with these attributes, of which only `read` is required:

    read(file, notify, **options)   yields Messages from a binary file, and raises ReadError if it cannot read it.
                                    notify(text, damage=False) gives the user a notice.
    EXTENSIONS                      such as (".acme",)
    recognise(head)                 whether a file that begins with these 4,096 bytes is of this format
    OPTIONS                         the help of each option by its name. The format acme's option "tick" is
                                    --acme-tick and acme_tick= to the user, and reaches `read` as tick="text".

A plug-in is someone else's code. Whatever is wrong with it is put in words that name it, and stops no other format.
"""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from random import Random
from typing import Any

from mil1553.errors import Error, exception_text
from mil1553.io.registry.declaration import Certainty, Clue, FileFormat, Lazy, Option

GROUP = "mil1553.formats"
ATTRIBUTES = ("read", "EXTENSIONS", "recognise", "OPTIONS")
HEAD_SIZE = 4096
FAILURES = (Exception, SystemExit)  # a script that was made into a plug-in may call sys.exit
_NAME = re.compile(r"[a-z][a-z0-9_-]*")
_OPTION_NAME = re.compile(r"[a-z][a-z0-9_]*")
_EXTENSION = re.compile(r"(\.[\w-]+)+")
_read = Lazy("mil1553.io.reading.plug_in", "read")


class PlugInError(Error):
    """A plug-in does not keep to the interface."""


class PlugIns:
    """The installed plug-ins: the formats that can be used, and a sentence for each thing that is wrong."""

    def __init__(self, built_in: Sequence[FileFormat]) -> None:
        self.formats: dict[str, FileFormat] = {}
        self.problems: list[str] = []
        self._built_in = built_in
        try:
            points = sorted(entry_points(group=GROUP), key=lambda point: (point.name, _package(point)))
        except Exception as error:  # any package's list of entry points may be malformed
            self.problems.append(f"plug-ins cannot be looked for: {exception_text(error)}")
            return
        for point in points:
            title = f"the plug-in {point.name} ({_package(point)})"
            try:
                self.formats[point.name] = self._declaration(point, title)
            except PlugInError as error:
                self.problems.append(f"{title} is not used: {error}")

    def _declaration(self, point: EntryPoint, title: str) -> FileFormat:
        self._check_name(point.name)
        try:
            module = point.load()
            read, extensions, recognise, options = (getattr(module, name, None) for name in ATTRIBUTES)
        except FAILURES as error:
            raise PlugInError(f"importing {point.value} raised {exception_text(error)}") from None
        options = _checked_options(options)
        _check_functions(read, recognise, options)
        extensions = self._free_extensions(_checked_extensions(extensions), title)
        options = self._free_options(point.name, options, title)
        clues = []
        if recognise:
            recognise = partial(_recognise, title, recognise)
            clues.append(Clue(Certainty.PLUG_IN_AND_NAME, recognise, extensions))
        return FileFormat(
            point.name,
            f"the format {point.name}",
            extensions,
            read=partial(_read, title, read, {option.name: own for own, option in options.items()}),
            read_options=tuple(options.values()),
            plug_in=_package(point),
            recognise=recognise,
            certainty=Certainty.PLUG_IN,
            head_size=HEAD_SIZE,
            other_clues=tuple(clues),
            may_be_unordered=True,  # nothing is known of its order
        )

    def _check_name(self, name: str) -> None:
        if not _NAME.fullmatch(name):
            raise PlugInError("its name must begin with a letter, and hold only a to z, 0 to 9, - and _")
        if name in self.formats:
            raise PlugInError(f"{self.formats[name].plug_in} has a format of the same name")
        for other in self._built_in:
            if name == other.name or f".{name}" in other.extensions:
                raise PlugInError(f"its name is taken by the built-in format {other.name}")

    def _free_extensions(self, extensions: Sequence[str], title: str) -> tuple[str, ...]:
        """Those of the extensions that no built-in format has. Two plug-ins may share one."""
        free = []
        for extension in extensions:
            owners = [other.name for other in self._built_in if extension.endswith(other.extensions)]
            if owners:
                self.problems.append(
                    f"{title} cannot have the extension {extension}, which belongs to {owners[0]}"
                )
            else:
                free.append(extension)
        return tuple(free)

    def _free_options(self, format_name: str, helps: Mapping[str, str], title: str) -> dict[str, Option]:
        """The options that no other format has, by the plug-in's own name for each."""
        others = [*self._built_in, *self.formats.values()]
        owners = {
            each.name: other.name for other in others for each in other.read_options + other.write_options
        }
        free = {}
        for name, text in helps.items():
            option = Option(f"{format_name}_{name}".replace("-", "_"), "VALUE", text)
            if option.name in owners:
                self.problems.append(
                    f"{title} cannot have the option {option.flag}, which belongs to {owners[option.name]}"
                )
            else:
                free[name] = option
        return free


def _package(point: EntryPoint) -> str:
    return f"{point.dist.name} {point.dist.version}" if point.dist else point.module


def _checked_extensions(extensions: object) -> list[str]:
    if extensions is None:
        return []
    if isinstance(extensions, tuple | list) and all(_matches(_EXTENSION, each) for each in extensions):
        return [extension.lower() for extension in extensions]
    raise PlugInError(f'its EXTENSIONS must be a tuple such as (".acme",), not {extensions!r:.60}')


def _checked_options(options: object) -> Mapping[str, str]:
    if options is None:
        return {}
    if isinstance(options, Mapping) and all(
        _matches(_OPTION_NAME, name) and isinstance(text, str) for name, text in options.items()
    ):
        return options
    raise PlugInError(f'its OPTIONS must be a dict such as {{"tick": "Its help."}}, not {options!r:.60}')


def _matches(pattern: re.Pattern[str], value: object) -> bool:
    return isinstance(value, str) and bool(pattern.fullmatch(value))


def _check_functions(read: Any, recognise: Any, options: Mapping[str, str]) -> None:
    if not _accepts(read, "file", "notify"):
        raise PlugInError("it must have a function read(file, notify), with a default for any other argument")
    for name in options:
        if not _accepts(read, "file", "notify", **{name: "value"}):
            raise PlugInError(f"its read must take the option {name} as a keyword argument")
    if recognise is not None and not _accepts(recognise, "head"):
        raise PlugInError("its recognise must be a function recognise(head)")


def _accepts(function: Any, /, *arguments: str, **keywords: str) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:  # a compiled function need not show its signature
        return True
    return True


def _recognise(title: str, recognise: Callable[[bytes], object], head: bytes) -> bool:
    """Ask the plug-in. Raises PlugInError if it fails, or if its yes means nothing."""
    try:
        if not head or not recognise(head[:HEAD_SIZE]):
            return False
    except FAILURES as error:
        raise PlugInError(f"{title} failed in recognise: {exception_text(error)}") from None
    takes_anything = False
    with suppress(*FAILURES):
        takes_anything = bool(recognise(Random(0).randbytes(HEAD_SIZE)))
    if takes_anything:
        raise PlugInError(f"{title} recognises even random bytes, so its recognise is not used")
    return True
