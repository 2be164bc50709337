"""Finds the format of an input, by trying the clues that the formats declare, surest first."""

from collections.abc import Callable, Iterable

from mil1553.errors import Error
from mil1553.io import registry
from mil1553.io.base.source import Source
from mil1553.io.registry.declaration import SHORTEST_HEAD, Certainty, Clue, FileFormat

_HEAD_PAST_DAMAGE = 2**19
_START = 64  # bytes in which a binary file found in a folder must show its format


def format_of(source: Source, name: str | None) -> FileFormat:
    """The format that the user named, else the surest one. Raises ReadError if there is none."""
    named = registry.by_name(name) if name else None
    if name and not named:
        raise source.error(registry.no_such_format(name))
    is_empty = not source.peek(SHORTEST_HEAD)
    found = named or _Recognition(source).surest_format()
    if is_empty and not (found and found.may_be_empty):
        raise source.error("is empty")
    if not found:
        known = registry.format_names()
        raise source.error(f"is not a capture in any known format ({known}){registry.plug_in_problems()}")
    return found


class _Recognition:
    """The search for the format of one source."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._name = registry.without_compression(source.name).lower().removesuffix(".gz")
        self._failed: set[str] = set()  # the plug-ins whose `recognise` has failed on this source

    def surest_format(self) -> FileFormat | None:
        # At first, a pipe may not yet have given what follows a damaged start.
        for head_size in (SHORTEST_HEAD, _HEAD_PAST_DAMAGE):
            self._source.peek(head_size)
            for certainty in Certainty:
                for file_format in self._candidates(certainty):
                    clues = [clue for clue in file_format.clues() if clue.certainty is certainty]
                    if any(self._holds(clue, file_format) for clue in clues):
                        return file_format
        return None

    def _candidates(self, certainty: Certainty) -> Iterable[FileFormat]:
        """The formats that can be this sure, without looking for plug-ins where none can be."""
        if certainty is Certainty.PLUG_IN_AND_NAME:
            claimed = registry.claimed_by(self._name)
            return registry.all_formats() if claimed and claimed.plug_in else ()
        if certainty in (Certainty.PLUG_IN, Certainty.NAME):
            return registry.all_formats()
        return registry.built_in().values()

    def _holds(self, clue: Clue, file_format: FileFormat) -> bool:
        if clue.endings is not None and not self._name.endswith(clue.endings):
            return False
        if clue.options and not any(option.name in self._source.options for option in clue.options):
            return False
        if not clue.content:
            return True
        if file_format.name in self._failed:
            return False
        head = self._source.peek(file_format.head_size)
        try:
            return clue.content(head)
        except Error as error:
            self._failed.add(file_format.name)
            self._source.note(str(error))
            return False


def looks_like_capture(head: bytes, only: FileFormat | None, complain: Callable[[str], object]) -> bool:
    """Whether a file found in a folder begins as a capture does, in any format or in the `only` one."""
    for file_format in [only] if only else registry.all_formats():
        # A tar or zip file of recordings has their packets further in.
        sees_all = only or file_format.is_text or file_format.plug_in
        if file_format.recognises(head if sees_all else head[:_START], complain):
            return True
    return False
