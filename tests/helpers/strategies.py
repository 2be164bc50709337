"""Messages that use every field of the link type."""

from hypothesis import strategies as st

from mil1553 import Message, WordDetail

ERRORS = ("message", "format", "no_response", "word_count", "sync", "invalid_word")
MARKS = (
    "data_lost",
    "bad_checksum",
    "clock_step",
    "not_simulated",
    "counter_sync_error",
    "salvaged",
    "bit_15",
)
FAULTS = ("parity", "inverted_sync", "manchester", "bit_count", "gap")


def some_of(names):
    return st.sets(st.sampled_from(names)).map(lambda chosen: tuple(name for name in names if name in chosen))


def optional(least, most):
    return st.none() | st.integers(least, most)


_word, _gap = st.integers(0, 0xFFFF), optional(0, 2**32 - 2)
_detail = st.builds(
    WordDetail,
    sync=st.sampled_from(["command", "data"]),
    bus=st.sampled_from([None, "A", "B"]),
    faults=some_of(FAULTS),
    manchester_bit=optional(1, 20),
    extra_bits=st.integers(-19, 20),
    gap_ns=_gap,
)


@st.composite
def messages(draw):
    words = draw(st.lists(_word, max_size=40) | st.lists(_word | st.none(), max_size=4))
    details = st.lists(_detail, min_size=len(words), max_size=len(words)) if len(words) < 5 else st.nothing()
    return Message(
        draw(st.integers(0, 4 * 10**18)),
        words,
        source=draw(_word),
        channel=draw(_word),
        bus=draw(st.sampled_from("AB")),
        rt_rt=draw(st.booleans()),
        gaps_ns=(draw(_gap), draw(_gap)),
        errors=draw(some_of(ERRORS)),
        marks=draw(some_of(MARKS)),
        stamp=draw(st.sampled_from(["unknown", "start", "end", "first_parity", "value_15"])),
        time_basis=draw(st.sampled_from(["dated", "year_assumed", "elapsed", "tai"])),
        precision_ns=draw(optional(1, 2**32 - 1)),
        gap_precision_ns=draw(optional(1, 2**32 - 1)),
        counter_ns=draw(optional(0, 2**64 - 2)),
        reserved_flags=draw(_word) & 0xC1C7,
        details=draw(st.just(()) | details),
        tags=draw(st.lists(st.tuples(st.integers(2, 0xFFFF), st.binary(max_size=5)), max_size=2)),
        comments=draw(st.lists(st.text(max_size=8), max_size=2)),
    )
