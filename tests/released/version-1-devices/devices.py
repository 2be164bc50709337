"""The devices of devices.yaml."""

from mil1553.sim import Device


class Asker(Device):
    """Asks RT 5 for two words, and later RT 6 for one."""

    def power_up(self):
        self.send("A", [0x2C22])
        self.wake_at(200_000)

    def wake(self):
        self.send("B", [0x3421])


class Counter(Device):
    """Answers any command to it with the words 1 and 2."""

    def hear(self, word):
        if word.is_valid and word.sync == "command" and word.value >> 11 == self.rt:
            self.send(word.bus, [self.rt << 11], [1, 2], at_ns=word.end_ns + 4_000)
