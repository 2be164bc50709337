"""What tshark cannot be asked about: our own spellings, times, signals, mistakes and limits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mil1553.errors import Error
from mil1553.filter import compile_filter
from mil1553.filter.frame import FRAME_FIELDS
from mil1553.filter.syntax import MAX_DEPTH
from mil1553.model.batch import Batch
from mil1553.model.fields import FIELDS
from mil1553.model.message import Message, WordDetail
from mil1553.util.times import from_iso
from tests.helpers import command

_SYNCS = [WordDetail(sync=sync) for sync in ("command", "data", "data")]
# 9 December is day 343, and day 344 in a leap year.
BATCH = Batch.from_messages(
    [
        Message(from_iso("2018-12-09T16:47:12.35"), [0x2862, 0x1234, 0x2222, 0x2800]),
        Message(from_iso("2018-12-09T16:47:13.850000001"), [0x2C62, 0x2808], bus="B"),
        Message(from_iso("2018-12-09T23:59:59"), [0x2862, 0x3482, 0x3000, 1, 2, 0x2800], rt_rt=True),
        Message(from_iso("2020-12-08T16:47:12.35"), [0x4022, 8, 9], details=_SYNCS, errors=("no_response",)),
        Message(from_iso("2021-01-01T00:00:01"), [], counter_ns=2**64 - 2),
    ]
)


def rows(text, signals=None):
    return np.flatnonzero(compile_filter(text, signals).mask(BATCH)).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("bus == B", [1]),
        ("bus == 'B'", [1]),
        ("format in {rt_rt rt_bc}", [1, 2]),
        ('format matches r"^RT_\\w\\w$"', [1, 2]),
        ("word.sync == data", [3]),
        ("rt == 05 AND NOT bus == B", [0, 2]),
        ("rt == 010", [3]),
        ("rt == 0b110", [2]),
        ("rt in {6..8}", [2, 3]),
        ("all rt in {5, 6}", [0, 1, 2]),
        ("5 < rt", [2, 3]),
        ("rt != 5", [3]),
        ("rt not in {5}", [3, 4]),
        ("count(data) == 0", [1, 4]),
        ("(data.1 & 0xff00) == 0x1200", [0]),
        ("8 & status", [1]),
        ("number & 1 == 0", [1, 3]),
        ("counter_ns == 0xfffffffffffffffe", [4]),
        ("counter_ns in {0xfffffffffffffffd, 1}", []),
        ("rt == 5 xor rt == 6", [0, 1]),
        ("rt == 5 ^^ rt == 6 and bus == B", [0, 1, 2]),
        ("rt == 6 or rt == 5 xor rt == 5", [2]),
        ("time == 343:16:47:12.35", [0, 3]),
        ("time in {343:16:47:13..343:23:59:59}", [1, 2]),
        ("time in {343:23:00:00..001:00:00:01}", [2, 4]),
        ("time in {23:00..01:00}", [2, 4]),
        ("time > 16:47:13.85", [1, 2]),
        ("time >= 2020-12-08", [3, 4]),
        ("time == 2018-12-09 23:59:59", [2]),
        ('time == "2018-12-10T00:59:59+01:00"', [2]),
        ("time in {2018-12-09T16:47:13Z..2019-01-01}", [1, 2]),
        ('frame.time == "Dec  9, 2018 16:47:13.850000001 UTC"', [1]),
        ("time < 9999-01-01", [0, 1, 2, 3, 4]),
        ("time <= 1.5", [0]),
        ("time_relative <= 1.500000001", [0, 1]),
        ("time in {1500ms..1min}", [1]),
        ("frame.time_epoch == 1544374033.850000001", [1]),
        ("frame.time_epoch == 1544374033.85", []),
    ],
)
def test_selects(text, expected):
    assert rows(text) == expected


def test_time_from_the_start_counts_from_each_input_s_first_message():
    compiled = compile_filter("time > 1")
    assert [len(batch) for batch in compiled.select([BATCH[:0], BATCH[:1], BATCH[1:]])] == [4]
    assert [len(batch) for batch in compiled.select([BATCH[1:]])] == [3]


def test_signals():
    def signal(*values):
        def read(batch):
            found = np.flatnonzero(batch.word(0) == 0x2862)
            return found, np.array(values)[: len(found)]

        return read

    signals = {"nav.height": signal(-1.5, 1e4), "gear": signal("UP", "DOWN"), "rt": signal(-3, 6)}
    assert rows("icd.nav.height < -1e-3", signals) == [0]
    assert rows("mil1553.icd.gear == DOWN", signals) == [2]
    assert rows("icd.gear contains U", signals) == [0]
    assert rows("icd.rt == rt", signals) == [2]
    assert rows("icd.rt in {-5..0} or not icd.gear", signals) == [0, 1, 3, 4]
    with pytest.raises(Error, match=r"did you mean icd\.gear"):
        rows("icd.gaer", signals)


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("rt == 5 and chanel == 2", "chanel", "did you mean channel?"),
        ("mil1553.silentrt == 5", "mil1553.silentrt", "did you mean silent_rt?"),
        ("busy == 1", "busy", "did you mean status.busy?"),
        ("RT == 5", "RT", "did you mean rt?"),
        ("rt == staus.rt", "staus.rt", "did you mean status.rt?"),
        ("format == rtrt", "rtrt", "did you mean rt_rt?"),
        ("bus in {A, C}", "C", "one of A, B"),
        (
            "mil1553.expert.late_response",
            "mil1553.expert.late_response",
            "only in Wireshark; `mil1553 check`",
        ),
        ("mil1553.next == 7", "mil1553.next", "only in Wireshark"),
        ("_ws.expert", "_ws.expert", "only in Wireshark"),
        ("tr == T", "T", "1 for T (transmit) and 0 for R"),
        ('tr in {"R"}', '"R"', "1 for T (transmit) and 0 for R"),
        ("rt = 5", "=", "write =="),
        ("rt == 08", "08", "octal"),
        ("data == 1E10", "1E10", "write 0x1E10"),
        ("data == 0x10000", "0x10000", "0 to 65535"),
        ("rt == -1", "-1", "does not fit"),
        ("rt == 1.5", "1.5", "whole number"),
        ("status.busy == 2", "2", "1 or 0"),
        ("rt in {9..3}", "9..3", "empty"),
        ("bus & 1", "bus", "no bit mask"),
        ("rt == bus", "bus", "cannot be compared"),
        ("rt and (sa or wc", "(", "never closed"),
        ('bus == "A', '"', "never closed"),
        ("rt == 5 sa", "sa", "not expected"),
        ("len(data) > 1", "len", "count()"),
        ('format ~ "("', '"("', "regular expression"),
        ("time > 367:00:00:00", "367:00:00:00", "1 to 366"),
        ("time > 2018-02-30", "2018-02-30", "not a time"),
        ("time in {1s..16:00}", "1s..16:00", "same way"),
    ],
)
def test_a_mistake_is_underlined(text, place, cause):
    with pytest.raises(Error) as caught:
        compile_filter(text)
    said, line, marks = str(caught.value).splitlines()
    assert cause in said
    assert line.strip() == text
    assert line[marks.index("^") : len(marks)] == place


_PIECES = 'rt data bus time time_epoch error mil1553 response_time counter_ns count(data) 5 -1 1.5 A 1:00 ""'
_PIECES += " == != < ~ contains & and or xor not any all in { } .. , ( ) 0x 1e999 µ"


@given(st.lists(st.lists(st.sampled_from(_PIECES.split()), max_size=5).map(" ".join), min_size=30))
def test_any_text_gives_a_mask_or_an_error(texts):
    for text in texts:
        try:
            mask = compile_filter(text).mask(BATCH)
        except Error:
            continue
        assert (mask.dtype, mask.shape) == (bool, (len(BATCH),))


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("not ", ""), ("!(", ")"), ("(rt or ", ")")])
def test_a_filter_nested_10_000_deep_is_refused(before, after):
    done = command.run("filter", before * 10_000 + "rt" + after * 10_000, "absent.c10", status=2)
    assert f"nested more than {MAX_DEPTH} deep" in done.err
    assert len(done.err) < 400


def test_up_to_the_limits():
    assert rows("(error or tag xor rt and " * MAX_DEPTH + "rt == 6" + ")" * MAX_DEPTH) == [2, 3]
    assert rows(" or ".join(f"(data == {word})" for word in range(9, 3000))) == [3]
    with pytest.raises(Error, match="too long"):
        compile_filter("rt or " * 20_000 + "rt")


@pytest.mark.parametrize(
    "field", [f for f in (*FIELDS.values(), *FRAME_FIELDS) if "int" in f.type], ids=lambda f: f.name
)
def test_every_whole_number_takes_the_widest_mask_of_its_type(field):
    ones = -1 if field.type.startswith("int") else np.iinfo(field.type).max
    assert rows(f"{field.name} & {ones} != 0") == rows(f"{field.name} != 0")


def test_a_regular_expression_cannot_run_away():
    signals = {"text": lambda batch: (np.arange(len(batch)), np.full(len(batch), "a" * 64))}
    assert rows('icd.text matches "(a*)*b"', signals) == []
    assert rows('icd.text matches "^(A*)*$"', signals) == [0, 1, 2, 3, 4]
    with pytest.raises(Error, match="at most 1,000 characters"):
        compile_filter(f"bus ~ {'a' * 1001}")
    with pytest.raises(Error, match="limit of 32 regular expressions"):
        compile_filter(" or ".join(["bus ~ a"] * 33))


def test_header_fields_need_no_roles():
    batch = BATCH[:]
    compile_filter("channel == 2 or error or bus == B or time > 1 or word == 5").mask(batch)
    assert "layouts" not in vars(batch)


def test_the_fields_command_lists_every_field():
    names = [line.split()[0] for line in command.run("fields").out.splitlines()[1:]]
    assert set(names) >= {*FIELDS, "frame.time"}
    assert rows(" or ".join(names)) == [0, 1, 2, 3, 4]
