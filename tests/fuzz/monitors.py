from functools import cache

from tests.fuzz.mutate import mutated
from tests.fuzz.target import Target
from tests.fuzz.use import read_and_write
from tests.helpers.monitors import FILES


def _vendor(format):
    def originals():
        return {
            name: header + b"".join(records)
            for name, (options, header, records) in FILES.items()
            if options["format"] == format
        }

    def run(path):
        read_and_write(path, edition_a="9" * (path.stat().st_size % 2), **FILES[path.name][0])

    return Target(originals, run, 40)


@cache
def _streams():
    """Each capture's frames, by its bytes."""
    from scapy.layers.inet import UDP, fragment
    from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment, fragment6

    from tests.helpers import udp

    def in_fragments(datagram):
        return fragment(udp.over_ipv4(datagram)[0], 200)[::-1]

    def over_ipv6(datagram):
        packet = IPv6(src="::1", dst="::1") / IPv6ExtHdrFragment(id=len(datagram)) / UDP() / datagram
        return [udp.ETHER / piece for piece in fragment6(packet, 300)]

    ways = [(send, udp.over_ipv4) for send in (udp.format_1, udp.format_2, udp.format_3)]
    ways += [(udp.format_1, in_fragments), (udp.format_3, over_ipv6)]
    streams = [
        [bytes(frame) for each in send(udp.PACKETS[:6]) for frame in wrap(each)] for send, wrap in ways
    ]
    return {udp.pcap(frames): frames for frames in streams}


def _mutated_frames(data, random):
    from tests.helpers.udp import pcap

    frames = list(_streams()[data])
    for _ in range(random.choice((1, 2, 6))):
        frame = frames.pop(at := random.randrange(len(frames)))
        if random.random() < 0.7:
            headers = random.choice((60, 80, 110, len(frame)))
            frames.insert(at, mutated(frame[:headers], random) + frame[headers:])
        for _ in range(random.choice((0, 0, 1, 2))):
            frames.insert(random.randrange(len(frames) + 1), frame)
    return pcap(frames)


TARGETS = {
    **{format: _vendor(format) for format in ("abaco", "aim", "alta", "mie")},
    "udp": Target(
        lambda: {f"{n}.pcap": data for n, data in enumerate(_streams())}, read_and_write, 60, _mutated_frames
    ),
}
