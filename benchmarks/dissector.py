"""tshark with the dissector, beside an earlier dissector and none: `python -m benchmarks.dissector [MESSAGES]`."""

import subprocess
import sys

from benchmarks.harness import MIL1553, ROOT, report, run, workspace
from benchmarks.recordings import repeated
from mil1553.wireshark.files import PLUGIN

MESSAGES = 100_000
ROUNDS = 2
BASELINE = "7790707"  # the commit whose dissector the target is set against
FIELDS = ["-T", "fields", "-e", "mil1553.data", "-e", "mil1553.response_time"]
FILTER = ["-Y", "mil1553.rt == 5"]
HISTORY = ["-Y", "mil1553.interval > 1"]


def main(messages: int = MESSAGES, rounds: int = ROUNDS) -> None:
    with workspace() as folder:
        recording, capture, baseline = folder / "in.c10", folder / "in.pcapng", folder / "baseline.lua"
        count = repeated(recording, messages)
        run([MIL1553, "convert", recording, "-o", capture])
        show = ["git", "show", f"{BASELINE}:dissectors/mil1553.lua"]
        baseline.write_bytes(subprocess.check_output(show, cwd=ROOT))

        # An empty HOME, since the dissector may be installed in the real one.
        bare = ["env", f"HOME={folder}", "tshark", "-n", "-r", str(capture)]
        ours, earlier = ([*bare, "-X", f"lua_script:{plugin}"] for plugin in (PLUGIN, baseline))
        if not run([*ours, "-Y", "mil1553.rt", "-c", "1"]).output:
            raise SystemExit("the dissector was not loaded")

        commands = {
            "bare": bare,
            "fields": ours + FIELDS,
            "earlier fields": earlier + FIELDS,
            "filter": ours + FILTER,
            "history": ours + HISTORY,
            "earlier filter": earlier + FILTER,
        }
        # The runs take turns, so that a busy spell of the machine falls on all alike.
        runs = [{name: run(command) for name, command in commands.items()} for _ in range(rounds)]
        seconds = {name: min(each[name].cpu_seconds for each in runs) for name in commands}

        for name, options, target in (("fields", "-T fields", ">= 3"), ("filter", "-Y", "")):
            speed_up = seconds[f"earlier {name}"] / seconds[name]
            rate = f"{count / seconds[name]:,.0f} messages/s"
            report(f"rate of tshark {options} / at {BASELINE}", speed_up, target, rate)
            report(f"CPU time of tshark {options} / no dissector", seconds[name] / seconds["bare"])
        report("rate of tshark -Y on interval / on rt", seconds["filter"] / seconds["history"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
