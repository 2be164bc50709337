"""The two ways in which `convert` and `filter` take several inputs: merged, or one by one in a folder run."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mil1553.io.reading.order import Order
from mil1553_cli.listing import print_messages
from mil1553_cli.merging import merged, offset_option
from mil1553_cli.options import READING, bundle, under
from mil1553_cli.reading import Reading
from mil1553_cli.writing import Writing

if TYPE_CHECKING:
    from mil1553.icd.bus_map import BusMap


@dataclass
class Many:
    """The options that say what to do with several inputs."""

    offsets: tuple[str, ...]
    directory: str | None
    jobs: int | None
    scheduler: str | None
    sort: bool

    def process(
        self, paths: Sequence[str], how: Reading, out: Writing, bus_map: "BusMap | None" = None
    ) -> None:
        """Write the inputs as `out` asks, or else list them, with the names of `bus_map`."""
        if self.directory:
            if out.output or out.split or self.offsets or how.join:
                raise click.UsageError(
                    "-d writes one output for each input, so -o, --split, --offset and --join do not apply."
                )
            from mil1553_cli.folder_run import run_folder

            asked = replace(how.input, order=Order.TIME) if self.sort else how.input
            run_folder(paths, self.directory, how, asked, out, self.jobs, self.scheduler)
            return
        if out.output and (out.output.endswith(("/", os.sep)) or Path(out.output).is_dir()):
            raise click.UsageError(
                f"-o names one file. For one output for each input in {out.output}, use -d."
            )
        if self.jobs or self.scheduler:
            raise click.UsageError("-j and --scheduler apply to a folder run: add -d DIR.")
        how = replace(how, history=out.needs_history)
        with merged(
            paths, self.offsets, how, out.output or "-", order=Order.TIME if self.sort else out.order
        ) as stream:
            if out.output or out.format or out.split:
                out.write(stream, how.notify)
            else:
                print_messages(stream, bus_map)


many = bundle(
    "inputs",
    Many,
    click.option(
        "-d", "--directory", metavar="DIR", help="A folder run: one output for each input, in this folder."
    ),
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(1),
        metavar="N",
        help="Processes of a folder run; all cores by default.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Do the folder run on this Dask cluster."),
    offset_option,
    under(READING, "--sort", is_flag=True, help="Put a table or an analyser's export in time order."),
)
