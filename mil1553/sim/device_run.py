"""How a run with devices ends: at a set time, since a device may go on for ever, or when one fails."""

import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress

from mil1553.bus.monitor import HeardTransfer
from mil1553.bus.wire import Burst
from mil1553.errors import BrokenOff, Error
from mil1553.io.base.stream import Stream
from mil1553.model.batch import Batch
from mil1553.protocol.timing import WORD_NS
from mil1553.sim.bus import Exchange
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.devices.device import Device
from mil1553.sim.devices.port import Port
from mil1553.sim.models import models_blamed
from mil1553.sim.plugging import DeviceChoices, DeviceMaker
from mil1553.sim.transmission import Transmission
from mil1553.util import times

_LONGEST_WIND_DOWN_NS = 2 * times.SECOND  # longer than any response time that a fault can give


class EndingBus(DeviceBus):
    """A bus on which no controller begins a message from `end_ns` on."""

    end_ns = times.LATEST
    _has_late_command = False  # from an HDL design, which nothing can hold back

    def command(
        self,
        burst: Burst,
        done: Callable[[HeardTransfer | None], None] | None = None,
        exchange: Exchange | None = None,
    ) -> None:
        if burst.start_ns < self.end_ns:
            super().command(burst, done, exchange)

    def transmit(self, port: Port, burst: Burst) -> list[Transmission]:
        if port.device.rt is None and burst.start_ns >= self.end_ns:
            return []
        return super().transmit(port, burst)

    @property
    def next_activity_ns(self) -> int | None:
        """When anything can next happen. An HDL design, or power that comes back, gives no warning."""
        return self.now_ns if self.simulated or self.injector.outages else self.next_event_ns

    def begin_live(self, port: Port, transmission: Transmission) -> None:
        self._has_late_command |= transmission.sender is None and transmission.burst.start_ns >= self.end_ns
        super().begin_live(port, transmission)

    def wind_down(self) -> None:
        """Take no more commands, and let the transfers under way finish."""
        self.end_ns = min(self.end_ns, self.now_ns)
        self.settle()

    def settle(self) -> None:
        """Run until both buses have been silent for the time-out, or a command has begun too late to be heard."""
        limit_ns = self.now_ns + _LONGEST_WIND_DOWN_NS
        while self.now_ns < limit_ns and not self._has_late_command:
            if self.run_until_quiet(self.monitor.time_out_ns, self.now_ns + WORD_NS // 2):
                return

    def abandon(self) -> None:
        """End now, after a failure, and call no device again. Words that are under way still go out."""
        for port in self.ports:
            port.wake_at(None)
            port.is_powered = True  # so that a power-up which is still queued does nothing
        self.ports, self.simulated = [], []
        for transmission in self._live:
            self._unended.pop(transmission, None)  # the rest of it will never be known
        for transmission in list(self._unended):
            if transmission.sender is None and transmission not in self._words_told:
                self._cancel(transmission)  # a command that has not begun
        with suppress(Exception):  # a model that has failed may fail again
            self.wind_down()


class DeviceRun:
    """The devices of one run. They are closed however it ends."""

    def __init__(self, choices: DeviceChoices) -> None:
        self.has_devices = False
        self._closers = ExitStack()
        self._made_ahead: dict[tuple[DeviceMaker, int | None], Device] = {}
        for maker in choices.makers:
            if isinstance(maker.given, Device):  # an instance is closed even if it finds no place
                self._adopt(maker.given)

    def make_ahead(self, places: Mapping[DeviceMaker, int | None]) -> None:
        """Make the first device of each maker now, so that a mistake shows before there is any output."""
        for maker, rt in places.items():
            if not isinstance(maker.given, Device):
                self._made_ahead[maker, rt] = self.make(maker, rt)

    def make(self, maker: DeviceMaker, rt: int | None) -> Device:
        """A device for this run. If it cannot be made, those made before it are closed."""
        if (maker, rt) in self._made_ahead:
            return self._made_ahead.pop((maker, rt))
        try:
            with models_blamed():
                device = maker.make(rt)
        except BaseException:
            self.close_quietly()
            raise
        if device is not maker.given:
            self._adopt(device)
        return device

    def _adopt(self, device: Device) -> None:
        self.has_devices = True
        self._closers.callback(device.close)

    def close_quietly(self) -> None:
        """Close the devices of a run that has failed or been given up, whose own error says more."""
        with suppress(Exception):
            self._closers.close()

    def watching(self, stream: Stream, salvage: Callable[[], Iterator[Batch]]) -> Stream:
        """The run's stream. After a failure it gives what `salvage` can still finish, and raises BrokenOff."""
        watched = stream.through(lambda batches: self._watch(batches, salvage))
        # This also covers a stream that is dropped unread, or is still open when Python exits.
        close = weakref.finalize(watched.batches, self.close_quietly)
        watched.closers = [*watched.closers, close]
        return watched

    def _watch(self, batches: Iterator[Batch], salvage: Callable[[], Iterator[Batch]]) -> Iterator[Batch]:
        try:
            with models_blamed():
                yield from batches
                self._closers.close()
        except Error as error:
            yield from salvage()
            raise BrokenOff(str(error)) from error.__cause__ or error
        finally:
            self.close_quietly()
