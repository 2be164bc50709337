"""Wireshark's window with the dissector, beside the least a Lua dissector can cost there.

`python -m benchmarks.window [MESSAGES]`. It needs Xvfb and xdotool.
"""

import sys
from pathlib import Path
from typing import NamedTuple

from benchmarks.desktop import DrivenWireshark, virtual_display
from benchmarks.harness import FLOOR, MIL1553, report, run, workspace
from benchmarks.recordings import repeated
from mil1553.wireshark.files import PLUGIN

MESSAGES = 100_000
ROUNDS = 3
# Both dissectors have the field, and neither gives it this value, so both are left with the same list to draw.
FILTER = "mil1553.channel == 99"


class Cost(NamedTuple):
    """Seconds of CPU time."""

    loading: float
    filtering: float


def measure(display: str, plugin: Path, capture: Path) -> Cost:
    """The cost of starting Wireshark on a capture, and of then applying a display filter."""
    with DrivenWireshark(display, capture, plugin) as window:
        loaded = window.wait_until_idle()
        window.type_filter(FILTER)
        typed = window.wait_until_idle()
        window.press("Return")
        return Cost(loaded, window.wait_until_idle() - typed)


def least(costs: list[Cost]) -> Cost:
    """The least cost of each kind among several runs."""
    return Cost(min(cost.loading for cost in costs), min(cost.filtering for cost in costs))


def main(messages: int = MESSAGES) -> None:
    with workspace() as folder, virtual_display() as display:
        recording, capture, single = folder / "in.c10", folder / "in.pcapng", folder / "single.pcapng"
        repeated(recording, messages)
        run([MIL1553, "convert", recording, "-o", folder / "whole.pcapng"])
        run(["editcap", "-r", folder / "whole.pcapng", capture, f"1-{messages}"])
        run(["editcap", "-r", capture, single, "1"])

        # The runs take turns, so that a busy spell of the machine falls on all alike.
        cases = [(plugin, path) for plugin in (PLUGIN, FLOOR) for path in (capture, single)]
        rounds = [{case: measure(display, *case) for case in cases} for _ in range(ROUNDS)]

        def beyond_one_message(plugin: Path) -> Cost:
            """The cost of the capture, less that of Wireshark itself, which a capture of one message shows."""
            whole = least([costs[plugin, capture] for costs in rounds])
            fixed = least([costs[plugin, single] for costs in rounds])
            return Cost(whole.loading - fixed.loading, whole.filtering - fixed.filtering)

        ours, floor = beyond_one_message(PLUGIN), beyond_one_message(FLOOR)
        detail = f"{ours.loading:.2f} s / {floor.loading:.2f} s"
        report("CPU time of loading / floor.lua", ours.loading / floor.loading, "<= 2", detail)
        detail = f"{ours.filtering:.2f} s / {floor.filtering:.2f} s"
        report("CPU time of filtering again / floor.lua", ours.filtering / floor.filtering, "", detail)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
