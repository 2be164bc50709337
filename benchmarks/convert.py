"""Chapter 10 to pcapng beside the peers: `python -m benchmarks.convert`. Needs 8 GB of temporary space."""

import sys
from pathlib import Path

from benchmarks.harness import MIL1553, Run, best, peer, report, run, workspace
from benchmarks.recordings import repeated

MESSAGES = 5_000_000


def convert(recording: Path, times: int = 3) -> Run:
    output = recording.with_name("out.pcapng")
    return best([MIL1553, "convert", recording, "-o", output], times, writes=output)


def read_by(name: str, recording: Path, messages: int, times: int = 2) -> Run:
    result = best(peer(name, recording), times)
    if int(result.output) != messages:
        raise SystemExit(f"{name} read {result.output.strip()} of {messages} messages")
    return result


def rate(messages: int, result: Run) -> str:
    return f"{messages / result.seconds / 1e6:.2f} M messages/s, {result.peak_mb:.0f} MB"


def main() -> None:
    with workspace() as folder:
        recording, copy = folder / "in.c10", folder / "copy"
        count = repeated(recording, MESSAGES)
        ours, acra = convert(recording), read_by("AcraNetwork", recording, count)
        report(
            "Chapter 10 to pcapng / AcraNetwork reading",
            acra.seconds / ours.seconds,
            ">= 2.5",
            rate(count, ours),
        )
        again = convert((folder / "out.pcapng").rename(folder / "in.pcapng"))
        report(
            "pcapng to pcapng / Chapter 10 to pcapng",
            ours.seconds / again.seconds,
            ">= 1",
            rate(count, again),
        )
        (folder / "in.pcapng").unlink()
        report("Chapter 10 to pcapng / cp", best(["cp", recording, copy], writes=copy).seconds / ours.seconds)
        slow = read_by("pychapter10", recording, count, times=1)
        report("Chapter 10 to pcapng / pychapter10 reading", slow.seconds / ours.seconds)

        for shape, messages, one_per_packet, video, channel_sets in (
            ("one message per packet", 1_000_000, True, 0, 1),
            ("99 % video", 500_000, False, 99, 1),
            ("256 channels", MESSAGES, False, 0, 32),
        ):
            count = repeated(recording, messages, one_per_packet, video, channel_sets)
            shaped, acra = convert(recording), read_by("AcraNetwork", recording, count)
            report(
                f"{shape} / AcraNetwork reading", acra.seconds / shaped.seconds, ">= 1", rate(count, shaped)
            )

        count = repeated(recording, 10 * MESSAGES)
        large = convert(recording, times=1)
        report(
            "peak memory at ten times the size", large.peak_mb / ours.peak_mb, "<= 1.2", rate(count, large)
        )

    imports = min(run([sys.executable, "-c", "import numpy, click"]) for _ in range(10))
    helped = min(run([MIL1553, "--help"]) for _ in range(10))
    report("time of --help / importing numpy and click", helped.seconds / imports.seconds, "<= 1")


if __name__ == "__main__":
    main()
