import click

from mil1553_cli.common import loaded_icd, printable
from mil1553_cli.tables import table


@click.command("fields")
@click.option("--icd", metavar="FILE", help="List the signals of this ICD too.")
def command(icd: str | None) -> None:
    """List the fields that filters can use.

    Wireshark needs "mil1553." before each name but those of "frame".
    """
    from mil1553.fields import FIELDS
    from mil1553.filter.frame import FRAME_FIELDS

    rows = []
    for field in (*FIELDS.values(), *FRAME_FIELDS):
        values = ", ".join(value for value in field.values if not value.startswith("value_"))
        meaning = f"{field.title}: {values}" if values else field.title
        rows.append({"Field": field.name, "Type": field.type, "Occurs": field.occurs, "Meaning": meaning})
    loaded = loaded_icd(icd)
    for message in loaded.messages if loaded else ():
        for signal in message.signals:
            meaning = f"{message.name}.{signal.name}" + f" [{signal.unit}]" * bool(signal.unit)
            meaning += "".join(f", {value} = {label}" for value, label in signal.labels)
            rows.append(
                {
                    "Field": signal.field,
                    "Type": signal.type,
                    "Occurs": "optional",
                    "Meaning": printable(meaning),
                }
            )
    click.echo(table(rows))
