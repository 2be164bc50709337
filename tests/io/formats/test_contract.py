"""Every writable format keeps what the registry declares, and gives a notice for whatever else it loses."""

import gzip
import io
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from importlib import import_module
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mil1553
from mil1553 import Message, WordDetail
from mil1553.io import registry
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.stream import Stream
from mil1553.io.reading.open import Input
from mil1553.io.registry.declaration import MESSAGE_FIELDS, METADATA_FIELDS, Lazy
from mil1553.io.writing.output import Output
from mil1553.model.batch import Batch
from tests.helpers import strategies

NOON = 1_534_420_800 * 10**9
# What a notice must say for each field that is lost.
TOPICS = {
    "time_ns": "times finer",
    "words": "unknown words",
    "source": "source",
    "channel": "channel id",
    "gaps_ns": "response times",
    "marks": "marks",
    "stamp": "stamps",
    "time_basis": "time basis",
    "precision_ns": "precision",
    "gap_precision_ns": "precision",
    "counter_ns": "counter",
    "details": "details",
    "tags": "tags",
    "comments": "packet comments",
}
METADATA = {
    "channel_names": ({(0, 2): "Left wing, µ"}, "channel names"),
    "tmats": ({0: ["G\\106:07;\r\n"]}, "TMATS"),
    "source_names": ({0: "flight 7.c10"}, "source names"),
    "comments": (["Second sortie"], "capture comments"),
}


def recorded(number, words, **more):
    """As a recorder gives it, so within the limits of every format."""
    time = number * 123_456_700
    known = {"channel": 2, "stamp": "start", "precision_ns": 100, "gap_precision_ns": 100, **more}
    return Message(NOON + time, words, counter_ns=5 * 10**9 + time, **known)


ONE = recorded(0, [0x2C62, 0x2800, 0x1E10, 0x0012], gaps_ns=(6_200, None))
BROKEN = [
    recorded(0, [], errors=("message", "invalid_word")),
    recorded(1, [0x2C62], errors=("message", "no_response"), bus="B"),
    recorded(2, [0xB442, 0xB442, 0xB000, 0xD41E, 0x5555], rt_rt=True, gaps_ns=(100, 25_500), channel=65_535),
    recorded(3, range(300), errors=strategies.ERRORS, reserved_flags=0xC1C7, stamp="end"),
    recorded(40, [0xFFFF, 0, 0xEB25], gaps_ns=(None, 5_000), stamp="first_word_end", channel=1),
]
CASES = {"none": [], "one": [ONE], "broken": BROKEN}
# One field at a time, beyond what some format can hold.
UNUSUAL = {
    "time_ns": NOON + 1,
    "words": (0x2C62, None),
    "source": 7,
    "channel": 0,
    "gaps_ns": (25_600, 6_201),
    "marks": ("salvaged",),
    "stamp": "first_sync",
    "time_basis": "tai",
    "precision_ns": 1_000,
    "gap_precision_ns": 500,
    "counter_ns": 2**63,
    "details": (WordDetail(faults=("parity",)), WordDetail(), WordDetail(), WordDetail()),
    "tags": ((0x8000, b"abc"),),
    "comments": ('=1+1, "so"\nthey say',),
}
SEEDED = st.lists(strategies.messages(), max_size=4, unique_by=lambda m: (m.time_ns + 50) // 100)


# A waveform keeps no field as such: its own tests say what comes back.
CAPTURES = {name: entry for name, entry in registry.writable().items() if entry.keeps}


@pytest.fixture(params=CAPTURES.values(), ids=CAPTURES, scope="module")
def entry(request):
    return request.param


def write(entry, messages, cuts=(), metadata=None):
    edges = sorted({0, *cuts, len(messages)})
    batches = (Batch.from_messages(messages[begin:end]) for begin, end in pairwise(edges))
    file, notices = io.BytesIO(), []
    count = Output(entry.name).write(file, Stream(batches, metadata or Metadata()), notices.append)
    assert count == len(messages)
    return file.getvalue(), "\n".join(notice.text for notice in notices)


def read(file, **options):
    return list(mil1553.read(file, on_notice=lambda _: None, **options))


def check(entry, messages, found, notices):
    for given_message, got in zip(messages, found, strict=True):
        for name in MESSAGE_FIELDS:
            value = getattr(given_message, name)
            if getattr(got, name) != value:
                assert name not in entry.keeps
                # A format may supply a value where there was none: that is no loss.
                assert value in (None, ()) or re.search(TOPICS[name], notices), name


def check_exact(entry, messages, found):
    names = sorted(entry.keeps | entry.keeps_within_limits)
    got, wanted = ([{name: getattr(m, name) for name in names} for m in some] for some in (found, messages))
    assert got == wanted


def test_the_declarations_name_real_fields(entry):
    assert {field.name for field in fields(Message)} == MESSAGE_FIELDS
    of_the_run = {"bus_names", "is_excerpt"}  # from an ICD and from the options, not from a file
    stored = {field.name for field in fields(Metadata)} - of_the_run
    assert stored == METADATA_FIELDS == set(METADATA)
    assert entry.keeps | entry.keeps_within_limits <= MESSAGE_FIELDS
    assert entry.keeps_metadata <= METADATA_FIELDS


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("zipped", ["", ".gz"])
def test_by_path(entry, case, zipped, tmp_path):
    path, notices = tmp_path / f"out{entry.extensions[0]}{zipped}", []
    assert mil1553.write(path, CASES[case], on_notice=notices.append) == len(CASES[case])
    assert not notices
    assert list(tmp_path.iterdir()) == [path]
    assert (gzip.decompress if zipped else bytes)(path.read_bytes()) == write(entry, CASES[case])[0]
    check_exact(entry, CASES[case], read(path))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("packed", [bytes, gzip.compress], ids=["plain", "gzipped"])
def test_recognised_by_content(entry, case, packed, tmp_path):
    data, path = write(entry, CASES[case])[0], tmp_path / "out"
    path.write_bytes(packed(data))
    assert data or entry.may_be_empty
    check_exact(entry, CASES[case], read(path, format=None if data else entry.name))


@pytest.mark.parametrize("case", CASES)
def test_through_a_pipe(entry, case):
    near, far = os.pipe()

    def send():
        with os.fdopen(far, "wb") as pipe:
            return mil1553.write(pipe, CASES[case], format=entry.name)

    with ThreadPoolExecutor(1) as pool, os.fdopen(near, "rb") as pipe:
        sent = pool.submit(send)
        found = read(pipe, format=None if CASES[case] else entry.name)
        assert sent.result() == len(CASES[case])
    check_exact(entry, CASES[case], found)


@pytest.mark.parametrize("name", UNUSUAL)
def test_each_field_is_kept_or_its_loss_is_noticed(entry, name):
    messages = [replace(ONE, **{name: UNUSUAL[name]})]
    data, notices = write(entry, messages)
    found = read(io.BytesIO(data))
    check(entry, messages, found, notices)
    assert (found == messages) == (name in entry.keeps) == (not notices)


@pytest.mark.parametrize("name", METADATA)
def test_metadata_is_kept_as_declared(entry, name):
    value = METADATA[name][0]
    data = write(entry, [ONE], metadata=Metadata(**{name: value}))[0]
    stream = Input().open([io.BytesIO(data)], lambda _: None)
    assert sum(map(len, stream)) == 1
    assert (getattr(stream.metadata, name) == value) == (name in entry.keeps_metadata)


@pytest.mark.parametrize("name", METADATA)
def test_the_loss_of_metadata_is_noticed_except_in_a_plain_list_of_messages(entry, name):
    value, topic = METADATA[name]
    notices = write(entry, [ONE], metadata=Metadata(**{name: value}))[1]
    assert (topic in notices) == (name not in entry.keeps_metadata and not entry.is_text)


@settings(max_examples=40)
@given(messages=SEEDED)
def test_any_messages(entry, messages):
    data, notices = write(entry, messages)
    check(entry, messages, read(io.BytesIO(data), format=entry.name), notices)
    assert write(entry, messages, range(len(messages)))[0] == data


def test_the_bytes_do_not_depend_on_where_batches_are_cut(entry, recordings):
    messages = read(recordings / "clean-dated.c10")
    messages += [*BROKEN, *(replace(ONE, **{name: value}) for name, value in UNUSUAL.items()), *messages]
    whole = write(entry, messages)[0]
    for cuts in ([1], [len(messages) - 1], range(0, len(messages), 97), range(850, 885)):
        assert write(entry, messages, cuts)[0] == whole


@pytest.mark.parametrize(
    "entry", [*registry.built_in().values(), registry.by_url("udp://")], ids=lambda entry: entry.name
)
def test_a_declaration_names_code_that_exists(entry):
    values = [*vars(entry).values(), *(clue.content for clue in entry.clues())]
    named = [value for value in values if isinstance(value, Lazy)]
    assert named
    assert [
        each for each in named if not callable(getattr(import_module(each.module), each.name, None))
    ] == []
