"""`mil1553 report`: writes the findings, statistics and plots of a capture as one HTML page."""

import click

from mil1553_cli.checking import Checking, checking, whole_of
from mil1553_cli.console import say
from mil1553_cli.options import Command, force_option
from mil1553_cli.reading import Reading, reading_matches


@click.command("report", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option(
    "-o", "--output", required=True, metavar="OUT.html", help="The file to write, or - for standard output."
)
@force_option
@click.option(
    "--signal",
    "patterns",
    multiple=True,
    metavar="NAME",
    help="A data word to plot, such as '2:05 T 03 04.w2'. With --icd also a signal, such as nav.altitude or "
    "'nav.*'; by default the first few.",
)
@checking
@reading_matches
def command(
    how: Reading, paths: tuple[str, ...], output: str, force: bool, patterns: tuple[str, ...], rules: Checking
) -> None:
    """Explain a capture in one HTML file that works offline.

    The page has the findings of `check`, the figures of `stats`, and plots of signals or data words.

    \b
    mil1553 report flight.ch10 -o flight.html
    """
    from mil1553.analysis.report import Report, choose
    from mil1553.analysis.report.raw_words import EXAMPLE, RawWord
    from mil1553.io.base.sink import Sink

    if not how.icd and (unknown := [pattern for pattern in patterns if not RawWord.named(pattern)]):
        raise click.UsageError(
            f"--signal needs --icd FILE, or else a message and a data word, as in {EXAMPLE!r}; "
            f"{unknown[0][:80]!r} is not one."
        )
    run = rules.prepare(how)
    checker, bus_map = run.checker, run.bus_map
    with (
        run.open(whole_of(how, paths), how.notify) as (stream, selections),
        Sink(output, force, stream.identities) as sink,
    ):
        traces, unplotted = choose(how.icd, patterns, stream.metadata)
        report = Report(checker, bus_map, traces, unplotted)
        for batch, selected in selections:
            report.add(batch, selected)
        opener = run.opener(paths, stream, how.icd_arguments)
        sink.write(report.html(stream.sources[0].name, stream.metadata, how.notices, _selection(how), opener))
        if patterns and (empty := [trace.name for trace in traces if not trace.count]):
            say(f"{stream.sources[0].name}: has no valid value to plot for {', '.join(empty)}")


def _selection(how: Reading) -> str | None:
    """The options -Y, --start and --until as one display filter, for the page to state."""
    terms = []
    if how.start:
        terms.append(f"time >= {how.start}")
    if how.until:
        terms.append(f"time < {how.until}")
    if not terms:
        return how.where
    if how.where:
        terms.append(f"({how.where})")
    return " and ".join(terms)
