"""tshark with the dissector beside tshark without it: `python -m benchmarks.dissector [MESSAGES]`."""

import sys

from benchmarks.harness import MIL1553, best, report, run, workspace
from benchmarks.recordings import repeated
from mil1553.wireshark.files import PLUGIN

MESSAGES = 5_000_000


def main(messages: int = MESSAGES) -> None:
    with workspace() as folder:
        recording, capture = folder / "in.c10", folder / "in.pcapng"
        count = repeated(recording, messages)
        run([MIL1553, "convert", recording, "-o", capture])
        # An empty HOME, since the dissector may be installed in the real one.
        tshark = ["env", f"HOME={folder}", "tshark", "-n", "-r", str(capture)]
        filtered = [*tshark, "-X", f"lua_script:{PLUGIN}", "-Y"]
        if not run([*filtered, "mil1553.rt", "-c", "1"]).output:
            raise SystemExit("the dissector was not loaded")
        bare, ours = best(tshark, times=2), best([*filtered, "mil1553.rt == 5"], times=2)
        detail = f"{count / ours.seconds:,.0f} messages/s"
        report(
            "time of tshark -Y 'mil1553.rt == 5' / no dissector",
            ours.seconds / bare.seconds,
            "<= 2.5",
            detail,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
