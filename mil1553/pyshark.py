"""Opens any supported capture in pyshark, with the dissector loaded.

pyshark drives tshark, so the capture and the dissector are first written to a temporary folder.
"""

import asyncio
import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mil1553.errors import Error
from mil1553.icd import load_icd
from mil1553.io.base.stream import log_notice
from mil1553.io.reading.capture import Capture, Readable, read, remainder
from mil1553.io.writing.output import write
from mil1553.model.batch import Batch
from mil1553.model.linktype import HEADER
from mil1553.protocol.editions import Terminals
from mil1553.wireshark.locations import find_program
from mil1553.wireshark.script import script

try:
    from pyshark import FileCapture
except ImportError as error:
    raise ImportError(
        "mil1553.pyshark needs pyshark: install mil1553 with its extra `pyshark`, or run `pip install pyshark`"
    ) from error

__all__ = ["open_capture", "words"]

_ICD_OPTIONS = ("icd_buses", "icd_columns", "icd_sheets")


class _TemporaryCapture(FileCapture):  # type: ignore[misc]
    """A FileCapture that removes its temporary folder when it is closed.

    It has an event loop of its own, since the one that pyshark would set up changes the whole process.
    """

    def __init__(self, scratch: tempfile.TemporaryDirectory[str], path: Path, **options: Any) -> None:
        self._scratch = scratch
        super().__init__(path, eventloop=asyncio.new_event_loop(), **options)

    async def _cleanup_subprocess(self, process: Any) -> None:
        """End tshark, and raise an error if it failed.

        pyshark's own method kills a tshark that is about to exit, and so may take a failure for an empty capture.
        """
        self._running_processes.discard(process)
        finished = process.stdout.at_eof()
        if not finished:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.stdout.read()
        if await process.wait() and finished:
            await asyncio.gather(*self._stderr_handling_tasks)
            raise Error("\n".join(self._error_lines) or f"tshark stopped with status {process.returncode}")

    async def _handle_process_stderr_forever(self, stderr: asyncio.StreamReader) -> None:
        """Keep what tshark says on standard error, for the message of a failure."""
        lines = (await stderr.read()).decode(errors="replace").splitlines()
        self._error_lines = [line for line in lines if not line.startswith("Running as user")]

    def close(self) -> None:
        if not self.eventloop.is_closed():
            try:
                super().close()
            finally:
                self.eventloop.close()
                self._scratch.cleanup()

    def __del__(self) -> None:
        with contextlib.suppress(RuntimeError):  # collected while another event loop runs
            self.close()


def open_capture(
    file: Readable,
    *,
    display_filter: str | None = None,
    keep_packets: bool = True,
    **read_options: Any,
) -> FileCapture:
    """Open anything that `mil1553.read` opens, with the same options, as a pyshark FileCapture.

    The capture is converted to a temporary pcapng, which is removed when it is closed.
    The signals of `icd` become fields.
    """
    tshark = find_program("tshark")
    if not tshark:
        raise Error("tshark was not found: install Wireshark from wireshark.org, or put its folder on PATH")
    scratch = tempfile.TemporaryDirectory(prefix="mil1553-", ignore_cleanup_errors=True)
    path = Path(scratch.name, "capture.pcapng")
    plugin = Path(scratch.name, "mil1553.lua")
    edition_a: set[tuple[int | None, int | None]] = set()

    def collect_editions(batches: Iterator[Batch]) -> Iterator[Batch]:
        """Note which terminals follow 1553A. A pcapng file does not say, so tshark has to be told."""
        for batch in batches:
            edition_a.update(batch.edition_a.members)
            yield batch

    try:
        icd = None
        if read_options.get("icd") is not None:
            icd = load_icd(read_options["icd"], *(read_options.get(name, ()) for name in _ICD_OPTIONS))
        with read(file, **read_options) as capture:
            stream = remainder(capture, needs_history=False)
            watched = Capture(stream.through(collect_editions), capture.notices)
            write(path, watched, on_notice=read_options.get("on_notice", log_notice))
            plugin.write_text(script(icd, stream.metadata.bus_names), "utf-8")
    except BaseException:
        scratch.cleanup()
        raise
    parameters = ["-X", f"lua_script:{plugin}"]
    if edition_a:
        parameters += ["-o", f"mil1553.edition_a:{Terminals(frozenset(edition_a))}"]
    return _TemporaryCapture(
        scratch,
        path,
        display_filter=display_filter,
        keep_packets=keep_packets,
        tshark_path=tshark,
        custom_parameters=parameters,
    )


def words(packet: Any) -> list[int | None]:
    """Every word of a pyshark packet, in bus order; None where the source left the value out."""
    if "mil1553" not in packet:
        raise Error(f"packet {packet.number} was not dissected as 1553; run as root, tshark may load no Lua")
    found: list[int | None] = [None] * int(packet.mil1553.word_count)
    known = packet.mil1553.get_field("word")
    for field in known.all_fields if known else ():
        index = (int(field.pos) - HEADER.itemsize) // 2  # an unknown word has no field, so go by position
        found[index] = int(field.show, 16)
    return found
