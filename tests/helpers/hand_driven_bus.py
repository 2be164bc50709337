"""A bus driven by hand. Words are hexadecimal text and times are microseconds.

2862 is RT 5, receive, subaddress 3, two words; 2C62 is its transmit twin; 3482 is RT 6, transmit,
subaddress 4. 2800 and 3000 are their statuses, and 2C00 plus a code is a mode command to RT 5.
"""

from mil1553.bus.monitor import to_batch
from mil1553.bus.wire import Burst
from mil1553.model.message import WordDetail
from mil1553.sim import Fault, Subsystem, Terminal
from mil1553.sim.bus import Bus
from mil1553.sim.faults import MESSAGE_FAULTS, WORD_FAULTS, faults_from

US = 1000
PARITY = WordDetail(faults=("parity",))
RECEIVE, TRANSMIT, PAIR = "2862 1111 2222", "2C62", "2862 c3482"


def burst(words, at=0, bus="A", defects=()):
    """The first word has the command sync, and so has any other that is written after a small c."""
    items = words.split()
    syncs = sum(1 << n for n, item in enumerate(items) if n == 0 or item[0] == "c")
    values = [int(item.removeprefix("c"), 16) for item in items]
    return Burst(round(at * US), "AB".index(bus), values, syncs, dict(defects))


def text(words):
    return " ".join(f"{word:04X}" for word in words)


def rt5(**options):
    return Terminal(5, subsystem=Subsystem(data={3: [0x5A01, 0x5A02]}), **options)


def rt6(**options):
    return Terminal(6, subsystem=Subsystem(data={4: [0x6A01, 0x6A02]}), **options)


class Bench:
    def __init__(self, *terminals, faults=(), **options):
        self.bus = Bus(terminals or [rt5(), rt6()], faults_from(faults), **options)

    def play(self, *bursts):
        for each in bursts:
            self.bus.command(each)
        self.bus.run()
        return self.bus.take(final=True)

    def ask(self, words, bus="A", defects=()):
        """All that follows the controller's words, on a bus that has been quiet for 200 µs."""
        transfers = self.play(burst(words, self.bus.now_ns / US + 200, bus, defects))
        return text([word for transfer in transfers for word in transfer.words][len(words.split()) :])


def seen(transfers):
    """Start, end, bus, words, and errors other than the general one."""
    return [
        (
            t.start_ns / US,
            t.end_ns / US,
            m.bus,
            text(m.words),
            " ".join(e for e in m.errors if e != "message"),
        )
        for t, m in zip(transfers, to_batch(transfers, 0), strict=True)
    ]


def random_fault(rng, **settings):
    kind = rng.choice(MESSAGE_FAULTS)
    words = ["command", "command.2", "status", "status.2", "data", "data.2"] if kind in WORD_FAULTS else []
    if kind.startswith("too_") or kind == "babble":
        settings["amount"] = rng.choice([None, 1, 3, 16])
    if kind in ("gap", "early_response", "late_response", "duplicate_terminal"):
        settings["duration_ns"] = rng.choice([None, 2000, 14_000, rng.randrange(2000, 200_000), 3_000_000])
    return Fault(kind, word=rng.choice([None, *(words or ["status", "status.2"])]), **settings)


# For each format: the controller's words, and the place of each word that a fault can name.
PLACES = {
    RECEIVE: {"command": 0, "data": 1, "data.2": 2, "status": 3},
    TRANSMIT: {"command": 0, "status": 1, "data": 2, "data.2": 3},
    PAIR: {"command": 0, "command.2": 1, "status": 2, "data": 3, "data.2": 4, "status.2": 5},
    "2C01": {"command": 0, "status": 1},
    "2C13": {"command": 0, "status": 1, "data": 2},
    "2811 0001": {"command": 0, "data": 1, "status": 2},
    "F822 1111 2222": {"command": 0, "data": 1, "data.2": 2},
    "F822 c3482": {"command": 0, "command.2": 1, "status": 2, "data": 3, "data.2": 4},
    "FC01": {"command": 0},
    "F811 0001": {"command": 0, "data": 1},
}
# For each fault in a word: the fault, Manchester bit and extra bits that a monitor records.
FAULT_DETAILS = {
    "parity": ("parity", None, 0),
    "manchester bit=7": ("manchester", 7, 0),
    "too_few_bits amount=2": ("bit_count", None, -2),
    "too_many_bits amount=3": ("bit_count", None, 3),
    "inverted_sync": ("inverted_sync", None, 0),
    "gap duration=3us": ("gap", None, 0),
}
