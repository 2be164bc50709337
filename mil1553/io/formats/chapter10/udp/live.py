"""Listens for Chapter 10 datagrams at `udp://ADDRESS:PORT`. It binds only there, and sends nothing."""

import contextlib
import io
import ipaddress
import queue
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from mil1553.errors import ReadError, cause, counted
from mil1553.io.base.source import Source
from mil1553.io.base.stream import Notify
from mil1553.io.formats.chapter10.udp.frames import Flow
from mil1553.io.formats.chapter10.udp.senders import Senders
from mil1553.model.batch import Batch
from mil1553.util import times
from mil1553.util.system import stop_signals

_FLUSH_SECONDS, _IDLE_SECONDS = 0.1, 1.2
_SOCKET_BUFFER = 16 * 2**20
_OVERHEAD = 28  # of IP and UDP, so that empty datagrams count too
_MOST_QUEUED = 64 * 2**20  # bytes; beyond that they are dropped, and their numbers show it
_LARGEST = 65_535
_FORM = (
    "write udp://ADDRESS:PORT, with an address of this machine, 0.0.0.0 for all of them, or a multicast group"
)


class _Place(NamedTuple):
    address: ipaddress.IPv4Address | ipaddress.IPv6Address
    port: int
    interface: ipaddress.IPv4Address
    duration: float  # seconds
    idle: float


def _place(url: str) -> _Place:
    try:
        parts = urlsplit(url)
        address, port = (
            ipaddress.ip_address({"localhost": "127.0.0.1"}.get(parts.hostname or "", parts.hostname or "")),
            parts.port,
        )
    except ValueError:
        port = None
    if not port:
        raise ReadError(f"{url}: {_FORM}")
    options = dict(parse_qsl(parts.query, keep_blank_values=True))
    try:
        interface = ipaddress.IPv4Address(options.pop("interface", "0.0.0.0"))
        limits = [options.pop(name, None) for name in ("duration", "idle")]
        duration, idle = (
            float("inf") if text is None else times.parse_duration(text) / times.SECOND for text in limits
        )
    except ValueError as error:
        raise ReadError(f"{url}: {error}") from None
    if options:
        raise ReadError(
            f"{url}: there is no option {min(options)!r}; the options are duration, idle and interface"
        )
    return _Place(address, port, interface, duration, idle)


class LiveSource(Source):
    """Ends when its time is up, when it is closed, or at the first Ctrl-C, so that what was heard is kept."""

    is_live = True

    def __init__(self, url: str, notify: Notify, year: int | None) -> None:
        super().__init__(io.BytesIO(), notify, year)
        self.name, self.format = url, "chapter10_udp"
        self._place = place = _place(url)
        self._stopped = threading.Event()
        self._queue: queue.SimpleQueue[tuple[bytes, str]] = queue.SimpleQueue()
        self._queued = self._received = 0
        self._socket = socket.socket(
            socket.AF_INET if place.address.version == 4 else socket.AF_INET6, socket.SOCK_DGRAM
        )
        try:
            self._bind(place)
        except OSError as error:
            self._socket.close()
            raise self.error(f"cannot listen: {cause(error)}") from None
        self._handlers = {}
        if threading.current_thread() is threading.main_thread():
            self._handlers = {
                number: signal.signal(number, self._interrupt) for number in (signal.SIGINT, *stop_signals())
            }
        # A thread of its own empties the socket, however long decoding or writing takes.
        threading.Thread(target=self._listen, daemon=True).start()

    def _bind(self, place: _Place) -> None:
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
        self._socket.settimeout(_FLUSH_SECONDS)
        address = str(place.address)
        if place.address.is_multicast:
            if place.address.version != 4:
                raise OSError("IPv6 multicast is not supported")
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.setsockopt(
                socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, place.address.packed + place.interface.packed
            )
            if sys.platform == "win32":  # which cannot bind to a group
                address = str(place.interface)
        self._socket.bind((address, place.port))

    def _interrupt(self, *_: object) -> None:
        self.close()

    @property
    def position(self) -> int:
        return self._received

    def close(self) -> None:
        self._stopped.set()
        while self._handlers and threading.current_thread() is threading.main_thread():
            signal.signal(*self._handlers.popitem())

    def _listen(self) -> None:
        with self._socket:
            while not self._stopped.is_set():
                try:
                    datagram, (host, *_) = self._socket.recvfrom(_LARGEST)
                except (TimeoutError, ConnectionResetError):
                    continue
                except OSError as error:
                    self.damage(f"stopped listening: {cause(error)}")
                    self._stopped.set()
                    return
                if self._queued - self._received < _MOST_QUEUED:
                    self._queued += len(datagram) + _OVERHEAD
                    self._queue.put((datagram, host))

    def batches(self) -> Iterator[Batch]:
        senders, reported, flows = Senders(self), 0, dict[str, Flow]()
        began = heard = reported_at = busy_at = time.monotonic()
        packets = 0
        while True:
            now = time.monotonic()
            if now - began > self._place.duration or (senders and now - heard > self._place.idle):
                self._stopped.set()
            is_last = self._stopped.wait(_FLUSH_SECONDS)
            for _ in range(self._queue.qsize()):
                datagram, host = self._queue.get()
                self._received += len(datagram) + _OVERHEAD
                flow = flows.get(host) or Flow(ipaddress.ip_address(host).packed, b"", self._place.port)
                if senders.take(flow, datagram):
                    flows[host], heard = flow, time.monotonic()
                else:
                    self.holds["other UDP"] += 1
            if is_last:
                break
            # Video may go on after the buses have fallen silent, and must not hold their last second back.
            if senders.packets_of_1553() > packets:
                packets, busy_at = senders.packets_of_1553(), time.monotonic()
            yield from senders.flush(is_idle=time.monotonic() - busy_at > _IDLE_SECONDS)
            if not senders and reported_at == began and now - began > 5:
                reported_at = now
                self.note("has heard no Chapter 10 yet" + (f", only {self.contents()}" if self.holds else ""))
            if senders.losses() > reported and now - reported_at > 5:
                reported, reported_at = senders.losses(), now
                self.note(f"{counted(reported, 'datagram')} lost so far")
        yield from senders.finish()
