"""Columns of text for the terminal."""

from collections.abc import Collection, Mapping, Sequence


def table(rows: Sequence[Mapping[str, object]], optional: Collection[str] = ()) -> str:
    """The rows under their headings, with numbers to the right. An `optional` column is left out if all empty or 0."""
    columns = []
    for heading in rows[0]:
        values = [row[heading] for row in rows]
        if heading in optional and not any(values):
            continue
        cells = [heading, *(f"{value:,}" if isinstance(value, int) else str(value) for value in values)]
        align = str.rjust if any(isinstance(value, int | float) for value in values) else str.ljust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
