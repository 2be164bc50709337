"""`mil1553 decode`: writes a table of the signals that an ICD defines."""

import click

from mil1553.errors import Notice, counted
from mil1553_cli.console import refuse_terminal, say
from mil1553_cli.merging import merged, offset_option
from mil1553_cli.options import Command, force_option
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
    mil1553 decode flight.ch10 --icd aircraft.csv --split message -o flight.csv
    """
    if how.icd is None:
        raise click.UsageError("decode needs --icd FILE, which says what the data words mean.")
    from mil1553.analysis.decode.decoder import Decoder
    from mil1553.analysis.decode.files import format_of, write_table, write_tables
    from mil1553.util.system import is_device

    if split and (output == "-" or is_device(output)):
        raise click.UsageError("--split needs -o FILE, to name the parts after.")
    format = format_of(output, to)
    if format == "parquet" and output == "-":
        refuse_terminal()
    decoder = Decoder(how.icd, wanted, long, include_invalid)
    how.include_invalid = include_invalid
    with merged(paths, offsets, how, output, ahead=False) as stream:
        if split:
            counts = write_tables(output, format, force, decoder, stream, how.notify)
            say(f"wrote {counted(sum(counts), 'row')} to {counted(len(counts), 'file')}")
        else:
            write_table(output, format, force, decoder, stream, how.notify)
    for remark in decoder.remarks(how.input.selects):
        how.notify(Notice(how.icd.file, remark))
