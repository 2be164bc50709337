"""`mil1553 open` on recordings that Wireshark gets part by part."""

import json
import re
import shutil
import subprocess
import sys
import time
from collections import namedtuple
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import pytest

import mil1553
from benchmarks.desktop import virtual_display
from mil1553.io.reading.open import Input
from mil1553.wireshark import file_set, parts
from mil1553.wireshark.scratch import Scratch
from tests.helpers import tshark
from tests.helpers.command import MIL1553, SAMPLES, run
from tests.helpers.flights import flight, held

# Stands in for the window: keeps its arguments and the files that it could reach at its start.
_RECORDER = f"""#!{sys.executable}
import json, os, shutil, sys
from functools import partial
from pathlib import Path
kept = Path(os.environ["HOME"], "kept")
shutil.copytree(Path(sys.argv[-1]).parent, kept, ignore=shutil.ignore_patterns(".*", "home", "*.c10"))
(kept / "arguments").write_text(json.dumps(sys.argv[1:]))
"""
_NAME = re.compile(r"flight_(\d{5})_\d{14}\.pcapng")
Opened = namedtuple("Opened", "said path selected folder")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Of 620,000 messages."""
    path = tmp_path_factory.mktemp("recording") / "flight.c10"
    path.write_bytes(flight(620))
    return path


@pytest.fixture
def environment(tmp_path):
    for name in ("home", "scratch"):
        (tmp_path / name).mkdir()
    return tshark.environment(tmp_path / "home") | {"TMPDIR": str(tmp_path / "scratch")}


@pytest.fixture
def opened(tmp_path, environment):
    program = tmp_path / "home" / "wireshark"
    program.write_text(_RECORDER)
    program.chmod(0o755)

    def open_(*arguments, **options):
        kept = tmp_path / "home" / "kept"
        shutil.rmtree(kept, ignore_errors=True)
        said = run(
            "open", *arguments, env=environment | {"PATH": str(program.parent), "DISPLAY": ":0"}, **options
        ).err
        assert list((tmp_path / "scratch").iterdir()) == []
        given = json.loads((kept / "arguments").read_text())
        selected = int(given[given.index("-g") + 1]) if "-g" in given else None
        return Opened(said, Path(given[-1]), selected, kept)

    return open_


def ids(path, *arguments):
    """What the real tshark shows as the numbers in the recording."""
    output = tshark.run("-r", path, "-T", "fields", "-e", "frame.packet_id", *arguments, plugin=None)
    return list(map(int, output.split()))


def id_of_selected(view):
    return ids(view.folder / view.path.name, "-c", view.selected)[-1]


def test_a_large_recording_opens_at_its_first_part(opened, recording):
    view = opened(recording)
    assert view.path.name == "flight_00001_20180816120000.pcapng" and view.selected is None
    assert ids(view.folder / view.path.name) == list(range(1, 100_001))
    assert (view.folder / "flight_00002_20180816120140.pcapng").exists()
    span = "packets 1 to 100,000, 2018-08-16 12:00:00.000000 to 12:01:39.999000"
    assert re.search(rf"flight.c10: part 1 of about [67]: {span}", view.said)


@pytest.mark.parametrize(
    "options, number",
    [
        (["--packet", 1], 1),
        (["--packet", 400_000], 400_000),
        (["--packet", 620_000], 620_000),
        (["--at", "12:05:30.0005"], 330_002),
        (["--at", "11:59"], 1),
        (["--at", "228:12:09:00"], 540_001),
        (["--at", "500s", "--start", "100s", "-Y", "data.2 & 1"], 500_002),
    ],
)
def test_the_wanted_message_is_selected_amid_its_neighbours(opened, recording, options, number):
    view = opened(recording, *options)
    assert id_of_selected(view) == number
    assert f"going to packet {number:,}," in view.said
    assert number == 1 or view.selected >= 20_000
    assert view.selected <= 75_000
    part = int(_NAME.fullmatch(view.path.name)[1])
    present = {int(_NAME.fullmatch(path.name)[1]) for path in view.folder.glob("flight_*")}
    assert part == 1 or part - 1 in present
    assert number > 600_000 or part + 1 in present


def test_a_time_of_day_after_midnight(opened, tmp_path):
    (tmp_path / "night.c10").write_bytes(flight(5, lambda second: 86_398 + second))
    assert opened(tmp_path / "night.c10", "--at", "00:00:01").selected == 3001


def test_joined_files_and_a_pipe_open_in_parts(opened, recording, tmp_path):
    data = recording.read_bytes()
    (tmp_path / "a.c10").write_bytes(data[:7_000_001])
    (tmp_path / "b.c10").write_bytes(data[7_000_001:])
    assert (
        id_of_selected(opened(tmp_path / "a.c10", tmp_path / "b.c10", "--join", "--packet", 444_444))
        == 444_444
    )
    assert id_of_selected(opened("-", "--packet", 444_444, input=data)) == 444_444


def test_a_small_capture_opens_whole_and_a_large_one_if_asked(opened, recording, tmp_path):
    view = opened(SAMPLES / "errors.pcapng", "--packet", 3)
    assert (view.path, view.selected) == (SAMPLES / "errors.pcapng", 3)
    view = opened(recording, "--whole", "--packet", 600_000)
    assert (view.path.name, view.selected) == ("flight.pcapng", 600_000)
    stored = shutil.move(view.folder / "flight.pcapng", tmp_path / "scratch" / ".." / "whole.pcapng")
    assert mil1553.read(stored).to_arrow().num_rows == 620_000


@pytest.mark.parametrize(
    ("options", "numbers"),
    [
        (["--packet", 2], [1, 2, 3, 4]),
        (["--at", "1s"], [3, 2, 4, 1]),
        (["--packet", 2, "b.csv"], [3, 2, 4, 1, 1]),
    ],
)
def test_a_table_out_of_order_opens_at_the_wanted_row(opened, tmp_path, options, numbers):
    mil1553.write(tmp_path / "a.csv", [mil1553.Message(n * 10**9, [0x2C02]) for n in (3, 1, 0, 2)])
    mil1553.write(tmp_path / "b.csv", [mil1553.Message(9 * 10**9, [0x2C02])])
    view = opened("a.csv", *options, cwd=tmp_path)
    assert (ids(view.folder / view.path.name), id_of_selected(view)) == (numbers, 2)


def test_a_filtered_capture_shows_the_numbers_and_comments_of_the_recording(opened, tmp_path):
    messages = [mil1553.Message(n, [0x2C02] * n, comments=["odd"] * (n % 2)) for n in range(5)]
    mil1553.write(tmp_path / "a.pcapng", messages)
    view = opened(tmp_path / "a.pcapng", "-Y", "frame.number > 2")
    shown = tshark.fields(view.folder / view.path.name, ["frame.packet_id", "frame.comment", "word_count"])
    assert [list(packet.values()) for packet in shown] == [
        [["3"], [], ["2"]],
        [["4"], ["odd"], ["3"]],
        [["5"], [], ["4"]],
    ]


@pytest.mark.parametrize("options", [["--packet", 620_001], ["--at", "13:00"]])
def test_a_message_that_is_not_there(environment, recording, options):
    said = run("open", recording, *options, env=environment, status=2).err
    assert re.search(
        "has no (packet 620,001|message at 13:00); it has packets 1 to 620,000, 2018-08-16 12:00", said
    )


def test_with_no_display_tshark_lists_the_packets_around(environment, recording):
    done = run("open", recording, "--packet", 444_444, env=environment)
    assert [int(line.split()[0]) for line in done.out.splitlines()] == list(range(444_424, 444_465))
    assert "12:07:24.443000000 2 A" in " ".join(done.out.split()) and "no display" in done.err


def test_with_no_display_and_no_tshark_the_window_is_not_tried(environment, tmp_path):
    (tmp_path / "wireshark").symlink_to(shutil.which("wireshark"))
    said = run("open", SAMPLES / "flight.c10", env=environment | {"PATH": str(tmp_path)}, status=2).err
    assert "there is no display" in said and "`mil1553 show`" in said


class TestFileSet:
    """With parts of 1,000 messages, and so 20 of them."""

    @pytest.fixture
    def files(self, tmp_path, monkeypatch):
        for module in (parts, file_set):
            monkeypatch.setattr(module, "PART_MESSAGES", 1000)
        monkeypatch.setattr(parts, "_KEPT_BEHIND", 3000)
        path = tmp_path / "flight.c10"
        path.write_bytes(flight(20))
        (tmp_path / "scratch").mkdir()

        def reread():
            return Input().open([path], print)

        with closing(reread()) as stream:
            cursor = parts.Cursor(stream.batches)
            files = file_set.FileSet(
                stream, cursor, 10_500, "flight", Scratch(tmp_path / "scratch", print), reread
            )
            cursor.skip_to(7_400)
            yield files
            files.close()

    @staticmethod
    def free(monkeypatch, size):
        monkeypatch.setattr(Scratch, "free", size)

    def test_every_part_is_reached_in_both_directions_within_the_space(self, files, tmp_path, monkeypatch):
        self.free(monkeypatch, 600_000)  # a part takes 96,000 bytes
        files.begin()
        for part in [*range(10, 20), *range(19, -1, -1), *range(20)]:
            assert [held(message) for message in mil1553.read(files.parts[part].path)] == list(
                range(1000 * part, 1000 * part + 1000)
            )
            assert {part - 1, part + 1} & set(range(20)) <= set(files.parts)
            files.in_view = part
            while files.step():
                pass
            assert sum(path.stat().st_size for path in (tmp_path / "scratch").iterdir()) <= 500_000
        assert files.count == 20

    def test_too_little_space_is_said_before_any_is_used(self, files, tmp_path, monkeypatch):
        self.free(monkeypatch, 200_000)
        with pytest.raises(
            mil1553.WriteError, match=r"about 480,000 bytes .* only 200,000 bytes is free.*TMPDIR"
        ):
            files.begin()
        assert list((tmp_path / "scratch").iterdir()) == []


def wait_until_idle(program):
    """Wireshark's menus are complete once it has loaded the capture, and its CPU time has stopped growing."""
    used = None
    for _ in range(300):
        before, used = (
            used,
            sum(sum(child.cpu_times()[:2]) for child in psutil.Process(program.pid).children()),
        )
        if before and used - before < 0.05:
            return
        time.sleep(1.5)


def test_the_real_window_goes_on_to_the_next_part(environment, tmp_path):
    path, log = tmp_path / "flight.c10", tmp_path / "log"
    path.write_bytes(flight(151))
    next_file = ["alt+f", *["Down"] * 6, "Right", "Down", "Return"]  # File > File Set > Next File
    with virtual_display() as display, log.open("wb") as said:
        environment |= {"DISPLAY": display, "XDG_RUNTIME_DIR": str(tmp_path)}
        xdotool = partial(subprocess.run, env=environment, check=True, timeout=300)
        program = subprocess.Popen([MIL1553, "open", path], env=environment, stderr=said)
        try:
            xdotool(["xdotool", "search", "--sync", "--onlyvisible", "--name", "flight_00001", "windowfocus"])
            wait_until_idle(program)
            xdotool(["xdotool", "key", "--delay", "150", *next_file])
            wait_until_idle(program)
        finally:
            program.terminate()
            program.wait()
    assert "part 2 of 2: packets 100,001 to 151,000" in log.read_text()
    assert list((tmp_path / "scratch").iterdir()) == []


def test_a_window_that_cannot_reach_its_display(environment):
    said = run("open", SAMPLES / "flight.c10", env=environment | {"QT_QPA_PLATFORM": "none"}, status=2).err
    assert "with DISPLAY unset, tshark lists the capture" in said


def test_an_empty_selection_is_said_to_be_one(environment):
    assert (
        "no message is selected" in run("open", SAMPLES / "flight.c10", "--start", "1h", env=environment).err
    )
