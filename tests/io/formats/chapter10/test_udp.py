import gzip
import json
import random
import signal
import socket
import subprocess
import time

import pytest
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment, fragment6
from scapy.layers.l2 import CookedLinux, Dot1Q

import mil1553
from tests.helpers import chapter10 as c10
from tests.helpers.command import MIL1553, run
from tests.helpers.udp import ETHER, PACKETS, captured, format_1, format_2, format_3, over_ipv4

ALL = [(n,) for n in range(9) for _ in range(60 if n % 3 == 1 else 2)]


def words(messages):
    return [message.words for message in messages]


@pytest.mark.parametrize("kind", ["pcap", "pcapng"])
def test_the_real_capture(recordings, tmp_path, kind):
    path = recordings / "udp-stream.pcap"
    if kind == "pcapng":
        subprocess.run(
            ["editcap", "-F", kind, path, path := tmp_path / "a.pcapng"], capture_output=True, check=False
        )
    ours = sorted(mil1553.read(path), key=lambda message: message.channel)
    with gzip.open(recordings / "expected" / "udp-stream.jsonl.gz") as lines:
        expected = sorted(map(json.loads, lines), key=lambda message: message["channel"])
    for got, want in zip(ours, expected, strict=True):
        assert (got.channel, got.bus, got.rt_rt) == (want["channel"], want["bus"], want["rt_rt"])
        assert (list(got.words), list(got.errors)) == (want["words"], want["errors"])
        assert abs(got.time_ns % (86_400 * 10**9) - want["time_of_day_ns"]) <= 5_000


@pytest.mark.parametrize("send", [format_1, format_2, format_3])
def test_duplicates_and_swaps_lose_nothing(send):
    datagrams = send(PACKETS)
    messages, notices = captured(datagrams)
    assert (words(messages), notices, messages[0].time_ns) == (ALL, "", c10.NOON_NS)
    for at in range(1, len(datagrams) - 1):
        jumbled = [*datagrams[:at], datagrams[at + 1], datagrams[at], datagrams[at], *datagrams[at + 2 :]]
        messages, notices = captured(jumbled)
        assert words(messages) == ALL
        assert "1 duplicate datagram" in notices
        assert "lost" not in notices.replace("data_lost", "")


@pytest.mark.parametrize("send", [format_1, format_2, format_3])
def test_a_loss_is_reported_and_costs_only_its_own_packets(send):
    datagrams = send(PACKETS)
    middle = next(n for n, datagram in enumerate(datagrams) if c10.message(430, [4]) in datagram)
    messages, notices = captured(datagrams[:middle] + datagrams[middle + 1 :])
    assert words(messages) == [each for each in ALL if each != (4,)]
    assert [m.words for m in messages if "data_lost" in m.marks] == [(5,)]
    assert "dropped 1 incomplete packet from 127.0.0.1 to port 4400" in notices
    assert ("lost 1 datagram" in notices) == (send is not format_2)  # which numbers packets, not datagrams


@pytest.mark.parametrize("send", [format_1, format_2, format_3])
def test_joining_in_mid_packet_before_a_time_packet(send):
    messages, _ = captured(send([*PACKETS[2:6], PACKETS[0], *PACKETS[6:]])[1:])
    assert words(messages) == [each for each in ALL if each > (1,)]
    assert messages[0].time_ns == c10.NOON_NS + 20_000


@pytest.mark.parametrize(
    ("wrap", "link_type"),
    [
        (lambda d: [ETHER / Dot1Q(vlan=5) / Dot1Q(vlan=6) / over_ipv4(d)[0][IP]], 1),
        (lambda d: fragment(over_ipv4(d)[0], 96)[::-1], 1),
        (
            lambda d: [
                ETHER / f
                for f in fragment6(
                    IPv6(src="::1", dst="::1") / IPv6ExtHdrFragment(id=len(d)) / UDP() / d, 200
                )
            ],
            1,
        ),
        (lambda d: [CookedLinux() / over_ipv4(d)[0][IP]], 113),
        (lambda d: [over_ipv4(d)[0][IP]], 101),
        (lambda d: [b"\x02\0\0\0" + bytes(over_ipv4(d)[0][IP])], 0),
    ],
    ids=["vlan", "fragments", "ipv6 fragments", "cooked", "raw", "loopback"],
)
def test_other_framings(wrap, link_type):
    assert words(captured(format_1(PACKETS), wrap, link_type)[0]) == ALL


def test_two_recorders_become_two_sources_and_other_traffic_is_passed_over():
    def wrap(datagram):
        return [
            *over_ipv4(datagram),
            *over_ipv4(datagram, "127.0.0.9"),
            *over_ipv4(b"\x01" * 99, "127.0.0.7"),
        ]

    messages, notices = captured(format_1(PACKETS), wrap)
    assert [words(m for m in messages if m.source == source) for source in (0, 1)] == [ALL, ALL]
    assert "127.0.0.9 to port 4400 is another recorder" in notices


@pytest.mark.parametrize("send", [format_1, format_2, format_3])
def test_spoilt_datagrams_invent_nothing(send):
    rng = random.Random(0)
    for _ in range(15):
        datagrams = [bytearray(datagram) for datagram in send(PACKETS)]
        for datagram in rng.sample(datagrams, 3):
            datagram[rng.randrange(16)] = rng.randrange(256)
            del datagram[rng.choice([0, 3, 9, 999, 999]) :]
        assert {m.words for m in captured(map(bytes, datagrams))[0] if not m.marks} <= set(ALL)


@pytest.fixture
def wire():
    """A socket, and a free port on loopback to send to."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.connect(address)
        yield sender, f"udp://127.0.0.1:{address[1]}"


def test_live_messages_come_while_the_stream_is_still_open(wire):
    sender, url = wire
    with mil1553.read(url + "?duration=60s") as capture:
        for datagram in format_1(PACKETS):
            sender.send(datagram)
        assert [next(capture).words for _ in ALL] == ALL


def test_ctrl_c_ends_a_live_recording_and_keeps_it(wire, tmp_path):
    sender, url = wire
    with subprocess.Popen([MIL1553, "convert", url, "-o", tmp_path / "live.pcapng"]) as process:
        while not list(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.02)
        for datagram in format_3(PACKETS):
            sender.send(datagram)
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert words(mil1553.read(tmp_path / "live.pcapng")) == ALL


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("udp://:4400", "write udp://ADDRESS:PORT"),
        ("udp://127.0.0.1", "write udp"),
        ("udp://127.0.0.1:4400?x=1", "no option 'x'"),
    ],
)
def test_an_address_must_be_given(url, cause):
    assert cause in run("show", url, status=2).err


def test_a_port_in_use(wire):
    with mil1553.read(wire[1]):
        assert "cannot listen: address already in use" in run("show", wire[1], status=2).err


@pytest.mark.parametrize("send", [format_1, format_3])
def test_a_sender_that_restarts_loses_nothing_and_is_reported(send):
    messages, notices = captured(send(PACKETS[:5]) + send(PACKETS[5:]))
    assert words(messages) == ALL
    assert "restart 1 time" in notices


def test_a_late_burst_is_no_loss():
    datagrams = format_1([c10.time(0), *(c10.bus(2, n) for n in range(200))])
    messages, notices = captured(datagrams[:10] + datagrams[110:] + datagrams[10:110])
    assert (len(messages), notices) == (200, "")
