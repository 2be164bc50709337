"""Reads the buses of a waveform as messages, and says what was guessed about them."""

import heapq
from collections.abc import Iterable, Iterator
from operator import attrgetter

from mil1553.bus.waveform.receiver import Receiver
from mil1553.bus.wire import Burst
from mil1553.errors import counted
from mil1553.io.base.source import Source
from mil1553.io.formats.waveforms.buses.grouping import Grouping
from mil1553.io.formats.waveforms.buses.recording import Waveform
from mil1553.io.formats.waveforms.buses.survey import in_time_order, transmissions
from mil1553.io.formats.waveforms.buses.taps import TapFinder
from mil1553.io.formats.waveforms.heard import messages_of
from mil1553.io.formats.waveforms.traces import Buses, Tap, given_inversion, listed
from mil1553.model.batch import Batch
from mil1553.protocol.flags import BUSES


def read_buses(waveform: Waveform, given: Buses, source: Source, channel: int = 0) -> Iterator[Batch]:
    """The messages on the buses that the user has given, or else on those that can be found."""
    inverted = given_inversion(source)
    buses = given or _find_buses(waveform, source)
    receivers = {tap: Receiver(inverted, bus) for bus, taps in enumerate(buses) for tap in taps}
    if source.probe_for:
        _refuse_joined_taps(waveform, buses, source)
        heard = {
            tap: waveform.probed_bursts(tap, receivers[tap], source.probe_for(bus), source)
            for bus, taps in enumerate(buses)
            for tap in taps
        }
    else:
        heard = {tap: waveform.bursts(tap, receiver) for tap, receiver in receivers.items()}
    bursts: Iterable[Burst]
    if any(len(taps) > 1 for taps in buses):
        bursts = _merge_taps(heard, buses, source)
    else:
        bursts = heapq.merge(*heard.values(), key=attrgetter("start_ns"))
    yield from messages_of(bursts, waveform.precision_ns, channel, source.edition_a)
    for tap, receiver in receivers.items():
        if not receiver.has_heard:
            source.note(waveform.no_words(waveform.describe(tap)))
        elif receiver.inverted and inverted is None:
            source.note(
                f"the polarity of {waveform.describe(tap)} is swapped, to judge by its syncs; "
                "it was read inverted, which --polarity normal prevents"
            )
    if not receivers:
        source.note(waveform.no_words(listed(waveform.names)))


def _refuse_joined_taps(waveform: Waveform, buses: Buses, source: Source) -> None:
    """Raise an error if a bus was recorded at several places, since a probe looks at one."""
    for letter, taps in zip(BUSES, buses, strict=False):
        if len(taps) > 1:
            raise source.error(
                f"has bus {letter} on {' together with '.join(map(waveform.describe, taps))}; "
                "measuring takes one analogue trace or pair of each bus, which --traces chooses"
            )


def _find_buses(waveform: Waveform, source: Source) -> Buses:
    """Find the taps of each bus, and say which were taken unless the traces' names make that obvious."""
    if not waveform.names:
        raise source.error("holds no traces")
    if len(waveform.names) == 1:
        return [[Tap((0,))]]
    finder = TapFinder(waveform, source)
    taps = finder.find()
    buses = Grouping(waveform, finder, source).buses(taps)

    has_one_tap_per_bus = len(taps) == len([bus for bus in buses if bus])
    is_lettered = all(waveform.letter(tap) is not None and tap.gate is None for tap in taps)
    is_only_pair = len(waveform.names) == 2 and [tap.traces for tap in taps] == finder.named_pairs
    is_obvious = has_one_tap_per_bus and (is_lettered or is_only_pair)
    if taps and not is_obvious:
        taken = {tap for bus in buses for tap in bus}
        # The user would miss only a pair that is named like a bus.
        copies = [tap for tap in taps if tap not in taken and tap.traces in finder.named_pairs]
        source.note(_choice_notice(waveform, buses, copies))
    return buses


def _choice_notice(waveform: Waveform, buses: Buses, copies: list[Tap]) -> str:
    choice = " and ".join(
        f"{' together with '.join(map(waveform.describe, bus))} as bus {letter}"
        for letter, bus in zip(BUSES, buses, strict=True)
        if bus
    )
    if copies:
        choice += f", and left out as copies {listed([waveform.describe(tap) for tap in copies])}"
    return f"took {choice}; --traces chooses otherwise"


def _merge_taps(heard: dict[Tap, Iterator[Burst]], buses: Buses, source: Source) -> Iterator[Burst]:
    """The bursts of all the taps in time order, without the echoes that one tap has of another."""
    on_both = set(buses[0]) & set(buses[1]) if len(buses) == 2 else set()

    def routed() -> Iterator[tuple[Tap, Burst]]:
        """Put the bursts of a transmitter that serves both buses on the bus that was last in use."""
        active_bus = 0
        for tap, burst in in_time_order(heard):
            if tap in on_both:
                burst.bus = active_bus
            active_bus = burst.bus
            yield tap, burst

    collisions = 0
    busy_until_ns = [0] * len(buses)
    for burst, _ in transmissions(routed()):
        if burst.start_ns < busy_until_ns[burst.bus]:
            collisions += 1
        busy_until_ns[burst.bus] = burst.end_ns
        yield burst
    if collisions:
        source.note(
            f"traces of one bus carry different words at once in {counted(collisions, 'place')}: "
            "two transmitters collide, or these are two buses"
        )
