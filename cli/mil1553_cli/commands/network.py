"""`mil1553 network`: solves a cable layout, and writes what one of its terminals would receive."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from mil1553.errors import Error, counted
from mil1553.io import registry
from mil1553_cli import progress
from mil1553_cli.console import give_verdict_in_parts, printable
from mil1553_cli.options import Command, force_option, json_option
from mil1553_cli.reading import Reading, reading

if TYPE_CHECKING:
    from mil1553.network.layout import CableLayout
    from mil1553.network.result import Result

_OF_ANY_RUN = ("file", "as_json", "html", "force")  # the other options are for --capture


@click.command("network", cls=Command)
@click.argument("file", metavar="FILE")
@json_option
@click.option("--html", metavar="FILE", help="Write one HTML page, which works offline.")
@click.option(
    "--capture",
    "captures",
    multiple=True,
    metavar="IN",
    help="Send this capture through the layout. With --join, repeat it for each file.",
)
@click.option("--receiver", metavar="NAME", help="With --capture: the terminal whose waveform is written.")
@click.option("-o", "--output", metavar="OUT", help="With --capture: the CSV file, or - for standard output.")
@click.option("--wave-rate", metavar="RATE", help="Its samples a second.  [default: 20M]")
@force_option
@reading
def command(
    how: Reading,
    file: str,
    as_json: bool,
    html: str | None,
    captures: tuple[str, ...],
    receiver: str | None,
    output: str | None,
    wave_rate: str | None,
    force: bool,
) -> None:
    """Simulate a cable layout, written in YAML.

    This gives the amplitude and zero-crossing margins of every path, also with each stub shorted. The exit
    status is 1 if a limit is not met. With --capture, it writes the waveform that one terminal would receive.

    \b
    mil1553 network bus.yaml --html bus.html
    mil1553 network bus.yaml --capture flight.ch10 -Y "channel == 2" --until 1s --receiver INU -o inu.csv
    """
    from mil1553.network.reader import read_layout

    if not captures:
        _refuse_options_for_a_capture()
        if as_json and html == "-":
            raise click.UsageError("Only one of --json and --html can go to standard output.")
        _judge(read_layout(file), as_json, html, force)
        return
    if as_json or html is not None:
        raise click.UsageError("--capture only writes a waveform; run --json and --html without it.")
    if receiver is None or output is None:
        raise click.UsageError("--capture needs --receiver NAME and -o FILE.csv.")
    named = registry.by_extension(output)
    if named and named.name != "csv":
        raise click.UsageError("The waveform is CSV. Write FILE.csv, which `open` and `convert` then read.")
    _write_trace(read_layout(file), how, captures, receiver, output, wave_rate, force)


def _refuse_options_for_a_capture() -> None:
    context = click.get_current_context()
    for option in context.command.params:
        is_given = context.get_parameter_source(str(option.name)) is ParameterSource.COMMANDLINE
        if is_given and option.name not in _OF_ANY_RUN:
            hint = " For the page, use --html FILE." if option.name == "output" else ""
            raise click.UsageError(f"{option.opts[0]} needs --capture IN.{hint}")


def _judge(layout: "CableLayout", as_json: bool, html: str | None, force: bool) -> None:
    from mil1553.network.json_result import json_parts
    from mil1553_cli.network_summary import summary

    result = _solve(layout) if html is None else _solve_and_write_page(layout, html, force)
    parts: Iterable[str] = []
    if as_json:
        parts = json_parts(result)
    elif html != "-":
        parts = [printable(summary(result))]
    give_verdict_in_parts(parts, not result.passed)


def _solve(layout: "CableLayout") -> "Result":
    from mil1553.network.paths import Solver, cases_of, describe_case
    from mil1553.network.result import result_of

    cases = cases_of(layout)
    with progress.of_parts(len(cases)) as reach:
        paths = Solver(layout).paths(cases, lambda done: reach(done, describe_case(layout, cases[done - 1])))
    return result_of(layout, paths)


def _solve_and_write_page(layout: "CableLayout", html: str, force: bool) -> "Result":
    from mil1553.io.base.sink import Sink
    from mil1553.network.page import page

    with Sink(html, force) as sink:  # before the solving, so that a bad name is refused at once
        result = _solve(layout)
        sink.write(f"{page(result)}\n".encode())
    return result


def _write_trace(
    layout: "CableLayout",
    how: Reading,
    captures: Sequence[str],
    receiver: str,
    output: str,
    wave_rate: str | None,
    force: bool,
) -> None:
    from mil1553.io.base.sink import Sink
    from mil1553.io.base.writer import Destination
    from mil1553.network.placing import stub_named
    from mil1553.network.trace import TraceWriter

    index = stub_named(layout, receiver)
    options = {} if wave_rate is None else {"wave_rate": wave_rate}
    with ExitStack() as outputs:
        with how.open(how.one_recording(captures), prints=output == "-") as stream:
            sink = outputs.enter_context(Sink(output, force, stream.identities))
            writer = TraceWriter(
                Destination(sink, stream.metadata, how.notify, options=options), layout, index
            )
            for batch in stream:
                writer.write(batch)
        if not writer.sample_count:
            matching = " that match" if how.input.selects else ""
            raise Error(f"{stream.sources[0].name}: has no messages{matching}, so there is nothing to send")
        with progress.of_parts(100) as reach:
            total = writer.sample_count
            writer.on_samples = lambda done: reach(100 * done // total, counted(done, "sample"))
            writer.finish()
