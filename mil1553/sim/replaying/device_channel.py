"""The replay of a channel on which devices take the place of recorded terminals.

Two things differ from a plain replay. A device chooses its own response times and may answer where the recorded
terminal did not, so each command waits for the transfer before it, as it would under a real controller. And a device's
clock only runs forward, so the bus keeps a time of its own, which is the capture's plus a shift.
"""

from array import array
from collections.abc import Sequence
from copy import copy

from mil1553.bus.monitor import HeardTransfer
from mil1553.protocol.editions import Terminals
from mil1553.protocol.timing import GAP_OVERLAP_NS, MIN_GAP_NS
from mil1553.sim.device_run import EndingBus
from mil1553.sim.devices.device import Device
from mil1553.sim.replaying.channel import Changes, ChannelReplay, stations_of
from mil1553.sim.replaying.recorded import RecordedMessage, Senders
from mil1553.sim.replaying.timing import LONGEST_SILENCE_NS
from mil1553.sim.transmission import Transmission
from mil1553.util import times

_LEAST_SILENCE_NS = MIN_GAP_NS - GAP_OVERLAP_NS  # between messages (4.3.3.7)
_NOBODY = Senders(frozenset(), 0, 0, ())


class _ReplayBus(EndingBus):
    """A bus on which every burst has a RecordedMessage for its origin, even one that a device sends unasked."""

    latest: RecordedMessage

    def _start(self, transmission: Transmission) -> None:
        burst, latest = transmission.burst, self.latest
        if not isinstance(burst.origin, RecordedMessage):
            burst.origin = RecordedMessage(
                latest.row, latest.key, array("H"), _NOBODY, latest.responses_ns, latest.time_out_ns, {}, None,
                unsent=0, place=burst.origin.place,
            )  # fmt: skip
        super()._start(transmission)


class DeviceChannel(ChannelReplay):
    """A ChannelReplay with terminal devices. `first` is the channel's first message."""

    bus: _ReplayBus
    _shift_ns: int
    _last_word_ns: int  # when the recorded words so far end

    def __init__(
        self,
        number: int,
        changes: Changes,
        edition_a: Terminals,
        devices: Sequence[Device],
        first: RecordedMessage,
    ) -> None:
        taken = {device.rt for device in devices}
        stations = [each for each in stations_of(number, changes, edition_a) if each.rt not in taken]
        bus = _ReplayBus(
            [*stations, *devices], changes.faults, channel=number, seed=changes.seed, edition_a=edition_a
        )
        bus.latest = first
        self.late_messages = 0
        self.most_late_ns = 0
        self._late_ns = 0  # of the latest command
        self._open_messages = 0
        self._sent_ns: int | None = None  # the bus's time of the latest command
        super().__init__(bus)

    def play(self, message: RecordedMessage, side: int, timed_out: bool, start_ns: int, end_ns: int) -> bool:
        is_sent = super().play(message, side, timed_out, start_ns, end_ns)
        if is_sent:
            self._last_word_ns = max(self._last_word_ns, end_ns)
        return is_sent

    def _run_to_command(self, message: RecordedMessage, start_ns: int) -> int:
        bus = self.bus
        if self._sent_ns is None:
            self._shift_ns = max(-start_ns, 0)  # the devices power up at time zero
        if start_ns + self._shift_ns > self._horizon_ns:
            self.run(start_ns)
            self._shift_ns = self._horizon_ns - start_ns
        due_ns = start_ns + self._shift_ns
        bus.run(due_ns)
        if start_ns >= max(max(use.free_ns, use.faulty_time_out_ns) for use in self._uses[0]):
            self._finish_open_messages()
            silence_ns = min(_LEAST_SILENCE_NS, start_ns - self._last_word_ns)
            sent_ns = max(due_ns, bus.now_ns, bus.last_end_ns + silence_ns)
        else:  # the recorded controller did not wait either
            sent_ns = max(due_ns + self._late_ns, bus.now_ns)
        self._late_ns = sent_ns - due_ns
        if self._late_ns:
            self.late_messages += 1
            self.most_late_ns = max(self.most_late_ns, self._late_ns)
        bus.run(sent_ns)
        self._sent_ns = sent_ns
        self._open_messages += 1
        bus.latest = message
        message.done = lambda transfer: self._note_over(message, transfer)
        return sent_ns

    @property
    def _horizon_ns(self) -> int:
        """The bus's time at which a silence of the controller's is cut short."""
        return (self._sent_ns or 0) + LONGEST_SILENCE_NS

    def _note_over(self, message: RecordedMessage, transfer: HeardTransfer | None) -> None:
        self._open_messages -= 1
        message.transfer = transfer  # which the bus has just let go of

    def _finish_open_messages(self) -> None:
        """Run the bus to the instant at which the last of its messages is complete, or has timed out."""
        bus = self.bus
        while self._open_messages and bus.now_ns < bus.end_ns:
            # In short steps, since an HDL design may end the transfer before the next event.
            next_ns = min(
                times.LATEST if bus.next_event_ns is None else bus.next_event_ns,
                bus.now_ns + _LEAST_SILENCE_NS,
            )
            bus.run(next_ns + 1)
            bus.now_ns = next_ns  # a command may begin at this very instant

    def _run_bus(self, until_ns: int | None) -> None:
        if until_ns is None:
            self._finish_open_messages()
            self.bus.settle()
        else:
            self.bus.run(min(until_ns + self._shift_ns, self._horizon_ns))
            self._reached_ns = max(self._reached_ns, until_ns)

    def _restart_clock(self, time_ns: int) -> None:
        self._shift_ns = 0 if self._sent_ns is None else self.bus.now_ns - time_ns
        self._last_word_ns = time_ns - _LEAST_SILENCE_NS

    def _add_finished(self, transfers: list[HeardTransfer]) -> None:
        super()._add_finished([self._in_captures_time(transfer) for transfer in transfers])

    def _in_captures_time(self, transfer: HeardTransfer) -> HeardTransfer:
        """A copy without the shift. The monitor may still look at the original."""
        moved = copy(transfer)
        moved.start_ns -= self._shift_ns
        moved.end_ns -= self._shift_ns
        if transfer.origin.transfer is transfer and transfer.origin.senders is not _NOBODY:
            transfer.origin.transfer = moved
        return moved
