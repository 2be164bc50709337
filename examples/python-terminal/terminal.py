"""A remote terminal with only what Notice 2 requires: no broadcast, and no detection of illegal commands."""

from mil1553.sim import Device, HeardWord

MESSAGE_ERROR = 0x0400
TRANSMIT_STATUS, SHUTDOWN, OVERRIDE_SHUTDOWN, RESET = 2, 4, 5, 8


class Minimal(Device):
    rt: int

    def power_up(self) -> None:
        self.status = self.rt << 11
        self.shut_down: set[str] = set()
        self.memory = [[0] * 32 for _ in range(32)]  # by subaddress, so each one wraps around (30.7)
        self.bus: str | None = None  # of the message under way
        self.awaits_sender = False

    def hear(self, word: HeardWord) -> None:
        if word.is_valid and word.sync == "command" and word.value >> 11 == self.rt:
            self.begin(word)
        elif word.bus != self.bus:
            return
        elif not word.is_valid:
            self.reject()
        elif word.sync == "data" and not self.awaits_sender:
            self.data.append(word.value)
        elif word.sync == "command" and self.awaits_sender:  # the sender's status word
            self.awaits_sender = False
            self.wake_at(None)
        elif word.sync == "command" and word.value & 0x0400 and word.start_ns == self.second_command_ns:
            self.awaits_sender = True  # RT to RT: its status must end in time for the data (30.9)
            self.wake_at(word.start_ns + 55_000)
        else:
            self.reject()

    def silence(self, bus: str) -> None:
        if bus != self.bus or self.awaits_sender:
            return
        if len(self.data) != (0 if self.is_transmit else self.count):
            self.reject()
            return
        self.bus = None
        self.memory[self.subaddress][: len(self.data)] = self.data
        if bus not in self.shut_down:
            data = self.memory[self.subaddress][: self.count] if self.is_transmit else []
            self.send(bus, [self.status], data, at_ns=self.now_ns + 4_000)  # a response time of 6 µs
        other_bus = "B" if bus == "A" else "A"
        if self.mode_code == SHUTDOWN:
            self.shut_down.add(other_bus)
        elif self.mode_code == OVERRIDE_SHUTDOWN:
            self.shut_down.discard(other_bus)
        elif self.mode_code == RESET:
            self.power_up()

    def wake(self) -> None:
        self.reject()

    def begin(self, command: HeardWord) -> None:
        self.stop()  # a new command takes precedence (4.4.3.2, 4.6.3.2)
        if self.bus:
            self.reject()
        self.bus = command.bus
        self.is_transmit = bool(command.value & 0x0400)
        self.subaddress, field = command.value >> 5 & 31, command.value & 31
        is_mode = self.subaddress in (0, 31)
        self.mode_code = field if is_mode and self.is_transmit else None
        self.count = int(field >= 16) if is_mode else field or 32
        self.second_command_ns = None if is_mode or self.is_transmit else command.end_ns
        self.data: list[int] = []
        if self.mode_code != TRANSMIT_STATUS:
            self.status = self.rt << 11  # 4.3.3.5.4

    def reject(self) -> None:
        """End the message with no answer (4.4.3.6)."""
        self.status |= MESSAGE_ERROR
        self.bus = None
        self.awaits_sender = False
        self.wake_at(None)
