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

SECONDS = 20
CHANNELS = range(2, 10)
_TIME_CHANNEL = 1
_PER_PACKET = 75  # messages
_MESSAGE_TICKS = (
    640  # one-word messages back to back, which is the most messages with data that a bus can carry
)
_WHOLE_PACKETS = 0x01  # the first byte of a datagram in UDP transfer format 1


def _body(stamps: range, data: int) -> bytes:
    """The body of a 1553 packet, in which RT 5 transmits this one data word at each stamp."""
    csdw = structure.TIME_TAGS.index("start") << structure.TIME_TAG_SHIFT | len(stamps)
    flags, gaps, size = 0, 40, 6  # a response time of 4 µs, and three words
    messages = (struct.pack("<Q6H", stamp, flags, gaps, size, 0x2C61, 0x2800, data) for stamp in stamps)
    return struct.pack("<I", csdw) + b"".join(messages)


def packets() -> list[tuple[float, bytes]]:
    """The packets of the whole stream, in order, each with the second at which it is due."""
    due: list[tuple[float, bytes]] = []
    for second in range(SECONDS):
        body = time_body(midnight(2024) + second * SECOND)
        rtc = second * structure.TICKS_PER_SECOND
        due.append((second, build.packet(_TIME_CHANNEL, structure.TIME_1, second, rtc, body)))
    packet_ticks = _PER_PACKET * _MESSAGE_TICKS
    for number, rtc in enumerate(range(0, SECONDS * structure.TICKS_PER_SECOND, packet_ticks)):
        stamps = range(rtc, rtc + packet_ticks, _MESSAGE_TICKS)
        body = _body(stamps, data=number % 2**16)
        for channel in CHANNELS:
            packet = build.packet(channel, structure.MIL_STD_1553, number, rtc, body)
            due.append((stamps[-1] / structure.TICKS_PER_SECOND, packet))
    return sorted(due, key=lambda entry: entry[0])


def main() -> None:
    due = packets()
    with workspace() as folder, socket.socket(type=socket.SOCK_DGRAM) as sender:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:  # finds a free port
            probe.bind(("127.0.0.1", 0))
            address = probe.getsockname()
        url = f"udp://127.0.0.1:{address[1]}?idle=2s&duration={SECONDS + 30}s"
        with subprocess.Popen([MIL1553, "convert", url, "-o", folder / "live.pcapng"]) as listener:
            # The listener is ready once it has opened its output.
            while not list(folder.iterdir()) and listener.poll() is None:
                time.sleep(0.05)
            began = time.monotonic()
            for number, (second, packet) in enumerate(due):
                time.sleep(max(began + second - time.monotonic(), 0))
                sender.sendto(struct.pack("<I", number << 8 | _WHOLE_PACKETS) + packet, address)
        sent = (len(due) - SECONDS) * _PER_PACKET
        kept = mil1553.write(folder / "copy.pcapng", mil1553.read(folder / "live.pcapng"))
        report("messages kept / sent", kept / sent, "1", f"{kept:,} of {sent:,} in {SECONDS} s")


if __name__ == "__main__":
    main()
