"""sigrok session files: a ZIP archive of logic and analogue samples."""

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

_FIRST_MEMBER = re.compile(rb"PK\x03\x04.{22}(?:\x07\0..version|\x08\0..metadata)", re.DOTALL)
_ROWS = 2**16
MAX_INDEX, MAX_METADATA, _WIDEST = 16 * 2**20, 2**16, 64  # bytes
_BEST_DEFLATE = 1032  # times smaller
_FAULTS = (zlib.error, EOFError, NotImplementedError, RuntimeError, OSError, UnicodeError)


def recognise(head: bytes) -> bool:
    return bool(_FIRST_MEMBER.match(head))


class _Guarded(io.RawIOBase):
    """zipfile reads the whole index at once, and seeks wherever that says."""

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
            with zipfile.ZipFile(guarded := _Guarded(file)) as archive:
                members = archive.infolist()
                # zipfile unpacks the other methods without a bound.
                if {each.compress_type for each in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                    raise source.error("is not a sigrok session: it is not compressed with deflate")
                if sum(each.file_size for each in members) > _BEST_DEFLATE * guarded.size:
                    raise source.error(f"claims to unpack to more than {_BEST_DEFLATE:,} times its size")
                yield from _session(archive, source)
        except (zipfile.BadZipFile, *_FAULTS) as error:
            raise source.error(f"is not a whole sigrok session: {error!s:.120}") from None


def _session(archive: "ZipFile", source: Source) -> Iterator[Batch]:
    from mil1553.io.formats.waveforms.sampled import Segment, read_segments
    from mil1553.io.formats.waveforms.traces import MAX_TRACES, parse_rate

    if "metadata" not in archive.namelist():
        raise source.error("is not a sigrok session: it has no metadata")
    with archive.open("metadata") as member:
        if archive.getinfo("metadata").file_size > MAX_METADATA:
            raise source.error(f"its metadata is larger than the limit of {MAX_METADATA:,} bytes")
        metadata = member.read(MAX_METADATA).decode(errors="replace").partition("[device 2]")[0]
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
    if len(probes) + len(analogue) > MAX_TRACES:
        raise source.error(f"has more than the limit of {MAX_TRACES} traces")
    try:
        step_ns = SECOND / parse_rate(rate)
    except Error as error:
        raise source.error(str(error)) from None
    samples = _Samples(archive, source)
    bits = np.array(list(probes), int) - 1

    def logic() -> Iterator[Array]:
        for data in samples.joined(settings.get("capturefile", "logic-1"), int(unit)):
            rows = np.frombuffer(data, np.uint8).reshape(-1, int(unit))
            yield rows[:, bits >> 3] >> (bits & 7).astype(np.uint8) & 1

    def volts(number: int) -> Iterator[Array]:
        for data in samples.joined(f"analog-1-{number}", 4):
            yield np.frombuffer(data, "<f4")

    def chunks() -> Iterator[Array]:
        for parts in zip(*([logic()] if probes else []), *map(volts, analogue), strict=False):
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
        """The members of one trace, cut so that all traces keep in step."""
        members, size, data = self._parts.get(stem, {}), _ROWS * unit, b""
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
        """What damage takes is silence, so that the later samples keep their times."""
        from zipfile import BadZipFile

        left = member.file_size
        try:
            with self._archive.open(member) as file:
                while data := file.read(size):
                    left -= len(data)
                    yield data
        except (BadZipFile, *_FAULTS):
            if member.filename not in self._damaged:
                self._damaged.add(member.filename)
                self._source.damage(
                    f"the samples in {member.filename[:40]!r} are damaged, and may be wrong or left out"
                )
            for done in range(0, left, size):
                yield bytes(min(size, left - done))
