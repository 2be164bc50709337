import click

from mil1553_cli.tables import table


@click.command("fields")
def command() -> None:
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
    click.echo(table(rows))
