"""`mil1553 open`: starts Wireshark on any capture."""

from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from mil1553.io.reading.order import Order
from mil1553_cli import progress
from mil1553_cli.bus_map import bus_map_for, bus_map_option
from mil1553_cli.checking import profile_option
from mil1553_cli.console import say
from mil1553_cli.merging import inputs, offset_option
from mil1553_cli.options import Command
from mil1553_cli.reading import Reading, check_standard_input, reading

if TYPE_CHECKING:
    from mil1553.wireshark.parts import Target


@click.command("open", cls=Command)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option(
    "--at",
    metavar="WHEN",
    help="Go to this time: 16:47:12, 343:16:47:12 (day of the year first), a date, or 90s from the start.",
)
@click.option(
    "--packet",
    type=click.IntRange(1),
    metavar="N",
    help="Go to this packet, as `check` and `show` number it.",
)
@click.option("--whole", is_flag=True, help="Open all of a large recording at once, not part by part.")
@profile_option
@bus_map_option
@reading
@offset_option
def command(
    how: Reading,
    paths: tuple[str, ...],
    at: str | None,
    packet: int | None,
    whole: bool,
    offsets: tuple[str, ...],
    profile: str | None,
    map_path: str | None,
) -> None:
    """Open captures in Wireshark, merged by time, with the dissector.

    Nothing needs to be installed into Wireshark first. A large recording opens one part at a time:
    File > File Set leads to the others. Temporary files are removed when the window is closed.
    With no display, tshark lists the capture.

    \b
    mil1553 open flight.ch10 --at 16:47:12
    mil1553 open flight-*.ch10 --join --packet 41200331
    """
    from mil1553.protocol.editions import Terminals
    from mil1553.wireshark.locations import root_warning
    from mil1553.wireshark.opening import Opening, OpenRequest
    from mil1553.wireshark.script import script
    from mil1553.wireshark.window import window

    target, target_text = _target(at, packet)
    check_standard_input(paths)
    bus_map = bus_map_for(how, map_path, profile) if map_path else None
    asked = replace(how.input, order=Order.FILE if at is None else Order.SEQUENCE)
    asked.check()
    with window(how.notify) as wireshark:
        files, offsets_ns = inputs(paths, offsets, how, None)
        # The names of channels are known only once the capture has been read.
        needs_names = how.icd and any(message.channel_name for message in how.icd.messages)
        request = OpenRequest(
            target,
            target_text,
            whole,
            is_changed=bool(asked.selects or how.year is not None or needs_names or offsets),
            is_filtered=asked.selects,
            is_spanned=(how.start, how.until) != (None, None),
            reread=lambda: asked.open(files, lambda _: None, offsets_ns, paths),
        )
        with closing(asked.unfiltered().open(files, how.notify, offsets_ns, paths)) as unfiltered:
            target.is_exact = any(source.is_sorted for source in unfiltered.sources)
            names = unfiltered.metadata.bus_names
            with progress.following(asked.ended_early(unfiltered, how.notify), prints=False) as followed:
                stream = followed.through(target.watch).through(asked.check(names))
                opening = Opening(stream, request, wireshark, how.notify)
                view = opening.prepare()
            if warning := root_warning():
                say(warning)
            if wireshark.is_listing:
                say("there is no display for Wireshark's window, so tshark lists the capture")
            lua = script(how.icd, names, bus_map)
            with opening.shown():
                wireshark.show(view, Terminals.parse(how.edition_a), profile, lua)


def _target(at: str | None, packet: int | None) -> tuple["Target", str | None]:
    """The message to select, and what to call it if it is not there."""
    from mil1553.filter.span import moment
    from mil1553.wireshark.parts import Target

    if at is not None and packet:
        raise click.UsageError("Give --at or --packet, not both.")
    if at is not None:
        return Target(at=moment(at, "--at")), f"message at {at}"
    return Target(packet), f"packet {packet:,}" if packet else None
