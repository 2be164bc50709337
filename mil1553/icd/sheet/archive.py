"""The ZIP archive of a workbook. It measures each part before handing it over, and trusts no size that it is told."""

import io
from typing import IO, Any
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from mil1553.errors import ReadError

MOST_DECLARED = 2**29  # bytes in all parts, pictures included
MOST_UNPACKED = 2**26  # bytes in the parts that are read
MOST_ELEMENTS = 3_000_000  # in those parts
MOST_RECORDS = 300_000  # rows or shared strings in one part
MOST_HELD = 400_000  # elements and attributes that a parser must hold at once
_MOST_DEPTH = 32
_CHUNK = 2**16
_MOST_CHUNKS_IN_ELEMENT = 16
_RECORDS = ("row", "si")  # which are dropped as soon as they are read


class BoundedArchive(ZipFile):
    """A ZipFile whose parts are XML that can be parsed in bounded time and memory."""

    def __init__(self, data: bytes, file: str) -> None:
        super().__init__(io.BytesIO(data))
        self._file = file
        self._unpacked = self._elements = 0
        if sum(part.file_size for part in self.infolist()) > MOST_DECLARED:
            raise self._too_large(f"{MOST_DECLARED:,} bytes")

    def _too_large(self, limit: str) -> ReadError:
        return ReadError(f"{self._file}: unpacks to more than the limit of {limit}")

    def read(self, name: str | ZipInfo, pwd: bytes | None = None) -> bytes:
        """A part that is to be parsed whole."""
        return self._measured(name, records=()).getvalue()

    def open(self, name: str | ZipInfo, *arguments: Any, **options: Any) -> IO[bytes]:
        """A part that is to be parsed a record at a time."""
        return self._measured(name, _RECORDS)

    def _measured(self, name: str | ZipInfo, records: tuple[str, ...]) -> io.BytesIO:
        part = name if isinstance(name, ZipInfo) else self.getinfo(name)
        if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # zipfile unpacks the others with no bound
            raise ReadError(f"{self._file}: is compressed in a way that Excel does not use")
        self._unpacked += part.file_size
        if self._unpacked > MOST_UNPACKED:
            raise self._too_large(f"{MOST_UNPACKED:,} bytes of cells and styles")
        gauge = _Gauge(f"{self._file}: {part.filename[:80]}", records)
        content = io.BytesIO()
        # Read in chunks, zipfile stops at the declared size, and a false one then fails the checksum.
        with super().open(part) as packed:
            while chunk := packed.read(_CHUNK):
                gauge.feed(chunk)
                content.write(chunk)
                if self._elements + gauge.elements > MOST_ELEMENTS:
                    raise self._too_large(f"{MOST_ELEMENTS:,} XML elements")
        self._elements += gauge.elements
        content.seek(0)
        return content


class _Gauge:
    """Follows one part's XML without keeping any, and raises at the first limit that it passes."""

    def __init__(self, place: str, records: tuple[str, ...]) -> None:
        self._place, self._record_names = place, records
        self.elements = self._records = self._held = self._chunks_in_element = 0
        self._held_before: list[int] = []  # each open element
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._refuse_entities

    def feed(self, chunk: bytes) -> None:
        self._chunks_in_element += 1
        self._parser.Parse(chunk)
        self._check(self._chunks_in_element * _CHUNK, _MOST_CHUNKS_IN_ELEMENT * _CHUNK, "bytes in one value")
        self._check(self._records, MOST_RECORDS, "rows or shared strings")
        self._check(self._held, MOST_HELD, "XML elements and attributes outside the rows, or in one")
        self._check(len(self._held_before), _MOST_DEPTH, "levels of XML")

    def _check(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise ReadError(f"{self._place}: has more than the limit of {limit:,} {what}")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        self._chunks_in_element = 0
        self._held_before.append(self._held)
        self._held += 1 + len(attributes)

    def _end(self, name: str) -> None:
        held_before = self._held_before.pop()
        if name.rpartition(":")[2] in self._record_names:
            self._records += 1
            self._held = held_before

    def _refuse_entities(self, *declaration: object) -> None:
        raise ReadError(f"{self._place}: declares a document type or XML entities, which no spreadsheet does")
