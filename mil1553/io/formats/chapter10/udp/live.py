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

_FLUSH_SECONDS = 0.1  # how often messages are passed on
_IDLE_SECONDS = 1.2  # with no 1553 packet for this long, no earlier one is still to come
_NOTICE_SECONDS = 5  # between two notices of silence or loss
_SOCKET_BUFFER = 16 * 2**20
_OVERHEAD = 28  # of IP and UDP, so that empty datagrams count too
_MOST_QUEUED = 64 * 2**20  # bytes; beyond that they are dropped, and their numbers show it
_LARGEST_DATAGRAM = 65_535
_URL_HINT = (
    "write udp://ADDRESS:PORT, with an address of this machine, 0.0.0.0 for all of them, or a multicast group"
)


class _Settings(NamedTuple):
    """Where to listen, and for how long."""

    address: ipaddress.IPv4Address | ipaddress.IPv6Address
    port: int
    interface: ipaddress.IPv4Address  # on which to join a multicast group
    duration: float  # seconds in all
    idle: float  # seconds after the last datagram


def _parse_url(url: str) -> _Settings:
    try:
        parts = urlsplit(url)
        host = parts.hostname or ""
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
        port = parts.port
    except ValueError:
        port = None
    if not port:
        raise ReadError(f"{url}: {_URL_HINT}")
    options = dict(parse_qsl(parts.query, keep_blank_values=True))
    try:
        interface = ipaddress.IPv4Address(options.pop("interface", "0.0.0.0"))
        duration = _limit_seconds(options.pop("duration", None))
        idle = _limit_seconds(options.pop("idle", None))
    except ValueError as error:
        raise ReadError(f"{url}: {error}") from None
    if options:
        raise ReadError(
            f"{url}: there is no option {min(options)!r}; the options are duration, idle and interface"
        )
    return _Settings(address, port, interface, duration, idle)


def _limit_seconds(text: str | None) -> float:
    return float("inf") if text is None else times.parse_duration(text) / times.SECOND


class LiveSource(Source):
    """A UDP socket as an input.

    It ends when its time is up, when it is closed, or at the first Ctrl-C, so that what was received is kept.
    """

    is_live = True

    def __init__(self, url: str, notify: Notify, year: int | None) -> None:
        super().__init__(io.BytesIO(), notify, year)
        self.name, self.format = url, "chapter10_udp"
        self._settings = _parse_url(url)
        self._stopped = threading.Event()
        self._queue: queue.SimpleQueue[tuple[bytes, str]] = queue.SimpleQueue()
        # Bytes put into the queue, and taken from it. Each is written by one thread only.
        self._queued = self._received = 0
        family = socket.AF_INET if self._settings.address.version == 4 else socket.AF_INET6
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._bind(self._settings)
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

    def _bind(self, settings: _Settings) -> None:
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
        self._socket.settimeout(_FLUSH_SECONDS)
        address = str(settings.address)
        if settings.address.is_multicast:
            if settings.address.version != 4:
                raise OSError("IPv6 multicast is not supported")
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.setsockopt(
                socket.IPPROTO_IP,
                socket.IP_ADD_MEMBERSHIP,
                settings.address.packed + settings.interface.packed,
            )
            if sys.platform == "win32":  # which cannot bind to a group
                address = str(settings.interface)
        self._socket.bind((address, settings.port))

    def _interrupt(self, *_: object) -> None:
        self.close()

    @property
    def position(self) -> int:
        return self._received

    def close(self) -> None:
        """Stop listening, and give the signals back to their earlier handlers."""
        self._stopped.set()
        while self._handlers and threading.current_thread() is threading.main_thread():
            signal.signal(*self._handlers.popitem())

    def _listen(self) -> None:
        """Move datagrams from the socket to the queue, until stopped."""
        with self._socket:
            while not self._stopped.is_set():
                try:
                    datagram, (host, *_) = self._socket.recvfrom(_LARGEST_DATAGRAM)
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
        """Yield the messages as they arrive, until the source ends."""
        senders = Senders(self)
        flows: dict[str, Flow] = {}
        began_at = heard_at = heard_1553_at = reported_at = time.monotonic()
        packets_of_1553 = 0
        reported_losses = 0
        while True:
            now = time.monotonic()
            if now - began_at > self._settings.duration or (senders and now - heard_at > self._settings.idle):
                self._stopped.set()
            is_last = self._stopped.wait(_FLUSH_SECONDS)
            if self._empty_queue(senders, flows):
                heard_at = time.monotonic()
            if is_last:
                break
            # Video may go on after the buses have fallen silent, and must not hold their last second back.
            if senders.packets_of_1553() > packets_of_1553:
                packets_of_1553 = senders.packets_of_1553()
                heard_1553_at = time.monotonic()
            yield from senders.flush(is_idle=time.monotonic() - heard_1553_at > _IDLE_SECONDS)

            if not senders and reported_at == began_at and now - began_at > _NOTICE_SECONDS:
                reported_at = now
                self.note("has heard no Chapter 10 yet" + (f", only {self.contents()}" if self.holds else ""))
            if senders.losses() > reported_losses and now - reported_at > _NOTICE_SECONDS:
                reported_at = now
                reported_losses = senders.losses()
                self.note(f"{counted(reported_losses, 'datagram')} lost so far")
        yield from senders.finish()

    def _empty_queue(self, senders: Senders, flows: dict[str, Flow]) -> bool:
        """Pass on the queued datagrams, and return whether any was Chapter 10. `flows` is a cache, by host."""
        has_chapter_10 = False
        for _ in range(self._queue.qsize()):
            datagram, host = self._queue.get()
            self._received += len(datagram) + _OVERHEAD
            flow = flows.get(host) or Flow(ipaddress.ip_address(host).packed, b"", self._settings.port)
            if senders.take(flow, datagram):
                flows[host] = flow
                has_chapter_10 = True
            else:
                self.holds["other UDP"] += 1
        return has_chapter_10
