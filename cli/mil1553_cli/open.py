import click

from mil1553_cli.common import Reading, reading, say


@click.command("open")
@click.argument("path", metavar="IN")
@reading
def command(how: Reading, path: str) -> None:
    """Open a capture in Wireshark, with the dissector.

    Nothing needs to be installed into Wireshark first. A format that Wireshark cannot read is
    converted to a temporary file, which is removed when the window is closed.
    """
    from mil1553.protocol.editions import Terminals
    from mil1553.wireshark.locations import root_warning
    from mil1553.wireshark.script import script
    from mil1553.wireshark.window import window

    # The names of channels are known only once the capture has been read.
    needs_names = how.icd and any(message.channel_name for message in how.icd.messages)
    as_stored = how.where is None and how.year is None and not needs_names
    with window(how.notify) as wireshark:
        with how.open([path]) as stream:
            capture = wireshark.readable(path, stream, as_stored)
        if warning := root_warning():
            say(warning)
        wireshark.show(
            capture, Terminals.parse(how.edition_a), script(how.icd, stream.metadata.channel_names)
        )
