"""--join: a recording cut into files gives what it gave uncut."""

import gzip
import io
import json
import random
import struct
from itertools import pairwise

import pytest

import mil1553
from mil1553 import Message
from tests.helpers.chapter10 import SECOND, bus, time, tmats
from tests.helpers.command import SAMPLES, records, run
from tests.helpers.flights import digits, flight, held

REAL = ["errors-8ch.c10", "clean-dated.c10", "damaged.c10", "mixed-no-year.c10", "udp-stream.pcap"]


def stored(folder, pieces, extension=".c10"):
    paths = [folder / f"part{number}{extension}" for number in range(1, len(pieces) + 1)]
    for path, piece in zip(paths, pieces, strict=True):
        path.write_bytes(piece)
    return paths


def cut(data, places):
    return [data[begin:end] for begin, end in pairwise([0, *sorted(places), len(data)])]


def boundaries(data):
    """Where Chapter 10 packets begin, as far as their lengths chain."""
    place, found = 0, []
    while data[place : place + 2] == b"\x25\xeb":
        found.append(place)
        place += struct.unpack_from("<I", data, place + 4)[0]
    return found[1:]


def read(files, **options):
    capture = mil1553.read(files, on_notice=lambda _: None, **options)
    return [(message.number, message) for message in capture], capture.notices


def analysed(command, *arguments):
    found = json.loads(run(command, *arguments, "--json", status=None).out)
    for finding in found.get("findings", ()):
        del finding["open"]
    return found | {"file": None, "notices": None}


@pytest.mark.parametrize("name", REAL)
def test_a_real_recording_cut_anywhere(recordings, tmp_path, name):
    path = recordings / name
    data, chance = path.read_bytes(), random.Random(name)
    starts = boundaries(data) if path.suffix == ".c10" else []
    anywhere = [[1, 7, 7, 30], *([chance.randrange(len(data)) for _ in range(6)] for _ in range(2))]
    expected, _ = read(path)
    assert expected
    for places in [*anywhere, chance.sample(starts, min(len(starts), 5))]:
        pieces = stored(tmp_path, cut(data, places), path.suffix)
        assert read(pieces, join=True)[0] == expected, places
    pieces = stored(tmp_path, cut(data, [*anywhere[1], *places]), path.suffix)
    for command in ("check", "stats", "info"):
        assert analysed(command, *pieces, "--join") == analysed(command, path)


@pytest.mark.parametrize("repeated", [1, 2], ids=["TMATS", "and the first time packet"])
def test_a_real_recording_whose_files_each_repeat_its_head(recordings, tmp_path, repeated):
    data = (recordings / "errors-8ch.c10").read_bytes()
    starts = boundaries(data)
    first, *others = cut(data, starts[10::50])
    pieces = stored(tmp_path, [first, *(data[: starts[repeated - 1]] + piece for piece in others)])
    (found, notices), (expected, usual) = read(pieces, join=True), read(recordings / "errors-8ch.c10")
    assert len(pieces) > 3 and found == expected
    assert [notice.text for notice in notices] == [notice.text for notice in usual]


@pytest.mark.parametrize("extension", ["c10", "pcapng", "pcap", "csv", "jsonl", "parquet", "pcapng.gz"])
def test_the_files_of_a_split_join_again(tmp_path, extension):
    whole = stored(tmp_path, [flight(3)])[0]
    run("convert", whole, "--split", "250ms", "-o", tmp_path / f"split.{extension}")
    found, notices = read(sorted(tmp_path.glob("split*")), join=True)
    assert [(number, held(message), message.marks) for number, message in found] == [
        (n + 1, n, ()) for n in range(3000)
    ]
    assert notices == []


def own_file(second, sequence=0, of_day=None):
    """As a recorder begins a file."""
    head = tmats() + time(second * SECOND, of_day or digits(second), csdw=0 if of_day else 0x200)
    return (
        head
        + bus(2, second * SECOND + 1, sequence=sequence)
        + bus(2, second * SECOND + 9, sequence=sequence + 1)
    )


def test_a_lost_packet_at_a_seam_is_still_marked(tmp_path):
    found, _ = read(stored(tmp_path, [own_file(0), own_file(1), own_file(2, sequence=7)]), join=True)
    assert [message.marks for _, message in found] == [(), (), (), (), ("data_lost",), ()]


@pytest.mark.parametrize(
    "seconds, complaint",
    [
        ((0, 600), "begins 600 s after the file before it ends; is one missing?"),
        ((9, 0), "are they in order?"),
    ],
)
def test_files_that_do_not_follow_each_other_are_named(tmp_path, seconds, complaint):
    found, notices = read(stored(tmp_path, list(map(own_file, seconds))), join=True)
    assert len(found) == 4
    assert [notice.file for notice in notices if complaint in notice.text] == [str(tmp_path / "part2.c10")]


@pytest.mark.parametrize("extension", [".c10", ".pcapng", ".jsonl"])
@pytest.mark.parametrize(
    "year, dates", [([], ["1971-12-31", "1972-01-01"]), (["--year", 2025], ["2025-12-31", "2026-01-01"])]
)
def test_new_year_with_no_year(tmp_path, extension, year, dates):
    pieces = stored(
        tmp_path, [own_file(0, of_day="00 59 59 23 65 03"), own_file(1, of_day="00 00 00 00 01 00")]
    )
    if extension != ".c10":  # each converted alone, and so each dated 1971
        for piece in pieces:
            run("convert", piece, "-o", piece.with_suffix(extension))
    pieces = [piece.with_suffix(extension) for piece in pieces]
    assert [record["time"][:10] for record in records("convert", *pieces, "--join", *year)[::2]] == dates
    assert "--join" in run("show", *pieces, *year).err


def test_a_terminal_that_answered_in_the_file_before_is_not_dead(tmp_path):
    pieces = [tmp_path / "1.pcapng", tmp_path / "2.pcapng"]
    mil1553.write(pieces[0], [Message(0, [0x2C02, 0x2800])])
    mil1553.write(pieces[1], [Message(n * 10**7, [0x2C02], errors=["no_response"]) for n in (1, 2)])
    (finding,) = analysed("check", *pieces, "--join")["findings"]
    assert (finding["rule"], finding["source"], finding["packets"]) == ("no_response", 0, [2, 3])
    assert "Add --join" in run("check", *pieces, status=2).err


@pytest.mark.parametrize("command", [["show"], ["replay"], ["decode", "--icd", SAMPLES / "flight.icd.yaml"]])
def test_other_commands_join(tmp_path, command):
    data = (SAMPLES / "flight.c10").read_bytes()
    stored(tmp_path, cut(data, range(1000, 12_000, 1000)), ".piece")
    assert run(*command, tmp_path / "*.piece", "--join").out == run(*command, SAMPLES / "flight.c10").out


def test_the_report_joins(tmp_path):
    pieces = stored(tmp_path, cut(flight(1), [5000]))
    assert "1,000 messages on 1 channel" in run("report", *pieces, "--join", "-o", "-").out


def test_zipped_pieces_and_streams_join():
    first, second = cut(flight(2), [12_345])
    found, _ = read([io.BytesIO(gzip.compress(first)), io.BytesIO(second)], join=True)
    assert [held(message) for _, message in found] == list(range(2000))


def test_damage_is_placed_in_its_own_file(tmp_path):
    sound = bus(2, 20, sequence=2)
    pieces = stored(tmp_path, [own_file(0), sound + b"rubbish!" + bus(2, 30, sequence=3)])
    (notice,) = read(pieces, join=True)[1]
    assert (notice.file, notice.damage) == (str(pieces[1]), True)
    assert f"8 bytes at byte {len(sound)}:" in notice.text


def test_bad_requests(tmp_path):
    first, second = stored(tmp_path, [own_file(0), own_file(1)])
    cases = {
        "gone.c10: cannot read": [tmp_path / "gone.c10", "-o", "-"],
        "--join takes files of one format": [SAMPLES / "errors.pcapng", "-o", tmp_path / "x.csv"],
        "is also an input": [second, "-o", second, "--force"],
        "--join do not apply": [second, "-d", tmp_path / "out"],
    }
    for complaint, arguments in cases.items():
        assert complaint in run("convert", "--join", first, *arguments, status=2).err
    assert sorted(tmp_path.iterdir()) == [first, second] and second.read_bytes() == own_file(1)


def test_a_merge_of_consecutive_files_names_the_option(recordings, tmp_path):
    data = (recordings / "errors-8ch.c10").read_bytes()
    for place in (boundaries(data)[100], 500_001):
        notices = read(stored(tmp_path, cut(data, [place])))[1]
        assert [notice.file for notice in notices if "--join" in notice.text] == [str(tmp_path / "part2.c10")]


@pytest.mark.parametrize("offset_ns", [10**8, 60 * 10**9], ids=["overlapping", "a minute later"])
def test_a_merge_of_other_recordings_does_not(offset_ns):
    notices = read([SAMPLES / "flight.c10"] * 2, offsets_ns=[0, offset_ns])[1]
    assert [notice for notice in notices if "--join" in notice.text] == []


def test_files_out_of_order_after_a_quiet_channel(tmp_path):
    pieces = [own_file(5) + bus(3, 5 * SECOND + 20), own_file(6), own_file(0) + bus(3, 20)]
    assert len(read(stored(tmp_path, pieces), join=True)[0]) == 8


@pytest.mark.parametrize(
    "basis, year, days, expected",
    [
        ("year_assumed", None, [729, 365, 729, 729], [729, 730, 729, 729]),
        ("dated", 1971, [729, 729, 365, 365], [729, 729, 365, 365]),
    ],
    ids=["a stray stamp", "files that hold their year"],
)
def test_what_is_no_new_year(tmp_path, basis, year, days, expected):
    day_ns, pieces = 86_400 * 10**9, [tmp_path / "1.pcapng", tmp_path / "2.pcapng"]
    for piece, some in zip(pieces, (days[:2], days[2:]), strict=True):
        mil1553.write(piece, [Message(day * day_ns, [], time_basis=basis) for day in some])
    assert [message.time_ns // day_ns for _, message in read(pieces, join=True, year=year)[0]] == expected


@pytest.mark.parametrize(
    "seconds, said",
    [
        ((0, 4), []),
        ((0, 20), ["jumps on by 20 s at packet 2; is one missing?"]),
        ((1, 0), ["are they in order?"]),
    ],
)
def test_a_jump_between_files_of_another_format(tmp_path, seconds, said):
    pieces = [tmp_path / "1.pcapng", tmp_path / "2.pcapng"]
    for piece, second in zip(pieces, seconds, strict=True):
        mil1553.write(piece, [Message(second * 10**9, [])])
    notices = read(pieces, join=True)[1]
    assert [notice.text[-len(text) :] for notice, text in zip(notices, said, strict=True)] == said


def test_a_folder_of_pieces_says_how_to_take_them_all(tmp_path):
    stored(tmp_path, cut(flight(1), [21_000]), ".piece")
    assert f'give "{tmp_path / "*"}"' in run("info", tmp_path, "--join").err


def test_joined_captures_are_numbered_through():
    captures = [mil1553.read(io.BytesIO(own_file(second))) for second in range(2)]
    assert [number for number, _ in read(captures, join=True)[0]] == [1, 2, 3, 4]
