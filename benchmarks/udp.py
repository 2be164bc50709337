"""A live stream of eight fully loaded buses, on loopback: `python -m benchmarks.udp`."""

import socket
import struct
import subprocess
import time

import mil1553
from benchmarks.harness import MIL1553, report, workspace
from benchmarks.recordings import time_body
from mil1553.io.formats.chapter10 import build, structure
from mil1553.util.times import SECOND, midnight

SECONDS, CHANNELS = 20, range(2, 10)
_TICKS = SECOND // structure.TICK_NS
_PER_PACKET, _MESSAGE_TICKS = (
    75,
    640,
)  # one-word messages back to back, which is the most of them that a bus can carry


def packets() -> list[tuple[float, bytes]]:
    """Each with the second at which it is due."""
    due = [
        (
            float(n),
            build.packet(1, structure.TIME_1, n, n * _TICKS, time_body(midnight(2024) + n * SECOND)),
        )
        for n in range(SECONDS)
    ]
    for count, first in enumerate(range(0, SECONDS * _TICKS, _PER_PACKET * _MESSAGE_TICKS)):
        stamps = range(first, first + _PER_PACKET * _MESSAGE_TICKS, _MESSAGE_TICKS)
        messages = (struct.pack("<Q6H", stamp, 0, 40, 6, 0x2C61, 0x2800, count % 2**16) for stamp in stamps)
        body = struct.pack("<I", 1 << structure.TIME_TAG_SHIFT | _PER_PACKET) + b"".join(messages)
        due += [
            (stamps[-1] / _TICKS, build.packet(channel, structure.MIL_STD_1553, count, first, body))
            for channel in CHANNELS
        ]
    return sorted(due, key=lambda entry: entry[0])


def main() -> None:
    due = packets()
    with workspace() as folder, socket.socket(type=socket.SOCK_DGRAM) as sender:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            address = probe.getsockname()
        url = f"udp://127.0.0.1:{address[1]}?idle=2s&duration={SECONDS + 30}s"
        with subprocess.Popen([MIL1553, "convert", url, "-o", folder / "live.pcapng"]) as listener:
            while not list(folder.iterdir()) and listener.poll() is None:
                time.sleep(0.05)
            began = time.monotonic()
            for number, (second, packet) in enumerate(due):
                time.sleep(max(began + second - time.monotonic(), 0))
                sender.sendto(struct.pack("<I", number << 8 | 1) + packet, address)
        sent = (len(due) - SECONDS) * _PER_PACKET
        kept = mil1553.write(folder / "copy.pcapng", mil1553.read(folder / "live.pcapng"))
        report("messages kept / sent", kept / sent, "1", f"{kept:,} of {sent:,} in {SECONDS} s")


if __name__ == "__main__":
    main()
