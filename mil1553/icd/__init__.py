"""Interface control documents: what the data words mean. docs/reference/icd.md describes the files.

`load_icd` reads a file into the classes of `model`. `own` reads our YAML, `sheet` recasts a spreadsheet as that
YAML with the help of `headings`, and `dts` reads DTS1553. They share `parts` and collect their mistakes, and
`foreign` refuses other kinds of file. `rates` reads a message's rate, and `terminals` the names and legal commands of
terminals. `qualifiers` reads limits, validity, layouts and the choice among `checksums`.

A `bus_map` states the same without signals, and can be joined with an ICD. `names` looks it up for a capture.

To decode a batch, `matching` finds the rows of each message, `values` turns their words into numbers, and `scaling`
scales those exactly. `raw` tests conditions and checksums, `layouts` follows header words, and `limits` compares
values. `columns` reads one signal at a time.
Where an ICD names its buses, `buses` works out which channel carries each.

On the way back, `value_bits` and `float_bits` turn a value into bits, and `encoding` puts those into data words, as
many as the `catalogue` says. `encode` offers that to scripts, and `assignments` reads --set.
"""

import io
import os
import re
from collections.abc import Iterable, Mapping
from zipfile import is_zipfile

from mil1553.errors import Error, ReadError
from mil1553.icd import dts, foreign, own, sheet
from mil1553.icd.buses import placed
from mil1553.icd.columns import Column, Columns
from mil1553.icd.matching import ChannelNames
from mil1553.icd.model import Icd
from mil1553.icd.sheet.columns import Vocabulary
from mil1553.icd.sheet.table import is_csv
from mil1553.util import yamlfile
from mil1553.util.mistakes import Mistakes

__all__ = ["Icd", "load_icd", "signals"]


def load_icd(
    path: str | os.PathLike[str],
    buses: Iterable[str] = (),
    columns: Iterable[str] | Mapping[str, str] = (),
    sheets: Iterable[str] = (),
) -> Icd:
    """Reads an ICD of any kind, and raises for all its mistakes at once.

    `buses` puts the buses that it names on channels, as in "AV1=2,3". `columns` says what a spreadsheet's
    columns are, as in "Ident=signal", and `sheets` chooses among those of a workbook.
    """
    file, data, channels = os.fspath(path), yamlfile.read_bytes(path), _channels(buses)
    vocabulary = Vocabulary(columns)
    sheets = [sheets] if isinstance(sheets, str) else list(sheets)
    if data.startswith(foreign.ZIP) and is_zipfile(io.BytesIO(data)):
        return sheet.read_workbook(data, file, vocabulary, channels, sheets)
    foreign.refuse_old_office(data, file)
    text = yamlfile.text_of(data)
    foreign.refuse_other_kinds(text, file)
    if sheets:
        raise Error(f"{file}: is no workbook, so it has no sheets to choose from")
    if file.lower().endswith((".csv", ".tsv")) or is_csv(text, vocabulary.is_header):
        return sheet.read_csv(text, file, vocabulary, channels)
    root = yamlfile.parse(text, file, "an ICD")
    if not root.is_mapping:
        raise ReadError(f"{file}: has neither `messages:` nor a row of headings; {foreign.KINDS_READ}")
    if vocabulary:
        raise Error(f"{file}: is no spreadsheet, so it has no columns to name")
    with Mistakes(file) as mistakes:
        if any(value.name.lower() == dts.KEY for _, value in root.items()):
            return dts.read(root, channels, mistakes)
        return placed(own.read(root, mistakes), channels)


def _channels(buses: Iterable[str]) -> dict[str, tuple[int, ...]]:
    """The channels of each bus, by its name in lower case, from settings such as "AV1=2,3"."""
    channels: dict[str, tuple[int, ...]] = {}
    for bus in [buses] if isinstance(buses, str) else buses:
        name, _, numbers = bus.casefold().rpartition("=")
        numbers = numbers.replace(", ", ",")
        if not name or not re.fullmatch(r" *[0-9]{1,5}(,[0-9]{1,5})* *", numbers):
            raise Error(f"a bus is put on its channels as in AV1=2 or AV1=2,3, not {bus[:40]!r}")
        channels[name.strip()] = (*channels.get(name.strip(), ()), *map(int, numbers.split(",")))
    return channels


def signals(icd: Icd, invalid: bool = False, channel_names: ChannelNames | None = None) -> dict[str, Column]:
    """A function for each field of the ICD, which gives the rows of a batch that have a value, and those values.

    `invalid` includes invalid data. `channel_names` are a capture's `bus_names`, for an ICD with several buses.
    """
    return Columns(icd, invalid, channel_names).by_field()
