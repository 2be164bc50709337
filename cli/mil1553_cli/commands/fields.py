"""`mil1553 fields`: lists the fields of display filters."""

from typing import Any

import click

from mil1553_cli.console import printable
from mil1553_cli.options import Command
from mil1553_cli.reading import icd_options, loaded_icd
from mil1553_cli.tables import table


@click.command("fields", cls=Command)
@icd_options
def command(**icd_settings: Any) -> None:
    """List the fields that filters can use.

    With --icd, the ICD's signals are listed too. In Wireshark, put "mil1553." before each name that does
    not start with "frame".
    """
    from mil1553.filter.frame import FRAME_FIELDS
    from mil1553.model.fields import FIELDS

    rows = []
    for field in (*FIELDS.values(), *FRAME_FIELDS):
        # Names such as value_6 stand for numbers that have no meaning yet.
        values = ", ".join(value for value in field.values if not value.startswith("value_"))
        meaning = f"{field.title}: {values}" if values else field.title
        rows.append({"Field": field.name, "Type": field.type, "Occurs": field.occurs, "Meaning": meaning})
    loaded = loaded_icd(**icd_settings)
    for message in loaded.messages if loaded else ():
        for signal in message.signals:
            meaning = f"{message.name}.{signal.name}"
            if signal.unit:
                meaning += f" [{signal.unit}]"
            meaning += "".join(f", {value} = {label}" for value, label in signal.labels)
            rows.append(
                {
                    "Field": signal.field,
                    "Type": signal.type,
                    "Occurs": "optional",
                    "Meaning": printable(meaning),
                }
            )
        if message.checksum:
            meaning = printable(f"The checksum word of {message.name} is wrong")
            rows.append(
                {"Field": message.checksum.field, "Type": "boolean", "Occurs": "optional", "Meaning": meaning}
            )
    click.echo(table(rows))
