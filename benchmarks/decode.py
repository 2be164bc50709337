"""`decode` beside conversion: `python -m benchmarks.decode [MESSAGES]`."""

import sys

from benchmarks.convert import MESSAGES, convert, rate
from benchmarks.harness import MIL1553, best, report, workspace
from benchmarks.recordings import repeated

# RT and subaddress of the real recording's commonest messages of four words or more. The meanings are made up.
_MESSAGES = [(15, 2), (5, 6), (25, 1), (15, 7), (9, 1), (9, 2), (12, 2), (15, 17)]
_SIGNALS = """
      angle: {word: 1, type: signed, scale: 180/2^15, unit: deg}
      range: {word: 2, type: 1750a32, unit: m}
      count: {word: 4, bits: 15..8}
      valid: {word: 4, bit: 7, type: boolean}
      state: {word: 4, bits: 1..0, values: {0: off, 1: standby, 2: on}}
"""


def _icd_text() -> str:
    text = "bit_numbering: lsb0\nmessages:\n"
    for rt, sa in _MESSAGES:
        text += f"  m{rt}_{sa}:\n    rt: {rt}\n    sa: {sa}\n    direction: transmit\n    signals:{_SIGNALS}"
    return text


def main(messages: int) -> None:
    with workspace() as folder:
        recording, small, icd = folder / "in.c10", folder / "small.c10", folder / "icd.yaml"
        count = repeated(recording, messages)
        repeated(small, messages // 5)
        icd.write_text(_icd_text())
        converted = convert(recording)
        for name in ("csv", "jsonl", "parquet"):
            output = folder / f"out.{name}"
            result, on_small = (
                best([MIL1553, "decode", path, "--icd", icd, "-o", output], times=2, writes=output)
                for path in (recording, small)
            )
            report(
                f"decode to {name} / Chapter 10 to pcapng",
                converted.seconds / result.seconds,
                ">= 0.33",
                rate(count, result),
            )
            report(
                f"decode to {name}: peak memory at five times the size",
                result.peak_mb / on_small.peak_mb,
                "flat",
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else MESSAGES)
