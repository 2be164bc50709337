import click

from mil1553_cli.checking import profile_option
from mil1553_cli.console import say
from mil1553_cli.merging import merged, offset_option
from mil1553_cli.options import Command
from mil1553_cli.reading import Reading, reading


@click.command("open", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@profile_option
@reading
@offset_option
def command(how: Reading, paths: tuple[str, ...], offsets: tuple[str, ...], profile: str | None) -> None:
    """Open captures in Wireshark, merged by time, with the dissector.

    Nothing needs to be installed into Wireshark first. A format that Wireshark cannot read is
    converted to a temporary file, which is removed when the window is closed.
    """
    from mil1553.protocol.editions import Terminals
    from mil1553.wireshark.locations import root_warning
    from mil1553.wireshark.script import script
    from mil1553.wireshark.window import window

    # The names of channels are known only once the capture has been read.
    needs_names = how.icd and any(message.channel_name for message in how.icd.messages)
    as_stored = how.where is None and how.year is None and not (needs_names or offsets)
    with window(how.notify) as wireshark:
        with merged(paths, offsets, how, None) as stream:
            capture = wireshark.readable(stream, as_stored)
        if warning := root_warning():
            say(warning)
        wireshark.show(
            capture, Terminals.parse(how.edition_a), profile, script(how.icd, stream.metadata.channel_names)
        )
