"""sigrok session files: a ZIP archive of logic and analogue samples."""

import re
import tempfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mil1553.batch import Batch
from mil1553.io.source import Source
from mil1553.ragged import Array
from mil1553.times import SECOND

if TYPE_CHECKING:
    from zipfile import ZipFile

_FIRST_MEMBER = re.compile(rb"PK\x03\x04.{22}(?:\x07\0..version|\x08\0..metadata)", re.DOTALL)
_ROWS = 2**16
_MOST_METADATA, _WIDEST = 2**16, 64  # bytes


def recognise(head: bytes) -> bool:
    return bool(_FIRST_MEMBER.match(head))


def read(source: Source) -> Iterator[Batch]:
    import zipfile
    import zlib

    with tempfile.TemporaryFile() as copy:  # a ZIP archive is read from its end, and this may be a pipe
        while data := source.read():
            copy.write(data)
        try:
            with zipfile.ZipFile(copy) as archive:
                yield from _session(archive, source)
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            NotImplementedError,
            RuntimeError,
            OSError,
        ) as error:
            raise source.error(f"is not a whole sigrok session: {error}") from None


def _session(archive: "ZipFile", source: Source) -> Iterator[Batch]:
    from mil1553.io.sampled import Segment, read_segments
    from mil1553.io.traces import parse_rate

    if "metadata" not in archive.namelist():
        raise source.error("is not a sigrok session: it has no metadata")
    with archive.open("metadata") as member:
        metadata = member.read(_MOST_METADATA).decode(errors="replace").partition("[device 2]")[0]
    lines = (line.partition("=") for line in metadata.splitlines())
    settings = {key.strip(): value.strip() for key, _, value in lines}
    if not (rate := source.options.get("sample_rate") or settings.get("samplerate")):
        raise source.error("does not say its rate; give it, as in --sample-rate 100M")
    probes, analogue = (
        {int(found[1]): name for key, name in settings.items() if (found := re.fullmatch(pattern, key))}
        for pattern in (r"probe([1-9]\d{0,3})", r"analog(\d{1,4})")
    )
    unit = settings.get("unitsize", "1")
    if not re.fullmatch(r"\d\d?", unit) or not max(probes, default=1) <= 8 * int(unit) <= 8 * _WIDEST:
        raise source.error(f"its unitsize, {unit[:20]!r}, does not fit its probes")
    bits = np.array(list(probes), int) - 1

    def logic() -> Iterator[Array]:
        for data in _joined(archive, settings.get("capturefile", "logic-1"), int(unit), source):
            rows = np.frombuffer(data, np.uint8).reshape(-1, int(unit))
            yield rows[:, bits >> 3] >> (bits & 7).astype(np.uint8) & 1

    def volts(number: int) -> Iterator[Array]:
        for data in _joined(archive, f"analog-1-{number}", 4, source):
            yield np.frombuffer(data, "<f4")

    def chunks() -> Iterator[Array]:
        for parts in zip(*([logic()] if probes else []), *map(volts, analogue), strict=False):
            count = min(map(len, parts))
            yield np.column_stack([part[:count] for part in parts])

    segment = Segment(0, SECOND / parse_rate(rate), chunks)
    yield from read_segments(source, [*probes.values(), *analogue.values()], [segment])


def _joined(archive: "ZipFile", stem: str, unit: int, source: Source) -> Iterator[bytes]:
    """The members of one trace, cut so that all traces keep in step."""
    pattern = re.compile(re.escape(stem) + r"(?:-(\d{1,9}))?")
    members = {int(found[1] or 1): name for name in archive.namelist() if (found := pattern.fullmatch(name))}
    data = b""
    for number in range(1, max(len(members), 1) + 1):
        if number not in members:
            raise source.error(f"lacks the samples {stem}-{number}")
        with archive.open(members[number]) as member:
            while more := member.read(_ROWS * unit - len(data)):
                data += more
                if len(data) == _ROWS * unit:
                    yield data
                    data = b""
    if len(data) >= unit:
        yield data[: len(data) - len(data) % unit]
