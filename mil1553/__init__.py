"""The Wireshark toolkit for the MIL-STD-1553 avionics bus.

`read` opens a capture of any format as `Message`s, `write` stores messages, and `decode` gives the signals in their
data words; `encode` makes those words. `check` says what is wrong on a bus. `mil1553.sim` simulates one;
`mil1553.scapy` and `mil1553.pyshark` connect to those libraries.

Inside, `protocol` defines the standard's words and formats, and `model` one message and a `Batch` of many. A reader
in `io` makes batches of a file, `filter` selects among their rows, and a writer in `io` or an `analysis` takes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mil1553.analysis.check.api import check
    from mil1553.analysis.decode import decode
    from mil1553.errors import Error, Notice, ReadError, WriteError
    from mil1553.icd.encode import encode
    from mil1553.io.reading.capture import Capture, read
    from mil1553.io.writing.output import write
    from mil1553.model.message import Message, WordDetail

__all__ = [
    "Capture",
    "Error",
    "Message",
    "Notice",
    "ReadError",
    "WordDetail",
    "WriteError",
    "check",
    "decode",
    "encode",
    "read",
    "write",
]

# Imported on first use, so that `mil1553 --help` does not wait for numpy.
_HOMES = {
    "analysis.check.api": ("check",),
    "analysis.decode": ("decode",),
    "errors": ("Error", "Notice", "ReadError", "WriteError"),
    "icd.encode": ("encode",),
    "io.reading.capture": ("Capture", "read"),
    "io.writing.output": ("write",),
    "model.message": ("Message", "WordDetail"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"mil1553.{module}"), name)
    raise AttributeError(f"module 'mil1553' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
