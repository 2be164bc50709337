"""Interface control documents: what the data words mean. docs/reference/icd.md describes the files.

`load_icd` reads a file into the classes of `model`. `own` reads our YAML, `sheet` recasts a spreadsheet as that
YAML with the help of `headings`, and `dts` reads DTS1553. They share `parts`, and `foreign` refuses other kinds of
file. `rates` reads a message's rate, and `terminals` the names and legal commands of terminals. `qualifiers` reads
limits, validity, layouts and the choice among `checksums`.

A `bus_map` states the same without signals, and can be joined with an ICD. `names` looks it up for a capture.

To decode a batch, `matching` finds the rows of each message, `values` turns their words into numbers, and `scaling`
scales those exactly. `raw` tests conditions and checksums, `layouts` follows header words, and `limits` compares
values. `columns` reads one signal at a time.
Where an ICD names several buses, `buses` works out which channel carries each.
"""

import os
import re
from collections.abc import Iterable
from dataclasses import replace

from mil1553.errors import Error, ReadError
from mil1553.icd import dts, foreign, own, sheet
from mil1553.icd.columns import Column, Columns
from mil1553.icd.matching import ChannelNames
from mil1553.icd.model import Icd
from mil1553.util import yamlfile

__all__ = ["Icd", "load_icd", "signals"]


def load_icd(path: str | os.PathLike[str], buses: Iterable[str] = ()) -> Icd:
    """Reads an ICD of any kind. `buses` puts those of DTS1553 on channels, as in "AV1=2,3"."""
    file, text, channels = os.fspath(path), yamlfile.read_text(path), _channels(buses)
    notes: list[str] = []
    foreign.refuse_other_kinds(text, file)
    if file.lower().endswith((".csv", ".tsv")) or sheet.recognise(text):
        table = sheet.Sheet(text, file)
        root, notes = table.root(), table.notes
    else:
        root = yamlfile.parse(text, file, "an ICD")
    if not root.is_mapping:
        raise ReadError(f"{file}: has neither `messages:` nor a row of headings; {foreign.KINDS_READ}")
    if any(value.name.lower() == dts.KEY for _, value in root.items()):
        return dts.read(root, channels)
    if channels:
        raise Error(f"{file}: only a DTS1553 file names buses; give this one's messages a channel")
    return replace(own.read(root), notes=tuple(notes))


def _channels(buses: Iterable[str]) -> dict[str, tuple[int, ...]]:
    """The channels of each bus, by its name in lower case, from settings such as "AV1=2,3"."""
    channels: dict[str, tuple[int, ...]] = {}
    for bus in [buses] if isinstance(buses, str) else buses:
        name, _, numbers = bus.casefold().replace(", ", ",").rpartition("=")
        if not name or not re.fullmatch(r" *[0-9]{1,5}(,[0-9]{1,5})* *", numbers):
            raise Error(f"a bus is put on its channels as in AV1=2 or AV1=2,3, not {bus[:40]!r}")
        channels[name.strip()] = (*channels.get(name.strip(), ()), *map(int, numbers.split(",")))
    return channels


def signals(icd: Icd, invalid: bool = False, channel_names: ChannelNames | None = None) -> dict[str, Column]:
    """A function for each field of the ICD, which gives the rows of a batch that have a value, and those values.

    `invalid` includes invalid data. `channel_names` are a capture's `bus_names`, for an ICD with several buses.
    """
    return Columns(icd, invalid, channel_names).by_field()
