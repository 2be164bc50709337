"""Answers Wireshark's calls to an external capture program."""

from collections.abc import Iterator
from typing import BinaryIO

from mil1553.errors import Error
from mil1553.wireshark.interfaces import INTERFACES, Settings

NO_FILTER = "a capture filter is not supported; leave it empty, and use a display filter"


def _sentence(kind: str, **values: object) -> str:
    return f"{kind} " + "".join(f"{{{name}={value}}}" for name, value in values.items() if value != "")


def interfaces() -> Iterator[str]:
    yield _sentence("extcap", version="1.0")
    for name, interface in INTERFACES.items():
        yield _sentence("interface", value=name, display=interface.title)


def link_types() -> Iterator[str]:
    from mil1553.linktype import LINK_TYPE, USER_LINK_TYPES

    yield _sentence(
        "dlt", number=LINK_TYPE, name=f"USER{USER_LINK_TYPES.index(LINK_TYPE)}", display="MIL-STD-1553"
    )


def options(interface: str) -> Iterator[str]:
    for number, it in enumerate(INTERFACES[interface].options):
        line = _sentence(
            "arg",
            number=number,
            call=f"--{it.name}",
            display=it.title,
            tooltip=it.help,
            type=it.type,
            default=it.default,
            validation=it.validation,
        )
        yield line + "{mustexist=true}" * (it.type == "fileselect")


def capture(interface: str, pipe: BinaryIO, given: Settings, capture_filter: str) -> None:
    from mil1553.io.capture import remainder
    from mil1553.io.output import Output
    from mil1553.sim.models import models_blamed

    chosen = INTERFACES[interface]
    settings = {
        option.name: given.get(option.name, "").strip() or option.default for option in chosen.options
    }
    if capture_filter:
        raise Error(NO_FILTER)
    with models_blamed(), chosen.open(settings) as messages:
        # Wireshark cannot stop a capture that has sent no header, and a stream may stay silent.
        stream = remainder(messages).live()
        is_live = any(source.is_live for source in stream.sources)
        Output("pcapng").write(pipe, stream, lambda _: None, at_once=is_live)
