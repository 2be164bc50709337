"""`mil1553 measure`: holds the waveform of each transmitter against the standard's limits."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING

import click

from mil1553.errors import counted
from mil1553.protocol.electrical import COUPLINGS, TRANSFORMER
from mil1553_cli.console import give_verdict, printable
from mil1553_cli.options import PICTURE_FORMATS, Command, force_option, json_option, parsed_by
from mil1553_cli.reading import Reading, reading
from mil1553_cli.tables import table

if TYPE_CHECKING:
    from mil1553.analysis.measure.result import Bus, Result
    from mil1553.analysis.measure.verdicts import Figure

_LEAST_SCALE, _MOST_VOLTS = 1e-9, 1e6


def _volts(text: str) -> float:
    """Volts, from '0.05', '10V' or '50mV'."""
    number = text.strip().removesuffix("V").removesuffix("v")
    try:
        volts = float(number.removesuffix("m")) / (1000 if number.endswith("m") else 1)
    except ValueError:
        volts = math.nan
    if not 0 <= volts <= _MOST_VOLTS:
        raise ValueError(f"{text[:40]!r} is not a voltage; write it like 10, 0.05 or 50mV")
    return volts


def _scale(text: str) -> float:
    if (volts := _volts(text)) < _LEAST_SCALE:
        raise ValueError(f"it must be at least {_LEAST_SCALE:g} volts")
    return volts


# No --join, since each file of a waveform has its own times, and no -C, since no messages are listed.
_reading_one_file = partial(reading, extras=())


@click.command("measure", cls=Command)
@click.argument("path", metavar="IN")
@click.option(
    "--probe",
    type=click.Choice(["stub", "load"]),
    default="stub",
    show_default=True,
    help="Where the probe was: at a stub of a live bus, or across a terminal's test load.",
)
@click.option(
    "--coupling",
    type=click.Choice(list(COUPLINGS)),
    default=TRANSFORMER.name,
    show_default=True,
    help="How that stub or terminal is coupled. For a probe on the main bus, say direct.",
)
@click.option(
    "--scale",
    metavar="VOLTS",
    callback=parsed_by(_scale),
    help="The volts of one unit of the samples: 10 for a 10:1 probe, or one step of integer samples.",
)
@click.option(
    "--instrument-noise",
    metavar="VOLTS",
    callback=parsed_by(_volts),
    help="The idle noise that is measured with the probe shorted, such as 8mV; 0 for a simulation.",
)
@json_option
@click.option(
    "-o", "--output", metavar="OUT", help="Also draw the eye diagram and the worst word: .svg, .png or .pdf."
)
@force_option
@_reading_one_file
def command(
    how: Reading,
    path: str,
    probe: str,
    coupling: str,
    scale: float | None,
    instrument_noise: float | None,
    as_json: bool,
    output: str | None,
    force: bool,
) -> None:
    """Measure each transmitter's waveform in an analogue trace.

    It gives amplitude, rise and fall time, zero-crossing deviation, distortion, tail-off, bit rate and idle
    noise, and exits with 1 if a limit is not met. What the trace cannot settle is "cannot tell".

    \b
    mil1553 measure trace.csv -o eye.png
    mil1553 measure trace.s8 --sample-rate 100M --scale 0.1 --probe load
    """
    format = PurePath(output).suffix[1:].lower() if output is not None else ""
    if output is not None and format not in PICTURE_FORMATS:
        raise click.UsageError("-o draws a picture, so its name must end in .svg, .png or .pdf.")
    from mil1553.analysis.measure import Measurement, Setup, document
    from mil1553.analysis.measure.verdicts import FAIL
    from mil1553.io.base.sink import Sink

    how.input.check()
    how.year_matters = False
    setup = Setup(probe, COUPLINGS[coupling], scale, instrument_noise)
    # Words are matched to their messages by count, so the filter must not drop any before that.
    every = replace(how, where=None, start=None, until=None)
    with ExitStack() as stack:
        stream = stack.enter_context(every.open([path], ahead=False))
        measurement = Measurement(stream.sources[0], setup, keeps_samples=output is not None)
        sink = stack.enter_context(Sink(output, force, stream.identities)) if output else None
        chosen = how.input.compiled(stream.metadata.bus_names)
        for batch, is_selected in chosen.tested(stream) if chosen else ((each, None) for each in stream):
            measurement.add(batch, is_selected)
        result = measurement.result()
        if sink and measurement.kept:
            from mil1553.analysis.measure.picture import picture

            sink.write(picture(result, measurement.kept, format))
    text = json.dumps(document.as_json(result)) if as_json else printable("\n".join(_lines(result)))
    give_verdict(text, result.verdict == FAIL)


def _lines(result: "Result") -> Iterator[str]:
    from mil1553.analysis.measure.verdicts import CANNOT_TELL, FAIL, PASS

    yield f"{result.file}: {result.setup.title}"
    for bus in result.buses:
        yield ""
        yield from _bus_lines(bus)
    counts = Counter(figure.verdict for bus in result.buses for figure in bus.figures)
    yield ""
    yield f"{counted(counts[PASS], 'limit')} met, {counts[FAIL]} not met, {counts[CANNOT_TELL]} cannot be told."


def _bus_lines(bus: "Bus") -> Iterator[str]:
    from mil1553.analysis.measure.listing import VERDICT_TEXTS, limit_text, value_text

    reasons: dict[str, int] = {}  # each with its number

    def row(who: str, figure: "Figure") -> dict[str, object]:
        mark = f" [{reasons.setdefault(figure.reason, len(reasons) + 1)}]" if figure.reason else ""
        return {
            f"bus {bus.letter}": who,
            "quantity": figure.quantity.title,
            "worst": value_text(figure),
            "limit": limit_text(figure),
            "paragraph": figure.limit.paragraph if figure.limit else "",
            "packet": figure.worst.packet if figure.worst and figure.worst.packet else "",
            "verdict": VERDICT_TEXTS[figure.verdict] + mark,
        }

    rows: list[dict[str, object]] = []
    for transmitter in bus.transmitters:
        tally = transmitter.tally
        labels = [transmitter.name, f"  {counted(tally.words, 'word')}"]
        if tally.left_out:
            labels.append(f"  {tally.left_out:,} left out")
        labels += [""] * len(transmitter.figures)
        rows += map(row, labels, transmitter.figures)
    yield table([*rows, row("idle", bus.noise)])
    for reason, number in reasons.items():
        yield f"[{number}] {reason[0].upper()}{reason[1:]}."
    yield from bus.notes
