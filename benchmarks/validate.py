"""The whole RT Validation Test Plan against the built-in terminal: `python -m benchmarks.validate`."""

import sys

from benchmarks.harness import Measurement, report, run, workspace

# It prints the count of messages and the simulated seconds, and fails unless every paragraph passes.
_SCRIPT = """
import sys
from mil1553.sim import Terminal
from mil1553.validation import validate

run = validate(Terminal(5), quick=sys.argv[1] == "quick", paragraphs=sys.argv[2:])
print(run.messages, run.simulated_ns / 1e9)
if run.count("pass") < len(run.paragraphs):
    sys.exit(f"not passed: {[each.number for each in run.paragraphs if each.verdict != 'pass']}")
"""


def _measure(what: str, target: str, *arguments: str) -> Measurement:
    cost = run([sys.executable, "-c", _SCRIPT, *arguments])
    messages, simulated = map(float, cost.output.split())
    detail = f"{messages:,.0f} messages, {simulated:.1f} s simulated, {cost.cpu_seconds:.1f} s of CPU"
    report(f"{what} / its simulated time", cost.seconds / simulated, target, detail)
    return cost


def main() -> None:
    with workspace():
        _measure("the quick sample, with start-up", "", "quick")
        first = _measure("5.2.1.1.1 alone", "", "whole", "5.2.1.1.1")
        whole = _measure("the whole plan", "<= 3", "whole")
        report(
            "peak memory, the whole plan / 5.2.1.1.1 alone",
            whole.peak_mb / first.peak_mb,
            "flat",
            f"{whole.peak_mb:.0f} MB",
        )


if __name__ == "__main__":
    main()
