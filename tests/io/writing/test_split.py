import resource

import mil1553
from mil1553 import Message
from tests.helpers.command import SAMPLES, run


def split(folder, by, capture=SAMPLES / "flight.c10", name="out.pcapng", **options):
    run("convert", capture, "--split", by, "-o", folder / name, **options)
    return {path.name: list(mil1553.read(path)) for path in sorted(folder.glob("out*"))}


def sizes(parts):
    return {name: len(messages) for name, messages in parts.items()}


def test_by_channel(tmp_path):
    assert sizes(split(tmp_path, "channel", name="out.jsonl.gz")) == {
        "out-ch2.jsonl.gz": 450,
        "out-ch3.jsonl.gz": 104,
    }


def test_by_terminal_gives_rt_to_rt_to_both(tmp_path):
    parts = split(tmp_path, "terminal")
    expected = {"ch2-rt5": 200, "ch2-rt7": 100, "ch2-rt12": 150, "ch2-rt31": 100, "ch3-rt9": 104}
    assert sizes(parts) == {f"out-{label}.pcapng": count for label, count in expected.items()}
    assert [m.format for m in parts["out-ch2-rt5.pcapng"]] == ["rt_bc", "rt_rt"] * 100


def test_by_duration(tmp_path):
    parts = split(tmp_path, "0.5s")
    assert sizes(parts) == {f"out-000{n}.pcapng": count for n, count in enumerate([126, 126, 151, 151])}
    assert [m for part in parts.values() for m in part] == list(mil1553.read(SAMPLES / "flight.c10"))


def test_more_parts_than_files_may_be_open(tmp_path):
    mil1553.write(tmp_path / "in.pcapng", [Message(n, [n], channel=n % 300) for n in range(60_000)])
    limit = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))  # noqa: E731
    run(
        "convert",
        tmp_path / "in.pcapng",
        "--split",
        "channel",
        "-o",
        tmp_path / "out.pcap.gz",
        preexec_fn=limit,
    )
    assert [m.words[0] for m in mil1553.read(tmp_path / "out-ch299.pcap.gz")] == list(range(299, 60_000, 300))


def test_the_parts_appear_together_or_not_at_all(tmp_path):
    (tmp_path / "out-0003.pcapng").write_bytes(b"precious")
    done = run("convert", SAMPLES / "flight.c10", "--split", "500ms", "-o", tmp_path / "out.pcapng", status=2)
    assert "out-0003.pcapng: already exists" in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["out-0003.pcapng"]


def test_a_wild_stamp_or_a_restarted_clock_does_not_upset_the_periods(tmp_path):
    stamps = [(10**18, "time_doubtful"), (5000, ()), (6000, ()), (100, "clock_step"), (1100, ())]
    mil1553.write(tmp_path / "in.pcapng", [Message(time, [], marks=marks) for time, marks in stamps])
    assert list(sizes(split(tmp_path, "1us", tmp_path / "in.pcapng")).values()) == [2, 2, 1]


def test_parts_left_by_another_split_are_pointed_out(tmp_path):
    split(tmp_path, "500ms")
    done = run("convert", SAMPLES / "flight.c10", "--split", "1s", "--force", "-o", tmp_path / "out.pcapng")
    assert "out-0002.pcapng: is not part of this split" in done.err
