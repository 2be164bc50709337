"""Reads sigrok session files.

A session is a ZIP archive. Its member `metadata` names the traces and gives the sample rate. The logic traces
are packed together, one bit each, in the members `logic-1-1`, `logic-1-2` and so on. Analogue trace N is 32-bit
floats, in `analog-1-N-1` and so on.
"""

import io
import re
import zlib
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING

import numpy as np

from mil1553.errors import Error
from mil1553.io.base.source import Source
from mil1553.model.batch import Batch
from mil1553.util.ragged import Array
from mil1553.util.times import SECOND

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

# The ZIP header of a first member named `version` or `metadata`.
_FIRST_MEMBER = re.compile(rb"PK\x03\x04.{22}(?:\x07\0..version|\x08\0..metadata)", re.DOTALL)
_ROWS = 2**16  # samples in a chunk
MAX_INDEX = 16 * 2**20  # bytes
MAX_METADATA = 2**16
_MOST_UNIT_BYTES = 64  # for one sample of all the logic traces
_ANALOGUE_SAMPLE = np.dtype("<f4")
_BEST_DEFLATE = 1032  # the most by which deflate can shrink anything
_ZIP_ERRORS = (zlib.error, EOFError, NotImplementedError, RuntimeError, OSError, UnicodeError)


def recognise(head: bytes) -> bool:
    return bool(_FIRST_MEMBER.match(head))


class _BoundedFile(io.RawIOBase):
    """A file that limits zipfile, which reads the whole index at once, and seeks wherever that says."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.size = file.seek(0, io.SEEK_END)

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_SET and not 0 <= offset <= self.size:
            raise OSError("its index points outside it")
        return self._file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        if size > MAX_INDEX:
            raise OSError(f"its index is larger than the limit of {MAX_INDEX:,} bytes")
        return self._file.read(size)


def read(source: Source) -> Iterator[Batch]:
    import zipfile

    from mil1553.io.base.seekable import seekable

    with seekable(source) as file:
        try:
            bounded = _BoundedFile(file)
            with zipfile.ZipFile(bounded) as archive:
                members = archive.infolist()
                # zipfile unpacks the other methods without a bound.
                if {each.compress_type for each in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                    raise source.error("is not a sigrok session: it is not compressed with deflate")
                if sum(each.file_size for each in members) > _BEST_DEFLATE * bounded.size:
                    raise source.error(f"claims to unpack to more than {_BEST_DEFLATE:,} times its size")
                yield from _session(archive, source)
        except (zipfile.BadZipFile, *_ZIP_ERRORS) as error:
            raise source.error(f"is not a whole sigrok session: {error!s:.120}") from None


def _settings(archive: "ZipFile", source: Source) -> dict[str, str]:
    """The lines `key=value` of the metadata, for the first device only."""
    if "metadata" not in archive.namelist():
        raise source.error("is not a sigrok session: it has no metadata")
    with archive.open("metadata") as member:
        if archive.getinfo("metadata").file_size > MAX_METADATA:
            raise source.error(f"its metadata is larger than the limit of {MAX_METADATA:,} bytes")
        metadata = member.read(MAX_METADATA).decode(errors="replace").partition("[device 2]")[0]
    lines = (line.partition("=") for line in metadata.splitlines())
    return {key.strip(): value.strip() for key, _, value in lines}


def _trace_names(settings: dict[str, str], pattern: str) -> dict[int, str]:
    """The names of the traces whose keys match, by the number in the key."""
    return {int(found[1]): name for key, name in settings.items() if (found := re.fullmatch(pattern, key))}


def _unit_size(settings: dict[str, str], probes: dict[int, str], source: Source) -> int:
    """The bytes in one sample of all the logic traces."""
    unit = settings.get("unitsize", "1")
    if (
        not re.fullmatch(r"\d\d?", unit)
        or not max(probes, default=1) <= 8 * int(unit) <= 8 * _MOST_UNIT_BYTES
    ):
        raise source.error(f"its unitsize, {unit[:20]!r}, does not fit its probes")
    return int(unit)


def _session(archive: "ZipFile", source: Source) -> Iterator[Batch]:
    from mil1553.io.formats.waveforms.sampled import Segment, read_segments
    from mil1553.io.formats.waveforms.traces import MAX_TRACES, parse_rate

    settings = _settings(archive, source)
    rate = source.options.get("sample_rate") or settings.get("samplerate")
    if not rate:
        raise source.error("does not say its rate; give it, as in --sample-rate 100M")
    probes = _trace_names(settings, r"probe([1-9]\d{0,3})")  # sigrok's word for the logic traces
    analogue = _trace_names(settings, r"analog(\d{1,4})")
    unit_size = _unit_size(settings, probes, source)
    if len(probes) + len(analogue) > MAX_TRACES:
        raise source.error(f"has more than the limit of {MAX_TRACES} traces")
    try:
        step_ns = SECOND / parse_rate(rate)
    except Error as error:
        raise source.error(str(error)) from None
    samples = _Samples(archive, source)

    def logic() -> Iterator[Array]:
        byte, bit = np.divmod(np.array(list(probes), int) - 1, 8)  # probes count from 1
        for data in samples.joined(settings.get("capturefile", "logic-1"), unit_size):
            rows = np.frombuffer(data, np.uint8).reshape(-1, unit_size)
            yield (rows[:, byte] >> bit.astype(np.uint8)) & 1

    def volts(number: int) -> Iterator[Array]:
        for data in samples.joined(f"analog-1-{number}", _ANALOGUE_SAMPLE.itemsize):
            yield np.frombuffer(data, _ANALOGUE_SAMPLE)

    def chunks() -> Iterator[Array]:
        streams = [logic()] if probes else []
        streams += map(volts, analogue)
        for parts in zip(*streams, strict=False):
            count = min(map(len, parts))
            yield np.column_stack([part[:count] for part in parts])

    segment = Segment(0, step_ns, chunks)
    yield from read_segments(source, [*probes.values(), *analogue.values()], [segment])


class _Samples:
    """The members that hold samples. They may be read several times."""

    def __init__(self, archive: "ZipFile", source: Source) -> None:
        self._archive, self._source = archive, source
        self._damaged: set[str] = set()
        self._parts: dict[str, dict[int, ZipInfo]] = {}  # by the stem of their names
        for member in archive.infolist():
            self._parts.setdefault(member.filename, {})[1] = member
            if found := re.fullmatch(r"(.*)-(\d{1,9})", member.filename):
                self._parts.setdefault(found[1], {})[int(found[2])] = member

    def joined(self, stem: str, unit: int) -> Iterator[bytes]:
        """The bytes of the members `stem-1`, `stem-2` and so on, cut every `_ROWS` samples of `unit` bytes.

        That keeps all the traces in step.
        """
        members = self._parts.get(stem, {})
        size = _ROWS * unit
        data = b""
        for number in range(1, max(len(members), 1) + 1):
            if number not in members:
                raise self._source.error(f"lacks the samples {stem[:40]}-{number}")
            for more in self._unpacked(members[number], size):
                data += more
                if len(data) >= size:
                    yield data[:size]
                    data = data[size:]
        if len(data) >= unit:
            yield data[: len(data) - len(data) % unit]

    def _unpacked(self, member: "ZipInfo", size: int) -> Iterator[bytes]:
        """A member's bytes, with zeros for any that damage has lost, so that later samples keep their times."""
        from zipfile import BadZipFile

        left = member.file_size
        try:
            with self._archive.open(member) as file:
                while data := file.read(size):
                    left -= len(data)
                    yield data
        except (BadZipFile, *_ZIP_ERRORS):
            if member.filename not in self._damaged:
                self._damaged.add(member.filename)
                self._source.damage(
                    f"the samples in {member.filename[:40]!r} are damaged, and may be wrong or left out"
                )
            for done in range(0, left, size):
                yield bytes(min(size, left - done))
