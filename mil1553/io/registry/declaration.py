"""The form in which a file format declares its code, its options, its traits and how it is recognised.

Every command imports all declarations, also for --help. So they import no numpy, and name their code with `Lazy`.
"""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from mil1553.errors import Error

if TYPE_CHECKING:
    from mil1553.io.base.source import Source
    from mil1553.io.base.writer import Destination, Writer
    from mil1553.model.batch import Batch

# The fields of Message and of Metadata, by name: importing those classes would slow every start.
MESSAGE_FIELDS = frozenset(
    {"time_ns", "words", "source", "channel", "bus", "rt_rt", "gaps_ns", "errors", "marks", "stamp"}
    | {"time_basis", "precision_ns", "gap_precision_ns", "counter_ns", "reserved_flags", "details"}
    | {"tags", "comments"}
)
METADATA_FIELDS = frozenset({"channel_names", "tmats", "source_names", "comments"})
SHORTEST_HEAD = 24  # bytes that a pipe must have given before its format is looked for


@dataclass(frozen=True)
class Lazy:
    """A function or class whose module is imported when it is first called."""

    module: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        return getattr(import_module(self.module), self.name)(*arguments)


class Option(NamedTuple):
    """A setting that a file cannot give for itself. Its value reaches the format as text."""

    name: str  # the keyword in Python
    metavar: str
    help: str
    is_path: bool = False  # whether the value names a file, which no output may then replace

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


TICK = Option("tick", "DURATION", "The step of a vendor file's time stamps, where it does not give it.")


class Certainty(Enum):
    """How sure a clue makes a format of a file, surest first. Among equals, the format declared first wins."""

    OPTION_AND_NAME = auto()  # the user gave an option that only this format takes
    HEADER = auto()  # the file begins with the format's header
    PLUG_IN_AND_NAME = auto()  # a plug-in recognises the content, and the extension is its own
    CONTENT = auto()  # the start of the file is unmistakably of this format
    HEADINGS = auto()  # a table has headings that many programs use
    VALUES = auto()  # a table has plausible numbers
    RECORDS_AND_NAME = auto()  # as RECORDS, and the extension agrees
    RECORDS = auto()  # plausible records were found, which may be chance or another format's payload
    PLUG_IN = auto()  # a plug-in recognises the content
    NAME = auto()  # only the extension tells
    OPTION = auto()  # only an option tells
    LAST_RESORT = auto()  # the format will probably refuse the file, but can best say why


class Clue(NamedTuple):
    """A sign that a file is of a format. It holds if all the conditions that it states do."""

    certainty: Certainty
    content: Callable[[bytes], bool] | None = None  # a test of the file's first bytes
    endings: tuple[str, ...] | None = None  # of the file's name, without that of its compression
    options: tuple[Option, ...] = ()  # of which the user gave at least one


@dataclass(frozen=True)
class FileFormat:
    """Everything that code outside a format may know about it."""

    name: str  # for --from and --to
    title: str
    extensions: tuple[str, ...] = ()
    _: KW_ONLY

    # Its code and options
    read: "Callable[[Source], Iterator[Batch]]"
    writer: "Callable[[Destination], Writer] | None" = None
    read_options: tuple[Option, ...] = ()
    write_options: tuple[Option, ...] = ()
    needs_history: bool = False  # its writer reads `Batch.history`
    plug_in: str = ""  # the package and version that supply it, unless it is built in

    # How it is recognised
    recognise: Callable[[bytes], bool] | None = None  # is given the first bytes of a file
    certainty: Certainty = Certainty.CONTENT  # that a yes from `recognise` gives
    head_size: int = SHORTEST_HEAD  # the fewest bytes that `recognise` is given, if the file has them
    is_known_by_extension: bool = True
    other_clues: tuple[Clue, ...] = ()

    # What its files are like
    is_text: bool = False
    may_be_empty: bool = False  # a file of no bytes is a capture of no messages
    # As a table that was sorted by any column: it is sorted where order matters, and --until reads all of it.
    may_be_unordered: bool = False
    is_in_order: "Callable[[Source], bool] | None" = None  # a quick proof that one file needs no sorting
    reads_from_any_byte: bool = False  # the reader finds its way in, so --until can sample a file's times
    applies_year: bool = False  # with --year, its messages do not show that the file held no year
    # Names the kinds of packet that its reader counts in `Source.stepped_over`.
    name_stepped_over: Callable[[int], str] | None = None

    # How --join reads consecutive files
    joins_as_bytes: bool = False  # a file may end anywhere, so one reader runs through all of them
    checks_own_seams: bool = False  # the reader itself reports a jump in time between two files
    # Given the heads of the first file and of a later one, returns how many bytes to drop from the later one.
    # Raises ValueError, with the reason, if the two cannot be joined.
    repeated_header: Callable[[bytes, bytes], int] | None = None

    # What reads back as it was written. The writer gives a notice for any other field that it loses.
    keeps: frozenset[str] = MESSAGE_FIELDS
    keeps_within_limits: frozenset[str] = frozenset()  # docs/reference/formats.md gives the limits
    keeps_metadata: frozenset[str] = frozenset()
    # The input formats of which an output could be taken for a full copy, though it holds only the 1553 messages.
    looks_like_copy_of: tuple[str, ...] = ()

    # A live stream is named by a URL that begins with this prefix, and not by --from.
    url_prefix: str = ""
    listen: "Callable[..., Source] | None" = None  # is given the URL, where to send notices, and the year

    def clues(self) -> Iterator[Clue]:
        yield from self.other_clues
        if self.recognise:
            yield Clue(self.certainty, self.recognise)
            if self.certainty is Certainty.RECORDS:
                yield Clue(Certainty.RECORDS_AND_NAME, self.recognise, self.extensions)
        if self.is_known_by_extension:
            yield Clue(Certainty.NAME, endings=self.extensions)

    def recognises(self, head: bytes, complain: Callable[[str], object]) -> bool:
        """Whether `recognise` says yes. The failure of a plug-in's is a no, and is told to `complain`."""
        try:
            return bool(self.recognise and self.recognise(head))
        except Error as error:
            complain(str(error))
            return False
