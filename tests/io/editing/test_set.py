"""--set, --no-tmats and `info --tmats`."""

import json
import re
from dataclasses import replace

import pyarrow.parquet as pq
import pytest

import mil1553
from mil1553 import Message
from tests.helpers.command import SAMPLES, records, run
from tests.helpers.editing import convert

ICD = """
bit_numbering: lsb0
messages:
  store:
    rt: 5
    sa: 3
    direction: transmit
    checksum: {word: last, type: 1760}
    signals:
      id: {word: 1}
      mode: {word: 2, bits: 15..14, values: {3: Armed}}
      low: {word: 2, bits: 7..0, scale: 0.5, unit: V, max: 10}
      flag: {word: 2, bit: 0, type: boolean}
      tail: {word: 4}
      coarse: {word: 3, scale: 4, min: 3, max: 11}
  a.b=c: {rt: 6, sa: 1, direction: R, checksum: {word: last, type: sum}, signals: {text: {word: 1, type: ascii}}}
  fuel:
    rt: 7
    sa: 1
    direction: T
    when: {page: 1}
    checksum: {word: 5, type: xor}
    signals:
      page: {word: 1, bits: 3..0}
      good: {word: 1, bit: 15, type: boolean}
      mass: {word: 2, valid_if: good}
      spare: {word: 3}
  pages: {rt: 7, sa: 1, direction: T, checksum: {word: 3, type: sum}, signals: {page: {word: 1, bits: 3..0}}}
"""


@pytest.fixture
def edit(tmp_path):
    (tmp_path / "icd.yaml").write_text(ICD)

    def edited(messages, *settings, **others):
        output = tmp_path / "out.pcapng"
        notices = convert(messages, output, settings=settings, icd=tmp_path / "icd.yaml", **others)
        return list(mil1553.read(output)), notices

    return edited


def test_a_signal_is_set_and_the_checksum_mended(edit):
    # 0001 C000 0F00 1E0B is an example of MIL-STD-1760E B.4.1.1.2.2, and all zeros have the checksum 0.
    # By its rule, 0F00 in word 3 adds 1E00 to the checksum.
    good = Message(1, [0x2C64, 0x2800, 0, 0, 0x0F00, 0x1E00])
    bad = Message(2, [0x2C64, 0x2800, 0, 0, 0x0F00, 0x1E00 ^ 0x0110])
    others = [Message(3, [0x2C64], errors=["no_response"]), Message(4, [0x2C84, 0x2800, 0, 0, 0, 0])]
    found, notices = edit([good, bad, *others], "store.id=1", "icd.store.mode=armed")
    assert found == [
        replace(good, words=[0x2C64, 0x2800, 1, 0xC000, 0x0F00, 0x1E0B], marks=["edited"]),
        replace(bad, words=[0x2C64, 0x2800, 1, 0xC000, 0x0F00, 0x1E0B ^ 0x0110], marks=["edited"]),
        *others,
    ]
    assert "set store.id to 1 in 2 messages; not in 1 more" in notices


def test_a_sum_stays_as_wrong_as_it_was(edit):
    found, notices = edit([Message(1, [0x3023, 0xFFFF, 2, 1 + 5, 0x3000])], "a.b=c.text=OK", "store.id=0x10")
    assert found[0].data == (0x4F4B, 2, 0x4F4B + 2 + 5)
    assert "no message of the output is store, so store.id was not set" in notices


def test_only_the_layout_is_set_and_a_checksum_covers_an_earlier_one(edit):
    fuel, invalid, other = (
        Message(time, [0x3C25, 0x3800, header, 0, header, 0, 0]) for time, header in enumerate((0x8001, 1, 2))
    )
    found, notices = edit([fuel, invalid, other], "fuel.mass=3")
    assert [message.data for message in found] == [(0x8001, 3, 0x8004, 0, 6), (1, 3, 4, 0, 6), other.data]
    assert "set fuel.mass to 3 in 2 messages; in 1 of them, good says that it is invalid" in notices
    assert edit([invalid], "pages.page=9")[0][0].data == (9, 0, 9, 0, 0)
    assert edit([fuel], "fuel.spare=1")[0] == [fuel]  # it is the checksum that the pages share


@pytest.mark.parametrize(("value", "stored"), [("11", 12), ("2.5", 4), ("1", 0), ("8", 8)])
def test_the_limits_apply_to_the_value_as_it_is_stored(edit, value, stored):
    [message], notices = edit([Message(1, [0x2C64, 0x2800, 0, 0, 0, 0])], f"store.coarse={value}")
    assert message.data[2] * 4 == stored
    assert ("beyond the ICD's limits" in notices) == (not 3 <= stored <= 11)


def test_a_transfer_that_the_monitor_misread_is_left_alone(edit):
    # The first data word was taken for the transmit command of RT-to-RT, and the rest for its answer.
    misread = Message(1, [0x3023, 0x2C61, 0x2800, 0x5C00, 0x3000], rt_rt=True)
    found, notices = edit([misread], "store.id=1")
    assert found == [misread]
    assert "in 0 messages; not in 1 more" in notices


def test_a_table_does_not_say_whether_edited_data_changed(tmp_path):
    (tmp_path / "icd.yaml").write_text(ICD)
    messages = [Message(time, [0x2C64, 0x2800, time, 0, 0, 0]) for time in (1, 2)]
    convert(messages, tmp_path / "out.parquet", settings=["store.id=7"], icd=tmp_path / "icd.yaml")
    table = pq.read_table(tmp_path / "out.parquet").to_pydict()
    assert table["changed"] == table["unchanged_for"] == [None, None]


@pytest.mark.parametrize(
    ("setting", "said"),
    [("store.low=1.3", "to 1.5, the nearest step to 1.3, in 1"), ("store.low=3/2 V", "to 3/2 V in 1")],
)
def test_the_notice_gives_the_value_that_was_stored(edit, setting, said):
    assert said in edit([Message(1, [0x2C64, 0x2800, 0, 0, 0, 0])], setting)[1]


def test_other_bits_stay_and_blanking_wins(edit):
    messages = [Message(time, [0x2C64, 0x2800, 7, 0xFFFF, 8, 9]) for time in (1, 2)]
    found, notices = edit(messages, "store.low=10.5 V", "store.flag=on", zero="frame.number == 2")
    assert [message.data[:3] for message in found] == [(7, 0xFF15, 8), (0, 0, 0)]
    assert "beyond the ICD's limits" in notices
    assert edit(messages, "store.tail=1")[0] == messages  # the checksum stands in its place


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        (["store.id"], "write MESSAGE.SIGNAL=VALUE"),
        (["id=1"], "did you mean store.id?"),
        (["store.id=65536"], "--set store.id=65536: id holds from 0 to 65535"),
        (["store.id=nan"], "takes a number"),
        (["store.low=0x10"], "could be bits or a value"),
        (["store.mode=armd"], "did you mean Armed?"),
        (["store.mode=1,5"], "mode takes a number or a name ('Armed'), not '1,5'"),
        (["store.low=5 mV"], "low takes a number in V, not '5 mV'"),
        (["STORE.IDD=1"], "did you mean store.id?"),
        (["fuel.page=2"], "would not be the layout fuel"),
        (["store.id=1", "store.id=2"], "id is given two values"),
        (["store.low=1", "store.flag=true"], "low and flag share bits"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(edit, tmp_path, settings, problem):
    with pytest.raises(mil1553.Error, match=re.escape(problem)):
        edit([], *settings)
    assert not (tmp_path / "out.pcapng").exists()


def test_a_replay_sends_the_new_value():
    flight, icd = SAMPLES / "flight.c10", SAMPLES / "flight.icd.yaml"
    found = records("replay", flight, "--icd", icd, "--set", "nav.altitude=500", "--until", "0.1")
    nav = [record for record in found if record["words"][0] == 0x2C64]
    assert nav and all(record["words"][2] == 500 and record["marks"] == ["edited"] for record in nav)
    assert "--set needs --icd" in run("replay", flight, "--set", "nav.altitude=500", status=2).err


@pytest.mark.parametrize("extension", ["pcapng", "parquet", "c10"])
def test_an_excerpt_says_that_it_holds_the_tmats(tmp_path, extension):
    source, output = tmp_path / "flight.c10", tmp_path / f"out.{extension}"
    source.write_bytes((SAMPLES / "flight.c10").read_bytes().replace(b"DST-1:OTH", b"DST-1:HTO"))
    assert "still holds" not in convert(source, output)
    assert "still holds" in convert(source, output, until="1")
    assert "still holds" in convert(source, output, zero="rt == 12").splitlines()[-1]
    assert b"DST-1:HTO" in output.read_bytes()
    assert "still holds" not in convert(source, output, until="1", no_tmats=True)
    assert b"DST-1:HTO" not in output.read_bytes()


def test_comments_go_with_the_tmats(tmp_path):
    messages, output = [Message(1, [0x2C61, 0x2800, 1], comments=["Range 7"])], tmp_path / "out.pcapng"
    assert "has comments that were not searched" in convert(messages, output, zero="rt == 6")
    assert "comments" not in convert(messages, output, zero="rt == 6", no_tmats=True)
    assert b"Range 7" not in output.read_bytes()


def test_info_prints_the_tmats(tmp_path):
    source = tmp_path / "flight.c10"
    source.write_bytes((SAMPLES / "flight.c10").read_bytes().replace(b"DST-1:OTH", b"DST-1:\x1b[m"))
    assert r"G\DST-1:\x1b[m;" in run("info", source, "--tmats").out.splitlines()
    (record,) = json.loads(run("info", source, "--tmats", "--json").out)["tmats"]
    assert record["text"].encode() in source.read_bytes()
