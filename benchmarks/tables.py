"""Chapter 10 to Parquet and CSV beside a peer: `python -m benchmarks.tables [MESSAGES]`. Needs 8 GB of temporary space."""

import sys
from pathlib import Path

from benchmarks.convert import MESSAGES, rate, read_by
from benchmarks.harness import MIL1553, Measurement, best, report, workspace
from benchmarks.recordings import repeated

TARGETS = {"Parquet": ">= 1", "CSV": ">= 0.6"}
_LARGER = 3


def convert(recording: Path, title: str, times: int) -> Measurement:
    """Measure the conversion of a recording to the format of this title, and remove the output."""
    output = recording.with_suffix(f".{title.lower()}")
    result = best([MIL1553, "convert", recording, "-o", output], times, writes=output)
    output.unlink()
    return result


def main(messages: int) -> None:
    with workspace() as folder:
        recording = folder / "in.c10"
        count = repeated(recording, messages)
        acra = read_by("AcraNetwork", recording, count)
        runs = {title: convert(recording, title, times=2) for title in TARGETS}
        for title, ours in runs.items():
            what = f"Chapter 10 to {title} / AcraNetwork reading"
            report(what, acra.seconds / ours.seconds, TARGETS[title], rate(count, ours))
        count = repeated(recording, _LARGER * messages)
        for title, ours in runs.items():
            large = convert(recording, title, times=1)
            what = f"{title}: peak memory at {_LARGER} times the size"
            report(what, large.peak_mb / ours.peak_mb, "<= 1.2", rate(count, large))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else MESSAGES)
