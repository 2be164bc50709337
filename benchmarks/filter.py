"""`mil1553 filter` beside tshark, pcapng to pcapng: `python -m benchmarks.filter [MESSAGES [FOR_TSHARK]]`.

tshark takes minutes over the whole file, so its rate is measured on the first FOR_TSHARK messages,
less the time that it takes to start. Ours includes starting.
"""

import sys
from pathlib import Path

from benchmarks.harness import MIL1553, Measurement, best, report, run, workspace
from benchmarks.recordings import repeated
from mil1553.wireshark.files import PLUGIN

MESSAGES = 5_000_000
FOR_TSHARK = 500_000
FILTERS = (
    "mil1553.silent_rt == 12",
    "mil1553.channel == 2",
    "mil1553.rt in {1..15} and not mil1553.error",
    "mil1553.data & 0xff00 == 0x1200",
)


def _capture(path: Path, messages: int) -> int:
    """Make a pcapng file of at least this many messages, and return how many it has."""
    recording = path.with_suffix(".c10")
    count = repeated(recording, messages)
    run([MIL1553, "convert", recording, "-o", path])
    recording.unlink()
    return count


def _history(large: Path, small: Path, out: Path) -> None:
    """Report what the history fields cost. Each filter selects about as few messages as the others."""

    def filtered(expression: str, path: Path) -> Measurement:
        return best([MIL1553, "filter", expression, path, "-o", out], times=3, writes=out)

    plain = filtered("rt == 13", large)
    for expression, target in (("interval > 1s", ">= 0.5"), ("unchanged_for > 1min", "none")):
        ours = filtered(expression, large)
        report(f"rate / that of rt == 13: {expression}", plain.seconds / ours.seconds, target)
        growth = ours.peak_mb / filtered(expression, small).peak_mb
        report(f"peak memory, large / small: {expression}", growth, "flat", f"{ours.peak_mb:.0f} MB")


def main(messages: int = MESSAGES, for_tshark: int = FOR_TSHARK) -> None:
    with workspace() as folder:
        large, small, out = folder / "large.pcapng", folder / "small.pcapng", folder / "out.pcapng"
        count = _capture(large, messages)
        few = _capture(small, min(messages, for_tshark))
        # An empty HOME, since the dissector may be installed in the real one.
        tshark: list[str | Path] = ["env", f"HOME={folder}", "tshark", "-n", "-X", f"lua_script:{PLUGIN}"]
        tshark += ["-r", small, "-w", out]
        start_up = best([*tshark, "-c", "1"], writes=out).seconds
        for expression in FILTERS:
            theirs = best([*tshark, "-Y", expression], times=1, writes=out)
            rate = few / (theirs.seconds - start_up)
            ours = best([MIL1553, "filter", expression, large, "-o", out], times=2, writes=out)
            detail = f"{count / ours.seconds:,.0f} messages/s; tshark {rate:,.0f} on the first {few:,}"
            report(f"rate / tshark: {expression}", count / ours.seconds / rate, ">= 30", detail)
        _history(large, small, out)
        for options in [], ["-C", "3"]:
            large_mb, small_mb = [
                best([MIL1553, "filter", FILTERS[0], path, *options, "-o", out], times=1, writes=out).peak_mb
                for path in (large, small)
            ]
            what = f"peak memory, {count:,} / {few:,} messages {' '.join(options)}"
            report(what, large_mb / small_mb, "flat", f"{large_mb:.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
