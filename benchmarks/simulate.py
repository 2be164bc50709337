"""`simulate` and `replay` beside real time, with start-up left out: `python -m benchmarks.simulate [MESSAGES]`."""

import math
import sys
from pathlib import Path

from benchmarks.harness import (
    MIL1553,
    ROOT,
    Arguments,
    Measurement,
    best,
    beyond_start_up,
    report,
    report_memory,
    workspace,
)
from benchmarks.recordings import MESSAGES_PER_COPY, repeated, with_details

MESSAGES = 1_000_000
# Messages a second on the real recording's eight buses. The silence between its copies does not count.
RECORDED_RATE = MESSAGES_PER_COPY / 2.2
_HANDBOOK_RATE = 198  # messages a second


def _full_bus(terminals: int, rate: int, words: int) -> str:
    """A scenario with one message for each terminal at this rate. Half of them transmit, and half receive."""
    addresses = list(range(1, terminals + 1))
    messages = (
        f"- {{rate: {rate}, {'from' if rt % 2 else 'to'}: {{rt: {rt}, sa: 1}}, wc: {words}}}\n"
        for rt in addresses
    )
    return f"terminals: {addresses}\nschedule:\n" + "".join(messages)


def _measure(folder: Path, *arguments: str | Path) -> Measurement:
    output = folder / "out.pcapng"
    command: Arguments = [MIL1553, *arguments, "-o", output]
    return best(command, times=1, writes=output)


def _report(what: str, messages: int, rate: float, cost: Measurement, target: str = "") -> None:
    """Report a run of so many messages, on buses that carry `rate` of them in a second."""
    detail = f"{messages:,} messages, {cost.seconds / messages * 1e6:.1f} µs each, {cost.peak_mb:.0f} MB"
    report(f"{what} / real time", messages / rate / cost.seconds, target, detail)


def _simulate(folder: Path, scenario: Path, messages: int, rate: int) -> Measurement:
    """The cost beyond start-up of so many messages of a scenario, which sends `rate` of them in a second."""
    tiny = min(_measure(folder, "simulate", scenario, "--duration", "1ms") for _ in range(3))
    duration = f"{math.ceil(1000 * messages / rate)}ms"
    return beyond_start_up(_measure(folder, "simulate", scenario, "--duration", duration), tiny)


def _simulations(folder: Path, messages: int) -> None:
    scenario = folder / "full.yaml"
    # Each message takes 366 µs, so 27 of them fill 98.8 % of a 10 ms frame.
    scenario.write_text(_full_bus(terminals=27, rate=100, words=16))
    rate = 27 * 100
    full = _simulate(folder, scenario, messages, rate)
    _report("simulate a full bus of 16-word messages", messages, rate, full, ">= 15")
    fewer = messages // 10
    report_memory("simulate", _simulate(folder, scenario, fewer, rate), full)

    # Each message takes 66 µs, so 30 of them fill 99 % of a 2 ms frame.
    scenario.write_text(_full_bus(terminals=30, rate=500, words=1))
    rate = 30 * 500
    _report(
        "simulate a full bus of 1-word messages", messages, rate, _simulate(folder, scenario, messages, rate)
    )
    handbook = _simulate(folder, ROOT / "pcaps" / "handbook.yaml", fewer, _HANDBOOK_RATE)
    _report("simulate the handbook's system", fewer, _HANDBOOK_RATE, handbook)


def _replays(folder: Path, messages: int) -> None:
    recording, detailed = folder / "in.c10", folder / "details.pcapng"
    tiny = min(_measure(folder, "replay", ROOT / "pcaps" / "formats.pcapng") for _ in range(3))
    count = repeated(recording, messages)
    whole = beyond_start_up(_measure(folder, "replay", recording), tiny)
    _report("replay eight real buses", count, RECORDED_RATE, whole, ">= 5")
    count = repeated(recording, messages // 10)
    report_memory("replay", _measure(folder, "replay", recording), whole)
    with_details(recording, detailed)
    faulty = beyond_start_up(_measure(folder, "replay", detailed), tiny)
    _report("the same with a faulty word in every message", count, RECORDED_RATE, faulty)


def main(messages: int = MESSAGES) -> None:
    with workspace() as folder:
        _simulations(folder, messages)
        _replays(folder, messages)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
