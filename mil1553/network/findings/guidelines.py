"""Holds a layout against the design guidelines of MIL-HDBK-1553A 40.10.

The first approximation of 40.7.5 is left out: it only says when to simulate, and every layout is simulated.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from mil1553.network.findings.rules import Finding, bus_finding, finding, listed
from mil1553.network.layout import CableLayout, Stub
from mil1553.network.units import length_text, rounded
from mil1553.protocol.electrical import TRANSFORMER


class _Section(NamedTuple):
    """The most stubs that any stretch of the bus should have."""

    feet: float
    most_stubs: int


_ROUNDING_FT = 1e-6  # more than the error of a difference between lengths that were given in metres
_MOST_DELAY_NS = 1000  # half of the time from the latest response, at 12 µs, to the time-out (40.10.1)
_SPACING_OF_STUB = 2  # times the longer of two neighbours (40.10.2)
# What 40.10.7 found to work with 32 terminals.
_SHORT_BUS_FT, _SHORT_BUS_SECTION = 100, _Section(33, 12)  # a
_LONG_BUS_FT, _LONG_BUS_SECTION = 200, _Section(50, 8)  # b
_USUAL_STUB_FT = 10  # a and b
_TINY_STUB_FT, _TINY_STUBS_BUS_FT, _TINY_STUBS_SECTION = 1, 400, _Section(33, 30)  # c


def findings(layout: CableLayout) -> Iterator[Finding]:
    for rule in (_bus_delay, _long_bus, _crowding, _stub_loading, _stub_spacing, _collocated_stubs):
        yield from rule(layout)


def _bus_delay(layout: CableLayout) -> Iterator[Finding]:
    delay_ns = rounded(layout.length_ft * layout.cable.delay_ns_per_ft)
    if delay_ns > _MOST_DELAY_NS:
        longest = length_text(_MOST_DELAY_NS / layout.cable.delay_ns_per_ft, layout.unit)
        text = (
            f"A wave takes {delay_ns:,.5g} ns along the bus, so a slow terminal's answer may miss the controller's "
            f"time-out; this cable should be at most {longest} long"
        )
        yield bus_finding("bus_delay", "40.10.1", text, layout)


def _long_bus(layout: CableLayout) -> Iterator[Finding]:
    if layout.length_ft > (_TINY_STUBS_BUS_FT if _has_only_tiny_stubs(layout) else _LONG_BUS_FT):
        length, usual, longest, tiny = (
            length_text(feet, layout.unit)
            for feet in (layout.length_ft, _LONG_BUS_FT, _TINY_STUBS_BUS_FT, _TINY_STUB_FT)
        )
        text = (
            f"The bus is {length} long; a full one is known to work up to {usual}, "
            f"or {longest} with only transformer-coupled stubs of at most {tiny}"
        )
        yield bus_finding("long_bus", "40.10.7", text, layout)


def _crowding(layout: CableLayout) -> Iterator[Finding]:
    section = _SHORT_BUS_SECTION if layout.length_ft <= _SHORT_BUS_FT else _LONG_BUS_SECTION
    if _has_only_tiny_stubs(layout):
        section = _TINY_STUBS_SECTION
    along = layout.along_bus
    groups = [
        [stub for stub in along[first:] if _is_nearer(along[first], stub, section.feet)]
        for first in range(len(along))
    ]
    if crowded := [group for group in groups if len(group) > section.most_stubs]:
        worst = max(crowded, key=len)
        first, last, stretch = (
            length_text(feet, layout.unit) for feet in (worst[0].at_ft, worst[-1].at_ft, section.feet)
        )
        where = f"at {first}" if first == last else f"from {first} to {last}"
        text = f"No {stretch} of this bus should have more than {section.most_stubs} stubs, but {len(worst)} are {where}"
        yield finding("crowding", "40.10.7", text, [stub for group in crowded for stub in group])


def _stub_loading(layout: CableLayout) -> Iterator[Finding]:
    """The advice is for 32 terminals. It is applied from the number whose echoes can add up to errors."""
    long = [stub for stub in layout.stubs if stub.length_ft > _USUAL_STUB_FT]
    if long and len(layout.stubs) > _SHORT_BUS_SECTION.most_stubs:
        lengths = listed([f"{length_text(stub.length_ft, layout.unit)} at {stub.name}" for stub in long])
        usual = length_text(_USUAL_STUB_FT, layout.unit)
        text = f"With {len(layout.stubs)} terminals, a stub should be at most {usual} long, but is {lengths}"
        yield finding("stub_loading", "40.10.7", text, long)


def _stub_spacing(layout: CableLayout) -> Iterator[Finding]:
    """Stubs at one place count as the longest of them, since the handbook allows multi-stub couplers."""
    longest = [max(group, key=lambda stub: stub.length_ft) for group in _places(layout)]
    texts, close = [], []
    for one, other in pairwise(longest):
        least_ft = _SPACING_OF_STUB * max(one.length_ft, other.length_ft)
        if _is_nearer(one, other, least_ft):
            apart, least = (length_text(feet, layout.unit) for feet in (other.at_ft - one.at_ft, least_ft))
            texts.append(f"{apart} from {one.name} to {other.name} (not {least})")
            close += [one, other]
    if close:
        text = f"The bus between two stubs is best twice as long as the longer one, but is {listed(texts)}"
        yield finding("stub_spacing", "40.10.2", text, close)


def _collocated_stubs(layout: CableLayout) -> Iterator[Finding]:
    if shared := [group for group in _places(layout) if len(group) > 1]:
        places = listed([f"{len(group)} at {length_text(group[0].at_ft, layout.unit)}" for group in shared])
        text = f"The mismatches of stubs at one place add up, and there are {places}"
        yield finding("collocated_stubs", "40.10.2", text, [stub for group in shared for stub in group])


def _is_nearer(one: Stub, other: Stub, feet: float) -> bool:
    return abs(other.at_ft - one.at_ft) < feet - _ROUNDING_FT


def _has_only_tiny_stubs(layout: CableLayout) -> bool:
    return all(stub.coupling is TRANSFORMER and stub.length_ft <= _TINY_STUB_FT for stub in layout.stubs)


def _places(layout: CableLayout) -> list[list[Stub]]:
    """The stubs at each place, along the bus."""
    return [list(group) for _, group in groupby(layout.along_bus, key=lambda stub: stub.at_ft)]
