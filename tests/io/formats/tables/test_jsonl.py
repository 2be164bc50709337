import io

import pytest

import mil1553
from mil1553 import Message
from tests.helpers.command import run

LINE = '{"time": "2018-08-16T17:26:23.000123400Z", "words": [3202, null, 4660, 22136], "comments": ["é"]}'
EXPECTED = Message(1_534_440_383_000_123_400, [3202, None, 4660, 22136], comments=["é"])


def read(data):
    capture = mil1553.read(io.BytesIO(data), format="jsonl")
    return list(capture), [notice.text for notice in capture.notices]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_as_people_save_it(encoding, newline):
    capture = mil1553.read(io.BytesIO(newline.join(["", LINE, " ", LINE]).encode(encoding)), format="jsonl")
    assert list(capture) == [EXPECTED] * 2


@pytest.mark.parametrize("time", ["2018-08-16 17:26:23,0001234", "2018/08/16 19:26:23.0001234+02:00"])
def test_other_spellings_of_a_time(time):
    assert read(LINE.replace("2018-08-16T17:26:23.000123400Z", time).encode())[0] == [EXPECTED]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (LINE[:30], "not JSON"),
        ("[" * 100_000, "nested too deeply"),
        ("[1]", "not a JSON object"),
        ('{"words": []}', '"time" is missing'),
        (LINE.replace("3202", "70000"), "a word must be"),
        (LINE.replace("3202", "true"), '"words" must hold numbers'),
        (LINE.replace("2018-08-16", "01/02/2018"), "'01/02/2018T17:26:23.000123400Z' is not a time"),
        (LINE.replace("{", '{"details": [3], '), '"details" must hold objects'),
        (LINE.replace("{", '{"stamp": [], '), "stamp must be among"),
    ],
    ids=range(9),
)
def test_a_bad_line_is_named_and_the_others_are_kept(line, cause):
    messages, [notice] = read(f"{line}\n{LINE}".encode())
    assert messages == [EXPECTED]
    assert notice.startswith(f"skipped line 1: {cause}")
    with pytest.raises(mil1553.ReadError, match="line 1: "):
        read(line.encode())


def test_a_misspelt_key_is_pointed_out():
    assert read(LINE.replace("{", '{"chanel": 2, "format": "rt_bc", ').encode())[1] == [
        "ignored the keys 'chanel'"
    ]


def test_a_key_in_two_spellings_is_not_guessed_at():
    with pytest.raises(mil1553.ReadError, match='"words" is given twice'):
        read(LINE.replace("{", '{"Words": [1], ').encode())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_it_is_recognised_with_its_start_overwritten(encoding):
    data = (
        b"?" * 100
        + f"{LINE}\n".encode(encoding)[100:]
        + (f"{LINE}\n" * 3).encode(encoding).lstrip(b"\xff\xfe")
    )
    assert list(mil1553.read(io.BytesIO(data)))[-2:] == [EXPECTED] * 2


def test_a_table_that_pandas_wrote_with_floats(tmp_path):
    import pandas as pd

    original = [
        Message(1000, [0x2C61, 0x2800, None], gaps_ns=(6200, None), precision_ns=100),
        Message(2000, [0x2C02, 0x2800]),
    ]
    mil1553.write(tmp_path / "a.parquet", original)
    frame = pd.read_parquet(tmp_path / "a.parquet").drop(columns=["details", "tags"])
    text = frame.to_json(orient="records", lines=True, date_format="iso", date_unit="ns")
    assert "11361.0" in text
    done = run("convert", "-", "-o", "-", input=text.encode())
    assert list(mil1553.read(io.BytesIO(done.stdout))) == original and done.err == ""


@pytest.mark.parametrize(
    "words, expected", [("11361.0, 1.024e4, NaN", [(11361, 10240, None)]), ("1.5", []), ("Infinity", [])]
)
def test_only_whole_floats_are_words(words, expected):
    lines = [f'{{"time": "2024-06-01", "words": [{each}], "format": "rt_bc"}}\n' for each in ("11361", words)]
    capture = mil1553.read(io.BytesIO("".join(lines).encode()), on_notice=lambda _: None)
    assert [message.words for message in capture][1:] == expected
    assert len(capture.notices) == 1 - len(expected)


def test_a_message_made_of_floats_has_a_format():
    assert str(Message(0, [11361.0, 10240.0, 1.0])) == "05 T 03 01 RT→BC"
