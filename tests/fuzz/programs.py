"""What a program that is a device may print."""

from contextlib import closing

from mil1553.bus.monitor import to_batch
from mil1553.sim import Program
from mil1553.sim.devices.bus import DeviceBus
from tests.fuzz.mutate import mutated
from tests.fuzz.target import Target
from tests.helpers.hand_driven_bus import rt5

# A controller's answers to its greeting, its power-up, a wake, and the activity, word and silence of one status.
_ANSWERS = b"""\
hello 1 busy babble
# a comment
send A 1000 command 2862 data 1111 0x2222
fault 0 manchester bit=7 level=high
fault 2 too_few_bits amount=2
send B 100000 command 2862 3482 data AAAA
send B next data 1
wake never
wake 5000
done 0
address -1
done 5000
done 65000
done 85000
wake 130000
done 85000
stop B
stop
address 7
done 130000
"""
_FIELDS = b"A B next never data status 0 1 -1 31 FFFF 5000 85000 9223372036854775807 parity gap".split()


def _mutate(data, random):
    """Most random damage is a syntax error, so two cases in three only get other fields and lines."""
    if random.random() < 1 / 3:
        return mutated(data, random)
    lines = [line.split() for line in data.splitlines()]
    requests = [line for line in lines[2:] if line[0] != b"done"]
    for _ in range(random.randrange(3)):
        line = random.choice(requests)
        line[random.randrange(len(line))] = random.choice(_FIELDS)
    lines.insert(random.randrange(1, len(lines)), random.choice(requests))
    return b"".join(b" ".join(line) + b"\n" for line in lines)


def _run(path):
    with closing(DeviceBus([Program(["cat", path]), rt5()])) as bus:
        bus.run()
        assert all(map(str, to_batch(bus.take(final=True), 0)))


TARGETS = {"program": Target(lambda: {"answers.txt": _ANSWERS}, _run, mutate=_mutate)}
