"""Chapter 10 to pcapng beside the peers: `python -m benchmarks.convert`. Needs 8 GB of temporary space."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.harness import MIL1553, Measurement, best, beyond_start_up, peer, report, run, workspace
from benchmarks.recordings import repeated

MESSAGES = 5_000_000


def convert(recording: Path, times: int = 3) -> Measurement:
    """Measure the conversion of a recording to out.pcapng, in the same folder."""
    output = recording.with_name("out.pcapng")
    return best([MIL1553, "convert", recording, "-o", output], times, writes=output)


def read_by(name: str, recording: Path, messages: int, times: int = 2) -> Measurement:
    """Measure a peer's reading of a recording, and check that it finds this many messages."""
    result = best(peer(name, recording), times)
    if int(result.output) != messages:
        raise SystemExit(f"{name} read {result.output.strip()} of {messages} messages")
    return result


def against_peer(recording: Path, messages: int) -> Callable[[str, Measurement, float], None]:
    """Measure AcraNetwork on a recording, and return a function that reports a job on the same messages beside it.

    That takes the job's name, its cost beyond start-up, and the least ratio that is wanted.
    """
    empty = recording.with_name("empty.c10")
    repeated(empty, 0)
    acra = beyond_start_up(
        read_by("AcraNetwork", recording, messages, times=3), read_by("AcraNetwork", empty, 0)
    )

    def compare(job: str, ours: Measurement, target: float) -> None:
        report(
            f"{job} / AcraNetwork reading", acra.seconds / ours.seconds, f">= {target}", rate(messages, ours)
        )

    return compare


def rate(messages: int, result: Measurement) -> str:
    """The speed and the peak memory of a run, in words."""
    return f"{messages / result.seconds / 1e6:.2f} M messages/s, {result.peak_mb:.0f} MB"


def _real_shape(recording: Path) -> Measurement:
    """Compare conversion of the repeated real recording with the peers, with pcapng as input, and with cp."""
    count = repeated(recording, MESSAGES)
    ours = convert(recording)
    acra = read_by("AcraNetwork", recording, count)
    report(
        "Chapter 10 to pcapng / AcraNetwork reading", acra.seconds / ours.seconds, ">= 2.5", rate(count, ours)
    )
    empty = recording.with_name("empty.c10")
    repeated(empty, 0)
    net = beyond_start_up(ours, best([MIL1553, "convert", empty, "-o", os.devnull]))
    ratio = beyond_start_up(acra, read_by("AcraNetwork", empty, 0)).seconds / net.seconds
    report("the same, with start-up left out", ratio, ">= 5", rate(count, net))

    capture = recording.with_name("out.pcapng").rename(recording.with_name("in.pcapng"))
    again = convert(capture)
    report(
        "pcapng to pcapng / Chapter 10 to pcapng", ours.seconds / again.seconds, ">= 1", rate(count, again)
    )
    capture.unlink()

    copy = recording.with_name("copy")
    report("Chapter 10 to pcapng / cp", best(["cp", recording, copy], writes=copy).seconds / ours.seconds)
    slow = read_by("pychapter10", recording, count, times=1)
    report("Chapter 10 to pcapng / pychapter10 reading", slow.seconds / ours.seconds)
    return ours


def _other_shapes(recording: Path) -> None:
    """Compare conversion with AcraNetwork on recordings that suit bulk decoding less."""

    def compare(shape: str, count: int) -> None:
        ours = convert(recording)
        acra = read_by("AcraNetwork", recording, count)
        report(f"{shape} / AcraNetwork reading", acra.seconds / ours.seconds, ">= 1", rate(count, ours))

    compare("one message per packet", repeated(recording, 1_000_000, one_per_packet=True))
    compare("99 % video", repeated(recording, 500_000, video=99))
    compare("256 channels", repeated(recording, MESSAGES, channel_sets=32))


def _start_up() -> None:
    imports = min(run([sys.executable, "-c", "import numpy, click"]) for _ in range(10))
    helped = min(run([MIL1553, "--help"]) for _ in range(10))
    report("time of --help / importing numpy and click", helped.seconds / imports.seconds, "<= 1")


def main() -> None:
    with workspace() as folder:
        recording = folder / "in.c10"
        ours = _real_shape(recording)
        _other_shapes(recording)
        count = repeated(recording, 10 * MESSAGES)
        large = convert(recording, times=1)
        report(
            "peak memory at ten times the size", large.peak_mb / ours.peak_mb, "<= 1.2", rate(count, large)
        )
    _start_up()


if __name__ == "__main__":
    main()
