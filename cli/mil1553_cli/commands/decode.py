"""`mil1553 decode`: writes a table of the signals that an ICD defines."""

from dataclasses import replace

import click

from mil1553.errors import Notice, counted
from mil1553.io.reading.order import Order
from mil1553_cli.console import refuse_terminal, say
from mil1553_cli.merging import merged, offset_option
from mil1553_cli.options import Command, duration_or_forever, force_option, parsed_by
from mil1553_cli.reading import Reading, reading


@click.command("decode", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option(
    "-o", "--output", default="-", metavar="OUT", help="The file to write.  [default: standard output]"
)
@click.option("--to", metavar="FORMAT", help="csv, jsonl or parquet.  [default: by OUT's extension]")
@click.option(
    "--signal",
    "wanted",
    multiple=True,
    metavar="NAME",
    help="Only these signals, such as altitude or 'nav.*'.",
)
@click.option(
    "--rate",
    metavar="HZ",
    help="One row for each tick, such as 50 or 1/3, with each signal's last valid value.",
)
@click.option(
    "--max-age",
    callback=parsed_by(duration_or_forever),
    metavar="DURATION",
    help="With --rate, hold no value for longer than this, such as 100ms or forever.  "
    "[default: 3 periods of the message's rate in the ICD, or else 2s]",
)
@click.option("--long", is_flag=True, help="One row for each value, in place of one column for each signal.")
@click.option(
    "--split",
    type=click.Choice(["message"], case_sensitive=False),
    help="One file for each message of the ICD, with only its columns.",
)
@click.option(
    "--include-invalid", is_flag=True, help="Also decode messages with errors or a failed checksum."
)
@force_option
@reading
@offset_option
def command(
    how: Reading,
    paths: tuple[str, ...],
    output: str,
    to: str | None,
    wanted: tuple[str, ...],
    rate: str | None,
    max_age: float | None,
    long: bool,
    split: str | None,
    include_invalid: bool,
    force: bool,
    offsets: tuple[str, ...],
) -> None:
    """Turn data words into engineering units, as an ICD defines them.

    \b
    mil1553 decode flight.ch10 --icd aircraft.yaml -o flight.parquet
    mil1553 decode flight.ch10 --icd aircraft.csv --signal altitude
    mil1553 decode flight.ch10 --icd aircraft.csv --rate 20 -o flight.csv
    mil1553 decode flight.ch10 --icd aircraft.csv --split message -o flight.csv
    """
    if how.icd is None:
        raise click.UsageError("decode needs --icd FILE, which says what the data words mean.")
    if max_age is not None and rate is None:
        raise click.UsageError("--max-age needs --rate HZ.")
    from mil1553.analysis.decode import files
    from mil1553.analysis.decode.decoder import Decoder
    from mil1553.analysis.decode.ticks import files as tick_files
    from mil1553.analysis.decode.ticks.sampler import Sampler
    from mil1553.util.system import is_device

    if split and (output == "-" or is_device(output)):
        raise click.UsageError("--split needs -o FILE, to name the parts after.")
    format = files.format_of(output, to)
    if format == "parquet" and output == "-":
        refuse_terminal()
    decoder = Decoder(how.icd, wanted, long, include_invalid)
    how.include_invalid = include_invalid
    if rate is None:
        with merged(paths, offsets, how, output, ahead=False) as stream:
            write = files.write_tables if split else files.write_table
            counts = write(output, format, force, decoder, stream, how.notify)
        remarks = decoder.remarks(how.input.selects)
    else:
        sampler = Sampler(decoder, how.input, rate, max_age)
        every = replace(how, where=None, start=None, until=None)
        with merged(paths, offsets, every, output, ahead=False, order=Order.PROMPT) as stream:
            write_ticks = tick_files.write_tables if split else tick_files.write_table
            counts = write_ticks(output, format, force, sampler, stream, how.notify)
        remarks = sampler.remarks()
    if counts is not None:
        say(f"wrote {counted(sum(counts), 'row')} to {counted(len(counts), 'file')}")
    for remark in remarks:
        how.notify(Notice(how.icd.file, remark))
