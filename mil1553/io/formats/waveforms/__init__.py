"""Waveforms of the bus, as samples (`sigrok`, `scope`, `raw`) or as edges (`vcd`).

A format's reader only supplies traces: samples go through `sampled`, and edges through `edges`. `buses` works out
which traces form a bus, unless the options that `traces` reads say so. The receiver in bus/waveform makes words of
them, and `heard` has the monitor make messages of those. The writers of `vcd` and `scope` go the other way.
"""

from mil1553.io.registry.declaration import Certainty, Clue, FileFormat, Lazy, Option

_SAMPLE_RATE = Option("sample_rate", "RATE", "The rate of a waveform that does not give it, such as 100M.")
_SAMPLE_TYPE = Option("sample_type", "TYPE", "The numbers of a raw waveform: f32, f64, s16, s8 or u8.")
_TRACES = Option(
    "traces",
    "NAMES",
    "The bus in a waveform: one trace, or POSITIVE,NEGATIVE. Join a bus's pairs with +, and two buses with ;.",
)
_POLARITY = Option(
    "polarity", "WHICH", "A waveform's polarity: normal, inverted, or auto to judge by its syncs."
)

FORMATS = (
    FileFormat(
        "sigrok",
        "sigrok session",
        (".sr",),
        read=Lazy(f"{__name__}.sigrok", "read"),
        read_options=(_SAMPLE_RATE, _TRACES, _POLARITY),
        recognise=Lazy(f"{__name__}.sigrok", "recognise"),
    ),
    FileFormat(
        "vcd",
        "value change dump",
        (".vcd",),
        read=Lazy(f"{__name__}.vcd.reader", "read"),
        writer=Lazy(f"{__name__}.vcd.writer", "FileWriter"),
        read_options=(_TRACES, _POLARITY),
        recognise=Lazy(f"{__name__}.vcd", "recognise"),
        is_text=True,
        keeps=frozenset(),
    ),
    FileFormat(
        "scope",
        "waveform as CSV",
        read=Lazy(f"{__name__}.scope.reader", "read"),
        writer=Lazy(f"{__name__}.scope.writer", "FileWriter"),
        read_options=(_SAMPLE_RATE, _TRACES, _POLARITY),
        write_options=(
            Option("wave_rate", "RATE", "Samples a second of a waveform written as CSV."),
            Option("wave_volts", "VOLTS", "Its amplitude, peak to peak."),
        ),
        recognise=Lazy(f"{__name__}.scope.preamble", "recognise"),
        certainty=Certainty.VALUES,
        other_clues=(
            Clue(
                Certainty.OPTION,
                Lazy(f"{__name__}.scope.preamble", "is_text"),
                options=(_SAMPLE_RATE, _TRACES),
            ),
        ),
        is_text=True,
        keeps=frozenset(),
    ),
    FileFormat(
        "samples",
        "raw samples",
        (".f32", ".f64", ".s16", ".s8", ".u8"),
        read=Lazy(f"{__name__}.raw", "read"),
        read_options=(_SAMPLE_RATE, _SAMPLE_TYPE, _POLARITY),
        joins_as_bytes=True,
    ),
)
