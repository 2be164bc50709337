"""The file formats, and how each is recognised. A format's module is imported only when it is used.

The module has `recognise(head: bytes) -> bool`, `read(source: Source) -> Iterator[Batch]`,
and, if the format can be written, a Writer subclass named `FileWriter`.
"""

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

# The fields of Message and of Metadata, by name: importing those classes would slow every start.
MESSAGE_FIELDS = frozenset(
    {"time_ns", "words", "source", "channel", "bus", "rt_rt", "gaps_ns", "errors", "marks", "stamp"}
    | {"time_basis", "precision_ns", "gap_precision_ns", "counter_ns", "reserved_flags", "details"}
    | {"tags", "comments"}
)
METADATA_FIELDS = frozenset({"channel_names", "tmats", "source_names", "comments"})

_MODULES = {
    "pcapng": "packets.pcapng",
    "pcap": "packets.pcap",
    "parquet": "tables.parquet",
    "jsonl": "tables.jsonl",
    "csv": "tables.csv",
    "chapter10": "chapter10",
    "sigrok": "waveforms.sigrok",
    "vcd": "waveforms.vcd",
    "scope": "waveforms.scope",
    "samples": "waveforms.raw",
    "idmp1553": "exports.idmp1553",
    "export": "exports.analyser",
    "abaco": "vendors.abaco",
    "alta": "vendors.alta",
    "aim": "vendors.aim",
    "mie": "vendors.mie",
}


class FileFormat(NamedTuple):
    name: str
    title: str
    extensions: tuple[str, ...]
    writable: bool = True
    is_text: bool = False
    may_be_empty: bool = False  # a file of no bytes is a capture of no messages
    # What reads back as it was written. The writer gives a notice for any other field that it loses.
    keeps: frozenset[str] = MESSAGE_FIELDS
    keeps_within_limits: frozenset[str] = frozenset()  # docs/formats.md gives the limits
    keeps_metadata: frozenset[str] = frozenset()

    @property
    def module(self) -> ModuleType:
        return import_module(f"mil1553.io.formats.{_MODULES[self.name]}")


# In the order of recognition: Chapter 10 packets are also found inside other formats.
FILE_FORMATS = {
    entry.name: entry
    for entry in (
        FileFormat("pcapng", "pcapng", (".pcapng", ".ntar"), keeps_metadata=METADATA_FIELDS),
        FileFormat("pcap", "pcap", (".pcap", ".cap"), keeps=MESSAGE_FIELDS - {"comments"}),
        FileFormat("parquet", "Parquet", (".parquet", ".pq"), keeps_metadata=METADATA_FIELDS),
        FileFormat("jsonl", "JSON Lines", (".jsonl", ".ndjson"), is_text=True, may_be_empty=True),
        FileFormat("csv", "CSV", (".csv", ".tsv"), is_text=True),
        FileFormat(
            "chapter10",
            "IRIG 106 Chapter 10",
            (".c10", ".ch10", ".ch11"),
            keeps=frozenset({"bus", "rt_rt", "errors", "reserved_flags"}),
            keeps_within_limits=frozenset(
                {"time_ns", "words", "channel", "gaps_ns", "stamp", "time_basis", "counter_ns"}
            ),
            keeps_metadata=frozenset({"channel_names"}),
        ),
        FileFormat("sigrok", "sigrok session", (".sr",), writable=False),
        FileFormat("vcd", "value change dump", (".vcd",), is_text=True, keeps=frozenset()),
        FileFormat("idmp1553", "idmp1553 dump", (), writable=False, is_text=True),
        FileFormat("abaco", "Abaco BusTools", (".bmd", ".bmdx"), writable=False),
        FileFormat("export", "an analyser's CSV export", (), writable=False, is_text=True),
        FileFormat("scope", "waveform as CSV", (), is_text=True, keeps=frozenset()),
        FileFormat("alta", "Alta CDP records", (".cdp",), writable=False),
        FileFormat("aim", "AIM monitor entries", (), writable=False),
        FileFormat("mie", "DDC MIE", (".mie",), writable=False),
        FileFormat("samples", "raw samples", (".f32", ".f64", ".s16", ".s8", ".u8"), writable=False),
    )
}
WRITABLE = {name: entry for name, entry in FILE_FORMATS.items() if entry.writable}
TABLES = ("csv", "jsonl", "parquet", "export")  # their rows may stand in any order
JOINED_AS_BYTES = ("chapter10", "pcapng", "pcap", "alta", "aim", "samples")  # a file may end anywhere

# What some formats cannot say for themselves: the keyword in Python, then the command line's metavar and help.
READ_OPTIONS = {
    "mapping": ("FILE", "Which column of an analyser's CSV export is what."),
    "tick": ("DURATION", "The step of a vendor file's time stamps, where it does not give it."),
    "sample_rate": ("RATE", "The rate of a waveform that does not give it, such as 100M."),
    "sample_type": ("TYPE", "The numbers of a raw waveform: f32, f64, s16, s8 or u8."),
    "traces": (
        "NAMES",
        "The bus in a waveform: one trace, or POSITIVE,NEGATIVE. Join a bus's pairs with +, and two buses with ;.",
    ),
    "polarity": ("WHICH", "A waveform's polarity: normal, inverted, or auto to judge by its syncs."),
}
WRITE_OPTIONS = {
    "wave_rate": ("RATE", "Samples a second of a waveform written as CSV."),
    "wave_volts": ("VOLTS", "Its amplitude, peak to peak."),
}
Options = tuple[tuple[str, str], ...]


def chosen_options(given: Mapping[str, object], known: Mapping[str, object]) -> Options:
    if strange := given.keys() - known.keys():
        raise TypeError(f"unexpected keyword argument {min(strange)!r}")
    return tuple((name, str(value)) for name, value in sorted(given.items()) if value is not None)


def by_extension(name: str) -> FileFormat | None:
    name = name.lower().removesuffix(".gz")
    return next((entry for entry in FILE_FORMATS.values() if name.endswith(entry.extensions)), None)


def without_compression(name: str) -> str:
    """'flight.pcapng.lz4' holds 'flight.pcapng'."""
    stem, dot, suffix = name.rpartition(".")
    return stem if dot and suffix.lower() in ("gz", "lz4", "zst") else name


def claimed_by(input_name: str) -> FileFormat | None:
    """As `by_extension`, for an input, which may come in more kinds of compression than are written."""
    return by_extension(without_compression(input_name))


def by_name(name: str) -> FileFormat | None:
    """A format's extensions name it too: 'ch10' is 'chapter10'."""
    return FILE_FORMATS.get(name.lower()) or (None if "." in name else by_extension(f".{name}"))
