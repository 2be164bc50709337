"""Small devices for tests to plug in. They know only the subaddress transfers of 4.3.3.6.1 and 4.3.3.6.2."""

from mil1553.sim import Device

US, MS = 1_000, 1_000_000


class Unit(Device):
    """A terminal that sends 0xD001, 0xD002 and so on, and that never stops asking to be woken."""

    response_ns = 8 * US
    closed = 0

    def power_up(self):
        self.words = []
        self.commands = []  # the time and the word of each that it answered
        self.wake()

    def wake(self):
        self.wake_at(self.now_ns + 10 * MS)

    def hear(self, word):
        self.words.append(word)

    def silence(self, bus):
        words, self.words = self.words, []
        first = words[0]
        if (
            first.sync != "command"
            or first.value >> 11 != self.rt
            or not all(word.is_valid for word in words)
        ):
            return
        self.commands.append((first.start_ns, first.value))
        count = (first.value & 31 or 32) if first.value & 0x400 else 0
        at_ns = self.now_ns + self.response_ns - 2 * US
        self.send(bus, [self.rt << 11], range(0xD001, 0xD001 + count), at_ns=at_ns)

    def close(self):
        self.closed += 1


class Failing(Unit):
    """Raises as it hears its third command."""

    def hear(self, word):
        if len(self.commands) == 2 and word.value >> 11 == self.rt:
            raise ValueError("out of buffers")
        super().hear(word)


class Poller(Device):
    """A controller that sends one command word for ever, and keeps the words that it hears."""

    command, bus, period_ns = 0x2C22, "A", MS
    closed = 0

    def power_up(self):
        self.heard = []
        self.wake()

    def wake(self):
        self.send(self.bus, [self.command])
        self.wake_at(self.now_ns + self.period_ns)

    def hear(self, word):
        self.heard.append(word.value)

    def close(self):
        self.closed += 1
