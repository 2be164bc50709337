"""Our own tables, with one row for each message: Parquet, JSON Lines and CSV. docs/reference/tables.md lists the columns.

For writing, `columns` turns a Batch into columns, which each format spells in its own way, and `arrow` gives to
Python programs. For reading, `bulk` converts the usual rows many at a time, `records` turns any other into a message,
and `derived` checks the columns that only restate its words.
"""

from mil1553.io.registry.declaration import METADATA_FIELDS, FileFormat, Lazy

CSV = FileFormat(
    "csv",
    "CSV",
    (".csv", ".tsv"),
    read=Lazy(f"{__name__}.csv.reader", "read"),
    writer=Lazy(f"{__name__}.csv.writer", "FileWriter"),
    recognise=Lazy(f"{__name__}.csv.reader", "recognise"),
    is_known_by_extension=False,  # without our headings, such a file is another program's
    is_text=True,
    may_be_unordered=True,
    needs_history=True,
)
FORMATS = (
    FileFormat(
        "parquet",
        "Parquet",
        (".parquet", ".pq"),
        read=Lazy(f"{__name__}.parquet.reader", "read"),
        writer=Lazy(f"{__name__}.parquet.writer", "FileWriter"),
        recognise=Lazy(f"{__name__}.parquet", "recognise"),
        may_be_unordered=True,
        needs_history=True,
        is_in_order=Lazy(f"{__name__}.parquet.time_order", "is_in_order"),
        keeps_metadata=METADATA_FIELDS,
    ),
    FileFormat(
        "jsonl",
        "JSON Lines",
        (".jsonl", ".ndjson"),
        read=Lazy(f"{__name__}.jsonl.reader", "read"),
        writer=Lazy(f"{__name__}.jsonl.writer", "FileWriter"),
        recognise=Lazy(f"{__name__}.jsonl.reader", "recognise"),
        is_text=True,
        may_be_empty=True,
        may_be_unordered=True,
        needs_history=True,
    ),
    CSV,
)
