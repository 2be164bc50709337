"""What `convert` and `filter` do with several inputs: merge them, or take each on its own."""

import functools
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from mil1553_cli.common import FOUND_SOMETHING, Command, Reading, options, say
from mil1553_cli.show import print_messages
from mil1553_cli.writing import Writing


@dataclass
class Many:
    offsets: tuple[str, ...]
    directory: str | None
    jobs: int | None
    scheduler: str | None

    def process(self, paths: Sequence[str], how: Reading, out: Writing) -> None:
        if self.directory:
            if out.output or out.split or self.offsets:
                raise click.UsageError(
                    "-d writes one output for each input, so -o, --split and --offset do not apply."
                )
            from mil1553_cli.batch import run_batch

            return run_batch(paths, self.directory, how, out, self.jobs, self.scheduler)
        if self.jobs or self.scheduler:
            raise click.UsageError("-j and --scheduler apply to a batch: add -d FOLDER.")
        from mil1553.archive.inputs import captures_among

        files = captures_among(paths, how.format, how.notify, output=out.output)
        with how.open(files, prints=out.prints, offsets_ns=self._offsets_ns(files), named=paths) as stream:
            if out.output or out.format or out.split:
                out.write(stream, how.notify)
            else:
                for source, name in sorted(stream.metadata.source_names.items()):
                    say(f"source {source} is {name}")
                print_messages(stream)
        if len(stream.sources) < len(files):
            sys.exit(FOUND_SOMETHING)
        return None

    def _offsets_ns(self, files: Sequence[str]) -> list[int]:
        from mil1553.times import parse_duration

        offsets = [0] * len(files)
        for item in self.offsets:
            name, _, duration = item.rpartition("=")
            chosen = [n for n, file in enumerate(files) if Path(name) in (Path(file), Path(Path(file).name))]
            chosen = chosen or [
                n for n in range(len(files)) if name == str(n) or (not name and len(files) == 1)
            ]
            if len(chosen) != 1:
                problem = f"{name!r} names {len(chosen)} inputs; write FILE=DURATION or SOURCE=DURATION"
                raise click.BadParameter(problem, param_hint="--offset")
            try:
                offsets[chosen[0]] += parse_duration(duration)
            except ValueError as error:
                raise click.BadParameter(str(error), param_hint="--offset") from None
        return offsets


def many(command: Command) -> Command:
    """Adds the options for several inputs, and passes them on as the argument `inputs`."""

    @options(
        click.option(
            "--offset",
            multiple=True,
            metavar="IN=DURATION",
            help="Add this to an input's times, as in b.ch10=-1.5s. IN may be its source number.",
        ),
        click.option(
            "-d", "--directory", metavar="DIR", help="Batch: one output for each input, in this folder."
        ),
        click.option(
            "-j",
            "--jobs",
            type=click.IntRange(1),
            metavar="N",
            help="Processes of a batch; all cores by default.",
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Run the batch on this Dask cluster."),
    )
    @functools.wraps(command)
    def run(*args: Any, **others: Any) -> None:
        inputs = Many(*(others.pop(name) for name in ("offset", "directory", "jobs", "scheduler")))
        command(*args, inputs=inputs, **others)

    return run
