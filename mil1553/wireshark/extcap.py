"""Answers the calls that Wireshark makes to an external capture program (extcap).

Wireshark asks for the interfaces, then for the link types and the options of each, and gets lines of text back.
To capture, it passes the options and a pipe, to which we write pcapng.
"""

import time
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from mil1553.errors import Error
from mil1553.wireshark.interfaces import INTERFACES, Settings

NO_FILTER = "a capture filter is not supported; leave it empty, and use a display filter"
_PROBE_SECONDS = 0.5


def _sentence(kind: str, **values: object) -> str:
    """A line in extcap's syntax, `kind {name=value}{name=value}`, without the values that are empty."""
    return f"{kind} " + "".join(f"{{{name}={value}}}" for name, value in values.items() if value != "")


def interfaces() -> Iterator[str]:
    """The answer to --extcap-interfaces."""
    yield _sentence("extcap", version="1.0")
    for name, interface in INTERFACES.items():
        yield _sentence("interface", value=name, display=interface.title)


def link_types() -> Iterator[str]:
    """The answer to --extcap-dlts."""
    from mil1553.model.linktype import LINK_TYPE, USER_LINK_TYPES

    yield _sentence(
        "dlt", number=LINK_TYPE, name=f"USER{USER_LINK_TYPES.index(LINK_TYPE)}", display="MIL-STD-1553"
    )


def options(interface: str) -> Iterator[str]:
    """The answer to --extcap-config, from which Wireshark builds the interface's dialog."""
    for number, option in enumerate(INTERFACES[interface].options):
        yield _sentence(
            "arg",
            number=number,
            call=f"--{option.name}",
            display=option.title,
            tooltip=option.help,
            type=option.type,
            default=option.default,
            validation=option.validation,
            mustexist="true" if option.type == "fileselect" else "",
        )


class _PipeProbe:
    """Finds out, while the bus is quiet, whether Wireshark has stopped the capture.

    On Windows it only closes the pipe, which shows at the next write. So this writes a block that says nothing.
    """

    def __init__(self, pipe: BinaryIO) -> None:
        from mil1553.io.formats.packets.pcapng import blocks

        self._pipe = pipe
        self._due = 0.0  # when to write next
        self._block = blocks.block(blocks.NAME_RESOLUTION, bytes(4))  # only the end of its records

    def __call__(self) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _PROBE_SECONDS
            self._pipe.write(self._block)
            self._pipe.flush()


def capture(interface: str, pipe: BinaryIO, given: Settings, capture_filter: str) -> None:
    """Write the interface's messages to the pipe as they come, until they end or Wireshark closes it."""
    from mil1553.io.reading.capture import remainder
    from mil1553.io.writing.output import Output
    from mil1553.sim.models import models_blamed
    from mil1553.util.prefetch import prefetch

    chosen = INTERFACES[interface]
    settings = {
        option.name: given.get(option.name, "").strip() or option.default for option in chosen.options
    }
    if capture_filter:
        raise Error(NO_FILTER)
    with models_blamed(), chosen.open(settings) as messages:
        stream = remainder(messages).live().through(partial(prefetch, while_waiting=_PipeProbe(pipe)))
        # Wireshark cannot stop a capture that has sent no header, and a bus may stay silent.
        Output("pcapng").write(pipe, stream, lambda _: None, at_once=True)
