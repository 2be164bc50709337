"""Reads the buses of a recording as messages, and says what was guessed about them."""

import heapq
from collections.abc import Iterable, Iterator
from operator import attrgetter

from mil1553.bus.waveform.receiver import Receiver
from mil1553.bus.wire import Burst
from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses.grouping import Grouping
from mil1553.io.formats.waveforms.buses.recording import Recording
from mil1553.io.formats.waveforms.buses.survey import in_time_order, transmissions
from mil1553.io.formats.waveforms.buses.taps import TapFinder
from mil1553.io.formats.waveforms.heard import messages_of
from mil1553.io.formats.waveforms.traces import Buses, Tap, given_inversion, listed
from mil1553.model.batch import Batch
from mil1553.protocol.flags import BUSES


def read_buses(recording: Recording, given: Buses, source: Source, channel: int = 0) -> Iterator[Batch]:
    """The messages on the buses that the user has given, or else on those that can be found."""
    inverted = given_inversion(source)
    buses = given or _found(recording, source)
    receivers = {tap: Receiver(inverted, bus) for bus, taps in enumerate(buses) for tap in taps}
    heard = {tap: recording.bursts(tap, receiver) for tap, receiver in receivers.items()}
    bursts: Iterable[Burst]
    if any(len(taps) > 1 for taps in buses):
        bursts = _joined(heard, buses, source)
    else:
        bursts = heapq.merge(*heard.values(), key=attrgetter("start_ns"))
    yield from messages_of(bursts, recording.precision_ns, channel, source.edition_a)
    for tap, receiver in receivers.items():
        if not receiver.has_heard:
            source.note(recording.no_words(recording.describe(tap)))
        elif receiver.inverted and inverted is None:
            source.note(
                f"the polarity of {recording.describe(tap)} is swapped, to judge by its syncs; "
                "it was read inverted, which --polarity normal prevents"
            )
    if not receivers:
        source.note(recording.no_words(listed(recording.names)))


def _found(recording: Recording, source: Source) -> Buses:
    if not recording.names:
        raise source.error("holds no traces")
    if len(recording.names) == 1:
        return [[Tap((0,))]]
    finder = TapFinder(recording, source)
    taps = finder.find()
    buses = Grouping(recording, finder, source).buses(taps)
    taken = [tap for bus in buses for tap in bus]
    is_lettered = all(recording.letter(tap) is not None and tap.gate is None for tap in taps)
    is_only_pair = len(recording.names) == 2 and [tap.traces for tap in taps] == finder.named_pairs
    is_plain = len(taps) == sum(map(bool, buses)) and (is_lettered or is_only_pair)
    if taps and not is_plain:
        choice = " and ".join(
            f"{' together with '.join(map(recording.describe, bus))} as bus {letter}"
            for letter, bus in zip(BUSES, buses, strict=True)
            if bus
        )
        # Only a pair that is named like a bus would be missed.
        copies = [recording.describe(t) for t in taps if t not in taken and t.traces in finder.named_pairs]
        left_out = f", and left out as copies {listed(copies)}" if copies else ""
        source.note(f"took {choice}{left_out}; --traces chooses otherwise")
    return buses


def _joined(heard: dict[Tap, Iterator[Burst]], buses: Buses, source: Source) -> Iterator[Burst]:
    """The bursts of all the taps in time order, without the echoes that one tap has of another."""
    on_both = set(buses[0]) & set(buses[1]) if len(buses) == 2 else set()

    def routed() -> Iterator[tuple[Tap, Burst]]:
        active_bus = 0
        for tap, burst in in_time_order(heard):
            if tap in on_both:
                burst.bus = active_bus
            active_bus = burst.bus
            yield tap, burst

    collisions, busy_until_ns = 0, [0] * len(buses)
    for burst, _ in transmissions(routed()):
        collisions += burst.start_ns < busy_until_ns[burst.bus]
        busy_until_ns[burst.bus] = burst.end_ns
        yield burst
    if collisions:
        source.note(
            f"traces of one bus carry different words at once in {counted(collisions, 'place')}: "
            "two transmitters collide, or these are two buses"
        )
