"""The monitor of one channel, which gives each burst to the open transfer of its bus, or opens a new one."""

from operator import attrgetter

from mil1553.bus.monitor.progress import left_over, opened
from mil1553.bus.monitor.states import AWAITING_STATUS
from mil1553.bus.monitor.superseding import (
    FAULTS_FOR_DOUBT,
    Doubt,
    faults_if_answer,
    may_be_command,
    was_command,
)
from mil1553.bus.monitor.transfer import HeardTransfer
from mil1553.bus.wire import FIRST_WORD, SECOND_WORD, Burst
from mil1553.protocol.editions import NO_TERMINALS, Terminals
from mil1553.protocol.flags import WORD_COUNT
from mil1553.protocol.timing import GAP_OVERLAP_NS, TIME_OUT_NS
from mil1553.protocol.words import BROADCAST

_LEFTOVERS_NS = 100_000  # data this soon after a broken message is taken for the rest of it


class Monitor:
    """Listens to both buses of one channel. Call `hear` with each burst, and `take` for the finished transfers."""

    def __init__(
        self, time_out_ns: int = TIME_OUT_NS, channel: int = 0, edition_a: Terminals = NO_TERMINALS
    ) -> None:
        self.time_out_ns = time_out_ns
        self.looks_for_superseding = True  # a replay knows where its messages begin, and turns this off
        addresses = range(BROADCAST + 1) if edition_a else ()
        self._edition_a = frozenset(rt for rt in addresses if (channel, rt) in edition_a)
        self._ended: list[HeardTransfer] = []
        # These are by bus.
        self._open: list[HeardTransfer | None] = [None, None]
        self._latest: list[HeardTransfer | None] = [None, None]  # to have ended
        self._doubts: list[Doubt | None] = [None, None]  # about the latest burst of the open transfer

    def deadline_ns(self, transfer: HeardTransfer) -> int:
        """The time from which a word that starts is too late to be part of the transfer (4.3.3.9)."""
        return transfer.end_ns + self.time_out_ns - GAP_OVERLAP_NS

    def awaited_until_ns(self) -> int | None:
        """The latest deadline of the open transfers that still lack words, or may. None if there are none."""
        deadlines_ns = [
            self.deadline_ns(transfer)
            for transfer, doubt in zip(self._open, self._doubts, strict=True)
            if transfer and (doubt or not transfer.progress.is_complete)
        ]
        return max(deadlines_ns, default=None)

    def hear(self, burst: Burst) -> HeardTransfer:
        """Return the transfer that a burst is part of. Bursts on one bus must come in order, and not overlap."""
        transfer = self._open[burst.bus]
        if transfer is not None:
            if burst.start_ns - transfer.end_ns + GAP_OVERLAP_NS < self.time_out_ns:
                if self.looks_for_superseding:
                    transfer = self._unless_superseded(transfer, burst)
                if transfer is not None and transfer.progress.may_continue and transfer.take(burst):
                    return transfer
            self.close(burst.bus)
        transfer = self._open[burst.bus] = self._transfer_from(burst)
        return transfer

    def close(self, bus: int) -> None:
        """End the open transfer of this bus, if it has one."""
        transfer = self._open[bus]
        if transfer is not None:
            transfer.end()
            self._ended.append(transfer)
            self._latest[bus] = transfer
            self._open[bus] = self._doubts[bus] = None

    def is_open(self, transfer: HeardTransfer) -> bool:
        return self._open[transfer.bus] is transfer

    def take(self, heard_until_ns: int | None = None) -> list[HeardTransfer]:
        """Remove and return the finished transfers, by start time.

        Every burst that starts before `heard_until_ns` must have been heard. None means that no more will come.
        """
        for bus, transfer in enumerate(self._open):
            if transfer and (heard_until_ns is None or self.deadline_ns(transfer) <= heard_until_ns):
                self.close(bus)
        self._ended.sort(key=attrgetter("start_ns"))
        count = len(self._ended)
        if heard_until_ns is not None:
            # Hold back those that started after one that is open, or after a long burst that is still under way.
            limit_ns = min([heard_until_ns, *(transfer.start_ns for transfer in self._open if transfer)])
            while count and self._ended[count - 1].start_ns > limit_ns:
                count -= 1
        taken = self._ended[:count]
        del self._ended[:count]
        return taken

    def _unless_superseded(self, transfer: HeardTransfer, burst: Burst) -> HeardTransfer | None:
        """The transfer to offer a burst to, which is usually the open one. None if the burst is a new command."""
        if doubt := self._doubts[burst.bus]:
            self._doubts[burst.bus] = None
            as_command = self._transfer_from(doubt.burst)
            if was_command(doubt, as_command, burst):
                transfer.restore(doubt.before)
                self.close(burst.bus)
                self._open[burst.bus] = as_command
                return as_command
        if transfer.progress.state in AWAITING_STATUS and may_be_command(
            burst.words[0], burst.command_syncs, len(burst.words), self._edition_a
        ):
            faults = faults_if_answer(transfer, burst)
            if faults > FAULTS_FOR_DOUBT:
                return None
            if faults == FAULTS_FOR_DOUBT:
                self._doubts[burst.bus] = Doubt(burst, transfer.snapshot())
        return transfer

    def _transfer_from(self, burst: Burst) -> HeardTransfer:
        """The transfer that a burst opens. Its first word is a command, even with the wrong sync, or a leftover."""
        words, syncs = burst.words, burst.command_syncs
        if not syncs & FIRST_WORD and self._follows_broken_transfer(burst):
            return HeardTransfer(burst, left_over(syncs, len(words)))
        second = words[1] if syncs & SECOND_WORD else None
        return HeardTransfer(burst, opened(words[0], second, syncs, len(words), self._edition_a))

    def _follows_broken_transfer(self, burst: Burst) -> bool:
        """Whether a burst comes soon after a transfer that was miscounted, collided or had no command."""
        before = self._latest[burst.bus]
        if before is None or burst.start_ns - before.end_ns >= _LEFTOVERS_NS:
            return False
        has_manchester_error = any(detail.manchester_bit for detail in before.details.values())
        return bool(before.flags & WORD_COUNT.mask) or has_manchester_error or not before.progress.commands
