"""The options and the behaviour that all reading commands share."""

import functools
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mil1553.errors import LEFT_OUT, NO_YEAR, Notice, ReadError
from mil1553.io import registry
from mil1553.io.editing import Edits
from mil1553.io.reading.arguments import icd_arguments
from mil1553.io.reading.order import Order
from mil1553_cli import plug_ins, progress
from mil1553_cli.console import FOUND_SOMETHING, say
from mil1553_cli.notices import NoticePrinter
from mil1553_cli.options import READING, Callback, Decorator, bundle, format_options, options, under

if TYPE_CHECKING:
    from mil1553.icd import Icd
    from mil1553.io.base.stream import Stream
    from mil1553.io.reading.open import Input

_DATE = re.compile(r"\d{4}[-/]\d")  # in a filter or a time


@dataclass
class Reading:
    """How the user asked for inputs to be read, and what was met in them."""

    format: str | None
    year: int | None
    edition_a: tuple[str, ...]
    where: str | None
    context: int
    icd: "Icd | None" = None
    include_invalid: bool = False
    options: registry.Options = ()
    strict: bool = False
    start: str | None = None
    until: str | None = None
    join: bool = False
    icd_arguments: tuple[str, ...] = ()  # as they were given, to pass on
    year_matters: bool = True  # whether the command shows, writes or selects by a date
    history: bool = False  # whether the output needs each message's history
    edits: Edits | None = None
    notices: list[Notice] = field(default_factory=list)
    printer: NoticePrinter = field(default_factory=NoticePrinter)

    def notify(self, notice: Notice) -> None:
        """Keep a notice, and print it if the user needs it here. Inputs that were left out are printed last."""
        self.notices.append(notice)
        is_needless = notice.text.startswith(NO_YEAR) and not self.year_matters
        if notice.file != LEFT_OUT and not is_needless:
            self.printer.notify(notice)

    @property
    def input(self) -> "Input":
        from mil1553.io.reading.open import Input

        return Input(
            self.format,
            self.year,
            self.edition_a,
            self.where,
            self.context,
            self.icd,
            self.include_invalid,
            options=self.options,
            start=self.start,
            until=self.until,
            join=self.join,
            history=self.history,
            edits=self.edits,
        )

    def files(self, paths: Sequence[str], output: str | None = None) -> list[str]:
        """The files that folders and wildcards stand for. `output` is not taken for an input."""
        from mil1553.archive.inputs import captures_among, consecutive_among

        among = consecutive_among if self.join else captures_among
        return among(paths, self.format, self.notify, output)

    def one_recording(self, paths: Sequence[str]) -> list[str]:
        """The files of a command that does not merge."""
        if self.join:
            return self.files(paths)
        if len(paths) > 1:
            raise click.UsageError(
                "This command reads one recording. Add --join if these are its consecutive files; "
                "`convert` merges different recorders."
            )
        return list(paths)

    @contextmanager
    def open(
        self,
        paths: Sequence[str],
        prints: bool = False,
        offsets_ns: Sequence[int] = (),
        named: Sequence[str] | None = None,
        ahead: bool = True,
        order: Order = Order.FILE,
        prepare: Callable[["Stream"], "Stream"] = lambda stream: stream,
    ) -> Iterator["Stream"]:
        """Open the inputs, with a progress bar. `prints` is for a command that prints as it reads.

        Reading `ahead` on a second thread only slows work that holds the interpreter lock throughout.
        `prepare` adds stages that run on the reader's thread.
        """
        from mil1553.util.prefetch import prefetch

        check_standard_input(paths)
        if named is None and Path(paths[0]).is_dir():
            raise ReadError(
                f"{paths[0]}: is a folder, and this command reads one capture; `convert` merges several, "
                "and --join reads consecutive files as one"
            )
        stream = replace(self.input, order=order).open(paths, self.notify, offsets_ns, named)
        with (
            closing(stream),
            progress.following(prepare(stream).through(prefetch if ahead else iter), prints) as followed,
        ):
            yield followed


def check_standard_input(paths: Sequence[str]) -> None:
    if "-" in paths and sys.stdin.isatty():
        raise click.UsageError("- reads standard input, but nothing is piped in.")
    if list(paths).count("-") > 1:
        raise click.UsageError("Standard input can be read only once.")


icd_options = options(
    under(
        READING,
        "--icd",
        metavar="FILE",
        help="What the data words mean: YAML, .xlsx, CSV or DTS1553. Filters can use its signals, and listings its names.",
    ),
    under(
        READING,
        "--icd-bus",
        multiple=True,
        metavar="NAME=CHANNEL",
        help="The channel of a bus that the ICD names.",
    ),
    under(
        READING,
        "--icd-column",
        multiple=True,
        metavar="HEADING=COLUMN",
        help="What a column of the ICD's spreadsheet is, as in Ident=signal or Notes=ignore.",
    ),
    under(
        READING,
        "--icd-sheet",
        multiple=True,
        metavar="NAME",
        help="A sheet of the ICD's workbook to read. By default, all that hold signals.",
    ),
)


def loaded_icd(
    icd: str | None, icd_bus: Sequence[str], icd_column: Sequence[str], icd_sheet: Sequence[str]
) -> "Icd | None":
    """The ICD that `icd_options` ask for, if any."""
    if icd is None:
        if given := icd_arguments(None, icd_bus, icd_column, icd_sheet):
            raise click.UsageError(f"{given[0]} needs --icd FILE.")
        return None
    from mil1553.icd import load_icd

    return load_icd(icd, icd_bus, icd_column, icd_sheet)


def _reading(
    from_: str | None,
    year: int | None,
    edition_a: tuple[str, ...],
    where: str | None,
    icd: str | None,
    icd_bus: tuple[str, ...],
    icd_column: tuple[str, ...],
    icd_sheet: tuple[str, ...],
    strict: bool,
    start: str | None,
    until: str | None,
    context: int = 0,
    join: bool = False,
    **others: str | None,
) -> Reading:
    return Reading(
        from_,
        year,
        edition_a,
        where,
        context,
        loaded_icd(icd, icd_bus, icd_column, icd_sheet),
        options=registry.chosen_options(others | plug_ins.given_options(), registry.READ_OPTIONS),
        strict=strict,
        start=start,
        until=until,
        join=join,
        icd_arguments=icd_arguments(icd, icd_bus, icd_column, icd_sheet),
        year_matters=_shows_dates() or any(_DATE.search(text) for text in (where, start, until) if text),
    )


def _shows_dates() -> bool:
    """Whether this run gives more than a listing, in which a time with no year is an IRIG day and time."""
    context = click.get_current_context()
    writes = any(context.params.get(name) for name in ("output", "to", "directory", "as_json"))
    return writes or context.command.name == "open"


_FILTER_OPTIONS = (
    under(READING, "-Y", "--where", metavar="EXPR", help="Only the messages that match this display filter."),
    under(
        READING,
        "--start",
        metavar="WHEN",
        help="From this time on: 16:47:12, 343:16:47:12, a date, or 90s in.",
    ),
    under(READING, "--until", metavar="WHEN", help="Only the messages before this time."),
)
_CONTEXT_OPTION = under(
    READING,
    "-C",
    "--context",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="With a filter: also the N messages before and after each match, on its channel.",
)
_JOIN_OPTION = under(
    READING, "--join", is_flag=True, help="The inputs are consecutive files of one recording, in this order."
)
_OTHER_OPTIONS = (
    under(READING, "--year", type=int, metavar="YEAR", help="The year of a recording that holds none."),
    under(
        READING,
        "--edition-a",
        multiple=True,
        metavar="[CHANNEL:]RT",
        help="Terminals that follow 1553A, such as 5,2:7 or 3:* for all of channel 3.",
    ),
    icd_options,
    under(READING, "--strict", is_flag=True, help="Exit with 1 if the input is damaged."),
    under(
        READING,
        "--from",
        "from_",
        metavar="FORMAT",
        help=f"Input format: {', '.join(registry.built_in())}.",
    ),
    *format_options(registry.built_in_options(registry.READ_OPTIONS)),
)


def reading(callback: Callback, extras: Sequence[Decorator] = (_CONTEXT_OPTION, _JOIN_OPTION)) -> Callback:
    """Adds the reading options, and passes them on as the argument `how`."""

    @functools.wraps(callback)
    def run(how: Reading, **others: Any) -> None:
        try:
            callback(how=how, **others)
        finally:
            how.printer.sum_up()
        left_out = [notice.text for notice in how.notices if notice.file == LEFT_OUT]
        for text in left_out:  # last, where it is seen
            say(f"error: left out {text}")
        if left_out or (how.strict and any(notice.damage for notice in how.notices)):
            sys.stdout.flush()
            sys.exit(FOUND_SOMETHING)

    return bundle("how", _reading, *_FILTER_OPTIONS, *extras, *_OTHER_OPTIONS)(run)


def reading_matches(callback: Callback) -> Callback:
    """`reading` without -C, for a command that has no use for the messages around a match."""
    return reading(callback, [_JOIN_OPTION])


def reading_apart(callback: Callback) -> Callback:
    """`reading` without --join, for a command whose inputs are never one recording."""
    return reading(callback, [_CONTEXT_OPTION])
